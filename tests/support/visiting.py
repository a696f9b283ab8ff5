"""Drives the console as a person would, and waits only for what the page shows."""

import re

from playwright.sync_api import expect

_COUNT_PIXELS = """(canvas, name) => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => {
  const probe = new OffscreenCanvas(1, 1).getContext("2d");
  probe.fillStyle = getComputedStyle(canvas).getPropertyValue(`--${name}`);
  probe.fillRect(0, 0, 1, 1);
  const pixels = (pen) => new Uint32Array(pen.getImageData(0, 0, pen.canvas.width, pen.canvas.height).data.buffer);
  const [wanted] = pixels(probe);
  done(pixels(canvas.getContext("2d")).filter((pixel) => pixel === wanted).length);
})))"""
_NOTE_WORDS = """(canvas) => new Promise((done) => {
  const words = [];
  canvas.getContext("2d").fillText = (text) => words.push(text);
  canvas.redraw();
  requestAnimationFrame(() => requestAnimationFrame(() => done(words)));
})"""


class Visitor:
    def __init__(self, page, site):
        self.page, self.site, self.faults = page, site, []
        page.on("pageerror", lambda error: self.faults.append(error.stack or error.message))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(f"{self.site}/") or self.faults.append(sent.url))
        page.on("console", self._note)

    def _note(self, message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def open(self, path="", *, wait=True):
        self.page.goto("about:blank")  # so that a change of the # alone also loads the page anew
        self.page.goto(f"{self.site}/{path}")
        return self.settle() if wait else self.page

    def settle(self):
        expect(self.page.locator("h1")).to_be_visible()
        expect(self.page.locator("[aria-busy=true], .loading")).to_have_count(0)
        return self.page

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def pixels(self, title, colour):
        """How many pixels of the panel's first plot have this colour of the style sheet."""
        return self.panel(title).locator("canvas").first.evaluate(_COUNT_PIXELS, colour)

    def words(self, title):
        """The texts that the panel's first plot writes."""
        return self.panel(title).locator("canvas").first.evaluate(_NOTE_WORDS)

    def expect_url(self, part):
        expect(self.page).to_have_url(re.compile(re.escape(part)))

    def snippet(self, name):
        panel = self.panel("Or run it elsewhere")
        panel.get_by_role("button", name=name, exact=True).click()
        return panel.locator("pre").text_content()
