import numpy as np
import pytest
from scipy import stats

from sdastar import Problem
from sdastar.history.check import check
from sdastar.history.fit import Forecasts
from sdastar.history.levels import Hint
from sdastar.history.records import Log, Record, split_outliers


def runs(product, rates, quantities=1):
    quantities = np.broadcast_to(quantities, len(rates))
    return [
        Record(product, float(q), float(q * r), (0,))
        for q, r in zip(quantities, rates, strict=True)
    ]


def fit(records, hints):
    forecasts = Forecasts(records, hints)
    return {record.product: forecasts.of(record.product) for record in records}


def quantile(duration, level):
    mean, sd = duration["mean"], duration["sd"]
    variance = np.log1p((sd / mean) ** 2)
    return {
        "normal": stats.norm(mean, sd),
        "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        "lognormal": stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2)),
    }[duration["type"]].ppf(level)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    ("form", "draw"),
    [
        ("normal", lambda rng: rng.normal(10, 2, 600)),
        ("gamma", lambda rng: rng.gamma(2, 5, 600)),
        ("lognormal", lambda rng: rng.lognormal(2, 0.7, 600)),
    ],
)
def test_the_evidence_chooses_the_form(rng, form, draw):
    rates = draw(rng)
    duration = fit(runs("A", rates), {})["A"].duration
    assert duration["type"] == form
    assert duration["mean"] == pytest.approx(rates.mean(), rel=0.03)
    assert duration["sd"] == pytest.approx(rates.std(), rel=0.1)


def test_two_kinds_of_run_stay_apart(rng):
    rates = np.concatenate([rng.normal(10, 0.5, 150), rng.normal(30, 1, 50)])
    duration = fit(runs("A", rates), {})["A"].duration
    values, weights = np.array(duration["values"]), np.array(duration["weights"])
    assert weights[values > 20].sum() / weights.sum() == pytest.approx(0.25, abs=0.02)
    assert np.average(values, weights=weights) == pytest.approx(rates.mean(), rel=0.01)


def test_a_time_that_never_varied_is_constant():
    assert fit(runs("A", [2.5] * 6), {})["A"].duration == 2.5


def test_variation_follows_how_the_spread_goes_with_the_quantity(rng):
    quantities = rng.choice([5, 50, 500], 80)
    units = runs("units", rng.gamma(4 * quantities, 0.5) / quantities, quantities)
    orders = runs("orders", rng.lognormal(0.7, 0.2, 80), quantities)
    fits = fit(units + orders, {})
    assert (fits["units"].variation, fits["orders"].variation) == ("per_unit", "per_order")
    assert fits["units"].duration["mean"] == pytest.approx(2, rel=0.02)
    assert fits["units"].duration["sd"] == pytest.approx(1, rel=0.25)


def test_equal_quantities_cannot_show_per_unit(rng):
    assert fit(runs("A", rng.normal(2, 0.1, 50), 100), {})["A"].variation == "per_order"


def test_a_rare_product_leans_on_its_family_and_is_wider(rng):
    levels = {"a1": 2, "a2": 2.1, "a3": 1.9, "b1": 20, "b2": 21}
    log = [
        r for name, level in levels.items() for r in runs(name, level * rng.lognormal(0, 0.3, 40))
    ]
    hints = {name: Hint(name[0]) for name in [*levels, "a4"]}
    fits = fit([*log, *runs("a4", [4])], hints)
    assert 2.1 < quantile(fits["a4"].duration, 0.5) < 3.5
    assert fits["a4"].leans_on == "its family"
    spread = {name: found.duration["sd"] / found.duration["mean"] for name, found in fits.items()}
    assert spread["a4"] > np.mean([spread[name] for name in levels])


def test_a_steady_product_is_not_widened_by_a_wild_one(rng):
    log = runs("steady", rng.lognormal(0, 0.01, 30)) + runs("wild", rng.lognormal(0, 0.6, 30))
    assert fit(log, {})["steady"].duration["sd"] < 0.015


@pytest.mark.parametrize(("rows", "most"), [(1, 0.99), (3, 0.95), (10, 0.93)])
def test_forecasts_from_few_rows_keep_their_promise(rng, rows, most):
    """The true chance of coming in under the 90 % quantile, as a mean over many plants.

    With one row for each product no spread shows at all, and the forecast errs on the wide side.
    """
    chances = []
    for _ in range(25):
        truths = {str(n): (rng.normal(1, 0.6), rng.uniform(0.15, 0.4)) for n in range(8)}
        log = [r for name, truth in truths.items() for r in runs(name, rng.lognormal(*truth, rows))]
        for name, found in fit(log, {}).items():
            chances.append(stats.norm.cdf(np.log(quantile(found.duration, 0.9)), *truths[name]))
    assert 0.87 < np.mean(chances) < most


def test_a_very_long_tail_stays_within_what_can_be_evaluated(rng):
    rates = rng.lognormal(0, 1.6, 2_000)
    duration = fit(runs("A", rates), {})["A"].duration
    Problem.model_validate({"products": [{"id": "A", "run_time": duration}], "orders": []})
    assert duration["sd"] <= 2.5 * duration["mean"]
    assert quantile(duration, 0.9) == pytest.approx(np.quantile(rates, 0.9), rel=0.15)


def test_a_bad_day_is_kept_and_a_slip_of_the_pen_is_not():
    _, odd = split_outliers(runs("A", [10, 11, 9, 10, 12, 45, 1_000]))
    assert [record.time for record in odd] == [1_000]


def coverage(rates):
    found = check(Log(runs("A", rates), []), {})
    return found, {line.what: line for line in found.coverage}


def test_the_check_passes_a_steady_plant(rng):
    found, lines = coverage(rng.normal(10, 1, 700))
    assert (found.earlier_runs, lines["runs"].cases, lines["sums_of_five_runs"].cases) == (
        490,
        210,
        206,
    )
    for line in lines.values():
        assert line.under_50 == pytest.approx(0.5, abs=0.15)
        assert line.under_90 == pytest.approx(0.9, abs=0.07)
    assert abs(found.correlation) < 0.2


def test_the_check_does_not_see_the_future(rng):
    _, lines = coverage(np.concatenate([rng.normal(10, 1, 70), rng.normal(20, 1, 30)]))
    assert lines["runs"].under_90 == 0


def test_the_check_shows_runs_that_depend_on_each_other(rng):
    found, lines = coverage(np.repeat(rng.normal(10, 1, 120), 8) + rng.normal(0, 0.1, 960))
    assert found.correlation > 0.6
    assert lines["sums_of_five_runs"].under_90 < lines["runs"].under_90 - 0.05
    assert found.streaks.under_90 == pytest.approx(0.9, abs=0.07)
