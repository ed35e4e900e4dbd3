"""Time, memory and stopping against what is promised, at the largest sizes.

python -m benchmarks.promises DATA
"""

import argparse
import math
import resource
import time
from pathlib import Path

import sdastar
from benchmarks.data import Data, first_of, nova

_THREE_WEEKS = 3 * 7 * 1440


def repeated(week: Data, size: int) -> Data:
    """A book's orders again and again, each round three weeks later."""
    orders = []
    for number in range(size):
        turn, index = divmod(number, len(week["orders"]))
        order = week["orders"][index]
        moments = {
            key: order[key] + turn * _THREE_WEEKS for key in ("deadline", "release") if key in order
        }
        orders.append(order | moments | {"id": f"O{number + 1}"})
    return week | {"orders": orders}


def side_by_side(book: Data, size: int, machines: int) -> Data:
    """Copies of a one-machine book for many machines, each of which can make every product."""
    orders = [book["orders"][n % len(book["orders"])] | {"id": n} for n in range(size)]
    copies = [book["machines"][0] | {"id": f"M{n}", "fixed": []} for n in range(machines)]
    return book | {"orders": orders, "machines": copies}


def many_products(size: int, machines: int) -> Data:
    """An order and a changeover for each product, and one more changeover for each machine."""
    run = {"type": "normal", "mean": 10, "sd": 1}
    general = [{"from": n, "to": (7 * n + 1) % size, "time": 2} for n in range(size)]
    own = [{"from": "*", "to": n, "time": 3, "machine": f"M{n}"} for n in range(machines)]
    due = 15 * size / machines
    return {
        "machines": [{"id": f"M{n}"} for n in range(machines)],
        "products": [{"id": n, "run_time": run, "setup_time": 5} for n in range(size)],
        "changeovers": general + own,
        "orders": [
            {"id": n, "product": n, "quantity": 1, "deadline": due * (1 + n % 10) / 10}
            for n in range(size)
        ],
    }


def peak_memory() -> float:
    """In GB, of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def memory_of_changeovers() -> None:
    """It must come first, as a process has only one peak."""
    for size, machines in ((2_000, 50), (5_000, 100)):
        data = many_products(size, machines) | {"options": {"time_limit": 10}}
        problem, name = sdastar.Problem.model_validate(data), f"{size} products × {machines}"
        lists = {f"M{n}": list(range(n, size, machines)) for n in range(machines)}
        sdastar.evaluate(problem, {"sequences": lists})
        print(f"{name}: {peak_memory():.2f} GB after an evaluation", end=", ")
        sdastar.solve(problem)
        print(f"{peak_memory():.2f} GB after a solve")


def timed(name: str, data: Data, limit: float, stop_after: float = math.inf) -> None:
    problem = sdastar.Problem.model_validate(data | {"options": {"time_limit": limit}})
    began = time.monotonic()
    result = sdastar.solve(problem, should_stop=lambda: time.monotonic() - began > stop_after)
    spent, size = time.monotonic() - began, len(problem.orders)
    assert result.search
    name = f"{name}, {size} × {len(problem.machines)}"
    if stop_after < limit:
        ended = f"search ended {result.search.seconds - stop_after:.2f} s"
        came = f"result came {spent - stop_after:.2f} s"
        print(f"{name}: {ended} and {came} after a stop at {stop_after:g} s")
    else:
        share = spent / (1.1 * limit + 0.5 + 0.002 * size)
        codes = {warning.code for warning in result.warnings if not warning.order}
        print(f"{name}, {limit:g} s: {share:.2f} of the time allowed, gap {result.gap:.0%}", *codes)


def timed_placements(name: str, data: Data) -> None:
    problem = sdastar.Problem.model_validate(data | {"options": {"time_limit": 1}})
    plan, began = sdastar.solve(problem).plan, time.monotonic()
    sdastar.evaluate(problem, plan)
    one, began = time.monotonic() - began, time.monotonic()
    sdastar.placements(problem, plan, problem.orders[len(problem.orders) // 2].id)
    spent = time.monotonic() - began
    print(f"placements, {name}: {spent:.2f} s, or {spent / one:.1f} evaluations")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data
    week = first_of(folder, "week-200")
    sdastar.warm_up()
    memory_of_changeovers()

    for name in ("nova-200", "week-200", "works-150x4", "plant-1000", "lines-1000x12"):
        timed_placements(name, first_of(folder, name))
    timed_placements("week, 1,000", repeated(week, 1_000))
    large = [
        ("nova", nova(5_000, 0), 10),
        ("week", repeated(week, 5_000), 10),
        ("nova", side_by_side(nova(100, 0), 5_000, 50), 30),
        ("week", side_by_side(first_of(folder, "week-60"), 5_000, 50), 30),
        ("week", week, 10),
    ]
    for name, data, limit in large:
        timed(name, data, limit)
        timed(name, data, 0.1)
        # The early stop comes before the first plan is scored, and the late one during the search.
        timed(name, data, 600, stop_after=0.1)
        timed(name, data, 600, stop_after=10)
    print(f"peak memory: {peak_memory():.2f} of 2 GB")


if __name__ == "__main__":
    main()
