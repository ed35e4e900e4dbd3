"""Seeded random problems that mix every field."""

import random

from sdastar import Problem

FORMS = [
    "constant",
    "normal",
    "wide_normal",
    "truncated_normal",
    "lognormal",
    "gamma",
    "exponential",
    "uniform",
    "triangular",
    "empirical",
]
# Each kind leads the search down other paths: exact grids, swap rules, shapes.
KINDS = {
    "constant": ["constant"],
    "normal": ["constant", "normal", "normal"],
    "smooth": ["lognormal", "gamma", "truncated_normal"],
    "discrete": ["constant", "empirical"],
    "any": FORMS,
}


def duration(rng, mean, forms):
    form = rng.choice(forms)
    sd = round(mean * rng.uniform(0.03, 0.24), 3)
    return {
        "constant": mean,
        "normal": {"type": "normal", "mean": mean, "sd": sd / 2},
        "wide_normal": {"type": "normal", "mean": mean, "sd": 5 * sd},
        "truncated_normal": {"type": form, "mean": mean, "sd": 2 * sd, "cut": rng.choice([1, 4])},
        "lognormal": {"type": form, "mean": mean, "sd": 2.5 * sd},
        "gamma": {"type": form, "mean": mean, "sd": 3 * sd},
        "exponential": {"type": form, "mean": mean},
        "uniform": {"type": form, "min": mean / 2, "max": 1.5 * mean},
        "triangular": {"type": form, "min": 0.7 * mean, "mode": 0.8 * mean, "max": 1.5 * mean},
        "empirical": {"type": form, "values": [mean - 1, mean, 2 * mean], "weights": [5, 4, 1]},
    }[form]


def penalty(rng, forms):
    flat, rate = rng.randint(1, 30) * 10, rng.randint(1, 30) / 10
    return {
        "flat": flat,
        "none": 0,
        "growing": {"per_time": rate},
        "capped": {"flat": flat, "per_time": rate, "cap": 2 * flat},
        "steps": {"flat": flat, "steps": [{"late_by": 45, "amount": 2 * flat}]},
        "all": {"flat": flat, "per_time": rate, "steps": [{"late_by": 20, "amount": flat}]},
    }[rng.choice(forms)]


def random_data(seed, size=5, kind=None):
    """Each feature is in about a quarter of the problems, so that plain ones occur too."""
    rng = random.Random(seed)
    forms = KINDS[kind or rng.choice(list(KINDS))]
    has = {
        feature: rng.random() < 0.25
        for feature in ("stock", "batch", "costs", "changeovers", "release", "calendar", "machine")
    }
    setups = rng.random() < 0.8
    names = "ABCD"[: rng.randint(1, 4)]
    products = [
        {
            "id": name,
            "family": rng.choice(["light", "dark"]),
            "run_time": duration(rng, rng.randint(2, 10), forms),
            "variation": rng.choice(["per_unit", "per_order"]),
            "setup_time": duration(rng, rng.randint(3, 30), forms) if setups else 0,
            "setup_cost": rng.choice([0, 15]) * has["costs"],
            "stock": rng.choice([0, 4, 12]) * has["stock"],
            "batch_size": rng.choice([None, 5]) if has["batch"] else None,
        }
        for name in names
    ]
    ends = [*names, "light", "dark", "*"]
    pairs = {(rng.choice(ends), rng.choice(ends)) for _ in range(6 * has["changeovers"])}
    changeovers = [
        {
            "from": old,
            "to": new,
            "time": duration(rng, rng.choice([2, 10, 90]), forms),
            "cost": rng.choice([None, 0, 25]) if has["costs"] else None,
        }
        for old, new in sorted(pairs)
    ]
    penalties = rng.choice(
        [["flat"], ["growing"], ["flat", "none", "growing", "capped", "steps", "all"]]
    )
    horizon = int(size * rng.uniform(30, 70) * (2 if has["calendar"] else 1))
    deadlines = [rng.randint(-10, horizon) for _ in range(rng.choice([2, size]))]
    orders = [
        {
            "id": f"O{number}",
            "product": rng.choice(names),
            "quantity": rng.choice([1, 3, 5, 7.5, 10, 12]),
            "deadline": rng.choice(deadlines),
            "penalty": penalty(rng, penalties),
            "completed": rng.choice([0, 0, 2]) * has["machine"],
            "release": rng.choice([None, rng.randint(0, horizon)]) if has["release"] else None,
        }
        for number in range(size)
    ]
    machine = {"initial_product": rng.choice([None, "A"])}
    if has["machine"]:
        machine["busy_for"] = duration(rng, 20, forms)
        machine["fixed"] = rng.choice([[], ["O1"], ["O2", "O0"]])
        if forms == FORMS or "empirical" in forms:
            machine["breakdowns"] = {
                "mean_time_between": 150,
                "repair_time": duration(rng, 15, forms),
            }
    data = {
        "machines": [machine],
        "products": products,
        "changeovers": changeovers,
        "orders": orders,
    }
    if has["calendar"]:
        days = ["sat", "sun", "mon", "tue"]
        shifts = [
            {"days": days, "from": "22:00", "to": "00:30"},
            {"days": days, "from": "01:00", "to": "14:00"},
        ]
        machine["calendar"] = {"shifts": shifts, "closed": [{"from": 300, "to": 340}]}
        data |= {"start": "2027-10-30T21:30", "timezone": "Europe/Berlin"}
    return data


def random_problem(seed, size=5, kind=None):
    return Problem.model_validate(random_data(seed, size, kind))


def simple(products, orders, **more):
    """A problem from {id: fields} and (product, quantity, deadline[, fields]) tuples."""
    return Problem.model_validate(
        {
            "products": [{"id": name, **fields} for name, fields in products.items()],
            "orders": [
                {
                    "id": f"O{n}",
                    "product": p,
                    "quantity": q,
                    "deadline": d,
                    **(rest[0] if rest else {}),
                }
                for n, (p, q, d, *rest) in enumerate(orders, 1)
            ],
            **more,
        }
    )


def peaked_problem(seed):
    """One wide run sets the lattice's step. Narrow ones fall between its cells, near releases."""
    rng = random.Random(seed)
    form = rng.choice(["normal", "gamma", "lognormal"])
    runs = {
        "wide": {"type": form, "mean": 40, "sd": rng.uniform(5, 25)},
        "narrow": {"type": form, "mean": rng.uniform(15, 40), "sd": 10 ** rng.uniform(-1.5, 0.5)},
        "constant": rng.randint(5, 30),
    }
    orders = []
    for product in ("wide", "narrow", "narrow", rng.choice(["narrow", "constant"])):
        release = rng.uniform(0, 80) * (rng.random() < 0.8)
        deadline = release + rng.uniform(15, 160 if product == "wide" else 60)
        more = {"release": release, "penalty": penalty(rng, ["flat", "growing", "growing"])}
        orders.append((product, 1, deadline, more))
    breakdowns = {"breakdowns": {"mean_time_between": 200, "repair_time": 15}}
    machine = breakdowns if rng.random() < 0.25 else {}
    products = {name: {"run_time": run} for name, run in runs.items()}
    return simple(products, orders, machines=[machine])


def tardiness(seed, size):
    """Constant times, growing penalties, and a changeover for every pair of orders."""
    rng, names = random.Random(seed), [f"P{number}" for number in range(size)]
    return simple(
        {name: {"run_time": rng.randint(5, 40)} for name in names},
        [
            (name, 1, rng.randint(0, 20 * size), {"penalty": {"per_time": rng.randint(0, 9)}})
            for name in names
        ],
        changeovers=[
            {"from": old, "to": new, "time": rng.randint(0, 15)}
            for old in ["*", *names]
            for new in names
            if old != new
        ],
    )


def normal(mean, sd):
    return {"type": "normal", "mean": mean, "sd": sd}
