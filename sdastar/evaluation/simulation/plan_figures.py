"""All figures of a plan, gathered while it is played."""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.routing import Overlap, Planned, overlap_of, planned
from sdastar.evaluation.figures import (
    MachineFigures,
    MeanTimes,
    Moment,
    OperationFigures,
    OrderFigures,
    PlanFigures,
)
from sdastar.evaluation.simulation.accounts import Accounts, Stay
from sdastar.evaluation.simulation.costs import Costs, is_late, setup_charge
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.floor import Floor, Played
from sdastar.evaluation.simulation.kernels import moments, near_ranks
from sdastar.evaluation.simulation.paths import LongestPaths

_BINS = 512


def plan_figures(instance: Instance, plan: Plan, draws: Draws) -> PlanFigures:
    return _Gatherer(instance, plan, draws).figures()


def moment_of(instance: Instance, times: Floats) -> Moment:
    (mean, sd), levels = moments(times), instance.problem.options.quantiles
    if sd <= 1e-13 * mean or not levels:
        return Moment(mean, sd, np.full(len(levels), mean))
    ranks = np.array([max(math.ceil(level * len(times) - 1e-9), 1) - 1 for level in levels])
    # Sorting all draws would take most of an evaluation's time.
    near = np.empty(len(times) + 1)
    count = near_ranks(times, ranks, np.zeros(_BINS, np.int32), near)
    return Moment(mean, sd, np.sort(near[:count])[ranks])


def _mean(times: Floats) -> float:
    return moments(times)[0]


class _Gatherer:
    def __init__(self, instance: Instance, plan: Plan, draws: Draws) -> None:
        self._instance, self._plan, self._floor = instance, plan, Floor(instance, draws)
        self._costs = Costs(instance, plan, draws.count)
        self._paths, self._accounts = LongestPaths(instance, draws.count), Accounts(instance)
        self._operations: dict[int, OperationFigures] = {}
        self._of_order: dict[int, list[OperationFigures]] = {}
        # By machine: the mean working time at which it is free, and the one that its steps show.
        self._free = [_mean(draws.busy(machine.number)) for machine in instance.machines]
        self._shown = [machine.busy.mean for machine in instance.machines]
        self._spread: dict[int, float] = {}

    def figures(self) -> PlanFigures:
        instance, floor = self._instance, self._floor
        for each in planned(instance, self._plan):
            self._add(floor.play(each))
        orders = [self._order(number) for number in range(len(instance.orders))]
        places = {n: place for place, n in enumerate(n for s in self._plan.sequences for n in s)}
        orders.sort(
            key=lambda order: places.get(self._last_on_a_machine(order.number), len(places))
        )
        through, time_on = self._paths.by_machine()
        penalty = sum(order.penalty for order in orders)
        critical = np.minimum(through / penalty, 1.0) if penalty else through
        ends = [floor.hours(n).ending(floor.free_at(n)) for n in range(len(instance.machines))]
        machines = [
            self._machine(number, orders, end, float(critical[number]))
            for number, end in enumerate(ends)
        ]
        return PlanFigures(
            self._costs.score(not floor.overrun),
            "simulation",
            orders,
            [self._operations[number] for number in sorted(self._operations)],
            machines,
            moment_of(instance, np.max(ends, axis=0)),
            int(time_on.argmax()) if time_on.any() else None,
        )

    def _add(self, played: Played) -> None:
        (number, machine, step), run, instance = played.planned, played.run, self._instance
        start, (end, spread) = _mean(run.start), moments(run.end)
        times = MeanTimes(start, start, start, end)
        starts = run.start
        if machine is not None:
            times = MeanTimes(self._free[machine], _mean(run.set_up), start, end)
            self._free[machine] = end
            starts = np.minimum(self._floor.hours(machine).beginning(run.start), played.end)
        time, ending = _mean(played.time), moment_of(instance, played.end)
        if not step.at_once:
            self._accounts.add(number, machine, times, time, self._stay(played, times, ending.mean))
        self._paths.add(played, self._floor, time + times.set_up - times.free)
        self._costs.add_setup(step)
        shown = self._in_order(played, times)
        figures = OperationFigures(
            number, machine, step, moment_of(instance, starts), ending, shown
        )
        self._operations[number], self._spread[step.order] = figures, spread
        self._of_order.setdefault(step.order, []).append(figures)

    def _stay(self, played: Played, times: MeanTimes, end: float) -> Stay:
        (_, machine, step), delay = played.planned, _mean(played.delay)
        if step.order not in self._of_order:
            return Stay(end, times.end, _mean(played.time), delay)
        arrival = played.arrival
        if machine is not None:
            overlaps = self._overlap(played)
            arrival = self._floor.hours(machine).working(arrival) if overlaps else played.run.ready
        own = _mean(np.minimum(played.time, played.run.end - arrival))
        return Stay(end - _mean(played.arrival), times.end - _mean(arrival), own, delay)

    def _overlap(self, played: Played) -> Overlap | None:
        earlier = self._of_order[played.planned.step.order][-1]
        return overlap_of(self._instance, Planned(*earlier[:3]), played.planned)

    def _in_order(self, played: Played, times: MeanTimes) -> MeanTimes:
        """Mean working times on two calendars can cross, so an operation may be shown later."""
        (_, machine, step), start, end = played.planned, times.start, times.end
        if step.order in self._of_order:
            earlier = self._of_order[step.order][-1]
            begins, ends = self._on_clock(earlier)
            first, last = (begins if self._overlap(played) else ends), ends
        else:
            components = self._of_order.keys() & self._instance.orders[step.order].components
            ready = (self._on_clock(self._of_order[each][-1])[1] for each in components)
            first = last = max(ready, default=0.0) if step.run else 0.0
        if machine is None:
            start = max(start, first)
            return MeanTimes(start, start, start, max(end, start + times.end - times.start))
        first, last = self._floor.hours(machine).working(np.array([first, last])).tolist()
        free = self._shown[machine]
        set_up = free + (step.setup.mean if step.setup else 0.0)
        start = max(set_up, first, times.start if times.start > times.set_up else 0.0)
        held = times.end if played.run.waited.any() else 0.0
        self._shown[machine] = end = max(start + (step.run.mean if step.run else 0.0), last, held)
        return MeanTimes(free, set_up, start, end)

    def _on_clock(self, operation: OperationFigures) -> tuple[float, float]:
        """When its steps show its run to start and to end, each with its delay added."""
        start, end = operation.times.start, operation.times.end
        if operation.machine is not None:
            calendar = self._floor.hours(operation.machine).covering(end)
            end = calendar.end_of(end)
            start = min(float(calendar.beginning(np.array([start]))[0]), end)
        delay = self._instance.operations[operation.number].delay.mean
        return start + delay, end + delay

    def _last_on_a_machine(self, order: int) -> int:
        own = self._of_order.get(order, ())
        return max((each.number for each in own if each.machine is not None), default=-1)

    def _order(self, number: int) -> OrderFigures:
        instance, order = self._instance, self._instance.orders[number]
        completion = self._floor.complete.get(number, self._floor.zero)
        paid, (short, extra) = self._costs.add(number, completion), self._costs.shortfall(number)
        self._paths.charge(number, paid)
        late = is_late(order.penalty.deadline, completion)
        last = self._operations.get(self._last_on_a_machine(number))
        unrouted = last and instance.operations[last.number].name is None
        return OrderFigures(
            number,
            last.machine if last else None,
            last.step.from_stock if last and unrouted else order.from_stock,
            (short or 0.0) + (1 - (short or 0.0)) * _mean(late),
            _mean(paid),
            max(_mean(late * (completion - order.penalty.deadline)), 0.0),
            moment_of(instance, completion),
            self._accounts.spent(number),
            self._spread.get(number, 0.0),
            short,
            extra,
            *self._accounts.longest(number),
        )

    def _machine(
        self, number: int, orders: list[OrderFigures], end: Floats, critical: float
    ) -> MachineFigures:
        sequence, hours = self._plan.sequences[number], self._floor.hours(number)
        operations = [self._operations[each] for each in sequence if each in self._operations]
        cost = sum(setup_charge(self._instance, each.step) for each in operations)
        flow, own = self._instance.time_prices.flow, [o for o in orders if o.machine == number]
        cost += sum(o.penalty + o.extra_units_cost + flow * o.completion.mean for o in own)
        finish = moment_of(self._instance, end)
        return MachineFigures(
            cost, operations, finish, hours.covering(self._shown[number]), critical
        )
