"""What the machines really ran after a morning, as a plan for the problem of that morning.

Only the sequences and the quantities come from the later log. The real ends are kept apart.
"""

import itertools
import statistics
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sdastar.history.hours import OpenHours, spans_of
from sdastar.history.losses import longest_short_stop
from sdastar.history.records import DAY, Data, Log, Moment, Record, grouped, split_outliers
from sdastar.history.steps import (
    LOT_SHARE,
    joined,
    machines_of,
    order_of,
    passes,
    with_steps,
)
from sdastar.history.waits import still_to_wait
from sdastar.schema.hours import Span
from sdastar.schema.machine import DEFAULT_ID

_REACH = 35 * DAY  # well beyond the dates that are checked, so that late runs are not missed
_MOST_RUNS = 600  # of one morning, shared out among the machines


class Ending(NamedTuple):
    """An order of the plan, by its last run."""

    run: Record
    at: Moment


class _Task(NamedTuple):
    """A place in a machine's list."""

    begin: Moment
    id: str
    run: Record
    operation: str | None


class Replay:
    """`releases` say from when the orders were known, by their number in the log."""

    def __init__(
        self, log: Log, morning: Moment, releases: Mapping[str, Moment], unit: int
    ) -> None:
        self._log, self._morning, self._releases, self._unit = log, morning, releases, unit
        self._runs = [run for run in log.all_runs if spans_of(run.spells)]
        self._later = sorted(
            (
                run
                for run in self._runs
                if self._end(run) > morning and self._begin(run) < morning + _REACH
            ),
            key=self._begin,
        )
        self.products = sorted({run.product for run in self._later})

    def write(
        self, problem: Data, closed: Mapping[str, list[Span]]
    ) -> tuple[Data, dict[str, Ending]]:
        """Replaces the problem's orders, and gives their plan and real ends.

        `closed` has each machine's closed hours, by its name in the log.
        """
        products = {product["id"]: product for product in problem["products"]}
        machines = dict(zip(closed, problem["machines"], strict=True))
        ids = {name: machine.get("id", DEFAULT_ID) for name, machine in machines.items()}
        for terms in (it for own in products.values() for it in (own, *own.get("operations", ()))):
            _lift_limits(terms, [*ids.values()])
        hours = {name: OpenHours(own) for name, own in closed.items()}
        by_order = grouped((run for run in self._runs if run.order), order_of)
        orders: list[Data] = []
        endings, tasks = {}, []
        for run in self._known_runs(hours, products):
            order: Data = {"id": str(len(orders)), "product": run.product}
            if routing := products[run.product].get("operations"):
                own = self._routed(order, routing, by_order.get(order_of(run), [run]), hours)
            else:
                order["quantity"] = self._units_left(run, hours[run.machine])
                own = [_Task(self._begin(run), order["id"], run, None)]
            if own and order["quantity"] > 0:
                orders.append(order)
                endings[order["id"]] = Ending(own[-1].run, self._end(own[-1].run))
                tasks += own
        problem["orders"] = orders
        lists = grouped(sorted(tasks, key=lambda task: task.begin), lambda task: task.run.machine)
        for name, machine in machines.items():
            self._set_up(machine, name, lists.get(name, []), products)
        return {ids[name]: [task.id for task in lists.get(name, [])] for name in ids}, endings

    def _begin(self, run: Record) -> Moment:
        return next(begin for begin, end in spans_of(run.spells) if end > self._morning)

    def _end(self, run: Record) -> Moment:
        """In a log of shifts, the middle of its last one."""
        begin, end = max((spell.span for spell in run.spells if spell.span), key=lambda it: it[1])
        return (begin + end) / 2 if self._log.by_shift else end

    def _known_runs(
        self, hours: Mapping[str, OpenHours], products: Mapping[str, Data]
    ) -> Iterator[Record]:
        """Each machine's runs up to its first new order: one that came later, or after a lull.

        They also end at a slip of the pen, whose real quantity is not known.
        """
        begun = {order_of(run) for run in self._runs if spans_of(run.spells)[0][0] < self._morning}
        firsts = {order_of(run): run for run in reversed(self._later)}
        slips = {id(run) for run in split_outliers(self._log.runs)[1] if not self._log.has_steps}
        lulls = {name: self._first_lull(name, own) for name, own in hours.items()}
        room = dict.fromkeys(hours, max(_MOST_RUNS // len(hours), 1))
        for run in (run for run in self._later if run.machine in hours and run.product in products):
            if "operations" in products[run.product] and run.order:  # its first run stands for it
                if firsts[order_of(run)] is not run:
                    continue
                if order_of(run) in begun:
                    yield run
                    continue
            release = self._releases.get(run.order)
            is_new = (
                self._begin(run) >= lulls[run.machine]
                if release is None
                else release > self._morning
            )
            room[run.machine] = 0 if is_new or id(run) in slips else room[run.machine]
            if room[run.machine]:
                room[run.machine] -= 1
                yield run

    def _first_lull(self, machine: str, hours: OpenHours) -> Moment:
        """When the machine first had no work to do."""
        log = self._log
        stops = [stop for stop in log.stops if stop.machine == machine]
        spells = [s for r in (*log.all_runs, *log.setups) if r.machine == machine for s in r.spells]
        spans = spans_of([*spells, *(stop.spell for stop in stops if stop.cause != "idle")])
        spans = [(0.0, self._morning), *(span for span in spans if span[1] > self._morning)]
        most = longest_short_stop(
            [run for run in log.all_runs if run.machine == machine], self._unit
        )
        gaps = ((end, begin) for (_, end), (begin, _) in itertools.pairwise(spans))
        idle = spans_of(stop.spell for stop in stops if stop.cause == "idle")
        lulls = [gap for gap in idle if gap[1] > self._morning and hours.between(*gap) > 0]
        lulls += itertools.islice((gap for gap in gaps if hours.between(*gap) > most), 1)
        return min(lulls, default=spans[-1][::-1])[0]

    def _units_left(self, run: Record, hours: OpenHours) -> float:
        """A row that spans the morning is split by its open hours."""
        units = 0.0
        for _, _, span, good in run.spells:
            if span and span[0] < self._morning < span[1]:
                whole, left = (float(hours.between(at, span[1])) for at in (span[0], self._morning))
                units += good * (left / whole if whole else 1)
            elif (span[0] if span else self._end(run)) >= self._morning:
                units += good
        return units

    def _routed(
        self, order: Data, routing: list[Data], runs: list[Record], hours: Mapping[str, OpenHours]
    ) -> list[_Task]:
        """Gives the order those operations of its routing that its whole lot passed later on."""
        labelled = grouped(with_steps(routing, runs, []), lambda pair: pair[1])
        steps = {name: joined([run for run, _ in own]) for name, own in labelled.items() if name}
        goods = {name: sum(spell.good for spell in run.spells) for name, run in steps.items()}
        lot = order["quantity"] = statistics.median_high(goods.values() or [0])
        tasks: list[_Task] = []
        order["operations"], order["progress"], left = [], {}, 0.0
        for step in routing:
            run = steps.get(step["id"])
            if step.get("outside") and tasks:
                order["operations"].append(step)
            elif (
                run
                and run.machine in hours
                and goods[step["id"]] >= LOT_SHARE * lot
                and self._end(run) > self._morning
            ):
                units = self._units_left(run, hours[run.machine]) / passes(
                    goods[step["id"]], goods.values()
                )
                left = min(max(left, units), lot)
                if left:
                    order["operations"].append(step)
                    order["progress"][step["id"]] = lot - left
                    begin = max([self._begin(run), *(task.begin for task in tasks[-1:])])
                    tasks.append(_Task(begin, f"{order['id']}/{step['id']}", run, step["id"]))
        while order["operations"] and order["operations"][-1].get("outside"):
            order["operations"].pop()
        if tasks:
            order["operations"][-1] = order["operations"][-1] | {"delay": 0}
            passed = {
                name: goods[name] - self._units_left(run, hours[run.machine])
                for name, run in steps.items()
                if run.machine in hours
            }
            order |= still_to_wait(routing, order | {"progress": passed})
        return tasks

    def _set_up(
        self, machine: Data, name: str, tasks: list[_Task], products: Mapping[str, Data]
    ) -> None:
        """For what it last worked on before the morning."""
        for key in ("fixed", "busy_for", "initial_product", "initial_operation"):
            machine.pop(key, None)
        records = (r for r in (*self._runs, *self._log.setups) if r.machine == name)
        begins = (
            (s.span[0], r)
            for r in records
            for s in r.spells
            if s.span and s.span[0] < self._morning
        )
        _, last = max(begins, key=lambda pair: pair[0], default=(0, None))
        if last and last.product in products and "operations" not in products[last.product]:
            machine["initial_product"] = last.product
        elif last and tasks and order_of(tasks[0].run) == order_of(last):
            machine |= {"initial_product": last.product, "initial_operation": tasks[0].operation}


def _lift_limits(terms: Data, machines: list[str]) -> None:
    """The quantities are the real ones, and the real plant was not bound by the tables."""
    for key in ("tool", "stock", "batch_size", "min_lot"):
        terms.pop(key, None)
    if listed := machines_of(terms):
        terms["machines"] += [name for name in machines if name not in listed]
