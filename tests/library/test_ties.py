"""Which of several plans of equal cost the caller gets, and that no order loosens the others'."""

import random

import pytest

import sdastar
from sdastar import Problem
from tests.library.enumeration import least_cost
from tests.library.problems import normal, simple

OPTIONS = {"work_limit": 0.2, "time_limit": 600}


@pytest.mark.parametrize("deadline", [5, 1e6], ids=["late anyway", "never late"])
@pytest.mark.parametrize(("size", "count"), [(4, 2), (6, 3), (30, 4), (200, 10)])
def test_no_order_begins_after_another_machine_has_run_out_of_work(size, count, deadline):
    rng = random.Random(size)
    products = {name: {"run_time": normal(10, 1), "setup_time": 4} for name in "AB"}
    orders = [(rng.choice("AB"), rng.randint(2, 9), deadline) for _ in range(size)]
    machines = [{"id": number} for number in range(count)]
    result = sdastar.solve(simple(products, orders, machines=machines, options=OPTIONS))
    last_begin = max(step.start.time for step in result.steps if step.kind == "make")
    assert last_begin <= min(machine.finish.mean for machine in result.machines) + 4 + 1e-6


def test_tools_spread_over_idle_machines_but_each_stays_on_one():
    products = {name: {"run_time": 10, "tool": name} for name in "ABC"}
    orders = [(name, 1, 1e6) for name in "AABBCC"]
    machines = [{"id": number} for number in range(3)]
    result = sdastar.solve(simple(products, orders, machines=machines, options=OPTIONS))
    assert len({(order.product, order.machine) for order in result.orders}) == 3
    assert result.makespan.mean == 20


def test_an_idle_machine_takes_no_order_that_it_would_end_later_or_dearer():
    slow, dear = {"id": "slow", "run_time": 99}, {"id": "dear", "setup_cost": 1}
    machines = [{"id": name} for name in ("slow", "dear", "usual")]
    products = {"A": {"run_time": 10, "machines": [slow, dear, "usual"]}}
    result = sdastar.solve(simple(products, [("A", 1, 5)] * 3, machines=machines, options=OPTIONS))
    assert result.plan.sequences == {"slow": [], "dear": [], "usual": ["O1", "O2", "O3"]}


@pytest.mark.parametrize("seed", range(16))
def test_no_machine_waits_while_it_could_as_cheaply_do_ready_work(seed):
    rng, orders = random.Random(seed), []
    for _ in range(rng.randint(3, 9)):
        release = rng.choice([0, rng.randint(1, 150)])
        deadline = release + rng.choice([20, 60, 500])
        orders.append((rng.choice("AB"), rng.randint(1, 15), deadline, {"release": release}))
    products = {name: {"run_time": 1, "setup_time": rng.choice([0, 3])} for name in "AB"}
    machines = [{"id": number} for number in range(1 + seed % 2)]
    problem = simple(products, orders, machines=machines, options=OPTIONS)
    result = sdastar.solve(problem)
    begins = {step.order: step.start.time for step in result.steps if step.kind == "make"}
    for wait in (step for step in result.steps if step.kind == "wait"):
        for order in problem.orders:
            if order.release <= wait.start.time and begins[order.id] > wait.end.time + 3:
                lists = result.plan.sequences
                lists = {name: [n for n in own if n != order.id] for name, own in lists.items()}
                lists[wait.machine].insert(lists[wait.machine].index(wait.order), order.id)
                moved = sdastar.evaluate(problem, {"sequences": lists})
                assert moved.expected_cost > result.expected_cost


def test_ready_work_goes_before_a_release_with_an_earlier_deadline():
    products = {"A": {"run_time": {"type": "gamma", "mean": 2, "sd": 0.3}}}
    orders = [("A", 2, 90, {"release": 70}), ("A", 9, 200), ("A", 1, 150, {"release": 120})]
    assert sdastar.solve(simple(products, orders, options=OPTIONS)).sequence == ["O2", "O1", "O3"]


@pytest.mark.parametrize("seed", range(6))
def test_a_riskless_order_with_a_huge_penalty_does_not_loosen_the_plan(seed):
    rng, form = random.Random(seed), ["lognormal", "gamma", "normal"][seed % 3]
    run = {"type": form, "mean": 10, "sd": 2}
    products = [{"id": name, "run_time": run, "setup_time": 25} for name in "AB"]
    orders = [
        {"id": n, "product": rng.choice("AB"), "quantity": rng.randint(2, 8)}
        | {"deadline": rng.randint(80, 330), "penalty": rng.randint(2, 10) * 10}
        for n in range(6)
    ]
    riskless = {
        "id": "key",
        "product": "A",
        "quantity": 1,
        "deadline": 5e4,
        "penalty": 10 ** (7 + seed),
    }
    data = {"products": products, "options": {"work_limit": 5, "time_limit": 600}}
    least = least_cost(Problem.model_validate(data | {"orders": orders}), resolution=24)
    result = sdastar.solve(Problem.model_validate(data | {"orders": [*orders, riskless]}))
    assert result.expected_cost == pytest.approx(least, rel=1e-3, abs=1e-3)
    assert result.status == "optimal" and result.cost_error <= 0.002 * max(least, 1) + 0.01
