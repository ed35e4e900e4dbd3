"""A sheet as a table of one kind: its columns by field, its rows of data, and its faults."""

import copy
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice, Fault
from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.files.sheet import Cell, Sheet, as_text, tidy
from sdastar.tables.job import Job
from sdastar.tables.model import Kind, TableRead
from sdastar.tables.profile import TableProfile

_MOST_FAULTS = 20_000
_LONGEST_CELL = 200  # characters of a cell that a fault shows
_IDS = ("id", "product", "order", "line", "step", "machine", "tool", "after")
_NUMBER = re.compile(r"\d+[.,]\d+")
_NOTHING = vocabulary.words("nothing") | {""}
_ZERO_CLOCKS = ("", " 00:00", " 00:00:00", "t00:00:00", "t00:00:00z", " 00:00:00.000")
_NOTHING |= {day + clock for day in vocabulary.words("no_date") for clock in _ZERO_CLOCKS}


class Row(NamedTuple):
    number: int  # as a spreadsheet counts
    cells: list[Cell]


class Table:
    """Its columns, units, rules and styles are its part of the profile. Readers go by those."""

    def __init__(self, kind: Kind, sheet: Sheet, header: int, job: Job) -> None:
        self.kind, self.sheet, self.job = kind, sheet, job
        self.header = Row(header + 1, sheet.rows[header])
        self.headings = headings.unique_headings(self.header.cells)
        self.chosen = job.options.columns_of(kind)  # field to heading, where the user has said
        self.entry: TableProfile | None = None  # the given profile's
        self.columns: dict[str, int] = {}
        self.further: dict[str, list[int]] = {}  # of a field that has several columns
        self.units: dict[int, str] = {}
        self.per: dict[int, float] = {}  # the pieces that a column's time is for
        self.rules = job.options.rules_of(kind)
        self.styles: dict[str, str] = {}  # the profile's `date_order` and `decimal`
        self.styles_read: dict[str, set[str]] = {}  # those that fit every cell read so far
        self.styles_shown: dict[str, set[str]] = {}  # those that all its columns allow
        self.spares: dict[str, list[int]] = {}  # for detection: other columns that a field goes by
        self.explained: set[int] = set()  # unused columns that need no further note
        self._omitted = self._correct()
        self.rows = self._body()
        self._units_row = self._take_units_row()
        self.size = len(self.rows)
        if kind != "orders":  # whose rows may first hand their cells down to the next
            self.drop_omitted()

    def take(self, name: str, *places: int) -> None:
        """Give a field these columns, or none."""
        self.further.pop(name, None)
        if places:
            self.columns[name], *self.further[name] = places
        else:
            self.columns.pop(name, None)

    def find(self, heading: str) -> int | None:
        return headings.find_heading(heading, self.headings)

    def take_chosen(self) -> None:
        for name, wanted in self.chosen.items():
            place = self.find(wanted) if wanted else None
            self.take(name, *([] if place is None else [place]))
            if wanted and place is None:
                self.ask_for(name, f"There is no column {quoted(wanted)}.")

    def reads(self, *names: str) -> bool:
        """Whether any of these fields has a column."""
        return not self.columns.keys().isdisjoint(names)

    def first_of(self, *names: str) -> str | None:
        """The first of these fields that has a column."""
        return next(filter(self.reads, names), None)

    @property
    def is_given(self) -> bool:
        """Its columns are a profile's, and not a proposal."""
        return self.entry is not None and self.entry.columns is not None

    @property
    def is_matrix(self) -> bool:
        return self.rules.get("rows") in ("from", "to")

    def lacking(self) -> list[str]:
        """The fields that its kind needs, and that it has no column for."""
        groups = (own for own in vocabulary.REQUIRED[self.kind] if not self.reads(*own))
        return [group[0] for group in groups if not self.may_lack(group[0])]

    def may_lack(self, name: str) -> bool:
        """Whether the table can do without a field that its kind needs."""
        return name == "deadline" and self.job.options.no_deadline == "plan"

    def places(self, name: str) -> list[int]:
        return [self.columns[name], *self.further.get(name, ())] if name in self.columns else []

    def with_rows(self, rows: list[Row]) -> "Table":
        """The same table, for reading some of its rows."""
        view = copy.copy(self)
        view.rows = rows
        return view

    def with_constant(self, name: str, cell: str) -> "Table":
        """The same table, as if a further column gave a field this value in every row."""
        view = self.with_rows([Row(row.number, [*row.cells, cell]) for row in self.rows])
        view.headings = [*self.headings, cell]
        view.columns = self.columns | {name: len(self.headings)}
        return view

    def rule(self, name: str, shown: str | None = None) -> str:
        """What the profile says of the rows, or else what they show, or else the default."""
        rule = vocabulary.RULES[self.kind][name]
        value = self.rules.setdefault(name, shown or next(iter(rule["values"])))
        is_option = name in self.job.options.rules_of(self.kind)
        if self.is_given and shown not in (None, value) and not is_option:
            said, seen = (f"{rule['label'].lower()} {rule['values'][v]}" for v in (value, shown))
            message = f"by the profile {said}, which counts. By the cells, {seen}."
            self.warn("profile_mismatch", message, self.ruling(name, str(shown), "Go by the cells"))
        return value

    def says(self, name: str, shown: bool | None = None) -> bool:
        """A rule that is yes or no."""
        return self.rule(name, None if shown is None else "yes" if shown else "no") == "yes"

    def ruling(self, name: str, value: str, label: str) -> Choice:
        return Choice(option="rule", value=f"{self.kind}.{name}={value}", label=label)

    def offer(self, name: str, place: int | None, label: str = "") -> Choice:
        """The choice of a column, or of none, for a field."""
        heading = "" if place is None else self.headings[place]
        label = label or f"Read it as '{vocabulary.section('labels', self.kind)[name]}'"
        return Choice(option="column", value=f"{self.kind}.{name}={heading}", label=label)

    def drop_omitted(self) -> None:
        """Leave out the rows that the user's corrections name."""
        self.drop(lambda row: row.number in self._omitted, "as you asked")

    @contextmanager
    def trial(self, *, quiet: bool = False) -> Iterator[list[Fault]]:
        """Faults that arise within are put in the list. If `quiet`, warnings are dropped too."""
        before, said, found = len(self.job.faults), len(self.job.warnings), list[Fault]()
        yield found
        found += self.job.faults[before:]
        del self.job.faults[before:]
        if quiet:
            del self.job.warnings[said:]

    def ask_for(self, name: str, why: str = "", places: Sequence[int] = (), code: str = "") -> None:
        """A fault that the option `column` settles."""
        why = why or f"No column is known to hold the {name}."
        code = code or ("ambiguous_column" if places else "missing_column")
        free = [place for place in self.titled() if place not in self.columns.values()]
        offered = (places or free or self.titled())[:100]
        choices = [self.offer(name, at, self.headings[at]) for at in offered]
        how = f"Set the option column to '{self.kind}.{name}=HEADING'"
        names = listed((choice.label for choice in choices), 30)
        detail = f"{why} {how}, with one of {names}." if choices else why
        self.fault(self.header, places[0] if places else None, code, detail, choices)

    def titled(self) -> list[int]:
        return [place for place, cell in enumerate(self.header.cells) if cell != ""]

    def used(self) -> set[int]:
        return {place for name in self.columns for place in self.places(name)}

    def unused(self) -> list[int]:
        """The columns with a heading that hold no field, and of which nothing has been said."""
        taken = self.used() | self.explained
        return [place for place in self.titled() if place not in taken]

    def is_shared(self, name: str) -> bool:
        """Whether a field's column holds another too. A name may stand in for an id."""
        others = (at for other, at in self.columns.items() if other not in (name, "name"))
        return self.columns[name] in others

    def is_filled(self, place: int) -> bool:
        return any(not is_blank(row.cells[place]) for row in self.rows)

    def place(self, column: str | int) -> int | None:
        """`column` is a field or a column's index."""
        return self.columns.get(column) if isinstance(column, str) else column

    def cell(self, row: Row, column: str | int) -> Cell:
        place = self.columns.get(column) if isinstance(column, str) else column
        return "" if place is None else row.cells[place]

    def text(self, row: Row, column: str | int) -> str:
        place = self.columns.get(column) if isinstance(column, str) else column
        cell = "" if place is None else row.cells[place]
        return cell if isinstance(cell, str) else as_text(cell)

    def texts(self, column: str | int) -> list[str]:
        return [self.text(row, column) for row in self.rows]

    def name(self, row: Row, name: str) -> str:
        """A cell that must hold an id. Empty if it has a fault."""
        text = self.text(row, name)
        if not text:
            self.fault(row, name, "missing", "This cell is empty.")
        elif "E+" in text and re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
            detail = f"A spreadsheet has rounded this id to {text}. Export the column as text."
            self.fault(row, name, "invalid_value", detail)
            return ""
        return text

    def require(self, row: Row, name: str) -> None:
        if not self.has(row, name):
            self.fault(row, name, "missing", f"The {name} is missing.")

    def has(self, row: Row, *names: str) -> bool:
        """Whether any of these fields has a value."""
        for name in names:
            if name in self.columns and not is_blank(row.cells[self.columns[name]]):
                return True
        return False

    def has_any(self, row: Row, name: str) -> bool:
        """In any of the field's columns."""
        return self.has(row, name) or any(not is_blank(row.cells[at]) for at in self.places(name))

    def heading(self, name: str) -> str:
        return self.headings[self.columns[name]] if name in self.columns else ""

    def quoted(self, column: str | int) -> str:
        """A column's heading, for a message."""
        return quoted(self.heading(column) if isinstance(column, str) else self.headings[column])

    def words(self, column: str | int) -> str:
        """A column's heading as a pattern sees it."""
        place = self.place(column)
        return "" if place is None else " ".join(headings.words_of(self.headings[place]))

    def names(self, column: str | int, pattern: str) -> bool:
        """Whether a column's heading fits a pattern, which may use the vocabulary's `<parts>`."""
        return bool(re.search(vocabulary.parts(pattern), self.words(column)))

    def named_unit(self, place: int) -> str | None:
        return headings.unit_of(self.headings[place]) or self._units_row.get(place)

    def unit(self, name: str | int) -> float | None:
        """The seconds in a column's time unit: the profile's, or else the one that it names."""
        if (place := self.place(name)) is None:
            return None
        return headings.LENGTHS.get(self.units.get(place) or self.named_unit(place) or "")

    def fault(
        self,
        row: Row | None,
        column: str | int | None,
        code: str,
        detail: str,
        choices: list[Choice] | None = None,
    ) -> None:
        place = None if column is None else self.place(column)
        if len(self.job.faults) == _MOST_FAULTS:
            self.job.refuse("too_large", "There are more faults still.")
        elif len(self.job.faults) < _MOST_FAULTS:
            fault = Fault(code=code, detail=detail, file=self.sheet.file, sheet=self.sheet.name)
            fault.row, fault.choices = row.number if row else None, choices or None
            fault.column = None if place is None else self.headings[place]
            if row and row.number > self.header.number and place in range(len(row.cells)):
                fault.cell = self.text(row, place or 0)[:_LONGEST_CELL]
            self.job.faults.append(fault)

    def warn(self, code: str, message: str, *choices: Choice) -> None:
        self.job.warn(code, message, *choices, sheet=self.sheet)

    def assume(self, message: str, *choices: Choice) -> None:
        self.warn("assumed", message, *choices)

    def note(self, rows: Sequence[Row], message: str, code: str = "assumed") -> None:
        """A warning about these rows, if there are any."""
        if rows:
            self.warn(code, f"{numbered(rows)}: {message}")

    def warn_unused(self, place: int, what: str, assumed: str, *choices: Choice) -> None:
        self.explained.add(place)
        if self.is_filled(place):
            message = f"{self.quoted(place)} looks like {what}, but is not used, so {assumed}."
            self.warn("column_unused", message, *choices)

    def fill_down(self, name: str, wanted: Callable[[Row], object] = lambda _: True) -> list[Row]:
        """Give the wanted rows that lack a field the cell above. Returns those rows."""
        place, filled = self.place(name), []
        for above, row in itertools.pairwise(self.rows):
            if place is not None and row.cells[place] == "" != above.cells[place] and wanted(row):
                row.cells[place] = above.cells[place]
                filled.append(row)
        return filled

    def keep(self, rows: Sequence[Row], why: str) -> None:
        """Leave out the other rows, with a note."""
        kept = {row.number for row in rows}
        self.left_out([row for row in self.rows if row.number not in kept], why)
        self.rows = list(rows)

    def drop(self, test: Callable[[Row], object], why: str) -> None:
        self.keep([row for row in self.rows if not test(row)], why)

    def left_out(self, rows: Sequence[Row], why: str) -> None:
        if rows:
            self.warn("rows_left_out", f"left out {numbered(rows)}: {why}.")

    def describe(self) -> TableRead:
        """Say which column was taken for what."""
        used = self.used()
        shown = [name for name in self.columns if name == "machine" or not self.is_matrix]
        columns = {name: self.heading(name) for name in shown}
        taken = ", ".join(
            f"{name} from {listed(self.headings[at] for at in self.places(name))}"
            for name in columns
        )
        unused = [self.headings[at] for at in self.titled() if at not in used]
        rest = f" Not used: {listed(unused, 30)}." if unused and columns else ""
        self.warn("columns", f"{self.kind}, with {taken or 'a matrix of times'}.{rest}")
        if not any(cell != "" for row in self.sheet.rows[self.header.number :] for cell in row):
            self.warn("no_rows", "there is no row below the headings.")
        return TableRead(
            kind=self.kind,
            file=self.sheet.file,
            sheet=self.sheet.name,
            rows=self.size,
            headings=[self.headings[at] for at in sorted({*self.titled(), *used})],
            columns=columns,
        )

    def drop_point_zeros(self) -> None:
        """A script may write the whole numbers of a column of ids as 5201.0."""
        for place in (at for name in _IDS for at in self.places(name)):
            cells = {cell for row in self.rows if isinstance(cell := row.cells[place], str)}
            numbers = set(filter(_NUMBER.fullmatch, cells))
            if numbers and all(text.endswith((".0", ",0")) for text in numbers):
                for row in (row for row in self.rows if row.cells[place] in numbers):
                    row.cells[place] = self.text(row, place)[:-2]

    def whole(self) -> "Table":
        """With all rows below the headings. Those that were left out are evidence too."""
        below = enumerate(self.sheet.rows[self.header.number :], start=self.header.number + 1)
        width = len(self.headings)
        return self.with_rows([Row(at, cells + [""] * (width - len(cells))) for at, cells in below])

    def _correct(self) -> set[int]:
        """Apply the user's corrections to the sheet. Gives the rows that are to be left out."""
        omitted = set()
        for change in self.job.corrections_of(self.sheet):
            place = self.find(change.column or "")
            if not self.header.number < change.row <= len(self.sheet.rows):
                detail = f"There is no row {change.row} to correct below the headings."
                self.fault(None, None, "stale_correction", detail)
            elif change.column is None:
                omitted.add(change.row)
            elif place is None:
                detail = f"There is no column {quoted(change.column)} to correct."
                self.fault(None, None, "stale_correction", detail)
            else:
                row = Row(change.row, self.sheet.rows[change.row - 1])
                row.cells.extend([""] * (place + 1 - len(row.cells)))
                old = self.text(row, place)
                if change.was not in (None, old[:_LONGEST_CELL]):
                    detail = f"This cell holds {quoted(old)} now, not {quoted(change.was)}."
                    self.fault(row, place, "stale_correction", detail)
                    continue
                row.cells[place] = tidy(change.value)
                where = f"row {row.number}, {quoted(change.column)}"
                self.warn("corrected", f"{where}: read {quoted(change.value)} for {quoted(old)}.")
        return omitted

    def _take_units_row(self) -> dict[int, str | None]:
        """A row such as "pcs, min, h" may stand under the headings."""
        cells = self.rows[0].cells if self.rows else []
        texts = {at: as_text(cell) for at, cell in enumerate(cells) if not is_blank(cell)}
        if not texts or not all(map(headings.is_unit, texts.values())):
            return {}
        self.assume(f"row {self.rows.pop(0).number} gives the units of the columns.")
        return {at: headings.unit_of(f"({text})") for at, text in texts.items()}

    def _body(self) -> list[Row]:
        width = len(self.headings)
        rows = []
        for number, cells in enumerate(self.sheet.rows, start=1):
            if number <= self.header.number or cells == self.header.cells:
                continue
            if all(isinstance(cell, str) and not cell.strip("-=_+|` ") for cell in cells):
                continue
            row = Row(number, cells[:width] + [""] * (width - len(cells)))
            is_long = len(cells) > width and any(cell != "" for cell in cells[width:])
            if is_long and number not in self._omitted and not str(cells[0]).startswith("#"):
                detail = (
                    f"This row has {len(cells)} cells under {width} headings. "
                    "Put quotation marks round a cell that holds the separator."
                )
                self.fault(Row(number, []), width - 1, "invalid_row", detail)
            else:
                rows.append(row)
        return rows


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NOTHING


def listed(names: Iterable[str], most: int = 10) -> str:
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - most:,} more" if len(unique) > most else ""
    return ", ".join(map(quoted, unique[:most])) + more


def numbered(rows: Sequence[Row]) -> str:
    """As "row 4" or "5 rows (4, 7–10)"."""
    spans: list[list[int]] = []
    for number in sorted({row.number for row in rows}):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    if len(rows) == 1:
        return f"row {rows[0].number}"
    shown = ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in spans[:30])
    return f"{len(rows):,} rows ({shown}{', …' if len(spans) > 30 else ''})"
