"""What the cells of a column show. The vocabulary's steps ask for these signs by name."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from sdastar.tables.cells import dates, numbers, weekdays
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Table, is_blank
from sdastar.tables.detection import matching
from sdastar.tables.files.sheet import Cell, as_text, fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog
from sdastar.tables.sheets.shifts import hours
from sdastar.tables.sheets.statuses import plain

Test = Callable[[Cell], object]

_SAMPLE = 100  # cells that are looked at to tell what a column holds
_UNITS = vocabulary.meanings("units")
# Each is a sign too: `is_number` holds where most cells are numbers.
CONTENTS: dict[str, Test] = {
    "text": lambda cell: True,
    "number": lambda cell: numbers.with_suffix(cell)[0],
    "date": lambda cell: dates.readings(cell) or dates.week_of(as_text(cell)),
    "week": lambda cell: dates.week_of(f"w{as_text(cell)}"),
    "flag": values.is_flag,
    "length": lambda cell: numbers.of_cell(cell) or numbers.span_readings(cell),
    "clock": lambda cell: dates.time_of_day(cell) is not None,
    "time": lambda cell: CONTENTS["length"](cell) or CONTENTS["clock"](cell),
    "stamp": lambda cell: dates.readings(cell) or CONTENTS["clock"](cell),
    "moment": lambda cell: (
        dates.readings(cell) if numbers.of_cell(cell) else CONTENTS["stamp"](cell)
    ),
    "days": lambda cell: weekdays.days_in(as_text(cell)) or weekdays.numbers_in(as_text(cell)),
    "day": lambda cell: dates.readings(cell) or CONTENTS["days"](cell),
    "hours": hours.ranges,
    "unit": lambda cell: fold(as_text(cell)).rstrip(".") in _UNITS,
}


class Column(NamedTuple):
    table: Table
    place: int
    catalog: Catalog

    def texts(self) -> set[str]:
        return set(self.table.texts(self.place))

    def words(self) -> set[str]:
        """Its distinct cells, also in the rows that were left out."""
        return set(map(plain, set(self.table.whole().texts(self.place)))) - {""}

    def holds(self, test: str | Test) -> bool:
        return holds(self.table, self.place, test)


Sign = Callable[[Column], object]
SIGNS: dict[str, Callable[..., object]] = {
    f"is_{name}": lambda column, name=name: column.holds(name) for name in CONTENTS
}


def sign(test: Sign) -> Sign:
    SIGNS[test.__name__] = test
    return test


def holds(table: Table, place: int, test: str | Test) -> bool:
    """Whether most of a column's cells pass the test."""
    filled = (row.cells[place] for row in table.rows if not is_blank(row.cells[place]))
    cells = list(itertools.islice(filled, _SAMPLE))
    passes = CONTENTS[test] if isinstance(test, str) else test
    return 2 * sum(bool(passes(cell)) for cell in cells) >= len(cells) > 0


@sign
def is_filled(column: Column) -> bool:
    return column.table.is_filled(column.place)


@sign
def has_known_heading(column: Column) -> bool:
    """It is known as a whole, and not by its parts."""
    table, place, _ = column
    known = matching.candidates(table.kind, table.header.cells).values()
    return any(at == place for ranked in known for _, at in ranked)


@sign
def is_ticks(column: Column) -> bool:
    is_flags = all(values.is_flag(text) or is_blank(text) for text in column.texts())
    return is_flags and not has_unit(column)


@sign
def has_unit(column: Column) -> float | None:
    return column.table.unit(column.place)


@sign
def has_unit_option(column: Column) -> bool:
    return column.table.job.is_unit_given


@sign
def is_time_units(column: Column) -> bool:
    words = column.texts() - {""}
    return bool(words) and all(map(values.row_unit, words))


@sign
def is_setup_units(column: Column) -> bool:
    """It is one of several columns of time units: that by the setup's name, or next to it."""
    table, place, _ = column
    if not (place - 1 == table.place("setup_time") or table.names(place, "<setter>")):
        return False
    units = [at for at in table.titled() if is_time_units(column._replace(place=at))]
    return place in units and len(units) > 1


@sign
def is_machines(column: Column) -> bool:
    """It names known machines, or has the heading of their groups."""
    table, place, catalog = column
    groups = {entry.table.words("group") for entry in catalog.machines.values()}
    if not groups or table.words(place) in groups:
        return bool(groups)
    is_known = column.holds(lambda cell: machines.knows(as_text(cell), catalog))
    return is_known and not column.holds("number")


@sign
def is_like_machine(column: Column) -> bool:
    """As "Machine 2" is, beside "Machine"."""
    table, place, _ = column
    is_alike = table.words("machine").rpartition(" ")[2] in table.words(place).split()
    return (is_alike and not has_unit(column)) or place in table.spares.get("machine", ())


def _has_faults(read: Callable[[Table, int], object]) -> Sign:
    def test(column: Column) -> bool:
        with column.table.trial(quiet=True) as faults:
            read(column.table, column.place)
        return bool(faults)

    return test


SIGNS["has_bad_numbers"] = _has_faults(values.amounts)
SIGNS["has_bad_times"] = _has_faults(values.durations)
SIGNS["has_bad_dates"] = _has_faults(values.moments)
