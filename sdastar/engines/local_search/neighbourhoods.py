"""Which moves a run of annealing draws, and from which orders."""

from itertools import accumulate

import numpy as np

from sdastar.engines.local_search import places
from sdastar.engines.local_search.metropolis import Neighbourhood
from sdastar.engines.local_search.model import Model
from sdastar.engines.local_search.parameters import MoveWeights
from sdastar.engines.local_search.workspace import Workspace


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


def window(workspace: Workspace, moves: Neighbourhood, size: int, where: float) -> Neighbourhood:
    """The same moves from so many orders that end one after another, on any machine.

    `where` runs from 0 to 1 along the plan. A rejected order counts as ending at its deadline.
    """
    ends = workspace.model.deadlines.copy()
    for machine in workspace.instance.machines:
        slots = workspace.slots(machine.number)[1:]
        ends[slots["order"]] = machine.calendar.ending(slots["time"])
    ranked = moves.orders[np.argsort(ends[moves.orders], kind="stable")]
    begin = max(min(int(where * len(ranked)) - size // 2, len(ranked) - size), 0)
    orders, includes = ranked[begin : begin + size], np.zeros(len(ends), bool)
    includes[orders] = True
    return moves._replace(orders=orders, includes=includes)
