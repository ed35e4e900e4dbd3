"""Seeded problems at the numerical edges, on several machines, and with scrap."""

import math
import random

from sdastar import Problem
from sdastar.core.instance import Instance
from tests.library.problems import KINDS, duration, random_data

# Each is a kind of problem on which a bound or a cost has been false.
EDGES = ["batches", "scales", "tails", "repairs", "peaks"]
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def _skewed(rng, mean, least, most):
    sd = mean * math.exp(rng.uniform(math.log(least), math.log(most)))
    return {"type": rng.choice(["lognormal", "gamma"]), "mean": mean, "sd": sd}


def _time(rng, edge, scale):
    mean = scale * rng.uniform(1, 10)
    if edge == "batches":
        return {"type": "normal", "mean": mean, "sd": mean * rng.choice([0.1, 0.5, 1, 2])}
    if edge == "peaks" and rng.random() < 0.7:
        return _skewed(rng, mean, 1, 4)
    if edge == "tails":
        return _skewed(rng, mean, 0.2, 1.5)
    narrow = {"type": "normal", "mean": mean, "sd": mean * 10 ** rng.uniform(-3, -0.7)}
    return rng.choice([mean, narrow, narrow, _skewed(rng, mean, 0.05, 2)])


def wild_data(seed, size=4, edge=None):
    """One machine. Deadlines lie near the mean ends of a random sequence, or far in its tails."""
    rng = random.Random(f"wild/{seed}")
    edge = edge or EDGES[seed % len(EDGES)]
    spread = 6 if edge == "scales" else rng.choice([0, 0, 2])
    scales = [10 ** rng.choice([0, 0, rng.uniform(0, spread), spread]) for _ in range(size)]
    products = [
        {
            "id": f"P{n}",
            "run_time": _time(rng, edge, scale),
            "variation": rng.choice(["per_unit", "per_order"]),
            "setup_time": rng.choice([0, 0, _time(rng, edge, 1)]),
            "setup_cost": rng.choice([0, 0, 0, 20]),
            "batch_size": rng.choice([None, 20, 100]) if edge == "batches" else None,
        }
        for n, scale in enumerate(scales)
    ]
    orders, time, made = [], 0.0, set()
    chosen = [rng.choice(products) if rng.random() < 0.3 else each for each in products]
    for n, product in enumerate(sorted(chosen, key=lambda each: _mean(each["run_time"]))):
        quantity, batch = rng.choice([1, 1, 2, 5]), product["batch_size"]
        units = (batch * (product["id"] not in made)) if batch else quantity
        begin, time = time, time + _mean(product["setup_time"]) + units * _mean(product["run_time"])
        made.add(product["id"])
        orders.append(_order(rng, edge, n, product["id"], quantity, begin, time))
    rng.shuffle(orders)
    data = {"products": products, "orders": orders, "machines": [{}]}
    if rng.random() < 0.3:
        names = [product["id"] for product in products]
        pairs = sorted({tuple(rng.sample(names, 2)) for _ in range(4)})
        data["changeovers"] = [
            {"from": a, "to": b, "time": rng.choice([0, 10]), "cost": rng.choice([0, 60])}
            for a, b in pairs
        ]
    if edge == "repairs":
        data |= _rare_repairs(rng, time)
    return data


def _mean(time):
    return time["mean"] if isinstance(time, dict) else time


def _order(rng, edge, number, product, quantity, begin, end):
    deadline = end * rng.uniform(0.8, 1.3)
    weight = 10 ** rng.uniform(0, 6 if edge == "scales" else 3)
    growing = {"per_time": weight / max(end, 1)}
    penalty = rng.choice([weight, weight, growing, growing | {"flat": weight}])
    if edge == "tails":
        deadline, penalty = end * 10 ** rng.uniform(0.3, 1.5), rng.choice([{"per_time": 1e3}, 1e6])
    elif edge == "peaks" and rng.random() < 0.5:
        deadline = end * 10 ** rng.uniform(-5, -1)
    elif edge == "repairs":
        deadline, penalty = round(deadline), rng.choice([penalty, {"per_time": weight / 100}])
    release = round(begin * rng.uniform(0.5, 1.2)) if rng.random() < 0.15 else None
    return {
        "id": f"O{number}",
        "product": product,
        "quantity": quantity,
        "deadline": deadline,
        "penalty": penalty,
        "release": release,
    }


def _rare_repairs(rng, work):
    length = 10 ** rng.uniform(3, 4.5)
    repair = rng.choice([length, _skewed(rng, length, 0.2, 1)])
    machine = {"breakdowns": {"mean_time_between": work * 10 ** rng.uniform(2, 5)}}
    machine["breakdowns"]["repair_time"] = repair
    if rng.random() < 0.4:
        return {"machines": [machine]}
    machine["calendar"] = {"shifts": [{"days": WEEKDAYS, "from": "08:00", "to": "16:00"}]}
    return {"machines": [machine], "start": "2027-01-04T08:00", "timezone": "UTC"}


def wild_problem(seed, size=4, edge=None):
    return Problem.model_validate(wild_data(seed, size, edge))


def close_call_data(seed):
    """Books whose best plan hangs on a detail, which those of `wild_data` seldom do."""
    rng = random.Random(f"close/{seed}")
    products, orders, changeovers = (_lag_beside_a_giant if seed % 2 else _unit_of_a_batch)(rng)
    return {
        "machines": [{}],
        "products": [{"id": name} | product for name, product in products.items()],
        "changeovers": changeovers,
        "orders": [
            {"id": name, "product": name, "quantity": 1, "deadline": deadline, "penalty": penalty}
            for name, (deadline, penalty) in orders.items()
        ],
    }


def _unit_of_a_batch(rng):
    """One unit's time would be clipped at 0, and its batch's is not. Small orders vie with it."""
    mean, size = rng.uniform(1, 5), rng.choice([40, 100, 400])
    sd = mean * rng.uniform(0.6, math.sqrt(size) / 6)
    spread = sd * math.sqrt(size)
    products = {"A": {"run_time": {"type": "normal", "mean": mean, "sd": sd}, "batch_size": size}}
    orders = {"A": (mean * size + spread * rng.uniform(0, 2), 100)}
    for name in "BCD"[: rng.randint(1, 3)]:
        products[name] = {"run_time": (time := spread * rng.uniform(0.3, 2))}
        orders[name] = (time * rng.uniform(1, 2), rng.uniform(5, 50))
    return products, orders, []


def _lag_beside_a_giant(rng):
    """A and B come first, either slowly or at a cost. The minutes decide whether D is on time."""
    run, lag, giant = rng.uniform(5, 15), rng.uniform(5, 20), 10 ** rng.uniform(5, 7)
    products = {
        name: {"run_time": {"type": "normal", "mean": run, "sd": run / 100}} for name in "ABC"
    }
    products["D"] = {"run_time": _skewed(rng, 1, 1.5, 3)}
    products["E"] = {"run_time": _skewed(rng, giant, 0.1, 0.5)}
    orders = dict.fromkeys(products, (20 * giant, 1))
    orders["D"] = (3 * run + rng.uniform(0.3, 1.2), 100)
    rules = {"AB": (lag, 0), "BA": (0, rng.uniform(45, 80)), "**": (0, 500)}
    rules |= dict.fromkeys(["AC", "BC", "CD", "DE"], (0, 0))
    changeovers = [
        {"from": pair[0], "to": pair[1], "time": time, "cost": cost}
        for pair, (time, cost) in rules.items()
    ]
    return products, orders, changeovers


def plant_data(seed, size=5, kind=None, machines=None):
    """Two or three machines, with their own speeds, hours and state, and with shared tools."""
    rng = random.Random(f"plant/{seed}")
    kind = kind or rng.choice(list(KINDS))
    data, forms = random_data(seed, size, kind), KINDS[kind]
    names = [f"M{n}" for n in range(machines or rng.choice([2, 2, 3]))]
    first = data["machines"][0] | {"id": "M0"}
    alike = rng.random() < 0.25
    data["machines"] = [first]
    for name in names[1:]:
        kept = {key: value for key, value in first.items() if alike or rng.random() < 0.5}
        data["machines"].append(kept | {"id": name, "fixed": []})
    if "calendar" in first and not alike:
        first["calendar"] = first["calendar"] | {"extra": [{"from": 170, "to": 320}]}
    # Every product can be made on the first machine, which holds the fixed orders.
    for product in [] if alike else data["products"]:
        product["tool"] = rng.choice([None, None, None, "T1", "T2"])
        product["fixed_time"] = duration(rng, 6, forms) if rng.random() < 0.15 else 0
        others = [_entry(rng, name, forms) for name in names[1:] if rng.random() < 0.75]
        product["machines"] = rng.choice([None, ["M0", *others], ["M0", *others]])
    for order in data["orders"]:
        order["deadline"] = round(order["deadline"] * 1.2 / len(names))
        order["release"] = order["release"] and round(order["release"] / len(names))
        if not alike and rng.random() < 0.1:
            order["machines"] = ["M0", rng.choice(names[1:])]
    for rule in [] if alike else data["changeovers"][:2]:
        own = {"machine": rng.choice(names), "time": duration(rng, 25, forms)}
        data["changeovers"].append(rule | own)
    return data


def _entry(rng, name, forms):
    differs = {
        "run_time": duration(rng, rng.randint(2, 10), forms),
        "setup_time": duration(rng, rng.randint(3, 30), forms),
        "setup_cost": rng.choice([0, 10]),
    }
    return rng.choice(
        [name, {"id": name} | {k: v for k, v in differs.items() if rng.random() < 0.5}]
    )


def plant_problem(seed, size=5, kind=None, machines=None):
    return Problem.model_validate(plant_data(seed, size, kind, machines))


def with_yield(data, seed, found=None):
    """The same problem, in which most products have scrap. `found` is by default of either kind."""
    rng = random.Random(f"yield/{seed}")
    products = [dict(product) for product in data["products"]]
    for product in products[:1] + [each for each in products[1:] if rng.random() < 0.7]:
        mean = rng.choice([0.7, 0.85, 0.97])
        product["yield"] = {
            "mean": mean,
            "sd": rng.choice([0, 0.02, 1.3 * (1 - mean) * mean**4]),
            "found": found or rng.choice(["after_run", "after_run", "while_running"]),
            "extra_unit_cost": rng.choice([0.5, 2, 6]),
        }
    orders = [
        order
        | {"short_penalty": rng.choice([None, 40, 300])}
        | ({"start_quantity": math.ceil(order["quantity"]) + 2} if rng.random() < 0.1 else {})
        for order in data["orders"]
    ]
    return data | {"products": products, "orders": orders}


def with_time_cost(data, seed):
    """The same problem with a price on setups, on flow time or on both, from slight to ruling.

    Some of its orders lose their deadlines, and so pay for their flow time alone.
    """
    rng = random.Random(f"time cost/{seed}")
    span = max(*(order["deadline"] for order in data["orders"]), 1)
    names = rng.choice([["setup"], ["flow"], ["setup", "flow"], ["setup", "flow"]])
    prices = {name: 10 ** rng.uniform(0, 3) / span for name in names}
    if rng.random() < 0.2:
        prices = dict.fromkeys(names, rng.randint(1, 3))
    orders = [
        order | {"deadline": None, "penalty": None} if rng.random() < 0.1 else order
        for order in data["orders"]
    ]
    return data | {"time_cost": prices, "orders": orders}


def with_drift(data, seed, *, even=True):
    """The same problem with drift on most machines. `even` takes out what does not drift."""
    rng = random.Random(f"drift/{seed}")
    machines, orders = data.get("machines", [{}]), data["orders"]
    if even:
        machines = [each | {"busy_for": 0, "breakdowns": None} for each in machines]
        orders = [each | {"release": None} for each in orders]
    drifts = [rng.choice([1e-5, 0.003, 0.05, 0.15, 0.15, 0.3, 1]) for _ in machines]
    drifts[1:] = [drift * (rng.random() < 0.7) for drift in drifts[1:]]
    machines = [each | {"drift": drift} for each, drift in zip(machines, drifts, strict=True)]
    return data | {"machines": machines, "orders": orders}


def any_plan(problem, seed):
    """A plan that keeps the problem's rules, as a caller would give it."""
    rng, instance = random.Random(seed), Instance(problem)
    sequences, holders = [list(machine.fixed) for machine in instance.machines], {}
    for number in rng.sample(range(len(instance.orders)), len(instance.orders)):
        operation = instance.operations[number]
        if number not in instance.assigned.fixed_on:
            key = ("order", number) if operation.tool is None else operation.tool
            sequences[holders.setdefault(key, rng.choice(operation.machines))].append(number)
    return {
        "sequences": {
            machine.id: [problem.orders[number].id for number in sequence]
            for machine, sequence in zip(instance.machines, sequences, strict=True)
        }
    }
