"""Setters and operators: how many they are, when they work, and which machines need them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from sdastar.history.records import grouped
from sdastar.schema.base import quoted, suggestion
from sdastar.tables.cells import weekdays
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.columns.totals import drop_notes
from sdastar.tables.files.sheet import tidy
from sdastar.tables.job import Job
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry, loose
from sdastar.tables.sheets.shifts import calendars, hours
from sdastar.tables.sheets.shifts.rows import read_rules
from sdastar.tables.sheets.shifts.rules import Rule

Data = dict[str, Any]

TASKS = {"setup_crew": "setups", "run_crew": "runs"}
_OF_A_SHIFT = ("days", "date", "from", "to", "hours", *weekdays.DAYS)
_SETTERS = re.compile(r"(\d{1,3})(?:[ ,]+(\D*?)[ ,]*(\d.*)?)?", re.ASCII)


@dataclass
class Crew:
    data: Data
    entry: Entry | None = None  # its first row, for faults
    task: str | None = None  # one of `TASKS`; it counts if no machine names the crew
    machines: list[str] = field(default_factory=list)  # those that it serves; empty for all


def read_crews(table: Table, catalog: Catalog, shifts: list[Table]) -> list[Crew]:
    """A crew may have a row for each shift, or for each person. Takes its rows out of `shifts`."""
    table.fill_down("id", lambda row: table.has(row, *_OF_A_SHIFT))
    drop_notes(table, "id")
    machines.keep_chosen_machine(table, catalog)
    counts, served = values.amounts(table, "count"), machines.named(table, catalog)
    table.drop(lambda row: counts.get(row.number) == 0, "nobody works then")
    named = {loose(own.data.get(key, "")) for own in catalog.machines.values() for key in TASKS}

    def crew_of(row: Row) -> str:
        """A machine has one crew for a task, so "Day setters" and "Night setters" are one."""
        name = loose(table.name(row, "id"))
        return name if name in named or served else _task(table, row) or name

    crews = []
    for rows in grouped(table.rows, crew_of).values():
        own = table.with_rows(rows)
        names = (spellings[0] for spellings in grouped(own.texts("id"), loose).values())
        data = {"id": " and ".join(names)[:200]} | _count(own, counts)
        if rules := _rules(own, shifts):
            data["calendar"] = calendars.as_data(calendars.calendar_of(rules))
        else:
            table.assume(f"no shifts are given for {quoted(data['id'])}, so it is always there.")
        places = [name for row in rows for name in served.get(row.number, ())]
        crews.append(Crew(data, Entry(data, table, rows[0]), _task(table, rows[0]), places))
    for own in shifts:
        _drop_rows_of_crews(own, table, catalog)
    return crews


def _task(table: Table, row: Row) -> str | None:
    texts = (" ".join(words_of(table.text(row, name))) for name in ("task", "id"))
    return next(filter(None, (vocabulary.meaning("tasks", text) for text in texts)), None)


def _hours(table: Table, row: Row) -> tuple[str, ...]:
    return tuple(table.text(row, name) for name in (*_OF_A_SHIFT, "calendar", "week", "valid_from"))


def _count(crew: Table, counts: values.Column[float]) -> Data:
    """Rows with the same hours add up."""
    present = Counter[tuple[str, ...]]()
    for row in crew.rows:
        if (count := counts.get(row.number, 0 if crew.reads("count") else 1)) % 1:
            crew.fault(row, "count", "invalid_value", "Give a whole number of members.")
        present[_hours(crew, row)] += int(count)
    sizes, name = set(present.values()) - {0}, quoted(crew.text(crew.rows[0], "id"))
    if len(sizes) > 1:
        message = f"{name} has {min(sizes)} to {max(sizes)} members, by shift."
        crew.warn("check_rows", f"{message} A crew has one size, so the smallest counts.")
    elif not crew.reads("count"):
        crew.assume("no column gives a number of members, so each row is one person.")
    elif not sizes:
        crew.require(crew.rows[0], "count")
    return {"count": min(sizes, default=1)}


def _rules(crew: Table, shifts: list[Table]) -> list[Rule]:
    """From its own rows, and from those of the shifts that name it or its calendar."""
    distinct = {_hours(crew, row): row for row in crew.rows if crew.has(row, *_OF_A_SHIFT)}
    own = crew.with_rows(list(distinct.values()))
    if own.rows and not any(own.has(row, "days", "date", *weekdays.DAYS) for row in own.rows):
        own.assume("it names no days, so a crew's hours hold on every day.")
        own = own.with_constant("days", "daily")
    rules = read_rules(own) if own.rows else []
    wanted = {loose(part): row for row in crew.rows for part in _calendars(crew, row)}
    names, found = {*wanted, *map(loose, crew.texts("id"))}, set[str]()
    for table in shifts:
        rows = [row for row in table.rows if names & _whose(table, row)]
        found.update(*(_whose(table, row) for row in rows))
        copies = [Row(row.number, list(row.cells)) for row in rows]  # reading restates cells
        rules += read_rules(table.with_rows(copies)) if rows else []
    for row in (row for name, row in wanted.items() if name not in found):
        detail = "No table of shifts has rows of this name. Add them, or give the hours here."
        crew.fault(row, "calendar", "missing", detail)
    return rules


def _calendars(table: Table, row: Row) -> list[str]:
    names = machines.SEPARATOR.split(table.text(row, "calendar"))
    return names if table.has(row, "calendar") else []


def _whose(shifts: Table, row: Row) -> set[str]:
    names = ("crew", "machine", "calendar")
    return {loose(shifts.text(row, name)) for name in names if shifts.has(row, name)}


def _drop_rows_of_crews(shifts: Table, crews: Table, catalog: Catalog) -> None:
    """A calendar that crews use stays if machines use it too, or if there is no other."""
    names = set(map(loose, crews.texts("id")))
    used = {loose(part) for row in crews.rows for part in _calendars(crews, row)}
    unshared = {name for name in used if ("calendar", name) not in catalog.groups}
    if set(map(loose, shifts.texts("calendar"))) <= unshared:
        unshared = set()

    def is_of_crew(row: Row) -> bool:
        return bool(names & _whose(shifts, row)) or loose(shifts.text(row, "calendar")) in unshared

    shifts.note([*filter(is_of_crew, shifts.rows)], "these hours are a crew's, and no machine's.")
    shifts.rows = [row for row in shifts.rows if not is_of_crew(row)]


def with_setters(crews: list[Crew], job: Job) -> list[Crew]:
    """The crew of the option `setters`, such as "2 Mon-Sat 06:00-22:00", replaces its namesake."""
    if not (text := tidy(job.options.setters or "")):
        return crews
    found = _SETTERS.fullmatch(text)
    count, days, spans = found.groups("") if found else ("", "", "")
    numbers = weekdays.days_in(days or "daily")
    if not (found and numbers and (ranges := hours.ranges(spans or "all day"))):
        detail = f"Write the setters as in '2 Mon-Sat 06:00-22:00', not as {quoted(text)}."
        job.refuse("invalid_value", detail, pointer="#/setters")
        return crews
    data: Data = {"id": "Setters", "count": int(count)}
    if days or spans:
        data["calendar"] = {"shifts": [calendars.shift_of(numbers, own) for own in ranges]}
    others = [crew for crew in crews if loose(crew.data["id"]) != "setters"]
    return others + [Crew(data, task="setup_crew")] * (data["count"] > 0)


def assign(crews: list[Crew], plant: list[Data], catalog: Catalog, job: Job) -> list[Crew]:
    """Give the machines their crews. Gives those that some machine needs."""
    known = {loose(crew.data["id"]): crew for crew in crews}
    for machine, key in ((machine, key) for machine in plant for key in TASKS if key in machine):
        name, entry = machine.pop(key), catalog.machines.get(machine.get("id", ""))
        is_stated = entry and entry.row and entry.text(key)  # and not a base's, whose crew is gone
        if entry and is_stated and loose(name) not in known and "crews" in catalog.sheets:
            hint = suggestion(name, tuple(crew.data["id"] for crew in crews))
            entry.fault(key, "unknown_crew", f"There is no crew {quoted(name)}.{hint}")
        elif entry and is_stated and loose(name) not in known:
            known[loose(name)] = Crew({"id": name})
            message = f"no table of crews has {quoted(name)}, so it is one person, always there."
            entry.table.warn("check_rows", message)
        if crew := known.get(loose(name)):
            machine[key] = crew.data["id"]
    for crew in (crew for crew in known.values() if not _serves(crew, plant)):
        _give_task(crew, plant, job)
    return [crew for crew in known.values() if _serves(crew, plant)]


def _serves(crew: Crew, plant: list[Data]) -> bool:
    return any(machine.get(key) == crew.data["id"] for machine in plant for key in TASKS)


def _give_task(crew: Crew, plant: list[Data], job: Job) -> None:
    name = crew.data["id"]
    free = [own for own in plant if crew.task and crew.task not in own]
    free = [own for own in free if not crew.machines or own.get("id") in crew.machines]
    if not (crew.task and free):
        advice = "Name it in the machines' column 'Setup crew' or 'Run crew'."
        message = f"No machine needs the crew {quoted(name)}, so it is left out."
        job.warn("check_rows", f"{message} {advice}")
        return
    for machine in free:
        machine[crew.task] = name
    where = "every machine" if len(free) == len(plant) else listed(own["id"] for own in free)
    job.assume(f"The {TASKS[crew.task]} on {where} need a member of {quoted(name)}.")
