"""Time, memory and stopping against what is promised, and a large plan against simulation.

python -m benchmarks.promises DATA
"""

import argparse
import json
import math
import resource
import time
from pathlib import Path

import sdastar
from benchmarks.data import Data, nova
from tests.library.simulation import simulate


def repeated(week: Data, size: int) -> Data:
    """A week's orders again and again, each round three weeks later."""
    orders, period = [], 3 * 7 * 1440
    for number in range(size):
        turn, index = divmod(number, len(week["orders"]))
        order = week["orders"][index]
        moments = {
            key: order[key] + turn * period for key in ("deadline", "release") if key in order
        }
        orders.append(order | moments | {"id": f"O{number + 1}"})
    return week | {"orders": orders}


def timed(name: str, data: Data, limit: float, stop_after: float = math.inf) -> sdastar.Result:
    problem = sdastar.Problem.model_validate(data | {"options": {"time_limit": limit}})
    began = time.monotonic()
    result = sdastar.solve(problem, should_stop=lambda: time.monotonic() - began > stop_after)
    spent, size = time.monotonic() - began, len(problem.orders)
    assert result.search
    if stop_after < limit:
        ended = f"search ended {result.search.seconds - stop_after:.2f} s"
        print(f"{name}, {size}: {ended} and result came {spent - stop_after:.2f} s after a stop")
    else:
        share = spent / (1.1 * limit + 0.5 + 0.002 * size)
        codes = {warning.code for warning in result.warnings if not warning.order}
        print(
            f"{name}, {size}, {limit:g} s: {share:.2f} of the time allowed, gap {result.gap:.0%}",
            *codes,
        )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    lines = (parser.parse_args().data / "benchmarks" / "week-200.jsonl").read_text().splitlines()
    week = json.loads(lines[0])["problem"]
    sdastar.warm_up()

    for name, data in (("nova", nova(5_000, 0)), ("week", repeated(week, 5_000))):
        timed(name, data, 10)
        timed(name, data, 0.1)
        timed(name, data, 600, stop_after=4)
    for name, data in (("nova", nova(100, 1)), ("week", week)):
        timed(name, data, 0.1)
        timed(name, data, 600, stop_after=3)
    result = timed("week", week, 10)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**21:.2f} of 2 GB")

    costs = simulate(week, result.sequence, 400_000, span=120_000)[1]
    error = costs.std() / math.sqrt(len(costs))
    print(f"week, 200: cost {result.expected_cost:.2f}, simulated {costs.mean():.2f} ± {error:.2f}")


if __name__ == "__main__":
    main()
