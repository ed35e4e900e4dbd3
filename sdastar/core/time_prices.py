"""The prices of time: those that the problem gives, or the choice that `auto` makes."""

import statistics
from typing import NamedTuple

from sdastar.core.plant import Plant
from sdastar.schema.time_cost import TimeCostTerms


class TimePrices(NamedTuple):
    """Of a unit of working time in a setup, and of clock time until an order is complete."""

    setup: float = 0.0
    flow: float = 0.0


def time_prices(plant: Plant) -> TimePrices:
    given = plant.problem.time_cost
    if isinstance(given, TimeCostTerms):
        return TimePrices(given.setup, given.flow)
    return _auto(plant) if given else TimePrices()


def _auto(plant: Plant) -> TimePrices:
    curves = [order.penalty for order in plant.orders if order.penalty.most]
    if not curves:
        return TimePrices()
    penalty = statistics.median(curve.at(curve.deadline + plant.day) for curve in curves)
    return TimePrices(0.3 * penalty / plant.day, 0.03 * penalty / plant.day)
