"""A book's times and penalties on one lattice, as arrays for the kernels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.distributions.arithmetic import Time
from sdastar.distributions.base import Distribution
from sdastar.engines.general.book import Book, RunChoice
from sdastar.engines.general.penalties import in_working_time
from sdastar.engines.general.survival import (
    Scratch,
    accumulate,
    add_time,
    not_before,
    trimmed,
)
from sdastar.engines.general.times import Times, sampled
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, records

# A vector that begins at the point `first`, and lies in `Lattice.numbers` from `begin` to `end`.
# An empty one is a constant time of `first` steps.
VECTOR = fields(first="i8", begin="i8", end="i8")
# `time` indexes the vectors for its weights. `released` and `opening` do so for the survival of its
# end if it begins at its release, and if it is the machine's first run; 0 is none. `late` and
# `beyond` index the penalties, and `release` is a lattice point. `cost` is paid whenever it ends.
RUN = fields(
    job="i4", product="i4", bit="u8", amount="f8", time="i8", released="i8", opening="i8",
    release="f8", mean="f8", variance="f8", cost="f8", short="f8", late="i4", beyond="i4",
    load="f8", release_load="f8",
)  # fmt: skip
SETUP = fields(time="i8", mean="f8", variance="f8", cost="f8", load="f8")

# The work of reading a distribution, and of each number that this gives.
_READ_WORK, _NUMBER_WORK = 1.5e-4, 2e-7


class Grain(NamedTuple):
    """A lattice's spacing and length, and the probability below which tails are cut."""

    step: float
    points: int
    tail: float


class Lattice(NamedTuple):
    """`penalties` holds cell means. `members` has the bits of each product's free jobs."""

    runs: Records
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
    book: Book,
    runs: Sequence[RunChoice],
    kinds: Iterable[int],
    times: Times,
    grain: Grain,
    spare: int,
) -> Working[Lattice]:
    """Only setups of these `kinds` get a time. Penalties go on for `spare` more cells."""
    vectors, table = _Vectors(times, grain), book.setups
    places = np.zeros(len(table.times), np.int32)
    for kind in kinds:
        places[kind] = yield from vectors.weights(table.times[kind])
    setups = records(table.kind.size, SETUP).reshape(table.kind.shape)
    setups["time"], setups["cost"] = places[table.kind], table.cost
    setups["mean"], setups["variance"] = np.array([t.moments for t in table.times]).T[:, table.kind]

    penalties, chosen = [job.penalty for job in book.jobs], records(len(runs), RUN)
    beyond = {}
    for number, job in enumerate(book.jobs):
        if job.scrap:
            beyond[number] = len(penalties)
            penalties.append(in_working_time(job.scrap.beyond, book.machine.calendar))
    running = (number for number, job in enumerate(book.jobs[: book.fixed]) if job.amounts[0])
    last_opening = next(running, len(book.jobs))
    for record, run in zip(chosen, runs, strict=True):
        job, time = book.jobs[run.job], book.time(run)
        record["job"], record["product"], record["amount"] = run.job, job.product, run.amount
        record["bit"] = bit_of(book, run.job)
        record["late"], record["beyond"] = run.job, beyond.get(run.job, run.job)
        record["mean"], record["variance"] = time.moments
        record["time"] = yield from vectors.weights(time)
        if run.amount and job.release > 0:
            record["release"] = min(job.release / grain.step + 1, grain.points - 1)
            record["released"] = yield from vectors.survival(times.of(time).shifted(job.release))
        if run.amount and run.job <= last_opening:
            setup = table.times[table.kind[table.initial, job.product]]
            end = yield from times.first_end(book.machine.busy, setup, job.release, time)
            record["opening"] = yield from vectors.survival(end)
        if job.scrap and run.amount:
            short = (
                job.scrap.short_probability(run.amount, int(run.most)) if run.most < np.inf else 0
            )
            more = (
                job.scrap.short_penalty + penalties[beyond[run.job]].at_zero - job.penalty.at_zero
            )
            record["short"] = short
            record["cost"] = job.scrap.extra_cost(run.amount, run.least) + short * more

    means = np.zeros((len(penalties), grain.points + spare))
    for row, penalty in zip(means, penalties, strict=True):
        row[:] = penalty.cell_means(grain.step, len(row))
        yield _READ_WORK + _NUMBER_WORK * grain.points / 5
    members = np.zeros(len(book.products), np.uint64)
    for number, job in enumerate(book.jobs):
        members[job.product] |= np.uint64(bit_of(book, number))
    busy = yield from vectors.weights(book.machine.busy)
    index, numbers = vectors.arrays()
    return Lattice(chosen, setups, table.idle, members, index, numbers, means, busy, *grain[1:])


def bit_of(book: Book, job: int) -> int:
    """Fixed jobs have none: the layer of the search tells which of them are done."""
    return 1 << (job - book.fixed) if job >= book.fixed else 0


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
def opened(lattice: Lattice, run: Record, scratch: Scratch) -> tuple[Floats, int]:
    """The end of the machine's first run. Adding it to a point would lose half a cell."""
    vector = lattice.vectors[run.opening]
    return _mixed(lattice, scratch.done[:0], vector.first, vector, 1.0, scratch)


@helper
def after_run(
    lattice: Lattice, values: Floats, first: int, run: Record, scratch: Scratch
) -> tuple[Floats, int]:
    """A run ends at its release plus its time if the machine waits, and else as any other."""
    if run.release <= first:
        return after(lattice, values, first, run.time, scratch, scratch.done)
    later, first = not_before(values, first, run.release, scratch.done)
    waits = 1 - later[0]
    later, first = after(lattice, later, first, run.time, scratch, scratch.done)
    return _mixed(lattice, later, first, lattice.vectors[run.released], waits, scratch)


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
