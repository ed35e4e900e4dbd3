"""An order: what is to be shipped, by when, and at what penalty."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sdastar.schema.base import Amount, Id, Metadata, Part, SomeUnits, Units, at_most
from sdastar.schema.durations import Duration
from sdastar.schema.moments import Moment
from sdastar.schema.penalties import Penalty
from sdastar.schema.products import Routing


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


WholeUnits = Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(_whole)]


class Order(Part):
    """A quantity of one product, due at one moment."""

    id: Id
    """The order's name in the result."""
    product: Id
    """The id of its product."""
    quantity: SomeUnits
    """The units ordered; may be fractional."""
    deadline: Moment | None = None
    """It is late after this; a bare date is the end of that day. Without one it pays nothing."""
    penalty: Penalty | None = None
    """What being late costs: a number, paid once, or terms. By default `default_penalty`."""
    completed: Units = 0
    """Units of this order that are already made."""
    release: Moment | None = None
    """Its run cannot begin before this, though its setup can."""
    release_delay: Duration = 0
    """Clock time that is added to `release`, or to time 0: a supplier's lateness."""
    after: Annotated[list[Id], at_most("max_orders")] = Field([])
    """Ids of the orders, such as its components, that must be complete before its first run."""
    operations: Routing | None = None
    """This order's own routing. By default its product's."""
    progress: Annotated[dict[Id, Units], at_most("max_operations")] = Field({})
    """By operation id, the units that have passed it and all before it, `completed` ones too."""
    machines: Annotated[list[Id], at_most("max_machines")] | None = None
    """Ids of the machines that may make it, among those of its product or of each operation."""
    min_lot: SomeUnits | None = None
    """It may be made in several lots, each of at least so many units. By default its product's."""
    start_quantity: WholeUnits | None = None
    """Where scrap is found after the run: the units to start. By default the solver's choice."""
    short_penalty: Amount | None = None
    """What too few good units cost. By default its penalty at seven days late."""
    metadata: Metadata | None = None
    """Anything of yours; it comes back untouched."""
