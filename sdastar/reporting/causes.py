"""Why an order may be late."""

from collections.abc import Iterator

from sdastar.core.instance import Instance
from sdastar.evaluation.figures import OrderFigures, WhatIf
from sdastar.schema.result import Cause

_AT_RISK = 0.05
# A wait for a tool or a crew is named if it takes this share of an order's open hours.
_WORTH_NAMING = 0.1


class Causes:
    def __init__(self, instance: Instance, what_if: WhatIf, started: dict[int, int]) -> None:
        self._instance, self._what_if, self._started = instance, what_if, started

    def of(self, figures: OrderFigures) -> Cause | None:
        """None for an order that is not at risk."""
        if figures.late_probability < _AT_RISK:
            return None
        code, message = self._first_that_applies(figures)
        if code not in ("overdue", "scrap"):
            message = " ".join([*self._waits(figures), message])
        waits = code in ("pinned", "queue", "variability")
        operation = figures.longest_queue if waits else figures.longest_run
        return Cause(
            code=code, message=message, operation=self._instance.operations[operation].name
        )

    def _first_that_applies(self, figures: OrderFigures) -> tuple[str, str]:
        number, on_time = figures.number, self._what_if.on_time
        order, short = self._instance.orders[number], figures.short_probability or 0.0
        if order.penalty.deadline < 0:
            overdue = self._span(-order.penalty.deadline)
            return "overdue", f"It was due {overdue} before the plan begins. Agree a new date."
        if short > figures.late_probability / 2:
            return "scrap", (
                f"Starting {self._started[number]:,} leaves a {short * 100:.0f} % chance of too "
                "few good units. Start more, or raise what being short costs."
            )
        if on_time(number):
            return self._queue_or_variability(
                (figures.late_probability - short) / (1 - short), figures
            )
        if self._instance.assigned.fixed_on and on_time(number, behind_fixed=False):
            return "pinned", (
                "It could be on time, but pinned orders hold it back. Free them, or add hours."
            )
        if (order.release or order.release_delay.mean) and on_time(number, released=False):
            return "release", (
                "It is released too late to be made in time, even if it goes first. Get its "
                "material sooner, or agree a later date."
            )
        where = "at every operation" if len(order.operations) > 1 else "on its best machine"
        return "too_long", (
            f"Even if it goes first {where}, it will probably be late. Add hours, split it, or "
            "agree a later date."
        )

    def _queue_or_variability(self, late: float, figures: OrderFigures) -> tuple[str, str]:
        if late > 0.5:
            # Those that hold its tool or its crew may all be on other machines.
            runs = figures.spent.other_runs
            how_long = f": they run for {self._span(runs)} before it" if runs > 1e-9 else ""
            return "queue", (
                f"Other orders were put first{how_long}. Raise its penalty to bring it forward, or "
                "add hours."
            )
        return "variability", (
            "It is on time on a typical day, but the work up to its end varies by about "
            f"{self._span(figures.spread)}. An earlier place or more hours would help."
        )

    def _waits(self, figures: OrderFigures) -> Iterator[str]:
        spent = figures.spent
        for time, what, remedy in (
            (spent.waiting_for_tool, "its mould or tool", "a second one"),
            (spent.waiting_for_setter, "a setter", "more setters, or longer hours for them,"),
            (
                spent.waiting_for_operator,
                "an operator",
                "more operators, or longer hours for them,",
            ),
        ):
            if time > _WORTH_NAMING * (figures.completion.mean - spent.closed):
                yield f"It loses {self._span(time)} waiting for {what}: {remedy} would help."

    def _span(self, time: float) -> str:
        """A duration in the unit that a person would choose."""
        seconds = time * self._instance.clock.unit
        units = ("days", 86_400, 3), ("hours", 3_600, 1.5), ("minutes", 60, 1.5)
        name, length = next(
            ((n, s) for n, s, least in units if seconds >= least * s), ("seconds", 1)
        )
        count = seconds / length
        return f"{count:,.0f} {name}" if count >= 10 else f"{count:.2g} {name}"
