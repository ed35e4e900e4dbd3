"""A machine: what it is doing now, when it works, and how it fails."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from sdastar.schema.base import Amount, Id, Part, PlanIds, Positive, quoted, refusal
from sdastar.schema.durations import Duration
from sdastar.schema.moments import Moment

DEFAULT_ID = "machine"
# More than this is a percentage, typed in place of a share.
MOST_DRIFT = 2

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _check_time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?", text, re.ASCII):
        raise refusal("invalid_value", f"{quoted(text)} is not a time from 00:00 to 24:00.")
    return text


TimeOfDay = Annotated[
    str,
    AfterValidator(_check_time_of_day),
    Field(examples=["06:00"], json_schema_extra={"maxLength": len("24:00:00")}),
]


class Shift(Part):
    """Hours that the machine works every week, by the local clock."""

    days: list[Day] = Field(min_length=1, max_length=7)
    """The days on which the shift begins."""
    from_: TimeOfDay = Field(alias="from")
    """When it begins."""
    to: TimeOfDay
    """When it ends: on the next day, if this is not after `from`."""


class Closure(Part):
    """A span of time in which the machine is closed, or works overtime."""

    from_: Moment = Field(alias="from")
    """When it begins. A bare date is the beginning of that day."""
    to: Moment
    """When it ends. A bare date is the end of that day."""


class Calendar(Part):
    """Work advances only while the calendar is open; it pauses and resumes."""

    shifts: list[Shift] = Field([], max_length=100)
    """The weekly hours. Without shifts the machine is open round the clock."""
    closed: list[Closure] = Field([], max_length=5_000)
    """Holidays, maintenance and other closed times."""
    extra: list[Closure] = Field([], max_length=5_000)
    """Overtime: open, whatever `shifts` and `closed` say."""


class Breakdowns(Part):
    """Failures that arrive at random in running time. The run resumes after each repair."""

    mean_time_between: Annotated[Positive, Field(ge=1e-6)]
    """The mean running time from one repair to the next failure."""
    repair_time: Duration
    """How long a repair takes."""


class Machine(Part):
    """A machine, or a line, that makes one order at a time."""

    id: Id = DEFAULT_ID
    """Its name in the result."""
    initial_product: Id | None = None
    """What it is set up for at time 0. By default nothing: the first run needs its setup."""
    initial_operation: Id | None = None
    """The operation of `initial_product` that it is set up for. By default the first it can do."""
    busy_for: Duration = 0
    """Work that is not in `orders`, done first and free of breakdowns."""
    fixed: PlanIds = Field([])
    """The orders that go first, in this order. An operation is `ORDER/OPERATION`."""
    calendar: Calendar | None = None
    """When it works. By default always."""
    breakdowns: Breakdowns | None = None
    """How it fails. By default never."""
    drift: Annotated[Amount, Field(le=MOST_DRIFT)] = 0
    """The sd of a factor with mean 1, drawn once, on all its setup and running times."""
    setup_crew: Id | None = None
    """The crew of which each setup on it needs a member."""
    run_crew: Id | None = None
    """The crew of which each run on it needs a member."""
