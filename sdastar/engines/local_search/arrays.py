"""The problem as the kernels of the local search read it. All times are working times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Ints
from sdastar.kernels.jit import Records, fields

# Machines of one `kind` take the same time and cost for the same sequence. `products`, `setups`,
# `deadlines` and `terms` say where a machine's part of those arrays begins. Its calendar's
# closures are `first_closure` up to `last_closure`, and come `closure_rate` times per unit of time.
# `rules` is the machine whose changeovers it has. `drift` is the variance of its factor.
MACHINE = fields(
    kind="i8", products="i8", setups="i8", deadlines="i8", terms="i8", rules="i8",
    first_closure="i8", last_closure="i8", closure_rate="f8", drift="f8",
)  # fmt: skip
# The kind of a last, imaginary machine that holds the rejected orders. They take no time there
# and pay their whole penalty. In a plan they come last on a real machine.
REJECTED = -1

# An order's modes are `first_mode` up to `end_mode`, and its machines `first_machine` up to
# `end_machine` of `machines_of`. `next_with_tool` links the orders of a tool in a ring. Orders of
# one `group`, a tool or else a product, can change machine together.
# The previous plan had it at `old_place` on `old_machine` (or -1), behind `old_before` (or -1).
ORDER = fields(
    first_mode="i4", end_mode="i4", first_machine="i4", end_machine="i4",
    next_with_tool="i4", group="i4", old_machine="i4", old_place="i4", old_before="i4",
)  # fmt: skip

# One way to make an order: there are several where its start quantity is open. It starts `units`,
# at `cost`, and is short with the chance `short`. Its penalty terms are `first_term` up to
# `short_term`; those that apply when it is short follow, up to `end_term`.
# `stocked` says that `stock` or a `batch` makes its run depend on the sequence. Such an order with
# scrap has its modes again for each amount that may be `left` to make: see `smaller` (or 0).
MODE = fields(
    order="i4", product="i4", first_term="i4", short_term="i4", end_term="i4", stocked="?",
    units="f8", cost="f8", short="f8", rejected_cost="f8", need="f8", stock="f8", batch="f8",
    left="f8", smaller="i4",
)  # fmt: skip

# A product on a kind of machine. The first three cumulants of a run are polynomials in its units.
# `slowness` is the share of a run's time that the fastest machine would save. The rule for a setup
# from this product to another is `setup_of[row + other]`, unless that table would be too large.
PRODUCT = fields(
    row="i8", setup_cost="f8", slowness="f8", mean0="f8", mean1="f8",
    variance0="f8", variance1="f8", variance2="f8",
    third0="f8", third1="f8", third2="f8", third3="f8",
)  # fmt: skip
# A setup that has no cost of its own costs the new product's `setup_cost`.
SETUP = fields(time="f8", variance="f8", third="f8", cost="f8", has_cost="?")

# An order on a calendar. It pays nothing up to `due`, which is infinite if it has no penalty.
DEADLINE = fields(release="f8", due="f8", deadline="f8")
# After `time` a penalty rises by `jump`, and from then on by `rate` per unit of clock time.
# `late` is `time` with room for rounding, and `closure` the next closure of the calendar.
TERM = fields(time="f8", late="f8", jump="f8", rate="f8", closure="i8")
# Work that ends after `late` spans this closure. Each calendar ends with one at infinity.
CLOSURE = fields(late="f8", closed_before="f8")


class Rules(NamedTuple):
    """The `names` and `kinds` of `Changeovers`, and their `numbers` by rising `keys`."""

    names: Ints
    kinds: Ints
    keys: Ints
    numbers: Ints


class PlantArrays(NamedTuple):
    """`eligible` goes by order and machine. Beyond `reach` sd, the chance of a delay is ignored."""

    machines: Records
    orders: Records
    modes: Records
    products: Records
    setup_of: NDArray[np.int32]
    rules: Rules
    setups: Records
    deadlines: Records
    terms: Records
    closures: Records
    tails: Records
    machines_of: NDArray[np.int32]
    eligible: NDArray[np.bool_]
    reach: float
    setup_price: float
    flow_price: float
