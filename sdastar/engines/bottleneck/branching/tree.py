"""The depth-first search. A node's two children put one mode next on its machine, or postpone it.

So every plan lies below exactly one node of the frontier, and is reached once.
"""

import math
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.bottleneck.branching.model import NODE, NONE, Shop
from sdastar.engines.bottleneck.branching.nodes import Options, has, open_up, placed_in
from sdastar.engines.bottleneck.branching.timing import Times, cost_sums, time_node
from sdastar.engines.bottleneck.confidence import lower_limit
from sdastar.kernels.jit import Record, Records, fields, helper, kernel, records

# `least` is the least limit of a pruned node, and `groups` counts the groups of draws played.
TALLY = fields(depth="i8", expanded="i8", pruned="i8", groups="i8", least="f8")


class Yardstick(NamedTuple):
    """A node is pruned once its limit reaches `level`.

    It is branched once the sum of its costs over the first n groups of draws is below `sums[n]`,
    so nodes that tie with the best plan are not.
    """

    level: float
    sums: Floats
    evidence: float


class Tree(NamedTuple):
    shop: Shop
    options: Options
    times: Times
    stack: Records
    tally: Records

    @classmethod
    def of(cls, shop: Shop, lanes: int) -> "Tree":
        stack, tally = records(len(shop.operations) + 2, NODE), records(1, TALLY)
        tally["depth"], tally["least"] = 1, math.inf
        return cls(shop, Options.of(shop), Times.of(shop, lanes), stack, tally)


@helper
def _sample(tree: Tree, drawn: Floats, node: Record, yardstick: Yardstick) -> bool:
    """Adds draws to the node's sums until it can be pruned. Says whether to branch it instead."""
    shop, cost = tree.shop, tree.times.cost
    certain, is_leaf = open_up(shop, node, tree.options), node.placed == len(shop.operations)
    node.limit = max(node.limit, certain)
    for group in range(len(drawn)):
        if node.limit >= yardstick.level:
            break
        time_node(shop, drawn[group], node, tree.options, tree.times)
        tree.tally[0].groups += 1
        total, squares = cost_sums(shop.corners, tree.times.done, certain, cost)
        node.draws, node.total = node.draws + len(cost), node.total + total
        node.squares += squares
        if not is_leaf and node.total < yardstick.sums[group]:
            return True
        limit = lower_limit(node.draws, node.total, node.squares, yardstick.evidence)
        node.limit = max(node.limit, limit)
    return False


@helper
def _most_urgent(tree: Tree, node: Record) -> int:
    """Of the modes that may be next and whose parts are on their way, the one that ends first."""
    shop, urgency, chosen = tree.shop, tree.times.urgency, NONE
    placed = placed_in(shop, node)
    for number in range(len(shop.modes)):
        waits = shop.operations[shop.modes[number].operation].ancestors & ~placed
        is_ready = not waits and has(tree.options.after[number], len(shop.modes))
        if is_ready and (chosen == NONE or urgency[number] < urgency[chosen]):
            chosen = number
    return chosen


@helper
def _branch(tree: Tree, chosen: int) -> None:
    """The node that was just taken off the stack becomes its own second child."""
    modes, tally = tree.shop.modes, tree.tally[0]
    later, child = tree.stack[tally.depth], tree.stack[tally.depth + 1]
    later.draws, later.total, later.squares = 0, 0.0, 0.0
    tree.stack[tally.depth + 1] = later
    later.postponed |= 1 << chosen
    child.modes[child.placed] = chosen
    child.placed += 1
    for number in range(len(modes)):
        if modes[number].machine == modes[chosen].machine:
            child.postponed &= ~(1 << number)
    tally.depth += 2
    tally.expanded += 1


@kernel
def explore(tree: Tree, drawn: Floats, yardstick: Yardstick, groups: int) -> bool:
    """Until so many groups of draws have been played, or a node is neither pruned nor branched.

    That node, if it says that there is one, lies just above the stack.
    """
    tally = tree.tally[0]
    while tally.depth and tally.groups < groups:
        tally.depth -= 1
        node = tree.stack[tally.depth]
        if _sample(tree, drawn, node, yardstick):
            chosen = _most_urgent(tree, node)
            if chosen != NONE:
                _branch(tree, chosen)
        elif node.limit >= yardstick.level:
            tally.least, tally.pruned = min(tally.least, node.limit), tally.pruned + 1
        else:
            return True
    return False
