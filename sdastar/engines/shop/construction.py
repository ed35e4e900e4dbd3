"""Makes a whole plan from a part of one, or from none, by putting in one order after another."""

from collections import Counter

from sdastar.core.plan import Plan
from sdastar.engines.shared.loading import deadlines, forward_loaded
from sdastar.engines.shop.annealing import insert_cheapest
from sdastar.engines.shop.insertion import Manner
from sdastar.engines.shop.model import Model
from sdastar.engines.shop.workspace import Workspace
from sdastar.engines.tasks import Working
from sdastar.schema import precedence

# It takes gaps rather than push others back, and minds its setups.
_MANNER = Manner(courtesy=3.0, thrift=1.0, noise=0.0)
# The attempts for one order are so many nodes ÷ those to put in × all, within these limits.
_PLAYED_NODES, _FEWEST_TRIES, _MOST_TRIES = 300_000, 1, 200
_MOST_CYCLES = 50


def complete(workspace: Workspace, plan: Plan, *, thorough: bool) -> Working[None]:
    """Leaves the workspace with the plan's allowed part, and all else at a cheap place."""
    model, shop, schedule = workspace.model, workspace.shop, workspace.schedule
    instance, links = model.instance, schedule.links
    plan = model.tool_lists.completed(_allowed_part(model, plan))
    workspace.load(instance.with_running_first(plan))
    unlisted = (links["before"] == model.none) & shop.nodes["is_free"] & ~links["is_idle"]
    missing = set(shop.nodes["order"][unlisted].tolist())
    tries = _PLAYED_NODES // max(len(missing) * model.size, 1) if thorough else _FEWEST_TRIES
    tries = min(max(tries, _FEWEST_TRIES), _MOST_TRIES)
    span = workspace.span()
    components_first = precedence.in_order([order.components for order in instance.orders])
    due, rank = deadlines(instance), {number: n for n, number in enumerate(components_first)}
    numbers = [work.order for work in model.work]
    for order in sorted(missing, key=lambda n: (due[numbers[n]], rank[numbers[n]], n)):
        attempts = (
            insert_cheapest(shop, schedule, workspace.queues, order, _MANNER, n, span)
            for n in (tries, 50)
        )
        if not any(attempts):
            # Fixed operations can leave so few places that none of those tried is one.
            workspace.load(model.tool_lists.completed((yield from forward_loaded(instance))))
            return
        yield workspace.work()


def _allowed_part(model: Model, plan: Plan) -> Plan:
    """Fixed operations come first, a tool stays where most of its work is, and cycles are cut."""
    instance, plan = model.instance, _with_allowed_lots(model, plan)
    fixed, lots, operation = instance.assigned.fixed_on, instance.lots(plan), instance.operation
    lists = [
        machine.fixed
        + [n for n in own if n not in fixed and machine.number in instance.machines_for(n)]
        for machine, own in zip(instance.machines, plan.sequences, strict=True)
    ]
    uses = Counter((operation(n).tool, machine) for machine, own in enumerate(lists) for n in own)
    holders = dict(use for use, _ in reversed(uses.most_common())) | {None: None}
    kept = (
        (n for n in own if holders[operation(n).tool] in (m, None)) for m, own in enumerate(lists)
    )
    plan = plan._replace(sequences=tuple(map(tuple, kept)))
    plan = plan.keeping({n for own in plan.sequences for n in own}.__contains__)
    for _ in range(_MOST_CYCLES):
        try:
            precedence.of_plan(lots, instance.parts_from, plan.sequences + plan.tools)
            return plan
        except precedence.Cycle as cycle:
            # On the cycle, one that waits for its machine or its tool rather than for its parts.
            members = zip(cycle.members, cycle.members[1:] + cycle.members, strict=False)
            cuts = (
                n
                for n, earlier in members
                if n not in fixed and earlier not in lots.parts_from(n, instance.parts_from)
            )
            cut = next(cuts, None)
            plan = plan._replace(tools=()) if cut is None else plan.keeping(cut.__ne__)
    return Plan.of((machine.fixed for machine in instance.machines), plan.start_quantities)


def _with_allowed_lots(model: Model, plan: Plan) -> Plan:
    """An order is left as its first lot if the model has too few, or a fixed operation no work."""
    instance, given = model.instance, model.instance.lots(plan)
    most = {work.order: work.lot.most for work in model.work if work.lot}
    emptied = {
        instance.operations[n].order for n in instance.assigned.fixed_on if not given.units(n)
    }
    lots = {
        n: own for n, own in plan.lots.items() if len(own) <= most.get(n, 0) and n not in emptied
    }
    plan = plan._replace(lots=lots)
    return plan.keeping(set(instance.lots(plan).numbers).__contains__)
