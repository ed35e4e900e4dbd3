"""An import as an editor of its profile shows it: whatever could be read, even with faults."""

from typing import Any

from pydantic import BaseModel

from sdastar.garbage import no_collection
from sdastar.schema.errors import Fault
from sdastar.schema.limits import Limits
from sdastar.schema.problem import Problem
from sdastar.tables.columns import headings, vocabulary
from sdastar.tables.columns.table import Table
from sdastar.tables.files.sheet import Cell, Sheet, as_text
from sdastar.tables.importing import finish, in_order, profile_of
from sdastar.tables.model import Files, ImportOptions, Note, TableLimits, TableRead
from sdastar.tables.plant import read_plant
from sdastar.tables.profile import MOST_COLUMNS, Profile, TableProfile
from sdastar.tables.sense import examples

_FIRST_ROWS = 5
_LONGEST_CELL = 80


class Sample(BaseModel, use_attribute_docstrings=True):
    """The top of a file or sheet."""

    headings: list[str]
    """Its headings, as a profile names them."""
    first_rows: list[list[str]]
    """The cells of the first rows below them."""
    rows: int
    """How many rows it has below them."""
    given_as: int | None
    """The index of the given profile's table that it was read by. Null for a proposal."""


class Preview(BaseModel, use_attribute_docstrings=True):
    """What an import makes of its files."""

    problem: Problem | None
    """The problem. Null if there are faults."""
    faults: list[Fault]
    """What must be put right first."""
    warnings: list[Note]
    """As an import's, each with its file and with the choices that would settle it."""
    tables: list[TableRead]
    """The tables that were read. Empty if there are faults."""
    examples: list[str]
    """What follows, such as `120 of HNG-20 take 3 h on Press 1`."""
    profile: Profile
    """The given profile's tables that fit a file, and a proposal for every other file."""
    samples: list[Sample]
    """One for each table of `profile`."""
    terms: dict[str, dict[str, Any]]
    """What a profile may say, by kind of table. Each of its `fields` has a `label`, the `measure`
    of its unit, and whether it can have `several` columns. Its `rules` have a `label` and `values`.
    """


@no_collection()
def preview_import(
    files: Files,
    options: ImportOptions,
    limits: Limits,
    table_limits: TableLimits,
    base: Problem | None,
) -> Preview:
    plant = read_plant(files, options, limits, table_limits, base, is_preview=True)
    problem, tables = finish(plant, limits)
    profile, given = profile_of(plant), options.profile.tables if options.profile else []
    samples = [_of_table(table, given) for table in plant.opened]
    return Preview(
        problem=problem,
        faults=in_order(plant.job.faults),
        warnings=plant.job.warnings,
        tables=tables,
        examples=examples(problem) if problem else [],
        profile=profile,
        samples=[*samples, *map(_of_sheet, plant.ignored)][: len(profile.tables)],
        terms={kind: _terms(kind) for kind in vocabulary.KINDS},
    )


def _of_table(table: Table, given: list[TableProfile]) -> Sample:
    given_as = next((at for at, entry in enumerate(given) if entry is table.entry), None)
    return _sample(table.headings, table.sheet.rows[table.header.number :], given_as)


def _of_sheet(sheet: Sheet) -> Sample:
    first, *rows = (row for row in sheet.rows if any(cell != "" for cell in row))
    return _sample(headings.unique_headings(first[:MOST_COLUMNS]), rows, None)


def _sample(names: list[str], rows: list[list[Cell]], given_as: int | None) -> Sample:
    rows = [row for row in rows if any(cell != "" for cell in row)]
    top = [row[: len(names)] for row in rows[:_FIRST_ROWS]]
    texts = [[as_text(cell)[:_LONGEST_CELL] for cell in row] for row in top]
    return Sample(headings=names, first_rows=texts, rows=len(rows), given_as=given_as)


def _terms(kind: str) -> dict[str, Any]:
    measures, several = vocabulary.meanings("measures", kind), vocabulary.SEVERAL[kind]
    fields = {
        name: {"label": label, "measure": measures.get(name), "several": name in several}
        for name, label in vocabulary.section("labels", kind).items()
    }
    return {"fields": fields, "rules": vocabulary.RULES[kind]}
