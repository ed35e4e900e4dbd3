"""What the ERP and the planner send to a plant."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

from sdastar.schema.base import Id, Part, at_most
from sdastar.schema.machine import Breakdowns, Closure, Shift
from sdastar.schema.options import Options
from sdastar.schema.orders import Order
from sdastar.schema.problem import Problem
from sdastar.schema.products import Changeover, Product

_MINUTES_IN_A_YEAR = 527_040


class Replanning(Part):
    """With these settings, the plant plans again after a breakdown or a new order."""

    every: float | None = Field(None, strict=True, ge=0.01, le=_MINUTES_IN_A_YEAR)
    """Also plan again every so many minutes. By default never."""
    release: Literal["manual", "auto"] = "manual"
    """Whether such plans are left to the planner, or are released by themselves."""
    alert_at: float | None = Field(None, strict=True, ge=0, le=1)
    """Send `order.at_risk` when an order's chance of being late first passes this."""
    callback_url: str | None = Field(None, max_length=2_000)
    """Gets `order.at_risk` and `plan.released`. The service must allow its host."""


class PlantSetup(Part):
    """A plant's products, machines and orders."""

    problem: Problem
    """Its `start` is when all this was true. Moments that are numbers count from there."""
    replanning: Replanning | None = None
    """By default the plant keeps the settings that it has. A new one has none."""


class OrderList(Part):
    """The ERP's open orders."""

    orders: Annotated[list[Order], at_most("max_orders")]
    """All of them. A moment that is a number counts from the `start` of the last `problem` put."""


class TableUsed(BaseModel):
    """One of an import's `tables`. Its other fields may stay."""

    kind: str = Field(max_length=100, description="What the table holds.")
    columns: dict[str, Any] = Field(max_length=1_000, description="Its headings, by field.")


class Export(Part):
    """The answer to an import whose `base` was `plant:ID`."""

    problem: Problem
    """The import's problem."""
    tables: list[TableUsed] = Field(max_length=1_000)
    """The import's tables, which show what is new."""


class _Values(Part):
    added: Literal[True] | None = None
    """It is the planner's own, and the ERP has none of this id."""
    removed: Literal[True] | None = None
    """It is left out of plans, whatever the ERP sends."""


def _optional(name: str, model: type[Part], without: set[str]) -> type[_Values]:
    fields: dict[str, Any] = {
        key: (
            (Annotated[info.annotation, *info.metadata] if info.metadata else info.annotation)  # type: ignore[operator]
            | None,
            Field(None, alias=info.alias, description=info.description),
        )
        for key, info in model.model_fields.items()
        if key not in without
    }
    doc = "The planner's own values, which overrule the ERP's until they are set to null."
    return create_model(name, __base__=_Values, __doc__=doc, __module__=__name__, **fields)


OrderValues = _optional("OrderValues", Order, {"id"})
ProductValues = _optional("ProductValues", Product, {"id", "stock"})


class MachineValues(_Values):
    """The planner's own values for a machine. Null takes one back."""

    shifts: list[Shift] | None = Field(None, max_length=100)
    """Its weekly hours, in place of the ERP's. An empty list is round the clock."""
    closed: list[Closure] | None = Field(None, max_length=1_000)
    """Stops, beside the ERP's. They also close any overtime."""
    extra: list[Closure] | None = Field(None, max_length=1_000)
    """Overtime, beside the ERP's."""
    breakdowns: Breakdowns | None = None
    """How it fails."""
    fixed: Annotated[list[Id], at_most("max_orders")] | None = None
    """What is pinned behind the work that it is running, in place of the ERP's pins."""


class CrewValues(Part):
    """The planner's own hours for a crew, as for a machine. Null takes them back."""

    shifts: list[Shift] | None = Field(None, max_length=100)
    """Its weekly hours, in place of the ERP's. An empty list is round the clock."""
    closed: list[Closure] | None = Field(None, max_length=1_000)
    """When it is away, beside what the ERP says."""
    extra: list[Closure] | None = Field(None, max_length=1_000)
    """Overtime, beside the ERP's."""


class PlantValues(Part):
    """Changes to the planner's own values. Null in place of an id's object takes them all back."""

    orders: Annotated[dict[Id, OrderValues | None], at_most("max_orders")] = Field({})  # type: ignore[valid-type]
    """By id. An `added` order is a promise: it stays until the ERP sends an order of that id."""
    products: Annotated[dict[Id, ProductValues | None], at_most("max_products")] = Field({})  # type: ignore[valid-type]
    """By id. Stock is set by a `stock_counted` event."""
    machines: Annotated[dict[Id, MachineValues | None], at_most("max_machines")] = Field({})
    """By id."""
    crews: Annotated[dict[Id, CrewValues | None], at_most("max_machines")] = Field({})
    """By id."""
    changeovers: Annotated[list[Changeover], at_most("max_changeovers")] | None = None
    """All the planner's rules. Each overrules the ERP's of the same `from`, `to` and `machine`."""


class PlanRequest(Part):
    """How to solve a plant's problem."""

    options: Options | None = None
    """Each that is given replaces the plant's own, for this job."""


class ReleaseRequest(Part):
    """The plan that the floor is to follow."""

    job: Id
    """The id of a job that has succeeded."""
    changes_since: Id | None = None
    """The id of the job that this one was made from by changing its problem.

    What differs between their problems becomes the planner's own values.
    """
