"""A plan's score, with the score of each machine behind it."""

from dataclasses import dataclass

from sdastar.evaluation.analytic.machine import MachineScore
from sdastar.evaluation.score import Score


@dataclass(frozen=True)
class AnalyticScore(Score):
    machines: list[MachineScore]
