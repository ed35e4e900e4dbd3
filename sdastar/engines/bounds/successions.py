"""Which order of a group may come straight after which, and which must come before which.

A *group* is a product's orders, or all orders where there are no setups. The rules are those of
`exchanges`. A swap that restores the order of deadlines may cost a tie, and one that breaks it
must save three. So each exchange lowers the cost plus two ties for each pair out of order, and the
sequence for which that sum is least obeys all the rules at once.
"""

import numpy as np

from sdastar.arrays import Flags, Floats, Ints
from sdastar.engines.bounds.axis import Reduction
from sdastar.engines.bounds.exchanges import PAIR, Exchanges, narrow
from sdastar.engines.tasks import Task, Working
from sdastar.kernels.jit import Records, records

# The work of testing one box, and how many are tested between pauses.
_BOX_WORK, _BOXES_AT_ONCE = 4e-7, 15_000


def pairs_within(groups: Ints, members: Ints) -> Records:
    """Every ordered pair of members of one group, by its first and then its second."""
    firsts, seconds = np.nonzero(groups[members, None] == groups[members])
    different = firsts != seconds
    pairs = records(int(different.sum()), PAIR)
    pairs["first"], pairs["second"] = members[firsts[different]], members[seconds[different]]
    return pairs


def first_successors(
    exchanges: Exchanges, pairs: Records, windows: tuple[Ints, Ints], known: Ints, tie: float
) -> Working[Ints]:
    """Per order, the first of its group from which on it precedes all; else the number of orders.

    It must precede all from there on, so that an exchange can always move the one due last.
    `windows` has the cells in which each order can end. `known` is an earlier answer.
    """
    pairs = pairs[(pairs["second"] < pairs["first"]) & (pairs["first"] < known[pairs["second"]])]
    pairs["begin"], pairs["end"] = (cells[pairs["second"]] for cells in windows)
    pairs["margin"] = -tie
    yield from _narrowed(exchanges, pairs)
    doubtful = pairs[pairs["begin"] < pairs["end"]]
    last_doubtful = np.arange(len(known))
    np.maximum.at(last_doubtful, doubtful["second"], doubtful["first"])
    sure, successors = pairs[pairs["first"] > last_doubtful[pairs["second"]]], known.copy()
    np.minimum.at(successors, sure["second"], sure["first"])
    return successors


def keep_precedence(pairs: Records, successors: Ints, reduction: Reduction | None) -> Flags:
    """Whether each pair of neighbours obeys the precedences.

    An order that must come after the first and before the second is rejected if they are
    neighbours, and all those rejections must fit under the cutoff.
    """
    firsts, seconds = pairs["first"], pairs["second"]
    allowed = firsts < successors[seconds]
    if reduction:
        gap = max(reduction.cutoff - reduction.bound, 0) + 1e-9 * reduction.cutoff + 1e-9
        skipped = (seconds >= successors[firsts]) & (successors[seconds] < len(successors))
        regrets = np.zeros((len(successors), len(successors)))
        rejected = seconds[skipped]
        np.add.at(regrets, (firsts[skipped], successors[rejected]), reduction.regrets[rejected])
        allowed &= regrets.cumsum(axis=1)[firsts, seconds] <= gap
    return np.asarray(allowed)


def swap_neighbours(
    exchanges: Exchanges, pairs: Records, room: Floats, tie: float, errors: Floats
) -> Working[Records]:
    """The pairs, with only the cells in which the first may have to end with the second next.

    A swap delays the first, which its window allows only in the cells before `room`. A saving
    within the `errors` of the orders' costs is a tie, or a pair could be ruled out both ways.
    """
    swaps = pairs.copy()
    swaps["adjacent"] = True
    sure = 3 * (tie + errors[pairs["first"]] + errors[pairs["second"]])
    swaps["margin"] = np.where(pairs["second"] < pairs["first"], -tie, sure)
    swaps["end"] = np.maximum(np.minimum(pairs["end"], room), pairs["begin"])
    rest = swaps["end"].copy()
    yield from _narrowed(exchanges, swaps)
    empty, beyond = swaps["begin"] >= swaps["end"], rest < pairs["end"]
    swaps["begin"][empty & beyond] = rest[empty & beyond]
    swaps["end"][beyond] = pairs["end"][beyond]
    return swaps


def _narrowed(exchanges: Exchanges, pairs: Records) -> Task:
    while len(pairs):
        done = narrow(exchanges, pairs, _BOXES_AT_ONCE)
        yield _BOX_WORK * int(pairs["boxes"][:done].sum())
        pairs = pairs[done:]
