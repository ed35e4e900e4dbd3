"""What all the machines of a problem share: its orders, products, changeovers and calendars."""

import functools
import threading
from collections.abc import Hashable
from functools import cached_property

from sdastar.core.calendar import Calendars
from sdastar.core.operation import Operation, Process
from sdastar.core.order import Order
from sdastar.core.penalties import PenaltyCurve, curve
from sdastar.core.scrap import Scrap, Share
from sdastar.core.setups import EVERY_MACHINE, Changeovers, Setups
from sdastar.distributions import compound
from sdastar.distributions.base import Distribution
from sdastar.distributions.durations import distribution_of
from sdastar.distributions.families import InverseBeta
from sdastar.distributions.normal import NO_TIME, Normal
from sdastar.schema import products
from sdastar.schema.assignment import Assignment
from sdastar.schema.durations import Duration
from sdastar.schema.machine import Calendar
from sdastar.schema.moments import SECONDS
from sdastar.schema.problem import Problem
from sdastar.schema.products import ProductOnMachine

# By default, too few good units cost what being so many days late does.
_SHORT_AS_DAYS_LATE = 7


class Plant:
    """Orders are numbered as the problem lists them. Products that nothing needs are left out.

    With a `margin`, it is the plant that a planner on averages sees: every time is constant, at
    its mean × (1 + margin), each order starts its default quantity, and scrap costs nothing.
    """

    def __init__(
        self, problem: Problem, margin: float | None = None, like: "Plant | None" = None
    ) -> None:
        self.problem, self.margin = problem, margin
        self.assigned: Assignment = like.assigned if like else Assignment(problem)
        self.clock = self.assigned.clock
        self.day = SECONDS["days"] / self.clock.unit
        used = {order.product for order in problem.orders}
        used |= {machine.initial_product or "" for machine in problem.machines}
        self.products = [product for product in problem.products if product.id in used]
        self.product_numbers = {product.id: n for n, product in enumerate(self.products)}
        self.stock = [0.0 if self.assigned.stock_is_given_out else p.stock for p in self.products]
        # Good units beyond the need are not stock, so there a batch only shapes the start quantity.
        self.batch = [0.0 if p.may_end_short else p.batch_size or 0.0 for p in self.products]
        # Machines on which a product's runs are the same share them; see `Machine.run_key`.
        self.run_keys: dict[Hashable, int] = {}
        self.runs: dict[tuple[int, float], Distribution] = {}
        self.lock = threading.Lock()
        self._setups: dict[int, Setups] = {}
        self._calendars: dict[tuple[str, ...], Calendars] = like._calendars if like else {}
        # Only with routings or scrap does a margin change an order.
        if like and not (self.assigned.is_shop or any(p.may_end_short for p in self.products)):
            self.orders, self.operations = like.orders, like.operations

    @cached_property
    def orders(self) -> list[Order]:
        assigned = self.assigned
        orders = []
        for number, given in enumerate(self.problem.orders):
            penalty = curve(self.problem.penalty_of(given), assigned.deadlines[number])
            need = assigned.needs[number]
            orders.append(
                Order(
                    self.product_numbers[given.product],
                    need,
                    max(0.0, self.clock.number(given.release or 0.0)),
                    penalty,
                    self._scrap(number, penalty) if need else None,
                    assigned.open_units[number] - need,
                    assigned.routings[number],
                    tuple(dict.fromkeys(assigned.order_numbers[name] for name in given.after)),
                    self.time_of(given.release_delay) if given.release_delay else NO_TIME,
                )
            )
        return orders

    @cached_property
    def operations(self) -> list[Operation]:
        assigned, operations = self.assigned, []
        shared = enumerate(assigned.tools.values() if assigned.several else ())
        tools = {operation: tool for tool, users in shared for operation in users}
        machines = {allowed: tuple(sorted(allowed)) for allowed in set(assigned.allowed)}
        numbers = {(each.id, id(each.terms)): number for number, each in enumerate(self.processes)}
        delays = functools.cache(self._delay)
        for number, entry in enumerate(assigned.entries):
            product, step = self.problem.orders[entry.order].product, entry.step
            process = numbers[product, id(entry.terms)]
            operations.append(
                Operation(
                    entry.id,
                    entry.order,
                    process,
                    machines[assigned.allowed[number]],
                    tools.get(number),
                    step.id if step else None,
                    entry.outside,
                    delays(process) if step else NO_TIME,
                    step.transfer_quantity if step else None,
                    None if entry.outside else assigned.moving_tools.get(entry.terms.tool or ""),
                )
            )
        return operations

    def machines_for(self, number: int) -> tuple[int, ...]:
        """As an operation's `machines`. A later lot need not go where the first is fixed."""
        operation, unsplit = self.operation(number), number % len(self.operations)
        if number == unsplit or operation.tool is not None:
            return operation.machines
        return tuple(sorted(self.assigned.capable[unsplit]))

    def operation(self, number: int) -> Operation:
        """As `operations`, for the number of any lot."""
        return self.operations[number % len(self.operations)]

    @cached_property
    def processes(self) -> list[Process]:
        """First one for each product, with the product's number. Then those of the routings."""
        processes = [Process(product, product, n) for n, product in enumerate(self.products)]
        routings = [(product, product.operations) for product in self.products]
        named = self.assigned.products
        routings += [(named[order.product], order.operations) for order in self.problem.orders]
        states: dict[tuple[str, str], int] = {}
        for product, steps in routings:
            for step in steps or ():
                state = states.setdefault((product.id, step.id), len(processes))
                processes.append(Process(product, step, state))
        return processes

    @cached_property
    def own_terms(self) -> list[dict[int, ProductOnMachine]]:
        """For each machine, by process, what differs there."""
        terms: list[dict[int, ProductOnMachine]] = [{} for _ in self.problem.machines]
        for number, process in enumerate(self.processes):
            for entry in process.terms.machines or ():
                if isinstance(entry, ProductOnMachine):
                    terms[self.assigned.machine_numbers[entry.id]][number] = entry
        return terms

    def running(self, number: int, units: float, own: ProductOnMachine | None) -> Distribution:
        """The time that a process takes for so many units, with its fixed time and its scrap."""
        product, terms, _ = self.processes[number]
        per_unit = own.run_time if own and own.run_time is not None else terms.run_time
        once = own.fixed_time if own and own.fixed_time is not None else terms.fixed_time
        share = product.yield_ and Share.of(product.yield_)
        time = distribution_of(per_unit or 0, units, per_order=terms.variation == "per_order")
        if share and not product.may_end_short:
            factor = InverseBeta(share.a, share.b) if share.a else Normal(1 / share.mean)
            time = compound.stretched(time, factor)
        return compound.added(distribution_of(once), time) if once else time

    def outside_time(self, process: int, units: float) -> Distribution:
        return self.assumed(self.running(process, units, None))

    @cached_property
    def times_are_constant(self) -> bool:
        """Whether every time is a plain number, and none varies with drift, breakdowns or scrap."""
        if self.margin is not None:
            return True
        problem, steps = self.problem, [process.terms for process in self.processes]
        terms: list[products.Terms | ProductOnMachine] = list(steps)
        terms += [entry for own in self.own_terms for entry in own.values()]
        given = [time for t in terms for time in (t.run_time, t.fixed_time, t.setup_time)]
        given += [step.delay for step in steps if isinstance(step, products.Operation)]
        given += [order.release_delay for order in problem.orders]
        given += [rule.time for rule in problem.changeovers]
        given += [tool.move_time for tool in problem.tools]
        given += [machine.busy_for for machine in problem.machines]
        return (
            all(time is None or isinstance(time, int | float) for time in given)
            and not any(machine.breakdowns or machine.drift for machine in problem.machines)
            and not any(p.yield_ and not p.may_end_short for p in self.products)
        )

    def assumed(self, time: Distribution) -> Distribution:
        return time if self.margin is None else Normal(time.mean * (1 + self.margin))

    def time_of(self, duration: Duration) -> Distribution:
        return self.assumed(distribution_of(duration))

    @cached_property
    def changeovers(self) -> Changeovers:
        machines = self.assigned.machine_numbers
        return Changeovers(self.processes, self.problem.changeovers, machines, self.time_of)

    def setups(self, machine: int) -> Setups:
        """Machines without changeovers of their own share them."""
        key = machine if machine in self.changeovers.keys[:, 2] else EVERY_MACHINE
        if key not in self._setups:
            self._setups[key] = Setups(self.changeovers, key)
        return self._setups[key]

    def calendars(self, *given: Calendar | None) -> Calendars:
        """The hours in which all of these are open. Machines with the same hours share them."""
        distinct = {each.model_dump_json(): each for each in given if each}
        if (key := tuple(distinct)) not in self._calendars:
            self._calendars[key] = Calendars(list(distinct.values()), self.clock)
        return self._calendars[key]

    def _delay(self, process: int) -> Distribution:
        step = self.processes[process].terms
        return self.time_of(step.delay if isinstance(step, products.Operation) else 0)

    def _scrap(self, number: int, penalty: PenaltyCurve) -> Scrap | None:
        order = self.problem.orders[number]
        product = self.assigned.products[order.product]
        if not product.yield_ or not product.may_end_short:
            return None
        share, batch = Share.of(product.yield_), max(product.batch_size or 1.0, 1.0)
        if self.margin is not None:
            return Scrap(share, batch, order.start_quantity, 0.0, 0.0, penalty)
        short = order.short_penalty
        if short is None:
            short = penalty.at(penalty.deadline + _SHORT_AS_DAYS_LATE * self.day)
        extra = product.yield_.extra_unit_cost
        return Scrap(share, batch, order.start_quantity, extra, short, penalty.above(short))
