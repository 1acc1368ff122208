// Filled contours: each pixel takes the colour of its class.

const EDGE_SHADE = 0.88;
const LEAST_DENSITY = 1.4; // finer than the screen, which smooths the edges

function classOf(levels, value) {
  return levels.filter((level) => value >= Math.fround(level)).length;
}

// As a pixel lies in an image's memory.
function packedColour(colour, shade) {
  const channels = [1, 3, 5].map((at) => shade * parseInt(colour?.slice(at, at + 2), 16));
  return colour ? new Int32Array(Uint8Array.of(...channels, 255).buffer)[0] : 0;
}

// A darker edge parts classes of like colour. `above` holds the classes of the row before, and gets this one's.
function colourRow(values, pixels, above, bounds, fills, edges) {
  let kind = above[0];
  for (let n = 0; n < values.length; n++) {
    const value = values[n];
    const before = kind;
    while (value < bounds[kind]) kind--;
    while (value >= bounds[kind + 1]) kind++;
    if (!Number.isNaN(value)) pixels[n] = kind === before && kind === above[n] ? fills[kind] : edges[kind];
    above[n] = kind;
  }
}

function drawShading(context, field, scale, view) {
  const density = clamp(devicePixelRatio, LEAST_DENSITY, DENSITY);
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * density));
  const values = resample(field, view, width, height, !scale.names.length);
  const bounds = Float32Array.of(-Infinity, ...scale.levels, Infinity);
  const [fills, edges] = [1, EDGE_SHADE].map((shade) => Int32Array.from(scale.colours, (c) => packedColour(c, shade)));
  const [image, above] = [new ImageData(width, height), new Uint8Array(width)];
  const pixels = new Int32Array(image.data.buffer);
  for (let first = 0; first < values.length; first += width) {
    colourRow(values.subarray(first, first + width), pixels.subarray(first), above, bounds, fills, edges);
  }
  const layer = element("canvas", { width, height });
  layer.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(layer, 0, 0, view.width, view.height);
}

// Hatched, so that it cannot be taken for zero.
function drawUndefined(context, reason, view) {
  fillBox(context, "#f2f4f7c0", 0, 0, view.width, view.height);
  for (let x = -view.height; x < view.width; x += 9) {
    strokePoints(context, [[x, view.height], [x + view.height, 0]], "#56627230", 1);
  }
  const size = view.isSmall ? 11 : 14;
  wrap(reason, view.width - 2 * PAD, size, 600).forEach((line, n, lines) => {
    const y = view.height / 2 + 1.4 * size * (n - (lines.length - 1) / 2);
    write(context, line, view.width / 2, y, { size, weight: 600, align: "center", halo: true });
  });
}
