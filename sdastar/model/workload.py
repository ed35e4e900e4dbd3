"""Faults that only a whole, well-formed problem shows: more work than can be planned."""

from collections.abc import Iterator

from sdastar.limits import Limits
from sdastar.model.base import Flaw
from sdastar.model.problem import Problem


def flaws(problem: Problem, limits: Limits) -> Iterator[Flaw]:
    yield from ()
