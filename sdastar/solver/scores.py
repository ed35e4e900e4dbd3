"""Scores of the last few sequences, and the choice between two."""

from collections.abc import Callable

from sdastar.evaluation.evaluator import Evaluator, Score

_KEPT = 4


class Scores:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._known: dict[tuple[int, ...], Score] = {}

    def of(self, sequence: list[int], late: Callable[[], bool], *, optional: bool = True) -> Score:
        """Raises `OutOfTime` if it is `optional` and `late` comes before any figures."""
        key = tuple(sequence)
        score = self._known.get(key) or self._evaluator.score(sequence, late, optional=optional)
        # A score that ran out of time may be worth another try.
        if score.accurate or not late():
            self._known = dict([*self._known.items(), (key, score)][-_KEPT:])
        return score


def better(score: Score, rival: Score) -> Score:
    """The first, unless the rival is cheaper by more than rounding, or alone to be trusted."""
    if score.accurate != rival.accurate:
        sure, unsure = (score, rival) if score.accurate else (rival, score)
        return unsure if unsure.cost + unsure.error < sure.cost else sure
    tie = max(1e-9 * max(score.cost, 1), score.error / 100)
    return rival if rival.cost < score.cost - tie else score
