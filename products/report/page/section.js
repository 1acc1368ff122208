// A vertical cross-section: the distance along its line, against the logarithm of the pressure.

const SECTION_MARGINS = { left: 34, top: 20, bottom: 22 };
const SECTION_ROWS = 120; // the levels are interpolated to so many, evenly spaced
const ISOTHERMS = { interval: 5 };
const LOCATOR = 96; // pixels along the longer side of the small map
const [GROUND, UNSTORED] = ["#5f554c", "#d5dbe3"];
let sectionTexts; // for the pointer, at a pixel of the picture

// The lowest level above the ground, or -1.
const lowestLevel = ({ values, columns }, column) =>
  report.sections.pressures.findIndex((_, level) => !Number.isNaN(values[level * columns + column]));

// A gap would spread when interpolated. It takes the values beside it, or else above it, and is painted over later.
function withoutGaps({ values, rows, columns }) {
  const levels = [];
  for (let level = rows - 1; level >= 0; level--) {
    const row = values.subarray(level * columns, (level + 1) * columns);
    const beside = (column) => [0, -1, 1, -2, 2].map((step) => row[column + step]).find(Number.isFinite);
    levels[level] = row.map((_, column) => beside(column) ?? levels[level + 1]?.[column]);
  }
  return levels;
}

function onEvenRows(field, heights) {
  const [levels, { columns }] = [withoutGaps(field), field];
  const values = new Float32Array(SECTION_ROWS * columns);
  for (let row = 0, level = 0; row < SECTION_ROWS; row++) {
    const height = row / (SECTION_ROWS - 1);
    while (level + 2 < heights.length && heights[level + 1] < height) level++;
    const share = clamp((height - heights[level]) / (heights[level + 1] - heights[level]), 0, 1);
    values.set(levels[level].map((low, column) => low + share * (levels[level + 1][column] - low)), row * columns);
  }
  return { rows: SECTION_ROWS, columns, stride: 1, values };
}

function fillBelow(context, colour, points, view) {
  context.beginPath();
  for (const point of [[0, view.height], ...points, [view.width, view.height]]) context.lineTo(...point);
  context.fillStyle = colour;
  context.fill();
}

function drawSectionPanel(context, view, { picture, field, temperature, ground, heightOf }) {
  const heights = report.sections.pressures.map(heightOf);
  const at = (column, height) => [(column * view.width) / (field.columns - 1), (1 - height) * view.height];
  const columns = [...ground.values.keys()];
  context.beginPath();
  context.rect(0, 0, view.width, view.height);
  context.clip();
  if (picture.undefined) return drawUndefined(context, picture.undefined, view);
  drawShading(context, onEvenRows(field, heights), report.scales[picture.scale], view);
  const lines = temperature ? drawContours(context, onEvenRows(temperature, heights), ISOTHERMS, view) : [];
  const floors = columns.map((column) => heights[lowestLevel(field, column)] ?? 1);
  fillBelow(context, UNSTORED, floors.flatMap((floor, n) => [at(n - 0.5, floor), at(n + 0.5, floor)]), view);
  fillBelow(context, GROUND, columns.map((column) => at(column, heightOf(ground.values[column]))), view);
  const isInTheAir = ([x, y]) => 1 - y / view.height > floors[Math.round(view.toGrid(x, y)[0])];
  labelLines(context, lines, { holds: (x, y, margin) => view.holds(x, y, margin) && isInTheAir([x, y]) }, []);
}

function drawSectionAxes(context, view, line, heightOf) {
  const [small, taken] = [{ size: 10.5, colour: MUTED }, []];
  outlineBox(context, MUTED, 0, 0, view.width, view.height);
  write(context, "hPa", -6, -13, { ...small, align: "right" });
  for (const pressure of report.sections.pressures) {
    const y = (1 - heightOf(pressure)) * view.height;
    fillBox(context, MUTED, -4, y - 0.4, 4, 0.8);
    if (claim(taken, 0, y, 1, 12)) write(context, plain(pressure), -6, y, { ...small, align: "right" });
  }
  const least = (60 * line.km) / view.width;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((km) => km >= least);
  for (let n = 0; n * step <= line.km; n++) {
    const x = ((n * step) / line.km) * view.width;
    fillBox(context, MUTED, x - 0.4, view.height, 0.8, 4);
    write(context, n ? plain(n * step) : "0 km", x, view.height + 12, { ...small, align: "center" });
  }
  write(context, `A ${line.ends[0]}`, 0, -10, { size: 11, weight: 600 });
  write(context, `B ${line.ends[1]}`, view.width, -10, { size: 11, weight: 600, align: "right" });
}

function drawLocator(context, view, line) {
  for (const layer of ["under", "over"]) context.drawImage(backdropOf(view)[layer], 0, 0, view.width, view.height);
  outlineBox(context, MUTED, 0, 0, view.width, view.height);
  const onTheMap = ([x, y]) => [clamp(x, 0, report.nx - 1), clamp(y, 0, report.ny - 1)];
  const points = line.path.map((point) => view.toPixels(...onTheMap(point)));
  strokePoints(context, points, ALARM, 2);
  write(context, "A", ...points[0], { size: 11, weight: 600, align: "center", halo: true });
  write(context, "B", ...points.at(-1), { size: 11, weight: 600, align: "center", halo: true });
}

async function drawSection(canvas, index, picture, frame, room) {
  const { lines, pressures } = report.sections;
  const [line, scale, inner] = [lines[index], report.scales[picture.scale], room.width - 2 * PAD];
  const names = [picture.name, `sp_section_${picture.basis}`, state.isotherms && `t_section_${picture.basis}`];
  const [field, ground, temperature] = await Promise.all(
    names.map(async (name) => name && (await loadFrame(name, frame))[index]),
  );
  const heightOf = (pressure) => Math.log(line.bottom / pressure) / Math.log(line.bottom / pressures.at(-1));
  const across = Math.round(LOCATOR / Math.max(ASPECT, 1));
  const locator = new Viewport(across, Math.ceil(across * ASPECT), USUAL);
  const notes = [
    `${fixed(line.km, line.km < 10 ? 1 : 0)} km from A to B, interpolated between ${pressures.length} stored levels.`,
    temperature && `Lines: ${picture.basis} temperature, every ${ISOTHERMS.interval} \u00b0C.`,
    line.entersRim && "The line runs into the domain's rim, where the forecast is partly the driver's.",
    "Dark: the ground. Grey: air below the lowest level with a value.",
  ];
  const head = heading(`${line.name}: ${picture.title}`, `Valid ${frameTime(frame).valid}`, inner);
  const key = legend(scale, inner);
  const foot = textBlock([[notes.filter(Boolean).join(" "), { size: 11, colour: MUTED }]], inner - across - PAD);
  const [left, top] = [PAD + SECTION_MARGINS.left, PAD + head.height + PANEL_GAP + SECTION_MARGINS.top];
  const below = SECTION_MARGINS.bottom + PANEL_GAP + key.height + Math.max(foot.height, locator.height) + PAD;
  const width = inner - SECTION_MARGINS.left;
  const height = Math.round(clamp(room.height - top - below, 200, Math.max(0.8 * width, 200)));
  const view = Object.assign(new Viewport(width, height, USUAL), {
    toGrid: (x, y) => [(x / width) * (field.columns - 1), (1 - y / height) * (SECTION_ROWS - 1)],
  });

  const context = beginPicture(canvas, room.width, top + height + below, head);
  const moved = (x, y, draw) => {
    context.save();
    context.translate(x, y);
    draw();
    context.restore();
  };
  const keyTop = top + height + SECTION_MARGINS.bottom + PANEL_GAP;
  moved(left, top, () => drawSectionPanel(context, view, { picture, field, temperature, ground, heightOf }));
  moved(left, top, () => drawSectionAxes(context, view, line, heightOf));
  key.draw(context, PAD, keyTop);
  moved(PAD, keyTop + key.height, () => drawLocator(context, locator, line));
  foot.draw(context, 2 * PAD + across, keyTop + key.height);

  sectionTexts = (x, y) => {
    if (!view.holds(x - left, y - top, 0)) return;
    const column = Math.round(view.toGrid(x - left, 0)[0]);
    const gaps = pressures.map((pressure) => Math.abs(1 - (y - top) / height - heightOf(pressure)));
    const level = gaps.indexOf(Math.min(...gaps));
    const value = field.values[level * field.columns + column];
    return [
      Number.isNaN(value) && !picture.undefined ? "below the ground" : describeValue(value, scale),
      `${plain(pressures[level])} hPa, ${fixed((line.km * column) / (field.columns - 1), 1)} km`,
    ];
  };
}
