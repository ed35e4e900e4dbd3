"""Seeded books with normal or constant times, and the exact search's parts put together by hand."""

import math
import random

import numba
import numpy as np

from sdastar import Problem
from sdastar.core.instance import Instance
from sdastar.engines.bounds.axis import Axis
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.bounds.multipliers import LagrangianDual
from sdastar.engines.bounds.network import compute_values, count_visits
from sdastar.engines.bounds.parameters import BoundParameters
from sdastar.engines.bounds.relaxation import Relaxation
from sdastar.engines.exact import astar
from sdastar.engines.exact.run import Run
from sdastar.engines.normal.arrays import after
from sdastar.engines.normal.book import Book, NotNormal
from sdastar.engines.normal.parameters import BookParameters
from sdastar.engines.shared.vectors import WIDTH
from sdastar.engines.tasks import finish
from sdastar.evaluation.analytic.evaluator import AnalyticEvaluator
from tests.library.problems import penalty, random_data
from tests.library.wild import wild_data, with_yield

PENALTIES = [["flat"], ["flat"], ["growing"], ["flat", "none", "growing", "capped", "steps", "all"]]


def crowded_data(seed, size=8):
    """Few products and close deadlines, where the exchange rules and the windows do most."""
    rng = random.Random(f"crowded/{seed}")
    noise, spread = rng.choice([0, 0, 0.01, 0.1, 0.24]), rng.choice([0, 0, 0, 1.5, 6])

    def time(mean):
        sd = mean * noise * rng.random()
        return {"type": "normal", "mean": mean, "sd": sd} if sd else mean

    names, setups, costs = "ABC"[: rng.randint(1, 3)], rng.random() < 0.8, rng.random() < 0.25
    runs = {name: rng.randint(2, 9) * 10 ** rng.randint(0, int(spread)) for name in names}
    products = [
        {
            "id": name,
            "run_time": time(run),
            "variation": rng.choice(["per_unit", "per_order"]),
            "setup_time": time(rng.randint(1, 40)) if setups else 0,
            "setup_cost": rng.choice([5, 60]) * costs,
        }
        for name, run in runs.items()
    ]
    changeovers = [
        {"from": old, "to": new, "time": time(rng.choice([1, 15, 30, 90])), "cost": cost}
        for old in names
        for new in names
        if old != new and seed % 3 == 0
        for cost in [rng.choice([None, 0, 100]) if costs else None]
    ]
    orders, end, forms = [], 0, rng.choice(PENALTIES)
    load, day = rng.uniform(0.5, 1.4), rng.choice([1, 1, 100])
    for number in range(size):
        name, quantity = rng.choice(names), rng.randint(1, 12)
        end += quantity * runs[name] + 10 * setups
        terms, weight = penalty(rng, forms), 10 ** round(rng.uniform(0, spread))
        orders.append(
            {
                "id": number,
                "product": name,
                "quantity": quantity,
                "deadline": day * math.ceil(end * load * rng.uniform(0.8, 1.2) / day),
                "penalty": terms if isinstance(terms, dict) else terms * weight,
            }
        )
    machine = {"initial_product": rng.choice([None, "A"]), "busy_for": time(rng.choice([0, 30]))}
    return {
        "machines": [machine],
        "products": products,
        "changeovers": changeovers,
        "orders": orders,
    }


def bridged_data(seed):
    """Going from A to B by way of C saves setup time, though less than C's small order takes.

    That order is due last, yet it is best made first, long before C's other order.
    """
    rng = random.Random(f"bridged/{seed}")
    small, end, orders = rng.randint(5, 20), 0, []
    for name in rng.choice(["BCB", "BBCA", "BCAB", "BBCCB"]):
        end += (quantity := rng.randint(small, 40))
        orders.append((name, quantity, end + small * rng.uniform(1, 1.5)))
    orders.append(("C", small, end * rng.uniform(1.1, 2)))
    run = rng.choice([1, {"type": "normal", "mean": 1, "sd": 0.01}])
    return {
        "machines": [{"initial_product": "A"}],
        "products": [{"id": name, "run_time": run} for name in "ABC"],
        "changeovers": [{"from": "A", "to": "B", "time": small * rng.uniform(0.5, 0.9)}],
        "orders": [
            {"id": n, "product": name, "quantity": quantity, "deadline": due, "penalty": terms}
            for n, (name, quantity, due) in enumerate(orders)
            for terms in [penalty(rng, ["flat", "growing"])]
        ],
    }


def mixed_data(seed, size=5):
    """Every field, the numerical edges, and scrap. Some of these have times that are not normal."""
    kind = ["constant", "normal"][seed % 2]
    if seed % 5 == 4:
        return wild_data(seed, min(size, 4), "batches")
    if seed % 5 == 3:
        return with_yield(random_data(seed, 3, kind), seed, "after_run")
    return random_data(seed, size, kind)


def book_of(data, parameters=None):
    """None if the exact search does not take it, or has nothing to choose."""
    evaluator = AnalyticEvaluator(Instance(Problem.model_validate(data))).machines[0]
    try:
        book = Book(evaluator, parameters or BookParameters())
        return book if book.numbers and finish(book.build()) is None else None
    except NotNormal:
        return None


@numba.njit
def _least_after(arrays, point, done, depth, taken, best):
    if point.cost >= best or depth == len(arrays.orders):
        return min(point.cost, best)
    for mode in range(len(arrays.modes)):
        number = arrays.modes[mode].order
        if not done[number] and (depth >= len(arrays.fixed) or arrays.fixed[depth] == number):
            order = arrays.orders[number]
            before = taken[order.product]
            done[number], taken[order.product] = True, before + order.need
            later = after(arrays, point, mode, before)
            best = _least_after(arrays, later, done, depth + 1, taken, best)
            done[number], taken[order.product] = False, before
    return best


def least_of_arrays(problem):
    """By trying every sequence of modes with `after`, which is tested against the evaluator."""
    arrays, done = problem.arrays, np.zeros(len(problem), bool)
    taken = arrays.products["taken"].copy()
    return _least_after(arrays, arrays.start, done, np.int64(0), taken, math.inf)


def axis_of(problem, **parameters):
    return Axis(problem, BoundParameters(**parameters))


def solved(axis, cells, upper, earlier=None, steps=25):
    """With `earlier`, the network holds only what that dual leaves under `upper`."""
    relaxation = Relaxation(axis, cells, 1e-9, earlier and finish(earlier.reduction(upper)))
    finish(relaxation.build())
    dual = LagrangianDual(relaxation)
    finish(dual.begin(upper, earlier))
    for _ in range(steps):
        finish(dual.improve(upper))
    finish(dual.settle())
    return dual


def with_any_rounding(dual, rng):
    """The bound with multipliers on rounding that only keep to the rule. Spoils the network."""
    relaxation, multipliers = dual.relaxation, dual.multipliers
    network, cells = relaxation.network, relaxation.cells
    falls = rng.exponential(size=cells) * (rng.random(cells) < rng.random())
    highest = multipliers.sum() * rng.exponential()
    network.rounding[WIDTH:-WIDTH] = np.cumsum(falls)[::-1] * highest / cells**2
    compute_values(network, multipliers, cells, cells)
    cheapest = count_visits(network, relaxation.layout.start, np.zeros(len(multipliers)))
    return multipliers.sum() + cheapest - dual.error


def exhausted(book, dual):
    """SDA* to its end, with no plan given: its bound, and the cost of its own sequence."""
    run, cost = Run(dual, 2**26, 1e-9, 0.3), math.inf
    while (outcome := run.advance(math.inf)) != astar.EXHAUSTED:
        assert outcome != astar.FULL
        if outcome == astar.FOUND:
            cost = book.problem.running_costs(np.array(book.completed(run.found()[0])))[-1]
    return run.bound, cost


def every_bound(book, least, seed, **parameters):
    """Each kind of lower bound by name, and the costs of SDA*'s sequences, without settled orders.

    The networks are as hard on their rules as can be: coarse and fine, and reduced twice under a
    cutoff that only the best sequence meets.
    """
    rng, problem = np.random.default_rng(seed), book.problem
    axis, upper = axis_of(problem, **parameters), least * (1 + 1e-7) + 1e-6
    coarse = solved(axis, int(rng.integers(5, 200)), upper)
    fine = solved(axis, int(rng.integers(200, 1500)), upper, coarse)
    finer = solved(axis, int(rng.integers(500, 3000)), upper, fine)
    # A cutoff would hide a bound that is too high, so this one is well above the least cost.
    lots = LotSizing(axis, int(rng.integers(1, 400)), 1.05 * upper + 1)
    list(lots.run())
    bounds, costs = {"lot sizing": lots.bound}, []
    for name, dual in {"coarse": coarse, "reduced": fine, "twice reduced": finer}.items():
        bounds[name] = dual.bound
        bounds[f"SDA*, {name}"], cost = exhausted(book, dual)
        costs.append(cost)
    bounds["any rounding"] = with_any_rounding(coarse, rng)
    if len(some := np.flatnonzero(problem.always_made & (rng.random(len(problem)) < 0.7))):
        bounds["subset"] = least_of_arrays(problem.relaxed_to(some))
    return bounds, costs


def faults(book, least, seed, **parameters):
    """What is wrong with any bound, or with what SDA* finds."""
    bounds, costs = every_bound(book, least, seed, **parameters)
    # Each penalty is computed to a chance of 4e-11.
    off = 1e-9 * least + 1e-7 + 1e-9 * book.problem.largest_penalties.sum()
    found = [f"{name}: {bound} > {least}" for name, bound in bounds.items() if bound > least + off]
    return found + [f"SDA* found {cost}, not {least}" for cost in costs if abs(cost - least) > off]
