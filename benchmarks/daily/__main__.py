"""Compares ways to plan daily, by the penalty really paid and the orders moved.

    python -m benchmarks.daily

docs/benchmarks.md describes the plant. Every planner meets the same orders and the same draws.
"""

import argparse
import functools
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import sdastar
from benchmarks.daily import plant
from benchmarks.daily.planners import PLANNERS, Outcome, simulate


def run(options: argparse.Namespace, task: tuple[int, str]) -> Outcome:
    seed, name = task
    orders = plant.draw_orders(seed, options.days, options.load)
    outcome = simulate(PLANNERS[name], orders, options.days, options.work_limit)
    print(f"Seed {seed}, {name}: {outcome}", file=sys.stderr)
    return outcome


def interval(values: np.ndarray, form: str) -> str:
    """The mean and the half-width of its 95 % confidence interval, by Student's t."""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():{form}} ± {half:{form.lstrip('+')}}"


def print_table(outcomes: list[Outcome]) -> None:
    """The outcomes come seed by seed, each in the order of `PLANNERS`."""
    by_planner = np.reshape(outcomes, (-1, len(PLANNERS), len(Outcome._fields)))
    by_planner = by_planner.transpose(1, 2, 0)
    first = by_planner[0][0]
    print("| Planner | Penalty a day | More than the first | Late, % | Moved a day | Of |")
    print("|---|---:|---:|---:|---:|---:|")
    for at, (name, (penalty, late, moved, carried)) in enumerate(
        zip(PLANNERS, by_planner, strict=True)
    ):
        more = interval(penalty - first, "+.0f") if at else ""
        cells = [interval(penalty, ".0f"), more, interval(late, ".1f"), interval(moved, ".1f")]
        print(f"| {name} | {' | '.join(cells)} | {carried.mean():.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.daily", description=__doc__)
    parser.add_argument("--runs", type=int, default=8, help="each with its own orders and draws")
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--load", type=float, default=plant.DEFAULT_LOAD)
    parser.add_argument("--work-limit", type=float, default=0.1, help="of each plan")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    if options.runs < 2 or options.days < 1:
        parser.error("a confidence interval needs two runs or more, of a day or more")

    sdastar.warm_up()
    tasks = itertools.product(range(options.runs), PLANNERS)
    with ProcessPoolExecutor(options.processes) as pool:
        outcomes = list(pool.map(functools.partial(run, options), tasks))
    print_table(outcomes)


if __name__ == "__main__":
    main()
