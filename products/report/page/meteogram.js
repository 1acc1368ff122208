// A place's picture: its fields against time.

const PLOT = { left: 38, top: 24, height: 136, below: 38, inset: 9, gap: 22 };
const NARROWEST_PLOT = 480; // of two side by side
const timeAxes = new WeakMap(); // of each canvas: from a pixel to hours

async function loadAtPlace(name, place) {
  const [{ rows, columns, values }] = await loadFrame(name, place);
  return Array.from({ length: rows }, (_, member) => values.subarray(member * columns, (member + 1) * columns));
}

function drawAxes(context, plot, ticks) {
  for (const tick of ticks) {
    fillBox(context, tick === 0 ? "#9aa5b1" : "#e4e8ed", 0, plot.y(tick) - 0.4, plot.width, 0.8);
    write(context, plain(tick), -5, plot.y(tick), { size: 10.5, colour: MUTED, align: "right" });
  }
  let day;
  for (const time of roundTimes(plot, 42)) {
    const [x, { clock, date }] = [plot.x(time), report.times[time]];
    fillBox(context, clock === "00:00" ? "#9aa5b1" : "#e4e8ed", x - 0.4, 0, 0.8, PLOT.height + 3);
    write(context, clock, x, PLOT.height + 11, { size: 10.5, colour: MUTED, align: "center" });
    if (date !== day) {
      const middle = Math.min(x, plot.width + PAD - widthOf(date, 10.5) / 2 - 6);
      write(context, (day = date), middle, PLOT.height + 24, { size: 10.5, align: "center" });
    }
  }
}

function drawNotYetFull(context, members, plot) {
  const first = members[0].findIndex(Number.isFinite);
  if (!first) return;
  const width = first < 0 ? plot.width : plot.x(first) - 7;
  const text = first < 0 ? "not defined" : "window not full";
  fillBox(context, "#e4e8edc0", 0, 0, width, PLOT.height);
  context.save();
  context.translate(width / 2, PLOT.height / 2);
  if (widthOf(text, 10.5) > width) context.rotate(-Math.PI / 2);
  if (width > 10) write(context, text, 0, 0, { size: 10.5, colour: MUTED, align: "center" });
  context.restore();
}

function drawMeanWind(context, components, place, plot) {
  const path = new Path2D();
  for (const time of roundTimes(plot, 28)) {
    const [u, v] = components.map((members) => membersAt(members, time).reduce((a, b) => a + b) / members.length);
    addBarb(path, plot.x(time), 13, u, v, place.isSouthern, 18);
  }
  paintBarbs(context, path);
}

function drawPlot(context, { spec, members, wind, calibrated }, place, time, width) {
  const scale = report.scales[spec.scale];
  const ticks = valueTicks([...members, ...calibrated], spec);
  const headroom = wind.length ? 26 : 0;
  const plot = {
    width,
    x: (index) => PLOT.inset + (index / (report.times.length - 1)) * (width - 2 * PLOT.inset),
    y: (value) => PLOT.height - ((PLOT.height - headroom) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]),
  };
  const ofCalibrated = describeCalibrated(calibrated, spec.calibrated?.percents, time, scale);
  const reading = (ofCalibrated ? `${ofCalibrated}, raw ` : "") + describeMembers(members, time, scale);
  const fits = widthOf(spec.title, 12, 600) + widthOf(reading, 12) + 12 < width + PLOT.left;
  write(context, spec.title, -PLOT.left, -15, { weight: 600 });
  drawAxes(context, plot, ticks);
  fillBox(context, "#1763a626", plot.x(time) - 7, 0, 14, PLOT.height);
  if (scale.names.length) {
    drawShares(context, members, scale, plot);
    swatches(categoriesOf(scale), width + PLOT.left).draw(context, -PLOT.left, PLOT.height + 30);
  } else {
    drawNotYetFull(context, members, plot);
    if (calibrated.length) drawCalibrated(context, calibrated, spec.calibrated.percents, plot);
    if (state.plume) drawPlume(context, members, plot);
    if (state.boxes) drawBoxes(context, members, plot);
  }
  if (wind.length) drawMeanWind(context, wind, place, plot);
  write(context, reading, width, fits ? -15 : 8, { colour: "#1763a6", align: "right", halo: true });
}

async function drawMeteogram(canvas, index, frame, { width }) {
  const place = report.places[index];
  const plots = await Promise.all(
    report.meteograms
      .filter((spec) => state.every || spec.isMain)
      .map(async (spec) => {
        const [members, ...wind] = await Promise.all([spec.name, ...spec.wind].map((name) => loadAtPlace(name, index)));
        const calibrated = spec.calibrated ? await loadAtPlace(spec.calibrated.name, index) : [];
        return { spec, members, wind, calibrated };
      }),
  );
  const inner = width - 2 * PAD;
  const columns = inner < 2 * NARROWEST_PLOT ? 1 : 2;
  const columnWidth = (inner + PLOT.gap) / columns;
  const plotWidth = columnWidth - PLOT.gap - PLOT.left;
  const head = heading(place.name, place.about, inner);
  const clusters = [...new Set(report.members.map(({ cluster }) => cluster))].sort();
  const entries = clusters.map((cluster) => [clusterColour(cluster), `Cluster ${cluster}`]);
  const percents = plots.find(({ calibrated }) => calibrated[0]?.some(Number.isFinite))?.spec.calibrated.percents;
  if (percents) entries.push([CALIBRATED, `Calibrated, ${percents[0]} to ${percents.at(-1)} %`]);
  const key = swatches(entries, inner);
  const notes =
    "Times are UTC. Thick line: the control. Boxes: minimum, 10, 25, 50, 75 and 90 %, and maximum. " +
    `Barbs: mean wind, in knots. Figures: median and range at ${frameTime(frame).valid}.`;
  const foot = textBlock([[notes, { size: 11, colour: MUTED }]], inner);

  let top = PAD + head.height + key.height + 8;
  const rowTops = [];
  for (let first = 0; first < plots.length; first += columns) {
    const hasKey = plots.slice(first, first + columns).some(({ spec }) => report.scales[spec.scale].names.length);
    rowTops.push(top + PLOT.top);
    top += PLOT.top + PLOT.height + PLOT.below + (hasKey ? 30 : 0);
  }
  const context = beginPicture(canvas, width, top + foot.height + PAD, head);
  key.draw(context, PAD, PAD + head.height + 2);
  foot.draw(context, PAD, top);
  plots.forEach((plot, n) => {
    context.save();
    context.translate(PAD + PLOT.left + (n % columns) * columnWidth, rowTops[Math.floor(n / columns)]);
    drawPlot(context, plot, place, report.frames[frame], plotWidth);
    context.restore();
  });
  timeAxes.set(canvas, (left) => {
    const along = ((left - PAD) % columnWidth) - PLOT.left - PLOT.inset;
    return (along / (plotWidth - 2 * PLOT.inset)) * report.times.at(-1).hours;
  });
}
