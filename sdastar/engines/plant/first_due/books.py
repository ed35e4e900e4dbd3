"""One machine's book of a subset of the orders. No sequence costs less in truth than in it.

The orders outside the subset cost nothing here, but they may help those inside in two ways. They
may lie on a shorter way between two products, which `Detours` allows for. And one may leave the
rest of a batch. The first of a product's outside orders is then a *stand-in*: the shortest run that
any of them has, with no release and no penalty. After it, that product's orders make only their
whole batches.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sdastar.core.machine import Machine
from sdastar.core.order_costs import OrderCosts
from sdastar.core.stock import to_make
from sdastar.core.working_penalty import WorkingPenalty, in_working_time
from sdastar.engines.general.book import Book, BookOrder
from sdastar.engines.general.detours import Detours
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.setups import setup_table
from sdastar.engines.general.times import Times
from sdastar.engines.shared.alone import least_units
from sdastar.engines.tasks import Working

_NO_PENALTY = WorkingPenalty(0.0, *np.zeros((3, 0)))
_ORDER_WORK, _PIECE_WORK = 2e-4, 1e-6


def book_of(
    machine: Machine, subset: Sequence[int], times: Times, parameters: GeneralParameters
) -> Working[Book]:
    """Its orders are the fixed ones, those of the subset, and the stand-ins, which are not among
    its `numbers`. An order with two `amounts` makes the one that the batches before it call for."""
    orders, eligible = machine.orders, set(machine.eligible)
    fixed = [number for number in machine.fixed if orders[number].need]
    free = [number for number in subset if number in eligible]
    inside = {*fixed, *free}
    outside = [
        number for number in machine.eligible if orders[number].need and number not in inside
    ]
    sharing = defaultdict(list)
    for number in free + outside:
        sharing[orders[number].product].append(number)

    costs = OrderCosts(machine, pieces=parameters.drift_pieces[0])
    places: dict[int, int] = {}
    taken: dict[int, float] = defaultdict(float)
    listed, stand_ins = [], {}
    for rank, number in enumerate(fixed + free):
        order = orders[number]
        product, batch = order.product, machine.batch[order.product]
        place = places.setdefault(product, len(places))
        amounts: tuple[float, ...] = (to_make(taken[product], order.need, 0.0, batch),)
        if rank < len(fixed):
            taken[product] += order.need
        elif batch and len(sharing[product]) > 1:
            amounts = (whole := least_units(machine, number, shared=True)), whole + batch
            if others := [other for other in sharing[product] if other not in inside]:
                stand_ins[place] = min(others, key=lambda other: orders[other].need)
        penalty = costs.of(order).between(0.0)
        late = in_working_time(order.penalty, costs.calendar).between(0.0)
        terms = order.need, machine.releases[number], penalty, late, order.scrap, amounts
        listed.append(BookOrder(number, place, *terms))
        yield _ORDER_WORK + _PIECE_WORK * len(penalty.times)
    for place, number in stand_ins.items():
        amounts = (least_units(machine, number, shared=True),)
        listed.append(BookOrder(number, place, 0.0, 0.0, _NO_PENALTY, _NO_PENALTY, None, amounts))

    detours = Detours(machine, outside, times, with_runs=True) if outside else None
    setups = yield from setup_table(machine, list(places), detours)
    stocks, batches = [0.0] * len(places), [machine.batch[product] for product in places]
    contents = listed, len(fixed), list(places), stocks, batches, setups
    return Book(machine, parameters, inside, not outside, 0.0, *contents)
