"""The table of machines."""

import re
from datetime import date
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank, listed
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, loose
from sdastar.tables.sheets.shifts.rules import local
from sdastar.tables.sheets.times import stated_time

_OUT_OF_SERVICE = vocabulary.pattern("out_of_service")
_STATUS_REMARK = re.compile(r" ?(\(| (until|till|since|bis|seit) ).*")


def read_machines(table: Table, catalog: Catalog) -> None:
    drop_notes(table, "id")
    machines.keep_chosen_machine(table, catalog, "id")
    busy, between, repair = (
        values.durations(table, name) for name in ("busy_for", "time_between", "repair_time")
    )
    repair_sd = values.durations(table, "repair_sd", table.unit("repair_time"))
    speeds = values.shares(table, "speed")
    counts, retired = values.amounts(table, "count"), []
    setups = [values.durations(table, place) for place in table.places("setup_time")]
    _drop_pools(table)
    _drop_subcontractors(table, catalog)
    free_from = (
        values.moments(table, table.columns["available_from"])
        if "available_from" in table.columns
        else {}
    )
    for row in table.rows:
        at, name = row.number, table.name(row, "id")
        if not name or catalog.find_machine(name):
            continue
        data: dict[str, Any] = {"id": name}
        if busy.get(at):
            data["busy_for"] = stated_time(table.job, busy[at])
        if between.get(at) and repair.get(at):
            time = stated_time(table.job, repair[at], repair_sd.get(at))
            data["breakdowns"] = {"mean_time_between": between[at], "repair_time": time}
        elif between.get(at) or repair.get(at):
            detail = "Breakdowns need both a mean time between failures and a repair time."
            table.fault(
                row, "time_between" if between.get(at) else "repair_time", "missing", detail
            )
        is_out = _is_out_of_service(table, row) and not _is_back_later(table, free_from.get(at))
        retired += [row] * is_out
        for own in _copies(table, row, counts.get(at, 1), catalog):
            catalog.add_machine(
                Entry(data | {"id": own}, table, row), table.text(row, "name") * (own == name)
            )
            catalog.retired.update([own] * is_out)
            if speeds.get(at, 1) not in (0, 1):
                catalog.speeds[own] = speeds[at]
            if at in free_from:
                catalog.free_from[own] = free_from[at]
            if setup := sum(column.get(at, 0) for column in setups):
                catalog.setups[own] = setup
            for field in ("group", "calendar", "matrix"):
                for place in (at for at in table.places(field) if not is_blank(row.cells[at])):
                    catalog.groups.setdefault((field, loose(table.text(row, place))), []).append(
                        own
                    )
    _read_alternatives(table, catalog)
    table.left_out(retired, "the machine is out of service")
    if later := [name for name, at in catalog.free_from.items() if _is_back_later(table, at)]:
        table.warn(
            "assumed", f"{listed(later)}: closed until {quoted(table.heading('available_from'))}."
        )
    gone = {row.number for row in retired}
    working = [row for row in table.rows if row.number not in gone and table.has(row, "active")]
    if back := [table.text(row, "id") for row in working if _is_out_of_service(table, row)]:
        table.warn("assumed", f"{listed(back)}: out of service, so closed until available.")
    statuses = [table.text(row, "active") for row in working if not _is_out_of_service(table, row)]
    if unclear := [text for text in statuses if not values.is_yes(text)]:
        table.warn("assumed", f"machines with the status {listed(unclear)} are in service.")
    if retired and len(catalog.retired) == len(catalog.machines):
        detail = "No machine is in service. Give one a date under 'Available from'."
        table.fault(retired[0], "active", "invalid_value", detail)
    catalog.machines_listed = bool(catalog.machines)


def _drop_pools(table: Table) -> None:
    """A row that other rows name as their group is that group, and no machine."""
    groups = {loose(table.text(row, "group")) for row in table.rows if table.has(row, "group")}
    rows = [
        r for r in table.rows if table.has(r, "group") or loose(table.text(r, "id")) not in groups
    ]
    table.keep(rows, "the group of other rows, and no machine itself")


def _drop_subcontractors(table: Table, catalog: Catalog) -> None:
    firms = [row for row in table.rows if values.is_yes(table.cell(row, "outside"))]
    catalog.groups |= {("outside", loose(table.text(row, "id"))): [] for row in firms}
    table.keep(
        [row for row in table.rows if row not in firms],
        "a subcontractor, whose operations need no machine",
    )


def _copies(table: Table, row: Row, count: float, catalog: Catalog) -> list[str]:
    """A row for several like machines gives each a number, and names their group."""
    name = table.text(row, "id")
    if count <= 1 or table.job.options.machine:
        return [name]
    if count % 1 or count > machines.LONGEST_LIST:
        table.fault(row, "count", "out_of_range", f"{count:g} is no likely number of machines.")
        return [name]
    names = [f"{name} {number}" for number in range(1, int(count) + 1)]
    catalog.groups["group", loose(name)] = list(names)
    table.warn("assumed", f"{quoted(name)} is a group of the machines {listed(names)}.")
    return names


def _read_alternatives(table: Table, catalog: Catalog) -> None:
    for row in table.rows if not table.job.options.machine else ():
        for part in (
            machines.split(table.text(row, "alternatives"), catalog)
            if table.has(row, "alternatives")
            else ()
        ):
            if found := machines.of_name(part, catalog):
                catalog.groups.setdefault(
                    ("alternatives", loose(table.text(row, "id"))), []
                ).extend(found)
            else:
                table.warn("column_unused", f"the alternative {quoted(part)} is no machine.")


def _is_out_of_service(table: Table, row: Row) -> bool:
    status = fold(table.text(row, "active")[:100]).replace("_", " ").replace("-", " ")
    return bool(_OUT_OF_SERVICE.fullmatch(_STATUS_REMARK.sub("", status)))


def _is_back_later(table: Table, moment: date | None) -> bool:
    return moment is not None and local(moment) > local(table.job.start)


def read_machines_products(table: Table, catalog: Catalog) -> None:
    """The cells of the machines table that name products, once those are known."""

    def product(row: Row, field: str, text: str) -> str | None:
        if (found := catalog.find(text)) is None and catalog.complete:
            table.fault(row, field, "unknown_product", catalog.unknown(text))
        return found

    for row in table.rows:
        if (machine := catalog.find_machine(table.text(row, "id"))) is None:
            continue
        if table.has(row, "initial"):
            text = table.text(row, "initial")
            if found := catalog.find(text):
                catalog.machines[machine].data["initial_product"] = found
            else:
                message = f"{quoted(text)} is no product, so {quoted(machine)} is set up for none."
                table.warn("assumed", message)
        text = table.text(row, "products") if table.has(row, "products") else ""
        for part in [text] if catalog.find(text) else filter(None, machines.SEPARATOR.split(text)):
            if found := product(row, "products", part):
                own = catalog.products[found].data.setdefault("machines", [])
                own += [] if machine in machines.ids_of(own) else [machine]
