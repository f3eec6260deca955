"""Act as a user of the dashboard in a real browser."""

import os
import re
import shutil
import time
from contextlib import contextmanager
from pathlib import Path

from tests.browser.reruns import Reruns
from tests.serving import PASSWORD, wait_for
from tests.support import program

_OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]
# A test's page lives for seconds, too briefly to repay optimising its scripts or collecting garbage often.
_LIGHT_FLAGS = ["--js-flags=--no-maglev --no-turbofan --min-semi-space-size=64"]
_TIMEOUT_SECONDS = int(os.environ.get("SOMNOSCOPE_PATIENCE", "120"))
_POLL_MS = 30
# Streamlit probes addresses that do not exist, and tests stop servers and sign users out.
_CONNECTION_ERROR = re.compile(
    "Failed to load resource|WebSocket connection to|Cannot send .*disconnected"
    "|Connection failed with status 401|Streamlit server is not responding"
    "|Client Error(: WebSocket|: DoInitPings|: response received| in reaching server)",
    re.IGNORECASE,
)
_STOP_CLOCK = """() => {
    const running = performance.now;
    const now = performance.now();
    performance.now = () => now;
    window.restartClock = () => { performance.now = running; };
}"""
_TRUNCATED_TEXTS = """() => [...document.querySelectorAll('p, span, div, input, h3')]
    .filter((each) => each.checkVisibility() && each.clientWidth > 1
        && each.scrollWidth > each.clientWidth + 1
        && (each.matches("input") || getComputedStyle(each).textOverflow === 'ellipsis'))
    .map((each) => each.value || each.textContent)"""


@contextmanager
def chromium(*, light=False):
    """Yield a browser. The `light` one is the same without its windows, which take seconds for each user."""
    from playwright.sync_api import sync_playwright

    path = (light and shutil.which("chromium-headless-shell")) or program("chromium")
    flags = _OFFLINE_FLAGS + _LIGHT_FLAGS if light else _OFFLINE_FLAGS
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=flags) as browser,
    ):
        yield browser


class User:
    """Act on the page by its labels. Each action returns once the page has settled."""

    def __init__(self, browser, url, **options):
        self.url = url
        self.requests = []
        self.dialogs = []
        self.script_errors = []
        context = browser.new_context(**({"viewport": {"width": 1366, "height": 768}} | options))
        self.page = context.new_page()
        self.page.set_default_timeout(1000 * _TIMEOUT_SECONDS)
        self.page.add_init_script(path=Path(__file__).with_name("activity.js"))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("dialog", self._on_dialog)
        self.page.on("pageerror", lambda error: self.script_errors.append(f"{error}\n{error.stack}"))
        self.page.on("console", self._on_console)
        self._reruns = Reruns(self.page)

    def _on_dialog(self, dialog):
        self.dialogs.append(dialog.message)
        dialog.dismiss()

    def _on_console(self, message):
        """Record logged errors, as Streamlit catches what a component or a chart throws and only logs it."""
        if message.type != "error":
            return
        source = message.location["url"]
        if not _CONNECTION_ERROR.match(message.text) or "/scripts/" in source:
            self.script_errors.append(f"{message.text} ({source})")

    def check_scripts(self):
        """Fail if any script in the page has thrown, rejected a promise, logged an error or not loaded."""
        assert not self.script_errors, "A script failed:\n" + "\n".join(self.script_errors)

    def _current_activity(self):
        """Return what the server or the browser is still doing, or None."""
        requested = self._reruns.requested
        if self._reruns.is_pending:
            return "the server has not answered"
        activity = self.page.evaluate("window.currentActivity()")
        if self._reruns.is_pending or self._reruns.requested != requested:
            return "the browser has sent more"
        return activity

    def settle(self):
        """Wait until every key and click has been sent and answered, and the answer has been drawn."""
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while activity := self._current_activity():
            self.check_scripts()
            assert time.monotonic() < deadline, f"The page did not settle: {activity}."
            self.page.wait_for_timeout(_POLL_MS)
        self.check_scripts()
        text = self.text
        assert "Something unexpected" not in text and "Traceback" not in text, text

    @property
    def text(self):
        return self.page.locator("body").inner_text()

    def open(self, address, name=None):
        """Load an address, which may be relative to the server, and sign in if a name is given."""
        self.page.goto(address if address.startswith("http") else f"{self.url}/{address}")
        if name:
            self.page.get_by_label("Name").fill(name)
            self.page.get_by_label("Password").fill(PASSWORD)
            self.button("Sign in").click()
            self.page.get_by_test_id("stApp").wait_for()
        self.settle()

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()
        self.settle()

    def button(self, label):
        """Return the first button or tab whose whole label matches this regular expression."""
        name = re.compile(rf"^(\S+ icon |[a-z_]+ )?{label}( expand_more)?$")
        return self.page.get_by_role("button", name=name).or_(self.page.get_by_role("radio", name=name)).first

    def press(self, label):
        self.button(label).click()
        self.settle()

    def click(self, text):
        self.sees(text).click()
        self.settle()

    def press_keys(self, *keys):
        """Press keys in one burst. The page's clock stands still, as a busy machine would stretch it."""
        self.page.evaluate(_STOP_CLOCK)
        for key in keys:
            self.page.keyboard.press(key)
        self.page.evaluate("window.restartClock()")
        self.settle()

    def wait_until_edits_fail(self):
        """Wait until a route or going offline takes effect, as the browser can still let a request by."""
        probe = "fetch('edits', {method: 'POST', body: '[]'}).then(({ok}) => !ok, () => true)"
        wait_for(lambda: self.page.evaluate(probe))

    def drag(self, locator, start, end):
        """Drag between two (x, y) points, measured from an element's top left corner."""
        area = locator.bounding_box()
        self.page.mouse.move(area["x"] + start[0], area["y"] + start[1])
        self.page.mouse.down()
        self.page.mouse.move(area["x"] + end[0], area["y"] + end[1], steps=4)
        self.page.mouse.up()
        self.settle()

    def combobox(self, label):
        return self.page.get_by_role("combobox", name=re.compile(rf"(^|\. ){label}$"))

    def pick(self, label, option):
        self.combobox(label).click()
        self.combobox(label).fill(option)
        self.page.get_by_role("option").filter(has_text=option).first.click()
        self.settle()

    def fill(self, label, text):
        self.page.get_by_role("textbox", name=label).fill(str(text))

    def type_in_table(self, row, column, text, *, table=0):
        """Edit a cell. A table is drawn on a canvas, so the cell is reached with the keys."""
        grid = self.page.get_by_test_id("stDataFrame").nth(table)
        grid.click(position={"x": 4, "y": 50})
        grid.locator("canvas").first.focus()
        for key in ["Control+Home", *["ArrowDown"] * row, *["ArrowRight"] * column, "Enter"]:
            self.page.keyboard.press(key, delay=120)
        editor = self.page.locator("#portal").locator("textarea, input").first
        editor.fill(text)
        editor.press("Enter", delay=120)
        self.settle()

    def screenshot(self, name, *, whole=False):
        """Save a picture for a person to look at, if SOMNOSCOPE_SHOTS names a folder."""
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
        """Wait until this text is visible, and return its element."""
        element = self.page.get_by_text(text).locator("visible=true").first
        element.wait_for()
        return element

    def work(self, label):
        """Press a button that starts a job, and wait until the queue is empty."""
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
        area = locator.bounding_box()
        size = self.page.viewport_size
        return area["y"] + area["height"] <= size["height"] and area["x"] + area["width"] <= size["width"]

    def truncated_texts(self):
        """Return the texts on the page that do not fit their place."""
        return self.page.evaluate(_TRUNCATED_TEXTS)

    def click_mark(self, description):
        """Click the first mark of a chart whose description holds this text."""
        self.page.locator(f'path[aria-label*="{description}"]').first.click(
            force=True, position={"x": 8, "y": 8}
        )
        self.settle()

    def download(self, label):
        with self.page.expect_download() as download:
            self.button(re.escape(label)).click()
        return download.value.path().read_bytes()
