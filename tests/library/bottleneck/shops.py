"""Wild shops that are small enough to try every plan, and what each bound must say of them."""

import contextlib
import itertools
import math
import random

from pydantic import ValidationError

from sdastar import Problem, blas
from sdastar.core import routing
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.branching.model import Model
from sdastar.engines.bottleneck.branching.rows import LANES, Rows
from sdastar.engines.bottleneck.branching.tree import Tree, Yardstick, explore
from sdastar.engines.bottleneck.lots import Starts
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.registry import prove
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import finish
from sdastar.evaluation.simulation.costs import costs_by_draw
from sdastar.evaluation.simulation.draws import Draws, Purpose
from sdastar.schema.precedence import Cycle
from tests.library.problems import random_data
from tests.library.shop.problems import shop_data
from tests.library.wild import plant_data, with_drift, with_time_cost

_MOST_PLANS = 150
_MORE_BATCHES = 0, 1, 3, 6
QUICK = {"draws": (1024, 1024), "proof_draws": 1024, "rounds": 2, "steps": 10, "searching": 0.01}
WITH_PROOF = BottleneckParameters(**QUICK, least_work=0.5, bottlenecks=0)
WITHOUT_PROOF = BottleneckParameters(**QUICK, least_work=0.5, log_plans=(-1, -1))


def wild_shop(seed):
    """Two in three have constant times, for which every figure is exact."""
    rng = random.Random(seed)
    while True:
        sizes = rng.choice([(2, 2, 3), (3, 1, 2), (3, 2, 2), (3, 3, 3), (4, 2, 1), (4, 3, 2)])
        data = shop_data(rng.getrandbits(32), *sizes, constant=seed % 3 > 0)
        make_wilder(rng, data)
        if seed % 4 == 3:
            data["time_cost"] = {"setup": rng.choice([0, 0.5, 3]), "flow": rng.choice([0, 0.1, 1])}
        data = with_drift(data, seed, even=False) if seed % 9 == 6 else data
        with contextlib.suppress(ValidationError):
            instance = Instance(Problem.model_validate(data | {"options": {"time_limit": 1}}))
            if instance.assigned.is_shop and 1 < _count(instance) <= _MOST_PLANS:
                return instance


def wild_plant(seed):
    """Without routings, and simulated only for its drift."""
    for attempt in itertools.count(1000 * seed):
        data = (plant_data if seed % 2 else random_data)(attempt, 3 + seed // 2 % 2)
        data = with_drift(with_time_cost(data, seed) if seed % 3 == 0 else data, seed, even=False)
        instance = Instance(Problem.model_validate(data | {"options": {"time_limit": 1}}))
        if instance.is_simulated and _count(instance) <= _MOST_PLANS:
            return instance


def make_wilder(rng, data):
    products, orders, machines = data["products"], data["orders"], data["machines"]
    tightness = rng.choice([0.15, 0.3, 0.6])
    for order in orders:
        if "deadline" in order:
            order["deadline"] = round(tightness * order["deadline"]) - 30 * (rng.random() < 0.1)
    if rng.random() < 0.12:
        # No routing at all: only components and late material make it a shop.
        for order in orders:
            order.pop("operations", None), order.pop("progress", None)
            order["product"] = "C"
    owners = [*products, *orders]
    for terms in [products[2], *(step for each in owners for step in each.get("operations", ()))]:
        if "outside" not in terms:
            terms |= {"tool": "die"} if rng.random() < 0.15 else {}
            terms |= {"run_time": 0} if rng.random() < 0.06 else {}
            terms |= {"setup_time": 0} if rng.random() < 0.15 else {}
    if rng.random() < 0.15:
        share = {"mean": 0.85, "sd": rng.choice([0, 0.05]), "extra_unit_cost": rng.choice([0, 2])}
        rng.choice(products)["yield"] = share
        orders[0] |= {"start_quantity": 14} if rng.random() < 0.3 else {}
    if rng.random() < 0.3:
        # A way through a third product is then shorter than the direct one.
        old, new = rng.sample("ABC", 2)
        rules = [rule for rule in data["changeovers"] if (rule["from"], rule["to"]) != (old, new)]
        data["changeovers"] = [*rules, {"from": old, "to": new, "time": 150, "cost": 40}]
    if rng.random() < 0.2:
        rng.choice(machines)["calendar"] = {"closed": [{"from": rng.randint(0, 40), "to": 70}]}
    if rng.random() < 0.3:
        order = rng.choice(orders)
        steps = order.get("operations") or products["ABC".index(order["product"])].get("operations")
        name = f"{order['id']}/{rng.choice(steps)['id']}" if steps else order["id"]
        rng.choice(machines)["fixed"] = [name]


def start_choices(instance):
    """Some of them. Stock may leave an order less to make, but never more than its need."""
    choices = {}
    for number, order in enumerate(instance.orders):
        if scrap := order.scrap:
            first = scrap.batches(order.need)
            more = [scrap.quantity(first + batches) for batches in _MORE_BATCHES]
            choices[number] = [scrap.least(order.need)] if scrap.fixed else more
    return [dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())]


def _assignments(instance, starts):
    """Each gives the operations of every machine that are not fixed, and those that are."""
    operations, machines = instance.operations, instance.machines
    is_listed = instance.assigned.is_listed
    listed = [n for n, each in enumerate(operations) if is_listed(n, starts.get(each.order))]
    for choice in itertools.product(*(operations[n].machines for n in listed)):
        on = dict(zip(listed, choice, strict=True))
        held = {(operations[n].tool, on[n]) for n in listed if operations[n].tool is not None}
        if len(held) == len(dict(held)):
            fixed = [[n for n in machine.fixed if n in on] for machine in machines]
            free = [[n for n in on if on[n] == m.number and n not in m.fixed] for m in machines]
            yield free, fixed


def _count(instance):
    choices = start_choices(instance)
    lists = (free for free, _ in _assignments(instance, choices[-1]))
    return len(choices) * sum(math.prod(math.factorial(len(n)) for n in free) for free in lists)


def every_plan(instance):
    for starts in start_choices(instance):
        for free, fixed in _assignments(instance, starts):
            for rests in itertools.product(*map(itertools.permutations, free)):
                plan = Plan.of(([*a, *b] for a, b in zip(fixed, rests, strict=True)), starts)
                with contextlib.suppress(Cycle):
                    routing.planned(instance, plan)
                    yield plan


def proved(instance, plan, parameters):
    state = SearchState(instance, parameters=[parameters])
    state.exact = instance.times_are_constant
    state.score(plan)
    list(prove(state))
    return state


def least_in_tree(instance, draws, quantities, level):
    """The cheapest leaf on these very draws, with every node pruned that is not below `level`."""
    starts = dict.fromkeys(range(len(instance.orders)), Starts())
    for number, need in instance.scrap_needs(Plan.of([])).items():
        scrap, units = instance.orders[number].scrap, quantities[number]
        short, extra = scrap.short_probability(need, units), scrap.extra_cost(need, units)
        starts[number] = Starts(units, units, short, extra)
    model = Model(Alone(instance, draws), starts)
    drawn = finish(Rows(draws, constant=False).laid_out(model.rows))
    tree, least = Tree.of(model.shop, LANES), math.inf
    yardstick = Yardstick(level, LANES * level + drawn[:1, 0, 0], 0.0)
    while explore(tree, drawn, yardstick, 2**62):
        least = min(least, tree.stack[tree.tally["depth"][0]]["limit"])
    return least


@blas.one_thread()
def faults(seed, generate=wild_shop):
    """What is wrong with one shop's bounds, and a word on how far they got.

    The provers begin at the worst plan, so that no good plan hides a false bound.
    """
    instance = generate(seed)
    draws, exact = Draws(instance, LANES, Purpose.SEARCH), instance.times_are_constant
    costs = [(costs_by_draw(instance, plan, draws).mean(), plan) for plan in every_plan(instance)]
    if not costs:
        return [], ["no plan"]
    costs.sort(key=lambda each: each[0])
    (least, best), found, notes = costs[0], [], []
    rounding = 1e-8 * max(least, 1)
    if not Alone(instance, draws).lots.passed_on:
        leaf = least_in_tree(instance, draws, best.start_quantities, least + rounding)
        if abs(leaf - least) > rounding:
            found.append(f"on the same draws, the tree's least cost is {leaf}, not {least}")
    bounded, proven = (proved(instance, costs[-1][1], each) for each in (WITHOUT_PROOF, WITH_PROOF))
    plans = [best, proven.cheapest.plan]
    ceiling = min(proven.evaluator.score(plan).ceiling for plan in plans) + rounding
    for name, state in ("bottleneck", bounded), ("tree", proven):
        if state.lower_bound > ceiling:
            found.append(f"the {name}'s bound, {state.lower_bound}, is above {ceiling}")
        if exact and state.lower_bound >= 0.9999 * ceiling - 1e-4:
            notes.append(f"proven by the {name}")
    return found, [*notes, "constant" if exact else "random"]
