"""Counting the good units that a log shows for each order as completed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sdastar.history.records import Log, Progress, grouped
from sdastar.schema.errors import Choice
from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.logs.steps import operation_of
from sdastar.tables.sheets.catalog import Catalog, Entry, loose

_OFFER = Choice(option="completed_from", value="log", label="Count them as made")
_ROUTED_SHARE = 0.4  # of a product's orders: on several machines, those are then its steps


def count_progress(table: Table, log: Log, catalog: Catalog, orders: list[Entry]) -> list[Entry]:
    """The orders that are still open. Without the option `completed_from`, it only offers to."""
    mode = table.job.options.completed_from
    if mode == "orders" or not log.progress:
        return orders
    lines = grouped(
        (o for o in orders if o.sound),
        lambda o: (
            loose(str(o.data.get("metadata", {}).get("order") or o.data["id"])),
            o.data["product"],
        ),
    )
    changes: list[tuple[Entry, dict[str, Any]]] = []
    for product, runs in grouped(log.progress, lambda run: run.product).items():
        by_order = grouped(runs, lambda run: loose(run.order))
        step_of = _steps(by_order)
        steps = set(map(step_of, runs))
        for number, own in by_order.items():
            found = sorted(
                lines.get((number, product), []), key=lambda o: str(o.data.get("deadline", "~"))
            )
            routing = found and (
                found[0].data.get("operations") or catalog.products[product].data.get("operations")
            )
            if routing:
                passed = {
                    step["id"]: sum(
                        r.good for r in own if operation_of(routing, r.machine, r.operation) is step
                    )
                    for step in routing
                }
                made = passed.pop(routing[-1]["id"])
            else:  # a unit is made once it has passed every step
                passed, made = (
                    {},
                    min(sum(r.good for r in own if step_of(r) == step) for step in steps),
                )
            changes += _shared_out(found, made, passed)
    if not changes:
        return orders
    finished = {
        id(order) for order, change in changes if change.get("completed") == order.data["quantity"]
    }
    shown = f"it shows more good units for {len(changes):,} of the orders than they count as made"
    if mode is None:
        table.warn(
            "log_shows_progress",
            f"{shown}, and {len(finished):,} of those are finished. They are planned in full.",
            _OFFER,
        )
        return orders
    for order, change in changes:
        order.data |= change
    names = [order.data["id"] for order in orders if id(order) in finished]
    left_out = f" {len(names):,} are finished, and left out: {listed(names)}." if names else ""
    table.warn("completed_from_log", f"{shown}, so those count.{left_out}")
    left = [order for order in orders if id(order) not in finished]
    for order in (order for order in left if "after" in order.data):
        order.data["after"] = [name for name in order.data["after"] if name not in names]
    return left


def _steps(by_order: Mapping[str, list[Progress]]) -> Callable[[Progress], str]:
    """How to tell the steps of a product that has no routing. Runs side by side are one step."""
    routed = [own for own in by_order.values() if vocabulary.are_steps(run.machine for run in own)]
    by_machine = len(routed) > _ROUTED_SHARE * len(by_order)
    return lambda run: run.operation or (vocabulary.process_of(run.machine) or "") * by_machine


def _shared_out(
    lines: list[Entry], made: float, passed: dict[str, float]
) -> Iterator[tuple[Entry, dict[str, Any]]]:
    """Lines of one order and product take the units in turn. The larger count holds."""
    before = 0.0
    for line in lines:
        quantity, old = line.data["quantity"], line.data.get("progress", {})
        change: dict[str, Any] = {}
        if (units := min(made - before, quantity)) > line.data.get("completed", 0):
            change["completed"] = units
        ahead = {step: min(count - before, quantity) for step, count in passed.items()}
        if ahead := {step: n for step, n in ahead.items() if n > max(old.get(step, 0), units, 0)}:
            change["progress"] = old | ahead
        before += quantity
        if change:
            yield line, change
