"""Cells that name machines: one, a list, a range, a group or an exception."""

import itertools
import re
from collections.abc import Container
from typing import Any

from sdastar.schema.base import quoted, suggestion
from sdastar.schema.errors import Choice
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank, listed
from sdastar.tables.files.sheet import fold
from sdastar.tables.sheets.catalog import Catalog, loose, report_matches

_EVERY = vocabulary.words("every_machine")
_OR = re.compile(r" ?(?:[,;|/]| (?:or|oder|ou|o) ) ?")
_AND = re.compile(r" ?(?:[+&]| (?:and|und|et|y|e|en) ) ?")
SEPARATOR = re.compile(f"{_OR.pattern}|{_AND.pattern}")
_CODES = re.compile(r"[^\W\d]+[-_.]?\d+( [^\W\d]+[-_.]?\d+)+")  # as in "M1 M2"
LONGEST_LIST = 200
_NUMBERED = re.compile(r"(\D+)\d+")
_RANGE = re.compile(r"(\D{1,30})(\d{1,4}) ?(?:-|\u2013|\.\.|to|bis) ?\1(\d{1,4})")
_EXCEPT = vocabulary.pattern("except")


def of_name(text: str, catalog: Catalog) -> list[str]:
    """The machine, or the machines of the group, of that name."""
    machine = catalog.find_machine(text)
    return [machine] if machine else catalog.groups.get(("group", loose(text)), [])


def unknown(text: str, catalog: Catalog) -> str:
    return f"There is no machine {quoted(text)}.{suggestion(text, tuple(catalog.machines)[:100])}"


def ids_of(machines: list[Any]) -> list[str]:
    """The ids in a product's `machines`."""
    return [machine if isinstance(machine, str) else machine["id"] for machine in machines]


def named(table: Table, catalog: Catalog) -> values.Column[list[str]]:
    """The machines that each row names. A row that is for every machine has no entry."""
    if "machine" not in table.columns or table.job.options.machine is not None:
        return {}
    alone = {loose(table.text(row, "machine")) for row in table.rows}
    found: values.Column[list[str]] = {}
    matches: dict[str, str] = {}
    absent: list[str] = []

    def machines_in(text: str, row: Row, place: int, *, is_exact: bool = False) -> list[str]:
        names, parts = [], split(text, catalog, alone)
        for part in parts:
            group = catalog.groups.get(("group", loose(part)))
            if group and not catalog.find_machine(part):
                names += group
            elif machine := catalog.machine(part, table, row):
                names.append(matches.setdefault(part, machine))
            elif any(("group", loose(other)) in catalog.groups for other in parts):
                absent.append(part)  # such as a size of press that the plant lacks
            else:
                table.fault(row, place, "unknown_machine", unknown(part, catalog))
            if table.kind not in ("shifts", "changeovers", "crews") and not is_exact:
                name = loose(catalog.find_machine(part) or part)
                names += catalog.groups.get(("alternatives", name), [])
        return names

    exceptions = []
    for row, place in itertools.product(table.rows, table.places("machine")):
        if is_blank(row.cells[place]) or fold(text := table.text(row, place)) in _EVERY:
            continue
        if not catalog.find_machine(text) and (sides := _exception(text)):
            among = machines_in(sides[0], row, place) if sides[0] else None
            exceptions.append((row, place, among, machines_in(sides[1], row, place, is_exact=True)))
        elif names := machines_in(text, row, place, is_exact=table.has(row, "running")):
            found.setdefault(row.number, []).extend(names)
    readings = {}
    for row, place, among, barred in exceptions:  # last, as any row may add a machine to "all"
        text = quoted(table.text(row, place))
        if names := [name for name in among or catalog.machines if name not in barred]:
            found.setdefault(row.number, []).extend(names)
            readings[text] = names
        else:
            detail = f"{text} leaves no machine. List the others, here or in a table of machines."
            table.fault(row, place, "no_machine", detail)
    for text, names in list(readings.items())[:10]:
        table.assume(f"{text} is read as {listed(names)}.")
    report_matches(table, matches, "names_matched")
    if absent:
        table.assume(f"no machine is of the group {listed(absent)}; the others count.")
    return {at: list(dict.fromkeys(machines)) for at, machines in found.items()}


def in_heading(table: Table, place: int) -> str:
    """The machine in a heading such as "Press 1 (s)"."""
    return re.sub(r" ?[(\[].*", "", table.headings[place])


def says_every(table: Table, row: Row) -> bool:
    return fold(table.text(row, "machine")) in _EVERY


def of_group(table: Table, catalog: Catalog, field: str) -> values.Column[list[str]]:
    """The machines that use each row's calendar or matrix. A table's only one is for all."""
    texts = {row.number: table.text(row, field) for row in table.rows if table.has(row, field)}
    users = {name: catalog.groups.get((field, loose(name)), []) for name in texts.values()}
    users |= {n: [own] for n in users if not users[n] and (own := catalog.find_machine(n))}
    if any(users.values()):
        why = f"no machine uses this {field}"
        table.drop(lambda row: users.get(table.text(row, field)) == [], why)
        return {at: users[name] for at, name in texts.items() if users[name]}
    if len(users) > 1:
        detail = (
            f"There are several: {listed(sorted(users))}. Say which each machine uses in a table "
            f"of machines, or set the option column to '{table.kind}.{field}=' for all."
        )
        choices = [table.offer(field, None, "Use them all")]
        table.fault(table.header, field, "ambiguous_column", detail, choices)
    return {}


def keep_chosen_machine(table: Table, catalog: Catalog, field: str = "machine") -> None:
    """With the option `machine`, leave out the rows of the others. The plant is then that one."""
    wanted = table.job.options.machine
    if wanted is None or field not in table.columns:
        return

    def is_for(row: Row) -> bool:
        texts = [table.text(row, field), table.text(row, "name") if field == "id" else ""]
        if field != "id" and (sides := _exception(texts[0])):
            among, barred = ({*map(loose, split(side, Catalog()))} for side in sides)
            return loose(wanted.strip()) in (among or {loose(wanted.strip())}) - barred
        names = [*texts, *SEPARATOR.split(texts[0])]
        names += [machine for name in names for machine in of_name(name, catalog)]
        return loose(wanted.strip()) in map(loose, names)

    def is_other(row: Row) -> bool:
        is_any = not table.has(row, field) or fold(table.text(row, field)) in _EVERY
        return not (is_any or is_for(row))

    if (field != "id" and any(map(_exception, table.texts(field)))) or any(map(is_for, table.rows)):
        table.drop(is_other, "another machine")
    elif field == "id":
        names = table.texts(field)[:100]
        choices = [Choice(option="machine", value=name, label=name) for name in names]
        detail = f"There is no machine {quoted(wanted)}. There are {listed(names, 30)}."
        table.fault(table.header, field, "unknown_machine", detail, choices)
    else:
        table.assume(f"no row names the machine {quoted(wanted)}, so all rows count.")


def _exception(text: str) -> tuple[str, str] | None:
    """The two lists of "M1-M4 except M2". The first is empty if it means every machine."""
    sides = _EXCEPT.split(text, maxsplit=1) if len(text) < 1_000 else []
    if len(sides) < 2:
        return None
    is_every = fold(sides[0]) in {*_EVERY, "any machine", "every machine", "alle maschinen"}
    if sides[0] and not is_every and re.search(r"(?i)\b(without|ohne) ", text):
        return None  # a name such as "Press 1 without robot"
    return "" if is_every else sides[0], sides[1].rstrip(")") if "(" not in sides[1] else sides[1]


def split(text: str, catalog: Catalog, alone: Container[str] = ()) -> list[str]:
    """`alone` has the names that other rows give by themselves."""

    def listed_in(entry: str) -> list[str]:
        """ "Line 1 & 2" is two machines, and "Turning & Milling" is one."""
        parts = _AND.split(entry)
        is_list = all(re.search(r"\d", part) for part in parts) or any(
            of_name(part, catalog) or loose(part) in alone for part in parts
        )
        return parts if is_list and not of_name(entry, catalog) else [entry]

    if of_name(text, catalog):
        return [text]
    parts = [part.strip("[]'\" ") for entry in _OR.split(text) for part in listed_in(entry)]
    if len(parts) == 1 and (_CODES.fullmatch(text) or all(map(catalog.find_machine, text.split()))):
        return text.split()
    names: list[str] = []
    for part in filter(None, parts):
        before = _NUMBERED.fullmatch(names[-1]) if names else None
        is_short = before and part.isdecimal() and not catalog.find_machine(part)  # "Line 1 & 2"
        names += _of_range(before[1] + part if before and is_short else part, catalog)
        if len(names) > LONGEST_LIST:
            return [text]  # which is then refused, as the name of no machine or as too long a one
    return names


def _of_range(text: str, catalog: Catalog) -> list[str]:
    """As in "M1-M3"."""
    found = _RANGE.fullmatch(text)
    if not found or catalog.find_machine(text) or not 0 < int(found[3]) - int(found[2]) < 100:
        return [text]
    return [f"{found[1]}{n:0{len(found[2])}}" for n in range(int(found[2]), int(found[3]) + 1)]


def knows(text: str, catalog: Catalog) -> bool:
    sides = (text, *(_exception(text) or ()))
    parts = [part for side in sides if side for part in split(side, catalog)]
    return any(of_name(part, catalog) for part in parts)
