"""A browser, and the few things that every test does with the page."""

import contextlib
import json
import shutil

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 60_000  # for a crowded machine; a test that passes waits far less
# The headless shell opens no window around each tab, and so is much the quickest.
_CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser")
# Over BiDi Playwright hears of no download, so the file is taken as the page hands it over.
_CATCH_FILE = """() => {
    window.savedFile = new Promise(resolve => addEventListener("saving", resolve, {once: true}))
        .then(async ({detail}) => [...new Uint8Array(await detail.arrayBuffer())]);
    URL.createObjectURL = blob => (dispatchEvent(new CustomEvent("saving", {detail: blob})), "");
    HTMLAnchorElement.prototype.click = () => {};
}"""


@contextlib.contextmanager
def chromium():
    """The Chromium on the PATH, or else the one that `playwright install chromium` fetched."""
    path = next(filter(None, map(shutil.which, _CHROMIUMS)), None)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@contextlib.contextmanager
def firefox():
    """The Firefox on the PATH. It is not Playwright's own build, so it is driven over BiDi."""
    path = shutil.which("firefox") or shutil.which("firefox-esr")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.firefox.launch(channel="moz-firefox", executable_path=path)


def box_of(locator):
    """An element has no box if the page replaces it between being found and being measured."""
    for _ in range(100):
        if box := locator.bounding_box():
            return box
        expect(locator).to_be_visible()
    raise AssertionError(f"{locator} never stands still")


def middle(locator):
    box = box_of(locator)
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


class Visit:
    """One tab on a service. It notes console errors, alerts and requests to other origins."""

    def __init__(self, browser, service, **options):
        self.service = service
        self.complaints = []
        self._bidi = browser.browser_type.name == "firefox"
        self._expected = []
        # Far from every plant in the tests, so that a time in the browser's own zone stands out.
        defaults = {"viewport": {"width": 1440, "height": 1400}, "timezone_id": "Asia/Tokyo"}
        self.context = browser.new_context(**defaults | options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = page = self.context.new_page()
        page.on("console", self._heard)
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on("dialog", self._alerted)
        page.on("request", self._requested)

    def _heard(self, message):
        failed_call = message.text.startswith("Failed to load resource")
        if not (failed_call and any(part in message.text for part in self._expected)):
            self.complaints.append(message.text)

    def _alerted(self, dialog):
        self.complaints.append(f"alert: {dialog.message}")
        dialog.dismiss()

    def _requested(self, request):
        if not request.url.removeprefix("blob:").startswith(f"{self.service.url}/"):
            self.complaints.append(f"request: {request.url}")

    def expect_failed_calls(self, *reasons):
        """Chromium itself logs every refused call, also one that the page handles."""
        self._expected += map(str, reasons)

    def open(self, job_id=None):
        self.page.goto(self.service.url + (f"/#/jobs/{job_id}" if job_id else "/"))
        return self.page

    def open_solved(self, problem):
        """Solve through the API, show the plan, and return the result."""
        job = self.service.submit(problem, wait=60)
        self.open(job["id"])
        self.wait_for_plan()
        return job["result"]

    def open_kept(self, problem, sequences, lots=None):
        """As `open_solved`, for a given plan."""
        body = {"problem": problem, "plan": {"sequences": sequences, "lots": lots}}
        job = self.service.client.post("/v1/plans", json=body).raise_for_status().json()
        self.open(job["id"])
        self.wait_for_plan()
        return job["result"]

    def wait_for_plan(self):
        expect(self.page.get_by_role("region", name="What if")).to_be_visible()

    @property
    def job_id(self):
        self.page.wait_for_url("**/#/jobs/*")
        return self.page.url.rpartition("/")[2]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click(self, name):
        self.button(name).click()

    def click_for_new_job(self, name):
        """Click, wait for the plan of the job that this starts, and return that job."""
        before = self.page.url
        self.click(name)
        self.page.wait_for_url(lambda url: url != before)
        job = self.service.job(self.job_id, wait=60)
        self.wait_for_plan()
        return job

    def choose_files(self, files):
        """`files` maps names to text or bytes."""
        with self.page.expect_file_chooser() as chooser:
            self.click("Choose files")
        as_bytes = {n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
        chooser.value.set_files(
            [{"name": name, "mimeType": "", "buffer": data} for name, data in as_bytes.items()]
        )

    def download(self, name):
        if self._bidi:
            self.page.evaluate(_CATCH_FILE)
            self.click(name)
            return bytes(self.page.evaluate("window.savedFile"))
        with self.page.expect_download() as download:
            self.click(name)
        return download.value.path().read_bytes()

    def row(self, order):
        return self.page.locator(f".board tr[data-order={json.dumps(order)}]")

    def handle(self, order):
        return self.row(order).locator(".handle")

    def open_order(self, order):
        self.row(order).locator(".link").click()
        return self.page.get_by_role("dialog")

    def fill(self, values):
        """Fill the open dialog's fields, by their labels."""
        for label, value in values.items():
            field = self.page.get_by_role("dialog").get_by_label(label)
            if self._bidi and field.get_attribute("type") == "number":
                field.press("Control+a")  # Playwright would type behind the old number
                field.press_sequentially(value)
            else:
                field.fill(value)

    def drag(self, source, x, y):
        """Press on `source` and move to a point. The caller lets go."""
        self.page.mouse.move(*middle(source))
        self.page.mouse.down()
        self.page.mouse.move(x, y, steps=3)

    def swipe(self, points):
        """Put a finger on the first point, move it through the others, and lift it."""
        screen = self.context.new_cdp_session(self.page)
        for number, (x, y) in enumerate(points):
            kind = "touchMove" if number else "touchStart"
            screen.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]}
            )
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def problem(self):
        """The problem as it stands on the screen."""
        return json.loads(self.download("Problem as JSON"))

    def expect_rows(self, orders):
        expect(self.page.locator(".board .name > :first-child")).to_have_text(list(orders))

    def expect_text(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def assert_accessible(self):
        """axe-core finds nothing, of any severity."""
        found = Axe().run(self.page)
        assert found.violations_count == 0, found.generate_report()
