// Wind barbs: half a feather is 5 knots, a feather 10 and a pennant 50.

const KNOTS = 3600 / 1852; // in 1 m/s
const BARB_GAP = 36; // pixels

// u and v point right and up. The feathers are on the side of low pressure, which turns at the equator.
function addBarb(path, x, y, u, v, isSouthern, length) {
  const speed = Math.hypot(u, v);
  let knots = 5 * Math.round((speed * KNOTS) / 5);
  if (!knots) {
    path.moveTo(x + 3, y);
    path.arc(x, y, 3, 0, 2 * Math.PI);
    path.arc(x, y, 3, 2 * Math.PI, 0, true); // and back, which leaves it unfilled
    return;
  }
  const [backX, backY, side] = [-u / speed, v / speed, isSouthern ? -1 : 1];
  const at = (back, out) => [
    x + length * (back * backX - side * out * backY),
    y + length * (back * backY + side * out * backX),
  ];
  const add = (...points) => points.forEach((point, n) => (n ? path.lineTo(...point) : path.moveTo(...point)));
  add(at(-0.5, 0), at(0.5, 0));
  let back = knots === 5 ? 0.35 : 0.5;
  for (; knots >= 50; knots -= 50, back -= 0.26) add(at(back, 0), at(back, 0.38), at(back - 0.2, 0));
  for (; knots > 0; knots -= 10, back -= 0.14) {
    const size = knots >= 10 ? 1 : 0.5;
    add(at(back, 0), at(back + 0.13 * size, 0.38 * size));
  }
}

function paintBarbs(context, path) {
  Object.assign(context, { strokeStyle: "#ffffff80", lineWidth: 2.4 });
  context.stroke(path);
  Object.assign(context, { strokeStyle: INK, fillStyle: INK, lineWidth: 0.9 });
  context.stroke(path);
  context.fill(path);
}

function drawBarbs(context, [u, v], latitude, view) {
  const shrink = view.width < 520 ? 0.75 : 1;
  const every = Math.ceil((shrink * BARB_GAP) / (view.scale * u.stride));
  const path = new Path2D();
  for (let row = every >> 1; row < u.rows; row += every) {
    for (let column = every >> 1; column < u.columns; column += every) {
      const point = [gridPosition(u, column), gridPosition(u, row)];
      const [x, y] = view.toPixels(...point);
      const n = row * u.columns + column;
      if (!view.holds(x, y, 0) || Number.isNaN(u.values[n])) continue;
      addBarb(path, x, y, u.values[n], v.values[n], nearestValue(latitude, ...point) < 0, 21 * shrink);
    }
  }
  paintBarbs(context, path);
}
