// Labelled lines, such as isobars, by marching squares.

const CONTOUR_CELL = 3; // pixels
const LABEL_GAP = 190; // pixels between two labels of one level

// For each multiple of the interval, its segments as pairs of edges. Edge 2n runs right from point n, and 2n + 1 down.
function crossings(values, columns, rows, interval) {
  const steps = values.map((value) => Math.floor(value / interval));
  const levels = new Map();
  for (let row = 0; row < rows - 1; row++) {
    for (let n = row * columns; n < (row + 1) * columns - 1; n++) {
      const m = n + columns;
      const last = Math.max(steps[n], steps[n + 1], steps[m + 1], steps[m]);
      for (let step = Math.min(steps[n], steps[n + 1], steps[m + 1], steps[m]) + 1; step <= last; step++) {
        const isHigh = [n, n + 1, m + 1, m].map((corner) => steps[corner] >= step);
        const edges = [2 * n, 2 * n + 3, 2 * m, 2 * n + 1];
        const crossed = edges.filter((_, side) => isHigh[side] !== isHigh[(side + 1) % 4]);
        if (!levels.has(step)) levels.set(step, []);
        while (crossed.length) levels.get(step).push(crossed.splice(0, 2));
      }
    }
  }
  return levels;
}

// Joins segments into runs of edges: first those with loose ends, then the loops.
function joined(segments) {
  const neighbours = new Map();
  for (const [from, to] of segments.flatMap(([a, b]) => [[a, b], [b, a]])) {
    neighbours.set(from, [...(neighbours.get(from) ?? []), to]);
  }
  const starts = [...neighbours.keys()].sort((a, b) => neighbours.get(a).length - neighbours.get(b).length);
  const runs = [];
  for (const start of starts) {
    const run = [start];
    for (let edge = start; neighbours.get(edge).length; run.push(edge)) {
      const next = neighbours.get(edge).pop();
      neighbours.get(next).splice(neighbours.get(next).indexOf(edge), 1);
      edge = next;
    }
    if (run.length > 1) runs.push(run);
  }
  return runs;
}

function contourLines(field, interval, view) {
  const [columns, rows] = [view.width, view.height].map((size) => Math.ceil(size / CONTOUR_CELL) + 1);
  const values = resample(field, view, columns, rows);
  const pointOn = (edge, level) => {
    const [n, isDown] = [edge >> 1, edge & 1];
    const share = (level - values[n]) / (values[n + (isDown ? columns : 1)] - values[n]);
    const [column, row] = [(n % columns) + (isDown ? 0 : share), Math.floor(n / columns) + (isDown ? share : 0)];
    return [(column * view.width) / (columns - 1), (row * view.height) / (rows - 1)];
  };
  return [...crossings(values, columns, rows, interval)].flatMap(([step, segments]) =>
    joined(segments).map((run) => ({ level: step * interval, points: run.map((e) => pointOn(e, step * interval)) })),
  );
}

// `taken` holds the boxes of the labels so far, and gains this one if it is free.
function claim(taken, x, y, width, height) {
  const isFree = taken.every(([a, b, w, h]) => Math.abs(a - x) > (w + width) / 2 || Math.abs(b - y) > (h + height) / 2);
  if (isFree) taken.push([x, y, width, height]);
  return isFree;
}

function labelLines(context, lines, view, taken) {
  const reach = 5; // points either side, which set the label's slope
  const labels = [];
  for (const { level, points } of lines) {
    const start = reach + (Math.floor(points.length / 2) % 50);
    for (let n = start; n < points.length - reach; n += reach) {
      const [x, y] = points[n];
      const isFar = (other) => Math.hypot(other.x - x, other.y - y) > (other.level === level ? 2 : 0.2) * LABEL_GAP;
      if (!view.holds(x, y, 18) || !labels.every(isFar) || !claim(taken, x, y, 28, 24)) continue;
      labels.push({ x, y, level });
      const [[x0, y0], [x1, y1]] = [points[n - reach], points[n + reach]];
      context.save();
      context.translate(x, y);
      context.rotate(Math.atan((y1 - y0) / (x1 - x0)));
      write(context, plain(level), 0, 0, { size: 10.5, align: "center", halo: true });
      context.restore();
    }
  }
}

function drawContours(context, field, { interval, signed }, view) {
  const lines = contourLines(field, interval, view).filter(({ level }) => !signed || level);
  for (const { level, points } of lines) {
    strokePoints(context, points, "#ffffff70", view.isSmall ? 1.2 : 2.4);
    context.setLineDash(signed && level < 0 ? [4, 4] : []);
    strokePoints(context, points, INK, view.isSmall ? 0.55 : 1.1);
    context.setLineDash([]);
  }
  return lines;
}
