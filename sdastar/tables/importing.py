"""From tables to a problem."""

import contextlib
import re
from collections.abc import Mapping

from sdastar.garbage import no_collection
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.problem import Problem
from sdastar.schema.reading import validate
from sdastar.schema.result import Notice
from sdastar.tables import assembly, hints
from sdastar.tables.columns import vocabulary
from sdastar.tables.detection.proposal import mention_suspects
from sdastar.tables.fitting import entry_of
from sdastar.tables.job import settings_of
from sdastar.tables.logs.progress import count_progress
from sdastar.tables.model import KINDS, Files, Imported, ImportOptions, TableLimits, TableRead
from sdastar.tables.plant import Plant, read_plant
from sdastar.tables.profile import FORMAT, MOST_TABLES, Profile, TableProfile
from sdastar.tables.releases import late_releases
from sdastar.tables.sense import check_sense
from sdastar.tables.sheets.catalog import Entry

_FIELDS = vocabulary.section("sources", "common")


@no_collection()
def import_problem(
    files: Files,
    options: ImportOptions,
    limits: Limits | None = None,
    table_limits: TableLimits | None = None,
    *,
    base: Problem | None = None,
) -> Imported:
    """Make a problem from tables.

    The keys of `files` are `orders`, `products`, `routings`, `machines`, `tools`, `crews`,
    `changeovers`, `shifts`, `history`, `workbook`, and `files` for those whose kind the profile or
    their headings tell. Orders, products, routings, changeovers, shifts and files may each be a
    list. `base` is an earlier problem, which supplies every table that is not given.

    Raises `InvalidInput` with every fault, each at its file, sheet, row and column.
    """
    limits = limits or Limits()
    plant = read_plant(files, options, limits, table_limits or TableLimits(), base)
    problem, tables = finish(plant, limits)
    if problem is None:
        raise InvalidInput(in_order(plant.job.faults))
    warnings = [Notice(code=note.code, message=note.message) for note in plant.job.warnings]
    return Imported(problem=problem, warnings=warnings, tables=tables, profile=profile_of(plant))


def finish(plant: Plant, limits: Limits) -> tuple[Problem | None, list[TableRead]]:
    """Make the problem of a plant that has been read. There is none if its job has faults."""
    job, runs = plant.job, assembly.stated_runs(plant)
    with contextlib.ExitStack() as stack:
        for history in plant.tables["history"][:1]:
            from sdastar.tables.logs.forecasts import log_applied  # which waits for SciPy

            parts = history, plant.log, plant.catalog, plant.orders
            stack.enter_context(log_applied(*parts, plant.changeovers))
            plant.orders = count_progress(*parts)
        assembly.apply_machines(plant, [own for own in runs if "operations" not in own[0]])
    data, sources = assembly.assemble(plant, limits)
    try:
        problem = validate(Problem, data, limits)
        if (days := job.options.days_early) is not None:
            releases = late_releases(problem, days, job)
            for order in (order for order in data["orders"] if order["id"] in releases):
                order["release"] = releases[order["id"]]
            problem = validate(Problem, data, limits)
    except InvalidInput as error:
        for fault in error.faults:
            _place(fault, sources, plant)
    if job.faults:
        return None, []
    return problem, _add_notes(problem, plant)


def profile_of(plant: Plant) -> Profile:
    ignored = [
        TableProfile.model_validate({"file": sheet.file, "sheet": sheet.name, "kind": "ignored"})
        for sheet in plant.ignored
    ]
    tables = [entry_of(table) for table in plant.opened] + ignored
    return Profile(format=FORMAT, options=settings_of(plant.job), tables=tables[:MOST_TABLES])


def in_order(faults: list[Fault]) -> list[Fault]:
    """Table by table, and top to bottom. A row that serves several machines has its fault once."""
    unique = {(f.file, f.sheet, f.row, f.column, f.pointer, f.detail): f for f in faults}.values()
    tables = {key: at for at, key in enumerate(dict.fromkeys((f.file, f.sheet) for f in faults))}
    return sorted(unique, key=lambda fault: (tables[fault.file, fault.sheet], fault.row or 0))


def _add_notes(problem: Problem, plant: Plant) -> list[TableRead]:
    job = plant.job
    tables = [table for kind in KINDS for table in plant.tables.get(kind, [])]
    for table in tables:
        mention_suspects(table)
    if job.spread_times:
        message = (
            "Times that only the tables give, as one number, are taken as lognormal, drawn per "
            f"order, with an sd of {100 * job.options.spread:g} % of the mean."
        )
        job.warn("spread", f"{message} That is assumed, not measured.")
    if not (plant.tables["orders"] or plant.base):
        job.warn("no_orders", "There is no table of orders, so the problem has none.")
    for history in plant.tables["history"][:1]:
        hints.mention_moves(history, plant.log, plant.catalog, problem)
        hints.mention_setters(history, plant.log, problem)
    check_sense(problem, job)
    later, job.warnings = job.warnings, []
    described = [table.describe() for table in tables]
    job.warnings += later
    return described


def _place(fault: Fault, sources: Mapping[str, list[Entry]], plant: Plant) -> None:
    """Move a fault of the problem to the cell that it came from."""
    pointer = fault.pointer or ""
    for prefix, entries in sources.items():
        if entries and (pointer + "/").startswith(prefix + "/"):
            index, _, path = pointer.removeprefix(prefix).strip("/").partition("/")
            entry = entries[min(int(index or 0), len(entries) - 1)]
            if step := re.match(r"operations/(\d+)/?", path):
                data, path = entry.data["operations"][int(step[1])], path[step.end() :]
                entry = plant.catalog.operation_rows.get(id(data), entry)
            head = path.partition("/")[0]
            names = (*_FIELDS.get(path, ()), *_FIELDS.get(head, (head,)))
            name = entry.table.first_of(*names)
            entry.table.fault(entry.row if index else None, name, fault.code, fault.detail)
            return
    plant.job.faults.append(fault)
