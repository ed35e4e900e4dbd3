"""Plans that are built by inserting orders: the first of a search, and a completed old one."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.starts import scrap_runs
from sdastar.engines.local_search.insertion import insert
from sdastar.engines.local_search.workspace import Solution, Workspace
from sdastar.schema.units import whole_units

# The places that one pass of insertions may try: about 20 ms for a first plan, 0.3 s for an old.
_PLACES_OF_FIRST, _PLACES_OF_COMPLETED = 100_000, 1_000_000
_DEEPEST_FIRST = 48
# Prices of wasted time and of a machine's load, in typical penalties for each typical run.
_WASTE_PRICES, _LOAD_PRICE = (0.15, 1.0), 0.01
# A pass by urgency puts these orders in mid-sequence, so its time grows with their number squared.
_MOST_ON_TIME = 1_000


def first_solutions(workspace: Workspace) -> Iterator[Solution]:
    """From a few passes, by deadline and by urgency, at different prices of waste."""
    model, orders = workspace.model, workspace.instance.orders
    earliest = model.releases + model.run_means
    by_deadline = np.lexsort((model.deadlines, np.maximum(model.deadlines, earliest)))
    for waste_price in _WASTE_PRICES:
        yield _inserted(workspace, by_deadline, waste_price)
    rates = np.array([order.penalty.rate for order in orders])
    if rates.any() and _on_time_on_one_machine(workspace) <= _MOST_ON_TIME:
        # Where most orders are late, the costliest for their time go first.
        by_urgency = np.argsort(-rates / (model.run_means + 1e-9), kind="stable")
        yield _inserted(workspace, by_urgency, _WASTE_PRICES[0])


def _inserted(workspace: Workspace, ranked: Ints, waste_price: float) -> Solution:
    model = workspace.model
    workspace.load(settled_modes(workspace))
    workspace.status["waste_price"] = waste_price * model.time_price
    modes = model.usual_mode[ranked[model.is_movable[ranked]]]
    depth = min(_depth(workspace, model.movable, _PLACES_OF_FIRST), _DEEPEST_FIRST)
    load_price = _LOAD_PRICE * model.time_price
    insert(workspace.arrays, workspace.schedule, modes, depth, load_price, model.may_reject)
    return workspace.current()


def _on_time_on_one_machine(workspace: Workspace) -> int:
    """The most orders that any machine now ends before they are due, on average."""
    rows = (workspace.slots(machine.number)[1:] for machine in workspace.instance.machines)
    return max(int((slots["time"] < slots["due"]).sum()) for slots in rows)


def completed_plan(instance: Instance, given: Plan) -> Plan:
    """What is still allowed of a plan, with every other order put in at its cheapest place."""
    plan = _with_allowed_quantities(instance, _allowed_part(instance, given), given)
    placed = {order for sequence in plan.sequences for order in sequence}
    missing = [order for order in range(len(instance.orders)) if order not in placed]
    if not missing:
        return plan
    missing.sort(key=lambda order: instance.orders[order].penalty.deadline)
    workspace = Workspace(instance)
    model, modes = workspace.model, workspace.modes_in(Plan((tuple(missing),)))[0]
    workspace.load(workspace.modes_in(plan))
    # These prices only break ties.
    workspace.status["waste_price"] = 1e-7 * model.time_price
    depth = _depth(workspace, np.array(missing), _PLACES_OF_COMPLETED)
    insert(workspace.arrays, workspace.schedule, modes, depth, 1e-9 * model.time_price, False)
    return _with_allowed_quantities(
        instance, workspace.plan_of(workspace.current()).sequences, given
    )


def _depth(workspace: Workspace, orders: Ints, places: int) -> int:
    """How many places on each machine these orders can try, if all together try so many."""
    return 2 + places // max(int(workspace.arrays.eligible[orders].sum()), 1)


def settled_modes(workspace: Workspace) -> list[Ints]:
    """The fixed orders, and behind them those that ship at once."""
    instance, model = workspace.instance, workspace.model
    sequences = [list(machine.fixed) for machine in instance.machines]
    placed = {*model.movable.tolist(), *(order for fixed in sequences for order in fixed)}
    for number, operation in enumerate(instance.operations):
        if number not in placed:
            sequences[operation.machines[0]].append(number)
    return [model.usual_mode[sequence] for sequence in (*sequences, [])]


def _allowed_part(instance: Instance, plan: Plan) -> list[list[int]]:
    """Fixed orders come first. A tool stays on the machine that has most of its orders."""
    operations = instance.operations
    fixed = {order for machine in instance.machines for order in machine.fixed}
    sequences = [
        machine.fixed
        + [n for n in sequence if n not in fixed and machine.number in operations[n].machines]
        for machine, sequence in zip(instance.machines, plan.sequences, strict=True)
    ]
    tools = [operation.tool for operation in operations]
    uses = Counter((tools[n], m) for m, sequence in enumerate(sequences) for n in sequence)
    holders = dict(use for use, _ in reversed(uses.most_common()))
    return [
        [n for n in sequence if tools[n] is None or holders[tools[n]] == machine]
        for machine, sequence in enumerate(sequences)
    ]


def _with_allowed_quantities(
    instance: Instance, sequences: Sequence[Sequence[int]], given: Plan
) -> Plan:
    """The given start quantities in whole batches, where they cover what stock leaves to make."""
    starts = {
        number: scrap.least(units)
        for number, scrap, need in scrap_runs(instance, sequences)
        if (units := given.start_quantities.get(number, 0)) >= whole_units(need)
        and scrap.fixed is None
    }
    return Plan.of(sequences, starts)
