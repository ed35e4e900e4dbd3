"""A lower bound on what a label's open orders will still cost.

It is the most of three: the guide's, that of the relaxation over load, and the sum of these parts.

Setups: the cheapest tour of the products that are left.
Each order alone: what it would pay if it came next, with no setup.
Deadlines: of the open orders due by some time, one is last, and ends after all of their runs and
setups. If it is due at level l, the orders of earlier levels are others, and the same holds for
them. So with x(i, k) for what order i then pays more than alone,

    B(k) = min over open orders i of level ≤ k of  x(i, k) + B(level(i) − 1).

x keeps the true distribution of the runs that are due by then, with their tails. Only the other
work (setups, orders made early, amounts that depend on the sequence) enters by its moments.
"""

from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core import stock
from sdastar.engines.general.guide import Guide, follow
from sdastar.engines.general.lattice import Lattice
from sdastar.engines.general.layers import next_source
from sdastar.engines.general.moments import CURVATURES
from sdastar.engines.general.survival import expectation
from sdastar.engines.general.tours import Tours
from sdastar.kernels.jit import Record, Records, fields, helper, kernel

# A free job. Its run adds `mean` and `variance`, and `unit_mean` and `unit_variance` for each unit.
# `base_*` are the moments of the runs that its table includes, and its table is 0 below `risky`.
# It pays nothing alone before the point `alone_from`. From the point `rejected_from` on, its
# only run is `end_run`. The last three fields are room for the kernels.
JOB = fields(
    bit="u8", product="i4", level="i4", first_run="i4", end_run="i4", need="f8",
    mean="f8", variance="f8", unit_mean="f8", unit_variance="f8",
    base_mean="f8", base_variance="f8", risky="f8", alone_from="i8", has_scrap="?", multiplier="f8",
    rejected_from="f8", alone="f8", earlier="f8", last="f8",
)  # fmt: skip
# `fixed` is what fixed jobs take. `taken` and `due` are room for the kernels.
PRODUCT = fields(stock="f8", batch="f8", fixed="f8", taken="f8", due="f8", reached="?")

_to_make = helper(stock.to_make)
_ships_at_once = helper(stock.ships_at_once)


class Heuristic(NamedTuple):
    """`tables[job, cell, c]` and `curvatures[job, c]` are moment bounds, in cells of `cell`."""

    jobs: Records
    products: Records
    alone: Floats
    tables: Floats
    curvatures: Floats
    cell: float
    setup_times: Tours
    setup_costs: Tours
    setup_spread: float
    open_jobs: Ints
    by_load: Floats
    load_cell: float


@kernel
def branch(
    lattice: Lattice,
    known: Heuristic,
    guide: Guide,
    labels: Records,
    numbers: Floats,
    threshold: float,
    out: Records,
) -> tuple[int, int]:
    """Writes the labels' candidates whose estimates are under the threshold.

    Returns how many, and for how many the deadline bound was needed.
    """
    count = needed = 0
    for number, label in enumerate(labels):
        size = _open_jobs(lattice, known, label, numbers[label.begin : label.begin + label.size])
        open_jobs, alone, unguided, multipliers = known.open_jobs[:size], 0.0, 0.0, 0.0
        choices, rejecting = open_jobs, False
        for place, job_number in enumerate(open_jobs):
            job = known.jobs[job_number]
            if label.first >= job.rejected_from and not rejecting:
                choices, rejecting = open_jobs[place : place + 1], True
            alone, multipliers = alone + job.alone, multipliers + job.multiplier
            unguided += job.alone if guide.keys[job.first_run] < 0 else 0.0
        for job_number in choices[: size * (label.cost + alone < threshold)]:
            job = known.jobs[job_number]
            product = known.products[job.product]
            taken, amount = product.taken, 0.0 if rejecting else _amount(lattice, job, product)
            setup = lattice.setups[label.source if amount else job.product, job.product]
            for run_number in range(job.first_run, job.end_run + rejecting):
                run, key, new = lattice.runs[run_number], guide.keys[run_number], out[count]
                if run.amount != amount:
                    continue
                cost = label.cost + setup.cost + max(run.cost, job.alone)
                rest = follow(guide, label, key, run, setup.cost, rejecting, new)
                rest += unguided - (job.alone if key < 0 else 0.0)
                rest = max(rest, _by_load(known, label, setup, run) + multipliers - job.multiplier)
                if cost + rest >= threshold:
                    continue
                source = next_source(lattice, label, run, True)
                mean = label.mean + setup.mean + run.mean
                variance = label.variance + setup.variance + run.variance
                product.taken = taken + job.need
                more = _tour_and_deadlines(known, open_jobs, job_number, source, mean, variance)
                product.taken, rest, needed = taken, max(rest, alone - job.alone + more), needed + 1
                if cost + rest < threshold:
                    new.estimate, new.rest = cost + rest, rest
                    new.parent, new.run = number, run_number
                    new.at_once = _ships_at_once(taken, job.need, product.stock)
                    count += 1
    return count, needed


@helper
def _by_load(known: Heuristic, label: Record, setup: Record, run: Record) -> float:
    load = max(label.load + setup.load, run.release_load) + run.load if run.amount else label.load
    cell = min(int(load / known.load_cell), len(known.by_load) - 1)
    return float(known.by_load[cell, run.product if run.amount else label.source])


@helper
def _open_jobs(lattice: Lattice, known: Heuristic, label: Record, values: Floats) -> int:
    """Lists them, and notes what each product has given and what each job would pay alone."""
    for product in known.products:
        product.taken = product.fixed
    count = 0
    for number, job in enumerate(known.jobs):
        if label.done & job.bit:
            known.products[job.product].taken += job.need
        else:
            known.open_jobs[count] = number
            count += 1
    for number in known.open_jobs[:count]:
        job = known.jobs[number]
        product = known.products[job.product]
        job.alone = 0.0
        at_risk = label.first + label.size > job.alone_from
        if at_risk and not _ships_at_once(product.taken, job.need, product.stock):
            job.alone = expectation(values, known.alone[number, label.first :])
        if job.has_scrap:
            least = np.inf
            for run in lattice.runs[job.first_run : job.end_run]:
                least = min(least, run.cost + (1 - run.short) * job.alone)
            job.alone = max(job.alone, least)
    return count


@helper
def _amount(lattice: Lattice, job: Record, product: Record) -> float:
    """The largest of the job's amounts that is no more than it must make now."""
    made = _to_make(product.taken, job.need, product.stock, product.batch)
    amount = lattice.runs[job.first_run].amount
    if made:
        for run in lattice.runs[job.first_run : job.end_run]:
            if run.amount <= made + 1e-12 * (product.taken + job.need):
                amount = run.amount
    return float(amount)


@helper
def _tour_and_deadlines(
    known: Heuristic, open_jobs: Ints, leaving: int, source: int, mean: float, variance: float
) -> float:
    times, costs = known.setup_times, known.setup_costs
    for number in open_jobs:
        product = known.products[known.jobs[number].product]
        product.due, product.reached = product.taken, known.jobs[number].product == source
    bound = entry_time = entry_cost = 0.0
    timed = costed = 0
    for place in range(len(open_jobs)):
        job = known.jobs[open_jobs[place]]
        job.earlier = job.last = np.inf
        if open_jobs[place] != leaving:
            product = known.products[job.product]
            made = job.need
            if product.stock or product.batch:
                made = _to_make(product.due, job.need, product.stock, product.batch)
            product.due += job.need
            mean += job.mean + job.unit_mean * made
            variance += job.variance + job.unit_variance * made
            if made and not product.reached:
                product.reached = True
                entry_time += times.entries[job.product]
                entry_cost += costs.entries[job.product]
                timed, costed = (
                    timed | times.groups[job.product],
                    costed | costs.groups[job.product],
                )
            job.earlier = job.last = bound
        if place + 1 == len(open_jobs) or known.jobs[open_jobs[place + 1]].level != job.level:
            setups = entry_time + times.paths[timed, source]
            spread = variance + known.setup_spread * setups
            bound = max(bound, _least_if_last(known, open_jobs[: place + 1], mean + setups, spread))
    return float(bound + entry_cost + costs.paths[costed, source])


@helper
def _least_if_last(known: Heuristic, due: Ints, mean: float, variance: float) -> float:
    """B(k). What a job paid as the last of an earlier level still bounds what it pays now."""
    least = np.inf
    for place in range(len(due) - 1, -1, -1):
        number = due[place]
        job = known.jobs[number]
        product = known.products[job.product]
        # What opening stock covers ships at time 0, wherever it stands.
        if job.last >= least or product.due * (1 - 1e-9) <= product.stock:
            continue
        if mean > job.risky:
            cell = min(int((mean - job.base_mean) / known.cell), known.tables.shape[1] - 1)
            spread, pays = max(variance - job.base_variance, 0.0), job.alone
            for c in range(CURVATURES):
                pays = max(
                    pays, known.tables[number, cell, c] - known.curvatures[number, c] * spread
                )
            job.last = max(job.last, job.earlier + pays - job.alone)
        least = min(least, job.last)
    return least if least < np.inf else 0.0
