"""The bound of the orders that are due first."""

from tests.library.plant.first_due import FAMILIES, faults


def test_no_subset_is_bounded_above_the_least_cost_and_most_are_bounded_at_it():
    findings = [faults(seed) for seed in range(3 * len(FAMILIES))]
    assert [fault for found, _ in findings for fault in found] == []
    assert sum(notes == ["tight"] for _, notes in findings) > len(findings) / 2
