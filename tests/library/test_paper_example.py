"""The worked example of Wurman and Wellman."""

import pytest

import sdastar
from tests.library.problems import normal, simple

PRODUCTS = {
    "X": {"run_time": normal(20, 2), "setup_time": 5},
    "Y": {"run_time": normal(30, 2), "setup_time": 10},
    "Z": {"run_time": normal(25, 2), "setup_time": 5},
}


def example(*orders):
    return simple(PRODUCTS, orders, machines=[{"initial_product": "X"}])


@pytest.mark.parametrize(
    ("sequence", "chances"),
    [(["O1", "O2", "O3"], [0.12567, 0.20865]), (["O2", "O1", "O3"], [0.28314, 0.34254])],
)
def test_chances_of_being_late(sequence, chances):
    result = sdastar.evaluate(example(("X", 11, 480), ("Y", 8, 480), ("Z", 19, 960)), sequence)
    assert [order.late_probability for order in result.orders] == pytest.approx(
        [0, *chances], abs=5e-6
    )


@pytest.mark.parametrize(("first_penalty", "sequence"), [(43, ["O2", "O1"]), (45, ["O1", "O2"])])
def test_the_sequence_switches_with_the_penalty(first_penalty, sequence):
    problem = example(("X", 11, 480, {"penalty": first_penalty}), ("Y", 8, 480, {"penalty": 100}))
    result = sdastar.solve(problem)
    assert (result.status, result.sequence) == ("optimal", sequence)
