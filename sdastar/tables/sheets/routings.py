"""Rows that are operations: their order, their alternatives, and the routing that they make."""

import copy
import graphlib
import itertools
import re
from collections import Counter
from typing import NamedTuple

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank, listed
from sdastar.tables.sheets import machines, work
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, has_times, loose
from sdastar.tables.sheets.work import Data

_NUMBER = re.compile(r"\D{0,12}(\d{1,9}(?:[.,]\d{1,3})?)")  # as in "0020" or "OP 20"
_NUMBERED = re.compile(vocabulary.parts("<nth_step>"))
_OF_ALL_STEPS = ("id", "time_unit", "setup_unit", "base_quantity")
_LIST = re.compile(r" ?[,;|] ?")


class Step(NamedTuple):
    """One operation. Its rows are a choice of machines."""

    id: str
    rows: list[Row]


def steps_of(table: Table, rows: list[Row]) -> list[Step]:
    """The operations of one routing, first to last.

    What blocks which counts first, then their numbers, and then the order of the rows.
    """
    steps: list[Step] = []
    if all(_number(table, row, "step") is not None for row in rows):
        by_number = grouped(rows, lambda row: _number(table, row, "step") or 0)
        steps = [Step(table.text(own[0], "step"), own) for _, own in sorted(by_number.items())]
    else:
        seen = Counter[str]()
        rows = sorted(rows, key=lambda row: _number(table, row, "sequence") or 0)
        for label, group in itertools.groupby(rows, lambda row: _label(table, row)):
            own = list(group)
            # Rows of one name are alternatives only if each has another machine.
            is_choice = len({table.text(row, "machine") for row in own}) == len(own)
            for part in [own] if is_choice else [[row] for row in own]:
                seen[label] += 1
                steps.append(Step(label if seen[label] == 1 else f"{label} {seen[label]}", part))
    return _in_blocking_order(table, steps) if "after" in table.columns else steps


def blockers(table: Table, row: Row) -> list[str]:
    return _LIST.split(table.text(row, "after")[:1_000]) if table.has(row, "after") else []


def names_of(table: Table, step: Step) -> set[str]:
    """What another row may call it, also with its order's number before it, as Odoo does."""
    fields = ("step", "operation", "operation_id")
    names = {table.text(row, field) for row in step.rows for field in fields} - {""} | {step.id}
    order = table.text(step.rows[0], "id")
    return {loose(prefix + name) for name in names for prefix in ("", f"{order} - ", f"{order}/")}


def operations_of(table: Table, steps: list[Step], works: values.Column[Data]) -> list[Data]:
    operations = []
    for step in steps:
        first, *others = step.rows
        data = {"id": step.id} | copy.deepcopy(works[first.number])
        for row in others:
            if not work.join(data, works[row.number]):
                where = f"The operation {quoted(step.id)} is in row {first.number} too"
                detail = f"{where}, with other values."
                table.fault(row, "step", "duplicate_id", detail)
        operations.append(data)
    return operations


def is_one_run(operations: list[Data]) -> bool:
    """Whether a product needs no routing for them."""
    return len(operations) == 1 and not operations[0].keys() & {"outside", "delay"}


def add_routing(
    entry: Entry, rows: list[Row], works: values.Column[Data], catalog: Catalog
) -> list[str]:
    """Give the routing to the product that it names, or to all that use it. Gives their ids."""
    table, text = entry.table, entry.data.pop("id")
    assert entry.row is not None
    steps = steps_of(table, rows)
    operations = operations_of(table, steps, works)
    is_number = table.names("id", "rout|arbeitsplan|gamme") or not catalog.find(text)
    products = catalog.routing_users.get(loose(text), []) if is_number else []
    name = re.sub(r"^[^\[]*: (?=\[)", "", text)  # Odoo's "BOM-7: [0042] Bracket"
    products = products or [catalog.find_or_add(name, table, entry.row)]
    for product in products:
        own, operations = catalog.products[product], copy.deepcopy(operations)
        own.sound &= entry.sound
        if name := table.text(entry.row, "name"):
            catalog.add(own, name)
        if has_times(own.data) and own.row is not None:
            table.assume(f"a routing takes the place of the times in {own.table.sheet.file}.")
        own.data |= entry.data
        own.data.pop("operations", None)
        catalog.inherited.discard(id(own.data))
        if is_one_run(operations):
            own.data |= work.of_one_run(operations[0]) | {"id": product}
        else:
            replace_run(own.data, operations)
        for step, data in zip(steps, own.data.get("operations", [own.data]), strict=True):
            catalog.operations[loose(table.text(step.rows[0], "operation"))] = data
            catalog.operation_rows[id(data)] = Entry(data, table, step.rows[0], entry.sound)
    return products


def routings_across(
    table: Table, catalog: Catalog, families: Spellings
) -> values.Column[list[Data]]:
    """Each row's operations, where each has columns of its own. One without a time is skipped."""
    found: values.Column[list[Data]] = {}
    for count, place in enumerate(table.places("step_times"), start=1):
        view = table.with_rows([row for row in table.rows if not is_blank(row.cells[place])])
        view.further = {}
        view.columns = {name: table.columns[name] for name in _OF_ALL_STEPS if table.reads(name)}
        view.take("run_time", place)
        for field, name in (("machine", "step_machines"), ("setup_time", "step_setups")):
            view.take(field, *_of_same_step(table, place, name))
        if not table.reads("step_machines") and not _NUMBERED.search(table.words(place)):
            view = view.with_constant("machine", machines.in_heading(table, place))
        for at, data in work.read_work(view, catalog, families).items():
            found.setdefault(at, []).append({"id": str(10 * count)} | data)
    return found


def _of_same_step(table: Table, place: int, field: str) -> list[int]:
    """The field's column with the same number in its heading, or else in the same turn."""
    places, numbers = table.places(field), re.findall(r"\d+", table.words(place))[:1]
    if numbers:
        return [at for at in places if re.findall(r"\d+", table.words(at))[:1] == numbers][:1]
    return places[table.places("step_times").index(place) :][:1]


def assign_machines(table: Table, catalog: Catalog) -> None:
    """A table that only says on which machines the operations of another table run."""
    named = machines.named(table, catalog)
    rows = grouped(table.rows, lambda row: loose(table.text(row, "operation")))
    if rows and catalog.operations.keys().isdisjoint(rows):
        table.ask_for("id", "No column is known to hold the product.")
        return
    firsts = [own[0] for name, own in rows.items() if name in catalog.operations]
    table.keep(firsts, "no such operation, or a further resource of one")
    for row in table.rows:
        if row.number in named:
            catalog.operations[loose(table.text(row, "operation"))]["machines"] = named[row.number]


def replace_run(product: Data, operations: list[Data]) -> None:
    for key in work.KEYS:
        product.pop(key, None)
    if len({data["family"] for data in operations if "family" in data}) == 1:
        for data in (data for data in operations if "family" in data):
            product["family"] = data.pop("family")  # one for all is the product's
    product["operations"] = operations


def _number(table: Table, row: Row, name: str) -> float | None:
    found = _NUMBER.fullmatch(table.text(row, name))
    return float(found[1].replace(",", ".")) if found else None


def _label(table: Table, row: Row) -> str:
    texts = (table.text(row, name) for name in ("step", "operation", "machine", "outside"))
    return next(filter(None, texts), "Step")[:100]


def _in_blocking_order(table: Table, steps: list[Step]) -> list[Step]:
    places = {name: at for at, step in enumerate(steps) for name in names_of(table, step)}
    before = {}
    for at, step in enumerate(steps):
        names = (loose(name) for row in step.rows for name in blockers(table, row))
        before[at] = {places[name] for name in names if name in places}
    sorter = graphlib.TopologicalSorter(before)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cycle = [steps[at] for at in error.args[1]]
        detail = f"These operations block each other: {listed(step.id for step in cycle)}."
        table.fault(cycle[0].rows[0], "after", "cycle", detail)
        return steps
    ready: list[int] = []
    ordered, has_branches = [], False
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()])
        has_branches |= len(ready) > 1 and any(before.values())
        ordered.append(steps[ready[0]])
        sorter.done(ready.pop(0))
    if has_branches:
        table.assume("operations of one order that could run side by side are planned in turn.")
    return ordered
