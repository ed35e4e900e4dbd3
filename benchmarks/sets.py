"""How many problems of a set are proven, and how the costs compare with the best known.

python -m benchmarks.sets DATA nova-30 plant-30 --time-limit 10
python -m benchmarks.sets DATA nova-30 --time-limit 600 --work-limit 10 --time-cost --drift 0.15
"""

import argparse
import statistics
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import sdastar
from benchmarks.data import Case, cases
from benchmarks.simulated import simulated_cost


class Run(NamedTuple):
    case: Case
    result: sdastar.Result
    seconds: float

    @property
    def excess(self) -> float:
        """Over the best known cost, as a share of it; 0 where the errors explain the difference."""
        cost, known = self.result.expected_cost, self.case.known or 0.0
        return (cost - known) / max(known, 1) * (abs(cost - known) > self.slack)

    @property
    def slack(self) -> float:
        return self.result.cost_error + 2 * self.case.error + 1e-6 * max(self.case.known or 0, 100)

    @property
    def rivals(self) -> dict[str, float]:
        return {each.name: each.expected_cost for each in self.result.comparisons} | self.case.rules


def varied(case: Case, options: argparse.Namespace) -> Case:
    """With prices of time or drift, no cost is known."""
    data = case.problem.model_dump(by_alias=True, exclude_unset=True)
    data["options"]["work_limit"] = options.work_limit
    if options.time_cost:
        data["time_cost"] = "auto"
    if options.drift:
        data["machines"] = [each | {"drift": options.drift} for each in data.get("machines", [{}])]
    problem = sdastar.Problem.model_validate(data)
    is_same = not (options.time_cost or options.drift)
    return case._replace(problem=problem) if is_same else Case(problem, None, 0.0, {})


def solved(case: Case, enough_after: float | None) -> Run:
    """With `enough_after`, a search that has the known cost after so many seconds is stopped."""
    began, costs = time.monotonic(), [float("inf")]

    def enough() -> bool:
        reached = case.known is not None and costs[-1] <= case.known + 1e-6
        return reached and time.monotonic() - began > (enough_after or 0)

    if enough_after is None:
        result = sdastar.solve(case.problem)
    else:
        result = sdastar.solve(
            case.problem,
            on_progress=lambda best: costs.append(best.expected_cost),
            should_stop=enough,
        )
    return Run(case, result, time.monotonic() - began)


def line(run: Run) -> str:
    result, known = run.result, run.case.known
    words = [f"{result.expected_cost:.2f}" + ("" if known is None else f" (known {known:.2f})")]
    words += [f"bound {result.lower_bound:.2f}", result.status, f"{run.seconds:.2f} s"]
    words += [f"{name} {cost:.2f}" for name, cost in run.rivals.items()]
    codes = {warning.code for warning in result.warnings}
    return ", ".join(words + sorted(codes & {"reduced_accuracy", "comparisons_skipped"}))


def summary(runs: list[Run]) -> str:
    proven = sum(run.result.status == "optimal" for run in runs)
    gaps = [run.result.gap or 0.0 for run in runs]
    seconds = [run.seconds for run in runs]
    text = f"{proven} of {len(runs)} proven, median gap {statistics.median(gaps):.1%}"
    text += f", worst {max(gaps):.1%}"
    text += f", median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s"
    if excesses := [run.excess for run in runs if run.case.known is not None]:
        worse, better = (sum(sign * excess > 0 for excess in excesses) for sign in (1, -1))
        text += f"; {worse} worse and {better} better than known"
        text += f", mean excess {statistics.mean(excesses):.2%}, most {max(excesses):.2%}"
        ratios = [max(r.result.expected_cost, 1) / max(r.case.known or 0, 1) for r in runs]
        text += f", {statistics.geometric_mean(ratios):.3f} of it as a geometric mean"
    shares = defaultdict(list)
    for run in runs:
        for name, cost in run.rivals.items():
            shares[name].append(max(run.result.expected_cost, 1) / max(cost, 1))
    savings = (f"{name} {1 - statistics.geometric_mean(s):.0%}" for name, s in shares.items())
    return f"{text}; saves over {', '.join(savings)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--work-limit", type=float)
    parser.add_argument("--time-cost", action="store_true", help="set time_cost to auto")
    parser.add_argument("--drift", type=float, help="on every machine")
    parser.add_argument("--enough-after", type=float, help="stop at the known cost after S seconds")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth problem")
    parser.add_argument("--first", type=int, default=1, help="the number of the first to take")
    parser.add_argument("--simulate", action="store_true", help="check each cost by simulation")
    options = parser.parse_args()
    sdastar.warm_up()
    for name in options.sets:
        runs, numbered = [], list(enumerate(cases(options.data, name, options.time_limit), 1))
        for number, given in numbered[options.first - 1 :: options.every]:
            case = varied(given, options)
            runs.append(run := solved(case, options.enough_after))
            print(f"  {number}: {line(run)}", flush=True)
            if options.simulate:
                print(
                    "     simulated {:.2f} ± {:.2f}".format(
                        *simulated_cost(case.problem, run.result)
                    )
                )
            if (
                case.known is not None
                and (run.result.lower_bound or 0) > case.known + 2 * run.slack
            ):
                raise SystemExit(f"{name} {number}: the bound is above a known cost")
        print(f"{name}: {summary(runs)}", flush=True)


if __name__ == "__main__":
    main()
