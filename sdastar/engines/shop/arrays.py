"""The shop and one plan for it, as the kernels read them.

A node is an operation that has work to do. After the last come one node for the head of each
machine's list, one for that of each moving tool's, and then `none`, which ends every list. Outside
work is on no machine: its number is one past the last machine's. Indices are unsigned, so that
kernels need not check for negatives.

An order that may be split is here several orders. Some are its lots, which are idle while they have
no units. The last has one node, which takes no time, waits for all the lots and pays the penalty.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.kernels.jit import Records, fields

Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]

NEVER = 3e37

# Each `first_…` and `end_…` is a slice of `Shop.neighbours`, or of the array that it names.
# A node that `takes_clock` gets clock times from its sources, and one that `gives_clock` hands them
# on. Between machines on one calendar, times stay in working time. `head` and `tail` are those of
# an overlap out of and into the node, or negative. `old_…` is its place in the previous plan.
# A node `is_plain` if it has none of these, no release, and at most its one `source`.
# `tool` is the head of its moving tool's list, or 0; `next_with_tool` goes round the nodes of a
# tool that stays. `closure` has where the last search ended, in each kind of calendar. A node that
# `is_running` has its tool first.
NODE = fields(
    order="u4",
    source="u4",
    first_source="u4",
    end_source="u4",
    end_follower="u4",
    first_mode="u4",
    end_mode="u4",
    delay="u4",
    release="u4",
    setup_turn="u4",
    closure="3u4",
    tool="u4",
    move="u4",
    next_with_tool="u4",
    old_machine="u4",
    old_place="u4",
    old_before="u4",
    head="f4",
    tail="f4",
    mean_delay="f4",
    mean_move="f4",
    takes_clock="?",
    gives_clock="?",
    is_last="?",
    pays="?",
    joins_lots="?",
    is_running="?",
    is_free="?",
    is_plain="?",
)
# A node on one machine. `run`, `drift` and `setup` are rows of draws. `growth` is the share by
# which the run grows with each further unit started. The setup that follows a node of `row` on
# this machine is `rules[row + column]`, where 0 means the mode's own; after its `state`, none.
# `bare_row` is the row of a machine that is set up for nothing. `tool` is as on a node.
MODE = fields(
    machine="u4",
    calendar="u4",
    run="u4",
    drift="u4",
    setup="u4",
    state="u4",
    tool="u4",
    row="u4",
    bare_row="u4",
    column="u4",
    first_corner="u4",
    end_corner="u4",
    mean="f4",
    growth="f4",
    setup_mean="f4",
    setup_cost="f4",
)
# A changeover. A negative cost stands for the mode's own.
RULE = fields(setup="u4", mean="f4", cost="f4")
# Where a penalty jumps or bends, and the same for an order that ends short. `due` is `time` in the
# unit in which its node hands times on.
CORNER = fields(time="f4", due="f4", jump="f4", bend="f4", short_jump="f4", short_bend="f4")
# `passed_at` is a working time. The last closure of each calendar is never reached.
CLOSURE = fields(begin="f4", length="f4", passed_at="f4", closed_before="f4")
# `sharpness` is 1 ÷ the width over which a jump of its penalty is smoothed. A lot has the
# whole order's `units`, and its fellows are the orders from `first_lot` to `end_lot`. It has
# `least` units or more, and changes by multiples of `step`. One that `is_pinned` always has some.
ORDER = fields(
    first_node="u4",
    end_node="u4",
    first_start="u4",
    end_start="u4",
    first_lot="u4",
    end_lot="u4",
    release="f4",
    sharpness="f4",
    units="f8",
    least="f8",
    step="f8",
    is_pinned="?",
)
# A start quantity: so many `more` units than the first, the chance of too few, and a fixed cost.
START = fields(units="i8", more="f4", short="f4", cost="f4")
# The crew for a machine's setups, and then that for its runs. `calendar` has the crew's hours in
# the machine's working time, and `wait` is the mean wait for a member.
CREW = fields(calendar="u4", wait="f4", is_scarce="?")

# What a move can change of a node. `end` is its mean working time, by which places are chosen.
# `slot` is its machine if it is in a list, and otherwise that of outside work; `tool_slot` is the
# same for its tool. It has `more` units than its draws are for, which make its run `scale` times as
# long. The shares of an overlap are `shrunk` times as large.
LINK = fields(
    mode="u4",
    machine="u4",
    slot="u4",
    calendar="u4",
    before="u4",
    after="u4",
    run="u4",
    drift="u4",
    setup="u4",
    start="u4",
    scale="f4",
    setup_mean="f4",
    cost="f4",
    end="f4",
    tool_before="u4",
    tool_after="u4",
    tool_slot="u4",
    shrunk="f4",
    tool_moves="?",
    is_idle="?",
    more="f8",
)
# A node is `touched` by a move, or `marked` in a reordering, if that field has its number. In the
# same way, one pass through a block finds it `due` to be played, and its times `changed`.
STAMP = fields(touched="u4", marked="u4", due="u4", changed="u4")
# `cost` includes the change cost, but not `flow_cost`, which only guides the search. It has
# `lot_cost` for each further lot. If it `queues`, crews serve in turn; else each wait is a mean.
STATUS = fields(
    move="u4",
    stamp="u4",
    touched="u4",
    low="u4",
    high="u4",
    first_change="i4",
    last_change="i4",
    blocks="u4",
    block="u4",
    stays="?",
    queues="?",
    change_cost="f4",
    lot_cost="f4",
    flow_cost="f4",
    cost="f8",
    least_cost="f8",
    work="i8",
)

# A node's times in one block of draws: when its machine is free again, when its parts have all
# arrived, and then either when the first have, or for an order's last node what the order pays.
FREE, DONE, FIRST_PARTS, PAID, TIMES = 0, 16, 32, 32, 48


class Shop(NamedTuple):
    """`draws` has for each block so many `rows`. `setups` has rows of `pool_size` draws.

    `fronts` has each machine's last fixed node, or else its head. `charged` lists the last nodes
    of the orders that can pay a penalty. `passed` has for each node the units of its lot that are
    past it. A shop `is_simple` if it has no moving tools or crews. It `is_loose` if it has
    no routings, so that a change on one machine leaves most others alone.
    """

    nodes: Records
    neighbours: Indices
    modes: Records
    rules: Records
    rule_table: Indices
    corners: Records
    closures: Records
    orders: Records
    starts: Records
    draws: Singles
    setups: Singles
    fronts: Indices
    charged: Indices
    crews: Records
    passed: Floats
    is_simple: bool
    is_loose: bool
    size: int
    rows: int
    pool_size: int
    setup_price: float


class Schedule(NamedTuple):
    """`sequence` lists the nodes, each after all that it waits for, and `position` inverts it.

    A move changes `links` and `sequence` in place, while `kept_…` have what to go back to. `times`
    and `waited` have a row for each block of draws and each node. `times` ends with the slots that
    a trial writes to, counted from the end. A head's position is -1. `waited` has a bit for each
    draw in which the node's parts came last, and above those one for each in which its tool did.
    """

    links: Records
    kept_links: Records
    touched: Indices
    sequence: Indices
    kept_sequence: Indices
    position: NDArray[np.int32]
    stamps: Records
    times: Singles
    waited: Indices
    staying: NDArray[np.int32]
    spare: Indices
    status: Records
    random: NDArray[np.uint64]
