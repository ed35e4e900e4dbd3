"""A whole solve, and each engine by itself, against enumeration.

A solve enumerates books as small as these, so it alone would reach no other prover.
"""

import functools

import pytest

import sdastar
from tests.library.enumeration import least_cost, leeway
from tests.library.problems import KINDS, peaked_problem, random_problem
from tests.library.provers import improved_alone, on_every_prover, proved_alone

CASES = [
    (kind, seed) for kind in KINDS for seed in range(25 if kind in ("constant", "normal") else 8)
]
cases = pytest.mark.parametrize(("kind", "seed"), CASES)


@functools.cache
def case(kind, seed):
    problem = random_problem(seed, 5, kind)
    return problem, least_cost(problem)


@cases
def test_solve_finds_and_proves_the_least_cost(kind, seed):
    problem, least = case(kind, seed)
    result = sdastar.solve(problem)

    off = leeway(least, result.cost_error < 1e-6)
    assert result.status == "optimal"
    assert result.search.stopped_by == "proof"
    assert result.lower_bound <= least + off
    assert result.expected_cost == pytest.approx(
        least, abs=off + result.cost_error + 1e-6 * max(least, 1)
    )
    assert result.sequence[: len(problem.machines[0].fixed)] == problem.machines[0].fixed
    assert sdastar.evaluate(problem, result.sequence).expected_cost == result.expected_cost


@cases
def test_each_prover_by_itself_has_a_true_bound_and_finds_the_best_plan(kind, seed):
    problem, least = case(kind, seed)

    taken, proven = on_every_prover(problem, least, resolution=96)

    assert taken >= {"enumeration", "general", "plant"}
    assert "exact" in taken or kind != "constant"
    # The plant's relaxation loses something by batches, and by any time that is not constant.
    loses = kind != "constant" or any(product.batch_size for product in problem.products)
    assert taken - proven <= ({"plant"} if loses else set())


def test_the_search_for_normal_times_takes_many_of_the_normal_books():
    assert sum(bool(proved_alone(case("normal", seed)[0], ["exact"])) for seed in range(25)) >= 10


@cases
def test_the_local_search_by_itself_finds_a_plan_near_the_best(kind, seed):
    problem, least = case(kind, seed)

    # It estimates a time from three cumulants, which fit one of a few values least well.
    slack = {"constant": 1e-9, "discrete": 0.1}.get(kind, 0.03)
    assert improved_alone(problem) <= least * (1 + slack) + 0.01


# Of thousands, those whose narrow peaks a coarse lattice is likeliest to misread.
ROUGH = [(69340, 4, "any"), (2989, 4, "any"), (2091, 5, "any")]


@pytest.mark.parametrize(
    "problem", [random_problem(*case) for case in ROUGH] + [peaked_problem(n) for n in range(10)]
)
def test_no_bound_exceeds_the_least_cost_where_times_are_narrower_than_a_cell(problem):
    least = least_cost(problem, resolution=48)
    options = problem.options.model_copy(update={"work_limit": 0.15, "time_limit": 600})

    result = sdastar.solve(problem.model_copy(update={"options": options}))

    assert result.lower_bound <= least + leeway(least, exact=False)
    assert on_every_prover(problem, least, work_limit=0.5)[0] >= {"general", "plant"}
