// A map's picture: a heading, one or more panels, and a legend.

const PANEL_GAP = 6;
const PANEL_TITLE = 18;
const NARROWEST_PANEL = 145;
const NARROWEST_CHART = 560; // unless the page is narrower
const ASPECT = (report.ny - 1) / (report.nx - 1);
const layouts = new WeakMap(); // of each canvas, for the pointer
const OVERLAYS = ["lines", "barbs", "relief"];

const shows = (name, map) => Boolean(map[name]) && (state[name] === "usual" ? map.usual[name] : state[name] === "true");

// The largest panels that fit, or else rows that go on below.
function arrange(count, width, height, titleHeight) {
  const across = (columns) => Math.floor((width + PANEL_GAP) / columns - PANEL_GAP);
  const down = (columns) => Math.floor((height / Math.ceil(count / columns) - titleHeight) / ASPECT);
  const ways = Array.from({ length: count }, (_, n) => ({ columns: n + 1, size: Math.min(across(n + 1), down(n + 1)) }));
  const best = ways.reduce((a, b) => (b.size > a.size ? b : a));
  const columns = clamp(Math.floor((width + PANEL_GAP) / (NARROWEST_PANEL + PANEL_GAP)), 1, count);
  return best.size >= NARROWEST_PANEL || count === 1 ? best : { columns, size: across(columns) };
}

function whyUndefined(map, hours) {
  const window = report.fields[map.field].windowHours;
  if (hours < window) return `The ${plain(window)} h window is not full until +${plain(window)} h`;
  return map.undefined;
}

function footnote(map, lines, barbs) {
  const { stride, thinning } = report.series[map.name];
  const thinned = stride > 1 && `Thinned to the ${thinning} of every ${stride} \u00d7 ${stride} points.`;
  return [map.note, lines && `Lines: ${lines.caption}.`, barbs && `Barbs: ${barbs.caption}.`, thinned];
}

function drawPanel(context, view, { field, scale, reason, lines, lineField, wind, latitude, relief }) {
  const { under, over } = backdropOf(view);
  const isDefined = field.values.some((value) => !Number.isNaN(value));
  const taken = [];
  context.beginPath();
  context.rect(0, 0, view.width, view.height);
  context.clip();
  context.drawImage(under, 0, 0, view.width, view.height);
  const drawRelief = () => relief && context.drawImage(shadowsOf(relief[0], view), 0, 0, view.width, view.height);
  drawRelief(); // twice, so that it is strong on bare ground and faint on colours
  if (isDefined) drawShading(context, field, scale, view);
  drawRelief();
  context.drawImage(over, 0, 0, view.width, view.height);
  if (!isDefined) return drawUndefined(context, reason, view);
  if (wind) drawBarbs(context, wind, latitude, view);
  const contours = lineField ? drawContours(context, lineField, lines, view) : [];
  if (lineField && lines.centres && !view.isSmall) markCentres(context, lineField, lines.centres, view, taken);
  if (state.names) drawPlaces(context, view, taken);
  if (!view.isSmall) labelLines(context, contours, view, taken);
}

function drawPanelTitle(context, { label, cluster }, width) {
  fillBox(context, cluster ? clusterColour(cluster) : INK, 0, -3, width, 3);
  write(context, label, 0, -10, { size: 11 });
}

// `focus` gives the zoom, the centre, and any one panel that stands for all.
async function drawChart(canvas, map, frame, room, focus) {
  const lines = shows("lines", map) && report.overlays[map.lines];
  const barbs = shows("barbs", map) && report.overlays[map.barbs];
  const [fields, lineFields, wind, position, relief] = await Promise.all([
    loadFrame(map.name, frame),
    lines && loadFrame(map.lines, frame),
    barbs && loadFrame(map.barbs, frame),
    loadFrame("position", 0),
    shows("relief", map) && loadFrame(map.relief, 0),
  ]);
  const [time, scale] = [frameTime(frame), report.scales[map.scale]];
  const shown = focus.panel < 0 ? [...fields.keys()] : [focus.panel];
  const titleHeight = map.panels ? PANEL_TITLE : 0;
  const margins = (inner) => ({
    head: heading(map.title, `Valid ${time.valid}`, inner),
    key: legend(scale, inner),
    foot: textBlock([[footnote(map, lines, barbs).filter(Boolean).join(" "), { size: 11, colour: MUTED }]], inner),
  });
  const heightOf = ({ head, key, foot }) => head.height + key.height + foot.height + 2 * PAD + 2 * PANEL_GAP;

  const widest = room.width - 2 * PAD;
  const { columns, size } = arrange(shown.length, widest, room.height - heightOf(margins(widest)), titleHeight);
  const view = new Viewport(size, Math.round(size * ASPECT), focus);
  const inner = Math.max(columns * (size + PANEL_GAP) - PANEL_GAP, Math.min(widest, NARROWEST_CHART));
  const { head, key, foot } = margins(inner);
  const rowHeight = view.height + titleHeight;
  const panelsHeight = Math.ceil(shown.length / columns) * rowHeight;
  const height = heightOf({ head, key, foot }) + panelsHeight;
  const context = beginPicture(canvas, inner + 2 * PAD, height, head);

  // Above many panels, where it is seen without scrolling.
  const below = PAD + head.height + PANEL_GAP;
  const [keyTop, panelsTop] = shown.length > 1 ? [below, below + key.height] : [below + panelsHeight + PANEL_GAP, below];
  key.draw(context, PAD, keyTop);
  foot.draw(context, PAD, height - PAD - foot.height);
  const panels = shown.map((index, n) => {
    const left = PAD + (n % columns) * (size + PANEL_GAP);
    const top = panelsTop + Math.floor(n / columns) * rowHeight + titleHeight;
    const [about, field, lineField] = [map.panels?.[index], fields[index], lineFields && lineFields[index]];
    context.save();
    context.translate(left, top);
    if (about) drawPanelTitle(context, about, size);
    const reason = about?.absent ?? whyUndefined(map, time.hours);
    drawPanel(context, view, { field, scale, reason, lines, lineField, wind, latitude: position[0], relief });
    context.restore();
    outlineBox(context, MUTED, left, top, view.width, view.height);
    return { index, left, top, field };
  });
  layouts.set(canvas, { map, scale, view, panels, position });
}
