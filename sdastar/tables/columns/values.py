"""Whole columns as numbers, times and dates."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.ambiguity import Column as Column
from sdastar.tables.columns.ambiguity import settle
from sdastar.tables.columns.headings import LENGTHS, UNITS, words_of
from sdastar.tables.columns.table import Row, Table, is_blank
from sdastar.tables.files.sheet import Cell, Measured, as_text, fold

_YES = vocabulary.words("yes")
_NO = vocabulary.words("no") | {""}
# Other columns are evidence only if they hold amounts or dates: 1.2 or 1-20-30 may be a code.
_AMOUNTS = vocabulary.pattern("amounts")
_DATES = vocabulary.pattern("dates")
_DATE_FIELDS = ("deadline", "release", "start", "end", "from", "to", "days", "holidays")
_DATE_MARK = re.compile(r"(?<=\d)\D")
_DAYS_TO_1904 = 1462
_NAMES = {seconds: name for name, seconds in LENGTHS.items()}
_SHARES: dict[str, Callable[[float], float]] = {
    "percent": lambda number: number / 100,
    "factor": lambda number: number and 1 - 1 / number,
}
_NOT_PER_UNIT = re.compile(rf"(/|\bper) ?({'|'.join(UNITS)})\b")
_PER_SO_MANY = re.compile(r"(?:/|\b(?:per|pro|je|par|por)) ?(\d+(?:[.,' ]\d{3})*)")


def amounts(table: Table, name: str | int, *, signed: bool = False) -> Column[float]:
    """A column's numbers. Unless `signed`, a negative one is a fault."""
    if (place := table.place(name)) is None:
        return {}
    if re.search(r"(?i)[(\[].*(00|thousand|tsd|\bk ?pcs)", table.headings[place]):
        table.fault(table.header, place, "invalid_column", "Give plain numbers, not multiples.")

    return _decimals(table, place, lambda _, cell: numbers.of_cell(cell), "a number", signed=signed)


def shares(table: Table, name: str) -> Column[float]:
    """Percentages or fractions, as fractions. A factor is the units started for a good one."""
    if (place := table.place(name)) is None:
        return {}
    found = _decimals(table, place, lambda _, cell: numbers.with_suffix(cell)[0], "a percentage")
    marked = {row.number for row in table.rows if numbers.with_suffix(row.cells[place])[1] == "%"}
    if bare := [share for number, share in found.items() if number not in marked and share]:
        _settle_share(table, name, bare)
    as_share = _SHARES.get(table.units.get(place, ""), float)
    return {at: share / 100 if at in marked else as_share(share) for at, share in found.items()}


def _settle_share(table: Table, name: str, bare: list[float]) -> None:
    """A scrap rate of 0.5 is half a percent; a yield of 0.5 is half, whatever the heading says."""
    place, is_loss = table.columns[name], name == "scrap" or name.endswith("sd")
    heading, says_percent = table.quoted(name), table.names(name, "percent|pct|prozent")
    in_percent = says_percent or max(bare) >= 0.5 if is_loss else max(bare) > 5
    is_near_1 = 1 <= min(bare) <= max(bare) < 2
    is_factor = name == "scrap" and table.names(name, "fa[ck]tor") and is_near_1
    shown = "factor" if is_factor else "percent" if in_percent else "fraction"
    is_given, unit = place in table.units, table.units.setdefault(place, shown)
    is_steep = name == "scrap" and unit == "fraction" and max(bare) >= 0.1
    meaning = f"under {heading}, {bare[0]:g} is {bare[0] * (1 if unit == 'percent' else 100):g} %"
    if unit == "factor":
        table.assume(f"{heading} is read as the units started for each good one.")
    elif is_given and unit != shown:
        table.warn("profile_mismatch", f"{meaning}, as the profile says. Check that.")
    elif in_percent != says_percent or is_steep:
        table.assume(f"{meaning}.")


def paces(table: Table, name: str | int) -> Column[float]:
    """The time for one unit, from a column of units in an hour, a minute or a second."""
    if (place := table.place(name)) is None:
        return {}
    period = LENGTHS.get(table.units.get(place, "")) or _period(table.words(name))

    def read(row: Row, cell: Cell) -> Mapping[str, float]:
        found, suffix = numbers.with_suffix(cell)
        seconds = _period(" ".join(words_of(suffix))) or period or 3600
        return {mark: n and seconds / table.job.unit / n for mark, n in found.items()}

    if not period and not any(numbers.with_suffix(row.cells[place])[1] for row in table.rows):
        table.assume(f"{table.quoted(place)} is read as units in an hour.")
    table.units.setdefault(place, _NAMES[period or 3600])
    return {at: time for at, time in _decimals(table, place, read, "a rate").items() if time}


def _period(words: str) -> float | None:
    last = words.rpartition(" ")[2]
    if short := re.fullmatch("[upbcs]p([hm])", last):  # as "bpm" for bottles per minute
        return 3600 if short[1] == "h" else 60
    return UNITS.get(last)


@functools.lru_cache(maxsize=256)
def row_unit(text: str) -> tuple[float, int] | None:
    """Its seconds, and its power: 1 for "min" or "min/pc", and -1 for a rate such as "pcs/h"."""
    text = re.sub(" ?/ ?| per ", "/", fold(text[:30]).rstrip("."))
    top, _, below = vocabulary.meanings("units_of_a_row").get(text, text).partition("/")
    time, piece, power = (top, below or "pc", 1) if top in UNITS else (below, top, -1)
    is_known = time in UNITS and vocabulary.meanings("units").get(piece) == "piece"
    return (UNITS[time], power) if is_known else None


def durations(
    table: Table, name: str | int, unit: float | None = None, unit_field: str = "time_unit"
) -> Column[float]:
    """Times in the problem's unit. A cell's own unit counts first, then its column's, then its
    row's, then `unit`."""
    if (place := table.place(name)) is None:
        return {}
    heading = table.headings[place] if isinstance(name, str) else ""
    so_many = _PER_SO_MANY.search(heading.lower())
    count = table.per.get(place, int(re.sub(r"\D", "", so_many[1])) if so_many else 1)
    is_misfit = _NOT_PER_UNIT.search(heading.lower()) or (so_many and "run_" not in str(name))
    if not count or (is_misfit and place not in table.per):
        detail = "Give the time for one unit, or use a column 'Units per hour' or 'Base quantity'."
        table.fault(table.header, place, "invalid_column", detail)
        return {}
    if so_many:
        table.per[place] = count
    # The heading of a matrix is a product, which names no unit.
    named = table.unit(place) if heading or table.kind != "changeovers" else None
    shown = table.named_unit(place) if named else None
    if shown and (said := table.units.setdefault(place, shown)) != shown:
        message = f"{table.quoted(place)} names {shown}, but is read in {said}"
        table.warn("profile_mismatch", f"{message}, as the profile says.")
    plain = named or unit or table.job.unit
    minutes_first = "hh" not in heading.lower() and ("mm:ss" in heading.lower() or named == 60)

    def read(row: Row, cell: Cell) -> Mapping[str, float]:
        word = "" if named else table.text(row, unit_field)
        if not isinstance(cell, Measured) and (found := numbers.of_cell(cell)):
            scale, power = (row_unit(word) or (0, 1)) if word else (plain, 1)
            return {m: n and n**power * (scale / table.job.unit) for m, n in found.items() if scale}
        found = numbers.span_readings(cell, minutes_first=minutes_first)
        return {mark: seconds / table.job.unit for mark, seconds in found.items()}

    short = (row.cells[place] for row in table.rows if str(row.cells[place]).count(":") == 1)
    if example := next(short, None):
        meaning = "minutes and seconds" if minutes_first else "hours and minutes"
        table.assume(f"times such as {quoted(example)} are read as {meaning}.")
    times = _decimals(table, place, read, "a time in seconds, minutes, hours or days")
    return {number: time / count for number, time in times.items()}


def summed(table: Table, name: str, read: Callable[[Table, int], Column[float]]) -> Column[float]:
    """The sum of a field's columns."""
    total = Counter[int]()
    for place in table.places(name):
        total.update(read(table, place))
    return dict(total)


def by_row(table: Table, columns: Mapping[str, Column[Any]]) -> Column[dict[str, Any]]:
    """Each row's values by name, but for those that are 0 or empty."""
    filled = [(name, column) for name, column in columns.items() if column]
    numbers = (row.number for row in table.rows)
    return {at: {name: own[at] for name, own in filled if own.get(at)} for at in numbers}


def moments(
    table: Table, name: str | int, rows: Sequence[Row] | None = None, *, keep_midnight: bool = False
) -> Column[date]:
    """A column's dates and timestamps. Timestamps that are all at midnight are dates."""
    if (place := table.place(name)) is None:
        return {}

    @functools.cache
    def year_last(cell: Cell) -> Mapping[str, date]:
        return {order: day for order, day in read(cell).items() if order != "ymd"}

    @functools.cache
    def read(cell: Cell) -> Mapping[str, date]:
        if table.sheet.from_1904 and isinstance(cell, float) and dates.is_serial(cell):
            cell += _DAYS_TO_1904
        return dates.readings(cell)

    def column(at: int, among: Sequence[Row]) -> list[tuple[Row, Mapping[str, date]]]:
        found = [(row, read(row.cells[at])) for row in among if not is_blank(row.cells[at])]
        order = table.job.options.date_order or table.styles.get("date_order")
        if order == "ymd" or _year_may_lead(found, table.job.start.year):
            return [*found]
        return [(row, year_last(row.cells[at])) for row, _ in found]

    def elsewhere() -> Iterable[Mapping[str, date]]:
        everything = table.whole().rows
        for at in range(len(table.headings)):
            if shown := re.search(r"(?i)\b(dd|tt|mm)\W(mm|dd)\W(yy|jj)", table.headings[at]):
                yield {"mdy" if shown[1].lower() == "mm" else "dmy": date.min}
            is_date = at == place or _DATES.search(table.words(at))
            if is_date or at in (table.columns.get(name) for name in _DATE_FIELDS):
                yield from (got for _, got in column(at, everything))

    cells = column(place, table.rows if rows is None else rows)
    # The cells that depend on the order, by their mark: 12/01 may not be from the source of 13.01.
    marked = [
        (row, got, mark[0])
        for row, got in cells
        if got.get("dmy") != got.get("mdy") and (mark := _DATE_MARK.search(table.text(row, place)))
    ]
    known = [table.job.date_orders_known.get(mark, {}) for mark in sorted({m for *_, m in marked})]
    orders = {order: file for each in known for order, file in each.items()}
    precedent = next(iter(orders.items())) if len(orders) == 1 else None
    values = settle(table, place, cells, "date_order", elsewhere, "a date", _spelled, precedent)
    for row, got, written in marked:
        for order in ("dmy", "mdy"):
            if order in got and got[order] == values.get(row.number):
                seen = table.job.date_orders_seen.setdefault(written, {})
                seen.setdefault(order, table.sheet.file)
    is_serial = functools.cache(dates.is_serial)
    serials = (row for row, _ in cells if row.number in values and is_serial(row.cells[place]))
    if serial := next(serials, None):
        shown = f"{as_text(serial.cells[place])} is {_spelled(values[serial.number])}"
        table.assume(f"numbers are read as a spreadsheet's days: {shown}.")
    _mention_swaps(table, place, cells)
    stamps = {number: value for number, value in values.items() if isinstance(value, datetime)}
    if not keep_midnight and all(stamp.timetz() == time() for stamp in stamps.values()):
        values.update({number: stamp.date() for number, stamp in stamps.items()})
    elif {"utc", "gmt"} & set(words_of(table.headings[place])[-1:]):
        values.update({n: at.replace(tzinfo=at.tzinfo or UTC) for n, at in stamps.items()})
    return values


def flag(table: Table, row: Row, name: str) -> bool:
    word = fold(table.text(row, name))
    if word not in _YES and word not in _NO:
        table.fault(row, name, "invalid_value", f"{quoted(word)} is neither yes nor no.")
    return word in _YES


def is_flag(cell: Cell) -> bool:
    return fold(as_text(cell)) in _YES | _NO


def is_yes(cell: Cell) -> bool:
    return fold(as_text(cell)) in _YES


def _decimals(
    table: Table,
    place: int,
    read: Callable[[Row, Cell], Mapping[str, float]],
    what: str,
    *,
    signed: bool = False,
) -> Column[float]:
    def elsewhere() -> Iterable[Mapping[str, float]]:
        everything = table.whole().rows
        counted = {table.columns.get(name) for name in ("quantity", "completed", "remaining")}
        for at in range(len(table.headings)):
            if at in counted or (table.is_matrix and at) or _AMOUNTS.search(table.words(at)):
                yield from (numbers.of_cell(row.cells[at]) for row in everything)

    cells = [(r, read(r, r.cells[place])) for r in table.rows if not is_blank(r.cells[place])]
    values = settle(table, place, cells, "decimal", elsewhere, what, "{:.15g}".format)
    for row, _ in cells:
        if not (-1e15 if signed else 0) <= values.get(row.number, 0) <= 1e15:
            cause = "must not be negative" if values.pop(row.number) < 0 else "is far too large"
            table.fault(row, place, "out_of_range", f"{quoted(as_text(row.cells[place]))} {cause}.")
    return values


def _mention_swaps(
    table: Table, place: int, cells: Sequence[tuple[Row, Mapping[str, date]]]
) -> None:
    """A spreadsheet of another locale turns 05/01 into 1 May, and leaves 14/01 as text."""
    typed = [cell for row, _ in cells if isinstance(cell := row.cells[place], date)]
    texts = [got for row, got in cells if got and isinstance(row.cells[place], str)]
    one_way = all(("dmy" in got) != ("mdy" in got) for got in texts)
    if typed and texts and one_way and all(day.day <= 12 for day in typed):
        why = "mixes dates and text, as when a spreadsheet has swapped day and month"
        message = f"{table.quoted(place)} {why}. Check that {_spelled(typed[0])} is meant."
        table.warn("check_dates", message)


def _year_may_lead(cells: Sequence[tuple[Row, Mapping[str, date]]], year: int) -> bool:
    """Whether 27-01-14 should also be read as 2027: it fits, and lies nearer to the plan."""
    found = [got for _, got in cells if got]
    if not found or any("ymd" not in got for got in found):
        return False
    leading = max(abs(got["ymd"].year - year) for got in found)
    trailing = max(abs(got.get("dmy", got.get("mdy", date.max)).year - year) for got in found)
    return leading < trailing and trailing > 1


def _spelled(moment: date) -> str:
    return f"{moment.day} {moment:%B} {moment.year}"
