"""Which of a machine's orders get a search of their own.

The cost of a well-loaded book sits in a few tight spots, and most often in its first days.
"""

import math
from collections.abc import Iterator

from sdastar.core.machine import Machine
from sdastar.core.penalties import PenaltyCurve
from sdastar.engines.general.book import MOST_FREE
from sdastar.engines.general.parameters import GeneralParameters


def first_rise(penalty: PenaltyCurve) -> float:
    """The first clock time from 0 on after which it rises; infinite if there is none."""
    rises = [time for time in penalty.times if time >= 0]
    if penalty.rate and penalty.until > 0:
        rises.append(max(penalty.deadline, 0.0))
    return min(rises, default=math.inf)


def by_due_time(machine: Machine) -> list[int]:
    """The orders that are not fixed and have something left to make."""
    fixed, orders = set(machine.fixed), machine.orders
    free = (number for number in machine.eligible if orders[number].need and number not in fixed)
    return sorted(free, key=lambda number: first_rise(orders[number].penalty))


def first_due(
    machine: Machine, free: list[int], parameters: GeneralParameters
) -> Iterator[list[int]]:
    """Ever more of the first orders. Those due at one time stay together if they are few."""
    size, growth = parameters.smallest_subset, parameters.subset_growth
    dues = [first_rise(machine.orders[number].penalty) for number in free[: MOST_FREE + 1]]
    while size <= MOST_FREE and size * growth < len(free):
        ends = range(size, min(size + parameters.most_tied, len(free), MOST_FREE) + 1)
        size = next((end for end in ends if end == len(free) or dues[end] > dues[end - 1]), size)
        if size < len(free):
            yield free[:size]
        size = math.ceil(growth * size)


def sharing_batches(machine: Machine, free: list[int], size: int) -> list[int]:
    """The later orders that could leave the rest of a batch to one of the first `size`."""
    products = {machine.orders[number].product for number in machine.fixed + free[:size]}
    batched = {product for product in products if machine.batch[product]}
    return [number for number in free[size:] if machine.orders[number].product in batched]
