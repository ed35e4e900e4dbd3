"""All figures of a plan, gathered while it is played."""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.routing import Planned, overlap_of, planned
from sdastar.evaluation.figures import (
    MachineFigures,
    Moment,
    OperationFigures,
    OrderFigures,
    PlanFigures,
)
from sdastar.evaluation.simulation.accounts import Accounts, Stay, Use
from sdastar.evaluation.simulation.costs import Costs, is_late, setup_charge
from sdastar.evaluation.simulation.draws import Draws
from sdastar.evaluation.simulation.floor import Floor, Played
from sdastar.evaluation.simulation.kernels import moments, near_ranks
from sdastar.evaluation.simulation.paths import LongestPaths
from sdastar.evaluation.simulation.timetable import Timetable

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


class _Means:
    """Of one operation's times. Many of them are the same array, whose mean is taken once."""

    def __init__(self, played: Played, zero: Floats) -> None:
        self._played, self._known = played, {id(zero): 0.0}

    def of(self, times: Floats) -> float:
        if id(times) not in self._known:
            self._known[id(times)] = _mean(times)
        return self._known[id(times)]

    def use(self) -> Use:
        held, run = self._played.held, self._played.run
        free, there, set_up, ready = map(self.of, (held.free, held.there, run.set_up, held.ready))
        setter, operator, time = map(self.of, (held.by_setter, held.by_operator, self._played.time))
        setup, rest = set_up - there - setter, self.of(run.end) - ready - operator - time
        return Use(free, there - free, setter, setup, ready - set_up, operator, time, rest)


class _Gatherer:
    def __init__(self, instance: Instance, plan: Plan, draws: Draws) -> None:
        self._instance, self._plan, self._draws = instance, plan, draws
        self._planned = planned(instance, plan)
        self._floor = Floor.for_plan(instance, self._planned, draws)
        self._costs, self._accounts = Costs(instance, plan, draws.count), Accounts(instance)
        self._paths = LongestPaths(instance, len(self._planned), draws.count)
        self._timetable = Timetable(instance, self._floor, self._planned)
        self._operations: dict[int, OperationFigures] = {}
        # By order and lot, the operation that was played last.
        self._latest: dict[tuple[int, int], Planned] = {}
        # By order, the last operation on a machine of the lot that ends last.
        self._final: dict[int, OperationFigures] = {}
        self._spread: dict[int, float] = {}

    def figures(self) -> PlanFigures:
        instance, floor, count = self._instance, self._floor, len(self._instance.operations)
        runs = [self._add(floor.play(each)) for each in self._planned]
        shown = self._timetable.shown(self._draws)
        for each, (start, end), (times, waits) in zip(self._planned, runs, shown, strict=True):
            self._note(OperationFigures(*each[:3], start, end, times, waits, each.tool_from))
        orders = [self._order(number) for number in range(len(instance.orders))]
        places = {n: place for place, n in enumerate(n for s in self._plan.sequences for n in s)}
        at = {order: places[final.number] for order, final in self._final.items()}
        orders.sort(key=lambda order: at.get(order.number, len(places)))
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
            sorted(
                self._operations.values(), key=lambda o: (o.step.order, *divmod(o.number, count))
            ),
            machines,
            moment_of(instance, np.max(ends, axis=0)),
            int(time_on.argmax()) if time_on.any() else None,
        )

    def _add(self, played: Played) -> tuple[Moment, Moment]:
        """Gives the start and the end of its run."""
        (number, machine, step, _), instance = played.planned, self._instance
        starts, lot = played.run.start, (step.order, number // len(instance.operations))
        if machine is not None:
            starts = np.minimum(self._floor.hours(machine).beginning(starts), played.end)
        means, ending = _Means(played, self._floor.zero), moment_of(instance, played.end)
        use, earlier = means.use(), self._latest.get(lot)
        if not step.at_once:
            self._accounts.add(
                number, machine, use, self._stay(played, earlier, means, ending.mean)
            )
        self._paths.add(played, self._floor, use.setup + use.run)
        self._costs.add_setup(step)
        self._timetable.add(played, means.of)
        self._latest[lot] = played.planned
        self._spread[step.order] = moments(played.run.end)[1]
        return moment_of(instance, starts), ending

    def _stay(self, played: Played, earlier: Planned | None, means: "_Means", end: float) -> Stay:
        machine, run, delay = played.planned.machine, played.run, means.of(played.delay)
        if not earlier:
            return Stay(end, means.of(run.end), means.of(played.time), delay)
        arrival = played.arrival
        if machine is not None:
            overlaps = overlap_of(self._instance, earlier, played.planned)
            arrival = self._floor.hours(machine).working(arrival) if overlaps else run.ready
        own = _mean(np.minimum(played.time, run.end - arrival))
        return Stay(end - _mean(played.arrival), means.of(run.end) - _mean(arrival), own, delay)

    def _note(self, figures: OperationFigures) -> None:
        self._operations[figures.number], order = figures, figures.step.order
        final, count = self._final.get(order, figures), len(self._instance.operations)
        ranks = [(each.number % count, each.end.mean) for each in (figures, final)]
        if figures.machine is not None and ranks[0] >= ranks[1]:
            self._final[order] = figures

    def _order(self, number: int) -> OrderFigures:
        instance, order = self._instance, self._instance.orders[number]
        completion = self._floor.complete.get(number, self._floor.zero)
        paid, (short, extra) = self._costs.add(number, completion), self._costs.shortfall(number)
        self._paths.charge(number, paid)
        late = is_late(order.penalty.deadline, completion)
        last, completed = self._final.get(number), moment_of(instance, completion)
        unrouted = last and instance.operation(last.number).name is None
        unrouted = unrouted and number not in self._plan.lots
        return OrderFigures(
            number,
            last.machine if last else None,
            last.step.from_stock if last and unrouted else order.from_stock,
            (short or 0.0) + (1 - (short or 0.0)) * _mean(late),
            _mean(paid),
            max(_mean(late * (completion - order.penalty.deadline)), 0.0),
            completed,
            self._accounts.spent(number, completed.mean),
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
        finish, busy = moment_of(self._instance, end), self._instance.machines[number].busy.mean
        shown = max((each.times.end for each in operations), default=busy)
        return MachineFigures(cost, operations, finish, hours.covering(shown), critical)
