"""Order books that carry their own times, or have a row for each operation."""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping

from sdastar.history.records import grouped
from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Row, Table, is_blank, listed, numbered
from sdastar.tables.sheets import machines, routings, work
from sdastar.tables.sheets.catalog import Catalog, Entry, Spellings, has_times, loose
from sdastar.tables.sheets.routings import Step
from sdastar.tables.sheets.statuses import is_closed, plain
from sdastar.tables.sheets.times import mean_of
from sdastar.tables.sheets.work import Data

Steps = dict[int, list[Step]]  # by the number of the row that stands for the order

_OF_A_STEP = ("completed", "remaining", "status", "closed", "machine")
_SAME = 0.01  # two orders' times that differ by less than this share are their product's


def states_times(table: Table) -> bool:
    return not table.columns.keys().isdisjoint(("run_time", "total_time"))


def fold_operations(table: Table, catalog: Catalog) -> Steps:
    """Leave one row for each order: that of its last operation, filled in from the others."""
    if table.rule("rows") != "operations":
        return {}
    table.keep(
        [row for row in table.rows if not _has_status(table, row, "skipped_operation")],
        "the operation is cancelled",
    )
    keys = ("id", "line", "product")
    orders = grouped(
        table.rows,
        lambda row: (
            tuple(table.text(row, key) for key in keys) if table.has(row, "id") else row.number
        ),
    )
    own = {place for name in _OF_A_STEP for place in table.places(name)}
    found: Steps = {}
    table.rows = []
    for rows in orders.values():
        steps = routings.steps_of(table, rows)
        rows = [row for step in steps for row in step.rows]
        order = Row(rows[-1].number, list(rows[-1].cells))
        for place in range(len(order.cells)):
            among = rows if place in table.places("release") else reversed(rows)
            if place not in own:
                order.cells[place] = next(
                    (r.cells[place] for r in among if not is_blank(r.cells[place])), ""
                )
        # An operation that is on hold holds its order.
        for place, row in itertools.product(table.places("status"), rows):
            if is_closed(table.text(row, place)) and not _has_status(
                table, row, "finished_operation"
            ):
                order.cells[place] = row.cells[place]
        first = next(
            (row for row in rows if not _has_status(table, row, "finished_operation")), order
        )
        for place in (*table.places("running"), *table.places("fixed")):
            order.cells[place] = first.cells[place]
        if not _ends_routing(table, steps[-1], catalog):
            _clear_progress(table, order)
        found[order.number] = steps
        table.rows.append(order)
    return found


def give_work(table: Table, orders: list[Entry], steps: Steps, catalog: Catalog) -> None:
    """Give each order its machines, and the times, operations and progress of its rows."""
    if not (steps or states_times(table) or "machine" in table.columns):
        return
    lines = [
        (order, steps.get(order.row.number) or [Step("run", [order.row])])
        for order in orders
        if order.row and order.sound
    ]
    rows = table.with_rows([row for _, own in lines for step in own for row in step.rows])
    if states_times(table):
        quantities = {
            row.number: order.data["quantity"]
            for order, own in lines
            for step in own
            for row in step.rows
        }
        works = work.read_work(rows, catalog, Spellings(), quantities)
    else:
        unrouted = [own for order, own in lines if len(own) > 1 and not _routing(order, catalog)]
        skipped = {row.number for own in unrouted for step in own for row in step.rows}
        inside = [
            row
            for row in rows.rows
            if row.number not in skipped and not work.is_outside(table, row, catalog)
        ]
        works = {
            at: {"machines": own}
            for at, own in machines.named(table.with_rows(inside), catalog).items()
        }
        works = {row.number: {} for row in rows.rows} | works
    passed = _shares_passed(rows) if steps else {}
    whole = []
    for order, own in lines:
        operations = routings.operations_of(table, own, works)
        if all(data.keys() & {"run_time", "fixed_time"} for data in operations):
            _take_own(order, operations, catalog)
        elif steps and _routing(order, catalog):
            own = _follow_product(order, own, operations, catalog)
        elif len(own) > 1 and any(data.keys() & {"run_time", "fixed_time"} for data in operations):
            order.data["operations"] = operations  # those that lack a time are faults of their rows
        elif len(own) > 1:
            whole += [order.row] if order.row else []
        elif "machines" in operations[0]:
            order.data["machines"] = operations[0]["machines"]
        for step, data in zip(own, order.data.get("operations", ()), strict=False):
            catalog.operation_rows.setdefault(
                id(data), Entry(data, table, step.rows[0] if step.rows else order.row)
            )
        if steps and _routing(order, catalog):
            _set_progress(order, own, passed, _routing(order, catalog))
    if whole:
        message = (
            "several operations, but no table gives each a time, so the order is one run of its "
            "product"
        )
        table.warn(
            "check_rows",
            f"{numbered(whole)}: {message}. Add a table of routings to plan the steps.",
        )


def link_orders(orders: list[Entry], steps: Mapping[Table, Steps]) -> None:
    """Give orders, which have their ids, the others that they wait for."""
    if not any("after" in order.table.columns for order in orders):
        return
    known: dict[str, set[str]] = defaultdict(set)
    own_steps = {}
    for order in orders:
        assert order.row is not None
        own = own_steps[id(order)] = steps[order.table].get(order.row.number, [])
        names = {name for step in own for name in routings.names_of(order.table, step)}
        for name in (*names, loose(order.data["id"])):
            known[name].add(order.data["id"])
    numbers = grouped(orders, lambda order: loose(order.data["metadata"].get("order", "")))
    gone: dict[Table, list[str]] = defaultdict(list)
    for order in orders:
        table, own = order.table, own_steps[id(order)]
        inner = {name for step in own for name in routings.names_of(table, step)}
        rows = [row for step in own for row in step.rows] or filter(None, [order.row])
        after: set[str] = set()
        for name in (
            name
            for row in rows
            for name in routings.blockers(table, row)
            if loose(name) not in inner
        ):
            found = {other.data["id"] for other in numbers.get(loose(name), ())}
            found = found or (known[loose(name)] if len(known[loose(name)]) == 1 else set())
            after |= found
            gone[table] += [] if found else [name]
        if after := after - {order.data["id"]}:
            order.data["after"] = sorted(after)
    for table, unknown in gone.items():
        if unknown:
            table.warn(
                "assumed", f"no one open order is {listed(unknown)}, so nothing waits for it."
            )


def _routing(order: Entry, catalog: Catalog) -> list[Data]:
    product = catalog.products[order.data["product"]].data
    return list(order.data.get("operations") or product.get("operations", ()))


def _has_status(table: Table, row: Row, pattern: str) -> bool:
    return any(
        vocabulary.pattern(pattern).fullmatch(plain(table.text(row, at)))
        for at in table.places("status")
    )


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
    by_machine = (
        data for data in routing if set(named) & set(machines.ids_of(data.get("machines", [])))
    )
    return [data for data in routing if loose(data["id"]) in names] or list(by_machine)


def _clear_progress(table: Table, order: Row) -> None:
    """What has passed an earlier operation than the last is not yet made."""
    counts = ("completed", "remaining") if table.has(order, "quantity") else ("completed",)
    is_finished = _has_status(table, order, "finished_operation")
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
        means = (
            (mean_of(own.get(key, 0)) for own in (run, product))
            for key in ("run_time", "setup_time")
            if key in run
        )
        if "operations" not in product and all(
            math.isclose(*pair, rel_tol=_SAME) for pair in means
        ):
            order.data |= (
                {"machines": machines.ids_of(run["machines"])} if "machines" in run else {}
            )
            return
    order.data["operations"] = operations


def _follow_product(
    order: Entry, steps: list[Step], rows: list[Data], catalog: Catalog
) -> list[Step]:
    """Match an order's rows to its product's operations. Gives a step for each of those."""
    table, routing = order.table, copy.deepcopy(_routing(order, catalog))
    matched: dict[str, Step] = {}
    for step, own in zip(steps, rows, strict=True):
        named = own.get("machines", [])
        found = _matching(
            table, step, named, [data for data in routing if data["id"] not in matched]
        )
        if not found:
            detail = (
                f"The routing of {quoted(order.data['product'])} has no operation "
                f"{quoted(step.id)}."
            )
            table.fault(step.rows[0], "step", "unknown_operation", detail)
            continue
        matched[found[0]["id"]] = step
        if named and not found[0].get("outside"):
            stated = dict(
                zip(
                    machines.ids_of(found[0].get("machines", [])),
                    found[0].get("machines", []),
                    strict=True,
                )
            )
            found[0]["machines"] = [stated.get(name, name) for name in named]
    if routing != _routing(order, catalog):
        order.data["operations"] = routing
    return [matched.get(data["id"], Step(data["id"], [])) for data in routing]


def _shares_passed(table: Table) -> values.Column[float]:
    """The share of its order's quantity that has passed each row's operation."""
    ordered, done, left = (
        values.amounts(table, name, signed=True) for name in ("quantity", "completed", "remaining")
    )
    shares = {}
    for row in table.rows:
        at = row.number
        if _has_status(table, row, "finished_operation") or any(
            values.is_yes(row.cells[place]) for place in table.places("closed")
        ):
            shares[at] = 1.0
        elif ordered.get(at, 0) > 0:
            shares[at] = min(
                max(1 - left[at] / ordered[at] if at in left else done.get(at, 0) / ordered[at], 0),
                1,
            )
    return shares


def _set_progress(
    order: Entry, steps: list[Step], shares: values.Column[float], routing: list[Data]
) -> None:
    """An export of open operations leaves out those that are done, which come before its first."""
    first = next((at for at, step in enumerate(steps) if step.rows), 0)
    progress = {}
    for at, (step, data) in enumerate(zip(steps, routing, strict=False)):
        share = (
            1 if at < first else max((shares.get(row.number, 0) for row in step.rows), default=0)
        )
        if (units := round(share * order.data["quantity"], 6)) > order.data.get("completed", 0):
            progress[data["id"]] = units
    if progress:
        order.data["progress"] = progress
