# ruff: noqa: E501  # tables have long lines
"""Columns and rows that change what the others mean. Each is read right, or gets a note."""

from pathlib import Path

import pytest

from tests.tables.books import faults, load, products_of, said, to_make, warned
from tests.tables.test_calendars import daily_hours

SHOP = {
    file.stem: file.read_bytes()
    for file in (Path(__file__).parents[2] / "examples/shop").glob("*.csv")
}
TUESDAY = SHOP.pop("orders-tuesday")
WEEK = "Days,From,To\nMon-Fri,08:00,16:00\n"


def product(text, **files):
    return products_of(load(products=text, **files))["A"]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Operation Time,Batch Size", "60,30"),
        ("Workstation,Time In Mins,Batch Size", "Oven,60,30"),
        ("Quantity,Operation Time", "30,60"),
        ("Duration (min),Lot size", "60,30"),
        ("Batch time,Batch size", "60,30"),
        ("Zeit je Charge,Chargengröße", "60,30"),
        ("Cycle time,Capacity", "60,30"),
        ("Cycle (min),Parts/Cycle", "60,30"),
        ("Time per load,Pieces per load", "60,30"),
        ("Run time,BoM Quantity", "60,30"),
        ("Minutes per 30 pcs", "60"),
    ],
)
def test_a_time_for_many_pieces(headings, cells):
    assert product(f"Item,{headings}\nA,{cells}")["run_time"] == 2


@pytest.mark.parametrize("heading", ["Batch size", "Quantity", "Capacity", "Parts per rack", "Pcs"])
def test_a_count_beside_a_time_for_one_piece_is_pointed_out(heading):
    imported = load(products=f"Item,Run time,{heading}\nA,2,30")
    assert products_of(imported)["A"]["run_time"] == 2
    assert f"'{heading}' looks like" in said(imported)
    assert f"'products.base_quantity={heading}'" in said(imported)


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("Yes", "No"), ("TRUE", "")])
def test_a_tick_says_that_a_time_is_fixed(yes, no):
    found = products_of(load(products=f"Item,Run time,Fixed time\nA,45,{yes}\nB,2,{no}"))
    assert found == {
        "A": {"id": "A", "run_time": 0, "fixed_time": 45},
        "B": {"id": "B", "run_time": 2},
    }


@pytest.mark.parametrize(
    ("headings", "old", "new"),
    [
        ("Valid to", "2027-02-28", "2027-03-01"),
        ("Gültig ab", "2027-04-01", ""),
        ("Active", "no", "yes"),
    ],
)
def test_a_row_that_is_not_valid_is_left_out(headings, old, new):
    assert product(f"Item,Machine,Run time,{headings}\nA,M1,1,{old}\nA,M2,2,{new}")["machines"] == [
        "M2"
    ]


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("Cut & Bend", ["Cut & Bend"]),
        ("Wash and dry 2", ["Wash and dry 2"]),
        ("Line 1 & 2", ["Line 1", "Line 2"]),
        ("Anna & Berta", ["Anna", "Berta"]),
        ("Cut & Bend, Berta", ["Cut & Bend", "Berta"]),
    ],
)
def test_an_and_may_be_part_of_a_machines_name(cell, names):
    assert product(f"Item;Run time;Machine\nA;1;{cell}\nB;1;Berta")["machines"] == names


def test_a_work_centre_has_alternatives_and_a_setup():
    machines = (
        'Work Center,Alternatives,Setup Time,Cleanup Time\nM1,"M2, M3",20,5\nM2,,10,\nM3,,20,5'
    )
    found = product("Item,Work Center,Run time\nA,M1,1", machines=machines)
    assert (found["setup_time"], found["machines"]) == (
        25,
        ["M1", {"id": "M2", "setup_time": 10}, "M3"],
    )


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Qty,To go", "9,4"),
        ("Qty,Units left", "9,4"),
        ("Qty,Still to make", "9,4"),
        ("Menge,Noch zu fertigen", "9,4"),
        ("Liefermenge", "4"),
        ("Ship Qty", "4"),
        ("Qty,Delivery Quantity", "9,5"),
    ],
)
def test_what_is_left_to_make(headings, cells):
    assert to_make(load(orders=f"Order,Item,Due,{headings}\n1,0815,2027-03-19,{cells}")) == [
        ("0815", 4, "2027-03-19")
    ]


def test_only_a_whole_column_of_ids_loses_its_point_zero():
    def ids(*numbers):
        rows = "".join(f"{number},0815,1,2027-03-19\n" for number in numbers)
        return [order.id for order in load(orders=f"Order,Item,Qty,Due\n{rows}").problem.orders]

    assert (ids("7.0", "8.0"), ids("7.0", "7.1")) == (["7", "8"], ["7.0", "7.1"])


@pytest.mark.parametrize(
    "orders",
    [
        "Produkt;Referenz;Frist;Zu produzierende Menge\n[0815] Stift (2);;;49\n[0815] Stift;1;19.03.2027;40\n[0815] Stift;2;20.03.2027;9",
        "Referenz;Produkt;Frist;Menge\n[0815] Stift (2);;19.03.2027;49\n1;[0815] Stift;19.03.2027;40\n2;[0815] Stift;20.03.2027;9",
        "Referenz;Frist;Menge\n[0815] Stift (2);;49\n1;19.03.2027;40\n2;20.03.2027;9",
        "Artikel;Auftrag;Menge;Termin\nArtikel: 0815 Stift;;;\n;1;40;19.03.2027\n;2;9;20.03.2027\nSumme 0815;;49;",
        "Auftrag;Menge;Termin\nArtikel 0815;;\n1;40;19.03.2027\n2;9;20.03.2027\nZwischensumme;49;\nGesamtsumme;49;",
        "Artikel;Auftrag;Menge;Termin\n0815 (2 Aufträge);;49;\n0815;1;40;19.03.2027\n0815;2;9;20.03.2027",
        "Artikel;Auftrag;Menge;Termin\nArtikel: 0815;;49;\n0815;1;40;19.03.2027\n0815;2;9;20.03.2027",
        "Auftrag;Artikel;Menge;Termin\n;0815;49;\n1;;40;19.03.2027\n2;;9;20.03.2027\nSumme für 0815;;49;",
    ],
)
def test_a_german_export_grouped_by_product(orders):
    assert to_make(load(orders=orders)) == [("0815", 40, "2027-03-19"), ("0815", 9, "2027-03-20")]


@pytest.mark.parametrize(
    "heading", ["Scheduled End", "Geplantes Ende", "date_planned_finished", "Sched. completion"]
)
def test_a_scheduled_end_stands_in_for_a_missing_due_date(heading):
    rows = "1,0815,1,,2027-03-10\n2,0815,2,,2027-03-11\n3,0815,3,2027-03-19,2027-03-12\n"
    imported = load(orders=f"Order,Item,Qty,Due date,{heading}\n{rows}")
    assert [due for *_, due in to_make(imported)] == ["2027-03-10", "2027-03-11", "2027-03-19"]
    assert f"no deadline, so '{heading}' counts" in said(imported)


def test_a_deadline_is_dropped_only_when_asked():
    orders = "Order,Item,Qty,Due,Penalty\n1,0815,1,,5\n2,0815,2,2027-03-19,5\n"
    [fault] = faults(orders=orders)
    imported = load({fault.choices[0].option: fault.choices[0].value}, orders=orders)
    assert [order.deadline for order in imported.problem.orders] == [None, "2027-03-19"]
    assert "row 2" in warned(imported, "no_deadline")


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        ("Day,From,To\nMon-Fri,6.5,14.25", [7.75] * 5),
        ("Day;Von;Bis\nMo-Fr;6,75;15", [8.25] * 5),
        ("Day,From,To\nMon-Fri,6.30,14.45", [8.25] * 5),
        (WEEK + "Fri,08:00,12:00", [8, 8, 8, 8, 4]),
        (WEEK + "Mon-Fri,12:00,12:30\nThu-Fri,09:00,14:00", [7.5, 7.5, 7.5, 4.5, 4.5]),
        ([WEEK, "Date,Half day\n2027-03-02,yes\n2027-03-03,no"], [8, 4, 0, 8, 8]),
        ([WEEK, "Date,Note\n2027-03-02,Carnival (half day)"], [8, 4, 8, 8, 8]),
        (
            "name,attendance_ids/dayofweek,attendance_ids/hour_from,attendance_ids/hour_to\nStd,1,8,12.25\n,2,8,16",
            [0, 4.25, 8, 0, 0],
        ),
    ],
)
def test_working_hours(shifts, hours):
    assert daily_hours(load(products="Item,Run time\nA,1", shifts=shifts))[:5] == hours


def test_each_machine_has_its_own_list_of_holidays():
    imported = load(
        machines="Machine,Holiday List\nM1,North\nM2,South",
        shifts=[WEEK, "Holiday List,Holiday Date\nNorth,2027-03-02\nSouth,2027-03-03"],
    )
    assert [[c.from_ for c in m.calendar.closed] for m in imported.problem.machines] == [
        ["2027-03-02"],
        ["2027-03-03"],
    ]


def test_a_logs_group_of_reasons_tells_its_setups():
    rows = "A,Coil swap,Changeover,0,30,0\nA,OK,Running,60,0,60\nA,Sweeping,Cleaning,0,9,0\n" * 5
    log = f"Item,Stop reason,Reason group,Run time,Downtime,Good qty\n{rows}"
    assert products_of(load(history=log))["A"]["setup_time"] == pytest.approx(30)


def test_a_crushing_load_is_not_hidden_by_a_far_deadline():
    orders = "Order,Item,Qty,Due\n1,0815,100000,2027-03-05\n2,0815,1,2027-12-31\n"
    assert "100,000 of 0815 take 5,000 h" in warned(load(orders=orders), "check_load")


LOG = """Order,Item,Machine,Good qty,Start,End
K-1,0815,M1,30,2027-02-25 06:00,2027-02-25 07:30
K-1,0815,M2,20,2027-02-26 06:00,2027-02-26 07:00
K-2,0815,M1,10,2027-02-26 08:00,2027-02-26 08:30
K-2,0815,M1,10,2027-03-01 08:00,2027-03-01 08:30
K-3,Träger 7,M1,99,2027-02-20 08:00,2027-02-20 11:00
"""
BOOK = (
    "Order,Item,Qty,Due\nK-1,0815,50,2027-03-19\nK-2,0815,50,2027-03-19\nK-3,0815,50,2027-03-19\n"
)


def test_the_log_counts_as_completed_only_when_asked():
    offered = load(orders=BOOK, history=LOG)
    assert [left for _, left, _ in to_make(offered)] == [50, 50, 50]
    assert "1 of those" in warned(offered, "log_shows_progress")
    # What is made after the start, or of another product, does not count.
    counted = load({"completed_from": "log"}, orders=BOOK, history=LOG)
    assert [(o.id, o.completed) for o in counted.problem.orders] == [("K-2", 10), ("K-3", 0)]


def test_a_unit_is_not_made_until_the_log_shows_its_last_step():
    log = (
        "Order,Item,Machine,Qty,Minutes\nK-1,0815,Saw,50,9\nK-1,0815,Drill,20,9\nK-2,0815,Saw,50,9"
    )
    counted = load({"completed_from": "log"}, orders=BOOK, history=log)
    assert [order.completed for order in counted.problem.orders] == [20, 0, 0]


@pytest.mark.parametrize("has_groups", [True, False], ids=["base", "base without its groups"])
def test_the_same_products_on_a_base_keep_the_same_machines(has_groups):
    base = load({"start": "2027-01-11"}, **SHOP).problem
    earlier = base if has_groups else base.model_copy(update={"metadata": None})
    again = load(
        {"start": "2027-01-12"}, base=earlier, orders=TUESDAY, products=SHOP["products"]
    ).problem
    assert again.products == base.products
    assert [(m.id, m.fixed, m.initial_product) for m in again.machines] == [
        ("Press 1", ["4104"], "HNG-20"),
        ("Press 2", ["4106"], "WSH-12S"),
        ("Press 3", ["4105"], "PLT-80"),
    ]


def test_a_table_of_stock_alone_updates_a_base():
    base = load({"start": "2027-01-11"}, **SHOP)
    again = products_of(load(base=base.problem, products="Item,On hand\nCLP-10,0\nHNG-20,40"))
    assert {name: own.pop("stock") for name, own in again.items() if "stock" in own} == {
        "CLP-10": 0,
        "HNG-20": 40,
    }
    assert again == {
        name: {k: v for k, v in own.items() if k != "stock"}
        for name, own in products_of(base).items()
    }


@pytest.mark.parametrize("cells", ["yes,Press 2", "Press 2,"])
def test_a_running_order_sets_its_machine_up_whatever_the_machines_say(cells):
    orders = f"Order,Item,Qty,Completed,Due,Running,Machine\n1,HNG-20,9,0,2027-03-19,{cells}\n"
    press = load(**SHOP | {"orders": orders}).problem.machines[1]
    assert (press.fixed, press.initial_product) == (["1"], "HNG-20")


def test_two_days_exports_plan_each_order_once():
    imported = load({"start": "2027-01-12"}, **SHOP | {"orders": [TUESDAY, SHOP["orders"]]})
    assert len(imported.problem.orders) == 21
    assert next(order.completed for order in imported.problem.orders if order.id == "4104") == 1700
    assert "older export" in warned(imported, "two_versions")


def test_a_misspelt_product_is_a_fault_though_its_order_has_a_time():
    orders = "Order,Item,Qty,Due,Duration\n1,0815,5,2027-03-19,60\n2,0816,5,2027-03-19,60\n"
    assert [fault.code for fault in faults(orders=orders)] == ["unknown_product"]


def test_a_column_that_a_table_can_do_without_gets_a_note_if_it_cannot_be_read():
    imported = load(
        products="Item,Run time,Valid from\nA,1,01/02/2020",
        machines="Machine,Installed\nM1,01/02/2015",
    )
    assert "'Valid from' looks" in warned(imported, "column_unused")
    assert "'Installed' looks" in warned(imported, "column_unused")


def test_a_logs_column_of_a_few_names_is_pointed_out_as_its_machines():
    log = "Item,Bay,Minutes,Qty\n" + "A,North,60,10\nB,South,30,10\n" * 3
    assert "'history.machine=Bay'" in warned(load(history=log), "column_unused")
