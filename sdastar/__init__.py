"""Sequence a machine's orders for the least expected late penalty, by Stochastic Dominance A*."""

from sdastar.api import evaluate, solve, warm_up
from sdastar.errors import Fault, InvalidInput
from sdastar.limits import Limits
from sdastar.model.problem import Problem
from sdastar.model.reading import read_problem
from sdastar.model.result import Result

__all__ = [
    "Fault",
    "InvalidInput",
    "Limits",
    "Problem",
    "Result",
    "evaluate",
    "read_problem",
    "solve",
    "warm_up",
]
