"""Quality against time, side by side. Every plan is scored by the evaluator.

python -m benchmarks.compare DATA
"""

import argparse
import itertools
import statistics
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import sdastar
from benchmarks.compare.annealing import annealed
from benchmarks.compare.cpsat import planned
from benchmarks.compare.dispatching import best_rule
from benchmarks.compare.flat import Sequences, by_deadline, flat
from benchmarks.compare.jobshop import scheduled
from benchmarks.compare.routed import scheduled_shop
from benchmarks.compare.shop import MeanShop
from benchmarks.data import cases
from sdastar.core.instance import Instance

Planner = Callable[[sdastar.Problem, float], Sequences]
# By planner, set and time: each problem's cost over the least that any run found for it.
Ratios = dict[tuple[str, str, float], list[float]]

SETS = [f"{family}-{size}" for size in (30, 60, 200, 1000) for family in ("nova", "plant")]
SETS += ["lines-30x3", "lines-60x4", "lines-200x6"]
SETS += ["shop-10x12", "shop-40x12", "shop-160x24"]
PADDING = 0.1


def own(problem: sdastar.Problem, seconds: float) -> Sequences:
    problem.options.time_limit = seconds
    numbers = Instance(problem).assigned.operation_numbers
    sequences = sdastar.solve(problem).plan.sequences
    return [[numbers[name] for name in sequences[machine.id]] for machine in problem.machines]


def planners(peers: dict[str, Planner]) -> dict[str, Planner]:
    return {
        "sdastar": own,
        "Annealing on the risk": lambda problem, seconds: annealed(flat(problem), seconds),
        **peers,
        "Earliest deadline": lambda problem, _: by_deadline(flat(problem), give_up=False)[0],
    }


PLANNERS = {
    "One machine": planners(
        {
            "CP-SAT on means": lambda problem, seconds: planned(flat(problem), seconds, 1),
            "CP-SAT on 10 scenarios": lambda problem, seconds: planned(flat(problem), seconds, 10),
        }
    ),
    "Several machines": planners(
        {
            "PyJobShop on means": lambda problem, seconds: scheduled(flat(problem), seconds),
            f"PyJobShop, padded by {PADDING:.0%}": lambda problem, seconds: scheduled(
                flat(problem, PADDING), seconds
            ),
        }
    ),
    "Routings": {
        "sdastar": own,
        "PyJobShop on means": lambda problem, seconds: scheduled_shop(MeanShop(problem), seconds),
        **{
            f"PyJobShop, padded by {padding:.0%}": lambda problem, seconds, padding=padding: (
                scheduled_shop(MeanShop(problem, padding), seconds)
            )
            for padding in (PADDING, 2.5 * PADDING)
        },
        "Dispatching rule": best_rule,
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--problems", type=int, default=2, help="the first so many of each set")
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.1, 1, 10])
    parser.add_argument("--plot", type=Path, default=Path("docs/images/compare.png"))
    options = parser.parse_args()

    sdastar.warm_up()
    groups: dict[str, Ratios] = defaultdict(lambda: defaultdict(list))
    for name in options.sets:
        for case in itertools.islice(cases(options.data, name, 1), options.problems):
            group = "One machine" if len(case.problem.machines) == 1 else "Several machines"
            group = "Routings" if Instance(case.problem).assigned.is_shop else group
            costs = costs_of(case.problem, PLANNERS[group], options.seconds)
            for (planner, seconds), cost in costs.items():
                groups[group][planner, name, seconds].append(cost / min(costs.values()))
    figure = Figure(figsize=(7, 3.5 * len(groups)), layout="constrained")
    for place, (group, ratios) in enumerate(groups.items(), 1):
        print_table(ratios)
        plot(ratios, figure.add_subplot(len(groups), 1, place, title=group))
    figure.savefig(options.plot, dpi=110)


def costs_of(
    problem: sdastar.Problem, rivals: dict[str, Planner], times: list[float]
) -> dict[tuple[str, float], float]:
    """A cost under 1 counts as 1."""
    instance, costs = Instance(problem), {}
    if not instance.assigned.is_shop:
        annealed(flat(problem), 0.01)  # It is compiled before the clock runs.
    for (name, planner), seconds in itertools.product(rivals.items(), times):
        pairs = zip(problem.machines, planner(problem, seconds), strict=True)
        sequences = {m.id: [instance.operations[n].id for n in own] for m, own in pairs}
        result = sdastar.evaluate(problem, {"sequences": sequences})
        costs[name, seconds] = max(result.expected_cost, 1)
    return costs


def labels(ratios: Ratios) -> tuple[list[str], list[str], list[float]]:
    """The planners, the sets and the times."""
    names, sets, times = (list(dict.fromkeys(column)) for column in zip(*ratios, strict=True))
    return names, sets, times


def print_table(ratios: Ratios) -> None:
    names, sets, times = labels(ratios)
    print(f"\n| At {times[-1]:g} s | {' | '.join(names)} |")
    print("|---" + "|--:" * len(names) + "|")
    for each in sets:
        means = (statistics.geometric_mean(ratios[name, each, times[-1]]) for name in names)
        print(f"| `{each}` | {' | '.join(f'{mean:.2f}' for mean in means)} |")
    for at in times:
        ours, *peers = ([r for each in sets for r in ratios[name, each, at]] for name in names)
        wins = (sum(a < b - 1e-6 for a, b in zip(peer, ours, strict=True)) for peer in peers)
        counts = " | ".join(f"{count} of {len(ours)}" for count in wins)
        print(f"| Cheaper than sdastar at {at:g} s | | {counts} |")


def plot(ratios: Ratios, axes: Axes) -> None:
    names, sets, times = labels(ratios)
    for name, marker in zip(names, "os^vx", strict=True):
        pooled = ([ratio for each in sets for ratio in ratios[name, each, at]] for at in times)
        axes.loglog(times, list(map(statistics.geometric_mean, pooled)), marker=marker, label=name)
    axes.set_xticks(times, [f"{at:g}" for at in times])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set(xlabel="Seconds, on two cores", ylabel="Expected cost over the best found")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


if __name__ == "__main__":
    main()
