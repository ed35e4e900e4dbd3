"""Measures the page on a large plan: `python -m benchmarks.page [FILE]`.

FILE is a set of problems, of which the first is taken. Without it, 1,000 orders are generated.
"""

import itertools
import json
import statistics
import sys
import time
from pathlib import Path

from benchmarks.service import serving
from tests.page.browser import Visit, chromium, middle
from tests.page.plants import large_plant

REPEATS = 5
TIME_LIMIT = 5
FRAME = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
SCORED = "() => document.querySelector('.figure')"


class Stopwatch:
    """The page's own processor time says more than the clock does on a busy machine."""

    def __init__(self, visit):
        self._page = visit.page
        self._devtools = visit.context.new_cdp_session(visit.page)
        self._devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def _now(self):
        metrics = self._devtools.send("Performance.getMetrics")["metrics"]
        busy = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
        return busy, time.perf_counter()

    def measure(self, name, action, prepare=lambda: None, repeats=REPEATS):
        samples = []
        for _ in range(repeats):
            prepare()
            before = self._now()
            action()
            self._page.evaluate(FRAME)
            samples.append([1000 * (b - a) for a, b in zip(before, self._now(), strict=True)])
        busy, clock = zip(*samples, strict=True)
        median = statistics.median
        print(
            f"| {name} | {median(busy):.0f} | {max(busy):.0f} | {median(clock):.0f} |", flush=True
        )


def reading(page, job, measure):
    def leave():
        page.evaluate("location.hash = '#/'")
        page.wait_for_function("() => document.querySelector('.start')")

    def enter():
        page.evaluate(f"location.hash = '#/jobs/{job['id']}'")
        page.wait_for_function("() => document.querySelector('.scroller td .link')")

    def scroll(part):
        return lambda: page.evaluate(f"document.querySelector('{part}').scrollTop += 150")

    def click(selector):
        return lambda: page.evaluate(f"document.querySelector('{selector}').click()")

    measure("Open the plan", enter, leave)
    measure("Scroll the table by 150 pixels", scroll(".scroller"))
    measure("Scroll the lanes likewise", scroll(".lanes"))
    measure("Sort", click("th.chance button"))
    if job["result"]["method"] == "simulation":
        measure("Show an order's path", click(".scroller td .link"), scroll(".scroller"))
        click("[data-key=close]")()


def moving(page, job, measure):
    """Swaps the first two operations of a machine, and back."""
    sequences = job["result"]["plan"]["sequences"]
    name = next(names[0] for names in sequences.values() if len(names) > 1)
    page.evaluate("scrollTo(0, 0); document.querySelector('.lanes').scrollTop = 0")
    bar = page.locator(f".lanes [data-order={json.dumps(name)}]")
    keys = itertools.cycle(["Shift+ArrowRight", "Shift+ArrowLeft"])
    shares = itertools.cycle([0.3, 0.5, 0.7])

    def move():
        page.keyboard.press(next(keys))

    def wait_for_score():
        page.wait_for_function(SCORED, polling=250)

    def drag():
        page.mouse.move(600, box["y"] + box["height"] * next(shares))

    bar.focus()
    measure("Move an operation, until it is in its place", move)
    wait_for_score()
    measure("From there until its cost is shown", wait_for_score, move, repeats=3)
    box = page.locator(".lanes").bounding_box()
    page.mouse.move(*middle(bar))
    page.mouse.down()
    measure("Drag it across the lanes, one frame", drag)
    page.keyboard.press("Escape")
    page.mouse.up()


def main(file=None):
    problem = large_plant(TIME_LIMIT, 1000, 12)
    if file:
        first = json.loads(Path(file).read_text().splitlines()[0])
        problem = first["problem"] | {"options": {"time_limit": TIME_LIMIT}}
    with serving(1) as service, chromium() as browser:
        job = service.submit(problem, wait=60)
        result = job["result"]
        size = f"{len(result['operations']):,} operations on {len(result['machines'])} machines"
        print(f"| {size} | Page busy, median (ms) | Worst | Clock, median |")
        print("|---|---|---|---|")
        visit = Visit(browser, service, viewport={"width": 1440, "height": 900})
        measure = Stopwatch(visit).measure
        reading(visit.open(), job, measure)
        moving(visit.page, job, measure)
        assert not visit.complaints, visit.complaints


if __name__ == "__main__":
    main(*sys.argv[1:])
