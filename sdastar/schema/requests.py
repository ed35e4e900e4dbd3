"""Questions about a plan of the caller's own, which are answered at once."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Self

from pydantic import model_validator

from sdastar.schema import lots, plan_checks, precedence
from sdastar.schema.assignment import Assignment
from sdastar.schema.base import (
    MOST_FAULTS,
    Flaw,
    Id,
    Part,
    Place,
    PlanIds,
    as_id,
    listing,
    quoted,
    validated,
)
from sdastar.schema.limits import Limits
from sdastar.schema.plan import AnyPlan, GivenPlan
from sdastar.schema.problem import Problem
from sdastar.schema.raw import unknown


class Evaluation(Part):
    """A problem, and a plan of your own to score."""

    problem: Problem
    """The problem."""
    plan: AnyPlan | None = None
    """Every order, or each of its operations, once: in the list of a machine that can make it."""
    sequence: PlanIds | None = None
    """For one machine, in place of `plan`: every order's id once, first to last."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        known = plan_checks.Known.of(data.get("problem"), limits)
        if "plan" in data and "sequence" in data:
            yield Flaw(("sequence",), "invalid_value", "Give a plan or a sequence, not both.")
        elif "plan" in data:
            yield from plan_checks.plan_flaws(data["plan"], known, limits) if known else ()
        elif known and len(known.machines) > 1:
            detail = "With several machines, give a plan: a sequence for each machine."
            yield Flaw(("plan",), "missing", detail)
        elif "sequence" not in data:
            yield Flaw(("sequence",), "missing", "Give a plan, or for one machine a sequence.")
        elif known and isinstance(data["sequence"], list):
            yield from plan_checks.sequence_flaws(data["sequence"], known)

    @property
    def given(self) -> GivenPlan:
        """The plan, or the sequence as one."""
        sequences = {self.problem.machines[0].id: self.sequence or []}
        return self.plan or GivenPlan.model_construct(sequences=sequences)

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        flaws = _plan_flaws(self.problem, self.given, as_sequence=not self.plan)
        return validated("Evaluation", self, lambda same: same, islice(flaws, MOST_FAULTS + 1))


class PlacementRequest(Part):
    """Where in a plan could one order go?"""

    problem: Problem
    """The problem, with the order in it."""
    plan: AnyPlan
    """The machines and sequences of all other orders. It may leave this one out."""
    order: Id
    """The id of the order to place."""

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        if known := plan_checks.Known.of(data.get("problem"), limits):
            order = as_id(data.get("order"))
            if isinstance(order, str) and order:
                yield from unknown([(("order",), order)], known.orders, "order")
            yield from plan_checks.plan_flaws(data.get("plan"), known, limits, optional=order)

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        flaws = islice(_plan_flaws(self.problem, self.plan, self.order), MOST_FAULTS + 1)
        return validated("PlacementRequest", self, lambda same: same, flaws)


def _plan_flaws(
    problem: Problem, plan: GivenPlan, without: str | None = None, *, as_sequence: bool = False
) -> Iterator[Flaw]:
    assigned = Assignment(problem)
    place: Place = ("sequence",) if as_sequence else ("plan", "sequences")
    starts = {assigned.order_numbers[name]: units for name, units in plan.start_quantities.items()}
    sizes = {assigned.order_numbers[name]: units for name, units in plan.lots.items()}
    for number, own in sizes.items():
        yield from lots.flaws(assigned, number, own, ("plan", "lots", problem.orders[number].id))
    split, left_out = lots.Lots(assigned, sizes, starts), assigned.order_numbers.get(without or "")
    entries = {number: assigned.entries[number % len(assigned.entries)] for number in split.numbers}
    wanted = {
        split.name(number): number
        for number, entry in entries.items()
        if entry.order != left_out and split.is_listed(number)
    }
    placed: dict[int, tuple[int, Place]] = {}
    lists: list[list[int]] = []
    for machine, names in plan.sequences.items():
        lists.append([wanted[name] for name in names if name in wanted])
        for index, name in enumerate(names):
            if name in wanted:
                at = (*place, index) if as_sequence else (*place, machine, index)
                placed[wanted[name]] = assigned.machine_numbers[machine], at
    yield from plan_checks.missing({split.name(number) for number in placed}, wanted, place)
    yield from assigned.plan_flaws(placed, place)
    if assigned.is_shop:
        cycles = list(precedence.list_flaws(assigned, split, lists, place))
        needs = {name: entries[n].terms.tool for name, n in wanted.items() if split.units(n)}
        optional = {name for name in needs if _may_take_surplus(split, assigned, wanted[name])}
        if not (unfit := list(_tool_flaws(plan, needs, optional))) and not cycles and plan.tools:
            lists += [
                [wanted[name] for name in own if name in needs] for own in plan.tools.values()
            ]
            cycles = list(precedence.list_flaws(assigned, split, lists, ("plan", "tools")))
        yield from (*unfit, *cycles)
    for number, started in starts.items():
        at = ("plan", "start_quantities", problem.orders[number].id)
        yield from assigned.start_flaws(number, started, at)


def _may_take_surplus(split: lots.Lots, assigned: Assignment, number: int) -> bool:
    """It then has no run, and so needs no tool."""
    entry = assigned.entries[number % len(assigned.entries)]
    product = assigned.products[assigned.problem.orders[entry.order].product]
    return bool(product.batch_size) and not entry.step and entry.order not in split.sizes


def _tool_flaws(
    plan: GivenPlan, needs: Mapping[str, str | None], optional: Collection[str]
) -> Iterator[Flaw]:
    """A tool's list has all who need it, and no others. `needs` has each operation's tool."""
    listed = {(tool, name) for tool, names in plan.tools.items() for name in names}
    absent: dict[str, list[str]] = {tool: [] for tool in plan.tools}
    for name, needed in needs.items():
        if needed in absent and (needed, name) not in listed and name not in optional:
            absent[needed].append(name)
    for tool, names in plan.tools.items():
        for index, name in enumerate(names):
            if needs.get(name, tool) != tool:
                detail = f"{quoted(name)} does not need the tool {quoted(tool)}."
                yield Flaw(("plan", "tools", tool, index), "wrong_tool", detail)
        if absent[tool]:
            detail = f"A tool's list has all who need it. This one lacks {listing(absent[tool])}."
            yield Flaw(("plan", "tools", tool), "missing_order", detail)
