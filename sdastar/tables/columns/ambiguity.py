"""Choosing between the readings of cells such as 1.200 or 05/01/2027.

The profile says which. Without one their column settles it, else the table's other columns, else
the option, else for dates the other tables. Failing that it is a fault.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.files.sheet import Measured, as_text

T = TypeVar("T")
Column = dict[int, T]  # by row number; blank and faulty cells are absent

_STYLES = {"date_order": {"dmy", "mdy", "ymd"}, "decimal": {".", ","}}
_WORDS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
_WORDS |= {".": "With a decimal point", ",": "With a decimal comma"}


def settle(
    table: Table,
    place: int,
    cells: Sequence[tuple[Row, Mapping[str, T]]],
    option: str,
    elsewhere: Callable[[], Iterable[Mapping[str, T]]],
    what: str,
    show: Callable[[T], str],
    precedent: tuple[str, str] | None = None,
) -> Column[T]:
    """Each cell's one reading. `option` names the ambiguity; `elsewhere` is further evidence.

    `precedent` is the style that another table has, and the name of its file.
    """
    given = getattr(table.job.options, option)
    if given:
        table.styles.pop(option, None)
    elif style := table.styles.get(option):
        for row, got in [(row, got) for row, got in cells if got and style not in got][:1]:
            _misfit(table, row, place, option, {own: show(got[own]) for own in got})
        cells = [(r, got and {style: got[style]}) for r, got in cells if not got or style in got]
    # Equal cells mostly share one object with their readings, which is looked at once.
    distinct = {id(got): got for _, got in cells}.values()
    styles = _common(distinct)
    if is_ambiguous := any(len(set(got.values())) > 1 for got in distinct):
        if len(styles) > 1:
            if option not in table.styles_shown:
                table.styles_shown[option] = _common(elsewhere())
            styles = styles & table.styles_shown[option] or styles
        # The option is for all files, and may have been set for the sake of another one.
        if given and styles and given not in styles:
            message = f"{table.quoted(place)} is not read with {option} {given!r}"
            table.warn("option_overruled", f"{message}, which other cells rule out.")
        elif given:
            styles = {given}
        elif precedent and not table.is_given and len(styles) > 1 and precedent[0] in styles:
            styles = {precedent[0]}
            message = f"{table.quoted(place)} is read with {option} {precedent[0]!r}"
            table.assume(f"{message}, which {precedent[1]} makes clear.")

    values: Column[T] = {}
    asked = False
    settled = min(styles, default=None) if len(styles) == 1 or not is_ambiguous else None
    for row, got in cells:
        if settled and settled in got:
            values[row.number] = got[settled]
            continue
        fitting = {style: value for style, value in got.items() if style in styles} or got
        if len(set(fitting.values())) == 1:
            values[row.number] = next(iter(fitting.values()))
            continue
        cell = row.cells[place]
        text = quoted(as_text(cell) + (f" {cell.unit}" if isinstance(cell, Measured) else ""))
        if not got:
            table.fault(row, place, "invalid_value", f"{text} is not {what}.")
        elif not asked:
            asked = True  # one answer settles the whole column
            choices = [Choice(option=option, value=s, label=show(v)) for s, v in fitting.items()]
            either = " or ".join(f"{choice.label} ({choice.value!r})" for choice in choices)
            code = "ambiguous_number" if option == "decimal" else "ambiguous_date"
            detail = f"{text} could be {either}. Set the option {option}."
            table.fault(row, place, code, detail, choices)
    read = [(got, values[row.number]) for row, got in cells if row.number in values]
    fits = table.styles_read.get(option, _STYLES[option])
    table.styles_read[option] = {s for s in fits if all(got.get(s) == own for got, own in read)}
    return values


def _misfit(table: Table, row: Row, place: int, option: str, shown: Mapping[str, str]) -> None:
    """A cell in another style than the profile's. `shown` has its readings."""
    choices = [Choice(option=option, value=s, label=f"{_WORDS[s]}: {shown[s]}") for s in shown]
    detail = (
        f"{quoted(table.text(row, place))} does not fit how this table is read: "
        f"{_WORDS[table.styles[option]].lower()}. Set the option {option}, if the whole table has "
        "changed."
    )
    table.fault(row, place, "profile_mismatch", detail, choices)


def _common(found: Iterable[Mapping[str, object]]) -> set[str]:
    """The styles under which every readable cell can be read."""
    styles = {frozenset(got) for got in found if got}
    return set(frozenset.intersection(*styles)) if styles else set()
