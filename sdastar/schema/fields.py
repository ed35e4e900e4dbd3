"""The fields of a problem."""

from typing import Annotated

from pydantic import Field

from sdastar.schema.base import Metadata, Part, at_most
from sdastar.schema.machine import Machine
from sdastar.schema.moments import Timestamp, TimeUnit, Zone
from sdastar.schema.options import Options
from sdastar.schema.orders import Order
from sdastar.schema.penalties import Penalty, PenaltyTerms
from sdastar.schema.plan import Previous
from sdastar.schema.products import Changeover, Product
from sdastar.schema.resources import Crew, Tool
from sdastar.schema.time_cost import TimeCost


class ProblemFields(Part):
    """A problem whose parts are well formed, before the checks that need all of them."""

    name: str | None = Field(None, max_length=1_000)
    """A label."""
    time_unit: TimeUnit = "minutes"
    """The unit of every duration, and of every moment that is a number."""
    start: Timestamp | None = None
    """The timestamp of time 0. Timestamps and shifts need it."""
    timezone: Zone | None = None
    """The plant's IANA time zone, such as `Europe/Berlin`. Required with `start`."""
    machines: Annotated[list[Machine], Field(min_length=1), at_most("max_machines")] = Field(
        [Machine()]
    )
    """From 1 to 100 machines. By default one, with the id `machine`."""
    products: Annotated[list[Product], at_most("max_products")] = Field([])
    """What the plant can make."""
    changeovers: Annotated[list[Changeover], at_most("max_changeovers")] = Field([])
    """Setups that depend on the sequence. The most specific match applies."""
    tools: Annotated[list[Tool], at_most("max_products")] = Field([])
    """The tools that may move between machines."""
    crews: Annotated[list[Crew], at_most("max_machines")] = Field([])
    """The setters and operators that machines need."""
    orders: Annotated[list[Order], at_most("max_orders")]
    """What is to be shipped. May be empty."""
    default_penalty: Penalty | None = None
    """The penalty of each order that gives none. By default flat, and equal to its quantity."""
    time_cost: TimeCost | None = None
    """A price on setup time and flow time, which keeps hours free for later orders; or `auto`."""
    previous: Previous | None = None
    """The plan that the floor has now. An order is moved only where that pays."""
    options: Options = Options()
    """How long to search, and what to report."""
    metadata: Metadata | None = None
    """Anything of yours; it comes back untouched."""

    def penalty_of(self, order: Order) -> PenaltyTerms:
        """The order's penalty with every default filled in."""
        if order.deadline is None:
            return _flat(0.0)
        given = (order.penalty, self.default_penalty, order.quantity)
        penalty = next(choice for choice in given if choice is not None)
        return penalty if isinstance(penalty, PenaltyTerms) else _flat(penalty)


def _flat(amount: float) -> PenaltyTerms:
    return PenaltyTerms.model_construct(flat=amount, per_time=0.0, steps=[], cap=None)
