"""Reading all the tables of an import, each after those that it refers to."""

import math
from dataclasses import dataclass, field

from sdastar.history.records import Log
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.problem import Problem
from sdastar.tables import fitting
from sdastar.tables.base import Base
from sdastar.tables.columns import headings
from sdastar.tables.columns.table import Table
from sdastar.tables.detection import proposal
from sdastar.tables.detection.plant import lists_products
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.fitting import Source
from sdastar.tables.job import DateOrders, Job, begin
from sdastar.tables.logs.log import read_log
from sdastar.tables.model import KINDS, REPEATABLE, Files, ImportOptions, Kind, TableLimits, Upload
from sdastar.tables.profile import MOST_COLUMNS
from sdastar.tables.sheets import changeovers, machine_table, tools, work_orders
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, spelling
from sdastar.tables.sheets.crews import Crew, read_crews
from sdastar.tables.sheets.orders import read_orders
from sdastar.tables.sheets.products import read_products
from sdastar.tables.sheets.shifts.calendars import Calendar, as_data, read_calendars
from sdastar.tables.uploads import Uploads, open_sheets

_MOST_FILES = 50


@dataclass
class Plant:
    job: Job
    sources: dict[Kind, list[Source]]
    ignored: list[Sheet]
    base: Base | None = None
    tables: dict[Kind, list[Table]] = field(default_factory=dict)
    opened: list[Table] = field(default_factory=list)  # also those whose columns have faults
    catalog: Catalog = field(default_factory=Catalog)
    orders: list[Entry] = field(default_factory=list)
    crews: list[Crew] = field(default_factory=list)
    changeovers: list[Entry] = field(default_factory=list)
    calendars: dict[str | None, Calendar] = field(default_factory=dict)
    log: Log = field(default_factory=lambda: Log([], []))

    def sheets(self, *kinds: Kind) -> list[Sheet]:
        return [source.sheet for kind in kinds for source in self.sources.get(kind, [])]

    def open(self, kind: Kind) -> list[Table]:
        """The tables of a kind whose columns could be told."""
        sources = self.sources.get(kind, [])
        tables = [table for source in sources if (table := self._open(source))]
        if kind in ("products", "routings", "history", "machines") and len(tables) < len(sources):
            self.catalog.complete = False
        self.tables[kind] = tables
        return tables

    def _open(self, source: Source) -> Table | None:
        job, (kind, sheet, entry, header) = self.job, source
        rules: dict[str, str] = {}
        if header is None:
            header, rules = proposal.propose_header(kind, sheet, job, self.catalog)
        if header is None:
            self.ignored.append(sheet)
            return None
        width, most = len(sheet.rows[header]), job.limits.max_cells
        if width > MOST_COLUMNS or width * len(sheet.rows) > 2 * most:  # once padded
            detail = f"The limit is {MOST_COLUMNS:,} columns and {most:,} cells."
            job.refuse("too_large", detail, file=sheet.file, sheet=sheet.name)
            return None
        self.opened.append(table := Table(kind, sheet, header, job))
        before = len(job.faults)
        # Of several files, a chosen column need be in only one.
        for name, wanted in list(table.chosen.items()):
            having = [own for own in self.sheets(kind) if wanted and _has_heading(own, wanted)]
            if having and sheet not in having:
                del table.chosen[name]
        if entry:
            fitting.follow(table, entry)
        table.rules = rules | table.rules
        if not table.is_given:
            proposal.propose_columns(table, self.catalog)
            if lists_products(table) and sheet not in self.sheets("products"):
                self.sources.setdefault("products", []).append(Source("products", sheet))
        if len(job.faults) > before:
            return None
        table.drop_point_zeros()
        proposal.check_rules(table, self.catalog)
        return table


def read_plant(
    files: Files,
    options: ImportOptions,
    limits: Limits,
    table_limits: TableLimits,
    base: Problem | None = None,
    *,
    is_preview: bool = False,
    log_until: float = math.inf,
) -> Plant:
    """Faults are gathered in the plant's job, not raised."""
    uploads = _checked(files, has_base=base is not None)

    def read(date_orders: DateOrders) -> Plant:
        job = begin(options, table_limits, base)
        job.is_preview, job.date_orders_known = is_preview, date_orders
        job.log_until = log_until
        return _read(uploads, job, limits, base)

    plant = read({})
    seen = plant.job.date_orders_seen
    # The table that shows the order of day and month may be read after one that needs it.
    is_unclear = any(fault.code == "ambiguous_date" for fault in plant.job.faults)
    return read(seen) if seen and is_unclear else plant


def _read(uploads: Uploads, job: Job, limits: Limits, base: Problem | None) -> Plant:
    before = len(job.faults)
    plant = Plant(job, *open_sheets(uploads, job))
    unopened = {"products", "routings", "history"} & (uploads.keys() - plant.sources.keys())
    if unopened or (uploads.keys() - KINDS and len(job.faults) > before):
        plant.catalog.complete = False
    if uploads and not plant.sources and not job.faults:
        advice = "Set the option sheet, or give the file as its table."
        detail = f"No sheet has the name or the columns of a table. {advice}"
        job.refuse("missing_sheet", detail, file=plant.ignored[0].file)
    if base:
        plant.base = Base(base, {*uploads, *plant.sources}, job)
    else:
        fitting.mention_absent(plant.sources, job)
    _read_catalog(plant)
    common_shifts = _read_shifts(plant)
    for table in plant.open("history"):
        plant.log.extend(read_log(table, plant.catalog, common_shifts))
    for table in plant.tables["machines"]:
        machine_table.read_machines_products(table, plant.catalog)
    _read_orders(plant, limits)
    _read_changeovers(plant, limits)
    for at, change in enumerate(job.options.correction):
        if at not in job.corrected and not job.faults:
            detail = f"No table was read from {change.file!r}, sheet {change.sheet!r}, to correct."
            job.refuse("stale_correction", detail, file=change.file)
    return plant


def _checked(files: Files, *, has_base: bool) -> Uploads:
    keys = (*KINDS, "workbook", "files")
    uploads = {key: [own] if isinstance(own, Upload) else own for key, own in files.items() if own}
    if not (uploads or has_base) or any(key not in keys for key in uploads):
        detail = f"Give one or more of these files: {', '.join(keys)}."
        raise InvalidInput([Fault(code="missing_file", detail=detail)])
    for key, own in uploads.items():
        if len(own) > (most := _MOST_FILES if key in (*REPEATABLE, "files") else 1):
            detail = f"There are {len(own):,} files of {key}; the limit is {most}."
            raise InvalidInput([Fault(code="too_large", detail=detail, file=own[-1].name)])
    return uploads


def _has_heading(sheet: Sheet, wanted: str) -> bool:
    rows = headings.of_top_rows(sheet.rows)
    return any(headings.find_heading(wanted, row) is not None for row in rows)


def _read_catalog(plant: Plant) -> None:
    catalog, base = plant.catalog, plant.base
    catalog.sheets = {kind: plant.sheets(kind) for kind in plant.sources}
    for table in plant.open("machines"):
        machine_table.read_machines(table, catalog)
    if base:
        base.add_machines(catalog)
        catalog.moves = {spelling(entry.data["id"]): entry for entry in base.entries("tools")}
    for table in plant.open("tools"):
        tools.read_tools(table, catalog)
    products = plant.open("products")
    if base:
        base.add_products(catalog, products)
    families = Spellings()
    # A routing adds to its product's row, and a table of resources to a routing's.
    for table in sorted(products, key=lambda table: table.rules.get("rows") == "operations"):
        read_products(table, catalog, families)
    for table in sorted(plant.open("routings"), key=lambda table: "id" not in table.columns):
        read_products(table, catalog, families)
    if base:
        base.keep_routings(catalog)
    tools.apply_tools(catalog)
    if base:
        base.keep_speeds(catalog, any(table.reads("speed") for table in plant.tables["machines"]))


def _read_shifts(plant: Plant) -> list[dict[str, object]]:
    """Gives the weekly shifts of the machines that have none of their own."""
    catalog, earlier = plant.catalog, plant.base.calendars if plant.base else {}
    tables = plant.open("shifts")
    for table in plant.open("crews"):
        plant.crews += read_crews(table, catalog, tables)
    plant.crews += [Crew(entry.data) for entry in plant.base.entries("crews")] if plant.base else []
    if tables:
        plant.calendars = read_calendars(tables, catalog, earlier)
    for name, calendar in plant.calendars.items():
        if data := as_data(calendar):
            (catalog.machines[name].data if name else catalog.every_machine)["calendar"] = data
    return list(catalog.every_machine.get("calendar", {}).get("shifts", []))


def _read_orders(plant: Plant, limits: Limits) -> None:
    catalog = plant.catalog
    if tables := plant.open("orders"):
        is_timed = plant.base or plant.sheets("products", "routings", "history")
        if catalog.complete and not (is_timed or any(map(work_orders.states_times, tables))):
            detail = "Orders need run times. Give a table of products or a history as well."
            tables[0].fault(None, None, "missing_file", detail)
            catalog.complete = False
        earlier = plant.base.parts["orders"] if plant.base else []
        plant.orders = read_orders(tables, catalog, limits, earlier)
    elif plant.base:
        plant.orders = plant.base.entries("orders")


def _read_changeovers(plant: Plant, limits: Limits) -> None:
    for table in plant.open("changeovers"):
        is_list = table.rule("rows") == "rules"
        read = changeovers.read_changeovers if is_list else changeovers.read_matrix
        plant.changeovers += read(table, plant.catalog, limits.max_changeovers)
    if plant.base:
        plant.changeovers += plant.base.changeovers(plant.catalog)
