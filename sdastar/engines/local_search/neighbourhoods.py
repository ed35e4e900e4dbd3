"""Which moves a run of annealing draws, and from which orders."""

from itertools import accumulate

import numpy as np

from sdastar.engines.local_search import places
from sdastar.engines.local_search.metropolis import Neighbourhood
from sdastar.engines.local_search.model import Model
from sdastar.engines.local_search.parameters import MoveWeights
from sdastar.engines.local_search.workspace import Workspace

# An order draws windows by its penalty, plus this share of the mean penalty.
_EVENLY = 0.4


def neighbourhood(model: Model, given: MoveWeights, *, stay: bool) -> Neighbourhood:
    orders = model.arrays.orders[model.open]
    may_reject = model.may_reject and not stay
    mobile = float(np.mean(orders["end_machine"] - orders["first_machine"] > 1))
    with_tool = float(np.mean(orders["next_with_tool"] != model.open))
    alone = mobile * (1 - with_tool)
    has_setups = model.setups != places.NO_SETUPS
    weights = [
        given.reject * may_reject,
        given.rescue * may_reject,
        given.transfer * alone,
        (given.cross_with_setups if has_setups else given.cross) * alone,
        given.move_product * mobile * has_setups + given.move_tool * mobile * with_tool,
        given.change_quantity * float(np.mean(orders["end_mode"] - orders["first_mode"] > 1)),
        given.put_back * stay,
    ]
    chances = accumulate(weight / (1 + sum(weights)) for weight in weights)
    includes = np.ones(len(model.arrays.orders), bool)
    return Neighbourhood(model.open, includes, model.setups, *map(float, chances))


def window(
    workspace: Workspace, moves: Neighbourhood, size: int, where: float, ahead: float
) -> Neighbourhood:
    """The same moves from so many orders that end one after another, on any machine.

    `where` runs from 0 to 1 along the plan, and lingers where the penalties are. The share `ahead`
    of the window lies before it. A rejected order counts as ending at its deadline.
    """
    model = workspace.model
    ends, costs = model.deadlines.copy(), model.arrays.modes["rejected_cost"][model.usual_mode]
    for machine in workspace.instance.machines:
        slots = workspace.slots(machine.number)
        ends[slots["order"][1:]] = machine.calendar.ending(slots["time"][1:])
        costs[slots["order"][1:]] = np.diff(slots["penalty"])
    ranked = moves.orders[np.argsort(ends[moves.orders], kind="stable")]
    along = np.cumsum(costs[ranked] + _EVENLY * costs[ranked].mean() + 1e-12)
    begin = int(along.searchsorted(where * along[-1])) - int(ahead * size)
    begin = max(min(begin, len(ranked) - size), 0)
    orders, includes = ranked[begin : begin + size], np.zeros(len(ends), bool)
    includes[orders] = True
    return moves._replace(orders=orders, includes=includes)
