"""Drift, lost hours and routings, from the files of plants whose truth is known."""

import numpy as np
import pytest

from sdastar import evaluate
from sdastar.history.drift import DEFAULT
from sdastar.history.routings import fit_routings
from sdastar.history.waits import still_to_wait
from sdastar.tables import ImportOptions, Upload, import_problem
from tests.history.logs import ROUTINGS, SHIFTS, presses, shop
from tests.tables.books import load, said
from tests.tables.logs import read


def imported(history, shifts=SHIFTS, options=None, **files):
    """Once only, as these logs are long."""
    files |= {"history": history} | ({"shifts": shifts} if shifts else {})
    uploads = {key: Upload(key, text.encode()) for key, text in files.items()}
    return import_problem(
        uploads, ImportOptions(start="2027-06-07T06:00", timezone="UTC", **options or {})
    )


def cv(duration):
    return duration.sd / duration.mean


def test_each_machine_gets_the_drift_that_it_has():
    problem = imported(presses(0, 20, drifts=(0, 0.2))).problem
    assert [machine.drift for machine in problem.machines] == [0, pytest.approx(0.2, abs=0.04)]
    # The weeks' errors are in the drift, so they are not in each run's spread as well.
    spreads = [cv(getattr(it.machines[1], "run_time", it.run_time)) for it in problem.products]
    assert np.median(spreads) == pytest.approx(0.2, abs=0.03)


def test_a_short_log_gets_the_default_drift_and_says_so():
    found = imported(presses(0, weeks=2))
    assert found.problem.machines[0].drift == DEFAULT
    assert "the default drift of 12%" in said(found)
    base = found.problem.model_copy(deep=True)
    base.machines[0].drift = 0.3
    assert load(base=base, history="Part,Qty,Minutes\nP1,5,9").problem.machines[0].drift == 0.3


@pytest.mark.parametrize("shifts", [SHIFTS, None], ids=["shifts", "no shifts"])
@pytest.mark.parametrize("named", [True, False], ids=["named", "gaps"])
def test_lost_hours_count_and_hours_without_work_do_not(named, shifts):
    def share(lost):
        log = presses(1, 12, lost=lost, idle=0.1, named=named)
        stops = imported(log, shifts).problem.machines[0].breakdowns
        return stops.repair_time.mean / stops.mean_time_between if stops else 0

    assert share(30) == pytest.approx(30 / 300, abs=0.03)
    assert share(0) == 0


def test_waiting_counts_in_a_log_without_clock_times():
    rows = "A,Run,100,300\nA,No operator,,30\nA,No orders,,900\nA,Idle,,15\nA,Idle,,600\n"
    found = load(history="Part,Type,Qty,Minutes\n" + rows * 4)
    stops = found.problem.machines[0].breakdowns
    assert stops.repair_time.mean / stops.mean_time_between == pytest.approx(45 / 300, rel=1e-3)
    assert "100 further hours are taken to have had no work" in said(found)


def test_stated_breakdowns_are_not_counted_again_as_gaps():
    log = presses(1, 4, lost=15)
    for hours, is_kept in ((5, True), (100, False)):
        machines = f"Machine,MTBF (h),MTTR (min)\nPress 1,{hours},60"
        stops = imported(log, machines=machines).problem.machines[0].breakdowns
        assert (stops.mean_time_between == 60 * hours) == is_kept


def test_a_product_without_rows_gets_the_error_of_the_other_stated_times():
    factors = np.exp(np.random.default_rng(0).normal(0.2, 0.15, 40))
    history = "Part,Machine,Qty,Minutes\n" + "".join(
        f"P{n},M1,100,{100 * (n + 1) * factor}\n" for n, factor in enumerate(factors)
    )
    products = "Product,Run time,Run time sd\nNew,10,\nMeasured,10,1\n"
    products += "".join(f"P{n},{n + 1},\n" for n in range(40))
    machines = "Machine,Speed factor\nM1,1\nM2,2"
    new, measured, *_ = load(products=products, history=history, machines=machines).problem.products
    assert new.variation == "per_order"
    assert new.run_time.mean == pytest.approx(10 * factors.mean(), rel=0.02)
    assert cv(new.run_time) == pytest.approx(factors.std() / factors.mean(), abs=0.03)
    assert new.machines[1].run_time.mean == pytest.approx(new.run_time.mean / 2, rel=1e-3)
    assert (measured.run_time.mean, measured.run_time.sd) == (10, 1)


@pytest.fixture(scope="module")
def shop_problem():
    orders = "Order,Product,Quantity,Deadline\n1,Gear,40,2027-07-01\n2,New,40,2027-07-01"
    return imported(shop(0), None, orders=orders, products="Product\nNew").problem


@pytest.mark.parametrize("name", ROUTINGS)
def test_a_log_of_steps_gives_routings(shop_problem, name):
    [routing] = [product.operations for product in shop_problem.products if product.id == name]
    assert len(routing) == len(ROUTINGS[name])
    for step, (machines, rate, wait) in zip(routing, ROUTINGS[name], strict=True):
        assert [getattr(it, "id", it) for it in step.machines] == machines
        fixed = getattr(step.fixed_time, "mean", 0)
        assert fixed + 40 * step.run_time.mean == pytest.approx(40 * rate, rel=0.1)
        assert getattr(step.delay, "mean", 0) / 60 == pytest.approx(wait, rel=0.25, abs=0.75)


@pytest.mark.parametrize("seed", range(8))
def test_the_steps_are_found_in_a_few_orders_too(seed):
    routings = fit_routings(read(shop(seed, 30))[0].runs, [])
    found = {name: [step["machines"] for step in own] for name, own in routings.items()}
    assert found == {name: [step[0] for step in own] for name, own in ROUTINGS.items()}


def test_the_fitted_shop_can_be_planned_even_for_a_new_product(shop_problem):
    routings = {product.id: product.operations for product in shop_problem.products}
    assert [step.id for step in routings["Gear"]] == [
        "Lathe",
        "Inspection",
        "Mill",
        "Inspection (2)",
    ]
    lists = {machine.id: [] for machine in shop_problem.machines}
    for order in shop_problem.orders:
        for step in routings[order.product]:
            lists[getattr(step.machines[0], "id", step.machines[0])] += [f"{order.id}/{step.id}"]
    orders = {it.id: it for it in evaluate(shop_problem, {"sequences": lists}).orders}
    assert orders["1"].completion.mean == pytest.approx(40 * 11.5 + 12 * 60, rel=0.15)
    assert orders["2"].completion.sd > 0


@pytest.mark.parametrize("wait_cv", [0.1, 1.2], ids=["steady", "erratic"])
def test_waits_keep_their_sum_and_an_order_under_way_has_the_next_before_it(wait_cv):
    log = shop(0, 60, wait_cv) + "\n99,Shaft,Saw,Run,,30,2026-12-01 08:00,2026-12-01 08:30"
    log += "\n98,Shaft,Saw,Run,,5,2026-12-01 08:00,2026-12-01 08:05"
    orders = "Order,Product,Quantity,Deadline\n99,Shaft,30,2027-07-01\n98,Shaft,30,2027-07-01"
    problem = imported(log, None, {"completed_from": "log"}, orders=orders).problem
    [routing] = [it.operations for it in problem.products if it.id == "Shaft"]
    between, at_the_saw = problem.orders
    assert (between.progress, between.release_delay) == ({"Saw": 30}, routing[0].delay)
    assert (at_the_saw.progress, at_the_saw.release_delay) == ({"Saw": 5}, 0)
    delays = [getattr(step.delay, "mean", step.delay) / 60 for step in routing]
    assert sum(delays) == pytest.approx(3, rel=0.3)
    assert (delays[0] < delays[-1]) == (wait_cv > 1)


def test_an_order_under_way_has_its_share_of_the_waits_that_come_last():
    last = {"type": "gamma", "mean": 40, "sd": 30}
    routing = [{"id": name} for name in "abcd"] + [{"id": "e", "delay": last}]
    found = still_to_wait(routing, {"quantity": 9, "progress": {"a": 9, "d": 2}})
    assert found["operations"] == [
        *routing[:-1],
        {"id": "e", "delay": last | {"mean": 10, "sd": 15}},
    ]
