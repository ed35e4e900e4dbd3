"""What a row says of one run: its times, its machines and its tool."""

from collections import defaultdict
from typing import Any

from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import as_text
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Spellings, loose
from sdastar.tables.sheets.times import Times, stated_time
from sdastar.tables.sheets.tools import tool_of

Data = dict[str, Any]

_VARIATIONS = {"unit": "per_unit", "order": "per_order", "per_run": "per_order"}
_BY_MACHINE = ("run_time", "fixed_time", "setup_time", "setup_cost")  # what may differ on one
# What an operation has in place of its product.
KEYS = (*_BY_MACHINE, "variation", "machines", "tool")
_OF_AN_OPERATION = ("outside", "delay", "transfer_quantity")


def read_work(
    table: Table,
    catalog: Catalog,
    families: Spellings,
    quantities: values.Column[float] | None = None,
) -> values.Column[Data]:
    """By row number. A `total_time` is for the row's entry in `quantities`."""
    before = len(table.job.faults)
    outside = {row.number for row in table.rows if is_outside(table, row, catalog)}
    inside = table.with_rows([row for row in table.rows if row.number not in outside])
    times = _times(table, outside, quantities or {})
    delays = values.summed(table, "delay", values.durations)
    columns: dict[str, values.Column[Any]] = {
        "setup_cost": values.amounts(inside, "setup_cost"),
        "machines": machines.named(inside, catalog) or _by_machine_columns(inside, catalog),
        "transfer_quantity": values.amounts(inside, "transfer_quantity"),
        "delay": {at: stated_time(table.job, time) for at, time in delays.items()},
        "outside": dict.fromkeys(outside, True),
    }
    faulty = {fault.row for fault in table.job.faults[before:]}
    tools, works = Spellings(), values.by_row(table, columns)
    for row in table.rows:
        data = works[row.number]
        data |= _durations(row, times) if row.number not in faulty else {}
        timed = [own for own in data.get("machines", ()) if isinstance(own, dict)]
        if timed and "run_time" not in data:
            data["run_time"] = timed[0]["run_time"]
            data |= {"variation": "per_order"} if table.job.options.spread else {}
        if table.has(row, "family"):
            data["family"] = families.of(table.text(row, "family"))
        if row.number not in outside and (tool := tool_of(table, row, catalog)):
            data["tool"] = tools.of(tool)
    families.report(table)
    tools.report(table)
    if skewed := [name for found in times for name in found.skewed]:
        why = "as an sd above a quarter of the mean is too wide for a normal"
        table.assume(f"times of {listed(skewed)} are taken as gamma, {why}.")
    return works


def of_one_run(data: Data) -> Data:
    """As fields of a product that has no routing."""
    return {key: value for key, value in data.items() if key not in _OF_AN_OPERATION}


def is_outside(table: Table, row: Row, catalog: Catalog) -> bool:
    """By a tick or a firm's name, the row's kind, or a work centre that is a subcontractor."""
    if table.has(row, "outside"):
        if values.is_flag(cell := table.cell(row, "outside")):
            return values.is_yes(cell)
        return not vocabulary.fits("inside", as_text(cell))
    machine = table.text(row, "machine")
    texts = [table.text(row, "kind"), "" if catalog.find_machine(machine) else machine]
    is_said = any(vocabulary.says("outside", text) for text in texts)
    is_firm = ("outside", loose(machine)) in catalog.groups
    return table.rules.get("rows") == "operations" and (is_said or is_firm)


def _times(table: Table, outside: set[int], quantities: values.Column[float]) -> list[Times]:
    """Run, fixed and setup times. A run time is for one unit."""
    run, fixed, setup = (Times(table, what) for what in ("run", "fixed", "setup"))
    run.mean = values.paces(table, "rate") | run.mean
    totals, lead_times = values.durations(table, "total_time"), values.durations(table, "lead_time")
    run.mean |= {at: time / quantities[at] for at, time in totals.items() if quantities.get(at)}
    for row in table.rows:
        at = row.number
        if table.has(row, "is_fixed") and values.flag(table, row, "is_fixed") and at in run.mean:
            run.hand_over(at, fixed)
            run.mean[at] = 0
        if at in outside:
            setup.mean.pop(at, None)
            if time := lead_times.get(at) or totals.get(at):
                fixed.mean[at], run.mean[at] = time, 0
            elif at not in fixed.mean and not table.names("run_time", "<per_piece>"):
                run.hand_over(at, fixed)
                table.assume("the time of an outside operation is for the whole lot.")
    if table.rules.get("blank_run_time") == "zero":
        run.mean = dict.fromkeys(fixed.mean, 0.0) | run.mean
    for name in ("base_quantity", "cavities"):
        run.divide(values.amounts(table, name))
    return [run, fixed, setup]


def _durations(row: Row, times: list[Times]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    table = times[0].table
    if table.has(row, "variation"):
        word = "_".join(words_of(table.text(row, "variation")))
        data["variation"] = _VARIATIONS.get(word, word)
    for found in times:
        spread_before = table.job.spread_times
        duration = found.duration(row)
        if duration is not None and (duration or found.what != "fixed"):
            data[f"{found.what}_time"] = duration
        if found.what == "run" and table.job.spread_times > spread_before:
            data["variation"] = "per_order"
    return data


def _by_machine_columns(table: Table, catalog: Catalog) -> values.Column[list[Any]]:
    """From a column for each machine, which holds ticks, run times or rates."""
    found: values.Column[list[Any]] = defaultdict(list)
    ticks, rates = table.places("machine_ticks"), table.places("machine_rates")
    for place in sorted([*ticks, *rates, *table.places("machine_times")]):
        name = machines.in_heading(table, place)
        if (machine := catalog.machine(name, table, table.header)) is None:
            table.fault(table.header, place, "unknown_machine", machines.unknown(name, catalog))
        elif place in ticks:
            for row in table.rows:
                found[row.number] += [machine] * values.is_yes(row.cells[place])
        else:
            times = values.paces(table, place) if place in rates else values.durations(table, place)
            for at in (at for at in times if times[at]):
                found[at].append({"id": machine, "run_time": stated_time(table.job, times[at])})
    return dict(found)


def join(first: dict[str, Any], other: dict[str, Any]) -> bool:
    """False if the rows contradict each other. Another machine may have other times."""
    known = machines.ids_of(first.get("machines", []))
    added = [own for own in other.get("machines", []) if machines.ids_of([own])[0] not in known]
    is_new_machine = len(added) == len(other.get("machines", [])) > 0
    own_keys = other.keys() - {"id", "machines"}
    differing = {key: other[key] for key in own_keys if first.get(key, other[key]) != other[key]}
    if differing.keys() - ({*_BY_MACHINE, "yield", "variation"} if is_new_machine else set()):
        return False
    if "yield" in differing:
        first["yield"] = min(first["yield"], other["yield"], key=lambda own: own["mean"])
    own_times = {key: differing[key] for key in _BY_MACHINE if key in differing}
    first |= {key: other[key] for key in own_keys - first.keys()}
    if added:
        first["machines"] = first.get("machines", []) + [
            {"id": own, **own_times} if isinstance(own, str) and own_times else own for own in added
        ]
    return True
