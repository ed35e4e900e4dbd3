"""Finding a table's row of headings, and the fields that those headings go by."""

import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.headings import UNITS, words_of
from sdastar.tables.columns.vocabulary import CLUES, FIELDS, REQUIRED
from sdastar.tables.files.sheet import Cell
from sdastar.tables.profile import MOST_COLUMNS

_MOST_CELLS_SEARCHED = 3_000
_LONGEST_BY_PARTS = 60  # characters; anything longer is a title or a note
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_OF_A_LINE = re.compile(r"(?i)\bitems?\)|(lines?|items)/")
_CURRENCY = re.compile(r"(?i)[$€£¥₹]|\b(eur|usd|gbp|chf|inr)\b")
_MONEY = re.compile(r"(?i)penalty|fee|cost|kosten|strafe")
_TIMES = vocabulary.names(vocabulary.section("timed", "common"))
_CACHED = 32_768

# The name's place in the vocabulary; whether it is the order's and not the line's own field;
# and how much was cut from the heading to match it.
Rank = tuple[int, bool, int]


class Fit(NamedTuple):
    """How well a row would serve as a table's headings. A better fit compares greater."""

    complete: bool = False  # it names all that the table needs, if only by parts of headings
    exact: bool = False  # it does so by whole headings
    known: int = 0  # how many of its headings are known


def candidates(kind: str, row: Sequence[Cell]) -> dict[str, list[tuple[Rank, int]]]:
    """For each field, the columns whose headings it goes by, best first."""
    texts = [cell[:200] if isinstance(cell, str) else "" for cell in row[:MOST_COLUMNS]]
    present = {key for text in texts if text for key, _, _ in _keys(text)}
    found: dict[str, dict[int, Rank]] = {}
    for place, text in enumerate(texts):
        if "min" in text.lower() and _has_maximum(text, present):
            text = re.sub(r"(?i)\(?min\b\)?", " minimum ", text, count=1)
        for key, cut, without_unit in _keys(text) if text else ():
            for field, rank, beside in _index(kind).get(key, ()):
                may_fit = not without_unit or field.startswith(_TIMES)
                if may_fit and (not beside or beside in present):
                    general = bool(_OF_A_LINE.search(text)) == (field in ("id", "status"))
                    found.setdefault(field, {}).setdefault(place, (rank, general, cut))
    # "Penalty (per day)" is no flat penalty: a column goes by its fullest match.
    least: dict[int, int] = {}
    for ranks in found.values():
        for place, (_, _, cut) in ranks.items():
            least[place] = min(cut, least.get(place, cut))
    return {
        field: sorted((rank, at) for at, rank in found[field].items() if rank[2] == least[at])
        for field in FIELDS[kind]
        if field in found
    }


def by_parts(kind: str, field: str, row: Sequence[Cell]) -> list[list[int]]:
    """The columns whose headings fit each pattern of the field's clue, best pattern first."""
    if (clue := CLUES[kind].get(field)) is None:
        return []
    texts = {
        place: " ".join(words_of(cell))
        for place, cell in enumerate(row[:MOST_COLUMNS])
        if isinstance(cell, str) and 0 < len(cell) <= _LONGEST_BY_PARTS
    }
    texts = {at: text for at, text in texts.items() if not re.search(clue.lacks or "(?!)", text)}
    return [[at for at, text in texts.items() if re.search(has, text)] for has in clue.has]


def score(kind: str, row: Sequence[Cell], chosen: Mapping[str, str]) -> Fit:
    fields: dict[str, int] = {}
    for field, ranked in candidates(kind, row).items():
        if free := [place for _, place in ranked if place not in fields.values()]:
            fields[field] = free[0]
    if chosen:
        names = headings.unique_headings(row[:MOST_COLUMNS])
        for field, wanted in chosen.items():
            if wanted and (place := headings.find_heading(wanted, names)) is not None:
                fields[field] = place
    lacking = [group for group in REQUIRED[kind] if fields.keys().isdisjoint(group)]
    for field in itertools.chain(*lacking):
        for place in itertools.chain(*by_parts(kind, field, row)):
            if place not in fields.values():
                fields.setdefault(field, place)
    complete = not any(fields.keys().isdisjoint(group) for group in lacking)
    return Fit(complete, not lacking, len(set(fields.values())))


def find_header(
    kind: str, rows: Sequence[Sequence[Cell]], chosen: Mapping[str, str]
) -> tuple[int, Fit]:
    """The index of the row of headings, and its fit."""
    top = rows[: headings.MOST_TITLE_ROWS]
    seen = itertools.accumulate(sum(cell != "" for cell in row[:MOST_COLUMNS]) for row in top)
    top = top[: sum(count <= _MOST_CELLS_SEARCHED for count in seen)]
    filled = [sum(cell != "" for cell in row) for row in top]
    fits: list[Fit] = []
    best_yet = Fit()
    for row in top:
        # Below a row that names all that is needed, only one with as many words can be better.
        texts = (cell for cell in row[:MOST_COLUMNS] if isinstance(cell, str))
        can_beat = not best_yet.exact or sum(map(_has_letter, texts)) >= best_yet.known
        fits.append(score(kind, row, chosen) if can_beat or chosen else Fit())
        best_yet = max(best_yet, fits[-1] if fits[-1].known > 1 else Fit())
    # A title such as "Product: all" may hold one known word; it is narrower than the table.
    wide = [2 * count > max(filled) for count in filled]
    merits = [
        (fit if fit.known > 1 else Fit(), is_wide, fit)
        for fit, is_wide in zip(fits, wide, strict=True)
    ]
    best = max(range(len(top)), key=merits.__getitem__, default=0)
    return (best, fits[best]) if top else (0, Fit())


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text[:200]))


def _has_maximum(heading: str, present: set[str]) -> bool:
    """A heading's "min" means minutes, unless the same heading is there with "max"."""
    words = list(words_of(heading))
    if "min" not in words:
        return False
    words[words.index("min")] = "maximum"
    return "".join(words) in present


@functools.lru_cache(maxsize=_CACHED)
def _keys(heading: str) -> tuple[tuple[str, int, bool], ...]:
    """Ways to look a heading up: whole, without brackets, without a path, without a unit."""
    # Brackets may be dropped, unless they make it another thing: a share, a sum of money, a rate.
    if _MONEY.search(heading):
        heading = _CURRENCY.sub(" ", heading)
        matters = "/" in heading or "per" in words_of(heading)
    else:
        heading = _CURRENCY.sub(" money ", heading)
        matters = not {"percent", "money"}.isdisjoint(words_of(heading))
    bare = heading if matters else _BRACKETS.sub(" ", heading)
    forms = [words_of(heading), words_of(bare)]
    if path := vocabulary.pattern("path").fullmatch(bare):  # "Order Lines/Product"
        forms.append(words_of(path[1]))
    keys = [(words, cut, False) for cut, words in enumerate(forms)]
    for cut, words in enumerate(forms[:2], start=4):
        rest = tuple(word for word in words if word not in UNITS)
        if len(rest) < len(words):
            keys.append((rest or ("time",), cut, True))
    return tuple(
        (key, cut, without_unit)
        for words, cut, without_unit in keys
        for key in ("".join(words), " ".join(sorted(words)))
    )


@functools.cache
def _index(kind: str) -> dict[str, list[tuple[str, int, str]]]:
    index: dict[str, list[tuple[str, int, str]]] = {}
    for field, names in FIELDS[kind].items():
        for rank, entry in enumerate(names):
            name, _, beside = entry.partition("&")
            words = words_of(name)
            for key in {"".join(words), " ".join(sorted(words))}:
                index.setdefault(key, []).append((field, rank, "".join(words_of(beside))))
    return index
