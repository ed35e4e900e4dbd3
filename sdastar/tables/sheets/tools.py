"""The tools table: moulds or dies, whose times and machines hold for the products they make."""

import copy
import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.job import Job
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, runs_of, spelling
from sdastar.tables.sheets.times import stated_time

_SEPARATOR = re.compile(r" ?[,;|/] ?")


def tool_of(table: Table, row: Row, catalog: Catalog) -> str:
    """Empty for a cell such as "0" or "n/a", unless the table of tools has a tool of that name."""
    text = table.text(row, "tool") if table.has(row, "tool") else ""
    return "" if vocabulary.fits("no_tool", text) and spelling(text) not in catalog.tools else text


def read_tools(table: Table, catalog: Catalog) -> None:
    drop_notes(table, "id")
    machines.keep_chosen_machine(table, catalog)
    cycles = values.durations(table, "run_time")
    setups = values.durations(table, "setup_time")
    cavities, places = values.amounts(table, "cavities"), machines.named(table, catalog)
    moves = values.durations(table, "move_time")
    for row in table.rows:
        at, name = row.number, table.name(row, "id")
        data = catalog.tools.setdefault(spelling(name), Entry({"tool": name}, table, row)).data
        if at in cycles:
            data["run_time"] = stated_time(table.job, cycles[at] / (cavities.get(at) or 1))
            data |= {"variation": "per_order"} if table.job.options.spread else {}
        if at in setups:
            data["setup_time"] = stated_time(table.job, setups[at])
        if at in places:
            data["machines"] = list(dict.fromkeys(data.get("machines", []) + places[at]))
        move = catalog.moves.setdefault(spelling(name), Entry({}, table, row)).data
        move |= {"move_time": stated_time(table.job, moves[at])} if at in moves else {}
        move |= {"machine": table.text(row, "location")} if table.has(row, "location") else {}


def moving_tools(
    users: list[Entry], plant: Collection[str], catalog: Catalog, job: Job
) -> list[dict[str, Any]]:
    """The tools of these products and orders that have a move time, of their own or by option."""
    minutes, tools, astray = job.options.move_minutes, [], []
    usual: dict[str, Any] = {} if minutes is None else {"move_time": minutes * 60 / job.unit}
    needed = (run["tool"] for user in users for run in runs_of(user.data) if "tool" in run)
    for name in dict.fromkeys(needed) if len(plant) > 1 else ():
        entry = catalog.moves.get(spelling(name))
        stated = entry.data if entry else {}
        # The option overrules a base, which may have the option's earlier value.
        tool = (usual | stated if entry and entry.row else stated | usual) | {"id": name}
        if text := tool.pop("machine", None):
            machine = catalog.find_machine(text)
            tool |= {"machine": machine} if machine in plant else {}
            astray += [text] * (machine not in plant)
        if "move_time" in tool:
            tools.append(tool)
        elif entry and text:
            entry.table.assume("where a tool is now counts only if it has a move time.")
    if astray and tools:
        job.assume(f"{listed(astray)} is no machine, so a tool there needs no first move.")
    return tools


def apply_tools(catalog: Catalog) -> None:
    """Give each product what its tool says and its own row does not."""
    several: dict[Table, list[str]] = defaultdict(list)
    runs = ((name, e, data) for name, e in catalog.products.items() for data in runs_of(e.data))
    for name, entry, data in runs:
        if (text := data.get("tool")) is None:
            continue
        if spelling(text) not in catalog.tools and entry.row and _is_list(text, catalog):
            text = data["tool"] = _SEPARATOR.split(text)[0]
            several[entry.table].append(name)
        if tool := catalog.tools.get(spelling(text)):
            own_time = {"variation"} if "run_time" in data else set()
            given = {key: value for key, value in tool.data.items() if key not in own_time}
            data |= copy.deepcopy(given) | data | {"tool": tool.data["tool"]}
    for table, names in several.items():
        table.assume(f"{listed(names)} can use several tools; the first of each counts.")


def _is_list(text: str, catalog: Catalog) -> bool:
    """A slash may be part of one name, as in "T-12/3"."""
    parts = _SEPARATOR.split(text)
    known = all(spelling(part) in catalog.tools for part in parts)
    return len(parts) > 1 and (known or "/" not in text or min(map(len, parts)) > 3)
