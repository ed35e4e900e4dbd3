"""The table that `sdastar solve` prints."""

import re

from sdastar.app.cli.plan import print_plan
from sdastar.schema.result import Changes, Comparison
from tests.tables.test_schedule import moulding, plant, priced, shop


def test_each_machine_has_a_table_and_the_risks_and_changes_are_explained(capsys):
    problem, result = plant(["M1", "M2", "M3"])
    result.changes = Changes(moved=["B"], added=[], dropped=["Z"], change_cost=1)

    print_plan(problem, result)

    first, second, idle, causes, totals = capsys.readouterr().out.split("\n\n")
    assert first.startswith("M1: expected penalty 1, done by 35.0 (90%).")
    assert re.search(r"^1 +A +=Müller +Bolt +2 .*\n2 +B .* moved$", first, re.MULTILINE)
    assert re.search(r"^1 +C .* start 2 for 1; 25% chance of too few$", second, re.MULTILINE)
    assert idle == "M3: no orders."
    assert f"B: {result.orders[1].cause.message}" in causes
    assert "Since the previous plan: 1 moved, 0 new, 1 gone (Z)." in totals


def test_a_cheaper_comparison_is_explained_by_the_price_of_moves(capsys):
    problem, result = plant(["M1", "M2"])
    result.changes = Changes(moved=[], added=[], dropped=[], change_cost=3)
    rival = Comparison(name="mean_times", sequence=[], plan=result.plan, expected_cost=0.5)
    result.comparisons = [rival]

    print_plan(problem, result)

    assert "cost 0.5. It moves more, and each move must save 3." in capsys.readouterr().out


def test_the_penalty_comes_first_and_the_cost_of_time_is_explained(capsys):
    print_plan(*priced())

    totals = capsys.readouterr().out
    assert "Expected penalty 1 + 40 time = cost 41: " in totals
    assert "Nobody pays it.\nPlanning on mean times: penalty 7, cost 52.\n" in totals
    assert "not money that a plant keeps" in totals


def test_with_routings_machines_list_operations_and_a_last_table_lists_the_orders(capsys):
    print_plan(*shop())

    saw, mill, outside, orders, causes, totals = capsys.readouterr().out.split("\n\n")
    assert re.search(r"^1 +A +10 +Shaft +2 +0 +20.0 +Outside$", saw, re.MULTILINE)
    assert re.search(r"^1 +B +Plate .*\n2 +A +30 ", mill, re.MULTILINE)
    assert re.search(r"^A +20 +Shaft +2 +20.0 +50.0 +Mill$", outside, re.MULTILINE)
    assert re.search(r"^B +Plate +1 +5 +5\nA +Shaft +2 +60.0 +100.0% +70.0", orders, re.MULTILINE)
    assert causes.count("A: ") == 1
    assert "The bottleneck is " in totals


def test_lots_have_their_own_lines_and_the_setters_their_changes(capsys):
    print_plan(*moulding())
    out = capsys.readouterr().out

    assert re.search(r"P1: expected penalty 0,.*\n.*\n *1 +A +1 +Cap +2 ", out)
    assert re.search(r"P2: expected penalty 50,.*\n.*\n *1 +A +2 +Cap +3 ", out)
    assert re.search(r"09:00 +P2 +Cap +A#2 +M7 +P1 +Setters", out)
    assert "in minutes on the clock: 150 for a tool, 30 for a setter." in out
    assert out.count("\n  A: ") == 1
