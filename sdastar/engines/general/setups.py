"""The setups between a book's products."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.core.machine import Machine
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.general.detours import Detours
from sdastar.engines.tasks import Working

_PRODUCT_WORK, _SETUP_WORK = 5e-5, 2e-6


class SetupTable(NamedTuple):
    """`kind[source, product]` indexes `times`, and `cost` has the same shape.

    The first sources are the book's products. The others stand for any product of one row of
    changeovers that has nothing more to make: `idle` gives that source for each product.
    """

    times: list[Distribution]
    kind: NDArray[np.int32]
    cost: Floats
    idle: NDArray[np.int32]
    initial: int

    def depend_on_product_alone(self) -> bool:
        """Then no setup gets longer or dearer when an order is taken out of a sequence."""
        rows = slice(len(self.idle), None)
        return not any(np.ptp(table[rows], axis=0).any() for table in (self.kind, self.cost))


def setup_table(
    machine: Machine, products: list[int], detours: Detours | None
) -> Working[SetupTable]:
    setups, count = machine.setups, len(products)
    rows, row_of = np.unique(setups.row[[*products, machine.initial]], return_inverse=True)
    kinds: dict[Distribution, int] = {Normal(0.0): 0}
    kind, cost = np.zeros((len(rows), count), np.int32), np.zeros((len(rows), count))
    if detours and products:
        yield from detours.prepare(rows, np.array(products))
    for place, product in enumerate(products):
        if detours:
            times, cost[:, place] = yield from detours.into(product)
        else:
            rules = setups.rules(rows, [product])[:, 0]
            times = [setups.times[rule] for rule in rules]
            cost[:, place] = setups.charges(rules, [product], machine.time_prices.setup)
        kind[:, place] = [kinds.setdefault(time, len(kinds)) for time in times]
        yield _PRODUCT_WORK + _SETUP_WORK * len(rows)
    sources = np.append(row_of[:count], np.arange(len(rows)))
    kind, cost = kind[sources], cost[sources]
    np.fill_diagonal(kind, 0)
    np.fill_diagonal(cost, 0.0)
    idle = (count + row_of).astype(np.int32)
    initial = products.index(machine.initial) if machine.initial in products else int(idle[-1])
    return SetupTable(list(kinds), kind, cost, idle[:count], initial)
