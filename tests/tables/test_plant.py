from datetime import date, time

import pytest

from tests.tables.books import ORDERS, faults, load, said, workbook

FAMILIES = "Product,Run time,Family\nA,1,Light\nB,1,Light\nC,1,Dark\n"
WEEK = ["mon", "tue", "wed", "thu", "fri"]


def product(text):
    return load(products=text).problem.products[0].model_dump(exclude_unset=True)


@pytest.mark.parametrize(
    ("headings", "cells", "run_time"),
    [
        ("Run time", "2", 2),
        ("Cycle time (s)", "90", 1.5),
        ("cycle_time_sec", "90", 1.5),
        ("Run min", "2", 2),
        ("Hours per unit", "0.5", 30),
        ("Run time", "90 s", 1.5),
        ("Run time (min)", "1:30", 1.5),
        ("Units per hour", "40", 1.5),
        ("Run (pcs/h)", "40", 1.5),
        ("Leistung [Stk/Std]", "40", 1.5),
        ("Line speed (bottles/min)", "4", 0.25),
        ("UPH", "40", 1.5),
        ("Units per hour", "2 pcs/min", 0.5),
        ("Run time (min/100 pcs)", "150", 1.5),
        ("Hours per 1000", "25", 1.5),
        ("StdCycleSeconds", "90", 1.5),
        ("Tiempo de ciclo (segundos)", "90", 1.5),
        ("Cycle time (s),Cavities", "180,2", 1.5),
        ("Time per piece (s),Cavities", "90,2", 1.5),
        ("Run time,Time unit", "0.5,HOURS", 30),
        ("Run time,Base quantity", "150,100", 1.5),
        ("Run time (h),Run std dev", "1,0.1", {"type": "normal", "mean": 60, "sd": 6}),
        ("Run time,Run sd", "2,1", {"type": "gamma", "mean": 2, "sd": 1}),
        (
            "Run time,Run sd,Distribution",
            "2,1,Log-normal",
            {"type": "lognormal", "mean": 2, "sd": 1},
        ),
        ("Run min,Run max", "1,3", {"type": "uniform", "min": 1, "max": 3}),
        (
            "Run time (min),Run time (max),Run likely",
            "1,4,2",
            {"type": "triangular", "min": 1, "mode": 2, "max": 4},
        ),
    ],
)
def test_run_times(headings, cells, run_time):
    assert product(f"Product,{headings}\nA,{cells}\n")["run_time"] == run_time


def test_a_row_of_units_under_the_headings():
    found = product("Product,Run time,Setup time,Stock\n,s,[h],pcs\nA,30,2,5\n")
    assert found == {"id": "A", "run_time": 0.5, "setup_time": 120, "stock": 5}


@pytest.mark.parametrize("heading", ["Setup time (min/100 pcs)", "Run sd (pcs/h)"])
def test_a_time_whose_heading_makes_it_another_thing_is_refused(heading):
    assert [f.column for f in faults(products=f"Product,Run time,{heading}\nA,2,1\n")] == [heading]


def test_orders_may_use_a_products_name_but_not_an_unclear_one():
    products = "Item No.,Description,Run time\n1,Träger 7,2\n0815,Pin,3\n815,Pin,4\nTotal Care,,1\n"
    problem = load(orders=ORDERS, products=products).problem
    assert [order.product for order in problem.orders] == ["1", "0815", "1"]
    assert problem.products[-1].id == "Total Care"
    for unclear in ("Pin", "00815"):
        [fault] = faults(orders=ORDERS.replace("0815", unclear), products=products)
        assert fault.code == "unknown_product"


def test_a_product_without_a_code_goes_by_its_name():
    products = "Name,Internal Reference,Run time\nTräger 7,,2\nPin,0815,3\n"
    problem = load(orders=ORDERS, products=products).problem
    assert [product.id for product in problem.products] == ["Träger 7", "0815"]


def test_only_an_ordered_product_needs_a_run_time():
    products = "Product,Run time\nTräger 7,2\n0815,{}\nSpare,\n"
    assert "Left out 'Spare'" in said(load(orders=ORDERS, products=products.format(3)))
    [fault] = faults(orders=ORDERS, products=products.format(""))
    assert (fault.row, fault.column, fault.code) == (3, "Run time", "missing")


def test_a_product_with_two_times_is_refused():
    assert [(f.row, f.code) for f in faults(products=FAMILIES + "A,2,Light\n")] == [
        (5, "duplicate_id")
    ]


def test_frepples_operations_are_in_seconds_and_a_routing_has_its_steps():
    operations = """Name,Type,Item,Duration,Duration Per Unit,Owner
Make desk,routing,desk,,,
Cut,time_per,,600,120,Make desk
Glue,time_per,,300,60,Make desk
"""
    assert product(operations) == {
        "id": "desk",
        "operations": [
            {"id": "Cut", "run_time": 2, "fixed_time": 10},
            {"id": "Glue", "run_time": 1, "fixed_time": 5},
        ],
    }


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Setup time (h)\nLight,Dark,0.5\nC,light,2\nany,B,1\nGone,A,9\n",
        "Changeovers\nFrom \\ to (h);Dark;Light;B\nLight;0,5;-;\nC;;2;\n*;;;1\nGone;9;;\n",
    ],
    ids=["list", "matrix"],
)
def test_changeovers(text):
    imported = load(products=FAMILIES, changeovers=text)
    rules = {(rule.from_, rule.to): rule.time for rule in imported.problem.changeovers}
    assert rules == {("Light", "Dark"): 30, ("C", "Light"): 120, ("*", "B"): 60}
    assert "left out the rules for 'Gone'" in said(imported)


def test_a_fault_of_the_problem_is_placed_in_its_table():
    [fault] = faults(products=FAMILIES, changeovers="From,To,Time\nA,C,1\nA,C,2\n")
    assert (fault.file, fault.row, fault.code) == ("changeovers", 3, "duplicate_changeover")


def calendar(shifts):
    return load(shifts=shifts).problem.machines[0].calendar.model_dump(exclude_unset=True)


@pytest.mark.parametrize(
    "shifts",
    [
        "Days,From,To\nMon-Fri,06:30,22:00\nSat,,\nSun,closed,\n",
        "Shift,Weekdays,Start,End\nDay,Monday to Friday,6:30 AM,10 pm\n",
        "Tage;Von;Bis\nMo, Di, Mi, Do und Fr;6.30;22 Uhr\n",
        "Day of Week,Work from,Work to\nweekdays,6.5,22.0\n",
        "Start time,End time,Mon,Tue,Wed,Thu,Fri,Sat\n0630,2200,x,x,1,yes,TRUE,\n",
        workbook(A=[["Days", "From", "To"], ["Mon–Fri", time(6, 30), 22 / 24]]),
    ],
    ids=range(6),
)
def test_shifts(shifts):
    assert calendar(shifts) == {
        "shifts": [{"days": WEEK, "from": "06:30", "to": "22:00"}],
    }


def test_rows_with_dates_are_closures():
    rows = [
        ["Days", "From", "To", "Note"],
        ["Sun-Mon", "22:00", "24:00"],
        ["Holiday", date(2027, 3, 26), date(2027, 3, 29)],
        [date(2027, 5, 1)],
        [date(2027, 3, 10), "08:00", "12:00", "maintenance"],
    ]
    found = calendar(workbook(A=rows))
    assert found["shifts"] == [{"days": ["mon", "sun"], "from": "22:00", "to": "24:00"}]
    assert [tuple(closure.values()) for closure in found["closed"]] == [
        ("2027-03-26", "2027-03-29"),
        ("2027-05-01", "2027-05-01"),
        ("2027-03-10T08:00:00", "2027-03-10T12:00:00"),
    ]


@pytest.mark.parametrize(
    "row", ["2027-03-06,06:00,14:00", "2-6,06:00,14:00", "Mon,6.25,14:00", "Mon,06:00,"]
)
def test_an_unclear_shift_is_refused(row):
    assert [fault.row for fault in faults(shifts=f"Days,From,To\n{row}\n")] == [2]
