"""Seeded problems with routings, which mix every field."""

import random

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.schema import precedence
from tests.library.problems import FORMS, duration

SHIFTS = [
    [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "08:30"}],
    [
        {"days": ["mon", "tue", "wed", "sat"], "from": "06:30", "to": "07:45"},
        {"days": ["mon", "tue", "thu", "sun"], "from": "08:00", "to": "13:00"},
    ],
]


def shop_data(seed, orders=4, machines=3, steps=3, *, constant=False):
    rng = random.Random(seed)
    names = [f"M{n}" for n in range(machines)]

    def time(mean):
        return round(mean, 1) if constant else duration(rng, mean, FORMS)

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    def terms():
        chosen = rng.sample(names, rng.randint(1, min(2, machines)))
        return {
            "run_time": time(rng.uniform(1, 5)),
            "variation": rng.choice(["per_unit", "per_order"]),
            "setup_time": time(rng.uniform(3, 20)),
            "machines": [rng.choice([n, {"id": n, "run_time": time(3)}]) for n in chosen],
            **maybe(0.3, setup_cost=10),
            **maybe(0.2, fixed_time=time(9)),
            **maybe(0.3, family=rng.choice(["light", "dark"])),
        }

    def routing():
        found = []
        for number in range(rng.randint(1, steps)):
            step = {"outside": True, "fixed_time": time(40)} if rng.random() < 0.15 else terms()
            step |= maybe(0.3, delay=time(15))
            step |= maybe(0.3 * ("outside" not in step), transfer_quantity=rng.randint(1, 6))
            found.append({"id": str(10 * (number + 1))} | step)
        return found

    def product(name):
        found = {"id": name} | ({"operations": routing()} if name != "C" else terms())
        found |= maybe(0.2, stock=rng.randint(1, 12)) | maybe(0.2, batch_size=rng.choice([2.5, 4]))
        share = {"mean": 0.9, "sd": 0.04, "found": rng.choice(["after_run", "while_running"])}
        share |= maybe(0.5, extra_unit_cost=1)
        return found | maybe(0.25 * (not constant), **{"yield": share})

    products = {name: product(name) for name in "ABC"}

    def order(number):
        name, quantity = rng.choice("AABBC" if number else "AB"), rng.randint(3, 12)
        penalty = rng.choice(
            [
                100,
                {"per_time": 2},
                {"flat": 80, "per_time": 1, "cap": 200},
                {"flat": 30, "steps": [{"late_by": 40, "amount": 90}]},
            ]
        )
        found = {"id": f"O{number}", "product": name, "quantity": quantity}
        found |= maybe(
            0.9, deadline=rng.randint(40, 60 + 160 * orders // machines), penalty=penalty
        )
        found |= maybe(0.15, operations=routing()) | maybe(0.1, completed=2)
        found |= maybe(0.2, release=rng.randint(5, 90)) | maybe(0.15, release_delay=time(20))
        if number:
            found |= maybe(0.2, after=[f"O{n}" for n in {rng.randrange(number) for _ in "ab"}])
        if steps := found.get("operations") or products[name].get("operations"):
            passed = {rng.choice(steps)["id"]: rng.choice([2, quantity])}
            found |= maybe(0.25, progress=passed)
        return found

    def machine(name):
        found = {"id": name} | maybe(0.5, initial_product=rng.choice("ABC"))
        found |= maybe(0.4, calendar={"shifts": rng.choice(SHIFTS)}) | maybe(0.2, busy_for=time(20))
        breakdowns = {"mean_time_between": 90, "repair_time": time(12)}
        return found | maybe(0.25 * (not constant), breakdowns=breakdowns)

    pairs = [("light", "light"), ("A", "B"), ("*", "dark"), ("dark", "A"), ("B", "*"), ("A", "A")]
    return {
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "machines": [machine(name) for name in names],
        "products": list(products.values()),
        "orders": [order(number) for number in range(orders)],
        "changeovers": [
            {"from": old, "to": new, "time": time(rng.uniform(1, 30))}
            | maybe(0.3, cost=4)
            | maybe(0.2, machine=names[0])
            for old, new in rng.sample(pairs, rng.randint(0, 4))
        ],
    }


def shop(seed, *sizes, options=None, **kinds):
    return Problem.model_validate(shop_data(seed, *sizes, **kinds) | {"options": options})


def any_plan(problem, seed):
    """A plan without cycles, as a caller would give it. It ignores fixed operations and tools."""
    rng, instance = random.Random(seed), Instance(problem)
    ranks = [0.0] * len(instance.operations)
    for number in precedence.in_order(instance.parts_from):
        ranks[number] = (
            max((ranks[n] for n in instance.parts_from[number]), default=0) + rng.random()
        )
    lists = {machine.id: [] for machine in problem.machines}
    for number in sorted(range(len(ranks)), key=ranks.__getitem__):
        if instance.assigned.is_listed(number):
            operation = instance.operations[number]
            lists[problem.machines[rng.choice(operation.machines)].id].append(operation.id)
    return {"sequences": lists}
