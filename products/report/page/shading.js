// Filled contours: each pixel takes the colour of its class.

const EDGE_SHADE = 0.88;

function classOf(levels, value) {
  return levels.filter((level) => value >= Math.fround(level)).length;
}

// As a pixel lies in an image's memory.
function packedColour(colour, shade) {
  const channels = [1, 3, 5].map((at) => shade * parseInt(colour?.slice(at, at + 2), 16));
  return colour ? new Uint32Array(Uint8Array.of(...channels, 255).buffer)[0] : 0;
}

// A darker edge parts classes of like colour.
function drawShading(context, field, scale, view) {
  const layer = surface(view.width, view.height);
  const { width, height } = layer.canvas;
  const values = resample(field, view, width, height, !scale.names.length);
  const bounds = Float32Array.of(-Infinity, ...scale.levels, Infinity);
  const [fills, edges] = [1, EDGE_SHADE].map((shade) => Uint32Array.from(scale.colours, (c) => packedColour(c, shade)));
  const image = layer.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const above = new Uint8Array(width);
  for (let row = 0, kind = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const value = values[row * width + column];
      const before = kind;
      while (value < bounds[kind]) kind--;
      while (value >= bounds[kind + 1]) kind++;
      const isEdge = row > 0 && column > 0 && (kind !== before || kind !== above[column]);
      if (!Number.isNaN(value)) pixels[row * width + column] = isEdge ? edges[kind] : fills[kind];
      above[column] = kind;
    }
  }
  layer.putImageData(image, 0, 0);
  context.drawImage(layer.canvas, 0, 0, view.width, view.height);
}

// Hatched, so that it cannot be taken for zero.
function drawUndefined(context, reason, view) {
  fillBox(context, "#f2f4f7c0", 0, 0, view.width, view.height);
  for (let x = -view.height; x < view.width; x += 9) {
    strokePoints(context, [[x, view.height], [x + view.height, 0]], "#56627230", 1);
  }
  const size = view.width < 260 ? 11 : 14;
  wrap(reason, view.width - 2 * PAD, size, 600).forEach((line, n, lines) => {
    const y = view.height / 2 + 1.4 * size * (n - (lines.length - 1) / 2);
    write(context, line, view.width / 2, y, { size, weight: 600, align: "center", halo: true });
  });
}
