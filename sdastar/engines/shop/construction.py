"""Makes a whole plan from a part of one, or from none, by putting in one order after another."""

from collections import Counter

from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.shared.loading import deadlines, forward_loaded
from sdastar.engines.shop.annealing import insert_cheapest
from sdastar.engines.shop.insertion import Manner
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
    workspace.load(_allowed_part(instance, plan))
    unlisted = (links["before"] == model.none) & shop.nodes["is_free"]
    missing = set(shop.nodes["order"][unlisted].tolist())
    tries = _PLAYED_NODES // max(len(missing) * model.size, 1) if thorough else _FEWEST_TRIES
    tries = min(max(tries, _FEWEST_TRIES), _MOST_TRIES)
    span = workspace.span()
    due, index = deadlines(instance), {work.order: n for n, work in enumerate(model.work)}
    components_first = precedence.in_order([order.components for order in instance.orders])
    for number in sorted(components_first, key=due.__getitem__):
        if (order := index.get(number, -1)) in missing:
            if not any(
                insert_cheapest(shop, schedule, order, _MANNER, n, span) for n in (tries, 50)
            ):
                # Fixed operations can leave so few places that none of those tried is one.
                workspace.load((yield from forward_loaded(instance)))
                return
            yield workspace.work()


def _allowed_part(instance: Instance, plan: Plan) -> Plan:
    """Fixed operations come first, a tool stays where most of its work is, and cycles are cut."""
    operations, fixed = instance.operations, instance.assigned.fixed_on
    lists = [
        machine.fixed
        + [n for n in own if n not in fixed and machine.number in operations[n].machines]
        for machine, own in zip(instance.machines, plan.sequences, strict=True)
    ]
    uses = Counter((operations[n].tool, machine) for machine, own in enumerate(lists) for n in own)
    holders = dict(use for use, _ in reversed(uses.most_common())) | {None: None}
    lists = [
        [n for n in own if holders[operations[n].tool] in (m, None)] for m, own in enumerate(lists)
    ]
    for _ in range(_MOST_CYCLES):
        try:
            precedence.in_order(precedence.with_lists(instance.parts_from, lists))
            return Plan.of(lists, plan.start_quantities)
        except precedence.Cycle as cycle:
            # On the cycle, one that waits for its machine rather than for its parts.
            members = zip(cycle.members, cycle.members[1:] + cycle.members, strict=False)
            cut = next(
                n
                for n, earlier in members
                if n not in fixed and earlier not in instance.parts_from[n]
            )
            lists = [[n for n in own if n != cut] for own in lists]
    return Plan.of((machine.fixed for machine in instance.machines), plan.start_quantities)
