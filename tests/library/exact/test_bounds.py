"""Every bound and pruning rule against enumeration."""

import numpy as np
import pytest

from sdastar import Problem
from tests.library.enumeration import least_cost
from tests.library.exact.books import (
    axis_of,
    book_of,
    bridged_data,
    crowded_data,
    faults,
    least_of_arrays,
    mixed_data,
    solved,
)


@pytest.mark.parametrize("seed", range(90))
def test_no_rule_loses_the_best_sequence_of_a_crowded_book(seed):
    # Small blocks give even these few orders the hubs of a long group.
    spacing = [1, 2, 6][seed // 3 % 3]
    book = book_of(crowded_data(seed, 6 + seed % 4))

    assert faults(book, least_of_arrays(book.problem), seed, hub_spacing=spacing) == []


@pytest.mark.parametrize("seed", [59, 66, 77, 86, 218, 227])
def test_no_precedence_moves_an_order_that_shortens_a_changeover(seed):
    book = book_of(bridged_data(seed))

    assert book.problem.leaving_out_is_safe and not book.problem.triangle_inequality
    assert faults(book, least_of_arrays(book.problem), seed) == []


def test_the_arrays_cost_what_the_evaluator_says_and_no_bound_is_higher():
    books = {seed: book for seed in range(70) if (book := book_of(mixed_data(seed)))}

    for seed, book in books.items():
        least = least_of_arrays(book.problem)
        true = least_cost(Problem.model_validate(mixed_data(seed)))
        assert book.settled_cost + least == pytest.approx(true, rel=1e-8, abs=1e-6), seed
        assert faults(book, least, seed) == [], seed
    assert sum(book.problem.has_choices for book in books.values()) >= 5
    assert sum(book.problem.orders["stocked"].any() for book in books.values()) >= 5


def test_no_exchange_moves_a_fixed_order_whose_choice_turns_out_to_be_one_quantity():
    scrap = {"mean": 0.9, "found": "after_run", "extra_unit_cost": 1e3}
    orders = [
        {"id": n, "product": "A", "quantity": 2, "deadline": due, "penalty": {"per_time": 1}}
        | {"short_penalty": 5}
        for n, due in enumerate([10, 20, 90])
    ]
    products = [{"id": "A", "run_time": 5, "yield": scrap}]
    book = book_of({"machines": [{"fixed": ["2"]}], "products": products, "orders": orders})

    assert len(book.problem.arrays.fixed) and not book.problem.has_choices
    assert faults(book, least_of_arrays(book.problem), 0) == []


def test_rounding_in_a_capped_penalty_does_not_rule_out_both_sequences_of_a_tie():
    book = book_of(mixed_data(5047, 6))

    assert faults(book, least_of_arrays(book.problem), 20189) == []


def test_the_rules_are_at_work_on_the_crowded_books():
    windows = precedences = swaps = 0
    for seed in range(20):
        problem = book_of(crowded_data(seed, 8)).problem
        axis, upper = axis_of(problem), least_of_arrays(problem) * (1 + 1e-7) + 1e-6
        first = solved(axis, 400, upper)
        reduced = solved(axis, 400, upper, first, steps=0).relaxation
        sizes = np.bincount(reduced.layout.groups)
        arcs = first.relaxation.network.arcs
        windows += (reduced.latest < 0.9 * first.relaxation.ends * first.relaxation.step).any()
        precedences += (reduced.first_successors < len(problem)).any()
        swaps += (arcs["to"] > reduced.layout.start).sum() < sizes @ sizes

    assert min(windows, precedences, swaps) >= 10
