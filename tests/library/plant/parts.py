"""Runs the plant's prover by itself, from a poor plan, so that no good one hides a false bound."""

import dataclasses
import random

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.engines import plant
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.state import SearchState
from sdastar.schema.plan import GivenPlan
from tests.library.enumeration import least_cost, leeway
from tests.library.wild import any_plan, plant_data, wild_data, with_yield

# Coarse grids round the most, and narrow layers cut the most.
QUICK = PlantParameters(
    enumerated_orders=0, ascent_cells=(3, 20), first_grid=(8, 6), last_grid=(9, 9), ascent_steps=5
)
NARROW = dataclasses.replace(QUICK, first_width=1, most_width=4)
HUBS = dataclasses.replace(QUICK, most_paired_groups=1, most_paired_modes=1)
FEW_MODES = dataclasses.replace(QUICK, most_modes=8, least_promise=0.0)


def state_of(problem, parameters=QUICK, **options):
    instance = Instance(problem)
    state = SearchState(instance, parameters=[parameters], **options)
    score = state.evaluator.score(instance.numbered(GivenPlan(**any_plan(problem, 0))))
    state.exact = score.exact
    state.accept(score.plan, score.cost)
    return state


def proved(problem, parameters=QUICK, prover=plant.Prover, **options):
    state = state_of(problem, parameters, **options)
    work = 0.0
    for more in prover(state).run():
        work += more
        assert work < 5, "The prover does not end."
    return state


def check_bound(problem, parameters=QUICK, prover=plant.Prover):
    """Returns the state, and the least cost by enumeration."""
    state, least = proved(problem, parameters, prover), least_cost(problem, resolution=48)
    waits = any(order.release for order in problem.orders)
    assert state.promised_bound <= least + leeway(least, state.exact and not waits)
    return state, least


def edge_data(seed, size):
    """A problem at the numerical edges, on two machines."""
    data = wild_data(seed, size)
    machines = [data["machines"][0] | {"id": "M0"}, {"id": "M1"}]
    orders = [order | {"deadline": order["deadline"] * 0.6} for order in data["orders"]]
    return data | {"machines": machines, "orders": orders}


def tardiness_data(seed, size, machines=2):
    """Weighted tardiness with whole times on identical machines."""
    rng = random.Random(f"tardiness/{seed}")
    times = [rng.randint(1, 20) for _ in range(size)]
    orders = [
        {
            "id": n,
            "product": n,
            "quantity": 1,
            "deadline": rng.randint(0, sum(times) // machines),
            "penalty": {"per_time": 2 * rng.randint(1, 5)},
        }
        for n in range(size)
    ]
    products = [{"id": n, "run_time": time} for n, time in enumerate(times)]
    return {
        "products": products,
        "orders": orders,
        "machines": [{"id": n} for n in range(machines)],
    }


FAMILIES = {
    "constant": lambda seed, size: plant_data(seed, size, "constant"),
    "normal": lambda seed, size: plant_data(seed, size, "normal"),
    "any": plant_data,
    "yield": lambda seed, size: with_yield(plant_data(seed, size - 2, "normal"), seed),
    "edges": lambda seed, size: edge_data(seed, size - 1),
    "tardiness": tardiness_data,
}


def problem_of(family, seed, size=5):
    return Problem.model_validate(FAMILIES[family](seed, size))
