"""Reads ids from data that may be malformed, and finds those that are repeated or unknown."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from sdastar.schema.base import Flaw, Place, as_id, quoted, suggestion

Rows = list[dict[str, Any]]

# Looking for the nearest name takes time in proportion to the names, for every fault.
_MOST_NAMES_FOR_A_HINT = 50
_MOST_HINTS = 20


def fields_of(part: Any) -> dict[str, Any]:
    if isinstance(part, BaseModel):
        return {name.rstrip("_"): value for name, value in part}
    return part if isinstance(part, dict) else {}


def rows_of(part: dict[str, Any], key: str, most: int) -> Rows:
    items = part.get(key)
    usable = isinstance(items, list | tuple) and len(items) <= most
    return [fields_of(item) for item in items or ()] if usable else []


def listed_ids(names: Any, place: Place, most: int) -> list[tuple[Place, str]]:
    if not isinstance(names, list | tuple) or len(names) > most:
        return []
    # An entry of a product's machines may be an object with an id.
    ids = (name if isinstance(name, str | int) else fields_of(name).get("id") for name in names)
    found = (((*place, index), as_id(name)) for index, name in enumerate(ids))
    return [(at, name) for at, name in found if isinstance(name, str)]


def names_in(rows: Rows, table: str, key: str) -> Iterator[tuple[Place, str]]:
    for index, row in enumerate(rows):
        name = as_id(row.get(key))
        if name and isinstance(name, str):
            yield (table, index, key), name


def ids_of(rows: Rows) -> Collection[str]:
    return dict.fromkeys(name for _, name in names_in(rows, "", "id"))


def keys_of(mapping: dict[Any, Any], place: Place) -> Iterator[tuple[Place, str]]:
    return (((*place, step_of(key)), str(key)) for key in mapping)


def step_of(key: object) -> str:
    """A caller's key as a part of a fault's place."""
    return str(key)[:200].encode(errors="replace").decode()


def repeats(names: Iterable[tuple[Place, str]], noun: str) -> Iterator[Flaw]:
    seen = set()
    for place, name in names:
        if name in seen:
            yield Flaw(place, "duplicate_id", f"The {noun} {quoted(name)} is listed twice.")
        seen.add(name)


def unknown(
    names: Iterable[tuple[Place, str]], known: Collection[str], noun: str
) -> Iterator[Flaw]:
    candidates = tuple(known) if len(known) <= _MOST_NAMES_FOR_A_HINT else ()
    hints: dict[str, str] = {}
    for place, name in names:
        if name not in known:
            if name not in hints and len(hints) < _MOST_HINTS:
                hints[name] = suggestion(name, candidates)
            detail = f"There is no {noun} {quoted(name)}.{hints.get(name, '')}"
            yield Flaw(place, f"unknown_{noun}", detail)
