"""Small problems with crews, moving tools and lots, and what each bound must say of them."""

import contextlib
import itertools
import math
import random

from pydantic import ValidationError

from sdastar import Problem, blas
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.bottleneck.alone import Alone
from sdastar.engines.bottleneck.bounds import Bounds
from sdastar.engines.bottleneck.parameters import BottleneckParameters
from sdastar.engines.state import SearchState
from sdastar.evaluation.simulation.costs import costs_by_draw
from sdastar.evaluation.simulation.draws import Draws, Purpose
from sdastar.schema import lots
from sdastar.schema.precedence import Cycle
from tests.library.bottleneck.shops import QUICK, make_wilder, proved, start_choices
from tests.library.problems import FORMS, duration
from tests.library.shop.problems import shop_data, with_resources
from tests.library.wild import with_drift

_MOST_PLANS, _DRAWS = 250, 64
_PARAMETERS = BottleneckParameters(**QUICK, least_work=0.5, price_rounds=150, periods=32)


def wild_shop(seed):
    """Two in three have constant times. Each kind of resource is left out of some."""
    rng, constant = random.Random(seed), seed % 3 > 0
    while True:
        sizes = rng.choice([(1, 2, 3), (2, 1, 2), (2, 2, 2), (2, 3, 2), (3, 2, 1), (3, 3, 2)])
        data = shop_data(own := rng.getrandbits(32), *sizes, constant=constant)
        make_wilder(rng, data)
        with_resources(data, own, constant=constant)
        if instance := _varied(rng, data, seed):
            return instance


def presses(seed):
    """Without routings: tight deadlines, and little to wait for but the moulds and the machines."""
    rng, constant = random.Random(seed), seed % 3 > 0

    def time(mean):
        return mean if constant else duration(rng, mean, FORMS)

    while True:
        names = ["M0", "M1", "M2"][: rng.choice([1, 2, 2, 2, 3])]
        closed = [{"from": (begin := rng.randint(0, 30)), "to": begin + 15} for _ in names]
        data = {
            "machines": [
                {"id": name, "initial_product": rng.choice(["A", "B", None])}
                | rng.choice([{}, {}, {"calendar": {"closed": [span]}}, {"busy_for": time(9)}])
                | rng.choice([{}, {}, {"setup_crew": "crew"}, {"run_crew": "crew"}])
                for name, span in zip(names, closed, strict=True)
            ],
            "products": [
                {"id": name, "run_time": time(rng.randint(1, 4)), "tool": rng.choice(["die", None])}
                | {"variation": rng.choice(["per_unit", "per_order"])}
                | {"setup_time": rng.choice([0, time(3)]), "setup_cost": rng.choice([0, 5])}
                | {"min_lot": rng.choice([None, 2.5, 3, 4]), "stock": rng.choice([0, 0, 0, 5])}
                | rng.choice(
                    [{}, {}, {"machines": [*names[1:], {"id": "M0", "run_time": time(2)}]}]
                )
                for name in "AB"
            ],
            "orders": [
                {"id": f"O{n}", "product": rng.choice("AB"), "quantity": rng.randint(2, 9)}
                | {
                    "deadline": rng.randint(0, 35),
                    "release": rng.choice([0, 0, rng.randint(1, 20)]),
                }
                | {"penalty": rng.choice([40, {"per_time": 1}, {"flat": 9, "per_time": 5}])}
                | rng.choice([{}, {}, {}, {"completed": 3}])
                for n in range(rng.randint(2, 4))
            ],
            "changeovers": rng.choice([[], [{"from": "A", "to": "B", "time": 25, "cost": 20}]]),
            "tools": [{"id": "die", "move_time": rng.choice([0, time(2)])}],
            "crews": [{"id": "crew"}],
        }
        data["machines"][0]["fixed"] = rng.choice([[], [], [], ["O0"]])
        if instance := _varied(rng, data, seed):
            return instance


def one_order(seed):
    """It is late from the start and its setups are short, so that splitting it mostly pays."""
    rng, constant = random.Random(seed), seed % 3 > 0
    while True:
        data = shop_data(own := rng.getrandbits(32), 1, rng.randint(2, 3), 3, constant=constant)
        (order,) = with_resources(data, own, constant=constant)["orders"]
        order |= {"deadline": 0, "penalty": {"per_time": 1}, "min_lot": rng.choice([1, 2, 2.5])}
        owners = [order, *data["products"]]
        for step in (step for owner in owners for step in owner.get("operations", ())):
            step |= {} if "outside" in step else {"setup_time": rng.choice([0, 0, 1])}
            step |= {"tool": None} if rng.random() < 0.6 else {}
        data["changeovers"] = []
        # Such a seed keeps its lots, and drifts only if its times are random.
        if instance := _varied(rng, data, 15 * seed + (2 if constant else 12)):
            return instance


KINDS = wild_shop, presses, one_order


def _varied(rng, data, seed):
    """None if it is refused, or has too many plans."""
    if seed % 4 == 3:
        data["time_cost"] = {"setup": rng.choice([0, 0.5, 3]), "flow": rng.choice([0, 0.1, 1])}
    data = with_drift(data, seed, even=False) if seed % 9 == 6 else data
    if seed % 5 < 2:
        data["products"] = [product | {"min_lot": None} for product in data["products"]]
    if seed % 7 < 2:
        data["tools"] = []
    if seed % 11 > 5:
        data["machines"] = [m | {"setup_crew": None, "run_crew": None} for m in data["machines"]]
    with contextlib.suppress(ValidationError):
        instance = Instance(Problem.model_validate(data | {"options": {"time_limit": 1}}))
        plans = list(itertools.islice(_plans(instance), _MOST_PLANS + 1))
        splits = seed % 5 < 2 or any(plan.lots for plan in plans)
        return instance if splits and 1 < len(plans) <= _MOST_PLANS else None
    return None


def _splits(instance, order):
    """One lot; and two or three that are equal, or of which one is as small as it may be."""
    assigned, batch = instance.assigned, instance.batch[instance.orders[order].product]
    total, sizes = (
        assigned.total(order),
        (assigned.min_lots[order], lots.least_first_lot(assigned, order)),
    )
    later, first = (batch * math.ceil(n / batch) if batch else n for n in sizes)
    first = max(first, batch or 0.1)
    tried = {(total / 2,) * 2, (total / 3,) * 3, (first, total - first), (total - later, later)}
    return [
        None,
        *(s for s in sorted(tried) if min(s) > 0 and not any(lots.flaws(assigned, order, s, ()))),
    ]


def _plans(instance):
    """With cycles."""
    splittable = list(instance.assigned.min_lots)
    for sizes in itertools.product(*(_splits(instance, order) for order in splittable)):
        split = {order: own for order, own in zip(splittable, sizes, strict=True) if own}
        for starts in start_choices(instance):
            yield from _lists(instance, Plan((), starts, (), split))


def _lists(instance, plan):
    split, operation = instance.lots(plan), instance.operation
    listed = [number for number in split.numbers if split.is_listed(number)]
    users = [
        [n for n in listed if operation(n).moving_tool == tool and split.units(n)]
        for tool in range(len(instance.tools))
    ]
    for choice in itertools.product(*map(instance.machines_for, listed)):
        on = dict(zip(listed, choice, strict=True))
        held = {(operation(n).tool, on[n]) for n in listed if operation(n).tool is not None}
        if len(held) > len(dict(held)):
            continue
        fixed = [[n for n in machine.fixed if n in on] for machine in instance.machines]
        free = [
            [n for n in on if on[n] == m.number and n not in m.fixed] for m in instance.machines
        ]
        for rests in itertools.product(*map(itertools.permutations, free)):
            sequences = tuple((*a, *b) for a, b in zip(fixed, rests, strict=True))
            for tools in itertools.product(*(_turns(own, sequences) for own in users)):
                yield plan._replace(sequences=sequences, tools=tools)


def _turns(users, sequences):
    """The lists of a tool that agree with the machines'."""
    if not users:
        yield ()
    for sequence in sequences:
        if own := [number for number in sequence if number in users]:
            rest = [number for number in users if number != own[0]]
            yield from ((own[0], *later) for later in _turns(rest, sequences))


@blas.one_thread()
def faults(seed, generate):
    """What is wrong with one problem's bounds, and a word on how far they got.

    The prover begins at the worst plan, so that no good plan hides a false bound.
    """
    instance, costs = generate(seed), []
    draws, exact = Draws(instance, _DRAWS, Purpose.SEARCH), instance.times_are_constant
    for plan in _plans(instance):
        with contextlib.suppress(Cycle):
            costs.append((costs_by_draw(instance, plan, draws).mean(), plan))
    if not costs:
        return [], ["no plan"]
    plans = [plan for _, plan in sorted(costs, key=lambda each: each[0])]
    whole = proved(instance, plans[-1], _PARAMETERS)
    ceiling = min(whole.evaluator.score(plan).ceiling for plan in plans[: 1 if exact else 3])
    bounds, notes = {"whole": whole.promised_bound} | _stages(instance, whole.cheapest), []
    if exact and whole.lower_bound >= 0.9999 * ceiling - 1e-4:
        notes.append("proven")
    notes += [
        f"{name} gains" for name in list(bounds)[2:] if bounds[name] > 1.001 * bounds["alone"]
    ]
    unsplit = min((cost for cost, plan in costs if not plan.lots), default=0.0)
    notes += ["splitting pays"] * any(cost < 0.999 * unsplit for cost, _ in costs)
    found = [
        f"the {name} bound, {bound}, is above {ceiling}"
        for name, bound in bounds.items()
        if bound > ceiling + 1e-8 * max(ceiling, 1)
    ]
    return found, [*notes, "constant" if exact else "random"]


def _stages(instance, worst):
    """Each by itself, also where the prover would not use it."""
    found = {}
    for name in ("alone", "priced", "bottleneck"):
        state = SearchState(instance, parameters=[_PARAMETERS])
        state.accept(worst.plan, worst.cost)
        bounds = Bounds(state, Alone(instance, Draws(instance, 4096, Purpose.BOUND)))
        list(bounds.each_alone())
        if name == "priced":
            list(bounds.priced_hours(1.0))
        elif name == "bottleneck" and not any(machine.drift for machine in instance.machines):
            list(bounds.bottlenecks(0.5, 0.5))
        found[name] = state.promised_bound
    return found
