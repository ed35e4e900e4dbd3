"""Fits on simulated plants, whose truth is known."""

import numpy as np
import pytest

from sdastar.history.breakdowns import fit_breakdowns
from sdastar.history.calibration import calibrated
from sdastar.history.changeovers import fit_changeovers
from sdastar.history.fit import Forecasts
from sdastar.history.forms import mean_of
from sdastar.history.records import Log, Output, Record, Repair, split_outliers
from sdastar.history.yields import fit_yields


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def noise(rng, cv, size=None):
    variance = np.log1p(cv**2)
    return rng.lognormal(-variance / 2, variance**0.5, size)


def press_log(rng, count, products, fixed, fixed_cv=0.5):
    rates = rng.lognormal(-1, 0.5, products)
    runs = []
    for product in rng.integers(products, size=count):
        quantity = np.ceil(rng.lognormal(4.5, 1.3))
        time = fixed * noise(rng, fixed_cv) + quantity * rates[product] * noise(rng, 0.15)
        runs.append(Record(str(product), quantity, time))
    return runs, rates


@pytest.mark.parametrize(("count", "products"), [(200, 2), (300, 80)])
def test_a_fixed_time_is_found_even_with_few_runs_of_each_product(rng, count, products):
    runs, rates = press_log(rng, count, products, fixed=35)
    forecasts = Forecasts(runs, {})
    fits = {int(run.product): forecasts.of(run.product) for run in runs}
    assert np.median([mean_of(f.fixed_time) for f in fits.values()]) == pytest.approx(35, rel=0.12)
    ratios = [mean_of(fit.duration) / rates[product] for product, fit in fits.items()]
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert mean_of(forecasts.of("new").fixed_time) == pytest.approx(35, rel=0.15)


def test_no_fixed_time_is_found_where_there_is_none(rng):
    found = 0
    for _ in range(10):
        forecasts = Forecasts(press_log(rng, 40, 4, fixed=0)[0], {})
        found += sum(mean_of(forecasts.of(str(n)).fixed_time) > 2 for n in range(4))
    assert found == 0


@pytest.mark.parametrize(("time_cv", "speed_cv"), [(0, 0.5), (0.03, 0.15)])
def test_rows_of_one_shift_each_are_no_fixed_time(rng, time_cv, speed_cv):
    times = 480 * noise(rng, time_cv, 60)
    runs = [Record("A", time * noise(rng, speed_cv), time) for time in times]
    assert Forecasts(runs, {}).of("A").fixed_time == 0


def test_a_tiny_run_is_no_slip_of_the_pen():
    runs = [Record("A", quantity, 40 + quantity / 2) for quantity in (2, 200, 300, 400, 500, 600)]
    assert split_outliers(runs)[1] == []


def draws(rng, duration):
    assert duration["type"] == "lognormal"
    return duration["mean"] * noise(rng, duration["sd"] / duration["mean"], 4_000)


@pytest.mark.parametrize("fixed_cv", [0.2, 0.9])
def test_small_and_large_runs_both_keep_their_promise(rng, fixed_cv):
    """The true chance of coming in under the 90 % quantile, as a mean over the products."""
    runs, rates = press_log(rng, 800, 20, 35, fixed_cv)
    forecasts = Forecasts(runs, {})
    for quantity in (10, 100, 1_000):
        chances = []
        for product, rate in enumerate(rates):
            fit = forecasts.of(str(product))
            forecast = draws(rng, fit.fixed_time) + quantity * draws(rng, fit.duration)
            truth = 35 * noise(rng, fixed_cv, 4_000) + quantity * rate * noise(rng, 0.15, 4_000)
            chances.append(np.mean(truth <= np.quantile(forecast, 0.9)))
        assert 0.85 < np.mean(chances) < 0.95


def test_a_machine_shares_its_pace_with_a_product_that_it_has_not_made(rng):
    rates = dict(zip("abcdef", rng.lognormal(0, 0.8, 6), strict=True))
    runs = [
        Record(product, 1, rate * pace * noise(rng, 0.05), machine=machine)
        for product, rate in rates.items()
        for machine, pace in (("new", 1), ("old", 1.5))
        for _ in range(4 * ((product, machine) != ("a", "old")))
    ]
    fit = Forecasts(runs, {}).of("a", "old")
    assert mean_of(fit.duration) == pytest.approx(1.5 * rates["a"], rel=0.1)
    assert fit.leans_on == "its other machines"


def test_only_a_plant_that_drifts_is_widened(rng):
    steady = noise(rng, 0.05, 150)
    drifting = steady * np.linspace(1, 1.3, 150)
    found = [calibrated([Record("A", 1, t) for t in ts], {}).allowance for ts in (steady, drifting)]
    assert found[0] ** 0.5 < 0.03
    assert 0.1 < found[1] ** 0.5 < 0.25


def test_pairs_get_times_only_if_the_product_before_matters(rng):
    def pairs(slow):
        setups = [
            Record("C", 1, 20 * factor * noise(rng, 0.1), previous=old)
            for old, factor, count in (("A", 1, 12), ("B", slow, 12), ("D", 1, 2))
            for _ in range(count)
        ]
        return fit_changeovers(setups, Forecasts(setups, {}))

    assert pairs(1) == {}
    means = {old: mean_of(time) for (old, _, _), time in pairs(3).items()}
    assert means == pytest.approx({"A": 20, "B": 60}, rel=0.1)


@pytest.mark.parametrize("as_totals", [False, True])
def test_breakdowns_are_recovered_from_stops_or_from_their_totals(rng, as_totals):
    stops = [rng.exponential(30, count) for count in rng.poisson(600 / 250, 500)]
    log = Log([Record("A", 1, 600, downtime=own.sum() * as_totals) for own in stops], [])
    log.repairs = [Repair("", time) for own in stops for time in own if not as_totals]
    failures = fit_breakdowns(log)[""]
    assert failures.mean_time_between == pytest.approx(250, rel=0.15)
    assert [failures.repair_time[key] for key in ("mean", "sd")] == pytest.approx(
        [30, 30], rel=0.15
    )


def test_a_yield_found_after_the_run_leaves_out_the_luck_of_single_units(rng):
    shares = rng.beta(0.9 * 99, 0.1 * 99, 600)  # an sd of 0.03
    outputs = [Output("A", good, 50) for good in rng.binomial(50, shares)]
    assert fit_yields(outputs, {"A"})["A"] == pytest.approx({"mean": 0.9, "sd": 0.03}, rel=0.15)
    assert fit_yields(outputs, ())["A"]["sd"] == pytest.approx(0.052, rel=0.1)


def test_a_wild_yield_stays_a_distribution_with_a_finite_time():
    found = fit_yields([Output("A", good, 100) for good in (100, 0, 100, 1)], ())["A"]
    mean, sd = found["mean"], found["sd"]
    assert mean * (mean * (1 - mean) / sd**2 - 1) > 2  # the beta's first shape
