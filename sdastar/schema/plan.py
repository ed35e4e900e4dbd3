"""A plan that a caller gives: to be scored, or as the one that the floor has now."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from sdastar.schema import plan_checks
from sdastar.schema.base import Amount, Flaw, Id, Part, PlanIds, SomeUnits, at_most
from sdastar.schema.limits import Limits
from sdastar.schema.orders import WholeUnits

_Sizes = Annotated[list[SomeUnits], Field(min_length=1), at_most("max_lots")]


class GivenPlan(Part):
    """Which machine makes which orders, in what order. A result's `plan` has this form."""

    sequences: Annotated[dict[Id, PlanIds], at_most("max_machines")]
    """For each machine id, its orders from first to last. An operation is `ORDER/OPERATION`."""
    start_quantities: Annotated[dict[Id, WholeUnits], at_most("max_orders")] = Field({})
    """Units to start, by order id, where scrap is found after the run. By default need ÷ yield."""
    tools: Annotated[dict[Id, PlanIds], at_most("max_products")] = Field({})
    """For each tool that moves, who has it from first to last. By default whoever asks first."""
    lots: Annotated[dict[Id, _Sizes], at_most("max_orders")] = Field({})
    """The units of each lot, by the id of a split order. Its first lot is `ORDER#1`."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        return plan_checks.repeats_in_plan(data, limits)


def _as_data(plan: Any) -> Any:
    return plan.model_dump() if isinstance(plan, BaseModel) else plan


# In Python, a result's plan can be passed as it is.
AnyPlan = Annotated[GivenPlan, BeforeValidator(_as_data)]


class Previous(Part):
    """The plan that the floor has now, and what it is worth to leave it alone."""

    plan: AnyPlan
    """Orders and machines that are gone are passed over, and new orders may be missing."""
    change_cost: Amount | None = None
    """What moving one order must save. By default 1 % of the median penalty at one day late."""
