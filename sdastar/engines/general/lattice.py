"""A book's times and penalties on one lattice, as arrays for the kernels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.core.order_costs import OrderCosts
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.base import Distribution
from sdastar.engines.general.book import Book, Mode
from sdastar.engines.general.survival import Scratch, accumulate, add_time, not_before, trimmed
from sdastar.engines.general.times import Times, cell_means, sampled
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, records

# A vector that begins at the point `first`, and lies in `Lattice.numbers` from `begin` to `end`.
# An empty one is a constant time of `first` steps.
VECTOR = fields(first="i8", begin="i8", end="i8")
# `time` indexes the vectors for its weights. `released` and `opening` do so for the survival of its
# end if it begins at its release, and if it is the machine's first run; 0 is none. `late` and
# `beyond` index the penalties, and `release` is a lattice point. `cost` is paid whenever it ends.
# `length` and `release_position` are on the relaxation's axis.
MODE = fields(
    order="i4", product="i4", bit="u8", amount="f8", time="i8", released="i8", opening="i8",
    release="f8", mean="f8", variance="f8", cost="f8", short="f8", late="i4", beyond="i4",
    length="f8", release_position="f8",
)  # fmt: skip
SETUP = fields(time="i8", mean="f8", variance="f8", cost="f8", length="f8")

# The work of reading a distribution, and of each number that this gives.
_READ_WORK, _NUMBER_WORK = 1.5e-4, 2e-7


class Grain(NamedTuple):
    """A lattice's spacing and length, and the probability below which tails are cut."""

    step: float
    points: int
    tail: float


class Lattice(NamedTuple):
    """`penalties` holds cell means. `members` has the bits of each product's free orders.

    `setups` and `idle` are as in `SetupTable`. `busy` is the vector of the machine's `busy_for`.
    """

    modes: Records
    setups: Records
    idle: NDArray[np.int32]
    members: NDArray[np.uint64]
    vectors: Records
    numbers: Floats
    penalties: Floats
    busy: int
    points: int
    tail: float


class _Vectors:
    def __init__(self, times: Times, grain: Grain) -> None:
        self._times, self._grain = times, grain
        self._places: dict[Distribution, int] = {}
        self.parts = [(0, np.zeros(0))]

    def weights(self, time: Distribution) -> Working[int]:
        if time.mean and time not in self._places:
            yield self._times.lay_out(time)
            steps = time.mean / self._grain.step
            if not time.variance and abs(steps - round(steps)) < 1e-13 * steps:
                first, weights = round(steps), np.zeros(0)
            else:
                first, weights = self._times.weights(time, *self._grain)
            self._places[time] = yield from self._add((min(first, self._grain.points), weights))
        return self._places.get(time, 0)

    def survival(self, end: Time) -> Working[int]:
        return (yield from self._add(sampled(end, self._grain.step, self._grain.points)))

    def _add(self, part: tuple[int, Floats]) -> Working[int]:
        self.parts.append(part)
        yield _READ_WORK + _NUMBER_WORK * len(part[1])
        return len(self.parts) - 1

    def arrays(self) -> tuple[Records, Floats]:
        vectors = records(len(self.parts), VECTOR)
        sizes = [len(values) for _, values in self.parts]
        vectors["first"], vectors["end"] = [first for first, _ in self.parts], np.cumsum(sizes)
        vectors["begin"] = vectors["end"] - sizes
        return vectors, np.concatenate([values for _, values in self.parts])


def lay_out(
    book: Book, modes: Sequence[Mode], kinds: Iterable[int], times: Times, grain: Grain, spare: int
) -> Working[Lattice]:
    """Only setups of these `kinds` get a time. Penalties go on for `spare` more cells."""
    vectors, table = _Vectors(times, grain), book.setups
    places = np.zeros(len(table.times), np.int32)
    for kind in kinds:
        places[kind] = yield from vectors.weights(table.times[kind])
    setups = records(table.kind.size, SETUP).reshape(table.kind.shape)
    setups["time"], setups["cost"] = places[table.kind], table.cost
    setups["mean"], setups["variance"] = np.array([t.moments for t in table.times]).T[:, table.kind]

    penalties, chosen = [order.penalty for order in book.orders], records(len(modes), MODE)
    beyond = {}
    for number, order in enumerate(book.orders):
        if order.scrap:
            beyond[number] = len(penalties)
            penalties.append(OrderCosts(book.machine).if_short(order.scrap).between(0.0))
    running = (number for number, order in enumerate(book.orders[: book.fixed]) if order.amounts[0])
    last_opening = next(running, len(book.orders))
    for record, mode in zip(chosen, modes, strict=True):
        order, time = book.orders[mode.order], book.time(mode)
        record["order"], record["bit"] = mode.order, bit_of(book, mode.order)
        record["product"], record["amount"] = order.product, mode.amount
        record["late"], record["beyond"] = mode.order, beyond.get(mode.order, mode.order)
        record["mean"], record["variance"] = time.moments
        record["time"] = yield from vectors.weights(time)
        if mode.amount and order.release > 0:
            record["release"] = min(order.release / grain.step + 1, grain.points - 1)
            record["released"] = yield from vectors.survival(times.of(time).shifted(order.release))
        if mode.amount and mode.order <= last_opening:
            setup = table.times[table.kind[table.initial, order.product]]
            end = yield from times.first_end(book.machine.busy, setup, order.release, time)
            record["opening"] = yield from vectors.survival(end)
        if among := mode.quantities:
            more = penalties[beyond[mode.order]].constant - order.penalty.constant
            record["short"], record["cost"] = among.short, among.extra_cost + among.short * more

    means = np.zeros((len(penalties), grain.points + spare))
    for row, penalty in zip(means, penalties, strict=True):
        row[:] = cell_means(penalty, grain.step, len(row))
        yield _READ_WORK + _NUMBER_WORK * grain.points / 5
    members = np.zeros(len(book.products), np.uint64)
    for number, order in enumerate(book.orders):
        members[order.product] |= np.uint64(bit_of(book, number))
    busy = yield from vectors.weights(book.machine.busy)
    index, numbers = vectors.arrays()
    return Lattice(chosen, setups, table.idle, members, index, numbers, means, busy, *grain[1:])


def bit_of(book: Book, order: int) -> int:
    """Fixed orders have none: the layer of the search tells which of them are done."""
    return 1 << (order - book.fixed) if order >= book.fixed else 0


@kernel
def after(
    lattice: Lattice, values: Floats, first: int, time: int, scratch: Scratch, out: Floats
) -> tuple[Floats, int]:
    """The time at which something ends, which is in `out` unless that is a constant."""
    vector = lattice.vectors[time]
    if vector.begin == vector.end:
        last = lattice.points - 1
        return values[: max(last + 1 - first - vector.first, 1)], min(first + vector.first, last)
    count = add_time(values, lattice.numbers[vector.begin : vector.end], scratch)
    accumulate(scratch.sums[:count], out)
    return trimmed(out[: count + 1], first + vector.first - 1, lattice.points, lattice.tail)


@helper
def opened(lattice: Lattice, mode: Record, scratch: Scratch) -> tuple[Floats, int]:
    """The end of the machine's first run. Adding it to a point would lose half a cell."""
    vector = lattice.vectors[mode.opening]
    return _mixed(lattice, scratch.done[:0], vector.first, vector, 1.0, scratch)


@helper
def after_run(
    lattice: Lattice, values: Floats, first: int, mode: Record, scratch: Scratch
) -> tuple[Floats, int]:
    """A run ends at its release plus its time if the machine waits, and else as any other."""
    if mode.release <= first:
        return after(lattice, values, first, mode.time, scratch, scratch.done)
    later, first = not_before(values, first, mode.release, scratch.done)
    waits = 1 - later[0]
    later, first = after(lattice, later, first, mode.time, scratch, scratch.done)
    return _mixed(lattice, later, first, lattice.vectors[mode.released], waits, scratch)


@kernel
def _mixed(
    lattice: Lattice, later: Floats, first: int, vector: Record, share: float, scratch: Scratch
) -> tuple[Floats, int]:
    """One survival function plus a share of another."""
    other = lattice.numbers[vector.begin : vector.end]
    begin = min(first, vector.first)
    count = max(first + len(later), vector.first + len(other)) - begin
    masses = scratch.sums[:count]
    for k in range(count):
        masses[k] = 0.0
    _add_masses(masses[first - begin :], later, 1.0)
    _add_masses(masses[vector.first - begin :], other, share)
    accumulate(masses, scratch.done)
    return trimmed(scratch.done[: count + 1], begin - 1, lattice.points, lattice.tail)


@kernel
def added(
    lattice: Lattice, values: Floats, first: int, time: int, scratch: Scratch
) -> tuple[int, int]:
    """`after`, for callers outside kernels: the size and first point of `scratch.done`."""
    later, first = after(lattice, values, first, time, scratch, scratch.set_up)
    for k in range(len(later)):
        scratch.done[k] = later[k]
    return len(later), first


@helper
def _add_masses(masses: Floats, values: Floats, share: float) -> None:
    for k in range(len(values)):
        masses[k] += share * (values[k] - (values[k + 1] if k + 1 < len(values) else 0.0))
