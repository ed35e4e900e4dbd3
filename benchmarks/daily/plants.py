"""The simulated plants, their orders, and the draws that every planner meets.

Times are working minutes since the first morning. All machines of a plant share one calendar.
"""

import math
from typing import NamedTuple

import numpy as np

DAY = 1440
_PRODUCTS_IN_FAMILY = 5
_MEAN_QUANTITY = 100


class Plant(NamedTuple):
    groups: tuple[int, ...]
    """How many like machines each group has."""
    load: float
    """The share of the open hours that runs alone fill, in the busiest group."""
    run: float
    """The minutes of an average run."""
    setup: float
    """The minutes of an average setup. Products of one family need none between them."""
    spread: float
    """The sd of an average run's rate, as a share of its mean."""
    lead: tuple[int, int]
    """The least and most working days to deliver, beyond the whole days of an order's runs."""
    operations: tuple[int, int] = (1, 1)
    """The fewest and most of a routing."""
    families: int = 6
    shifts: bool = False
    """Two shifts from Monday to Friday. Otherwise it never closes."""
    penalty: tuple[float, float] = (300, 100)
    """What an average order pays once it is late, and for each day on the clock."""
    plans_a_day: int = 1

    @property
    def day(self) -> int:
        return 16 * 60 if self.shifts else DAY

    def clock(self, time: float, *, ending: bool = False) -> float:
        """The clock time. At a day's edge, work that is `ending` belongs to the evening."""
        if not self.shifts:
            return time
        days = max(math.ceil(time / self.day) - 1, 0) if ending else int(time // self.day)
        return (days + 2 * (days // 5)) * DAY + time - days * self.day


# The rule for `auto` was chosen on these.
TUNING = {
    "three-lines": Plant((3,), 0.87, 280, 55, 0.3, (1, 4)),
    "half-idle": Plant((3,), 0.5, 280, 55, 0.45, (1, 2)),
    "long-setups": Plant((2,), 0.8, 160, 110, 0.25, (1, 4)),
    "short-setups": Plant((4,), 0.92, 400, 15, 0.35, (1, 4)),
    "one-line": Plant((1,), 0.87, 140, 35, 0.3, (1, 3), penalty=(0, 400)),
    "overloaded": Plant((2,), 0.95, 240, 50, 0.3, (2, 8), penalty=(300, 15)),
    "job-shop": Plant((2, 3, 1, 2, 1, 2), 0.68, 150, 35, 0.35, (1, 4), (3, 6)),
    "quiet-shop": Plant((2, 3, 1, 2, 1, 2), 0.45, 150, 35, 0.5, (1, 2), (3, 6)),
    "wild-shop": Plant((2, 3, 1, 2, 1, 2), 0.68, 150, 35, 0.7, (1, 4), (3, 6), plans_a_day=12),
}
# These had no part in that choice.
HELD_OUT = {
    "presses": Plant((4,), 0.84, 270, 60, 0.35, (1, 5), families=8, shifts=True),
    "packing": Plant((2,), 0.82, 200, 90, 0.2, (1, 4), families=5, penalty=(100, 300)),
    "slack-lines": Plant((2,), 0.5, 320, 45, 0.55, (1, 3), shifts=True),
    "machining": Plant((2, 1, 2, 1), 0.74, 170, 40, 0.4, (1, 4), (2, 4), shifts=True),
    "toolroom": Plant((1, 2, 1), 0.7, 200, 40, 0.65, (1, 3), (2, 3), shifts=True, plans_a_day=8),
}
PLANTS = TUNING | HELD_OUT


class Step(NamedTuple):
    group: int
    rate: float  # mean minutes a unit
    spread: float
    setup: float


class Product(NamedTuple):
    id: str
    family: str
    steps: tuple[Step, ...]


class Order(NamedTuple):
    id: str
    product: Product
    quantity: int
    arrives: float
    deadline: float
    flat: float
    per_minute: float
    luck: tuple[float, ...]
    """For each step, the factor on its mean time. No planner sees it."""

    def mean(self, step: int) -> float:
        return self.quantity * self.product.steps[step].rate


def catalog(plant: Plant) -> list[Product]:
    """Routings mostly pass the groups in turn. Each group's load is within 15 % of the first's."""
    rng, groups = np.random.default_rng(0), len(plant.groups)
    routes = []
    for _ in range(plant.families * _PRODUCTS_IN_FAMILY):
        visited = rng.choice(groups, rng.integers(*plant.operations, endpoint=True), replace=False)
        routes.append(visited[np.argsort(visited + rng.normal(0, 1, len(visited)))])
    rates = np.zeros((len(routes), groups))
    for row, route in zip(rates, routes, strict=True):
        row[route] = rng.uniform(0.6, 1.4, len(route))
    rates *= np.multiply(plant.groups, np.linspace(1, 0.85, groups)) / rates.sum(axis=0)
    rates *= plant.run / _MEAN_QUANTITY / rates[rates > 0].mean()
    setups = plant.setup * rng.uniform(0.6, 1.4, (plant.families, groups))
    spreads = plant.spread * rng.uniform(0.5, 1.5, rates.shape)
    products = []
    for number, route in enumerate(routes):
        family = number % plant.families
        terms = np.array([rates[number], spreads[number], setups[family]]).T.tolist()
        steps = tuple(Step(group, *terms[group]) for group in route.tolist())
        products.append(Product(f"P{number}", f"F{family}", steps))
    return products


def draw_orders(plant: Plant, seed: int, days: int) -> list[Order]:
    """Each morning brings a day's load, give or take 30 %, and the first half as much again."""
    rng, products = np.random.default_rng(seed), catalog(plant)
    first_group = sum(step.rate for p in products for step in p.steps if step.group == 0)
    units_a_day = plant.load * plant.day * plant.groups[0] * len(products) / first_group
    orders: list[Order] = []
    unsold = 0.5 * units_a_day
    for day in range(days):
        unsold += rng.uniform(0.7, 1.3) * units_a_day
        while unsold > 0:
            product = products[rng.integers(len(products))]
            quantity = math.ceil(_MEAN_QUANTITY * _lognormal(rng, 0.45))
            own_days = quantity * sum(step.rate for step in product.steps) // plant.day
            due = day + own_days + int(rng.integers(*plant.lead, endpoint=True))
            weight = _lognormal(rng, 0.8)
            flat, per_minute = weight * plant.penalty[0], weight * plant.penalty[1] / DAY
            name, luck = f"O{len(orders)}", draw_luck(rng, product)
            times = day * plant.day, due * plant.day
            orders.append(Order(name, product, quantity, *times, flat, per_minute, luck))
            unsold -= quantity
    return orders


def draw_luck(rng: np.random.Generator, product: Product) -> tuple[float, ...]:
    return tuple(_lognormal(rng, step.spread) for step in product.steps)


def _lognormal(rng: np.random.Generator, spread: float) -> float:
    """With a mean of 1."""
    variance = math.log1p(spread**2)
    return float(rng.lognormal(-variance / 2, math.sqrt(variance)))
