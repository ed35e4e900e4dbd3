"""The table of machines."""

import re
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

_STATUS_REMARK = re.compile(r" ?(\(| (until|till|since|bis|seit) ).*")


def read_machines(table: Table, catalog: Catalog) -> None:
    drop_notes(table, "id")
    machines.keep_chosen_machine(table, catalog, "id")
    speeds, counts = values.shares(table, "speed"), values.amounts(table, "count")
    states, setups = _states(table), values.summed(table, "setup_time", values.durations)
    _drop_other_rows(table, catalog)
    free_from = values.moments(table, "available_from")
    later = {at for at, moment in free_from.items() if local(moment) > local(table.job.start)}
    gone = {row.number for row in table.rows if _is_out_of_service(table, row)} - later
    for row in table.rows:
        at, name = row.number, table.name(row, "id")
        if not name or catalog.find_machine(name):
            continue
        for own in _copies(table, row, counts.get(at, 1), catalog):
            alias = table.text(row, "name") if own == name else ""
            catalog.add_machine(Entry({"id": own} | states[at], table, row), alias)
            catalog.retired.update([own] * (at in gone))
            catalog.speeds |= {own: speeds[at]} if speeds.get(at, 1) not in (0, 1) else {}
            catalog.free_from |= {own: free_from[at]} if at in free_from else {}
            catalog.setups |= {own: setups[at]} if setups.get(at) else {}
            for key in _groups(table, row):
                catalog.groups.setdefault(key, []).append(own)
    _read_alternatives(table, catalog)
    retired = [row for row in table.rows if row.number in gone]
    _mention_service(table, retired, later)
    if retired and len(catalog.retired) == len(catalog.machines):
        detail = "No machine is in service. Give one a date under 'Available from'."
        table.fault(retired[0], "active", "invalid_value", detail)
    catalog.machines_listed = bool(catalog.machines)


def _states(table: Table) -> values.Column[dict[str, Any]]:
    """What each row says of its machine's work in hand, its crews and its breakdowns."""
    names = ("busy_for", "time_between", "repair_time")
    busy, between, repair = (values.durations(table, name) for name in names)
    repair_sd = values.durations(table, "repair_sd", table.unit("repair_time"))
    busy_for = {at: stated_time(table.job, time) for at, time in busy.items()}
    states = values.by_row(table, {"busy_for": busy_for})
    for row in table.rows:
        crews = (key for key in ("setup_crew", "run_crew") if table.has(row, key))
        states[row.number] |= {key: table.text(row, key) for key in crews}
        if between.get(at := row.number) and repair.get(at):
            time = stated_time(table.job, repair[at], repair_sd.get(at))
            states[at]["breakdowns"] = {"mean_time_between": between[at], "repair_time": time}
        elif between.get(at) or repair.get(at):
            detail = "Breakdowns need both a mean time between failures and a repair time."
            table.fault(row, names[1] if between.get(at) else names[2], "missing", detail)
    return states


def _groups(table: Table, row: Row) -> list[tuple[str, str]]:
    places = ((name, at) for name in ("group", "calendar", "matrix") for at in table.places(name))
    texts = ((name, table.text(row, at)) for name, at in places)
    return [(name, loose(text)) for name, text in texts if not is_blank(text)]


def _drop_other_rows(table: Table, catalog: Catalog) -> None:
    groups = {loose(table.text(row, "group")) for row in table.rows if table.has(row, "group")}
    table.drop(
        lambda row: not table.has(row, "group") and loose(table.text(row, "id")) in groups,
        "the group of other rows, and no machine itself",
    )
    firms = {row.number: row for row in table.rows if values.is_yes(table.cell(row, "outside"))}
    catalog.groups |= {("outside", loose(table.text(row, "id"))): [] for row in firms.values()}
    table.drop(lambda row: row.number in firms, "a subcontractor, whose operations need no machine")


def _mention_service(table: Table, retired: list[Row], later: set[int]) -> None:
    table.left_out(retired, "the machine is out of service")
    coming = [row for row in table.rows if row.number in later]
    if names := listed(table.text(row, "id") for row in coming):
        table.assume(f"{names}: closed until {table.quoted('available_from')}.")
    if names := listed(table.text(row, "id") for row in coming if _is_out_of_service(table, row)):
        table.assume(f"{names}: out of service, so closed until available.")
    working = (row for row in table.rows if not _is_out_of_service(table, row))
    statuses = (table.text(row, "active") for row in working if table.has(row, "active"))
    if unclear := listed(text for text in statuses if not values.is_yes(text)):
        table.assume(f"machines with the status {unclear} are in service.")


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
    table.assume(f"{quoted(name)} is a group of the machines {listed(names)}.")
    return names


def _read_alternatives(table: Table, catalog: Catalog) -> None:
    rows = [row for row in table.rows if table.has(row, "alternatives")]
    for row in rows if not table.job.options.machine else ():
        key = "alternatives", loose(table.text(row, "id"))
        for part in machines.split(table.text(row, "alternatives"), catalog):
            if found := machines.of_name(part, catalog):
                catalog.groups.setdefault(key, []).extend(found)
            else:
                table.warn("column_unused", f"the alternative {quoted(part)} is no machine.")


def _is_out_of_service(table: Table, row: Row) -> bool:
    status = fold(table.text(row, "active")[:100]).replace("_", " ").replace("-", " ")
    return vocabulary.fits("out_of_service", _STATUS_REMARK.sub("", status))


def read_machines_products(table: Table, catalog: Catalog) -> None:
    """The cells of the machines table that name products, once those are known."""
    for row in table.rows:
        if (machine := catalog.find_machine(table.text(row, "id"))) is None:
            continue
        if found := table.has(row, "initial") and catalog.find(table.text(row, "initial")):
            catalog.machines[machine].data["initial_product"] = found
        elif table.has(row, "initial"):
            text = quoted(table.text(row, "initial"))
            table.assume(f"{text} is no product, so {quoted(machine)} is set up for none.")
        text = table.text(row, "products") if table.has(row, "products") else ""
        for part in [text] if catalog.find(text) else filter(None, machines.SEPARATOR.split(text)):
            if found := catalog.find(part):
                own = catalog.products[found].data.setdefault("machines", [])
                own += [] if machine in machines.ids_of(own) else [machine]
            elif catalog.complete:
                table.fault(row, "products", "unknown_product", catalog.unknown(part))
