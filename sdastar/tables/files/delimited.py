"""CSV and its relatives."""

import csv
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator

from sdastar.tables.files.sheet import Cell, Sheet, refuse, tidy
from sdastar.tables.model import TableLimits

_SEPARATORS = "\t;,|"
_ENOUGH = 4  # known headings, which no wrong separator gives
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]+")
_DECLARED = re.compile(r'\ufeff?"?sep=([^"\s\w]|\t)"?[ \t;,]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(
    name: str, text: str, limits: TableLimits, score: Callable[[list[list[Cell]]], int]
) -> Sheet:
    """`score` says how many headings it knows in some rows: the best sign of the separator."""
    text = text.rstrip("\x1a\0")
    if "\0" in text or re.match(r"\s*(<[?!a-zA-Z]|%PDF|MIME-Version|[{\[]\s*[\"{])", text[:200]):
        raise refuse(name, "unreadable_file", "This is not a table. Save it as xlsx or CSV.")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:50_000], score)
    if text.count(separator) > 2 * limits.max_cells:
        raise refuse(name, "too_large", f"It has more than {limits.max_cells:,} cells.")

    rows: list[list[Cell]] = []
    cells = 0
    try:
        for row in _records(text, separator, strict=True):
            cells += len(row)
            if len(rows) > limits.max_rows or cells > limits.max_cells:
                detail = f"The limit is {limits.max_rows:,} rows and {limits.max_cells:,} cells."
                raise refuse(name, "too_large", detail)
            rows.append(row)
    except csv.Error:
        detail = "A quotation mark in this row is not closed properly, or a cell is far too long."
        raise refuse(name, "unreadable_file", detail, len(rows) + 1) from None
    return Sheet(name, None, rows)


def _records(text: str, separator: str, *, strict: bool) -> Iterator[list[Cell]]:
    text = re.sub(rf'" ++(?=[{re.escape(separator)}\r\n]|$)', '"', text)
    lines = (line[0] for line in _LINE.finditer(text.replace("\r\r\n", "\n")))
    tidied = functools.lru_cache(maxsize=4096)(tidy)
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
        yield list(map(tidied, row))


def _separator(head: str, score: Callable[[list[list[Cell]]], int]) -> str:
    fits = {}
    marks = [mark for mark in _SEPARATORS if mark in head or mark == "\t"]
    for mark in sorted(marks, key=head.count, reverse=True):
        rows = list(itertools.islice(_records(head, mark, strict=False), 60))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        fits[mark] = score(rows), max(widths.values(), default=0), -_SEPARATORS.index(mark)
        if fits[mark][0] >= _ENOUGH:
            break
    return max(fits, key=fits.__getitem__)
