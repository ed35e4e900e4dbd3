"""Measures the page on a large plan: `python -m benchmarks.page [ORDERS]`."""

import statistics
import sys
import time

from benchmarks.service import serving
from tests.page.browser import Visit, chromium
from tests.service.problems import hard_problem

REPEATS = 15
SCROLL = """async () => {
    document.querySelector(".scroller").scrollTop += 150;
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
}"""
SCORED = "() => document.querySelector('.losses')"


def dated(orders):
    shifts = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]
    plant = {"start": "2027-01-11T06:00", "timezone": "Europe/Berlin"}
    return hard_problem(5, orders) | plant | {"machines": [{"calendar": {"shifts": shifts}}]}


def main(orders):
    with serving(1) as service, chromium() as browser:
        job = service.submit(dated(orders), wait=60)
        visit = Visit(browser, service, viewport={"width": 1440, "height": 900})
        page = visit.page
        devtools = visit.context.new_cdp_session(page)
        # The page's own processor time says more than the clock does on a busy machine.
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def now():
            metrics = devtools.send("Performance.getMetrics")["metrics"]
            busy = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
            return time.perf_counter(), busy

        def measure(name, action):
            samples = []
            for _ in range(REPEATS):
                before = now()
                action()
                samples.append([end - start for start, end in zip(before, now(), strict=True)])
            clock, busy = (1000 * statistics.median(part) for part in zip(*samples, strict=True))
            print(f"| {name} | {busy:.0f} | {clock:.0f} |")

        def reopen():
            page.evaluate("location.hash = '#/'")
            page.wait_for_function("() => document.querySelector('.start')")
            page.evaluate(f"location.hash = '#/jobs/{job['id']}'")
            page.wait_for_function("() => document.querySelector('.handle')")

        def move():
            page.keyboard.press("ArrowDown")
            page.wait_for_function(SCORED)

        print(f"| {orders:,} orders, median of {REPEATS} | Page busy (ms) | Clock (ms) |")
        print("|---|---|---|")
        visit.open()
        measure("Open the plan", reopen)
        page.locator(".handle").first.focus()
        measure("Move an order, until its cost is shown", move)
        measure("Scroll by 150 pixels", lambda: page.evaluate(SCROLL))
        page.get_by_role("button", name="Chance late").focus()
        measure("Sort", lambda: page.keyboard.press("Enter"))
        assert not visit.complaints, visit.complaints


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
