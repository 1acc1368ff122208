// What the pointer does on a map: it reads values, pans, zooms, and opens what it clicks.

const DRAG_PIXELS = 4;
const PLACE_PIXELS = 9;
const tip = document.getElementById("tip");
let lastPointing;

function pointedAt(event) {
  const layout = layouts.get(event.target);
  if (!layout) return;
  const { view } = layout;
  const box = event.target.getBoundingClientRect();
  for (const panel of layout.panels) {
    const [left, top] = [event.clientX - box.left - panel.left, event.clientY - box.top - panel.top];
    if (!view.holds(left, top, 0)) continue;
    const [x, y] = view.toGrid(left, top);
    const distance = (place) => Math.hypot(place.x - x, place.y - y) * view.scale;
    const near = state.names ? report.places.filter((place) => distance(place) < PLACE_PIXELS) : [];
    return { ...layout, panel, x, y, place: near.sort((a, b) => distance(a) - distance(b))[0] };
  }
}

function describeValue(value, { names, levels, unit, decimals }) {
  if (Number.isNaN(value)) return "not defined";
  return names.length ? names[classOf(levels, value)] : `${fixed(value, decimals)} ${unit}`;
}

function textsAt(event) {
  if (state.view === "sections" && event.target.id === "picture") {
    const box = event.target.getBoundingClientRect();
    return sectionTexts?.(event.clientX - box.left, event.clientY - box.top);
  }
  const at = pointedAt(event);
  if (!at) return;
  const [latitude, longitude] = at.position.map((field) => nearestValue(field, at.x, at.y));
  const degrees = (value, signs) => `${Math.abs(value).toFixed(2)}\u00b0${signs[+(value < 0)]}`;
  return [
    describeValue(nearestValue(at.panel.field, at.x, at.y), at.scale),
    `${degrees(latitude, "NS")} ${degrees(longitude, "EW")}`,
    at.place?.name,
  ];
}

function showTip(event = lastPointing) {
  const texts = (lastPointing = event) && textsAt(event);
  tip.hidden = !texts;
  if (!texts) return;
  tip.replaceChildren(...texts.filter(Boolean).map((text) => element("div", { textContent: text })));
  tip.style.left = `${clamp(event.clientX + 14, 0, document.documentElement.clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${Math.max(event.clientY - tip.offsetHeight - 10, 0)}px`;
}

function hideTip() {
  showTip(null);
}

function zoomBy(factor, about = state) {
  const zoom = clamp(state.zoom * factor, 1, CLOSEST_ZOOM);
  const closer = (axis) => about[axis] + ((state[axis] - about[axis]) * state.zoom) / zoom;
  change({ zoom, x: closer("x"), y: closer("y") });
}

const zoomIn = () => zoomBy(1.5);
const zoomOut = () => zoomBy(1 / 1.5);

function openPointed({ map, panel, place }) {
  if (state.view === "overview") change({ view: "maps", map: map.name });
  else if (map.panels) change({ panel: state.panel < 0 ? panel.index : -1 });
  else if (place) change({ view: "places", place: place.name });
}

function followPointer(area) {
  let grip;
  area.addEventListener("pointerdown", (event) => {
    const at = event.button === 0 && pointedAt(event);
    grip = at && { at, event, x: state.x, y: state.y, isDragged: false };
    showTip(event);
  });
  area.addEventListener("pointermove", (event) => {
    if (grip && event.buttons) {
      const [right, down] = [event.clientX - grip.event.clientX, event.clientY - grip.event.clientY];
      const { scale } = grip.at.view;
      grip.isDragged ||= Math.hypot(right, down) > DRAG_PIXELS;
      const pans = grip.isDragged && state.view !== "overview" && state.zoom > 1;
      if (pans) change({ x: grip.x - right / scale, y: grip.y + down / scale });
    }
    showTip(event);
  });
  area.addEventListener("click", () => grip && !grip.isDragged && openPointed(grip.at));
  area.addEventListener("pointerout", (event) => event.pointerType === "mouse" && hideTip());
  area.addEventListener("pointercancel", hideTip);
  area.addEventListener("wheel", (event) => {
    const at = event.ctrlKey && state.view !== "overview" && pointedAt(event); // a pinch on a touchpad comes so too
    if (!at) return;
    event.preventDefault();
    zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100), at);
  });
  addEventListener("scroll", hideTip);
}
