"""Checks the bound of a subset of the orders against enumeration."""

import dataclasses
import random

from sdastar import Problem, blas
from sdastar.engines.general.times import Times
from sdastar.engines.plant.first_due.proof import Proof
from sdastar.engines.plant.parameters import PlantParameters
from tests.library.enumeration import least_cost, leeway
from tests.library.plant.parts import edge_data, state_of
from tests.library.problems import KINDS, duration
from tests.library.wild import plant_data, with_drift, with_time_cost, with_yield

_NARROW = PlantParameters(subset_widths=(1, 2), cells_per_sd=2.0, subset_slack=0.0)
_TUNINGS = [dataclasses.replace(PlantParameters(), subset_slack=0.0), _NARROW]


def helped_data(seed, size):
    """Few products, with batches and with changeovers that a detour can beat."""
    rng, names = random.Random(f"helped/{seed}"), "ABC"
    forms = KINDS[rng.choice(list(KINDS))]
    products = [
        {
            "id": name,
            "run_time": duration(rng, rng.randint(2, 6), forms),
            "variation": rng.choice(["per_unit", "per_order"]),
            "batch_size": rng.choice([None, 4, 4, 10]),
            "tool": rng.choice([None, None, None, "T"]),
        }
        for name in names
    ]
    changeovers = [
        {"from": old, "to": new, "time": duration(rng, rng.choice([2, 2, 60]), forms)}
        | {"cost": rng.choice([0, 0, 0, 0, 20])}
        for old in names
        for new in names
        if old != new
    ]
    orders = [
        {
            "id": number,
            "product": rng.choice("AABC"),
            "quantity": rng.choice([1, 2, 5, 6, 9, 13]),
            "deadline": (deadline := rng.randint(20, 130)),
            "release": rng.choice([None, None, rng.randint(0, deadline)]),
            "penalty": {"flat": rng.randint(0, 50), "per_time": rng.uniform(0, 2)},
        }
        for number in range(size)
    ]
    machines = [{"id": name, "initial_product": rng.choice(names)} for name in "MN"]
    machines[0]["fixed"] = rng.choice([[], [], [0]])
    machines[1]["busy_for"] = rng.choice([0, 30, 300])
    return {
        "products": products,
        "changeovers": changeovers,
        "orders": orders,
        "machines": machines,
    }


FAMILIES = [
    lambda seed: helped_data(seed, 4),
    lambda seed: plant_data(seed, 4),
    lambda seed: helped_data(seed, 5),
    lambda seed: edge_data(seed, 3),
    lambda seed: with_yield(plant_data(seed, 3), seed),
    lambda seed: with_time_cost(helped_data(seed, 4), seed),
    lambda seed: with_drift(plant_data(seed, 4), seed),
]


@blas.one_thread()
def faults(seed):
    """What is wrong, and whether the bound is tight.

    The orders outside the subset have no penalty, so that their cost hides no false bound.
    """
    rng, data = random.Random(seed), FAMILIES[seed % len(FAMILIES)](seed)
    size = len(data["orders"])
    outside = set(rng.sample(range(size), rng.choice([0, 1, size // 2, size - 2])))
    for number in outside:
        data["orders"][number] |= {"penalty": 0, "deadline": 0}
    problem = Problem.model_validate(data)
    state = state_of(problem, rng.choice(_TUNINGS), memory=rng.choice([2**24] * 4 + [20_000]))
    instance = state.instance
    outside |= {number for machine in instance.machines for number in machine.fixed}
    subset = [n for n, order in enumerate(instance.orders) if order.need and n not in outside]
    if not subset:
        return [], []
    proof = Proof(state, subset, {}, Times(state.analytic.arithmetic(48)))
    if state.distance > state.aim:
        list(proof.run())
    # The enumeration is coarse for speed, so a finer one must confirm a fault.
    for resolution in (24, 192):
        least = least_cost(problem, resolution=resolution)
        if state.promised_bound <= least + leeway(least, exact=False):
            is_tight = state.lower_bound >= least - state.evaluator.allowed_error(least)
            return [], ["tight" if is_tight else "loose"]
    return [f"the bound, {state.promised_bound}, is above {least}"], []
