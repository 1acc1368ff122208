// What is on show. It lives in the address, so that a link or a reload keeps the view.

const VIEWS = [...document.querySelectorAll("[data-view]")].map((tab) => tab.dataset.view);
const CLOSEST_ZOOM = Math.max(4, Math.min(16, Math.max(report.nx, report.ny) / 40));
const ADDRESS_DELAY_MS = 150; // browsers refuse to rewrite it at every step of a slider
const mapsByName = new Map(report.maps.map((map) => [map.name, map]));

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const mapsIn = (view) => report.maps.filter((map) => map.view === view);
const frameTime = (frame) => report.times[report.frames[frame]];

function frameNearest(hours) {
  const distances = report.frames.map((index) => Math.abs(report.times[index].hours - hours));
  return distances.indexOf(Math.min(...distances));
}

function openingHours() {
  const now = (Date.now() - Date.parse(report.start)) / 3.6e6;
  const range = report.times.at(-1).hours;
  return now >= 0 && now <= range ? Math.max(now, 3) : Math.max(range / 2, 3);
}

const USUAL = {
  view: "overview",
  map: "",
  hours: NaN,
  panel: -1,
  place: "",
  section: "",
  field: "",
  zoom: 1,
  x: (report.nx - 1) / 2,
  y: (report.ny - 1) / 2,
  lines: "usual",
  relief: "usual",
  isotherms: true,
  barbs: "usual",
  names: true,
  plume: true,
  boxes: true,
  every: false,
};
const state = { ...USUAL };
let addressTimer;

const sectionIndex = () => report.sections.lines.findIndex(({ name }) => name === state.section);
const sectionPicture = () => report.sections.pictures.find(({ name }) => name === state.field);

// The map of a view that comes closest to another.
function mapLike(view, wanted, field = wanted?.field) {
  const maps = mapsIn(view);
  const ofField = maps.filter((map) => map.field === field);
  const alike = ofField.filter((map) => map.statistic === wanted?.statistic);
  const opening = maps.find((map) => map.field === report.openingField);
  return alike.find((map) => map.option === wanted.option) ?? alike[0] ?? ofField[0] ?? opening ?? maps[0];
}

// Any address gives a view that exists.
function settle() {
  if (!VIEWS.includes(state.view)) state.view = USUAL.view;
  const map = mapLike(state.view, mapsByName.get(state.map));
  state.map = map?.name ?? state.map;
  state.hours = frameTime(frameNearest(Number.isFinite(state.hours) ? state.hours : openingHours())).hours;
  if (!map?.panels?.[state.panel]) state.panel = USUAL.panel;
  if (state.view === "places" && !report.places.some((place) => place.name === state.place)) {
    state.place = report.places[0].name;
  }
  if (state.view === "sections") {
    state.section = report.sections.lines[Math.max(sectionIndex(), 0)].name;
    state.field = (sectionPicture() ?? report.sections.pictures[0]).name;
  }
  state.zoom = clamp(state.zoom, 1, CLOSEST_ZOOM);
  for (const axis of ["x", "y"]) {
    const half = USUAL[axis] / state.zoom;
    state[axis] = clamp(state[axis], half, 2 * USUAL[axis] - half);
  }
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [key, usual] of Object.entries(USUAL)) {
    const text = given.get(key);
    if (text === null) state[key] = usual;
    else if (typeof usual === "number") state[key] = Number.isFinite(parseFloat(text)) ? parseFloat(text) : usual;
    else state[key] = typeof usual === "boolean" ? text === "true" : text;
  }
  settle();
}

function address() {
  const changed = Object.entries(state).filter(([key, value]) => value !== USUAL[key]);
  const short = changed.map(([key, value]) => [key, typeof value === "number" ? +value.toFixed(3) : value]);
  return `#${new URLSearchParams(short)}`;
}

// Another view is a step in the browser's history; other changes are not.
function change(changes) {
  const view = state.view;
  const before = address();
  Object.assign(state, changes);
  settle();
  clearTimeout(addressTimer);
  if (state.view === view) {
    addressTimer = setTimeout(() => history.replaceState(null, "", address()), ADDRESS_DELAY_MS);
  } else {
    history.replaceState(null, "", before);
    history.pushState(null, "", address());
    scrollTo(0, 0);
  }
  show();
}
