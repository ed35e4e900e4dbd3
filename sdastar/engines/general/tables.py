"""Works out what the heuristic looks up for each order and product."""

import itertools

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.general.book import Book
from sdastar.engines.general.heuristic import ORDER, PRODUCT, Heuristic
from sdastar.engines.general.lattice import Lattice, added, bit_of
from sdastar.engines.general.moments import CURVATURES, moment_table
from sdastar.engines.general.survival import Scratch
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, records

_ORDER_WORK = 1.2e-3


def heuristic_of(book: Book, lattice: Lattice, step: float, scratch: Scratch) -> Working[Heuristic]:
    orders = _orders(book, lattice, step)
    stride = -(-lattice.points // book.parameters.deadline_cells)
    cells = -(-lattice.points // stride)
    alone = np.zeros((len(orders), lattice.points))
    tables = np.zeros((len(orders), cells, CURVATURES))
    curvatures = np.zeros((len(orders), CURVATURES))
    # The end of all the certain runs that are due by each level, and its moments.
    size, first = added(lattice, np.ones(1), 0, lattice.busy, scratch)
    base = np.array(book.machine.busy.moments)
    for _, level in itertools.groupby(range(len(orders)), key=lambda n: orders["level"][n]):
        numbers = list(level)
        certain = [number for number in numbers if book.orders[number].certain]
        for mode in lattice.modes[orders["first_mode"][certain]]:
            before = scratch.done[:size].copy()
            size, first = added(lattice, before, first, int(mode["time"]), scratch)
            base += mode["mean"], mode["variance"]
        masses = -np.diff(scratch.done[:size], append=0.0)
        for number in numbers[: 0 if numbers[0] < book.fixed else None]:
            order, penalty = orders[number], lattice.penalties[number]
            delayed = _expected(penalty, masses, first + stride * np.arange(cells))
            tables[number], curvatures[number] = moment_table(delayed)
            alone[number] = cost_if_next(lattice, penalty, lattice.modes[order["first_mode"]])
            order["base_mean"], order["base_variance"] = base
            safe_cells = _first_above(tables[number].max(axis=1))
            order["risky"] = base[0] + stride * step * safe_cells - step
            order["alone_from"] = _first_above(alone[number])
            yield _ORDER_WORK

    free, spread = slice(book.fixed, None), _most_variance_per_mean(lattice.setups)
    lookups = alone[free], tables[free], curvatures[free], stride * step
    room, values = np.zeros(len(orders), np.int64), np.zeros((1, len(lattice.setups)))
    return Heuristic(orders[free], _products(book, lattice), *lookups, spread, room, values, np.inf)


def _products(book: Book, lattice: Lattice) -> Records:
    products = records(len(book.products), PRODUCT)
    products["stock"], products["batch"] = book.stock, book.batch
    for fixed in book.orders[: book.fixed]:
        products["fixed"][fixed.product] += fixed.need
    from_another = np.eye(*lattice.setups.shape) == 0
    for name in ("mean", "cost"):
        least = lattice.setups[name].min(axis=0, where=from_another, initial=np.inf)
        products[f"setup_{name}"] = least
    return products


def _orders(book: Book, lattice: Lattice, step: float) -> Records:
    orders = records(len(book.orders), ORDER)
    numbers = np.arange(len(orders))
    orders["first_mode"] = np.searchsorted(lattice.modes["order"], numbers)
    orders["end_mode"] = np.searchsorted(lattice.modes["order"], numbers, side="right")
    dues = [order.late.due for order in book.orders[book.fixed :]]
    orders["level"][book.fixed :] = 1 + np.unique(dues, return_inverse=True)[1]
    for number, (record, order) in enumerate(zip(orders, book.orders, strict=True)):
        record["bit"] = bit_of(book, number)
        record["product"], record["need"] = order.product, order.need
        record["has_scrap"], record["rejected_from"] = order.scrap is not None, np.inf
        if order.rejectable:
            capped_at = order.penalty.capped_at
            record["rejected_from"] = capped_at / step + 1 if capped_at else 0
            record["end_mode"] -= 1
        if order.certain:
            mode = lattice.modes[record["first_mode"]]
            record["mean"], record["variance"] = mode["mean"], mode["variance"]
    # Where amounts depend on the sequence, only their sum over a product's orders is known.
    for product in {order.product for order in book.orders if not order.certain}:
        varying = np.array([it.product == product and not it.certain for it in book.orders])
        modes = lattice.modes[varying[lattice.modes["order"]] & (lattice.modes["amount"] > 0)]
        if len(modes) and all(book.orders[number].complete for number in np.flatnonzero(varying)):
            orders["unit_mean"][varying] = unit_mean = (modes["mean"] / modes["amount"]).min()
            orders["unit_variance"][varying] = unit_mean * _most_variance_per_mean(modes)
    return orders


def _most_variance_per_mean(times: Records) -> float:
    """Any sum of these times, scaled down to a mean m, has at most m times this as its variance."""
    positive = times[times["mean"] > 0]
    return float((positive["variance"] / positive["mean"]).max(initial=0.0))


def _expected(penalty: Floats, masses: Floats, firsts: np.ndarray) -> Floats:
    """The mean penalty if these masses begin at each of the cells `firsts`."""
    before, after = max(-int(firsts.min()), 0), max(int(firsts.max()) - len(penalty), 0)
    padded = np.pad(penalty, (before, after + len(masses)), "edge")
    return np.asarray(np.correlate(padded, masses)[firsts + before])


def cost_if_next(lattice: Lattice, penalty: Floats, mode: Records) -> Floats:
    """By cell, the least that an order pays if its shortest run is all that is left to wait for.

    One cell is taken off for the place within the cell at the start, and one for that at the end.
    """
    vector = lattice.vectors[mode["time"]]
    starts = np.maximum(np.arange(lattice.points), int(mode["release"]))
    weights = lattice.numbers[vector["begin"] : vector["end"]]
    return _expected(penalty, weights if len(weights) else np.ones(1), starts + vector["first"] - 2)


def _first_above(values: Floats) -> int:
    """Where rising values first exceed rounding noise."""
    return int(np.count_nonzero(values <= 1e-9))
