"""The draws of a small shop, laid out for its kernels."""

import enum
import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.distributions.base import Distribution
from sdastar.engines.tasks import Working
from sdastar.evaluation.simulation.draws import Draws

# A node is judged after every so many draws.
LANES = 64
_WORK_TO_DRAW, _WORK_TO_COPY = 4e-8, 3e-9
_ROWS_KEPT = 512


class Kind(enum.Enum):
    BUSY = enum.auto()
    RELEASE = enum.auto()
    SETUP = enum.auto()
    RUN = enum.auto()
    DELAY = enum.auto()


class Row(NamedTuple):
    """A time of the machine, order or operation with this number.

    A setup or a run takes the drift of its `machine`.
    """

    kind: Kind
    number: int
    time: Distribution
    machine: int | None = None


class Rows:
    """Where all times are `constant`, one draw is enough."""

    def __init__(self, draws: Draws, constant: bool) -> None:
        self.draws, self.count = draws, 1 if constant else draws.count
        self.lanes = min(self.count, LANES)
        self._of = functools.lru_cache(_ROWS_KEPT)(self._drawn)
        self._work = 0.0

    def laid_out(self, rows: Collection[Row]) -> Working[Floats]:
        """By group of draws, row and lane."""
        times = np.empty((self.count // self.lanes, len(rows), self.lanes))
        for place, row in enumerate(rows):
            self._work = _WORK_TO_COPY
            times[:, place] = self._of(row)[: self.count].reshape(-1, self.lanes)
            yield 3e-6 + self._work * self.count
        return times

    def _drawn(self, row: Row) -> Floats:
        self._work += _WORK_TO_DRAW
        match row.kind:
            case Kind.BUSY:
                return self.draws.busy(row.number)
            case Kind.RELEASE:
                return self.draws.release(row.number)
            case Kind.SETUP:
                return self.draws.setup(row.number, row.time, row.machine)
            case Kind.RUN:
                return self.draws.run(row.number, row.time, row.machine)
            case Kind.DELAY:
                return self.draws.delay(row.number)
