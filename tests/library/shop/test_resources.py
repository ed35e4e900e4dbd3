"""What moving tools, crews and lots mean, case by case, and how bad ones are refused."""

import random

import pytest

import sdastar
from sdastar import Problem
from sdastar.schema import lots
from sdastar.schema.routings import Routings
from tests.library.shop.problems import any_plan, shop_data, with_resources
from tests.library.shop.test_routings import QUICK, faults

SETTER, OPERATOR = {"setup_crew": "crew"}, {"run_crew": "crew"}
DIE, RANDOM = {"tool": "die"}, {"type": "lognormal", "mean": 1, "sd": 0.3}


def closed(begin, end):
    return {"calendar": {"closed": [{"from": begin, "to": end}]}}


def data_of(orders, machines=None, products=None, **more):
    """Order `a` is for 10 of product `A`. A unit takes 1, a setup 5, and a move of the die 3."""
    orders = {name: {} for name in orders} if isinstance(orders, str) else orders
    own = {name: (products or {}).get(name, {}) for name in "ABC"}
    return {
        "machines": [{"id": name} | (machines or {}).get(name, {}) for name in "MNO"],
        "products": [
            {"id": name}
            | ({} if "operations" in terms else {"run_time": 1, "setup_time": 5})
            | terms
            for name, terms in own.items()
        ],
        "orders": [
            {"id": name, "product": name[0].upper(), "quantity": 10, "deadline": 999} | terms
            for name, terms in orders.items()
        ],
        "tools": [{"id": "die", "move_time": 3}],
        "crews": [{"id": "crew"}],
        "options": QUICK,
    } | more


def plan_of(lists, **more):
    """As in "a b | c": the lists of M, N and O."""
    names = (each.split() for each in lists.split("|"))
    return {"sequences": dict(zip("MNO", names, strict=False))} | more


def evaluated(data, lists, **more):
    return sdastar.evaluate(Problem.model_validate(data), plan_of(lists, **more))


def runs(data, lists, **more):
    return {it.id: (it.start.mean, it.end.mean) for it in evaluated(data, lists, **more).operations}


def spent(order):
    return {part: time for part, time in order.time_spent if time}


def test_a_tool_is_held_from_its_setup_to_the_end_of_its_run_and_moves_on_the_clock():
    data = data_of({"a": {"release": 20}, "b": {}}, {"N": closed(0, 32)}, {"A": DIE, "B": DIE})
    result = evaluated(data, "a | b", tools={"die": ["a", "b"]})
    (move,) = result.tool_moves

    assert [order.completion.mean for order in result.orders] == [30, 30 + 3 + 5 + 10]
    assert (move.origin, move.machine, move.needed_by) == ("M", "N", "b")
    assert (move.start.time, move.end.time) == (30, 33)
    assert spent(result.orders[1]) == {
        "closed": 32,
        "waiting_for_tool": 1,
        "setups": 5,
        "own_run": 10,
    }


@pytest.mark.parametrize(
    ("home", "set_up", "start"),
    [(None, "", 5), (None, "N", 0), (None, "MN", 3 + 5), ("N", "MN", 0), ("O", "N", 3 + 5)],
)
def test_a_tool_begins_on_its_machine_or_on_the_first_that_is_set_up_for_it(home, set_up, start):
    machines = {name: {"initial_product": "A"} for name in set_up}
    data = data_of(
        "a", machines, {"A": DIE}, tools=[{"id": "die", "move_time": 3, "machine": home}]
    )

    assert runs(data, "| a")["a"] == (start, start + 10)


@pytest.mark.parametrize(("first", "setup"), [("a", 7), ("b2", 7), ("c", 2)])
def test_a_machine_whose_tool_was_taken_is_set_up_from_nothing(first, setup):
    """Only C does not need the die."""
    rules = [{"from": old, "to": "B", "time": time} for old, time in (("A", 1), ("C", 2), ("*", 7))]
    orders = {first: {}, "a2": {"release": 50}, "b": {}}
    data = data_of(orders, products={"A": DIE, "B": DIE}, changeovers=rules)
    turns = [first] * (first != "c") + ["a2", "b"]

    assert runs(data, f"{first} b | a2", tools={"die": turns})["b"][0] == 60 + 3 + setup


def test_a_tool_without_a_list_goes_to_whoever_asks_first_at_mean_times():
    busy = {"M": {"busy_for": {"type": "exponential", "mean": 9}}, "N": {"busy_for": 8}}
    data = data_of("abc", busy | {"O": closed(0, 10)}, dict.fromkeys("ABC", DIE))

    assert evaluated(data, "a | b | c").plan.tools == {"die": ["b", "a", "c"]}


def test_a_tool_without_a_list_passes_over_one_that_waits_for_its_other_user():
    data = data_of({"a": {"after": ["b"]}, "b": {}}, products={"A": DIE, "B": DIE})

    assert evaluated(data, "a | b").plan.tools == {"die": ["b", "a"]}


@pytest.mark.parametrize(
    ("more", "starts"),
    [
        ({}, (5, 10, 15)),
        ({"M": {"busy_for": 2}, "N": {"busy_for": 1}}, (15, 10, 5)),
        ({"M": closed(0, 2), "N": {"busy_for": 1}}, (15, 10, 5)),
        ({"M": closed(2, 30)}, (33, 38, 43)),
    ],
    ids=["ties", "first come", "closed machines ask when they open", "stays through closed hours"],
)
def test_a_crew_serves_first_come_first_served(more, starts):
    machines = {name: SETTER | more.get(name, {}) for name in "MNO"}
    found = runs(data_of("abc", machines), "a | b | c")

    assert tuple(found[name][0] for name in "abc") == starts


def test_the_member_that_is_free_first_takes_the_work():
    products = {"A": {"setup_time": 20}}
    data = data_of(
        "abc", dict.fromkeys("MNO", SETTER), products, crews=[{"id": "crew", "count": 2}]
    )

    assert runs(data, "a | b | c")["c"][0] == 5 + 5


def test_a_setup_asks_once_its_tool_is_there_and_a_run_once_it_could_begin():
    tools, orders = [{"id": "die", "move_time": 3, "machine": "O"}], {"a": {"release": 6}, "b": {}}
    setting = data_of("ab", dict.fromkeys("MN", SETTER), {"A": DIE}, tools=tools)

    assert runs(setting, "a | b") == {"a": (10, 20), "b": (5, 15)}
    assert runs(data_of(orders, dict.fromkeys("MN", OPERATOR)), "a | b") == {
        "a": (15, 25),
        "b": (5, 15),
    }


def test_work_advances_only_while_both_its_machine_and_its_crew_are_open():
    data = data_of("a", {"M": OPERATOR | closed(18, 25)}, crews=[{"id": "crew"} | closed(8, 20)])
    (order,) = evaluated(data, "a").orders

    assert order.completion.mean == 25 + 7
    assert spent(order) == {"setups": 5, "own_run": 10, "waiting_for_operator": 10, "closed": 7}


def test_busy_for_needs_no_member_and_nor_does_a_setup_that_takes_no_time():
    machines = {"M": SETTER | {"busy_for": 4}}
    data = data_of("a", machines, {"A": {"setup_time": 0}}, crews=[{"id": "crew"} | closed(0, 99)])

    assert runs(data, "a") == {"a": (4, 14)}


@pytest.mark.parametrize(
    ("machine", "product", "words"),
    [(SETTER, {}, "a setter"), (OPERATOR, {}, "an operator"), ({}, DIE, "its mould or tool")],
)
def test_a_cause_names_what_an_order_waits_for(machine, product, words):
    orders = {"a": {}, "b": {"deadline": 16}}
    data = data_of(orders, dict.fromkeys("MN", machine), dict.fromkeys("AB", product))
    cause = evaluated(data, "a | b").orders[1].cause

    assert cause.code == "queue"
    assert f"minutes waiting for {words}" in cause.message
    assert "0 seconds" not in cause.message


@pytest.mark.parametrize(
    "terms",
    [
        {"run_time": RANDOM, "variation": "per_order"},
        {"yield": {"mean": 0.8, "sd": 0.1, "found": "while_running"}},
    ],
)
def test_lots_share_their_orders_luck(terms):
    data = data_of("a", products={"A": terms | {"min_lot": 2, "setup_time": 0}})
    whole = evaluated(data, "a").makespan
    in_turn, at_once = (evaluated(data, it, lots={"a": [5, 5]}) for it in ("a#1 a#2", "a#1 | a#2"))

    assert in_turn.makespan.sd == pytest.approx(whole.sd)
    assert at_once.makespan.mean == pytest.approx(whole.mean / 2)


def test_lots_draw_their_own_units():
    data = data_of("a", products={"A": {"run_time": RANDOM, "min_lot": 2}})

    assert evaluated(data, "a#1 a#2", lots={"a": [5, 5]}).makespan.sd == pytest.approx(
        0.3 * 10**0.5, rel=0.03
    )


def test_each_lot_passes_the_whole_routing_and_the_first_has_the_progress():
    steps = [{"id": name, "run_time": 1} for name in "xy"]
    orders = {"a": {"progress": {"x": 4}, "min_lot": 3}, "b": {"after": ["a"]}}
    data = data_of(orders, products={"A": {"operations": steps}})

    assert runs(data, "a#2/x | a#1/y a#2/y | b", lots={"a": [4, 6]}) == {
        "a#2/x": (0, 6),
        "a#1/y": (0, 4),
        "a#2/y": (6, 12),
        "b": (12, 22),
    }


def test_only_the_first_lot_is_fixed():
    data = data_of({"a": {"min_lot": 2}, "b": {}}, {"M": {"fixed": ["a"]}})

    def is_kept(lists):
        found = evaluated(data, lists, lots={"a": [4, 6]}).warnings
        return not any("fixed" in warning.code for warning in found)

    assert is_kept("a#1 b a#2")
    assert is_kept("a#1 | b a#2")
    assert not is_kept("a#2 a#1 b")


def test_a_split_orders_surplus_is_not_stock():
    data = data_of(
        {"a": {}, "a2": {"quantity": 2}}, products={"A": {"batch_size": 4, "min_lot": 4}}
    )
    whole, split = evaluated(data, "a a2"), evaluated(data, "a#1 a#2 a2", lots={"a": [4, 8]})

    assert (whole.makespan.mean, split.makespan.mean) == (5 + 12, 5 + 12 + 4)


def test_an_order_that_takes_a_batchs_surplus_needs_no_tool():
    data = data_of({"a": {}, "a2": {"quantity": 2}}, products={"A": DIE | {"batch_size": 4}})
    plan = evaluated(data, "a a2", tools={"die": ["a", "a2"]}).plan

    assert plan.tools == {"die": ["a"]}
    assert sdastar.evaluate(Problem.model_validate(data), plan).plan == plan


@pytest.mark.parametrize("field", ["tools", "crews", "min_lot", None])
def test_with_any_of_them_one_machines_stock_is_given_out_by_deadline(field):
    product = {"stock": 10} | ({"min_lot": 2} if field == "min_lot" else {})
    data = data_of({"a": {}, "a2": {"deadline": 5}}, products={"A": product})
    data |= {"machines": [{"id": "M"}]} | {key: [] for key in ("tools", "crews") if key != field}

    assert [it.id for it in evaluated(data, "a a2").orders if it.from_stock] == [
        "a2" if field else "a"
    ]


def test_a_machine_may_be_set_up_for_a_routing_that_no_order_has():
    steps = [{"id": "x", "run_time": 1, "family": "wet", "machines": [{"id": "M", "run_time": 2}]}]
    data = data_of(
        {"a": {"machines": ["M"]}}, {"M": {"initial_product": "B"}}, {"B": {"operations": steps}}
    )
    data |= {"tools": [], "crews": [], "changeovers": [{"from": "wet", "to": "A", "time": 1}]}

    assert sdastar.solve(Problem.model_validate(data)).makespan.mean == 1 + 10


SHIFT = {"days": ["mon"], "from": "06:00", "to": "07:00"}
APART = {
    "start": "2027-01-11T06:00",
    "timezone": "Europe/Berlin",
    "machines": [{"calendar": {"shifts": [SHIFT]}} | SETTER],
    "crews": [{"id": "crew", "calendar": {"shifts": [SHIFT | {"days": ["tue"]}]}}],
}


@pytest.mark.parametrize(
    ("data", "code", "pointer"),
    [
        (data_of("a", {"N": {"run_crew": "x"}}), "unknown_crew", "machines/1/run_crew"),
        (data_of("a", crews=[{"id": 1}, {"id": "1"}]), "duplicate_id", "crews/1/id"),
        (data_of("a", crews=[{"id": 1, "count": 0}]), "out_of_range", "crews/0/count"),
        (data_of("a", tools=[{"id": 1}, {"id": 1}]), "duplicate_id", "tools/1/id"),
        (data_of("a", tools=[{"id": 1, "machine": "x"}]), "unknown_machine", "tools/0/machine"),
        (data_of("a", crews=APART["crews"]), "needs_start", "crews/0/calendar/shifts"),
        (data_of("a") | APART, "no_common_hours", "machines/0/setup_crew"),
        (data_of({"a": {"min_lot": 2}, "a#2": {}}), "duplicate_id", "orders/1/id"),
        (
            data_of({"a": {"min_lot": 2}}, products={"A": {"yield": {"mean": 0.9}}}),
            "invalid_value",
            "orders/0/min_lot",
        ),
    ],
)
def test_a_bad_problem_is_refused_at_its_fault(data, code, pointer):
    assert [fault[:2] for fault in faults(data)] == [(code, f"#/{pointer}")]


@pytest.mark.parametrize(
    ("change", "code", "pointer", "words"),
    [
        ({"lots": {"a": [4, 4]}}, "invalid_value", "lots/a", "add up to 8, but order 'a' has 10"),
        ({"lots": {"a": [8, 2]}}, "out_of_range", "lots/a/1", "at least 4 units"),
        ({"lots": {"a": [5, 5]}}, "invalid_value", "lots/a/0", "whole number of batches of 2"),
        ({"lots": {"a": [4, 6], "x": [1]}}, "unknown_order", "lots/x", "no order 'x'"),
        (
            plan_of("a#1 b | a#2 c#1 c#2", lots={"a": [4, 6], "c": [5, 5]}),
            "invalid_value",
            "lots/c",
            "no min_lot",
        ),
        (plan_of("a b | a#2 c"), "unknown_order", "sequences/M/0", "as in 'a#1'"),
        (plan_of("a#1 b | c"), "missing_order", "sequences", "lacks 'a#2'"),
        ({"tools": {"jig": []}}, "unknown_tool", "tools/jig", "no tool 'jig'"),
        ({"tools": {"die": ["a#1", "b"]}}, "missing_order", "tools/die", "lacks 'a#2'"),
        ({"tools": {"die": ["a#1", "a#2", "b", "b"]}}, "duplicate_id", "tools/die/3", "twice"),
        ({"tools": {"die": ["a#1", "a#2", "b", "c"]}}, "wrong_tool", "tools/die/3", "not need"),
        ({"tools": {"die": ["b", "a#1", "a#2"]}}, "cycle", "tools", "'a#1' waits for 'b'"),
    ],
)
def test_a_bad_plan_is_refused_at_its_fault(change, code, pointer, words):
    data = data_of("abc", products={"A": DIE | {"min_lot": 4, "batch_size": 2}, "B": DIE})
    found, *_ = faults(data, plan_of("a#1 b | a#2 c", lots={"a": [4, 6]}) | change)

    assert found[:2] == (code, f"#/plan/{pointer}")
    assert words in found[2]


def fitted(order, sizes, **product):
    problem = Problem.model_validate(data_of({"a": order}, products={"A": product}))
    return lots.fitted(Routings(problem), 0, sizes), Routings(problem)


@pytest.mark.parametrize(
    ("order", "left"),
    [
        ({}, {0: 3, 1: 3, 2: 4}),
        ({"completed": 2}, {0: 1, 1: 3, 2: 4}),
        ({"completed": 4}, {1: 2, 2: 4}),
        ({"quantity": 8}, {0: 4, 2: 4}),
        ({"quantity": 12}, {0: 3, 1: 3, 2: 6}),
        ({"min_lot": 4}, {0: 6, 2: 4}),
        ({"min_lot": None}, {0: 10}),
    ],
)
def test_an_earlier_plans_lots_are_fitted_to_what_is_left(order, left):
    assert fitted({"min_lot": 3} | order, [3, 3, 4])[0] == left


def test_fitted_lots_are_always_allowed():
    rng = random.Random(0)
    for _ in range(200):
        order = {"quantity": rng.randint(9, 30), "completed": rng.randint(0, 8)}
        sizes = [rng.choice([0.1, 2, 2.5, 5, 12]) for _ in range(rng.randint(1, 5))]
        product = {"min_lot": rng.choice([1, 2.5, 6]), "batch_size": rng.choice([None, 2, 2.5])}
        left, routings = fitted(order, sizes, **product)

        assert list(lots.flaws(routings, 0, list(left.values()), ())) == []


def test_planning_again_keeps_the_lots_that_are_left():
    previous = plan_of("a#1 b a#2 | a#3", lots={"a": [3, 3, 4]})
    data = data_of({"a": {"min_lot": 3, "completed": 4}, "b": {}}, previous={"plan": previous})
    result = sdastar.solve(Problem.model_validate(data))
    kept = result.comparisons[-1].plan

    assert (kept.lots, kept.sequences) == (
        {"a": [2, 4]},
        {"M": ["b", "a#1"], "N": ["a#2"], "O": []},
    )
    assert (result.changes.moved, result.changes.added, result.changes.dropped[0]) == (
        [],
        [],
        "a#1",
    )


@pytest.mark.parametrize("seed", range(6))
def test_each_place_is_a_plan_that_costs_what_it_says(seed):
    problem = Problem.model_validate(
        with_resources(shop_data(seed, constant=True), seed, constant=True)
    )
    plan, order = any_plan(problem, seed), f"O{seed % 4}"
    places = sdastar.placements(problem, plan, order).places

    assert places
    for place in places:
        result = sdastar.evaluate(problem, place.plan)
        (own,) = [each for each in result.orders if each.id == order]
        assert place.expected_cost == pytest.approx(result.expected_cost)
        assert place.completion.mean == pytest.approx(own.completion.mean)
        assert place.plan.lots == {n: s for n, s in plan.get("lots", {}).items() if n != order}
