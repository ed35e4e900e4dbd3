"""Every promise of a result, on many small seeded problems.

    python -m benchmarks.bounds --problems 20000 --kinds wild
    python -m benchmarks.bounds --problems 2000 --kinds close
    python -m benchmarks.bounds --problems 20000 --kinds plants
    python -m benchmarks.bounds --problems 2000 --kinds first_due
    python -m benchmarks.bounds --problems 2000 --kinds time_cost drift
    python -m benchmarks.bounds --problems 5000 --kinds shops resources

Each book's prover runs by itself from a poor plan, so that no good plan hides a false bound, and is
checked against enumeration. A whole solve follows, checked against simulation too. Other problems
have a closed form, which checks the evaluator's `cost_error`.
"""

import argparse
import functools
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import sdastar
from benchmarks.data import Data
from sdastar import blas
from tests.library.bottleneck import resources, shops
from tests.library.enumeration import least_cost, leeway
from tests.library.exact.books import book_of, bridged_data, crowded_data, faults, least_of_arrays
from tests.library.plant import first_due
from tests.library.plant.parts import edge_data
from tests.library.problems import random_data
from tests.library.provers import proved_alone
from tests.library.references import against_closed_form, against_simulation, is_reduced
from tests.library.wild import (
    close_call_data,
    plant_data,
    wild_data,
    with_drift,
    with_time_cost,
    with_yield,
)

# What was found wrong, and a word on each promise that was withheld or on how far a bound got.
Findings = tuple[list[str], list[str]]
Change = Callable[[Data, int], Data]


def book(data: Data, *, solve: bool) -> Findings:
    problem = sdastar.Problem.model_validate(data | {"options": {"time_limit": 3600}})
    state = proved_alone(problem)
    exact = state.exact and not any(order.release for order in problem.orders)
    claims, found, withheld = {"the prover's bound": state.promised_bound}, [], []
    if solve:
        result = sdastar.solve(problem, threads=1)
        claims["the bound"] = result.lower_bound or 0.0
        if result.status == "optimal":
            allowed = problem.options.gap * max(result.expected_cost, 1) + 2 * result.cost_error
            claims["the optimum"] = result.expected_cost - allowed
        else:
            withheld.append("reduced accuracy" if is_reduced(result) else "unproven")
        found += against_simulation(data, result, draws=4_000)
    # The enumeration is coarse for speed, so a finer one must confirm a fault.
    for resolution in (24, 192):
        least = least_cost(problem, resolution=resolution)
        false = [name for name, cost in claims.items() if cost > least + leeway(least, exact)]
        if not false:
            break
    return found + [f"{name}, {claims[name]}, is above {least}" for name in false], withheld


def closed_form(seed: int) -> Findings:
    result, found = against_closed_form(seed)
    return found, ["reduced accuracy"] * is_reduced(result)


def pruning_rules(data: Data, seed: int) -> Findings:
    """Each bound and rule of the search for normal times, by itself."""
    crowded = book_of(data)
    return faults(crowded, least_of_arrays(crowded.problem), seed) if crowded else [], []


def mixed(generate: Callable[..., Data], seed: int, size: int, *times: str) -> Findings:
    """One in seven has scrap, and only three orders, as every start quantity is enumerated too."""
    scrap = seed % 7 == 0
    data = generate(seed, 3 if scrap else size, *times)
    return book(with_yield(data, seed) if scrap else data, solve=seed % 4 == 0)


def changed(generate: Callable[..., Data], *changes: Change) -> Callable[..., Data]:
    def data(seed: int, *terms: object) -> Data:
        return functools.reduce(
            lambda it, change: change(it, seed), changes, generate(seed, *terms)
        )

    return data


def varied(change: Change) -> list[Callable[[int], Findings]]:
    """Books of one machine and plants, tame and wild, each with this change."""
    wild, edge, tame, plant = (
        changed(each, change) for each in (wild_data, edge_data, random_data, plant_data)
    )
    return [
        lambda seed: book(wild(seed, 3 + seed // 5 % 2), solve=seed % 3 == 0),
        lambda seed: book(edge(seed, 3), solve=seed % 3 == 0),
        lambda seed: mixed(tame, seed, 4),
        lambda seed: mixed(tame, seed, 5, ["constant", "normal"][seed % 2]),
        lambda seed: mixed(plant, seed, 4),
        *[lambda seed: mixed(plant, seed, 4, ["constant", "normal"][seed % 2])] * 2,
    ]


# Each kind takes its checks in turn. The slow ones are fewer.
KINDS: dict[str, list[Callable[[int], Findings]]] = {
    "wild": [
        *[closed_form] * 4,
        *[lambda seed: book(wild_data(seed, 3 + seed // 5 % 2), solve=seed % 3 == 0)] * 3,
        lambda seed: mixed(random_data, seed, 4),
        lambda seed: mixed(random_data, seed, 4, "normal"),
        lambda seed: pruning_rules(crowded_data(seed, 6 + seed % 2), seed),
    ],
    "close": [
        lambda seed: book(close_call_data(seed), solve=seed % 3 == 0),
        lambda seed: pruning_rules(bridged_data(seed), seed),
    ],
    "plants": [
        *[lambda seed: mixed(plant_data, seed, 4, "constant")] * 3,
        *[lambda seed: mixed(plant_data, seed, 4 + seed % 2, "normal")] * 5,
        lambda seed: mixed(plant_data, seed, 4),
        lambda seed: book(edge_data(seed, 3), solve=seed % 3 == 0),
    ],
    "first_due": [first_due.faults],
    "time_cost": [
        *varied(with_time_cost),
        lambda seed: pruning_rules(with_time_cost(crowded_data(seed, 6 + seed % 2), seed), seed),
    ],
    "drift": [
        *varied(with_drift),
        lambda seed: mixed(changed(random_data, with_time_cost, with_drift), seed, 4),
        lambda seed: shops.faults(seed, shops.wild_plant),
    ],
    "shops": [shops.faults],
    "resources": [functools.partial(resources.faults, generate=each) for each in resources.KINDS],
}


@blas.one_thread()
def findings(case: tuple[str, int]) -> Findings:
    kind, number = case
    checks = KINDS[kind]
    turn, place = divmod(number, len(checks))
    same = [n for n, check in enumerate(checks) if check is checks[place]]
    seed = turn * len(same) + same.index(place)
    try:
        found, withheld = checks[place](seed)
    except Exception as error:
        found, withheld = [repr(error)], []
    return [f"{kind} {number}: {fault}" for fault in found], withheld


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20_000, help="of each kind")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    sdastar.warm_up()
    numbers = range(options.first, options.first + options.problems)
    cases = [(kind, number) for kind in options.kinds for number in numbers]
    count, notes = 0, Counter[str]()
    with ProcessPoolExecutor(options.processes) as pool:
        for done, (found, withheld) in enumerate(pool.map(findings, cases, chunksize=20), 1):
            count += len(found)
            notes.update(withheld)
            if done % 1000 == 0 or done == len(cases):
                found.append(f"{done} problems, {count} faults, {dict(notes)}")
            for line in found:
                print(line, flush=True)
    sys.exit(count > 0)


if __name__ == "__main__":
    main()
