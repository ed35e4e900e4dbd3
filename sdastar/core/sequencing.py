"""What a sequence means: each order in turn is set up, released, run and shipped."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sdastar.core import stock
from sdastar.core.machine import Machine
from sdastar.core.plan import NO_QUANTITIES
from sdastar.distributions.arithmetic import Arithmetic, Time
from sdastar.distributions.base import Distribution


class ScheduledOperation(NamedTuple):
    """One order's place on a machine. `setup` and `run` are None where there is none.

    With scrap, `made` is the start quantity, and `short_probability` is not None.
    """

    order: int
    from_stock: float
    at_once: bool
    made: float = 0.0
    setup: Distribution | None = None
    setup_cost: float = 0.0
    run: Distribution | None = None
    release: float = 0.0
    short_probability: float | None = None
    extra_units_cost: float = 0.0


def scheduled(
    machine: Machine, number: int, set_up: int, taken: float, started: int | None = None
) -> ScheduledOperation:
    """An order on a machine that is set up for a product, after `taken` units of its own product.

    If it has a run, the machine is then set up for the order's product.
    """
    order = machine.orders[number]
    product, need = order.product, order.need
    opening, batch = machine.stock[product], machine.batch[product]
    made = stock.to_make(taken, need, opening, batch)
    if not made:
        return ScheduledOperation(
            number, order.from_stock + need, stock.ships_at_once(taken, need, opening)
        )
    from_stock = order.from_stock + stock.on_hand(taken, opening, batch)
    setup, cost = (None, 0.0) if product == set_up else machine.setups.between(set_up, product)
    short, extra = None, 0.0
    if scrap := order.scrap:
        started = scrap.started(made, started)
        short, extra = scrap.short_probability(made, started), scrap.extra_cost(made, started)
        made = float(started)
    run, release = machine.run(product, made), machine.releases[number]
    return ScheduledOperation(
        number, from_stock, False, made, setup, cost, run, release, short, extra
    )


def schedule(
    machine: Machine, sequence: Iterable[int], start_quantities: Mapping[int, int] = NO_QUANTITIES
) -> Iterator[ScheduledOperation]:
    """All that is known of a sequence before any time is drawn."""
    taken: dict[int, float] = defaultdict(float)
    set_up = machine.initial
    for number in sequence:
        product, need = machine.orders[number][:2]
        step = scheduled(machine, number, set_up, taken[product], start_quantities.get(number))
        taken[product] += need
        set_up = product if step.run else set_up
        yield step


def begin(step: ScheduledOperation, time: Time, arithmetic: Arithmetic) -> tuple[Time, float]:
    """The working time at which the run starts, on a machine that is free at `time`.

    Also gives its mean wait for the release.
    """
    if step.setup:
        time = arithmetic.after(time, step.setup)
    if not step.run:
        return time, 0.0
    released = arithmetic.at_least(time, step.release)
    return released, max(released.mean - time.mean, 0.0)


def perform(step: ScheduledOperation, time: Time, arithmetic: Arithmetic) -> tuple[Time, float]:
    """As `begin`, but gives the working time at which the operation ends."""
    start, wait = begin(step, time, arithmetic)
    return arithmetic.after(start, step.run) if step.run else start, wait
