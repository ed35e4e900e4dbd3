"""What a plant calls back with."""

from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field
from redis.client import Pipeline

from sdastar.schema.result import Cause, OrderResult
from sdastar.worker import callbacks
from sdastar.worker.plants.record import Record


class RiskyOrder(BaseModel):
    """An order whose chance of being late has passed `alert_at`."""

    plant: str = Field(description="The plant's id.")
    order: str = Field(description="The order's id.")
    at: datetime = Field(description="The moment of the forecast.")
    late_probability: float = Field(description="Its chance of being late, in that forecast.")
    deadline: datetime | None = Field(description="When it is due.")
    cause: Cause | None = Field(description="Why it may be late.")
    metadata: dict[str, Any] | None = Field(description="The order's `metadata`.")


class OrderAtRisk(BaseModel):
    """Sent once for an order, and again only if its deadline changes."""

    type: Literal["order.at_risk"] = Field(description="The kind of event.")
    timestamp: datetime = Field(description="When the risk was found.")
    data: RiskyOrder = Field(description="The order.")


class NewPlan(BaseModel):
    """A plan that the floor is now to follow."""

    plant: str = Field(description="The plant's id.")
    job: str = Field(description="The id of the plan's job.")
    at: datetime = Field(description="The moment from which it holds.")
    automatic: bool = Field(description="Whether the plant released it by itself.")
    expected_cost: float = Field(description="The plan's expected cost.")


class PlanReleased(BaseModel):
    """Sent at each release, whoever makes it."""

    type: Literal["plan.released"] = Field(description="The kind of event.")
    timestamp: datetime = Field(description="When it was released.")
    data: NewPlan = Field(description="The plan. Get the machines' queues for what it says.")


def plan_released(pipe: Pipeline, record: Record, clock: float) -> None:
    assert record.released
    data = NewPlan(plant=record.id, **record.released.model_dump())
    _send(pipe, record, PlanReleased(type="plan.released", timestamp=_utc(clock), data=data), clock)


def order_at_risk(
    pipe: Pipeline, record: Record, order: OrderResult, at: datetime, clock: float
) -> None:
    data = RiskyOrder(
        plant=record.id,
        order=order.id,
        at=at,
        late_probability=order.late_probability,
        deadline=order.deadline.at if order.deadline else None,
        cause=order.cause,
        metadata=order.metadata,
    )
    _send(pipe, record, OrderAtRisk(type="order.at_risk", timestamp=_utc(clock), data=data), clock)


def _send(pipe: Pipeline, record: Record, message: BaseModel, clock: float) -> None:
    if record.replanning and record.replanning.callback_url:
        url, body = record.replanning.callback_url, message.model_dump_json()
        callbacks.enqueue(pipe, callbacks.Message(url=url, body=body, plant=record.id), clock)


def _utc(clock: float) -> datetime:
    return datetime.fromtimestamp(clock, UTC)
