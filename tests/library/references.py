"""Checks of the evaluator that share no code with it: closed forms, and simulation.

Each takes a seed and gives what it found wrong, so that a benchmark can run thousands.
"""

import math
import random

import numpy as np
from scipy import special, stats

import sdastar
from tests.library.problems import simple
from tests.library.simulation import simulate


def is_reduced(result):
    return any(warning.code == "reduced_accuracy" for warning in result.warnings)


def _spread(rng, least, most):
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def _lognormal(rng, mean):
    cv = _spread(rng, 0.02, 4)
    sigma = math.sqrt(math.log1p(cv**2))
    median = mean / math.sqrt(1 + cv**2)

    def excess(t):
        z = math.log(t / median) / sigma
        return mean * special.ndtr(sigma - z) - t * special.ndtr(-z)

    products = [{"run_time": {"type": "lognormal", "mean": mean, "sd": cv * mean}}]
    return products, {}, stats.lognorm(sigma, scale=median), excess


def _gamma_excess(shape, scale, t):
    x = max(t, 0) / scale
    return shape * scale * special.gammaincc(shape + 1, x) - t * special.gammaincc(shape, x)


def _gammas(rng, mean):
    """Gammas of one scale add up to a gamma, however far apart their sizes are."""
    shapes = [_spread(rng, 0.03, rng.choice([2, 1e6])) for _ in range(rng.randint(1, 4))]
    scale = mean / shapes[0]
    products = [
        {"run_time": {"type": "gamma", "mean": shape * scale, "sd": math.sqrt(shape) * scale}}
        for shape in shapes
    ]
    shape = sum(shapes)
    return products, {}, stats.gamma(shape, scale=scale), lambda t: _gamma_excess(shape, scale, t)


def _while_running(rng, mean):
    """A constant time ÷ a beta share."""
    a, b = _spread(rng, 3, 300), _spread(rng, 0.05, 30)
    share = stats.beta(a, b)
    given = {"mean": share.mean(), "sd": share.std(), "found": "while_running"}

    def excess(t):
        x = min(mean / t, 1)
        return mean * (a + b - 1) / (a - 1) * special.betainc(a - 1, b, x) - t * share.cdf(x)

    return [{"run_time": mean, "yield": given}], {}, stats.betaprime(b, a, mean, mean), excess


def _gamma_while_running(rng, mean):
    """gamma(a) ÷ beta(a, b) has no closed form, but its tails are one integral over the share."""
    shape, a, b = _spread(rng, 0.5, 1e4), _spread(rng, 4, 300), _spread(rng, 0.2, 30)
    scores = np.linspace(-8, 8, 4001)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    scales = mean / shape / stats.beta(a, b).ppf(special.ndtr(scores))
    run = {"type": "gamma", "mean": mean, "sd": mean / math.sqrt(shape)}
    given = {"mean": a / (a + b), "sd": stats.beta(a, b).std(), "found": "while_running"}
    time = _Mixed(weights, lambda t: special.gammaincc(shape, t / scales), mean * (a + b) / a)
    products = [{"run_time": run, "yield": given}]
    return products, {}, time, lambda t: weights @ _gamma_excess(shape, scales, t)


def _repaired(rng, mean):
    """A constant run, and a Poisson number of gamma repairs that may be rare and very long."""
    expected, shape = _spread(rng, 1e-5, 20), _spread(rng, 0.3, 30)
    scale = mean * _spread(rng, 0.01, 1e4) / shape
    repair = {"type": "gamma", "mean": shape * scale, "sd": math.sqrt(shape) * scale}
    machine = {"breakdowns": {"mean_time_between": mean / expected, "repair_time": repair}}
    counts = np.arange(1, 150)
    weights, shapes = stats.poisson(expected).pmf(counts), shape * counts
    time = _Mixed(weights, lambda t: special.gammaincc(shapes, max(t - mean, 0) / scale), mean)
    time.least = mean * (1 + 1e-6)
    return (
        [{"run_time": mean}],
        machine,
        time,
        lambda t: weights @ _gamma_excess(shapes, scale, t - mean),
    )


class _Mixed:
    def __init__(self, weights, survivals, typical):
        self.weights, self.survivals, self.typical, self.least = weights, survivals, typical, 0

    def sf(self, time):
        return float(self.weights @ self.survivals(time))

    def isf(self, chance):
        low, high = math.log(self.least or self.typical * 1e-9), math.log(self.typical * 1e9)
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.sf(math.exp(middle)) > chance else (low, middle)
        return math.exp(high)


CLOSED_FORMS = [_lognormal, _gammas, _while_running, _gamma_while_running, _repaired]


def against_closed_form(seed):
    """The last order's deadline lies anywhere from deep in a peak to far out in a tail."""
    rng = random.Random(seed)
    products, machine, time, excess = CLOSED_FORMS[seed % 5](rng, _spread(rng, 0.1, 1e4))
    chance = rng.choice([rng.random(), _spread(rng, 1e-7, 0.1), 1 - _spread(rng, 1e-3, 0.3)])
    # Rounding never makes an order late, so the deadline keeps clear of the least time.
    deadline = float(time.isf(chance)) * (1 + 1e-6) + 1e-4
    flat, rate = rng.choice([(1, 0), (0, 1), (1, 1)])
    flat, rate = flat * _spread(rng, 1, 1e6), rate * _spread(rng, 0.01, 1e3)
    penalties = [0] * (len(products) - 1) + [{"flat": flat, "per_time": rate}]
    orders = [(f"P{n}", 1, deadline, {"penalty": each}) for n, each in enumerate(penalties)]
    problem = simple({f"P{n}": p for n, p in enumerate(products)}, orders, machines=[machine])
    result = sdastar.evaluate(problem, [order.id for order in problem.orders])

    late, cost = time.sf(deadline), flat * time.sf(deadline) + rate * excess(deadline)
    found = []
    if abs(result.expected_cost - cost) > result.cost_error + 1e-9 * cost:
        found.append(f"cost {result.expected_cost} ± {result.cost_error}, not {cost}")
    if not is_reduced(result) and abs(result.orders[-1].late_probability - late) > 1e-3:
        found.append(f"chance {result.orders[-1].late_probability}, not {late}")
    return result, found


def against_simulation(data, result, draws=40_000, span=9_000):
    """Only what so many draws can see: chances, and a cost that is not all in rare outcomes."""
    completions, costs = simulate(data, result.plan.model_dump(), draws, span=span)
    found = []
    for order in result.orders:
        short = order.short_probability or 0
        due = order.deadline.time if order.deadline else math.inf
        late = short + (1 - short) * (completions[order.id] > due + 1e-9).mean()
        noise = 5.5 * math.sqrt((late * (1 - late) + 5 / draws) / draws)
        if not is_reduced(result) and abs(order.late_probability - late) > noise + 1e-3:
            found.append(f"chance of {order.id}: {order.late_probability}, drawn {late}")
    # Draws miss what lies in a tail. They overstate a cost only by missing a rare, cheap outcome.
    noise = 5.5 * costs.std() / math.sqrt(draws) + result.cost_error + costs.mean() * 14 / draws
    if costs.mean() - result.expected_cost > noise:
        found.append(f"cost {result.expected_cost}, drawn {costs.mean()} ± {noise}")
    return found
