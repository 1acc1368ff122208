// One field of a meteogram: every member's series, and boxes of their percentiles.

const BOX_GAP = 26; // pixels, at least
const CALIBRATED = "#8e2a9e";
const ROUND_HOURS = [1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 96];

// Linear between the sorted members, as in products.zarr.
function percentile(sorted, percent) {
  const place = ((sorted.length - 1) * percent) / 100;
  const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return low + (high - low) * (place % 1);
}

const membersAt = (members, time) => Float32Array.from(members, (series) => series[time]).sort();

// The indices of the times that fall on round hours of the day, at least so many pixels apart.
function roundTimes(plot, pixels) {
  const interval = report.times[1].hours;
  const isMultiple = (hours, step) => Math.abs(hours / step - Math.round(hours / step)) < 1e-6;
  const least = (pixels / (plot.x(1) - plot.x(0))) * interval;
  const step = ROUND_HOURS.find((hours) => hours >= least && isMultiple(hours, interval));
  const indices = [...report.times.keys()];
  const startHour = new Date(report.start).getUTCHours();
  const round = indices.filter((n) => step && isMultiple(startHour + report.times[n].hours, step));
  return round.length > 1 ? round : indices.filter((n) => n % Math.ceil(least / interval) === 0);
}

// Round values around the members', and never so close that noise looks like weather.
function valueTicks(members, { leastSpan, floor, ceiling }) {
  const known = members.flatMap((series) => [...series.filter(Number.isFinite)]);
  let [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
  const lacking = Math.max(leastSpan - (high - low), 0);
  low = floor ?? low - lacking / 2;
  high = ceiling ?? Math.max(high, low + leastSpan);
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((digit) => digit * power >= (high - low) / 5 - 1e-9);
  const first = Math.floor(low / step + 1e-6);
  return Array.from({ length: Math.ceil(high / step - 1e-6) - first + 1 }, (_, n) => (first + n) * step);
}

function drawPlume(context, members, plot) {
  for (let n = members.length - 1; n >= 0; n--) {
    const { member, cluster } = report.members[n];
    const points = Array.from(members[n], (value, time) => [plot.x(time), plot.y(value)]);
    strokePoints(context, points, clusterColour(cluster) + (member ? "b0" : ""), member ? 1 : 2.4);
  }
}

function drawBoxes(context, members, plot) {
  for (const time of roundTimes(plot, BOX_GAP)) {
    const sorted = membersAt(members, time);
    const [x, y] = [plot.x(time), (percent) => plot.y(percentile(sorted, percent))];
    if (Number.isNaN(y(100))) continue;
    strokePoints(context, [[x, y(0)], [x, y(100)]], INK, 0.8);
    for (const [low, high, width] of [[10, 90, 4], [25, 75, 10]]) {
      const box = [x - width / 2, y(high), width, y(low) - y(high)];
      fillBox(context, "#ffffffb8", ...box);
      outlineBox(context, INK, ...box);
    }
    fillBox(context, INK, x - 5, y(50) - 0.8, 10, 1.6);
  }
}

// The spans of times at which a series is known, each as its indices.
function knownRuns(series) {
  const runs = [];
  series.forEach((value, time) => {
    if (Number.isNaN(value)) return;
    if (runs.at(-1)?.at(-1) === time - 1) runs.at(-1).push(time);
    else runs.push([time]);
  });
  return runs;
}

// A band between the outer percentiles, and a line for the median. A lone time gets a bar.
function drawCalibrated(context, rows, percents, plot) {
  for (const run of knownRuns(rows[0])) {
    const widths = run.length > 1 ? [0] : [-9, 9];
    const along = (row) => run.flatMap((time) => widths.map((aside) => [plot.x(time) + aside, plot.y(row[time])]));
    strokePoints(context, [...along(rows[0]), ...along(rows.at(-1)).reverse(), along(rows[0])[0]], `${CALIBRATED}70`, 0.8);
    context.fillStyle = `${CALIBRATED}28`;
    context.fill();
    if (percents.includes(50)) strokePoints(context, along(rows[percents.indexOf(50)]), CALIBRATED, 2);
  }
}

function describeCalibrated(rows, percents, time, scale) {
  if (!rows.length || Number.isNaN(rows[0][time])) return "";
  const at = (index) => fixed(rows.at(index)[time], scale.decimals);
  const median = percents.includes(50) ? ` ${at(percents.indexOf(50))}` : "";
  return `calibrated${median} (${at(0)} to ${at(-1)})`;
}

function sharesAt(members, time, scale) {
  const kinds = members.map((series) => classOf(scale.levels, series[time]));
  return scale.names.map((_, kind) => (100 * kinds.filter((each) => each === kind).length) / members.length);
}

function drawShares(context, members, scale, plot) {
  const width = Math.min(0.8 * (plot.x(1) - plot.x(0)), 14);
  for (const time of report.times.keys()) {
    let total = 0;
    sharesAt(members, time, scale).forEach((share, kind) => {
      if (!scale.colours[kind]) return;
      total += share;
      fillBox(context, scale.colours[kind], plot.x(time) - width / 2, plot.y(total), width, plot.y(0) - plot.y(share));
    });
  }
}

function describeMembers(members, time, scale) {
  if (scale.names.length) {
    const shares = sharesAt(members, time, scale).map((share, kind) => [share, scale.names[kind]]);
    return shares.flatMap(([share, name]) => (share ? [`${name} ${share.toFixed(0)} %`] : [])).join(", ");
  }
  const sorted = membersAt(members, time);
  const [low, middle, high] = [0, 50, 100].map((percent) => fixed(percentile(sorted, percent), scale.decimals));
  return Number.isNaN(sorted.at(-1)) ? "not defined" : `${middle} (${low} to ${high})`;
}
