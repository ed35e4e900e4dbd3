"""Works out what the heuristic looks up: each job's tables, and the tours of the products."""

import itertools
from collections.abc import Generator

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.general.book import Book
from sdastar.engines.general.heuristic import JOB, PRODUCT, Heuristic
from sdastar.engines.general.lattice import Lattice, added, bit_of
from sdastar.engines.general.moments import CURVATURES, moment_table
from sdastar.engines.general.survival import Scratch
from sdastar.engines.general.tours import tours_of
from sdastar.kernels.jit import Records, records

_CELLS = 512
_JOB_WORK, _TOUR_WORK = 1.2e-3, 5e-3


def heuristic_of(
    book: Book, lattice: Lattice, step: float, scratch: Scratch
) -> Generator[float, None, Heuristic]:
    jobs = _jobs(book, lattice, step)
    stride = -(-lattice.points // _CELLS)
    cells = -(-lattice.points // stride)
    alone = np.zeros((len(jobs), lattice.points))
    tables, curvatures = np.zeros((len(jobs), cells, CURVATURES)), np.zeros((len(jobs), CURVATURES))
    size, first = added(lattice, np.ones(1), 0, lattice.busy, scratch)
    base = np.array(book.machine.busy.moments)
    for _, level in itertools.groupby(range(len(jobs)), key=lambda n: jobs["level"][n]):
        numbers = list(level)
        for run in lattice.runs[[jobs["first_run"][n] for n in numbers if book.jobs[n].certain]]:
            size, first = added(
                lattice, scratch.done[:size].copy(), first, int(run["time"]), scratch
            )
            base += run["mean"], run["variance"]
        masses = -np.diff(scratch.done[:size], append=0.0)
        for number in numbers[: 0 if numbers[0] < book.fixed else None]:
            job, penalty = jobs[number], lattice.penalties[number]
            delayed = _expected(penalty, masses, first + stride * np.arange(cells))
            tables[number], curvatures[number] = moment_table(delayed)
            alone[number] = _alone(lattice, penalty, lattice.runs[job["first_run"]])
            job["base_mean"], job["base_variance"] = base
            job["risky"] = base[0] + stride * step * _first_above(tables[number].max(axis=1)) - step
            job["alone_from"] = _first_above(alone[number])
            yield _JOB_WORK

    products = records(len(book.products), PRODUCT)
    products["stock"], products["batch"] = book.stock, book.batch
    for fixed in book.jobs[: book.fixed]:
        products["fixed"][fixed.product] += fixed.need
    means = np.ascontiguousarray(lattice.setups["mean"])
    spread = _most_variance_per_mean(lattice.setups)
    tours = tours_of(means), tours_of(book.setups.cost)
    yield _TOUR_WORK
    free = slice(book.fixed, None)
    lookups = alone[free], tables[free], curvatures[free], stride * step
    room, by_load = np.zeros(len(jobs), np.int64), np.zeros((1, len(means)))
    return Heuristic(jobs[free], products, *lookups, *tours, spread, room, by_load, np.inf)


def _jobs(book: Book, lattice: Lattice, step: float) -> Records:
    jobs = records(len(book.jobs), JOB)
    numbers = np.arange(len(jobs))
    jobs["first_run"] = np.searchsorted(lattice.runs["job"], numbers)
    jobs["end_run"] = np.searchsorted(lattice.runs["job"], numbers, side="right")
    dues = [job.penalty.due for job in book.jobs[book.fixed :]]
    jobs["level"][book.fixed :] = 1 + np.unique(dues, return_inverse=True)[1]
    for number, (record, job) in enumerate(zip(jobs, book.jobs, strict=True)):
        record["bit"], record["product"], record["need"] = (
            bit_of(book, number),
            job.product,
            job.need,
        )
        record["has_scrap"], record["rejected_from"] = job.scrap is not None, np.inf
        if job.rejectable:
            settled = job.penalty.settled
            record["rejected_from"] = settled / step + 1 if settled else 0
            record["end_run"] -= 1
        if job.certain:
            run = lattice.runs[record["first_run"]]
            record["mean"], record["variance"] = run["mean"], run["variance"]
    # Where amounts depend on the sequence, only their sum over a product's jobs is known.
    for product in {job.product for job in book.jobs if not job.certain}:
        varying = np.array([job.product == product and not job.certain for job in book.jobs])
        runs = lattice.runs[varying[lattice.runs["job"]] & (lattice.runs["amount"] > 0)]
        if len(runs) and all(book.jobs[number].complete for number in np.flatnonzero(varying)):
            jobs["unit_mean"][varying] = unit_mean = (runs["mean"] / runs["amount"]).min()
            jobs["unit_variance"][varying] = unit_mean * _most_variance_per_mean(runs)
    return jobs


def _most_variance_per_mean(times: Records) -> float:
    """Any sum of these times, scaled down to a mean m, has at most m times this as its variance."""
    positive = times[times["mean"] > 0]
    return float((positive["variance"] / positive["mean"]).max(initial=0.0))


def _expected(penalty: Floats, masses: Floats, firsts: np.ndarray) -> Floats:
    """The mean penalty if these masses begin at each of the cells `firsts`."""
    before = max(-int(firsts.min()), 0)
    padded = np.pad(
        penalty, (before, max(int(firsts.max()) - len(penalty), 0) + len(masses)), "edge"
    )
    return np.asarray(np.correlate(padded, masses)[firsts + before])


def _alone(lattice: Lattice, penalty: Floats, run: Records) -> Floats:
    """By cell, the least that a job pays if its shortest run is all that is left to wait for.

    One cell is taken off for the place within the cell at the start, and one for that at the end.
    """
    vector = lattice.vectors[run["time"]]
    starts = np.maximum(np.arange(lattice.points), int(run["release"]))
    weights = lattice.numbers[vector["begin"] : vector["end"]]
    return _expected(penalty, weights if len(weights) else np.ones(1), starts + vector["first"] - 2)


def _first_above(values: Floats) -> int:
    """Where rising values first exceed rounding noise."""
    return int(np.count_nonzero(values <= 1e-9))
