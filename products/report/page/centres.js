// The lows and highs of a field of lines.

// Whether the point is below all others within reach, and well below those at that distance. A sign of -1 finds highs.
function isLow({ values, columns }, middle, reach, sign, depth) {
  for (let distance = 1; distance <= reach; distance++) {
    for (let along = -distance; along <= distance; along++) {
      for (const offset of [distance * columns + along, along * columns + distance]) {
        const rise = Math.min(sign * values[middle + offset], sign * values[middle - offset]) - sign * values[middle];
        if (!(rise >= (distance === reach ? depth : 0))) return false;
      }
    }
  }
  return true;
}

function markCentres(context, field, centres, view, taken) {
  const reach = Math.ceil(centres.reach / field.stride);
  for (let row = reach; row < field.rows - reach; row++) {
    for (let column = reach; column < field.columns - reach; column++) {
      const n = row * field.columns + column;
      const letter = isLow(field, n, reach, 1, centres.depth) ? "L" : isLow(field, n, reach, -1, centres.depth) && "H";
      if (!letter) continue;
      const [x, y] = view.toPixels(gridPosition(field, column), gridPosition(field, row));
      if (!view.holds(x, y, 16) || !claim(taken, x, y + 5, 28, 30)) continue;
      write(context, letter, x, y, { size: 16, weight: 700, align: "center", halo: true });
      write(context, fixed(field.values[n], 0), x, y + 14, { size: 10.5, weight: 600, align: "center", halo: true });
    }
  }
}
