"""The search for general distributions: no bound or pruning rule may lose a sequence."""

import collections
import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.core.plan import Plan
from sdastar.core.stock import to_make
from sdastar.engines import general
from sdastar.engines.general import survival
from sdastar.engines.general.book import book_of
from sdastar.engines.general.envelope import envelope_of
from sdastar.engines.general.multipliers import Relaxation
from sdastar.engines.general.parameters import GeneralParameters
from sdastar.engines.general.passes import Goal
from sdastar.engines.general.search import Search
from sdastar.engines.general.times import Times
from sdastar.engines.registry import prove
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import finish
from tests.library.enumeration import least_cost, leeway
from tests.library.problems import random_data
from tests.library.wild import WEEKDAYS, wild_data, with_yield

MEMORY, PARAMETERS = 2**26, GeneralParameters()


def mixed_problem(seed, size):
    """In turn: at a numerical edge, with every field, with many releases, and with scrap."""
    kind, rng = seed % 4, random.Random(seed)
    data = wild_data(seed // 4, size) if kind == 0 else random_data(seed, size - (kind == 3))
    if kind == 2:
        for order in data["orders"]:
            order["release"] = rng.choice([None, max(order["deadline"] - rng.randint(20, 150), 0)])
        for product in data["products"]:
            product["setup_cost"] = rng.choice([0, 15, 40])
    return Problem.model_validate(with_yield(data, seed) if kind == 3 else data)


def state_of(problem, memory=MEMORY, **changes):
    parameters = [GeneralParameters(**changes)]
    return SearchState(Instance(problem), parameters=parameters, memory=memory)


def proved(state, work=math.inf):
    spent = itertools.accumulate(prove(state, [general]))
    next((total for total in spent if total > work), None)
    return state


def is_proof(state):
    error = 0.9 * state.evaluator.allowed_error(state.upper_bound)
    return state.distance <= state.allowed + error


def cheapest_start(scrap, need):
    """The best start quantity if time were free."""
    if scrap.fixed is not None:
        return scrap.least(need)

    def cost(units):
        short = scrap.short_probability(need, units)
        return scrap.extra_cost(need, units) + short * scrap.short_penalty

    return min((scrap.quantity(scrap.batches(need) + more) for more in range(100)), key=cost)


def with_cheapest_starts(machine, sequence):
    starts, taken = {}, collections.Counter()
    for number in sequence:
        order = machine.orders[number]
        need = to_make(taken[order.product], order.need, machine.stock[order.product], 0.0)
        taken[order.product] += order.need
        if order.scrap and need:
            starts[number] = cheapest_start(order.scrap, need)
    return Plan.of([sequence], starts)


def good_plan(state, seed):
    """The best of a few shuffles of the deadlines' order, so that a pass can prune at its cost."""
    rng, machine = random.Random(seed), state.instance.machines[0]
    free = [n for n in range(len(machine.orders)) if n not in machine.fixed]
    free.sort(key=lambda number: machine.orders[number].penalty.deadline)
    for _ in range(4):
        ranked = sorted((place + rng.gauss(0, 1.5), n) for place, n in enumerate(free))
        state.score(with_cheapest_starts(machine, machine.fixed + [n for _, n in ranked]))
    return state.evaluator.score(state.cheapest.plan)


def cost_as_path(diagram, plan):
    """Infinite if it is no path. Start quantities must be `cheapest_start`'s."""
    book, label, cost = diagram.book, 0, diagram.book.constant
    orders = {order.number: number for number, order in enumerate(book.orders)}
    left = [orders[order] for order in plan.sequences[0] if order in orders]

    def is_next(mode):
        among = mode.quantities
        fits = not among or among.first <= cheapest_start(among.scrap, mode.amount) <= among.last
        return book.rejects(mode) or (mode.order == left[0] and fits)

    for arcs in diagram.arcs:
        taken = [
            arc for arc in arcs[arcs["parent"] == label] if is_next(diagram.modes[arc["mode"]])
        ]
        if not taken:
            return math.inf
        label, cost = taken[0]["child"], cost + taken[0]["cost"]
        left.remove(diagram.modes[taken[0]["mode"]].order)
    return cost


@pytest.mark.parametrize("seed", [*(seed for seed in range(30) if seed % 4 < 3), 7, 11, 19, 2024])
def test_the_proof_agrees_with_enumeration(seed):
    problem = mixed_problem(seed, 4)
    state, least = proved(state_of(problem, smallest_subset=2)), least_cost(problem, resolution=48)
    assert state.lower_bound <= least + leeway(least, False)
    assert is_proof(state)


@pytest.mark.parametrize("seed", range(100, 128))
def test_no_pass_loses_a_sequence_under_its_cutoff(seed):
    """Through guides on any orders at all, the relaxation over load, and a finer lattice."""
    state, rng = state_of(mixed_problem(seed, 6)), random.Random(seed)
    machine, times = state.instance.machines[0], Times(state.evaluator.arithmetic(48))
    score = good_plan(state, seed)
    most = score.cost + score.error + leeway(score.cost, False)
    goal, diagram = Goal(lambda: most, 10**6), None
    free = [n for n in range(len(machine.orders)) if n not in machine.fixed]
    rng.shuffle(free)
    for size, guiding in ((2, True), (4, True), (4, False), (6, False)):
        book = finish(
            book_of(machine, machine.fixed + free[:size], times, PARAMETERS, guiding=guiding)
        )
        if len(book.orders) == book.fixed:
            continue
        search = Search(state, book, times, MEMORY, guiding=guiding)
        if not guiding:
            relaxation = Relaxation(book, finish(envelope_of(book, times)))
            finish(relaxation.improve(most, 200))
            bound, search.relaxed = finish(relaxation.bound())
            assert bound <= most
        found = finish(search.first_pass(goal, diagram))
        assert cost_as_path(found, score.plan) <= most
        if guiding:
            diagram = found
        elif found.count_paths() < 500:
            assert cost_as_path(finish(search.refine(found, goal, 2.0)), score.plan) <= most


@pytest.mark.parametrize("seed", range(200, 216))
def test_the_relaxation_is_under_the_least_cost(seed):
    problem = mixed_problem(seed, 4)
    state, least = state_of(problem), least_cost(problem, resolution=48)
    machine, times = state.instance.machines[0], Times(state.evaluator.arithmetic(48))
    book = finish(book_of(machine, machine.eligible, times, PARAMETERS))
    if len(book.orders) > book.fixed:
        relaxation = Relaxation(book, finish(envelope_of(book, times)))
        finish(relaxation.improve(least, 500))
        state.raise_bound(finish(relaxation.bound())[0])
    assert state.lower_bound <= least + leeway(least, False)


@pytest.mark.parametrize("seed", range(12))
def test_a_sum_on_the_lattice_never_exceeds_the_true_survival_function(seed):
    """Between the lattice's points too, and for functions with jumps."""
    rng = np.random.default_rng(seed)
    values = 1 - np.cumsum(rng.dirichlet(np.full(12, 0.3)))
    times, chances = rng.uniform(0, 5, 3), rng.dirichlet(np.ones(3))
    whole, part = times.astype(int), times % 1
    weights = np.bincount(np.r_[whole, whole + 1], np.r_[chances * (1 - part), chances * part])
    scratch = survival.scratch_for(64)
    count = survival.add_time(values, weights, scratch)
    survival.accumulate(scratch.sums[:count], scratch.done)

    places = np.linspace(-3, 22, 2001)
    found = np.interp(places, np.arange(count + 2) - 1, np.append(scratch.done[: count + 1], 0))
    before = np.arange(len(values) + 1), np.append(values, 0)
    true = sum(p * np.interp(places - t, *before) for t, p in zip(times, chances, strict=True))
    assert (found <= true + 1e-12).all()
    assert np.trapezoid(true - found, places) < 1


def test_long_sums_by_fft_equal_direct_ones():
    values, weights = stats.norm.sf(np.linspace(-6, 6, 1500)), np.full(1400, 1 / 1400)
    scratch = survival.scratch_for(3000)
    survival.add_time(values, np.ones(1), scratch)
    masses = scratch.sums[: len(values) + 1].copy()
    count = survival.add_time(values, weights, scratch)
    assert scratch.sums[:count] == pytest.approx(np.convolve(masses, weights), abs=1e-15)


def test_a_huge_order_does_not_blur_minutes_between_small_ones():
    """Going from X to Y is free but takes ten minutes, which makes the urgent order late."""
    short = {"type": "normal", "mean": 10, "sd": 0.1}
    products = [{"id": name, "run_time": short} for name in "XYZ"]
    products += [{"id": "U", "run_time": {"type": "exponential", "mean": 2}}]
    products += [{"id": "H", "run_time": {"type": "lognormal", "mean": 2e6, "sd": 1e6}}]
    rules = [("*", "*", 0, 900), ("*", "X", 0, 0), ("*", "Y", 0, 0), ("X", "Y", 10, 0)]
    rules += [
        ("Y", "X", 0, 40),
        ("X", "Z", 0, 0),
        ("Y", "Z", 0, 0),
        ("Z", "U", 0, 0),
        ("U", "H", 0, 0),
    ]
    rules += [(old, new, 0, 900) for old in "ZUH" for new in "XY"]
    orders = [
        {"id": name, "product": name, "quantity": 1, "deadline": 34 if name == "U" else 3e7}
        | {"penalty": 100}
        for name in "XYZUH"
    ]
    changeovers = [dict(zip(("from", "to", "time", "cost"), rule, strict=True)) for rule in rules]
    data = {"products": products, "orders": orders, "changeovers": changeovers}
    state = proved(state_of(Problem.model_validate(data)))
    least = 40 + 100 * math.exp(-4 / 2 + 0.03 / 8)
    assert state.cheapest.plan.sequences == ((1, 0, 2, 3, 4),)
    assert least - 0.1 <= state.lower_bound <= least + 1e-3


def test_a_cost_that_lies_in_a_far_tail_is_bounded_from_below():
    time = {"type": "lognormal", "mean": 50, "sd": 60}
    order = {"id": "a", "product": "A", "quantity": 1, "deadline": 1500}
    data = {
        "products": [{"id": "A", "run_time": time}],
        "orders": [order | {"penalty": {"per_time": 100}}],
    }
    sigma = math.sqrt(math.log(1 + 1.2**2))
    z = math.log(50 / 1500) / sigma
    true = 100 * (50 * stats.norm.cdf(z + sigma / 2) - 1500 * stats.norm.cdf(z - sigma / 2))
    state = proved(state_of(Problem.model_validate(data)))
    assert 0.998 * true <= state.lower_bound <= true


def test_a_rare_long_repair_is_paid_for_in_closed_hours_too():
    shifts = {"shifts": [{"days": WEEKDAYS, "from": "08:00", "to": "16:00"}]}
    breakdowns = {"mean_time_between": 1e5, "repair_time": 24_000}
    order = {"id": "a", "product": "A", "quantity": 1, "deadline": 60, "penalty": {"per_time": 1}}
    data = {
        "start": "2027-01-04T08:00",
        "timezone": "UTC",
        "machines": [{"calendar": shifts, "breakdowns": breakdowns}],
        "products": [{"id": "A", "run_time": 10}],
        "orders": [order],
    }
    # Each repair takes exactly ten working weeks.
    true = 1e-4 * 10 * 7 * 1440 - 50 * (1 - math.exp(-1e-4))
    state = proved(state_of(Problem.model_validate(data)))
    assert 0.998 * true <= state.lower_bound <= true * (1 + 1e-9)


def week_of_orders(size, seed=0):
    """Skewed runs, setups that cost, and one deadline a day at a load of about 90 %."""
    rng = random.Random(seed)
    products = [
        {
            "id": n,
            "run_time": {"type": "lognormal", "mean": 1, "sd": rng.uniform(0.1, 0.4)},
            "variation": "per_order",
            "setup_time": {"type": "gamma", "mean": 20, "sd": 6},
            "setup_cost": 15,
        }
        for n in range(5)
    ]
    orders = [
        {"id": n, "product": rng.randrange(5), "quantity": rng.randint(50, 150)}
        | {"deadline": 490 * (1 + n // 4), "penalty": rng.randint(2, 9) * 100}
        for n in range(size)
    ]
    return {"products": products, "orders": orders}


def test_sixteen_orders_with_skew_and_setup_costs_are_proven():
    state = state_of(Problem.model_validate(week_of_orders(16)))
    good_plan(state, 0)
    assert is_proof(proved(state, work=5))
    assert state.lower_bound <= state.upper_bound


def test_an_overloaded_book_with_flat_penalties_agrees_with_enumeration():
    """Some orders are rejected, in the guides and in the whole book."""
    data = week_of_orders(6, seed=3)
    for product in data["products"]:
        product["setup_cost"] = 0
    for order in data["orders"]:
        order["deadline"] = 130 * (1 + order["id"] // 2)
    problem = Problem.model_validate(data)
    state, least = proved(state_of(problem, smallest_subset=2)), least_cost(problem, resolution=24)
    assert state.lower_bound <= least + leeway(least, False)
    assert is_proof(state)


def test_a_work_limit_gives_the_same_bound_every_time():
    problem = Problem.model_validate(week_of_orders(40))
    states = [state_of(problem), state_of(problem)]
    for state in states:
        good_plan(state, 0)
        proved(state, work=0.4)
    assert states[0].lower_bound == states[1].lower_bound > 0


def test_too_little_memory_ends_the_search_with_a_true_bound():
    problem = Problem.model_validate(week_of_orders(16))
    state, roomy = state_of(problem, memory=2**17), state_of(problem)
    for each in (state, roomy):
        good_plan(each, 0)
        proved(each, work=4)
    assert state.out_of_memory
    assert 0 < state.lower_bound <= roomy.upper_bound
