"""Products and their routings: how long they take, where they are made, and their yield."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from sdastar.schema.base import BRANCH, Amount, Flaw, Id, Part, SomeUnits, Units, at_most, is_number
from sdastar.schema.durations import Duration
from sdastar.schema.limits import Limits

_LEAST_YIELD = 1e-6


class Yield(Part):
    """Each run draws its share of good units from the beta distribution of this mean and sd."""

    mean: float = Field(strict=True, json_schema_extra={"exclusiveMinimum": 0, "maximum": 1})
    """The mean share of good units: above 0, and at most 1."""
    sd: Amount = 0
    """How much that share varies from run to run."""
    found: Literal["after_run", "while_running"] = "after_run"
    """`after_run`: an order may end short. `while_running`: the run goes on until it has enough."""
    extra_unit_cost: Amount = 0
    """With `after_run`, the cost of each unit that is started beyond the need."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        mean, sd = data.get("mean", ""), data.get("sd", 0)
        if isinstance(mean, int | float) and not _LEAST_YIELD <= mean <= 1:
            hint = f" For {mean:g} %, write {mean / 100:g}." if 1 < mean <= 100 else ""
            detail = f"Must be a share from {_LEAST_YIELD:f} to 1.{hint}"
            yield Flaw(("mean",), "out_of_range", detail)
        elif is_number(mean) and is_number(sd) and sd > 0:
            yield from _spread_flaws(mean, sd, data.get("found") == "while_running")


def _spread_flaws(mean: float, sd: float, while_running: bool) -> Iterable[Flaw]:
    if mean == 1:
        detail = "A share with a mean of 1 cannot vary. Give an sd of 0, or a lower mean."
        yield Flaw(("sd",), "out_of_range", detail)
        return
    most, why = math.sqrt(mean * (1 - mean)), "No share between 0 and 1 varies so much."
    if while_running:
        # 1 / share has a finite variance only where the beta's first parameter is above 2.
        most = mean * math.sqrt((1 - mean) / (2 + mean))
        why = "Shares near 0 would be so common that a run's time has no finite mean or sd."
    if sd >= most * (1 - 1e-9):
        digits = 2 - math.floor(math.log10(most))
        shown = math.floor(most * (1 - 2e-9) * 10**digits) / 10**digits
        detail = f"{why} With a mean of {mean:g}, an sd of up to {shown:g} would do."
        yield Flaw(("sd",), "out_of_range", detail)


class ProductOnMachine(Part):
    """A machine that can make the product or do the operation, with what differs there."""

    id: Id
    """The machine's id."""
    run_time: Duration | None = None
    """The time to make one unit here."""
    fixed_time: Duration | None = None
    """The time that every run takes once here."""
    setup_time: Duration | None = None
    """The time to set up here, where no changeover matches."""
    setup_cost: Amount | None = None
    """The cost of that setup."""


def _entry_form(value: Any) -> str:
    return BRANCH + ("terms" if isinstance(value, dict | ProductOnMachine) else "id")


MachineEntry = Annotated[
    Annotated[Id, Tag(BRANCH + "id")] | Annotated[ProductOnMachine, Tag(BRANCH + "terms")],
    Discriminator(_entry_form),
]


class Terms(Part):
    """What a product without a routing has in common with an operation."""

    id: Id
    """Its name."""
    run_time: Duration | None = None
    """The time to make one unit."""
    fixed_time: Duration = 0
    """Running time that every run takes once, whatever its quantity and whatever ran before."""
    variation: Literal["per_unit", "per_order"] = "per_unit"
    """`per_unit`: each unit draws its own time. `per_order`: one draw sets a whole run's rate."""
    setup_time: Duration = 0
    """The time to set the machine up for it, where no changeover matches."""
    setup_cost: Amount = 0
    """The cost of that setup, in the unit of the penalties."""
    family: Id | None = None
    """A name for changeovers to use. An operation has its product's by default."""
    machines: Annotated[list[MachineEntry], at_most("max_machines")] | None = None
    """Where it can be made: machine ids, or objects with what differs there. By default all."""
    tool: Id | None = None
    """A mould or die of which there is one. Unless `tools` lists it, it stays on one machine."""


class Operation(Terms):
    """One step of a routing. It takes none of its times or machines from its product."""

    outside: bool = Field(False, strict=True)
    """It needs no machine and no setup, and its time passes on the clock, for the whole lot."""
    delay: Duration = 0
    """Clock time before its parts reach the next operation, or ship."""
    transfer_quantity: SomeUnits | None = None
    """The next operation may begin once this many units have reached it. By default all."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        if "run_time" not in data and "fixed_time" not in data:
            yield Flaw(("run_time",), "missing", "An operation needs a run_time or a fixed_time.")


Routing = Annotated[list[Operation], Field(min_length=1), at_most("max_operations")]


class Product(Terms):
    """Something that the plant makes: in one run, or by a routing of operations."""

    operations: Routing | None = None
    """In place of `run_time`: its operations, first to last."""
    stock: Units = 0
    """Finished units on hand at time 0."""
    batch_size: SomeUnits | None = None
    """Runs make whole multiples of this. Without a routing, the surplus becomes stock."""
    min_lot: SomeUnits | None = None
    """Its orders may be made in several lots, each of at least so many units. By default in one."""
    yield_: Yield | None = Field(None, alias="yield")
    """The share of good units. By default all are good."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        if "run_time" in data and "operations" in data:
            yield Flaw(("run_time",), "invalid_value", "Give a run_time or operations, not both.")

    @property
    def may_end_short(self) -> bool:
        """Whether scrap is found only after the run, so that a start quantity must be chosen."""
        return self.yield_ is not None and self.yield_.found == "after_run"


class Changeover(Part):
    """A setup that depends on what the machine made before."""

    from_: Id = Field(alias="from")
    """The product or family that the machine is set up for, or `*` for any."""
    to: Id
    """The product or family that comes next, or `*` for any."""
    time: Duration
    """How long the changeover takes."""
    cost: Amount | None = None
    """What it costs. By default the new product's `setup_cost`."""
    machine: Id | None = None
    """On this machine, the rule replaces the general one with the same `from` and `to`."""
