"""The words of a heading, and the unit that it names."""

import functools
import re
from collections import Counter
from collections.abc import Sequence

from sdastar.schema.moments import SECONDS
from sdastar.tables.columns import vocabulary
from sdastar.tables.files.sheet import Cell, as_text, fold
from sdastar.tables.profile import MOST_COLUMNS

MOST_TITLE_ROWS = 50
_CACHED = 32_768

LENGTHS: dict[str, float] = {"milliseconds": 0.001, **SECONDS, "weeks": 7 * 86400}
_UNIT_NAMES = vocabulary.meanings("time_units")
UNITS = {word: LENGTHS[unit] for word, unit in _UNIT_NAMES.items()}
_SAME = vocabulary.meanings("abbreviations")
_CLOCK_IN = re.compile(r"^((time|clock(ed)?|punch(ed)?|logged|signed|check(ed)?)[ _-])?in$")
_OTHER_UNITS = re.compile(
    r"pcs?|pieces?|units?|ea|stk?|kg|per|percent|date|eur|usd|[dmy]{2,4}|hh|ss"
)


@functools.lru_cache(maxsize=_CACHED)
def words_of(heading: str) -> tuple[str, ...]:
    text = fold(
        re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2}|No\b)", " ", heading[:200])
    )
    text = text.replace("#", " number ").replace("%", " percent ").replace("(m)", " min ")
    text = re.sub(r"\b(standard|std)[\W_]*dev(iation)?", " sd ", text.replace("qty", " qty "))
    text = _CLOCK_IN.sub("start", text)  # before its "in" is dropped
    words = (_SAME.get(word, word) for word in re.findall(r"[^\W_]+", text))
    return tuple(word for word in words if word)


def unit_of(heading: str) -> str | None:
    """The time unit that a heading names, as in "Run time (h)"."""
    words = words_of(heading)
    named = [word for word in words if word in UNITS]
    if "std" in named and not re.search(r"[(\[]std", heading.lower()):
        named.remove("std")  # "standard", unless it is in brackets
    return _UNIT_NAMES[named[-1]] if named else None


def is_unit(text: str) -> bool:
    words = [word for word in words_of(text) if word not in UNITS]
    return len(text) < 30 and all(_OTHER_UNITS.fullmatch(word) for word in words)


def unique_headings(row: Sequence[Cell]) -> list[str]:
    """Each column's name. Where that is empty or repeated, its letter is added."""
    texts = [as_text(cell)[:200] for cell in row]
    counts = Counter(map(fold, texts))
    return [
        text if text and counts[fold(text)] == 1 else f"{text} [column {_letter(place)}]".strip()
        for place, text in enumerate(texts)
    ]


def of_top_rows(rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    """The names of the columns, by each row that could be that of the headings."""
    return [unique_headings(row[:MOST_COLUMNS]) for row in rows[:MOST_TITLE_ROWS]]


def find_heading(wanted: str, headings: Sequence[str]) -> int | None:
    for key in (str, fold, words_of):
        target = key(wanted)
        found = [place for place, heading in enumerate(headings) if key(heading) == target]
        if len(found) == 1:
            return found[0]
    return None


def _letter(place: int) -> str:
    return (_letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
