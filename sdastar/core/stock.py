"""How much an order must make, given what earlier orders of its product took.

The first two are plain arithmetic on numbers, so that the search compiles these same functions.
"""

import math

from sdastar.schema.units import ROUNDING

_MOST_CASES = 20_000


def to_make(taken: float, need: float, stock: float, batch: float) -> float:
    """`batch` is 0 where any amount can be made."""
    slack = ROUNDING * (taken + need)
    short = taken + need - stock
    if short <= slack:
        return 0.0
    if not batch:
        return need if taken >= stock - slack else short
    before = max(math.ceil((taken - stock - ROUNDING * taken) / batch), 0)
    return (math.ceil((short - slack) / batch) - before) * batch


def ships_at_once(taken: float, need: float, stock: float) -> bool:
    """Whether the order is complete, or opening stock covers it."""
    return need == 0 or (taken + need) * (1 - ROUNDING) <= stock


def on_hand(taken: float, stock: float, batch: float) -> float:
    """What is left of the opening stock and of the batches that earlier orders made."""
    return max(0.0, round(stock + to_make(0.0, taken, stock, batch) - taken, 9))


def amounts(needs: list[float], taken: float, stock: float, batch: float) -> list[float] | None:
    """Every amount that a run for one of these orders may make; None if they are too many."""
    levels = {taken}
    for need in needs:
        levels |= {round(level + need, 9) for level in levels if level + need < stock}
        if len(levels) > 1 and len(levels) * len(needs) > _MOST_CASES:
            return None
    made = {to_make(level, need, stock, batch) for level in levels for need in set(needs)}
    if batch:
        made |= {(math.floor(need / batch) + more) * batch for need in needs for more in (0, 1)}
    return sorted((made if batch else made | set(needs)) - {0.0})
