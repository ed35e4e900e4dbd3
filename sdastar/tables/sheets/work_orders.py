"""Order books that carry their own times, or have a row for each operation."""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank, listed
from sdastar.tables.sheets import machines, routings, work
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, has_times, loose, rows_of
from sdastar.tables.sheets.quantities import read_counts
from sdastar.tables.sheets.routings import Step
from sdastar.tables.sheets.statuses import is_closed, plain
from sdastar.tables.sheets.times import mean_of
from sdastar.tables.sheets.work import Data

Steps = dict[int, list[Step]]  # by the number of the row that stands for the order

_OF_A_STEP = ("completed", "remaining", "status", "closed", "machine")
_SAME = 0.01  # two orders' times that differ by less than this share are their product's


def states_times(table: Table) -> bool:
    return table.reads("run_time", "total_time")


def fold_operations(table: Table, catalog: Catalog) -> Steps:
    """Leave one row for each order: that of its last operation, filled in from the others."""

    def order_of(row: Row) -> object:
        keys = tuple(table.text(row, name) for name in ("id", "line", "product"))
        return keys if table.has(row, "id") else row.number

    if table.rule("rows") != "operations":
        return {}
    table.drop(lambda row: _has_status(table, row, "skipped"), "the operation is cancelled")
    found = [routings.steps_of(table, rows) for rows in grouped(table.rows, order_of).values()]
    table.rows = [_as_order(table, steps, catalog) for steps in found]
    return {row.number: steps for row, steps in zip(table.rows, found, strict=True)}


def _as_order(table: Table, steps: list[Step], catalog: Catalog) -> Row:
    rows = _rows(steps)
    order = Row(rows[-1].number, list(rows[-1].cells))
    of_a_step = {place for name in _OF_A_STEP for place in table.places(name)}
    for place in set(range(len(order.cells))) - of_a_step:
        among = rows if place in table.places("release") else reversed(rows)
        cells = (row.cells[place] for row in among)
        order.cells[place] = next((cell for cell in cells if not is_blank(cell)), "")
    unfinished = [row for row in rows if not _has_status(table, row, "finished")]
    for place, row in itertools.product(table.places("status"), unfinished):
        if is_closed(table.text(row, place)):  # an operation that is on hold holds its order
            order.cells[place] = row.cells[place]
    for place in (*table.places("running"), *table.places("fixed")):
        order.cells[place] = [*unfinished, order][0].cells[place]
    if not _ends_routing(table, steps[-1], catalog):
        _clear_progress(table, order)
    return order


def give_work(table: Table, orders: list[Entry], steps: Steps, catalog: Catalog) -> None:
    """Give each order its machines, and the times, operations and progress of its rows."""
    if not (steps or states_times(table) or table.reads("machine")):
        return
    rows = ((order, order.row) for order in orders if order.row and order.sound)
    lines = {order: steps.get(row.number) or [Step("run", [row])] for order, row in rows}
    own_rows = table.with_rows([row for own in lines.values() for row in _rows(own)])
    works = _works(own_rows, lines, catalog)
    passed = _shares_passed(own_rows) if steps else {}
    whole = []
    for order, own in lines.items():
        operations = routings.operations_of(table, own, works)
        are_timed = [bool(data.keys() & {"run_time", "fixed_time"}) for data in operations]
        if all(are_timed):
            _take_own(order, operations, catalog)
        elif steps and catalog.routing_of(order):
            own = _follow_product(order, own, operations, catalog)
        elif any(are_timed):
            order.data["operations"] = operations  # those that lack a time are faults of their rows
        elif len(own) > 1:
            whole.append(order)
        elif "machines" in operations[0]:
            order.data["machines"] = operations[0]["machines"]
        for step, data in zip(own, order.data.get("operations", ()), strict=False):
            row = step.rows[0] if step.rows else order.row
            catalog.operation_rows.setdefault(id(data), Entry(data, table, row))
        if steps and (routing := catalog.routing_of(order)):
            _set_progress(order, own, passed, routing)
    message = (
        "several operations, but no table gives each a time, so the order is one run of its "
        "product. Add a table of routings to plan the steps."
    )
    table.note(rows_of(whole), message, "check_rows")


def _rows(steps: list[Step]) -> list[Row]:
    return [row for step in steps for row in step.rows]


def _works(table: Table, lines: dict[Entry, list[Step]], catalog: Catalog) -> values.Column[Data]:
    """What each row says of its run. Without times, that is only its machines."""
    if states_times(table):
        units = {row.number: o.data["quantity"] for o in lines for row in _rows(lines[o])}
        return work.read_work(table, catalog, Spellings(), units)
    placed = (own for order, own in lines.items() if len(own) == 1 or catalog.routing_of(order))
    inside = [r for own in placed for r in _rows(own) if not work.is_outside(table, r, catalog)]
    return values.by_row(table, {"machines": machines.named(table.with_rows(inside), catalog)})


def link_orders(orders: list[Entry], steps: Mapping[Table, Steps]) -> None:
    """Give orders, which have their ids, the others that they wait for."""
    if not any("after" in order.table.columns for order in orders):
        return
    known: dict[str, set[str]] = defaultdict(set)  # the orders that go by a name, or have it
    steps_of = {own: steps[own.table].get(own.row.number, []) for own in orders if own.row}
    inner = {}
    for order, own in steps_of.items():
        inner[order] = {name for step in own for name in routings.names_of(order.table, step)}
        for name in (*inner[order], loose(order.data["id"])):
            known[name].add(order.data["id"])
    numbers = grouped(orders, lambda order: loose(order.data["metadata"].get("order", "")))
    gone: dict[Table, list[str]] = defaultdict(list)
    for order in orders:
        after: set[str] = set()
        rows = _rows(steps_of[order]) or rows_of([order])
        names = (name for row in rows for name in routings.blockers(order.table, row))
        for name in (name for name in names if loose(name) not in inner[order]):
            found = {other.data["id"] for other in numbers.get(loose(name), ())}
            found = found or (known[loose(name)] if len(known[loose(name)]) == 1 else set())
            after |= found
            if not found:
                gone[order.table].append(name)
        if after := after - {order.data["id"]}:
            order.data["after"] = sorted(after)
    for table, unknown in gone.items():
        table.assume(f"no one open order is {listed(unknown)}, so nothing waits for it.")


def _has_status(table: Table, row: Row, state: str) -> bool:
    statuses = (plain(table.text(row, place)) for place in table.places("status"))
    return any(vocabulary.fits(f"{state}_operation", status) for status in statuses)


def _ends_routing(table: Table, step: Step, catalog: Catalog) -> bool:
    """A book may list only some operations, such as the current one."""
    product = catalog.find(table.text(step.rows[0], "product"))
    if states_times(table) or not product or "operations" not in catalog.products[product].data:
        return True
    routing: list[Data] = catalog.products[product].data["operations"]
    named = machines.of_name(table.text(step.rows[0], "machine"), catalog)
    return _matching(table, step, named, routing)[-1:] == routing[-1:]


def _matching(table: Table, step: Step, named: list[str], routing: list[Data]) -> list[Data]:
    """The operations of a routing that a step may be: by its name, else by its machines."""
    names = routings.names_of(table, step)
    by_machine = (own for own in routing if {*named} & {*machines.ids_of(own.get("machines", []))})
    return [data for data in routing if loose(data["id"]) in names] or list(by_machine)


def _clear_progress(table: Table, order: Row) -> None:
    """What has passed an earlier operation than the last is not yet made."""
    counts = ("completed", "remaining") if table.has(order, "quantity") else ("completed",)
    is_finished = _has_status(table, order, "finished")
    for name in (*counts, "closed", *["status"] * is_finished):
        for place in table.places(name):
            order.cells[place] = ""


def _take_own(order: Entry, operations: list[Data], catalog: Catalog) -> None:
    """The first order's single run gives its product the times, if that has none."""
    product = catalog.products[order.data["product"]].data
    if routings.is_one_run(operations):
        run = work.of_one_run(operations[0])
        times = {key: run[key] for key in run.keys() - {"id", "machines"}}
        product |= {} if has_times(product) else times
        keys = run.keys() & {"run_time", "setup_time"}
        pairs = ((mean_of(run[key]), mean_of(product.get(key, 0))) for key in keys)
        if "operations" not in product and all(math.isclose(*own, rel_tol=_SAME) for own in pairs):
            if "machines" in run:
                order.data["machines"] = machines.ids_of(run["machines"])
            return
    order.data["operations"] = operations


def _follow_product(
    order: Entry, steps: list[Step], rows: list[Data], catalog: Catalog
) -> list[Step]:
    """Match an order's rows to its product's operations. Gives a step for each of those."""
    table, routing = order.table, copy.deepcopy(catalog.routing_of(order))
    matched: dict[str, Step] = {}
    for step, own in zip(steps, rows, strict=True):
        named, free = own.get("machines", []), [op for op in routing if op["id"] not in matched]
        if not (found := next(iter(_matching(table, step, named, free)), None)):
            product = quoted(order.data["product"])
            detail = f"The routing of {product} has no operation {quoted(step.id)}."
            table.fault(step.rows[0], "step", "unknown_operation", detail)
            continue
        matched[found["id"]] = step
        if named and not found.get("outside"):
            stated = {machines.ids_of([entry])[0]: entry for entry in found.get("machines", [])}
            found["machines"] = [stated.get(name, name) for name in named]
    if routing != catalog.routing_of(order):
        order.data["operations"] = routing
    return [matched.get(data["id"], Step(data["id"], [])) for data in routing]


def _shares_passed(table: Table) -> values.Column[float]:
    """The share of its order's quantity that has passed each row's operation."""
    ordered, done, left = read_counts(table)
    shares = {}
    for row in table.rows:
        at, marks = row.number, (row.cells[place] for place in table.places("closed"))
        if _has_status(table, row, "finished") or any(map(values.is_yes, marks)):
            shares[at] = 1.0
        elif ordered.get(at, 0) > 0:
            passed = ordered[at] - left[at] if at in left else done.get(at, 0)
            shares[at] = min(max(passed / ordered[at], 0), 1)
    return shares


def _set_progress(
    order: Entry, steps: list[Step], shares: values.Column[float], routing: list[Data]
) -> None:
    """An export of open operations leaves out those that are done, which come before its first."""
    first = next((at for at, step in enumerate(steps) if step.rows), 0)
    progress = {}
    for at, (step, data) in enumerate(zip(steps, routing, strict=False)):
        own = (shares.get(row.number, 0) for row in step.rows)
        share = 1 if at < first else max(own, default=0)
        if (units := round(share * order.data["quantity"], 6)) > order.data.get("completed", 0):
            progress[data["id"]] = units
    if progress:
        order.data["progress"] = progress
