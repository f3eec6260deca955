"""A user of the dashboard in a real browser."""

import os
import re
import shutil
from contextlib import contextmanager

from tests.serving import PASSWORD
from tests.support import program

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]
_IDLE = """() => document.body.textContent.includes('Something unexpected')
    || document.querySelector('[data-test-script-state=notRunning] [data-testid=stMain] h3')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')"""
_CUT_OFF = """() => [...document.querySelectorAll('p, span, div, input, h3')]
    .filter((each) => each.checkVisibility() && each.clientWidth > 1
        && each.scrollWidth > each.clientWidth + 1
        && (each.matches("input") || getComputedStyle(each).textOverflow === 'ellipsis'))
    .map((each) => each.value || each.textContent)"""


@contextmanager
def chromium(*, light=False):
    """The `light` one is the same browser without its windows, which take seconds for each new user."""
    from playwright.sync_api import sync_playwright

    path = (light and shutil.which("chromium-headless-shell")) or program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_QUIET) as browser,
    ):
        yield browser


class User:
    def __init__(self, browser, url, **options):
        self.url, self.requests, self.dialogs = url, [], []
        self.page = browser.new_context(**({"viewport": {"width": 1366, "height": 768}} | options)).new_page()
        self.page.set_default_timeout(1000 * int(os.environ.get("SOMNOSCOPE_PATIENCE", "120")))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("dialog", lambda dialog: (self.dialogs.append(dialog.message), dialog.dismiss()))

    def settle(self):
        for _ in range(2):
            self.page.wait_for_timeout(200)
            self.page.wait_for_function(_IDLE)
        text = self.text
        assert "Something unexpected" not in text and "Traceback" not in text, text

    @property
    def text(self):
        return self.page.locator("body").inner_text()

    def open(self, address, name=None):
        self.page.goto(address if address.startswith("http") else f"{self.url}/{address}")
        if name:
            self.page.get_by_label("Name").fill(name)
            self.page.get_by_label("Password").fill(PASSWORD)
            self.button("Sign in").click()
        self.settle()

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()
        self.settle()

    def button(self, label):
        name = re.compile(rf"^(\S+ icon |[a-z_]+ )?{label}( expand_more)?$")
        return self.page.get_by_role("button", name=name).or_(self.page.get_by_role("radio", name=name)).first

    def press(self, label):
        self.button(label).click()
        self.settle()

    def click(self, text):
        self.sees(text).click()
        self.settle()

    def box(self, label):
        return self.page.get_by_role("combobox", name=re.compile(rf"(^|\. ){label}$"))

    def pick(self, label, option):
        self.box(label).click()
        self.box(label).fill(option)
        self.page.get_by_role("option").filter(has_text=option).first.click()
        self.settle()

    def fill(self, label, text):
        self.page.get_by_role("textbox", name=label).fill(str(text))

    def type_in_table(self, row, column, text, *, table=0):
        """An editable table is drawn on a canvas, and so is walked with the keys."""
        grid = self.page.get_by_test_id("stDataFrame").nth(table)
        grid.click(position={"x": 4, "y": 50})
        grid.locator("canvas").first.focus()
        for key in ["Control+Home", *["ArrowDown"] * row, *["ArrowRight"] * column, "Enter"]:
            self.page.keyboard.press(key, delay=120)
        editor = self.page.locator("#portal").locator("textarea, input").first
        editor.fill(text)
        editor.press("Enter", delay=120)
        self.settle()

    def shot(self, name, *, whole=False):
        """For a person to look at, if SOMNOSCOPE_SHOTS names a folder."""
        if folder := os.environ.get("SOMNOSCOPE_SHOTS"):
            size = self.page.viewport_size
            if whole:
                self.page.set_viewport_size(size | {"height": 1400})
                self.settle()
            self.page.screenshot(path=f"{folder}/{name}.png")
            self.page.set_viewport_size(size)

    def upload(self, *paths):
        self.page.locator("input[type=file]").first.set_input_files(paths)
        self.settle()
        self.page.get_by_test_id("stFileChipIconSpinner").first.wait_for(state="detached")
        self.settle()

    def sees(self, text):
        found = self.page.get_by_text(text).locator("visible=true").first
        found.wait_for()
        return found

    def work(self, label):
        """Starts a job, and waits until the queue is empty."""
        self.press(label)
        self.button("Cancel").wait_for(state="detached", timeout=900_000)
        self.settle()

    def metric(self, label):
        metric = self.page.get_by_test_id("stMetric").filter(has=self.page.get_by_text(label, exact=True))
        return metric.get_by_test_id("stMetricValue").inner_text()

    @property
    def live_kappa(self):
        return self.page.locator(".live strong").inner_text()

    def is_in_view(self, locator):
        area, size = locator.bounding_box(), self.page.viewport_size
        return area["y"] + area["height"] <= size["height"] and area["x"] + area["width"] <= size["width"]

    def cut_off(self):
        """The texts on the page that do not fit their place."""
        return self.page.evaluate(_CUT_OFF)

    def mark(self, description):
        """Clicks a chart's mark."""
        self.page.locator(f'path[aria-label*="{description}"]').first.click(
            force=True, position={"x": 8, "y": 8}
        )
        self.settle()

    def download(self, label):
        with self.page.expect_download() as download:
            self.button(re.escape(label)).click()
        return download.value.path().read_bytes()
