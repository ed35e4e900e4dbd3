"""How long an evaluation of a shop takes, beside the same draws in plain NumPy.

python -m benchmarks.shops DATA shop-40x12 shop-1000x60
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import sdastar
from benchmarks.data import first_of
from sdastar.solver import forecast


def seconds(call: Callable[[], object], times: int) -> float:
    found = []
    for _ in range(times):
        began = time.perf_counter()
        call()
        found.append(time.perf_counter() - began)
    return statistics.median(found)


def only_draws(operations: int) -> None:
    """A setup, a run and a delay for each operation, with nothing done with them."""
    random = np.random.default_rng(0)
    for _ in range(operations):
        random.gamma(9, 1, 10_000), random.lognormal(0, 1, 10_000), random.gamma(4, 1, 10_000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+")
    options = parser.parse_args()
    sdastar.warm_up()
    for name in options.sets:
        problem = sdastar.Problem.model_validate(first_of(options.data, name))
        first = forecast(problem)
        plan, size = first.plan, len(first.operations)
        own = seconds(lambda: sdastar.evaluate(problem, plan), 3)  # noqa: B023
        ratio = own / seconds(lambda: only_draws(size), 1)  # noqa: B023
        print(f"{name}: {size:,} operations in {own:.2f} s, {ratio:.2f} times NumPy's draws alone")


if __name__ == "__main__":
    main()
