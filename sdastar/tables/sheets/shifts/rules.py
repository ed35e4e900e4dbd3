"""What a row of the shifts table says."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple, TypeVar

from sdastar.tables.columns.table import Row, Table

DAY = 86_400
EVERY_DAY = frozenset(range(7))

T = TypeVar("T", int, datetime)
Hours = tuple[int, int]  # seconds since midnight; an end past `DAY` is on the next day


class Rotation(NamedTuple):
    """One week in every `length`. Week 0 holds the start, unless ISO week numbers count."""

    week: int
    length: int
    by_iso_number: bool = False


@dataclass(frozen=True, eq=False)
class _OfRow:
    table: Table
    row: Row
    is_open: bool

    def note(self, message: str) -> None:
        self.table.note([self.row], message)


@dataclass(frozen=True, eq=False)
class Weekly(_OfRow):
    """Hours in which machines work, or stand, on some days of the week."""

    days: frozenset[int]  # Monday is 0
    hours: Hours | None  # None for a day off
    rank: float = 0  # where rules overlap the highest counts, and of equals the closed one
    first: datetime = datetime.min
    until: datetime = datetime.max
    rotation: Rotation | None = None

    @property
    def is_permanent(self) -> bool:
        return (self.first, self.until, self.rotation) == (datetime.min, datetime.max, None)


@dataclass(frozen=True, eq=False)
class Dated(_OfRow):
    """A closure or overtime. A bare date as `end` is the end of that day."""

    begin: date
    end: date
    is_half: bool = False  # of each of its days

    @property
    def span(self) -> tuple[datetime, datetime]:
        is_day = not isinstance(self.end, datetime) and self.end < date.max
        return local(self.begin), local(self.end) + timedelta(days=is_day)

    def days(self) -> list[datetime]:
        count = self.end.toordinal() - self.begin.toordinal() + 1
        return [midnight(self.begin) + timedelta(days=day) for day in range(min(count, 366))]


Rule = Weekly | Dated


def between(begin: int, end: int) -> Hours:
    return begin, end if end > begin else end + DAY


def without(hours: list[tuple[T, T]], others: list[tuple[T, T]]) -> list[tuple[T, T]]:
    for first, last in others:
        pieces = (((a, min(b, first)), (max(a, last), b)) for a, b in hours)
        hours = [(a, b) for pair in pieces for a, b in pair if a < b]
    return hours


def midnight(moment: date) -> datetime:
    return datetime(moment.year, moment.month, moment.day)


def local(moment: date) -> datetime:
    return moment.replace(tzinfo=None) if isinstance(moment, datetime) else midnight(moment)
