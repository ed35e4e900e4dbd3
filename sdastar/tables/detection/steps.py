"""Carrying out the vocabulary's steps, each of which revises a proposal. See its README.md."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.detection import matching
from sdastar.tables.detection.signs import SIGNS, Column, holds
from sdastar.tables.sheets.catalog import Catalog

Step = Mapping[str, Any]
Action = Callable[[Table, Catalog], None]

ACTIONS: dict[str, Action] = {}


def action(work: Action) -> Action:
    """For what a step's keys cannot say. A step names it under `do`."""
    ACTIONS[work.__name__] = work
    return work


def carry_out(section: str, table: Table, catalog: Catalog) -> None:
    for step in vocabulary.steps(section, table.kind):
        if "do" in step:
            ACTIONS[step["do"]](table, catalog)
            continue
        for field in vocabulary.names(step.get("field", "")) or [""]:
            if field not in table.chosen:
                _apply(step, field, table, _columns(step, field, table, catalog))


def among(source: str, field: str, table: Table) -> list[int]:
    """The columns of one source, best first."""
    free, cells = table.unused(), table.header.cells
    match source.split():
        case ["all"]:
            return list(range(len(cells)))
        case ["unused"]:
            return free
        case ["spares"]:
            return [at for at in table.spares.get(field, ()) if at in free]
        case ["headings"]:
            ranked = matching.candidates(table.kind, cells).get(field, ())
            return [at for _, at in ranked if at in free]
        case [*other, "clue"]:
            field = other[0] if other else field
            fitting = itertools.chain(*matching.by_parts(table.kind, field, cells))
            content = vocabulary.CLUES[table.kind][field].holds
            return [at for at in dict.fromkeys(fitting) if at in free and holds(table, at, content)]
    return table.places(source)


def _columns(step: Step, field: str, table: Table, catalog: Catalog) -> list[int]:
    """Those that the step is for. It takes no column from a field that the user chose."""
    changes = (field or step.get("drops")) and not step.get("shares")
    chosen = {at for name in table.chosen for at in table.places(name)} if changes else set()
    sources = vocabulary.names(step.get("among", "unused"))
    places = [
        place
        for place in dict.fromkeys(at for own in sources for at in among(own, field, table))
        if place not in chosen
        and table.names(place, step.get("has", ""))
        and not table.names(place, step.get("lacks", "(?!)"))
        and is_met(step, field, Column(table, place, catalog))
    ]
    if step.get("only") and len(places) > 1:
        return []
    return places[:1] if field and not step.get("adds") else places


def is_met(step: Step, field: str, column: Column) -> bool:
    is_barred = any(_met(step.get("unless", ""), field, column))
    return not is_barred and all(_met(step.get("if", ""), field, column))


def _met(conditions: str, field: str, column: Column) -> Iterator[bool]:
    for condition in filter(None, conditions.replace("FIELD", field).split(",")):
        options = (option.split(" and ") for option in condition.split(" or "))
        yield any(all(_is_true(term.strip(), column) for term in terms) for terms in options)


def _is_true(term: str, column: Column) -> bool:
    table = column.table
    if term.startswith("not "):
        return not _is_true(term.removeprefix("not "), column)
    field, _, test = term.rpartition(" ")
    if test == "is_chosen":
        return field in table.chosen
    if field:
        return table.reads(field) and _is_true(test, column._replace(place=table.columns[field]))
    if test.startswith("<"):
        return table.names(column.place, test)
    how_many, _, pattern = test.partition(":")
    if pattern:
        fitting = (vocabulary.fits(pattern, word) for word in column.words())
        return any(fitting) if how_many == "any" else all(fitting)
    return bool(SIGNS[test](column)) if test in SIGNS else table.reads(test)


def _apply(step: Step, field: str, table: Table, places: list[int]) -> None:
    for place in places:
        if (field or step.get("drops")) and not step.get("shares"):
            for name in [name for name in table.columns if place in table.places(name)]:
                table.take(name, *(at for at in table.places(name) if at != place))
        if field:
            table.take(field, *(table.places(field) if step.get("adds") else ()), place)
        if "unit" in step:
            table.units.setdefault(place, step["unit"])
        _tell(step, field, table, place)


def _tell(step: Step, field: str, table: Table, place: int) -> None:
    # To offer the field that has just taken the column is to offer to do without it.
    offers = step.get("offers", {}).items()
    choices = [table.offer(name, None if name == field else place, own) for name, own in offers]
    headings = {name: table.quoted(name) for name in table.columns} | {"it": table.quoted(place)}
    if "what" in step:
        table.warn_unused(place, step["what"], step["so"], *choices)
    elif "note" in step:
        table.explained.add(place)
        table.warn(step.get("code", "assumed"), step["note"].format_map(headings), *choices)
    elif "asks" in step:
        either = " or ".join(quoted(choice.value) for choice in choices)
        detail = f"{step['asks']} Set the option column to {either}."
        table.fault(table.header, place, "ambiguous_column", detail, choices)
