// A scale's colours, with its levels and its unit.

const BAR_HEIGHT = 12;
const WIDEST_CLASS = 48;

const categoriesOf = (scale) => scale.colours.map((colour, n) => [colour, scale.names[n]]).filter(([colour]) => colour);

function legend(scale, width) {
  if (scale.names.length) return swatches(categoriesOf(scale), width);
  const step = Math.min(WIDEST_CLASS, (width - widthOf(scale.unit, 12, 600) - 8) / scale.colours.length);
  const labels = scale.levels.map(plain);
  const widths = labels.map((label) => widthOf(label, 10.5));
  const every = Math.ceil(Math.max(...widths.slice(1).map((width, n) => (width + widths[n]) / 2 + 3)) / step);
  const anchor = Math.max(scale.levels.indexOf(0), 0);
  return {
    height: BAR_HEIGHT + 18,
    draw(context, left, top) {
      scale.colours.forEach((colour, n) => {
        fillBox(context, colour ?? "white", left + n * step, top, step + 0.5, BAR_HEIGHT);
      });
      outlineBox(context, MUTED, left, top, scale.colours.length * step, BAR_HEIGHT);
      labels.forEach((label, n) => {
        if ((n - anchor) % every) return;
        const x = left + (n + 1) * step;
        fillBox(context, MUTED, x - 0.25, top, 0.5, BAR_HEIGHT + 3);
        write(context, label, x, top + BAR_HEIGHT + 10, { size: 10.5, align: "center" });
      });
      write(context, scale.unit, left + scale.colours.length * step + 8, top + BAR_HEIGHT / 2 + 1, { weight: 600 });
    },
  };
}
