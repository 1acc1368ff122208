// The part of the grid that a panel shows, and a field's values across it.

class Viewport {
  constructor(width, height, { zoom, x, y }) {
    const scale = (zoom * width) / (report.nx - 1); // pixels to a grid length
    Object.assign(this, { width, height, scale, west: x - width / 2 / scale, north: y + height / 2 / scale });
    this.isSmall = width < 300; // for labels
  }

  toPixels(x, y) {
    return [(x - this.west) * this.scale, (this.north - y) * this.scale];
  }

  toGrid(left, top) {
    return [this.west + left / this.scale, this.north - top / this.scale];
  }

  holds(left, top, margin) {
    return left >= margin && left <= this.width - margin && top >= margin && top <= this.height - margin;
  }
}

// A thinned field's values stand in the middle of their squares.
const fieldIndex = (field, position) => (position - (field.stride - 1) / 2) / field.stride;
const gridPosition = (field, index) => index * field.stride + (field.stride - 1) / 2;

function nearestValue(field, x, y) {
  const column = clamp(Math.round(fieldIndex(field, x)), 0, field.columns - 1);
  const row = clamp(Math.round(fieldIndex(field, y)), 0, field.rows - 1);
  return field.values[row * field.columns + column];
}

// Catmull-Rom, held between b and c so that it makes up no extreme.
function cubic(a, b, c, d, t) {
  const value = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
  return b < c ? (value < b ? b : value > c ? c : value) : value < c ? c : value > b ? b : value;
}

// The four neighbours of a fractional index, and the share of the way between the middle two.
function stencil(index, size, isSmooth) {
  const place = clamp(isSmooth ? index : Math.round(index), 0, size - 1);
  const first = Math.floor(place);
  return [Math.max(first - 1, 0), first, Math.min(first + 1, size - 1), Math.min(first + 2, size - 1), place - first];
}

// Values at columns x rows points from edge to edge of the viewport, from its top left.
function resample(field, view, columns, rows, isSmooth = true) {
  const along = (count, size, position) =>
    Array.from({ length: count }, (_, n) => stencil(fieldIndex(field, position(n / (count - 1))), size, isSmooth));
  const across = along(columns, field.columns, (share) => view.toGrid(share * view.width, 0)[0]);
  const down = along(rows, field.rows, (share) => view.toGrid(0, share * view.height)[1]);
  const widened = [];
  const widen = (row) => {
    const source = field.values.subarray(row * field.columns);
    const line = new Float32Array(columns);
    for (let n = 0; n < columns; n++) {
      const near = across[n];
      line[n] = cubic(source[near[0]], source[near[1]], source[near[2]], source[near[3]], near[4]);
    }
    return line;
  };
  const result = new Float32Array(columns * rows);
  for (let row = 0; row < rows; row++) {
    const [a, b, c, d] = down[row].slice(0, 4).map((index) => (widened[index] ??= widen(index)));
    const share = down[row][4];
    for (let n = 0; n < columns; n++) result[row * columns + n] = cubic(a[n], b[n], c[n], d[n], share);
  }
  return result;
}
