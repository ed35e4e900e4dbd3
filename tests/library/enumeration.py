"""The least cost of a problem by trying every plan, and what a solve must say of it."""

import functools
import itertools
import math

from sdastar import blas
from sdastar.core.instance import Instance
from sdastar.core.sequencing import perform, schedule
from sdastar.core.stock import to_make
from sdastar.distributions.arithmetic import Arithmetic
from sdastar.distributions.normal import Normal
from sdastar.evaluation.analytic.figures import paid_at
from sdastar.evaluation.analytic.risk import charges


@blas.one_thread()
def least_cost(problem, prefix=None, resolution=96):
    """Of all assignments, sequences and start quantities.

    On one machine, only sequences that begin with `prefix` count: by default the fixed orders.
    """
    instance, arithmetic = Instance(problem), Arithmetic(resolution)

    @functools.cache
    def least_on(number, orders):
        machine = instance.machines[number]
        return _least(machine, orders, machine.fixed if prefix is None else prefix, arithmetic)

    return min(
        sum(least_on(number, orders) for number, orders in enumerate(shares))
        for shares in assignments(instance)
    )


def assignments(instance):
    """Each is a tuple of orders for every machine."""
    for choice in itertools.product(*(each.machines for each in instance.operations)):
        held = {(o.tool, m) for o, m in zip(instance.operations, choice, strict=True)}
        tools = [tool for tool, _ in held if tool is not None]
        if len(tools) == len(set(tools)):
            yield [
                tuple(order for order, on in enumerate(choice) if on == machine.number)
                for machine in instance.machines
            ]


def _least(machine, orders, prefix, arithmetic):
    """A sequence is left only once its beginning alone costs more than a whole other one."""
    best = math.inf

    def extend(sequence, starts, time, cost):
        nonlocal best
        if cost >= best:
            return
        others = [n for n in orders if n not in sequence]
        if not others:
            best = cost
        for order in prefix[len(sequence) : len(sequence) + 1] or others:
            for more in _start_choices(machine, sequence, order):
                *_, step = schedule(machine, [*sequence, order], starts | more)
                end, _ = perform(step, time, arithmetic)
                paid = charges(machine, step) + paid_at(machine, step, end, arithmetic)
                extend([*sequence, order], starts | more, end, cost + paid)

    extend([], {}, arithmetic.after(Normal(0.0), machine.busy), 0.0)
    return best


def _start_choices(machine, before, number):
    """More units only take longer, so one that lowers no cost of its own order is left out."""
    order = machine.orders[number]
    taken = sum(
        machine.orders[n].need for n in before if machine.orders[n].product == order.product
    )
    need, scrap = to_make(taken, order.need, machine.stock[order.product], 0.0), order.scrap
    if not scrap or not need or scrap.fixed is not None:
        yield {}
        return
    least = math.inf
    for started in map(scrap.quantity, itertools.count(scrap.batches(need))):
        extra = scrap.extra_cost(need, started)
        short = scrap.short_penalty * scrap.short_probability(need, started)
        if extra + short < least:
            least = extra + short
            yield {number: started}
        if extra >= least or short < 1e-10:
            return


def leeway(least, exact):
    """How far the enumeration's own arithmetic may be off."""
    return 1e-9 * least + 1e-7 if exact else 2e-5 * least + 1e-4
