"""The words of tables, from the TOML files beside this one. README.md describes their keys."""

import functools
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from sdastar.tables.files.sheet import fold

Kind = Literal[
    "orders",
    "products",
    "routings",
    "machines",
    "tools",
    "crews",
    "changeovers",
    "shifts",
    "history",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
Content = Literal["number", "date", "time", "moment", "flag", "text"]


class Clue(NamedTuple):
    """How a column is known by the parts of its heading: `itemGoodQty` is "item good quantity"."""

    has: tuple[str, ...]  # patterns that are tried in turn, best first
    lacks: str  # words that make it another thing
    holds: Content  # what most of its cells must be; "time" is a length or a time of day


@functools.cache
def _load(name: str) -> dict[str, Any]:
    data = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
    for key, shared in (_load(data["extends"]) if "extends" in data else {}).items():
        own = data.setdefault(key, shared)
        data[key] = shared | own if isinstance(shared, dict) else own
    return data


def _filled(text: str, shared: Mapping[str, str]) -> str:
    return re.sub(r"<([a-z_]+)>", lambda found: _filled(shared[found[1]].lstrip(), shared), text)


@functools.cache
def names(text: str) -> tuple[str, ...]:
    """The entries of a list with commas."""
    entries = _filled(text, _load("common")["headings"]).split(",")
    return tuple(filter(None, (" ".join(entry.split()) for entry in entries)))


@functools.cache
def parts(text: str) -> str:
    """A pattern over a heading's words, with each `<name>` filled in."""
    return re.sub(r"\n\s*", "", _filled(text, _load("common")["parts"])).strip()


def section(name: str, file: str = "cells") -> Any:
    return _load(file).get(name, {})


def steps(name: str, kind: str) -> list[dict[str, Any]]:
    """One of a table's lists of steps, with those filled in that tables share."""
    shared = section("steps", "common")
    return [shared[step["like"]] if "like" in step else step for step in section(name, kind)]


@functools.cache
def pattern(name: str) -> re.Pattern[str]:
    """For the text of a cell."""
    return _compiled(f"<{name}>")


def _compiled(text: str) -> re.Pattern[str]:
    return re.compile(parts(_filled(text, section("parts", "common") | section("patterns"))))


def fits(name: str, text: str) -> bool:
    """Whether a cell's whole text matches a pattern, whatever its case and accents."""
    return bool(pattern(name).fullmatch(fold(text[:200])))


def says(name: str, text: str) -> bool:
    """Whether a part of it does."""
    return bool(pattern(name).search(fold(text[:200])))


def words(name: str) -> frozenset[str]:
    return frozenset(names(section("words")[name]))


@functools.cache
def meanings(name: str, file: str = "cells") -> dict[str, str]:
    """What each word of a section stands for."""
    return {word: meaning for meaning, own in section(name, file).items() for word in names(own)}


@functools.cache
def ranked(name: str) -> list[tuple[Any, re.Pattern[str]]]:
    """Meanings with their patterns, of which the first match counts."""
    return [(entry["means"], _compiled(entry["has"])) for entry in section(name)]


def meaning(name: str, text: str) -> Any:
    """That of the first of the `ranked` patterns that the folded text has, if any."""
    return next((means for means, own in ranked(name) if own.search(text)), None)


@functools.lru_cache(maxsize=1_024)
def process_of(machine: str) -> str | None:
    """The process that a machine is named after, as "cut" for "Band saw 2"."""
    named = re.findall("[a-z]+", fold(machine[:100]))
    stems = meanings("processes").items()
    return next((own for stem, own in stems if any(word.startswith(stem) for word in named)), None)


def are_steps(machines: Iterable[str]) -> bool:
    """Whether the machines are named after different processes."""
    return len(set(map(process_of, machines)) - {None}) > 1


def _clue(field: str, data: dict[str, Any]) -> Clue:
    data = section("clues", data["like"])[field] if "like" in data else data
    has = [data["has"]] if isinstance(data["has"], str) else data["has"]
    return Clue(tuple(map(parts, has)), parts(data.get("lacks", "")), data.get("holds", "text"))


CLUES = {
    kind: {field: _clue(field, data) for field, data in section("clues", kind).items()}
    for kind in map(str, KINDS)
}
# Each field of each kind of table, with the whole headings that it goes by.
FIELDS = {
    kind: {field: names(text) for field, text in section("headings", kind).items()}
    | {field: () for field in section("labels", kind) if field not in section("headings", kind)}
    for kind in map(str, KINDS)
}
SEVERAL = {kind: names(section("several", kind)) for kind in map(str, KINDS)}
# A table needs one field of each group.
REQUIRED: dict[str, list[list[str]]] = {kind: section("needs", kind) for kind in KINDS}
# For each rule, its `label`, and its `values` with what they mean. The first is the default.
RULES: dict[str, dict[str, dict[str, Any]]] = {kind: section("rules", kind) for kind in KINDS}
