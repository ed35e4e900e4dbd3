"""What the fields of routings mean, case by case, and how bad ones are refused."""

import pytest

import sdastar
from sdastar import InvalidInput, Limits, Problem
from sdastar.schema.reading import validate

QUICK = {"work_limit": 0.02, "time_limit": 120}


def step(name, machine, time, **more):
    return {"id": name, "machines": [machine], "run_time": time} | more


def order(name, deadline=1_000, **more):
    return {"id": name, "product": "A", "quantity": 10, "deadline": deadline, "penalty": 9} | more


def data_of(orders, steps=None, machines=None, **product):
    steps = steps or [step("saw", "S", 1), step("mill", "M", 3), step("check", "C", 0.5)]
    return {
        "machines": [{"id": name} | (machines or {}).get(name, {}) for name in "SMC"],
        "products": [{"id": "A", "operations": steps} | product],
        "orders": orders,
        "options": QUICK,
    }


def solved(*given, **more):
    return sdastar.solve(Problem.model_validate(data_of(*given, **more)))


def in_turn(*names):
    steps = {"S": "saw", "M": "mill", "C": "check"}
    return {"sequences": {m: [f"{name}/{steps[m]}" for name in names] for m in steps}}


def faults(data, plan=None, limits=None):
    with pytest.raises(InvalidInput) as refused:
        sdastar.evaluate(validate(Problem, data, limits), plan)
    return [(fault.code, fault.pointer, fault.detail) for fault in refused.value.faults]


def test_an_operation_begins_on_the_first_parts_and_holds_its_machine_for_the_last():
    steps = [step("saw", "S", 3, transfer_quantity=2, delay=1), step("mill", "M", 1)]
    _, mill = solved([order("a")], steps).operations

    assert (mill.start.mean, mill.end.mean) == pytest.approx((2 * 3 + 1, 30 + 1 + 2))


def test_progress_leaves_each_operation_the_units_that_have_not_passed_it():
    result = solved([order("a", completed=2, progress={"saw": 3, "mill": 10})])

    assert [(each.id, each.quantity) for each in result.operations] == [("a/check", 8)]
    assert result.plan.sequences == {"S": [], "M": [], "C": ["a/check"]}


def test_outside_work_passes_on_the_clock_and_stands_in_no_list():
    steps = [step("saw", "S", 1), {"id": "coat", "outside": True, "fixed_time": 100, "delay": 5}]
    result = solved([order("a")], steps, {"S": {"calendar": {"closed": [{"from": 20, "to": 90}]}}})
    (planned,) = result.orders

    assert (result.sequence, planned.machine, planned.completion.mean) == (["a/saw"], "S", 115)
    assert (planned.time_spent.own_run, planned.time_spent.outside) == (10, 105)
    assert [(each.kind, each.end.time) for each in result.steps if not each.machine] == [
        ("make", 110),
        ("ship", 115),
    ]


def test_a_component_without_a_deadline_goes_first_for_the_order_that_waits_for_it():
    orders = [
        order("other", 500),
        order("part", None, penalty=None),
        order("whole", 90, after=["part"]),
    ]
    result = solved(orders)
    part = next(each for each in result.orders if each.id == "part")

    assert result.expected_cost == 0
    assert result.plan.sequences["M"][0] == "part/mill"
    assert (part.deadline, part.late_probability, part.expected_tardiness) == (None, 0, 0)


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("time", [2, {"type": "gamma", "mean": 2, "sd": 1}])
def test_an_order_without_a_deadline_or_a_routing_is_still_scored_exactly(machines, time):
    orders = [order(n, None if n % 3 == 0 else 20 * n, penalty={"per_time": 1}) for n in range(9)]
    data = {
        "products": [{"id": "A", "run_time": time}],
        "orders": orders,
        "options": {"work_limit": 1},
    }
    result = sdastar.solve(
        Problem.model_validate(data | {"machines": [{"id": n} for n in range(machines)]})
    )

    assert result.method == "exact"
    assert {each.id for each in result.orders if each.deadline is None} == {"0", "3", "6"}
    assert [each.order for each in result.warnings if each.code == "unused_field"] == [
        "0",
        "3",
        "6",
    ]
    assert result.expected_penalty == sum(
        each.expected_penalty for each in result.orders if each.deadline
    )


def test_a_machine_needs_no_setup_for_the_operation_that_it_is_set_up_for():
    steps = [step("rough", "M", 1, setup_time=7), step("finish", "M", 1, setup_time=5)]
    done = [order("a", progress={"rough": 10})]
    ends = [
        solved(
            done, steps, {"M": {"initial_product": "A", "initial_operation": name}}
        ).makespan.mean
        for name in (None, "finish")
    ]

    assert ends == [15, 10]


def test_the_bottleneck_is_where_the_paths_of_late_orders_spend_their_time():
    data = data_of([order(name, 50) for name in "abc"])
    data["machines"].append({"id": "idle"})
    result = sdastar.evaluate(Problem.model_validate(data), in_turn("a", "b", "c"))
    last = result.orders[-1]

    assert result.bottleneck == "M"
    assert [each.critical for each in result.machines] == pytest.approx([1, 1, 1, 0])
    assert (last.cause.code, last.cause.operation) == ("queue", "mill")
    assert (last.time_spent.other_runs, last.time_spent.own_run) == pytest.approx((60, 45))


@pytest.mark.parametrize(
    ("late", "machines", "code"),
    [
        (order("b", 40), {}, "too_long"),
        (order("b", 50, release_delay=20), {}, "release"),
        (order("b", 50), {"M": {"fixed": ["a/mill"]}, "S": {"fixed": ["a/saw"]}}, "pinned"),
        (order("b", 50), {}, "queue"),
        (order("b", -1), {}, "overdue"),
    ],
)
def test_the_cause_of_a_late_order(late, machines, code):
    problem = Problem.model_validate(data_of([order("a"), late], machines=machines))

    assert sdastar.evaluate(problem, in_turn("a", "b")).orders[1].cause.code == code


def test_each_place_has_a_plan_whose_evaluation_gives_its_figures():
    time = {"type": "lognormal", "mean": 3, "sd": 1}
    steps = [step("saw", "S", 1), step("mill", "M", time), step("check", "C", 0.5)]
    orders = [order(name, 50 + 30 * n) for n, name in enumerate("abcdefghijklmn")]
    problem = Problem.model_validate(data_of([*orders, order("new", 100)], steps))
    others = in_turn(*"abcdefghijklmn")
    places = sdastar.placements(problem, others, "new").places

    assert len(places) > 5
    assert places[0].completion.mean == pytest.approx(45, abs=0.1)
    assert (places[-1].after, places[-1].cost_to_others) == ("n/check", pytest.approx(0, abs=1e-6))
    for place in (places[0], places[len(places) // 2], places[-1]):
        result = sdastar.evaluate(problem, place.plan)
        (own,) = [each for each in result.orders if each.id == "new"]
        assert (own.completion, result.expected_cost) == (
            place.completion,
            pytest.approx(place.expected_cost),
        )
        assert [n for n in result.sequence if "new" not in n] == [
            n for ns in others["sequences"].values() for n in ns
        ]


def test_a_callers_plan_may_list_finished_and_outside_operations():
    steps = [
        step("saw", "S", 1),
        {"id": "coat", "outside": True, "fixed_time": 1},
        step("mill", "M", 1),
    ]
    problem = Problem.model_validate(data_of([order("a", progress={"saw": 10})], steps))
    plan = {"sequences": {"C": ["a/saw", "a/coat"], "M": ["a/mill"]}}

    assert sdastar.evaluate(problem, plan).sequence == ["a/mill"]


def test_a_cycle_in_a_plan_is_named():
    steps = [step("saw", "S", 1), step("mill", "S", 1)]
    plan = {"sequences": {"S": ["a/mill", "a/saw"]}}
    ((code, pointer, detail),) = faults(data_of([order("a")], steps), plan)

    assert (code, pointer) == ("cycle", "#/plan/sequences")
    assert "'a/saw' waits for 'a/mill', which waits for 'a/saw'" in detail


@pytest.mark.parametrize(
    ("plan", "code", "words"),
    [
        ({"S": ["a"]}, "unknown_operation", "ORDER/OPERATION"),
        ({"S": ["a/saw"], "M": ["a/mill"]}, "missing_order", "'a/check'"),
        (
            {"S": ["a/saw", "a/mill"], "C": ["a/check"]},
            "wrong_machine",
            "Operation 'mill' of order 'a'",
        ),
        ({"S": ["a/sav"]}, "unknown_order", "Did you mean 'a/saw'"),
    ],
)
def test_a_bad_plan_is_refused(plan, code, words):
    ((found, _, detail),) = faults(data_of([order("a")]), {"sequences": plan})

    assert found == code
    assert words in detail


TWICE = [step("x", "S", 1), step("x", "M", 1)]
ON_ONE = [step("saw", "S", 1), step("mill", "S", 1)]


@pytest.mark.parametrize(
    ("data", "code", "pointer", "words"),
    [
        (
            data_of([order("a", after=["b"]), order("b", after=["a"])]),
            "cycle",
            "orders/0/after",
            "'a' waits for 'b'",
        ),
        (data_of([order("a", after=["a"])]), "cycle", "orders/0/after", "'a' waits for 'a'"),
        (data_of([order("a", after=["z"])]), "unknown_order", "orders/0/after/0", "'z'"),
        (
            data_of([order("a", progress={"z": 1})]),
            "unknown_operation",
            "orders/0/progress/z",
            "'saw'",
        ),
        (data_of([order("a")], TWICE), "duplicate_id", "products/0/operations/1/id", "'x'"),
        (
            data_of([order("a")], [{"id": 1}]),
            "missing",
            "products/0/operations/0/run_time",
            "fixed_time",
        ),
        (
            data_of([order("a")], [step(1, "Z", 1)]),
            "unknown_machine",
            "products/0/operations/0/machines/0",
            "'Z'",
        ),
        (data_of([order("a")], run_time=1), "invalid_value", "products/0/run_time", "not both"),
        (data_of([order("a")], operations=None), "missing", "products/0/run_time", "operations"),
        (
            data_of([order("a", machines=["S", "M"])]),
            "no_machine",
            "orders/0/machines",
            "operation 'check' of order 'a'",
        ),
        (
            data_of(
                [
                    order("a", operations=[step("b/c", "S", 1)]),
                    order("a/b", operations=[step("c", "S", 1)]),
                ]
            ),
            "duplicate_id",
            "orders/1/id",
            "'a/b/c'",
        ),
        (
            data_of([order("a")], ON_ONE, {"S": {"fixed": ["a/mill", "a/saw"]}}),
            "cycle",
            "machines",
            "'a/saw'",
        ),
        (
            data_of([order("a")], ON_ONE, {"S": {"fixed": ["a/mill"]}}),
            "cycle",
            "machines/0/fixed/0",
            "operation 'saw'",
        ),
        (
            data_of([order("a")], None, {"S": {"initial_product": "A", "initial_operation": "z"}}),
            "unknown_operation",
            "machines/0/initial_operation",
            "'z'",
        ),
    ],
)
def test_a_bad_problem_is_refused_with_its_place_and_cause(data, code, pointer, words):
    ((found, place, detail),) = faults(data)

    assert (found, place) == (code, f"#/{pointer}")
    assert words in detail


def test_the_operations_of_all_orders_have_a_limit():
    data = data_of([order(name) for name in "abc"])
    ((code, pointer, detail),) = faults(data, limits=Limits(max_operations=8))

    assert (code, pointer) == ("too_large", "#/orders")
    assert "9 operations; the limit is 8" in detail
    assert Limits().max_operations > 20_000


def test_times_that_a_routing_does_not_take_from_its_product_get_a_warning():
    (warning,) = [
        w for w in solved([order("a")], setup_time=60).warnings if w.code == "unused_field"
    ]

    assert "setup_time" in warning.message


@pytest.mark.parametrize(
    "orders", [[], [order("a", completed=10)], [order("a", progress={"check": 10})]]
)
def test_a_shop_with_nothing_to_make_costs_nothing(orders):
    result = solved(orders)

    assert (result.status, result.expected_cost, result.sequence) == ("optimal", 0, [])
    assert [(each.machine, each.completion.mean) for each in result.orders] == [(None, 0)] * len(
        orders
    )


def test_a_fixed_operation_may_wait_for_a_free_one():
    steps = [{"id": "saw", "run_time": 1, "machines": ["S", "M"]}, step("mill", "M", 1)]
    result = solved([order("a"), order("b", 10)], steps, {"M": {"fixed": ["a/mill"]}})

    assert result.plan.sequences["M"][0] == "a/mill"
    assert "a/saw" in result.plan.sequences["S"]


def test_an_order_that_has_passed_every_operation_holds_nothing_back():
    done = order("b", progress={"check": 10}, after=["a"])
    problem = Problem.model_validate(data_of([order("a"), done, order("c", after=["b"])]))

    assert sdastar.evaluate(problem, in_turn("c", "a")).orders[0].completion.mean == 45
