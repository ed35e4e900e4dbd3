"""Counting the good units that a log shows for each order as completed."""

from collections.abc import Iterator

from sdastar.history.records import Data, Log, grouped, moment_of
from sdastar.history.steps import units_passed
from sdastar.schema.errors import Choice
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.sheets.catalog import Catalog, Entry, loose

_OFFER = Choice(option="completed_from", value="log", label="Count them as made")


def count_progress(table: Table, log: Log, catalog: Catalog, orders: list[Entry]) -> list[Entry]:
    """The orders that are still open. Without the option `completed_from`, it only offers to."""
    job, mode = table.job, table.job.options.completed_from
    if mode == "orders" or "order" not in table.columns or not table.reads("quantity", "total"):
        return orders
    start = moment_of(job.start.astimezone(job.zone) if job.start.tzinfo else job.start)

    def number_of(order: Entry) -> tuple[str, str]:
        number = order.data.get("metadata", {}).get("order") or order.data["id"]
        return loose(str(number)), order.data["product"]

    runs = grouped(log.all_runs, lambda run: (loose(run.order), run.product))
    operations = {(run.product, run.operation) for run in log.all_runs}
    changes: list[tuple[Entry, Data]] = []
    for key, lines in grouped((order for order in orders if order.sound), number_of).items():
        if key in runs:
            lines.sort(key=lambda line: str(line.data.get("deadline", "~")))
            routing = (catalog.products[key[1]].data | lines[0].data).get("operations")
            steps = routing or [{"id": name} for product, name in operations if product == key[1]]
            passed = units_passed(steps, runs[key], start)
            # Without a routing, a unit is made once it has passed every operation in the log.
            made = passed.pop(routing[-1]["id"]) if routing else min(passed.values())
            changes += _shared_out(lines, made, passed if routing else {})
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


def _shared_out(
    lines: list[Entry], made: float, passed: dict[str, float]
) -> Iterator[tuple[Entry, Data]]:
    """Lines of one order and product take the units in turn. The larger count holds."""
    before = 0.0
    for line in lines:
        quantity, old = line.data["quantity"], line.data.get("progress", {})
        change: Data = {}
        if (units := min(made - before, quantity)) > line.data.get("completed", 0):
            change["completed"] = units
        ahead = {step: min(count - before, quantity) for step, count in passed.items()}
        if ahead := {step: n for step, n in ahead.items() if n > max(old.get(step, 0), units, 0)}:
            change["progress"] = old | ahead
        before += quantity
        if change:
            yield line, change
