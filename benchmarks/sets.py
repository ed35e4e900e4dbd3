"""How many problems of a set are proven, and how the costs compare with the best known.

python -m benchmarks.sets DATA nova-30 plant-30 --time-limit 10
"""

import argparse
import statistics
import time
from pathlib import Path

import sdastar
from benchmarks.data import Case, cases


def solved(case: Case, enough_after: float | None) -> tuple[sdastar.Result, float]:
    """With `enough_after`, a search that has the known cost after so many seconds is stopped."""
    began, costs = time.monotonic(), [float("inf")]

    def enough() -> bool:
        reached = case.known is not None and costs[-1] <= case.known + 1e-6
        return reached and enough_after is not None and time.monotonic() - began > enough_after

    watch = None if enough_after is None else lambda best: costs.append(best.expected_cost)
    result = sdastar.solve(case.problem, on_progress=watch, should_stop=enough)
    return result, time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--enough-after", type=float, help="stop at the known cost after S seconds")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth problem")
    options = parser.parse_args()
    sdastar.warm_up()
    for name in options.sets:
        proven, excesses, gaps, seconds = 0, [], [], []
        for number, case in list(enumerate(cases(options.data, name, options.time_limit), 1))[
            :: options.every
        ]:
            result, spent = solved(case, options.enough_after)
            cost, bound, known = result.expected_cost, result.lower_bound or 0.0, case.known
            if known is not None:
                assert bound <= known + 1e-6 * max(known, 1), f"{name} {number}: a false bound"
                excesses.append((cost - known) / max(known, 1) * (abs(cost - known) > 1e-4))
            proven += result.status == "optimal"
            gaps.append(result.gap or 0.0)
            seconds.append(spent)
            rivals = " ".join(
                f"{other.name} {other.expected_cost:.2f}" for other in result.comparisons
            )
            print(
                f"  {number}: {cost:.2f} ({known}), bound {bound:.2f}, {spent:.2f} s, {rivals}",
                flush=True,
            )
        summary = (
            f"{name}: {proven} of {len(gaps)} proven, median gap {statistics.median(gaps):.1%}"
        )
        summary += f", median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s"
        if excesses:
            worse, better = (sum(sign * e > 1e-6 for e in excesses) for sign in (1, -1))
            summary += f"; {worse} worse and {better} better than known"
            summary += f", mean excess {statistics.mean(excesses):.2%}"
        print(summary, flush=True)


if __name__ == "__main__":
    main()
