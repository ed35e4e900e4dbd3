"""Problems for the service's tests and benchmarks."""

import random


def routed_problem(time_limit, orders=12, seed=0, machines=3):
    """A small overbooked shop. Each order passes every machine, and some go outside on the way."""
    rng = random.Random(seed)
    names = [f"M{index}" for index in range(machines)]

    def routing():
        operations = [
            {
                "id": f"on {name}",
                "machines": [name],
                "run_time": {"type": "lognormal", "mean": rng.uniform(2, 8), "sd": 1},
                "setup_time": rng.uniform(5, 20),
            }
            for name in rng.sample(names, machines)
        ]
        if rng.random() < 0.5:
            operations.insert(1, {"id": "coating", "outside": True, "fixed_time": 60})
        return operations

    return {
        "machines": [{"id": name} for name in names],
        "products": [{"id": f"P{index}", "operations": routing()} for index in range(4)],
        "orders": [
            {
                "id": f"O{index}",
                "product": f"P{rng.randrange(4)}",
                "quantity": rng.randint(2, 12),
                "deadline": rng.uniform(15, 50) * orders,
                "penalty": {"flat": rng.uniform(10, 100), "per_time": rng.uniform(0, 0.02)},
            }
            for index in range(orders)
        ],
        "options": {"time_limit": time_limit, "gap": 0},
    }


def hard_problem(time_limit, orders=120, seed=0, machines=1):
    """Noisy, overbooked and full of changeovers: the search runs until its time limit."""
    rng = random.Random(seed)
    names = [f"P{index}" for index in range(12)]
    return {
        "machines": [{"id": f"M{index}"} for index in range(machines)],
        "products": [
            {"id": name, "run_time": {"type": "normal", "mean": rng.uniform(8, 12), "sd": 2}}
            for name in names
        ],
        "changeovers": [
            {"from": old, "to": new, "time": rng.uniform(5, 60)}
            for old in names
            for new in names
            if old != new
        ],
        "orders": [
            {
                "id": f"O{index}",
                "product": rng.choice(names),
                "quantity": rng.randint(2, 12),
                "deadline": rng.uniform(10, 55) * orders / machines,
                "penalty": {"flat": rng.uniform(10, 100), "per_time": rng.uniform(0, 0.02)},
            }
            for index in range(orders)
        ],
        "options": {"time_limit": time_limit, "gap": 0},
    }
