"""One step of a path whose time is a shape, and the shapes of all laws that a step may add."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.search.exact.reading import least_penalty, mean_of
from sdastar.search.exact.shapes import (
    MOST_ATOMS,
    Pool,
    Shape,
    add,
    at_least,
    end_of,
    moved,
    room_to_add,
)
from sdastar.search.jit import Record, Records, fields, inline, kernel, records, whole
from sdastar.search.model import Model
from sdastar.search.shop import Point, Shop, amount, rule_between, setup_cost, ships_at_once
from sdastar.times.arithmetic import Arithmetic
from sdastar.times.grid import with_moments
from sdastar.times.mixture import Mixture
from sdastar.times.sums import on_lattice

SHAPE = fields(at="i8", atoms="i4", cells="i4", origin="f8")

_MOST_CELLS = 100_000


class Laws(NamedTuple):
    """Shape 0 is the start. A product's runs are `first_run[product]` on, by rising `amounts`."""

    shapes: Records
    of_rule: Ints
    first_run: Ints
    amounts: Floats
    numbers: Floats
    step: float


NO_LAWS = Laws(
    records(0, SHAPE), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0), 0.0
)


class TooFine(Exception):
    """The laws do not fit on a lattice of this step."""


@inline
def shape_at(shapes: Records, index: int) -> Shape:
    shape = shapes[index]
    return Shape(whole(shape.at), whole(shape.atoms), whole(shape.cells), shape.origin)


@inline
def _run(laws: Laws, product: int, units: float) -> Shape:
    low, high = laws.first_run[product], laws.first_run[product + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if laws.amounts[middle] + laws.amounts[middle + 1] < 2 * units:
            low = middle + 1
        else:
            high = middle
    return shape_at(laws.shapes, low)


@inline
def _plus(pool: Pool, time: Shape, law: Shape, top: int) -> Shape:
    at = max(top, end_of(time))
    if time.at < 0 or at + 2 * room_to_add(pool, time, law) > len(pool.numbers):
        return Shape(-1, 0, 0, 0.0)
    return add(pool, time, law, at)


@kernel
def shape_after(
    shop: Shop,
    laws: Laws,
    pool: Pool,
    top: int,
    point: Point,
    time: Shape,
    order: Record,
    taken: float,
) -> tuple[Point, Shape]:
    """As `after`, with the new time at `top` of the pool. Its `at` is -1 if there is no room."""
    units, cost = amount(shop, order, taken), point.cost
    if units == 0:
        at_once = ships_at_once(taken, order.need, shop.products[order.product].stock)
        cost += order.at_once if at_once else least_penalty(shop.knots, order, pool, time)
        return Point(point.set_up, point.mean, 0.0, cost), time
    if point.set_up != order.product:
        rule = rule_between(shop, point.set_up, order.product)
        cost += setup_cost(shop, rule, order.product)
        time = _plus(pool, time, shape_at(laws.shapes, laws.of_rule[rule]), top)
    if order.release > 0 and time.at >= 0:
        at = max(top, end_of(time))
        fits = at + end_of(time) - time.at + 2 <= len(pool.numbers)
        time = at_least(pool, time, order.release, at) if fits else Shape(-1, 0, 0, 0.0)
    time = _plus(pool, time, _run(laws, order.product, units), top)
    if time.at < 0:
        return point, time
    time = moved(pool, time, top)
    cost += least_penalty(shop.knots, order, pool, time)
    return Point(whole(order.product), mean_of(pool, time), 0.0, cost), time


def lay_out(
    model: Model, arithmetic: Arithmetic, step: float, most_numbers: int
) -> Iterator[Laws | None]:
    """Yields None now and then as a pause, and last the laws. Raises `TooFine`."""
    instance, shop = model.instance, model.shop
    runs = [(p, units) for p in sorted(model.amounts) for units in model.amounts[p] or ()]
    setups = list(dict.fromkeys(instance.setups.laws[rule] for rule in model.rules_in_use))
    places = {law: place for place, law in enumerate(setups, 1 + len(runs))}
    of_rule = np.array([places.get(law, 0) for law in instance.setups.laws])
    first_run = 1 + np.searchsorted([p for p, _ in runs], np.arange(len(shop.products) + 1))

    shapes, blocks, at = records(1 + len(runs) + len(setups), SHAPE), [], 0
    for place, law in enumerate([None, *(instance.run(*run) for run in runs), *setups]):
        time = arithmetic.mixture(law) if law else arithmetic.general(model.start)
        if (time.high - time.low) / step > _MOST_CELLS or at > most_numbers:
            raise TooFine
        atoms, origin, block = _shape(time, step)
        shapes[place] = at, atoms, len(block) - 2 * atoms, origin
        blocks.append(block)
        at += len(block)
        yield None
    amounts = np.array([0.0, *(units for _, units in runs)])
    yield Laws(shapes, of_rule, first_run, amounts, np.concatenate(blocks), step)


def _shape(time: Mixture, step: float) -> tuple[int, float, Floats]:
    atoms, early = time.atoms, time.grain / 2
    if len(atoms) > MOST_ATOMS:
        origin, cells = with_moments(step, on_lattice(time, step).whole()[1], time.moments)
        return 0, origin - max(early, min(step, float(np.diff(atoms.times).min()))), cells
    origin, cells = time.low, np.empty(0)
    if time.grid:
        masses = on_lattice(Mixture(grid=time.grid), step).whole()[1]
        origin, cells = with_moments(step, masses, time.grid.moments)
    return len(atoms), origin - early, np.concatenate([atoms.times, atoms.masses, cells])
