"""Seeded problems with routings, which mix every field."""

import math
import random

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.schema import precedence
from sdastar.schema.lots import Lots, least_first_lot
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


def with_resources(data, seed, *, constant=False):
    """The same shop with tools that move, crews, and orders that may be split."""
    rng = random.Random(-seed)

    def time(mean):
        return round(mean, 1) if constant else duration(rng, mean, FORMS)

    machines = [machine["id"] for machine in data["machines"]]
    for owner in data["products"] + data["orders"]:
        for terms in owner.get("operations") or [owner] * ("run_time" in owner):
            if "outside" not in terms and rng.random() < 0.5:
                terms["tool"] = rng.choice(["die", "jig"])
    data["tools"] = [
        {"id": name, "move_time": time(12), "machine": rng.choice([None, *machines])}
        for name in ("die", "jig")
    ]
    hours = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:45", "to": "12:00"}]
    data["crews"] = [
        {"id": name, "count": count, "calendar": rng.choice([None, {"shifts": hours}])}
        for name, count in (("setters", 1), ("operators", rng.randint(1, 2)))
    ]
    for machine in data["machines"]:
        machine["setup_crew"] = rng.choice(["setters"] * 4 + ["operators", None])
        machine["run_crew"] = rng.choice(["operators", None])
    for product in data["products"]:
        if product.get("yield", {}).get("found") != "after_run" and rng.random() < 0.7:
            product["min_lot"] = rng.choice([1, 2, 2.5])
    return data


def shop(seed, *sizes, options=None, **kinds):
    return Problem.model_validate(shop_data(seed, *sizes, **kinds) | {"options": options})


def any_plan(problem, seed):
    """A plan without cycles, as a caller would give it.

    It ignores fixed operations, and tools that stay on one machine.
    """
    rng, instance = random.Random(seed), Instance(problem)
    assigned = instance.assigned
    sizes = {n: own for n in assigned.min_lots if len(own := _any_lots(rng, instance, n)) > 1}
    lots, ranks = Lots(assigned, sizes, {}), {}
    for number in precedence.of_plan(lots, instance.parts_from, ()):
        earlier = lots.parts_from(number, instance.parts_from)
        ranks[number] = max((ranks[n] for n in earlier), default=0) + rng.random()
    lists, tools = {m.id: [] for m in problem.machines}, {tool.id: [] for tool in problem.tools}
    for number in filter(lots.is_listed, sorted(ranks, key=ranks.get)):
        operation = instance.operation(number)
        lists[problem.machines[rng.choice(operation.machines)].id].append(lots.name(number))
        if operation.moving_tool is not None and lots.units(number):
            tools[problem.tools[operation.moving_tool].id].append(lots.name(number))
    more = {"tools": tools, "lots": {problem.orders[n].id: own for n, own in sizes.items()}}
    return {"sequences": lists} | {key: value for key, value in more.items() if value}


def _any_lots(rng, instance, order):
    assigned, step = instance.assigned, instance.batch[instance.orders[order].product] or 1
    least, sizes = step * math.ceil(assigned.min_lots[order] / step), [assigned.total(order)]
    first = max(least, least_first_lot(assigned, order))
    while len(sizes) < 3 and sizes[0] - least >= first and rng.random() < 0.6:
        sizes.append(least + step * rng.randint(0, int((sizes[0] - least - first) // step)))
        sizes[0] -= sizes[-1]
    return sizes
