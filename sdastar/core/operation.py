"""An operation: the unit that a plan lists."""

from typing import NamedTuple


class Operation(NamedTuple):
    """One step of an order's routing. An order without a routing is one operation.

    Where no order has a routing, each operation has its order's number. `id` is its name in a plan.
    `machines` are those that are left by its own list, its order's, the fixed operations and its
    tool. `tool` is None where it restricts nothing.
    """

    id: str
    order: int
    machines: tuple[int, ...]
    tool: int | None
