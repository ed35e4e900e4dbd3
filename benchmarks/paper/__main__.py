"""Prints Markdown tables. Times are processor time, as ratios to the first row of the same run."""

import argparse
import time
from typing import Any, NamedTuple

from sdastar import Problem, solve, warm_up
from sdastar.core.instance import Instance
from sdastar.engines.paper.factory import Factory
from sdastar.engines.paper.means import on_means
from sdastar.engines.paper.search import Search
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from sdastar.schema.options import Paper
from sdastar.study.nova import generate


class Way(NamedTuple):
    """Without `paper` it is the main search."""

    name: str
    paper: Paper | None
    batch: int | None = None
    means: bool = False


class Effort(NamedTuple):
    expanded: float
    pruned: float
    seconds: float
    cost: float


_BATCHES = Paper(operators="fixed_batches")
WAYS = [
    Way("`make_setup_ship`, `fractional_penalty`", Paper()),
    Way("Operators `make_and_ship`", Paper(operators="make_and_ship")),
    *(Way(f"Operators `fixed_batches` of {size}", _BATCHES, size) for size in (1, 5, 20)),
    Way("Heuristic `none`", Paper(heuristic="none")),
    Way("Heuristic `parallel_machines`", Paper(heuristic="parallel_machines")),
    Way("Heuristic `lagrangian`", Paper(heuristic="lagrangian")),
    Way("No pruning", Paper(pruning=False)),
    Way("On mean times", Paper(), means=True),
    Way("The main search", None),
]


def nova(number: int, size: int, batch: int | None) -> Problem:
    """A problem of the study, with its normals uncut so that times are in closed form."""
    data: dict[str, Any] = generate(0, number, size).problem.model_dump()
    for product in data["products"]:
        product["batch_size"] = batch
        for key in ("run_time", "setup_time"):
            product[key] = {**product[key], "type": "normal"}
            del product[key]["cut"]
    return Problem.model_validate(data)


def measure(way: Way, problem: Problem) -> Effort:
    began = time.process_time()
    if not way.paper:
        result = solve(problem, threads=1)
        assert result.search and result.status == "optimal"
        seconds = time.process_time() - began
        return Effort(result.search.expanded, result.search.pruned, seconds, result.expected_cost)
    factory = Factory(
        AnalyticEvaluator(Instance(on_means(problem) if way.means else problem)).machines[0]
    )
    search = Search.of(factory, way.paper, problem.options.gap / 2)
    for _ in search.steps():
        pass
    seconds = time.process_time() - began
    assert search.goal
    cost = AnalyticEvaluator(Instance(problem)).machines[0].score(search.goal.sequence).cost
    return Effort(search.expanded, search.pruned, seconds, cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20)
    parser.add_argument("--orders", type=int, default=8)
    args = parser.parse_args()
    warm_up()
    print("| Search | Expanded | Pruned | Expected penalty | Time |\n|---|--:|--:|--:|--:|")
    peer = 0.0
    for way in WAYS:
        efforts = [measure(way, nova(n, args.orders, way.batch)) for n in range(args.problems)]
        mean = Effort(*(sum(column) / len(column) for column in zip(*efforts, strict=True)))
        peer = peer or mean.seconds
        print(
            f"| {way.name} | {mean.expanded:,.0f} | {mean.pruned:,.0f} | {mean.cost:.3f} "
            f"| {mean.seconds / peer:.2f} |",
            flush=True,
        )
    print(f"\nMeans of {args.problems} problems of {args.orders} orders. Time 1 is {peer:.3f} s.")


if __name__ == "__main__":
    main()
