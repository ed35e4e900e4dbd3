"""All that an evaluator says of a plan. Reporting reads this, and nothing behind it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sdastar.arrays import Floats
from sdastar.core.calendar import Calendar
from sdastar.core.plan import Plan
from sdastar.core.sequencing import ScheduledOperation
from sdastar.evaluation.score import Score
from sdastar.schema.result import Method, TimeSpent


class Moment(NamedTuple):
    """An uncertain clock time, with a quantile for each level that was asked for."""

    mean: float
    sd: float
    quantiles: Floats


class MeanTimes(NamedTuple):
    """When the machine is free, the setup is done, and the run starts and ends.

    These are mean working times, and for outside work mean clock times.
    """

    free: float
    set_up: float
    start: float
    end: float


class MeanWaits(NamedTuple):
    """Likewise: its tool is there, its setup is begun, and its run lacks only an operator."""

    there: float
    begun: float
    ready: float


class OperationFigures(NamedTuple):
    """`tool_from` is the other machine that its tool comes from, if any."""

    number: int
    machine: int | None
    step: ScheduledOperation
    start: Moment
    end: Moment
    times: MeanTimes
    waits: MeanWaits | None = None
    tool_from: int | None = None


class OrderFigures(NamedTuple):
    """`spread` is the sd of the working time at its end.

    `longest_queue` and `longest_run` are the operations at which it waits and runs longest.
    """

    number: int
    machine: int | None
    from_stock: float
    late_probability: float
    penalty: float
    tardiness: float
    completion: Moment
    spent: TimeSpent
    spread: float
    short_probability: float | None
    extra_units_cost: float
    longest_queue: int
    longest_run: int


class MachineFigures(NamedTuple):
    """`critical` is the share of the penalty whose longest path runs through this machine."""

    cost: float
    operations: list[OperationFigures]
    finish: Moment
    calendar: Calendar
    critical: float


class PlanFigures(NamedTuple):
    """`orders` follow the machines' lists, and `operations` their order, lot and routing."""

    score: Score
    method: Method
    orders: list[OrderFigures]
    operations: list[OperationFigures]
    machines: list[MachineFigures]
    makespan: Moment
    bottleneck: int | None


class WhatIf(Protocol):
    def on_time(self, order: int, *, behind_fixed: bool = True, released: bool = True) -> bool:
        """Whether the order, put first on its best machines, is on time at least half the time.

        If `behind_fixed`, fixed operations keep their places. Unless `released`, it has no release.
        """


class Option(NamedTuple):
    """A way to put one more order into a plan. Its last operation follows `after` on `machine`.

    `cost_to_others` is `cost`, less the order's own penalty and the plan's cost without it.
    """

    machine: int | None
    after: int | None
    mean_completion: float
    late_probability: float
    cost: float
    cost_to_others: float
    completion: Callable[[], Moment]
    plan: Callable[[], Plan]


class Options(NamedTuple):
    """Costs within `tie` of each other count as equal."""

    found: list[Option]
    tie: float
    accurate: bool

    def undominated(self, most: int) -> list[Option]:
        """Earliest first; of more than `most`, an even choice. Each machine keeps one of ties."""
        kept: list[Option] = []
        for option in sorted(self.found, key=lambda each: each.mean_completion):
            saving = kept[-1].cost_to_others - option.cost_to_others if kept else float("inf")
            if saving < -self.tie:
                continue
            soonest = option.mean_completion * (1 - 1e-12)
            as_early = [each for each in kept if each.mean_completion >= soonest]
            if saving > self.tie:
                kept[len(kept) - len(as_early) :] = [option]
            elif as_early and all(each.machine != option.machine for each in as_early):
                kept.append(option)
        if len(kept) <= most:
            return kept
        return [kept[round(n * (len(kept) - 1) / (most - 1))] for n in range(most)]
