"""Compares ways to plan by the penalty that a plant really pays over months.

    python -m benchmarks.daily presses --days 200

docs/benchmarks.md describes the plants. Every planner meets the same orders and the same draws.
"""

import argparse
import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.daily import dispatching
from benchmarks.daily.planners import Outcome, Solver, simulate
from benchmarks.daily.plants import HELD_OUT, PLANTS, draw_orders

# Days in a row are alike, so the intervals rest on the means of so many.
BLOCK = 25

Runs = list[Outcome]


class Experiment:
    def __init__(self, name: str, options: argparse.Namespace) -> None:
        self._name, self._plant, self._options = name, PLANTS[name], options
        self._orders = [draw_orders(self._plant, n, options.days) for n in range(options.seeds)]

    def solver(self, **settings: Any) -> Runs:
        work, seeds = self._options.work_limit, range(self._options.seeds)
        return [self._kept(seed, Solver(work, **settings)) for seed in seeds]

    def best_padding(self) -> tuple[str, Runs]:
        runs = {margin: self.solver(margin=margin) for margin in self._options.margins}
        best = min(runs, key=lambda margin: blocks(runs[margin]).mean())
        return f"Times padded by {100 * best:g} %", runs[best]

    def best_rule(self) -> Runs:
        """It is tuned on the very orders and draws on which it is judged."""

        @functools.cache
        def runs(rule: dispatching.Rule) -> Runs:
            return [self._kept(seed, rule) for seed in range(self._options.seeds)]

        return runs(dispatching.tuned(lambda rule: blocks(runs(rule)).mean()))

    def _kept(self, seed: int, planner: Solver | dispatching.Rule) -> Outcome:
        days, folder = self._options.days, self._options.keep
        file = folder and folder / f"{self._name} {seed} {days} {planner}.json"
        if file and file.exists():
            return Outcome(*json.loads(file.read_text()))
        outcome = simulate(self._plant, planner, self._orders[seed], days)
        if file:
            folder.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(outcome))
        return outcome


PLANNERS: dict[str, Callable[[Experiment], tuple[str, Runs]]] = {
    "auto": lambda it: ("With `auto`", it.solver(prices_time=True)),
    "previous": lambda it: ("And `previous`", it.solver(prices_time=True, keeps_previous=True)),
    "unpriced": lambda it: ("Without `time_cost`", it.solver()),
    "means": lambda it: ("Mean times", it.solver(margin=0.0)),
    "padded": Experiment.best_padding,
    "rule": lambda it: ("The dispatching rule", it.best_rule()),
}


def blocks(runs: Runs) -> np.ndarray:
    return np.reshape([run.penalties for run in runs], (-1, BLOCK)).mean(axis=1)


def interval(values: np.ndarray, form: str) -> str:
    """The mean and the half-width of its 95 % confidence interval, by Student's t."""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():{form}} ± {half:{form.lstrip('+')}}"


def print_table(name: str, options: argparse.Namespace) -> None:
    print(f"\n| `{name}` | Penalty a day | More than the first | Late, % | Moved a day | Of |")
    print("|---|--:|--:|--:|--:|--:|")
    experiment, first = Experiment(name, options), None
    for planner in options.planners:
        label, runs = PLANNERS[planner](experiment)
        paid = blocks(runs)
        more = "" if first is None else interval(paid - first, "+.1f")
        first = paid if first is None else first
        counts = np.mean([(run.late, run.moved, run.carried) for run in runs], axis=0)
        cells = [label, interval(paid, ".1f"), more, *(f"{each:.1f}" for each in counts)]
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.daily", description=__doc__)
    parser.add_argument("plants", nargs="*", default=[*HELD_OUT], help=", ".join(PLANTS))
    parser.add_argument("--planners", nargs="+", choices=PLANNERS, default=[*PLANNERS])
    parser.add_argument("--margins", nargs="+", type=float, default=[0.1, 0.2, 0.35])
    parser.add_argument("--seeds", type=int, default=4, help="each has its own orders and draws")
    parser.add_argument("--days", type=int, default=100, help=f"a multiple of {BLOCK}")
    parser.add_argument("--work-limit", type=float, default=0.05, help="of each plan")
    parser.add_argument("--keep", type=Path, help="a folder of runs, which are not made again")
    options = parser.parse_args()
    if unknown := set(options.plants) - set(PLANTS):
        parser.error(f"there is no plant {min(unknown)}")
    if options.days % BLOCK or options.seeds < 1 or options.seeds * options.days < 2 * BLOCK:
        parser.error(f"an interval needs whole blocks of {BLOCK} days, and at least two")
    for name in options.plants:
        print_table(name, options)


if __name__ == "__main__":
    main()
