"""The hours, days and weeks of a row of the shifts table, in their various layouts."""

import itertools
import re
from datetime import timedelta

from sdastar.schema.base import quoted
from sdastar.tables.cells import dates, numbers, weekdays
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import Cell, fold
from sdastar.tables.sheets.shifts.rules import DAY, Hours, Rotation, between, without

CLOCKS = ("from", "to", "break_from", "break_to")  # the fields that hold times of day

_TO = re.compile(r" ?(?:[-\u2010-\u2015]| (?:to|bis|a|tot) ) ?")
_AND = re.compile(r" ?(?:[,;/+&]| (?:and|und|et|y) ) ?")
_ALL_DAY = re.compile(r"24 ?(h|hrs?|hours|std|/7)\.?|all day|ganztags")
_BITS = re.compile("[0-9]{1,3}")
_A_WEEK = vocabulary.pattern("a_week")
_EVERY_WEEK = vocabulary.words("every_week")
_LONGEST_ROTATION = 6


def seconds(cell: Cell) -> int | None:
    """A time of day. Systems that write an end as 16:59:59 or 23:59 mean the full hour."""
    if (clock := dates.time_of_day(cell)) is None:
        return None
    total = round(clock.total_seconds())
    return DAY if total == DAY - 60 else total + (total % 60 == 59)


def ranges(cell: Cell) -> list[Hours]:
    """As in "06:00-12:00, 12:30-14:30". Empty if the cell holds anything else."""
    if not isinstance(cell, str):
        return []
    if _ALL_DAY.fullmatch(text := fold(cell[:200])):
        return [(0, DAY)]
    found = []
    for part in _AND.split(text):
        ends = [seconds(end) for end in _TO.split(part)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            return []
        found.append(between(ends[0], ends[1]))
    return found


class HoursReader:
    """A row's working hours, less the break that it names."""

    def __init__(self, table: Table) -> None:
        self.table = table
        further = zip(table.places("from")[1:], table.places("to")[1:], strict=False)
        self.further = list(further)  # the columns of a row's other shifts
        self.lengths = self._lengths("hours", 3600) if "to" not in table.columns else {}
        self.breaks = self._lengths("break", 60)

    def has_any(self, row: Row) -> bool:
        return bool(self._ranges(row)) or seconds(self.table.cell(row, "from")) is not None

    def of(self, row: Row) -> list[Hours]:
        """Empty if the row has a fault."""
        table = self.table
        if not table.has(row, "to"):
            if found := self._ranges(row):
                return self.less_break(row, found)
            begin = seconds(table.cell(row, "from"))
            if begin is not None and 0 < self.lengths.get(row.number, 0) <= DAY:
                return self.less_break(row, [(begin, begin + self.lengths[row.number])])
        spans = [self._span(row, "from", "to")]
        spans += [self._span(row, *pair) for pair in self.further if row.cells[pair[0]] != ""]
        return self.less_break(row, [span for span in spans if span]) if all(spans) else []

    def less_break(self, row: Row, spans: list[Hours]) -> list[Hours]:
        table = self.table
        pauses = [span for at in table.places("break") for span in ranges(row.cells[at])]
        if table.has(row, "break_from") and (pause := self._span(row, "break_from", "break_to")):
            pauses.append(pause)
        if (length := self.breaks.get(row.number)) and not pauses and len(spans) == 1:
            if length >= spans[0][1] - spans[0][0]:
                table.fault(row, "break", "out_of_range", "The break is as long as the shift.")
            begin = (sum(spans[0]) - length) // 120 * 60
            pauses.append((begin, begin + length))
            table.assume("a break that has only a length lies in the middle of its shift.")
        return without(spans, [*pauses, *((first + DAY, last + DAY) for first, last in pauses)])

    def _ranges(self, row: Row) -> list[Hours]:
        own = ranges(self.table.cell(row, "from")) or ranges(self.table.cell(row, "hours"))
        further = self.table.places("hours")[1:]
        return own + [span for at in further for span in ranges(row.cells[at])]

    def _span(self, row: Row, *columns: str | int) -> Hours | None:
        begin, end = ends = [seconds(self.table.cell(row, column)) for column in columns]
        if begin is not None and end is not None:
            return between(begin, end)
        column = columns[ends.index(None)]
        detail = f"{quoted(self.table.text(row, column))} is not a time of day. Write it as 06:00."
        if self.table.place(column) is None:
            detail = "This row needs a time at which work begins and one at which it ends."
        self.table.fault(row, column, "invalid_value", detail)
        return None

    def _lengths(self, name: str, unit: int) -> dict[int, int]:
        with self.table.trial():  # the column may hold ranges in place of lengths
            found = values.durations(self.table, name, unit)
        return {at: round(length * self.table.job.unit) for at, length in found.items()}


def read_days(table: Table, rows: list[Row], working: list[Row]) -> values.Column[frozenset[int]]:
    """The weekdays of `rows`. The days of the `working` ones show how days are numbered."""
    found = {}
    rule = _numbering(table, rows, working) if table.reads("days") else ""
    for row in rows:
        text = table.text(row, "days")
        if not rule:
            days = {n for n, day in enumerate(weekdays.DAYS) if values.flag(table, row, day)}
        elif rule == "bits" and _BITS.fullmatch(text):
            days = {day for day in range(7) if int(text) >> (day + 1) % 7 & 1}
        else:
            monday = int(rule) if rule.isdigit() else 1
            days = {(n - monday) % 7 for n in weekdays.numbers_in(text)} or weekdays.days_in(text)
            if not days:
                detail = f"{quoted(text)} names no days. Write as in 'Mon-Fri, Sun'."
                table.fault(row, "days", "invalid_value", detail)
                continue
        found[row.number] = frozenset(days)
    return found


def _numbering(table: Table, rows: list[Row], working: list[Row]) -> str:
    """The rule for numbered days. frePPLe holds a bucket's days as the bits of one number."""
    texts = [table.text(row, "days") for row in rows]
    worked = {day for row in working for day in weekdays.numbers_in(table.text(row, "days"))}
    is_buckets = {"open", "priority"} <= table.columns.keys() and all(map(_BITS.fullmatch, texts))
    if is_buckets and 7 < max(map(int, texts), default=0) < 128:
        table.assume("the days are frePPLe's sums: 1 is Sunday, 2 Monday, 4 Tuesday, and so on.")
        return table.rule("numbered_days", "bits")
    key = re.search(r"(\d) ?= ?([^\W\d]+)", table.heading("days"))  # as in "Day (1 = Sunday)"
    if key and len(named := weekdays.days_in(key[2])) == 1:
        return table.rule("numbered_days", str((int(key[1]) - min(named)) % 7))
    if not worked or "numbered_days" in table.rules:
        return table.rules.get("numbered_days", "1")
    if worked == {2, 3, 4, 5, 6}:
        readings = {"2": "2 is Monday", "1": "2 is Tuesday"}.items()
        choices = [table.ruling("numbered_days", *reading) for reading in readings]
        detail = "Days 2 to 6 could begin on Monday or on Tuesday. Write the days' names."
        table.fault(working[0], "days", "invalid_value", detail, choices)
        return "1"
    is_from_0 = 0 in worked and worked != {0} and 7 not in worked
    monday = table.rule("numbered_days", "0" if is_from_0 else "1")
    table.assume(f"the days are numbered, and {monday} is read as Monday.")
    return monday


def restate_cells(table: Table) -> None:
    """Decimal hours become times of day, and "Early, week A" becomes its week."""
    places = [at for name in CLOCKS for at in table.places(name) if table.units.get(at) == "hours"]
    for row, place in itertools.product(table.rows, places):
        if 0 <= (count := min(numbers.of_cell(row.cells[place]).values(), default=-1)) <= 24:
            row.cells[place] = timedelta(minutes=round(60 * count))
    for place in table.places("week") if not table.names("week", "<week>|rota|turnus") else ():
        weeks = [_A_WEEK.search(fold(table.text(row, place)[:200])) for row in table.rows]
        for row, week in zip(table.rows, weeks, strict=True) if any(weeks) else ():
            row.cells[place] = week[0] if week else ""


def read_weeks(table: Table, rows: list[Row]) -> dict[str, Rotation | tuple[int | None, int]]:
    """What each text in the column of weeks means: a place in a rotation, or a calendar week."""
    texts = dict.fromkeys(table.text(row, "week") for row in rows if table.has(row, "week"))
    found: dict[str, Rotation | tuple[int | None, int]] = {}
    labels = []
    for text in texts:
        if (is_odd := vocabulary.says("odd_weeks", text)) or vocabulary.says("even_weeks", text):
            found[text] = Rotation(int(is_odd), 2, by_iso_number=True)
            table.assume("shifts alternate by the ISO calendar's odd and even weeks.")
        elif fold(text) not in _EVERY_WEEK:
            labels.append(text)
    weeks = {t: week for t in labels if (week := dates.week_of(t) or dates.week_of(f"w{t}"))}
    if weeks and len(weeks) == len(labels) and max(n for _, n in weeks.values()) > len(labels) + 1:
        return found | weeks
    has_ranges = any(re.search(r"\d ?[-,./] ?\d", text) for text in labels)
    if has_ranges or len(labels) > _LONGEST_ROTATION:
        detail = "Write weeks as A and B, as odd and even, or as one calendar week to a row."
        table.fault(table.header, "week", "invalid_value", detail)
    elif labels := sorted(labels):
        found |= {text: Rotation(week, max(len(labels), 2)) for week, text in enumerate(labels)}
        table.assume(
            f"the weeks {listed(labels)} alternate, and the plan begins in {quoted(labels[0])}. "
            "If it does not, name them odd and even, by their calendar weeks."
        )
    return found
