"""What a log says happened."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

Assignment = tuple[str, str]  # a product and a machine
Data = dict[str, Any]  # a part of a problem, as JSON
# The seconds of the plant's wall clock since the year 1, which began on a Monday.
Moment = float

HOUR, DAY, WEEK = 3_600, 86_400, 7 * 86_400

_LEAST_FOR_AN_OUTLIER = 5
_FACTOR = 10
_ROBUST_SDS = 5


def moment_of(local: datetime) -> Moment:
    return (local.replace(tzinfo=None) - datetime.min).total_seconds()


def local_time(moment: Moment) -> datetime:
    return datetime.min + timedelta(seconds=moment)


class Spell(NamedTuple):
    """One row's part of a run, a setup or a stop."""

    time: float  # with any downtime on its row
    known: Moment | None = None  # from when the log could show it; None without a date
    span: tuple[Moment, Moment] | None = None  # None without a time of day
    good: float = 0.0


class Record(NamedTuple):
    """One run, or one setup with a quantity of 1."""

    product: str
    quantity: float  # units started, good or not
    time: float  # without stops
    rows: tuple[int, ...] = ()  # of the log
    machine: str = ""
    previous: str = ""  # the product before a setup, if known
    downtime: float = 0.0  # of a run, where the log gives only its total
    is_upper_bound: bool = False  # the log shows only that it took no longer
    operation: str = ""  # as the log names it, until `routings` makes it the id of a step
    order: str = ""
    spells: tuple[Spell, ...] = ()  # in order


class Output(NamedTuple):
    """How many of a run's units were good."""

    product: str
    good: float
    started: float


class Stop(NamedTuple):
    """A row in which a machine stood still. It is `idle` if it had no work to do."""

    machine: str
    cause: Literal["breakdown", "waiting", "idle", "other"]
    spell: Spell


class Repair(NamedTuple):
    """One breakdown."""

    machine: str
    time: float


@dataclass
class Log:
    """Runs and setups are in the order of time, and have a time and a quantity above 0."""

    runs: list[Record]
    setups: list[Record]
    outputs: list[Output] = field(default_factory=list)  # empty unless scrap is counted
    repairs: list[Repair] = field(default_factory=list)
    setups_inferred: bool = False  # from the output of shifts, and not logged as such
    untimed: list[Record] = field(default_factory=list)  # runs that show no speed
    stops: list[Stop] = field(default_factory=list)
    tools: dict[str, str] = field(default_factory=dict)  # by product
    has_steps: bool = False  # an order's machines are the steps of a routing
    by_shift: bool = False  # a spell's span is its whole shift

    def extend(self, later: "Log") -> None:
        for name in ("runs", "setups", "outputs", "repairs", "untimed", "stops"):
            getattr(self, name).extend(getattr(later, name))
        self.setups_inferred |= later.setups_inferred
        self.has_steps |= later.has_steps
        self.tools |= later.tools
        self.by_shift |= later.by_shift

    @property
    def all_runs(self) -> list[Record]:
        return self.runs + self.untimed

    @property
    def measured_runs(self) -> list[Record]:
        return [run for run in self.runs if not run.is_upper_bound]


class Note(NamedTuple):
    """What a fit has to say. A list of `names` takes the place of "{}" in its message."""

    code: str
    message: str
    names: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # that were left out, for the reason that the message gives


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def by_assignment(records: Iterable[Record]) -> dict[Assignment, list[Record]]:
    """The records of each product on each machine."""
    return grouped(records, lambda record: (record.product, record.machine))


def split_outliers(records: list[Record]) -> tuple[list[Record], list[Record]]:
    """The sound records, and those that look like a slip of the pen or a clock left running.

    A bad day is what the forecast is for, so the test is wide: a time must be both ten times
    and five robust standard deviations off, on a log scale, for its product and machine.
    """
    odd = {id(record) for own in by_assignment(records).values() for record in _outliers(own)}
    return [r for r in records if id(r) not in odd], [r for r in records if id(r) in odd]


def _outliers(records: list[Record]) -> list[Record]:
    if len(records) < _LEAST_FOR_AN_OUTLIER:
        return []
    quantities, times = np.array([(record.quantity, record.time) for record in records]).T
    # A small run is slow by the unit where every run takes a fixed time, and that is no slip.
    # Tukey's resistant line, through the medians of the outer thirds, estimates that time.
    small, _, large = np.array_split(np.argsort(quantities), 3)
    (q1, t1), (q2, t2) = (
        (np.median(quantities[at]), np.median(times[at])) for at in (small, large)
    )
    fixed = np.clip(t1 - q1 * (t2 - t1) / (q2 - q1), 0, t1) if q2 > q1 else 0
    rate = max(np.median((times - fixed) / quantities), 0)
    odd = np.ones(len(records), dtype=bool)
    for expected in (quantities, fixed + rate * quantities):
        logs = np.log(times / expected)
        off = abs(logs - np.median(logs))
        odd &= off > max(np.log(_FACTOR), _ROBUST_SDS * 1.4826 * np.median(off))
    return [record for record, is_odd in zip(records, odd, strict=True) if is_odd]
