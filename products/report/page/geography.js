// Land, relief, coasts, borders and places.

const SEA = "#edf0f3";
const LAND = "#fffefa";
const NAMED_FROM = 470; // pixels across the whole grid
const OUTLINE_STYLES = {
  graticule: [["#56627238", 0.5]],
  provinces: [["#5a534c90", 0.45]],
  borders: [["#ffffff58", 1.9], ["#5f554c", 0.7]],
  coasts: [["#ffffff58", 1.9], ["#36424e", 0.8]],
};
const outlines = Object.fromEntries(Object.entries(report.geography.paths).map(([name, all]) => [name, pathOf(all)]));
let backdrop = {};
let shadows = {};

function pathOf(paths) {
  const joint = new Path2D();
  for (const moves of paths) {
    let [x, y] = moves;
    joint.moveTo(x, y);
    for (let n = 2; n < moves.length; n += 2) joint.lineTo((x += moves[n]), (y += moves[n + 1]));
  }
  return joint;
}

// Two images, for under and over the shading. Every panel and every time can use the same.
function backdropOf(view) {
  const key = JSON.stringify(view);
  if (backdrop.key === key) return backdrop;
  const [under, over] = [surface(view.width, view.height), surface(view.width, view.height)];
  const unit = report.geography.unit * view.scale;
  const weight = clamp(view.width / 600, 0.6, 1);
  fillBox(under, SEA, 0, 0, view.width, view.height);
  for (const context of [under, over]) context.transform(unit, 0, 0, -unit, ...view.toPixels(0, 0));
  under.fillStyle = LAND;
  under.fill(outlines.land);
  for (const [name, strokes] of Object.entries(OUTLINE_STYLES)) {
    for (const [colour, width] of strokes) {
      Object.assign(over, { strokeStyle: colour, lineWidth: (weight * width) / unit });
      over.stroke(outlines[name]);
    }
  }
  return (backdrop = { key, under: under.canvas, over: over.canvas });
}

// An image of the relief, as black of the opacity that relief.py worked out.
function shadowsOf(relief, view) {
  const key = JSON.stringify(view);
  if (shadows.key === key) return shadows.image;
  const [width, height] = [view.width, view.height].map((size) => Math.max(Math.round(size), 2));
  const pixels = new ImageData(width, height);
  resample(relief, view, width, height).forEach((opacity, n) => (pixels.data[4 * n + 3] = 255 * opacity));
  const image = element("canvas", { width, height });
  image.getContext("2d").putImageData(pixels, 0, 0);
  shadows = { key, image };
  return image;
}

// Names go where there is room, in the order of the list.
function drawPlaces(context, view, taken) {
  const isNamed = !view.isSmall && view.scale * report.nx >= NAMED_FROM;
  for (const place of report.places) {
    const [x, y] = view.toPixels(place.x, place.y);
    if (!view.holds(x, y, 0)) continue;
    context.beginPath();
    context.arc(x, y, isNamed ? 2.6 : 1.5, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: INK, strokeStyle: "white", lineWidth: isNamed ? 1 : 0.6 });
    context.fill();
    context.stroke();
    if (!isNamed) continue;
    const width = widthOf(place.name, 11);
    const fits = (middle) => Math.abs(middle - view.width / 2) < (view.width - width) / 2;
    const middle = [x + width / 2 + 6, x - width / 2 - 6].find((at) => fits(at) && claim(taken, at, y, width + 6, 14));
    if (middle) write(context, place.name, middle, y, { size: 11, align: "center", halo: true });
  }
}
