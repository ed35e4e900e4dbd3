# ruff: noqa: E501  # tables have long lines
"""Routings: from a table of operations, from the products, and from the order book."""

import pytest

import sdastar
from tests.tables.books import faults, load, products_of, said, to_make, warned, workbook

ORDER = "Order,Item,Qty,Due\n1,A,10,2027-03-19\n"
ROUTING = """Item,Op,Work center,Setup time,Run time
A,20,Turning,30,2
A,100,Bench,,0.5
A,10,Saw,5,1
"""
MACHINES = "Machine,Group\nSaw,\nLathe 1,Turning\nLathe 2,Turning\nBench,\n"
SHOP = {"routings": ROUTING, "machines": MACHINES, "products": None}


def steps(operations):
    """Each operation's machines, run time and fixed time."""
    return [
        (
            [getattr(own, "id", own) for own in step.machines or ()],
            step.run_time or 0,
            step.fixed_time or 0,
        )
        for step in operations
    ]


def routing(imported, order=0):
    own = imported.problem.orders[order]
    return (
        own.operations
        or next(p for p in imported.problem.products if p.id == own.product).operations
    )


def test_a_routing_is_sorted_names_groups_and_can_be_played():
    problem = load(orders=ORDER, **SHOP).problem
    plan = {"sequences": {"Saw": ["1/10"], "Lathe 1": [], "Lathe 2": ["1/20"], "Bench": ["1/100"]}}
    # The lathe's setup of 30 outlasts the saw's 5 + 10, and 20 + 5 follow.
    assert sdastar.evaluate(problem, plan).makespan.mean == pytest.approx(55)


@pytest.mark.parametrize("kind", ["routings", "products"])
@pytest.mark.parametrize(
    "text",
    [
        "Material;Vorgang;Arbeitsplatz;Stückzeit\nA;0020;Fräse;2\nA;0010;Säge;1",
        "Part,Step,Resource,Cycle time\nA,OP10,Säge,1\n,OP20,Fräse,2",
        "Item,Operation,Workstation,Run time\nA,Cut,Säge,1\nA,Finish,Fräse,2",
        "Item,Machine,Run time\nA,Säge,1\nA,Fräse,2",
        "Item,Operation,Machine,Run time,Predecessor\nA,Finish,Fräse,2,Cut\nA,Cut,Säge,1,",
        "name,workcenter_id,time_cycle_manual,bom_id,sequence\nFinish,Fräse,2,[A] Axle,7\nCut,Säge,1,[A] Axle,5",
        "Operation,Work Center,Default Duration,Bill of Material,Sequence\nCut,Säge,1,R2: [A] Axle,100\nFinish,Fräse,2,R2: [A] Axle,100",
    ],
    ids=["SAP", "named once", "names", "machines only", "predecessors", "Odoo", "Odoo's labels"],
)
def test_layouts_of_one_routing(kind, text):
    imported = load(orders=ORDER, **{"products": None, kind: text})
    assert steps(routing(imported)) == [(["Säge"], 1, 0), (["Fräse"], 2, 0)]


def test_rows_of_one_number_are_a_choice_and_may_differ_in_time():
    text = "Item,Step,Machine,Run time\nA,1,P1,2\nA,1,P2,3\nA,2,Bench,1"
    first, _ = products_of(load(routings=text))["A"]["operations"]
    assert first == {"id": "1", "run_time": 2, "machines": ["P1", {"id": "P2", "run_time": 3}]}


def test_a_machine_may_be_visited_twice():
    text = "Item,Machine,Run time\nA,Mill,1\nA,Deburr,2\nA,Mill,3"
    operations = products_of(load(routings=text))["A"]["operations"]
    assert [(step["id"], step["run_time"]) for step in operations] == [
        ("Mill", 1),
        ("Deburr", 2),
        ("Mill 2", 3),
    ]


@pytest.mark.parametrize(
    ("headings", "inside", "outside"),
    [
        ("Subcontracted,Lead time (days)", "No,", "Plating,,Yes,2"),
        ("Subcontractor,Lead time", ",", ",,Zinc Ltd,2"),
        ("Fremdbearbeitung,Planlieferzeit", ",", "Galvanik,,X,2"),
        ("Turnaround (h)", "", "Outside plating,,48"),
        ("Note", "", "SUBCON,2 days,"),
        ("Type,Duration (days)", "Internal,", "Acme,,Subcontract,2"),
        ("Vendor,Lead days", ",", "Heat treatment,,Acme,2"),
    ],
)
def test_a_subcontractor_needs_no_machine(headings, inside, outside):
    text = f"Item,Op,Work center,Run time,{headings}\nA,10,Press,1,{inside}\nA,20,{outside}"
    imported = load(orders=ORDER, routings=text, products=None)
    assert steps(routing(imported)) == [(["Press"], 1, 0), ([], 0, 2880)]
    assert routing(imported)[1].outside
    assert [machine.id for machine in imported.problem.machines] == ["Press"]


def test_waits_and_transfer_quantities():
    text = "Routing No.,Operation No.,No.,Run Time,Wait Time,Move Time,Send-Ahead Quantity\n"
    text += "R1,10,Saw,1,20,5,4\nR1,20,Drill,2,0,0,0"
    products = "No.,Routing No.,Inventory\nA,R1,3\nB,R1,0"
    found = products_of(load(routings=text, products=products))
    assert found["A"]["operations"] == found["B"]["operations"]
    assert (found["A"]["stock"], found["A"]["operations"][0]) == (
        3,
        {"id": "10", "machines": ["Saw"], "run_time": 1, "delay": 25, "transfer_quantity": 4},
    )


def test_the_option_machine_still_picks_one_step():
    imported = load({"machine": "Lathe 2"}, orders=ORDER, **SHOP)
    assert products_of(imported) == {"A": {"id": "A", "run_time": 2, "setup_time": 30}}


def test_a_fault_of_an_operation_names_its_cell():
    [fault] = faults(orders=ORDER, **SHOP | {"routings": ROUTING.replace(",,0.5", ",,")})
    assert (fault.file, fault.row, fault.column) == ("routings", 3, "Run time")


def test_machines_speeds_setups_and_absence_reach_operations():
    machines = "Machine,Group,Speed %,Setup time,Status\nSaw,,50,,\nLathe 1,Turning,,,Down\nLathe 2,Turning,,,\nBench,,,7,\n"
    saw, turn, pack = products_of(load(**SHOP | {"machines": machines}))["A"]["operations"]
    assert saw["machines"] == [{"id": "Saw", "run_time": 2}]
    assert (turn["machines"], pack["setup_time"]) == (["Lathe 2"], 7)


def test_a_work_centre_of_several_machines_is_their_group():
    machines = "Work center,Number of machines\nSaw,1\nTurning,2\nBench,\n"
    imported = load(orders=ORDER, **SHOP | {"machines": machines})
    assert routing(imported)[1].machines == ["Turning 1", "Turning 2"]


def test_frepples_steps_get_their_resources():
    book = workbook(
        operation=[
            ["name", "type", "item", "duration", "duration per unit", "owner", "priority"],
            ["Make A", "routing", "A"],
            ["Dry", "fixed_time", None, 600, None, "Make A", 2],
            ["Coat", "time_per", None, 0, 60, "Make A", 1],
        ],
        resource=[
            ["name", "owner", "maximum"],
            ["Booths", None, 1],
            ["B1", "Booths", 1],
            ["Rack", None, 1],
        ],
        operationresource=[["operation", "resource"], ["Coat", "Booths"], ["Dry", "Rack"]],
    )
    imported = load(orders=ORDER, workbook=book, products=None)
    assert steps(routing(imported)) == [(["B1"], 1, 0), (["Rack"], 0, 10)]


BOOK = "Job,Item,Qty,Due,Op,Work center,Status,Completed\n"


def test_an_order_book_of_open_operations_says_how_far_each_order_is():
    rows = "J1,A,10,2027-03-18,20,Lathe 2,Started,4\nJ1,A,10,2027-03-19,100,Bench,Open,\n"
    rows += "J2,A,8,2027-03-19,10,Saw,Open,\nJ2,A,8,2027-03-19,20,Turning,Open,\n"
    rows += "J3,A,5,2027-03-19,20,Turning,Finished,5\nJ3,A,5,2027-03-19,100,Bench,Finished,5\n"
    rows += "J4,A,5,2027-03-19,10,Saw,On hold,\nJ4,A,5,2027-03-19,20,Turning,Open,\n"
    imported = load(orders=BOOK + rows, **SHOP)
    first, second = imported.problem.orders
    assert to_make(imported) == [("A", 10, "2027-03-19"), ("A", 8, "2027-03-19")]
    assert (first.id, first.progress, first.operations[1].machines) == (
        "J1",
        {"10": 10, "20": 4},
        ["Lathe 2"],
    )
    assert not (second.progress or second.operations)


def test_the_last_listed_operation_being_finished_does_not_finish_a_longer_routing():
    imported = load(orders=BOOK + "J1,A,10,2027-03-19,10,Saw,Finished,10\n", **SHOP)
    [order] = imported.problem.orders
    assert (order.completed, order.progress) == (0, {"10": 10})


def test_rows_of_operations_without_times_are_one_order():
    rows = "J1,A,10,2027-03-19,10,Saw,,\nJ1,A,10,2027-03-19,20,Drill,,\n"
    imported = load(orders=BOOK + rows, products="Item,Run time\nA,1")
    assert to_make(imported) == [("A", 10, "2027-03-19")]
    assert "several operations" in warned(imported, "check_rows")


WORK = "Work Order,Manufacturing Order,Product,Work Center,Quantity,Expected Duration,Deadline,Status,Blocked By\n"


def test_work_orders_follow_what_blocks_them_also_across_orders():
    rows = """Paint,M1,[T] Table,Booth,10,50,2027-03-12,Waiting,M1 - Weld
Weld,M1,[T] Table,Welding,10,200,2027-03-12,Ready,"Cut, M2"
Cut,M1,[T] Table,Saw,10,100,2027-03-12,Finished,
Check,M1,[T] Table,Bench,10,10,2027-03-12,Cancelled,
Turn,M2,[L] Leg,Lathe,40,80,,Ready,M9
"""
    imported = load({"no_deadline": "plan"}, orders=WORK + rows, products=None)
    table, leg = imported.problem.orders
    assert steps(table.operations) == [(["Saw"], 10, 0), (["Welding"], 20, 0), (["Booth"], 5, 0)]
    assert (table.progress, table.after, leg.deadline, leg.machines) == (
        {"Cut": 10},
        ["M2"],
        None,
        ["Lathe"],
    )
    assert "'M9'" in said(imported)


def test_operations_that_block_each_other_are_a_fault():
    rows = "A,M1,T,Saw,1,5,2027-03-12,,B\nB,M1,T,Mill,1,5,2027-03-12,,A\n"
    assert [(f.code, f.column) for f in faults(orders=WORK + rows, products=None)] == [
        ("cycle", "Blocked By")
    ]


def test_an_order_whose_time_differs_from_its_products_keeps_its_own():
    orders = "Order,Item,Qty,Due,Machine,Processing time (h)\n"
    orders += "1,A,60,2027-03-19,M1,1\n2,A,120,2027-03-19,M2,2\n3,A,60,2027-03-19,M1,3\n"
    problem = load(orders=orders, products=None).problem
    assert (problem.products[0].run_time, problem.orders[1].machines) == (1, ["M2"])
    assert steps(problem.orders[2].operations) == [(["M1"], 3, 0)]


def test_a_running_order_is_fixed_by_its_next_operation():
    book = "Job,Item,Qty,Due,Op,Work center,Running\nJ1,A,10,2027-03-19,20,Lathe 2,yes\nJ1,A,10,2027-03-19,100,Bench,\n"
    lathe = load(orders=book, **SHOP).problem.machines[2]
    assert (lathe.fixed, lathe.initial_product, lathe.initial_operation) == (["J1/20"], "A", "20")


def test_a_log_fits_each_operation_and_shows_how_far_orders_are():
    log = "Job,Item,Machine,Qty,Minutes\n" + "".join(
        f"{job},A,Saw,10,40\n{job},A,Lathe 1,10,70\n" for job in range(1, 7)
    )
    imported = load({"completed_from": "log"}, orders=ORDER, history=log, **SHOP)
    saw, lathe, stated = (step.run_time for step in routing(imported))
    assert [saw, lathe, stated.mean] == pytest.approx([4, 7, 0.5])
    assert imported.problem.orders[0].progress == {"10": 10, "20": 10}


@pytest.mark.parametrize(
    "new", [{"orders": ORDER}, {"routings": ROUTING}, {"products": "Item,Stock\nA,0"}]
)
def test_a_base_keeps_its_routings_and_groups(new):
    base = load(orders=ORDER, **SHOP).problem
    again = load({"time_unit": "hours"}, base=base, **{"products": None} | new)
    scale = 1 if "routings" in new else 60
    assert [(own, round(time * scale, 9)) for own, time, _ in steps(routing(again))] == [
        (["Saw"], 1),
        (["Lathe 1", "Lathe 2"], 2),
        (["Bench"], 0.5),
    ]


def test_the_machines_may_say_which_work_centre_is_a_subcontractor():
    text = "Item,Op,Work center,Run time\nA,10,Saw,1\nA,20,Acme,48 h"
    base = load(
        orders=ORDER, routings=text, products=None, machines="Machine,Subcontractor\nSaw,\nAcme,yes"
    )
    for imported in (base, load(base=base.problem, routings=text)):
        assert steps(routing(imported)) == [(["Saw"], 1, 0), ([], 0, 2880)]


def test_a_bills_quantity_on_its_first_row_is_for_all_its_operations():
    text = "Product,Quantity,Operations/Operation,Operations/Work Center,Operations/Duration\nA,10,Cut,Saw,40\n,,Bake,Oven,60"
    assert steps(routing(load(orders=ORDER, products=text))) == [(["Saw"], 4, 0), (["Oven"], 6, 0)]


def test_work_orders_may_block_each_other_by_their_ids():
    book = "ID,Name,Manufacturing Order,Product,Work Center,Quantity,Expected Duration,Deadline,Blocked By\n"
    book += "12,Paint,M1,A,Booth,10,60,2027-03-12,11\n11,Weld,M1,A,Bay,10,30,2027-03-12,"
    assert steps(routing(load(orders=book, products=None))) == [(["Bay"], 3, 0), (["Booth"], 6, 0)]


@pytest.mark.parametrize(
    "products",
    [
        "Part,Saw (min),Drill (min),Mill (h)\nA,1,,0.5\n",
        "Part,Op 1,Op 1 time,Op 2,Op 2 time,Op 3 time (h),Op 3 machine\nA,Saw,1,,,0.5,Mill\n",
    ],
)
def test_a_routing_in_one_row(products):
    [product] = products_of(load(products=products)).values()

    assert product["operations"] == [
        {"id": "10", "run_time": 1, "machines": ["Saw"]},
        {"id": "30", "run_time": 30, "machines": ["Mill"]},
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "Rüstzeit;Einheit Rüsten;Maschinenzeit;Einheit Maschine\nA;10;30;MIN;0,1;H\nA;20;1;H;2;MIN",
        "Setup;Unit;Run time;Unit\nA;10;30;min;10;pcs/h\nA;20;1;h;2;min/pc",
        "EstSetHours;ProdStandard;StdFormat\nA;10;0,5;10;PH\nA;20;1;2;MP",
    ],
)
def test_each_time_has_the_unit_of_its_own_row(rows):
    [product] = products_of(load(products=f"Material;Vorgang;{rows}")).values()

    times = [(step["setup_time"], step["run_time"]) for step in product["operations"]]
    assert times == [(30, pytest.approx(6)), (60, 2)]
