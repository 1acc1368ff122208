// The tabs, lists, buttons, slider and keys. They change the state, and follow it.

const PLAY_MS = 450;
const LISTS_FIT = matchMedia("(min-width: 900px)");
const byId = (id) => document.getElementById(id);
const [chooser, slider] = [byId("chooser"), byId("time")];
const unique = (values) => [...new Set(values)];
let player;

function element(tag, properties, children = []) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Elements that stay keep the focus and their scrolling.
function fillOnce(parent, key, children) {
  if (parent.dataset.filled !== key) parent.replaceChildren(...children());
  parent.dataset.filled = key;
}

function chooserEntries() {
  const named = { places: report.places, sections: report.sections.lines }[state.view];
  if (named) return named.map(({ name }) => new Option(name, name));
  const names = unique(mapsIn(state.view).map((map) => map.field));
  return unique(names.map((name) => report.fields[name].topic)).map((topic) => {
    const ofTopic = names.filter((name) => report.fields[name].topic === topic);
    return element("optgroup", { label: topic }, ofTopic.map((name) => new Option(report.fields[name].title, name)));
  });
}

// A button for each statistic or each option among these maps.
function showChoices(row, maps, property, current) {
  const labels = unique(maps.map((map) => map[property])).filter(Boolean);
  const choose = (label) => {
    if (state.view === "sections") change({ field: maps.find((map) => map[property] === label).name });
    else change({ map: mapLike(state.view, { ...mapsByName.get(state.map), [property]: label }).name });
  };
  fillOnce(row, labels.join(), () => labels.map((textContent) => element("button", { textContent })));
  for (const button of row.children) {
    button.onclick = () => choose(button.textContent);
    button.setAttribute("aria-pressed", button.textContent === current[property]);
  }
}

function showControls() {
  const map = mapsByName.get(state.map);
  const frame = frameNearest(state.hours);
  for (const part of document.querySelectorAll("[data-in]")) {
    part.hidden = !part.dataset.in.split(" ").includes(state.view);
  }
  for (const tab of document.querySelectorAll("[data-view]")) {
    tab.setAttribute("aria-current", tab.dataset.view === state.view);
  }
  byId("viewer").dataset.shows = state.view;
  fillOnce(chooser, state.view, chooserEntries);
  chooser.size = LISTS_FIT.matches ? 20 : 1;
  chooser.value = { places: state.place, sections: state.section }[state.view] ?? map?.field;
  for (const box of document.querySelectorAll("[data-switch]")) box.checked = state[box.dataset.switch];
  if (map?.view === state.view) {
    const ofField = mapsIn(state.view).filter((each) => each.field === map.field);
    showChoices(byId("statistics"), ofField, "statistic", map);
    showChoices(byId("options"), ofField.filter((each) => each.statistic === map.statistic), "option", map);
    for (const name of OVERLAYS) Object.assign(byId(name), { checked: shows(name, map), disabled: !map[name] });
  }
  if (state.view === "sections") {
    const now = sectionPicture();
    const sharing = (property) => report.sections.pictures.filter((each) => each[property] === now[property]);
    showChoices(byId("statistics"), sharing("option"), "statistic", now);
    showChoices(byId("options"), sharing("statistic"), "option", now);
  }
  byId("picture").classList.toggle("zoomed", state.zoom > 1 && map?.view === state.view);
  slider.value = frame;
  slider.setAttribute("aria-valuetext", (byId("valid").textContent = frameTime(frame).valid));
}

function stepTime(by) {
  change({ hours: frameTime(clamp(frameNearest(state.hours) + by, 0, report.frames.length - 1)).hours });
}

function choose(value) {
  if (state.view === "places") change({ place: value });
  else if (state.view === "sections") change({ section: value });
  else change({ map: mapLike(state.view, mapsByName.get(state.map), value).name });
}

function stepChooser(by) {
  choose(chooser.options[clamp(chooser.selectedIndex + by, 0, chooser.length - 1)].value);
}

function togglePlay() {
  const advance = () => stepTime(frameNearest(state.hours) === report.frames.length - 1 ? -Infinity : 1);
  player = player ? clearInterval(player) : setInterval(advance, PLAY_MS);
  byId("play").setAttribute("aria-pressed", Boolean(player));
}

function onKey(event) {
  const inTime = {
    ArrowLeft: () => stepTime(-1),
    ArrowRight: () => stepTime(1),
    Home: () => stepTime(-Infinity),
    End: () => stepTime(Infinity),
  };
  const inList = { ArrowUp: () => stepChooser(-1), ArrowDown: () => stepChooser(1) };
  const onMap = { "+": zoomIn, "=": zoomIn, "-": zoomOut, Escape: () => change({ zoom: 1, panel: -1 }) };
  const actions = {
    ...(!byId("clock").hidden && inTime),
    ...(!byId("viewer").hidden && inList),
    ...(mapsIn(state.view).length && onMap),
  };
  if (event.ctrlKey || event.metaKey || event.altKey || !actions[event.key]) return;
  event.preventDefault();
  actions[event.key]();
}

function connectControls() {
  const clicks = {
    earlier: () => stepTime(-1),
    later: () => stepTime(1),
    play: togglePlay,
    closer: zoomIn,
    further: zoomOut,
    save: savePicture,
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).onclick = action;
  for (const tab of document.querySelectorAll("[data-view]")) tab.onclick = () => change({ view: tab.dataset.view });
  for (const link of document.querySelectorAll("[data-place]")) {
    link.onclick = () => change({ view: "places", place: report.places[link.dataset.place].name });
  }
  for (const box of document.querySelectorAll("[data-switch]")) {
    box.onchange = () => change({ [box.dataset.switch]: box.checked });
  }
  for (const name of OVERLAYS) {
    byId(name).onchange = ({ target }) => {
      change({ [name]: target.checked === mapsByName.get(state.map).usual[name] ? "usual" : String(target.checked) });
    };
  }
  chooser.onchange = () => choose(chooser.value);
  slider.oninput = () => change({ hours: frameTime(slider.value).hours });
  byId("picture").addEventListener("click", ({ target, offsetX }) => {
    if (state.view === "places") change({ hours: timeAxes.get(target)(offsetX) });
  });
  addEventListener("keydown", onKey);
}
