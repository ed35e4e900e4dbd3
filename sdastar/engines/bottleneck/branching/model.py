"""A small shop as arrays, for one choice of start quantities.

Operations are numbered so that each comes after those that it waits for. A mode is an operation on
one machine, and outside work has a machine to itself. Sets of either are bit masks. A time is the
number of its row in the draws.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.plan import Plan
from sdastar.core.working_penalty import corners
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import NO_TIME, just_after
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.branching.rows import Kind, Row
from sdastar.engines.bottleneck.lots import Leg, Starts
from sdastar.engines.bottleneck.setups import NO_SETUP
from sdastar.evaluation.simulation.hours import hours_of
from sdastar.evaluation.simulation.kernels import Hours
from sdastar.kernels.jit import Record, Records, fields
from sdastar.schema import precedence

MOST_MODES, NONE = 62, -1

# `sources` are the operations that its parts come from, and `ancestors` all that it waits for.
# With a `tail` share, it overlaps its one source. With a `head` share, the next one overlaps it.
OPERATION = fields(
    sources="i8", ancestors="i8", release="i8", delay="i8", head="f8", tail="f8", tool="i8",
    state="i8", first_mode="i8", last_mode="i8",
)  # fmt: skip
# `behind` are the fixed operations that go before it.
MODE = fields(operation="i8", machine="i8", run="i8", behind="i8")
MACHINE = fields(busy="i8", first_closure="i8", last_closure="i8")
# If the operation is done after `time`, its order pays `jump`, and `bend` for each unit of time.
CORNER = fields(operation="i8", time="f8", jump="f8", bend="f8")
NODE = fields(
    modes=f"{MOST_MODES}i1", placed="i8", postponed="i8", draws="i8", total="f8", squares="f8",
    limit="f8",
)  # fmt: skip


class Shop(NamedTuple):
    """`setups` and `setup_costs` go by old and new mode. Their last row is for a machine's first.

    `hours` are the machines' calendars end to end. Every plan pays `constant`.
    """

    operations: Records
    modes: Records
    machines: Records
    corners: Records
    setups: Ints
    setup_costs: Floats
    hours: Hours
    constant: float


class Model:
    """`rows` says what each row of the draws must hold."""

    def __init__(self, alone: Alone, starts: Mapping[int, Starts]) -> None:
        self._alone, self._instance, self._starts = alone, alone.instance, starts
        instance = self._instance
        self.rows: dict[Row, int] = {Row(Kind.SETUP, 0, NO_TIME): 0}
        self._legs: list[Leg] = []
        self._last: dict[int, int] = {}
        for order in precedence.in_order([order.components for order in instance.orders]):
            if legs := alone.lots.legs(order, starts[order]):
                self._legs += legs
                self._last[order] = len(self._legs) - 1
        self._places = {leg.number: place for place, leg in enumerate(self._legs)}
        self._modes: list[tuple[int, int | None]] = []
        machines = [(self._row(Kind.BUSY, m.number, m.busy), m.calendar) for m in instance.machines]
        modes = self._modes_of(machines)
        setups, costs = self._setups()
        bounds, hours = _end_to_end([calendar for _, calendar in machines])
        paid, constant = self._corners()
        self.shop = Shop(
            np.array(self._operations(), OPERATION),
            np.array(modes, MODE),
            np.array([(m[0], *pair) for m, pair in zip(machines, bounds, strict=True)], MACHINE),
            np.array(paid, CORNER),
            setups,
            costs,
            hours,
            constant,
        )

    def plan(self, leaf: Record) -> Plan:
        """Orders without a routing that have nothing to make go right behind the fixed ones."""
        instance, starts = self._instance, {n: s.low for n, s in self._starts.items() if s.low}
        listed = [
            instance.assigned.is_listed(number, starts.get(operation.order))
            for number, operation in enumerate(instance.operations)
        ]
        sequences = [[n for n in machine.fixed if listed[n]] for machine in instance.machines]
        idle = (n for n in range(len(listed)) if listed[n] and n not in self._places)
        chosen: list[tuple[int, int | None]]
        chosen = [(number, instance.operations[number].machines[0]) for number in idle]
        chosen += [self._modes[mode] for mode in leaf["modes"][: leaf["placed"]]]
        for number, machine in chosen:
            if machine is not None and number not in instance.assigned.fixed_on:
                sequences[machine].append(number)
        return Plan.of(sequences, starts)

    def _row(self, kind: Kind, number: int, time: Distribution, machine: int | None = None) -> int:
        drifts = machine is not None and self._instance.machines[machine].drift
        row = Row(kind, number, time, machine if drifts else None)
        return 0 if time == NO_TIME else self.rows.setdefault(row, len(self.rows))

    def _modes_of(self, machines: list[tuple[int, Calendar]]) -> list[tuple[int, ...]]:
        """Adds a machine for each outside operation."""
        modes: list[tuple[int, ...]] = []
        for place, leg in enumerate(self._legs):
            for machine, run in self._alone.runs(leg).items():
                self._modes.append((leg.number, machine))
                fixed = [] if machine is None else self._instance.machines[machine].fixed
                ahead = itertools.takewhile(leg.number.__ne__, fixed)
                behind = sum(1 << self._places[n] for n in ahead if n in self._places)
                row = self._row(Kind.RUN, leg.number, run, machine)
                if machine is None:
                    machine = len(machines)
                    machines.append((0, ALWAYS_OPEN))
                modes.append((place, machine, row, behind))
        return modes

    def _operations(self) -> list[tuple[float, ...]]:
        instance, numbers = self._instance, [number for number, _ in self._modes]
        ancestors = self._ancestors()
        found: list[tuple[float, ...]] = []
        states: dict[int, int] = {}
        for place, (number, _, overlap) in enumerate(self._legs):
            operation = instance.operations[number]
            order, sources, release = instance.orders[operation.order], [place - 1], 0
            if number == order.operations.start or number - 1 not in self._places:
                sources = [self._last[each] for each in order.components if each in self._last]
                key = Row(Kind.RELEASE, operation.order, NO_TIME)
                release = self.rows.setdefault(key, len(self.rows))
            onward = self._legs[place + 1].overlap if place + 1 < len(self._legs) else None
            first = sum(self._places[each] < place for each in numbers)
            found.append(
                (
                    sum(1 << source for source in sources),
                    ancestors[number],
                    release,
                    self._row(Kind.DELAY, number, operation.delay),
                    onward.head if onward else NONE,
                    overlap.tail if overlap else NONE,
                    NONE if operation.tool is None else operation.tool,
                    states.setdefault(instance.processes[operation.process].state, len(states)),
                    first,
                    first + numbers.count(number),
                )
            )
        return found

    def _ancestors(self) -> dict[int, int]:
        """By each operation's own number, as the way may lead through finished ones."""
        parts_from, found = self._instance.parts_from, {}
        for number in precedence.in_order(parts_from):
            found[number] = 0
            for source in parts_from[number]:
                own = 1 << self._places[source] if source in self._places else 0
                found[number] |= found[source] | own
        return found

    def _setups(self) -> tuple[Ints, Floats]:
        operations, size = self._instance.operations, len(self._modes)
        rows, costs = np.zeros((size + 1, size), np.int64), np.zeros((size + 1, size))
        for new, (number, machine) in enumerate(self._modes):
            if machine is None:
                continue
            olds = {
                n: operations[m[0]].process for n, m in enumerate(self._modes) if m[1] == machine
            }
            olds[size] = self._instance.machines[machine].initial
            for old, process in olds.items():
                setup = self._alone.entries(machine).between(process, operations[number].process)
                if setup is not NO_SETUP:
                    rows[old, new] = self._row(Kind.SETUP, number, setup[0], machine)
                    costs[old, new] = setup[1]
        return rows, costs

    def _corners(self) -> tuple[list[tuple[float, ...]], float]:
        found: list[tuple[float, ...]] = []
        constant = 0.0
        for number, order in enumerate(self._instance.orders):
            _, _, short, extra = self._starts[number]
            curves = [(1 - short, order.penalty)]
            constant += extra
            if order.scrap and short:
                curves.append((short, order.scrap.beyond))
                constant += short * order.scrap.short_penalty
            for share, curve in curves:
                if number not in self._last:
                    constant += share * curve.at(0.0)
                    continue
                for time, jump, bend in corners(curve, self._instance.time_prices.flow):
                    found.append((self._last[number], just_after(time), share * jump, 0.0))
                    found.append((self._last[number], time, 0.0, share * bend))
        return [corner for corner in found if corner[2] or corner[3]], constant


def _end_to_end(calendars: list[Calendar]) -> tuple[list[tuple[int, int]], Hours]:
    """Each calendar's first and last place in the arrays. Its `closed_before` has one more."""
    ends = [0, *itertools.accumulate(len(calendar) + 1 for calendar in calendars)]
    arrays = np.zeros((len(Hours._fields), ends[-1]))
    for begin, calendar in zip(ends, calendars, strict=False):
        for row, values in zip(arrays, hours_of(calendar), strict=True):
            row[begin : begin + len(values)] = values
    return [(begin, end - 1) for begin, end in itertools.pairwise(ends)], Hours(*arrays)
