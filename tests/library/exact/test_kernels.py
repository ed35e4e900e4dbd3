"""Each kernel against a slow and obvious twin."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

from sdastar.core.instance import Instance
from sdastar.distributions.normal import Normal
from sdastar.engines.bounds import costs, exchanges, network
from sdastar.engines.bounds.lot_sizing import LotSizing
from sdastar.engines.exact import labels
from sdastar.engines.exact.dominance import normal_lag
from sdastar.engines.normal.arrays import expected_cost
from sdastar.engines.shared import variances
from sdastar.evaluation.analytic.risk import risk
from sdastar.kernels.jit import records
from sdastar.schema.problem import Problem
from tests.library.exact.books import axis_of, book_of, crowded_data, solved, with_any_rounding
from tests.library.problems import random_data

seeds = pytest.mark.parametrize("seed", range(12))


def with_every_field(seed, size):
    """The first problem from this seed on that the exact search takes, and its book."""
    problems = (random_data(100 * seed + more, size, "normal") for more in itertools.count())
    return next((data, book) for data in problems if (book := book_of(data)))


@seeds
def test_an_orders_cost_is_the_evaluators(seed):
    (data, book), rng = with_every_field(seed, 8), np.random.default_rng(seed)
    machine, problem = Instance(Problem.model_validate(data)).machines[0], book.problem
    for mode, number in zip(problem.modes, book.numbers, strict=True):
        time = Normal(rng.uniform(0, problem.horizon / 2), float(rng.choice([0, 4, 400])))
        expected = risk(time, machine.orders[number].penalty, machine.calendar).penalty
        cost = expected_cost(problem.arrays.breakpoints, mode, time.mean, time.variance)
        assert cost == pytest.approx(expected, abs=1e-6)


@seeds
def test_the_network_holds_the_cheapest_paths(seed):
    problem, rng = with_every_field(seed, 7)[1].problem, np.random.default_rng(seed)
    dual = solved(axis_of(problem), 80, 500.0, steps=12)
    with_any_rounding(dual, rng)
    found, multipliers = dual.relaxation.network, dual.multipliers
    rounding = functools.partial(network.rounding_in, found)

    def from_exactly(row, cell):
        if cell >= row.cells:
            return row.stop
        ways = [
            arc.cost + arc.part * rounding(cell + arc.length) + cheapest(arc.to, cell + arc.length)
            for arc in found.arcs[row.first_arc : row.end_arc]
            if arc.begin <= cell < arc.end
        ]
        own = found.costs[row.at + cell] - multipliers[row.order] if row.order >= 0 else 0
        return own + min([row.stop, *ways])

    @functools.cache
    def cheapest(number, cell):
        row = found.rows[number]
        later = from_exactly(row, cell + 1) - rounding(cell) if row.rounds else np.inf
        return min(from_exactly(row, cell), later)

    for number, row in enumerate(found.rows):
        expected = [cheapest(number, cell) for cell in range(row.cells)]
        assert found.values[row.at : row.at + row.cells] == pytest.approx(expected)
    start, cells = dual.relaxation.layout.start, dual.relaxation.cells
    visits, nudge = np.zeros(len(problem)), rng.random(len(problem))
    before = network.count_visits(found, start, visits)
    # Multipliers a little higher earn the cheapest path that much more for each of its visits.
    network.compute_values(found, multipliers + nudge, cells, cells)
    assert network.count_visits(found, start, 0 * visits) <= before - visits @ nudge + 1e-9


@seeds
def test_no_batch_costs_less_than_the_multipliers_of_its_orders(seed):
    products = [{"id": n, "run_time": 3, "setup_time": 9, "setup_cost": seed % 3} for n in "ABC"]
    data = crowded_data(seed, 6) | {"products": products, "changeovers": [], "machines": [{}]}
    problem = book_of(data).problem
    lots = LotSizing(axis := axis_of(problem), 200, 1e9)
    list(lots.run())
    positions = np.linspace(0, 2 * axis.span, 4_001)
    paid = np.append(0, np.cumsum(lots.rates(positions[:-1] + 1e-9) * np.diff(positions)))

    for product, begin in itertools.product(problem.products, positions[:2_000:37]):
        own = np.flatnonzero(problem.orders["product"] == product)
        for batch in itertools.chain(*(itertools.permutations(own, size) for size in (1, 2, 3))):
            modes = problem.modes[list(batch)]
            ends = begin + 9 + np.cumsum(modes["run"])
            cost = seed % 3 + np.diff(np.interp([begin, ends[-1]], positions, paid))[0]
            for mode, end in zip(modes, ends, strict=True):
                cost += expected_cost(problem.arrays.breakpoints, mode, end, 0.0)
            assert lots.multipliers[list(batch)].sum() <= cost * (1 + 1e-9) + 1e-6


@seeds
def test_the_variance_of_every_set_of_steps_lies_in_its_range(seed):
    rng = np.random.default_rng(seed)
    runs, of_runs, setups, of_setups = rng.uniform(1, 20, (4, 6))
    items = variances.Items(runs, of_runs, setups, of_setups / 2, of_setups)
    edges = np.linspace(0, runs.sum() + setups.sum() + 1, 30)
    losses = rng.uniform(0, 10, 6) * (edges[:-1, None] > rng.uniform(0, 60, 6))
    low, high = variances.variance_range_within(items, edges, losses, 8.0)
    for choice in map(np.array, itertools.product((0, 1, 2), repeat=6)):
        length = runs @ (choice > 0) + setups @ (choice > 1)
        variance = of_runs @ (choice > 0) + 0.7 * of_setups @ (choice > 1)
        least, most = variances.variance_range(items, np.array([length]))
        assert least[0] - 1e-9 <= variance <= most[0] + 1e-9
        block = np.searchsorted(edges, length, side="right") - 1
        if losses[block] @ (choice == 0) <= 8:
            assert low[block] - 1e-9 <= variance <= high[block] + 1e-9


@seeds
def test_a_cells_cost_is_no_more_than_that_of_any_variance_in_its_range(seed):
    arrays, cells, tilt = with_every_field(seed, 6)[1].problem.arrays, 40, 0.02
    positions, least = 10.0 * np.arange(cells + 1), np.empty((len(arrays.modes), cells))
    grid = costs.Grid(0.0, 10.0, tilt, positions / 2, 3 * positions)

    costs.least_costs(arrays.breakpoints, arrays.modes, grid, np.zeros(len(least)), least)

    for (number, cell), share in itertools.product(np.ndindex(least.shape), (0.5, 1, 2, 3)):
        mode, variance = arrays.modes[number], share * positions[cell]
        cost = expected_cost(arrays.breakpoints, mode, positions[cell] - tilt * variance, variance)
        assert least[number, cell] <= cost + 1e-6


@seeds
def test_costs_in_a_box_enclose_every_time_in_it(seed):
    arrays, rng = with_every_field(seed, 6)[1].problem.arrays, np.random.default_rng(seed)
    for mode, _ in itertools.product(arrays.modes, range(10)):
        early, narrow = np.clip(mode.due, 0, 1e3) + rng.uniform(-30, 30), rng.uniform(0, 200)
        late, wide = early + rng.uniform(0, 5), narrow + rng.uniform(0, 300)
        box = costs.Box(early, late, narrow, wide, 0.05)
        least, most = (at(arrays.breakpoints, mode, box) for at in (costs.least_in, costs.most_in))
        for position, variance in itertools.product(box[:2], np.linspace(narrow, wide, 9)):
            cost = expected_cost(arrays.breakpoints, mode, position - box.tilt * variance, variance)
            assert least - 1e-6 <= cost <= most + 1e-6


def test_where_a_pair_of_neighbours_is_ruled_out_its_swap_saves_at_every_variance():
    positions, ruled_out = 4.0 * np.arange(101), 0
    grid = costs.Grid(0.0, 4.0, 0.05, positions / 4, positions)
    for seed in range(6):
        arrays = with_every_field(seed, 4)[1].problem.arrays
        modes, paid = arrays.modes, functools.partial(expected_cost, arrays.breakpoints)
        rules = exchanges.Exchanges(modes, arrays.breakpoints, np.zeros(len(modes)), grid, False)
        for numbers in itertools.permutations(range(len(modes)), 2):
            pairs = np.array([(*numbers, 0, 99, -1e-9, True, 0)], exchanges.PAIR)
            exchanges.narrow(rules, pairs, 1)
            cells = [cell for cell in range(99) if not pairs[0].begin <= cell < pairs[0].end]
            ruled_out += len(cells)
            one, other = modes[list(numbers)]
            for cell, share in itertools.product(cells, (0.25, 0.6, 1)):
                variance = share * positions[cell]
                ends = np.array([positions[cell] + 2 - grid.tilt * variance, variance])
                both = ends + np.array([other.run, other.variance])
                sooner = (both - [one.run, one.variance]).clip([-np.inf, 0])
                kept = paid(one, *ends) + paid(other, *both)
                assert paid(other, *sooner) + paid(one, *both) <= kept + 1e-6
    assert ruled_out > 1_000


@seeds
def test_the_lag_of_normals_is_never_understated(seed):
    rng = np.random.default_rng(seed)
    means, sds, at = rng.uniform(90, 110, 2), rng.uniform(1, 9, 2), np.linspace(0, 200, 4_000)
    lag = (stats.norm.sf(at, means[0], sds[0]) - stats.norm.sf(at, means[1], sds[1])).max()
    assert lag <= normal_lag(means[0], sds[0] ** 2, means[1], sds[1] ** 2) + 1e-12
    assert normal_lag(100.0, 4.0, 101.0, 4.0) == 0 < normal_lag(100.0, 9.0, 101.0, 4.0)


def test_the_queue_gives_labels_by_rising_estimate():
    store = labels.Labels(
        records(500, labels.LABEL),
        np.zeros((500, 1), np.uint64),
        np.zeros(1, np.int32),
        records(500, labels.ENTRY),
        records(1, labels.COUNTS),
    )
    store.labels["estimate"] = np.random.default_rng(0).random(500)
    for index in range(500):
        labels.push(store, index)
    assert [labels.pop(store) for _ in range(500)] == np.argsort(store.labels["estimate"]).tolist()
