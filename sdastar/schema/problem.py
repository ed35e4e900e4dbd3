"""The problem: its fields, and the checks between them."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, Self

from pydantic import ValidationInfo, model_validator

from sdastar.schema import assignment, checks, paper, precedence, resource_checks, workload
from sdastar.schema.base import MOST_FAULTS, Flaw, limits_of, validated
from sdastar.schema.fields import ProblemFields
from sdastar.schema.limits import Limits


class Problem(ProblemFields):
    """Open orders for machines whose run and setup times are uncertain."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        return checks.flaws(data, limits)

    @model_validator(mode="after")
    def _check_whole(self, info: ValidationInfo) -> Self:
        assigned = assignment.Assignment(self)
        unplaced = list(islice(assigned.flaws(), MOST_FAULTS + 1))
        cycles = () if unplaced else precedence.flaws(assigned)
        shared = list(islice(resource_checks.flaws(assigned, limits_of(info)), MOST_FAULTS + 1))
        too_much = () if shared else workload.flaws(assigned, limits_of(info))
        flaws = chain(unplaced, cycles, shared, too_much, paper.flaws(self))
        return validated("Problem", self, lambda same: same, islice(flaws, MOST_FAULTS + 1))
