"""A second heuristic, which unlike the relaxation knows exactly which orders are open.

Take the open orders due by some time d. The last of them ships only after all their runs and a
setup for each of their products, which ends at a normal time T or later. So they cost at least

    (the smallest of their flat penalties) × P(T > d),

and the heuristic is the largest of these over d, plus the least cost of those setups. This is the
argument behind Jackson's earliest-due-date rule, and holds for any orders whose run does not depend
on the sequence. Near full load, where the relaxation finds nothing to pay, it closes the gap.
"""

import math

import numpy as np

from sdastar.arrays import Words
from sdastar.engines.exact.labels import has
from sdastar.engines.normal.problem import SearchProblem
from sdastar.engines.shared.normal_modes import TAIL_SDS, chance_below
from sdastar.kernels.jit import Record, Records, fields, kernel, records

# An order, its flat penalty, its run, and the least setup into its product.
DEADLINE = fields(
    order="i4", product="i4", due="f8", flat="f8",
    run="f8", variance="f8", setup="f8", setup_variance="f8", setup_cost="f8",
)  # fmt: skip


@kernel
def deadline_bound(deadlines: Records, done: Words, label: Record) -> float:
    """The least that the orders which are not `done` cost after the label."""
    mean, variance = label.time, label.variance
    # Products that share a bit are set up once, which only lowers the bound.
    seen = np.uint64(1) << np.uint64(label.set_up & 63)
    smallest, penalty, setups = math.inf, 0.0, 0.0
    for entry in deadlines:
        if has(done, entry.order):
            continue
        bit = np.uint64(1) << np.uint64(entry.product & 63)
        if not seen & bit:
            seen |= bit
            mean, variance = mean + entry.setup, variance + entry.setup_variance
            setups += entry.setup_cost
        mean, variance = mean + entry.run, variance + entry.variance
        smallest, over = min(smallest, entry.flat), mean - entry.due
        if over * over >= TAIL_SDS * TAIL_SDS * variance:
            penalty = max(penalty, smallest * (1 - 1e-10) if over > 0 else 0.0)
        elif smallest > penalty:
            penalty = max(penalty, smallest * chance_below(over / math.sqrt(variance)))
    return penalty + setups


def deadlines_of(problem: SearchProblem) -> Records:
    """By due time. Orders with a choice of modes, or that stock may cover, are left out."""
    orders, modes = problem.orders, problem.shortest
    flat = problem.arrays.breakpoints["jump"][modes["first"]]
    wanted = ~orders["stocked"] & (orders["end_mode"] == orders["first_mode"] + 1)
    wanted &= (flat > 0) | problem.has_setup_costs
    numbers = np.flatnonzero(wanted)[np.argsort(modes["due"][wanted], kind="stable")]
    deadlines = records(len(numbers), DEADLINE)
    deadlines["order"], deadlines["product"] = numbers, orders["product"][numbers]
    deadlines["flat"] = flat[numbers]
    for name in ("due", "run", "variance"):
        deadlines[name] = modes[name][numbers]
    setups = problem.least_setups[np.searchsorted(problem.products, deadlines["product"])]
    deadlines["setup"], deadlines["setup_variance"] = setups["time"], setups["variance"]
    deadlines["setup_cost"] = setups["cost"]
    return deadlines
