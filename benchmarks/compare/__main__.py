"""Quality against time, side by side. Every plan is scored by the evaluator.

python -m benchmarks.compare DATA
"""

import argparse
import itertools
import statistics
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sdastar
from benchmarks.compare.annealing import annealed
from benchmarks.compare.cpsat import planned
from benchmarks.compare.flat import flat
from benchmarks.data import cases

Planner = Callable[[sdastar.Problem, float], list[int]]


def own(problem: sdastar.Problem, seconds: float) -> list[int]:
    problem.options.time_limit = seconds
    ids = [order.id for order in problem.orders]
    return [ids.index(name) for name in sdastar.solve(problem).sequence]


PLANNERS: dict[str, Planner] = {
    "sdastar": own,
    "Annealing on the risk": lambda problem, seconds: annealed(flat(problem), seconds),
    "CP-SAT on means": lambda problem, seconds: planned(flat(problem), seconds, 1),
    "CP-SAT on 10 scenarios": lambda problem, seconds: planned(flat(problem), seconds, 10),
    "Earliest deadline": lambda problem, _: np.argsort(
        flat(problem).deadlines, kind="stable"
    ).tolist(),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=["nova-30", "plant-30", "nova-60", "plant-60"])
    parser.add_argument("--problems", type=int, default=2, help="the first so many of each set")
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.1, 1, 5])
    parser.add_argument("--plot", type=Path, default=Path("docs/images/compare.png"))
    options = parser.parse_args()

    # Per planner, set and time: each problem's cost over the least that any run found for it.
    ratios: dict[tuple[str, str, float], list[float]] = defaultdict(list)
    for name in options.sets:
        for problem, _ in itertools.islice(cases(options.data, name, 1), options.problems):
            own(problem, 0.01), annealed(flat(problem), 0.01)  # compiled before the clock runs
            costs = {}
            for (planner, plan), seconds in itertools.product(PLANNERS.items(), options.seconds):
                sequence = [problem.orders[n].id for n in plan(problem, seconds)]
                costs[planner, name, seconds] = max(
                    sdastar.evaluate(problem, sequence).expected_cost, 1
                )
            for key, cost in costs.items():
                ratios[key].append(cost / min(costs.values()))
    print_table(ratios, options.sets, options.seconds)
    plot(ratios, options.sets, options.seconds).savefig(options.plot, dpi=110)


def print_table(ratios: dict, sets: list[str], times: list[float]) -> None:
    print(f"| At {times[-1]:g} s | {' | '.join(sets)} | Runs cheaper than sdastar's |")
    print("|---" + "|--:" * (len(sets) + 1) + "|")
    for planner in PLANNERS:
        means = [
            f"{statistics.geometric_mean(ratios[planner, name, times[-1]]):.3f}" for name in sets
        ]
        wins = [
            theirs < ours - 1e-6
            for key in itertools.product(sets, times)
            for theirs, ours in zip(ratios[planner, *key], ratios["sdastar", *key], strict=True)
        ]
        print(f"| {planner} | {' | '.join(means)} | {sum(wins)} of {len(wins)} |")


def plot(ratios: dict, sets: list[str], times: list[float]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for planner, marker in zip(PLANNERS, "os^vx", strict=True):
        pooled = [[ratio for name in sets for ratio in ratios[planner, name, at]] for at in times]
        axes.loglog(
            times,
            [statistics.geometric_mean(each) for each in pooled],
            marker=marker,
            label=planner,
        )
    axes.set_xticks(times, [f"{at:g}" for at in times])
    axes.set_yticks([1, 1.5, 2, 3, 5, 10], ["1", "1.5", "2", "3", "5", "10"])
    axes.minorticks_off()
    axes.set(xlabel="Seconds, on two cores", ylabel="Expected cost over the best found")
    figure.legend(loc="outside right upper")
    return figure


if __name__ == "__main__":
    main()
