"""An operation: the unit that a plan lists."""

from typing import NamedTuple

from sdastar.distributions.base import Distribution
from sdastar.schema.durations import Duration
from sdastar.schema.products import Product, Terms


class Process(NamedTuple):
    """A way to work on a product: the product's one run, or one operation of a routing.

    Changeovers match its `id` and `family`. Processes with the same `state` are one operation of
    one product in several orders' own routings, so no setup runs between them.
    """

    product: Product
    terms: Terms
    state: int

    @property
    def id(self) -> str:
        return self.product.id

    @property
    def family(self) -> str | None:
        return self.terms.family or self.product.family

    @property
    def setup_time(self) -> Duration:
        return self.terms.setup_time

    @property
    def setup_cost(self) -> float:
        return self.terms.setup_cost


class Operation(NamedTuple):
    """One step of an order's routing. An order without a routing is one operation.

    Where no order has a routing, each operation has its order's number, and its process that of
    its product. `id` is its name in a plan, and `name` that in its routing.

    `machines` are those that are left by its own list, its order's, the fixed operations and its
    tool. Outside work has none. `tool` is one that stays on a machine, and None where that
    restricts nothing. `moving_tool` numbers one of the problem's `tools`. `delay` is clock time.
    """

    id: str
    order: int
    process: int
    machines: tuple[int, ...]
    tool: int | None
    name: str | None
    outside: bool
    delay: Distribution
    transfer_quantity: float | None
    moving_tool: int | None
