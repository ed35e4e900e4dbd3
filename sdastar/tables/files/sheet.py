"""A grid of cells, whatever file it came from."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from sdastar.schema.errors import Choice, Fault, InvalidInput

Cell = str | float | date | datetime | time | timedelta
Range = tuple[tuple[int, int], tuple[int, int]]  # first and last (row, column), counted from 0

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\u202a\u202c"))
# How exports keep a spreadsheet from reading text as a number or a formula.
_GUARDED = re.compile(r"""="(.*)"|'([\d=+@-].*)""")


class Measured(float):
    """A workbook's number with the unit that its format shows, such as "h" or "%"."""

    unit: str

    @classmethod
    def of(cls, value: float, unit: str) -> "Measured":
        number = cls(value)
        number.unit = unit
        return number


@dataclass(eq=False)
class Sheet:
    file: str
    name: str | None  # None for a text file
    rows: list[list[Cell]]
    hidden: bool = False
    from_1904: bool = False  # its workbook counts days from 1904, not from 1900

    def is_named(self, name: str) -> bool:
        return fold(self.name or "").strip() == fold(name).strip()


def fill_merged(rows: list[list[Cell]], merged: Iterable[Range], most_cells: int) -> None:
    """A cell that is merged over several rows holds for each of them."""
    for (top, left), (bottom, _) in merged:
        below = rows[top + 1 : bottom + 1]
        if (most_cells := most_cells - len(below)) < 0:
            break
        for row in below:
            if left < len(row) and row[left] == "":
                row[left] = rows[top][left]


def tidy(text: str) -> str:
    """Text without the differences that a person cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith(("=", "'")) and (guarded := _GUARDED.fullmatch(text)):
        return (guarded[1] or guarded[2] or "").strip()
    return text


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    return str(cell)


def fold(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def refuse(
    file: str, code: str, detail: str, row: int | None = None, choices: list[Choice] | None = None
) -> InvalidInput:
    return InvalidInput([Fault(code=code, detail=detail, file=file, row=row, choices=choices)])
