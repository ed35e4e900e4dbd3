"""Problems, plans and searches for the tests of the local search."""

import itertools
import random

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.engines.local_search import LocalSearch
from sdastar.engines.state import SearchState
from tests.library.problems import random_data
from tests.library.wild import plant_data, with_yield


def mixed_data(seed, size, kind=None):
    """In turn on one machine and on several, and every third with scrap."""
    data = (plant_data if seed % 2 else random_data)(seed, size, kind)
    return with_yield(data, seed, "after_run") if seed % 3 == 0 else data


def exact_data(seed, size):
    """Times are constant, or they are normal and nothing waits."""
    if seed % 4 < 2:
        return mixed_data(seed, size, "constant")
    data = mixed_data(seed, size, "normal")
    return data | {"orders": [order | {"release": None} for order in data["orders"]]}


def with_prices(data, seed):
    """A price on setup time, on flow time or on both."""
    prices = [{"setup": 2}, {"flow": 0.05}, {"setup": 0.3, "flow": 0.01}]
    return data | {"time_cost": prices[seed // 2 % 3]}


def instance_of(data):
    return Instance(Problem.model_validate(data))


def random_plan(instance, seed):
    rng, holders = random.Random(seed), {}
    sequences = [list(machine.fixed) for machine in instance.machines]
    free = sorted(set(range(len(instance.orders))) - set(itertools.chain(*sequences)))
    for number in rng.sample(free, len(free)):
        operation = instance.operations[number]
        machine = rng.choice(operation.machines)
        sequences[
            machine if operation.tool is None else holders.setdefault(operation.tool, machine)
        ].append(number)
    return Plan.of(sequences)


def named(instance, plan):
    ids = [order.id for order in instance.problem.orders]
    pairs = zip(instance.machines, plan.sequences, strict=True)
    return {"sequences": {machine.id: [ids[n] for n in orders] for machine, orders in pairs}}


def assert_allowed(instance, plan):
    orders, holders = instance.orders, {}
    assert sorted(itertools.chain(*plan.sequences)) == list(range(len(orders)))
    for machine, sequence in zip(instance.machines, plan.sequences, strict=True):
        assert list(sequence[: len(machine.fixed)]) == machine.fixed
        for operation in (instance.operations[number] for number in sequence):
            assert machine.number in operation.machines
            assert operation.tool is None or holders.setdefault(operation.tool, machine) is machine
    assert all(units == orders[n].scrap.least(units) for n, units in plan.start_quantities.items())


def searched(instance, work, seed=0, stay=False):
    """The state after a search whose clock is its own counted work."""
    done = 0.0
    state = SearchState(instance, clock=lambda: done, end=work)
    list(LocalSearch(state).first_plan())
    for more in LocalSearch(state).improve(seed, stay=stay):
        done += more
    return state
