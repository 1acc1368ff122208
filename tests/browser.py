"""Chromium, and a report as its reader meets it."""

import shutil
from contextlib import contextmanager
from functools import cache
from urllib.parse import urlencode

import pytest
from playwright.sync_api import sync_playwright

DESKTOP, PHONE = {"width": 1200, "height": 700}, {"width": 360, "height": 740}
_PROGRAMS = "chromium-headless-shell", "chromium", "google-chrome"  # the first takes half the time

# Notes what reaches each canvas since it was last sized: texts, frames of panels, and the paths of barbs.
_WATCH = """
const drawing = CanvasRenderingContext2D.prototype;
function before(owner, name, note) {
  const original = owner[name];
  owner[name] = function (...given) { note.call(this, ...given); return original.apply(this, given); };
}
function at(context, x, y) {
  const point = context.getTransform().transformPoint({x, y});
  const density = context.canvas.width / parseFloat(context.canvas.style.width);
  return [point.x / density, point.y / density];
}
before(drawing, "scale", function () { this.canvas.seen = {texts: [], panels: [], strokes: []}; });
before(drawing, "fillText", function (text, x, y) { this.canvas.seen.texts.push([text, ...at(this, x, y)]); });
before(drawing, "rect", function (x, y, ...size) { this.canvas.seen.panels.push([...at(this, x, y), ...size]); });
before(drawing, "fill", function (path) { if (path?.strokes) this.canvas.seen.strokes = path.strokes; });
before(Path2D.prototype, "moveTo", function (...point) { (this.strokes ??= []).push([point]); });
before(Path2D.prototype, "lineTo", function (...point) { this.strokes.at(-1).push(point); });
"""
_COLOURS = """(canvas, points) => {
  const density = canvas.width / parseFloat(canvas.style.width);
  const context = canvas.getContext("2d");
  return points.map(([x, y]) => [...context.getImageData(x * density, y * density, 1, 1).data.slice(0, 3)]);
}"""


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if not program:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])


class Reader:
    def __init__(self, page, address):
        self.page, self.address = page, address
        self.picture = page.locator("#picture")

    def open(self, **view):
        """Where the page is open already, only its address changes."""
        self.page.goto(f"{self.address}#{urlencode(view)}")
        self.page.evaluate("dispatchEvent(new Event('hashchange'))")  # the browser's own may come later
        return self.wait()

    def wait(self):
        self.page.wait_for_selector("main[aria-busy=false]")
        return self

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        return self.wait()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.wait()

    def seen(self, what, canvas=None):
        return (canvas or self.picture).evaluate(f"canvas => canvas.seen.{what}")

    def text(self, canvas=None):
        return " ".join(text for text, _, _ in self.seen("texts", canvas))

    def pixel(self, east, north, panel=0):
        """On the picture, of a point so far across a panel, from 0 to 1."""
        left, top, width, height = self.seen("panels")[panel]
        return [left + east * width, top + (1 - north) * height]

    def colours(self, pixels):
        found = self.picture.evaluate(_COLOURS, [[float(x), float(y)] for x, y in pixels])
        return [f"#{bytes(colour).hex()}" for colour in found]

    def tip(self, pixel):
        self.picture.hover(position=dict(zip("xy", pixel, strict=True)))
        return self.page.inner_text("#tip").splitlines()


@contextmanager
def reading(browser, address, size=DESKTOP):
    """Fails on an error in a script, and on a request that leaves the page's folder."""
    page, faults, folder = _tab_of(browser), [], address.rpartition("/")[0]
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith(f"{folder}/") or faults.append(request.url),
    }
    page.set_viewport_size(size)
    for event, listener in listeners.items():
        page.on(event, listener)
    try:
        yield Reader(page, address)
    finally:
        page.goto("about:blank")
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
    assert not faults


@cache
def _tab_of(browser):
    """Readers take turns at it, since a new window costs more than most tests."""
    page = browser.new_page()
    page.set_default_timeout(60_000)
    page.add_init_script(f"{{{_WATCH}}}")
    return page
