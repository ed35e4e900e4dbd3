"""The best way to split a list of jobs between two identical machines, by dynamic programming.

Each machine takes its jobs in the order of the list, and times are whole cells. After the first k
jobs the state is the first machine's load, since the second has the rest. Only a band of loads
around half of the total is kept: a row of costs, between two margins of infinite ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.kernels.jit import Record, fields, helper, vectorised

JOB = fields(run="i8", due="f8", rate="f8", machine="i8", start="i8")


class Band(NamedTuple):
    """`ramp` counts from 0 across the band. `costs` holds all rows, each known by its left edge."""

    ramp: NDArray[np.float32]
    costs: NDArray[np.float32]


def new_band(size: int, longest: int) -> Band:
    """For so many jobs, with loads that differ by a little more than the longest run."""
    width = 32 * math.ceil((longest + 8) / 32)
    costs = np.full((size + 3, 4 * width), math.inf, np.float32)
    costs[0, width + width // 2] = 0
    return Band(np.arange(width, dtype=np.float32), np.append(costs, costs[0, :width]))


@helper
def before(band: Band, place: int) -> int:
    """The row of the least costs of the jobs before this place. Two spare rows follow the last."""
    return (4 * place + 1) * len(band.ramp)


@helper
def after(band: Band, place: int) -> int:
    """The row of the least costs of the jobs from this place on."""
    return (4 * place + 3) * len(band.ramp)


@helper
def tardiness(job: Record, end: float) -> float:
    return float(job.rate * max(end - job.due, 0.0))


@helper
def least_load(band: Band, total: int) -> int:
    """The first machine's load at the left edge of the band."""
    return (total >> 1) - (len(band.ramp) >> 1)


@vectorised
def _relax(band: Band, row: int, rows: tuple[int, int], ends: tuple[int, int], job: Record) -> None:
    """The job goes to either machine. Each has its row, and the job's end at the left edge."""
    (ramp, costs), rate, zero = band, np.float32(job.rate), np.float32(0)
    late, other = np.float32(ends[0] - job.due), np.float32(ends[1] - job.due)
    for index in range(len(ramp)):
        first = costs[np.uint64(rows[0] + index)] + rate * max(late + ramp[index], zero)
        second = costs[np.uint64(rows[1] + index)] + rate * max(other - ramp[index], zero)
        costs[np.uint64(row + index)] = min(first, second)


@helper
def forward(band: Band, source: int, target: int, total: int, job: Record) -> None:
    """From the row before a job, which follows so much work, to that before the next."""
    load = least_load(band, total + job.run)
    source += load - least_load(band, total)
    _relax(band, target, (source - job.run, source), (load, total + job.run - load), job)


@helper
def backward(band: Band, place: int, total: int, job: Record) -> None:
    """The row from this place on, given that from the next."""
    load = least_load(band, total)
    source = after(band, place + 1) + load - least_load(band, total + job.run)
    ends = load + job.run, total + job.run - load
    _relax(band, after(band, place), (source + job.run, source), ends, job)


@vectorised
def least_sum(band: Band, one: int, other: int, limit: float) -> float:
    """The cost of the best split through two rows, or infinity if that is over `limit`."""
    costs, count, most, least = band.costs, np.int32(0), np.float32(limit), np.float32(math.inf)
    # A count runs in vector instructions, which a minimum of floats does not.
    for index in range(len(band.ramp)):
        cost = costs[np.uint64(one + index)] + costs[np.uint64(other + index)]
        count = np.int32(count + (cost <= most))
    for index in range(len(band.ramp) if count else 0):
        least = min(least, costs[np.uint64(one + index)] + costs[np.uint64(other + index)])
    return float(least)
