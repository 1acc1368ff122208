// Draws whatever the state asks for, one drawing at a time.

const LEAST_ROOM = { width: 240, height: 440 }; // even if the page must then scroll
let isDrawing = false;
let isOutdated = false;

function roomFor(canvas) {
  const top = canvas.parentElement.getBoundingClientRect().top + scrollY;
  const height = innerHeight - top - byId("clock").offsetHeight - 12;
  return {
    width: Math.max(canvas.parentElement.clientWidth - 2, LEAST_ROOM.width),
    height: Math.max(LISTS_FIT.matches ? height : innerHeight, LEAST_ROOM.height),
  };
}

function draw() {
  const [frame, picture] = [frameNearest(state.hours), byId("picture")];
  if (state.view === "overview") {
    const charts = [...document.querySelectorAll("canvas[data-map]")].map((canvas) => {
      const room = { ...roomFor(canvas), height: Infinity };
      return drawChart(canvas, mapsByName.get(canvas.dataset.map), frame, room, USUAL);
    });
    return Promise.all(charts);
  }
  if (state.view === "places") {
    layouts.delete(picture);
    const index = report.places.findIndex(({ name }) => name === state.place);
    return drawMeteogram(picture, index, frame, roomFor(picture));
  }
  if (state.view === "sections") {
    layouts.delete(picture);
    return drawSection(picture, sectionIndex(), sectionPicture(), frame, roomFor(picture));
  }
  if (state.view !== "cycle") return drawChart(picture, mapsByName.get(state.map), frame, roomFor(picture), { ...state });
}

async function show() {
  showControls();
  isOutdated = true;
  if (isDrawing) return;
  const [main, fault] = [document.querySelector("main"), byId("fault")];
  main.setAttribute("aria-busy", (isDrawing = true));
  while (isOutdated) {
    isOutdated = false;
    try {
      await draw();
      fault.hidden = true;
    } catch (error) {
      fault.firstElementChild.textContent = error.message;
      fault.hidden = false;
    }
    main.classList.toggle("faulty", !fault.hidden); // an old picture must not pass for the one asked for
    showTip();
    await new Promise((resolve) => setTimeout(resolve));
  }
  main.setAttribute("aria-busy", (isDrawing = false));
}

function savePicture() {
  const subject = { places: state.place, sections: `${state.section} ${state.field}` }[state.view] ?? state.map;
  const download = `${report.start.slice(0, 13)} ${subject} +${state.hours}h.png`;
  element("a", { download, href: byId("picture").toDataURL() }).click();
}

function showAge() {
  const hours = Math.floor((Date.now() - Date.parse(report.start)) / 3.6e6);
  byId("age").textContent = hours < 0 ? "" : hours < 72 ? `${hours} h old` : `${Math.floor(hours / 24)} days old`;
}

function showAddress() {
  clearTimeout(addressTimer);
  readAddress();
  show();
}

connectControls();
followPointer(document.querySelector("main"));
addEventListener("hashchange", showAddress);
addEventListener("resize", show);
setInterval(showAge, 60e3);
showAge();
showAddress();
