"""What machines share: tools that move between them, and crews."""

from pydantic import Field

from sdastar.schema.base import Id, Part
from sdastar.schema.durations import Duration
from sdastar.schema.machine import Calendar


class Tool(Part):
    """A mould or die that may move between machines. One that is not listed stays on one."""

    id: Id
    """The name by which products and operations ask for it."""
    move_time: Duration = 0
    """Clock time to go to another machine, from the end of its last use or from time 0."""
    machine: Id | None = None
    """Where it is at time 0. By default on the first machine that is set up to use it."""


class Crew(Part):
    """Setters or operators, who serve the machines first come, first served."""

    id: Id
    """The name that machines give as their `setup_crew` or `run_crew`."""
    count: int = Field(1, strict=True, ge=1, le=1_000)
    """Its members. One person who tends three machines counts as three."""
    calendar: Calendar | None = None
    """When they work. By default always."""
