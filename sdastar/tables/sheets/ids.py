"""An id for each order line."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sdastar.history.records import grouped
from sdastar.tables.columns.table import numbered
from sdastar.tables.sheets.catalog import Entry, rows_of

Data = dict[str, Any]


def give_ids(orders: list[Entry], lines: Counter[str], earlier: Sequence[Data] = ()) -> None:
    """Ids come from what a line says, never from its place, so they outlast a new export.

    A line keeps the id that it has among the `earlier` orders, though sister lines come and go.
    """

    def parts(data: Data) -> list[str]:
        keys = data["metadata"]
        found = [keys.get("order"), keys.get("line"), data["product"], data.get("deadline")]
        return [str(part) for part in found if part] + [f"{data['quantity']:.15g}"]

    pending = _keep_ids(orders, earlier)
    # A new line must not pass for an earlier line of its order.
    lines = lines + Counter(keys[0] for data in earlier if (keys := _keys(data)) and keys[1])
    every = {order: parts(order.data) for order in pending}
    for length in range(1, 6):
        for order in pending:
            order.data["id"] = "/".join(every[order][:length])
        counts = Counter(order.data["id"] for order in orders)
        # Closed lines count too, or an id would change when a sister line closes.
        shared = lines if length == 1 else Counter[str]()
        pending = [
            order
            for order in pending
            if max(counts[order.data["id"]], shared[order.data["metadata"].get("order", "")]) > 1
        ]
        if not pending:
            return
    seen = Counter[str]()
    for order in pending:
        seen[name := order.data["id"]] += 1
        order.data["id"] = f"{name}#{seen[name]}"
    for table, own in grouped(pending, lambda order: order.table).items():
        message = f"{numbered(rows_of(own))} repeat each other; each one is planned."
        table.warn("repeated_rows", message)


def _keys(data: Data) -> tuple[str, str, str] | None:
    """The order number, with the line number or else the product."""
    keys = data.get("metadata", {})
    if not keys.get("order"):
        return None
    line = str(keys.get("line", ""))
    return str(keys["order"]), line, "" if line else data["product"]


def _keep_ids(orders: list[Entry], earlier: Sequence[Data]) -> list[Entry]:
    """Gives the orders that no single earlier one matches."""
    if not earlier:
        return orders
    old, new = Counter(map(_keys, earlier)), Counter(_keys(order.data) for order in orders)
    ids = {_keys(data): data["id"] for data in earlier}
    for order in orders:
        if (key := _keys(order.data)) and old[key] == new[key] == 1:
            order.data["id"] = ids[key]
    return [order for order in orders if not order.data["id"]]
