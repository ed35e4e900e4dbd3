# ruff: noqa: E501  # exports have long lines
import pytest

from sdastar import Limits
from tests.tables.books import ORDERS, TO_MAKE, faults, load, said, to_make

EXPORTS = {
    "SAP production orders": """Production order list;;;;;;
Order;Material;Material description;Order quantity (GMEIN);Confirmed quantity (GMEIN);Basic start date;Bas. fin. date;System Status
000100001;Träger 7;Beam;2.400,000;0,000;01.03.2027;19.03.2027;REL  PRT  MACM
000100002;000000000000000815;Pin;7,500;0,000;01.03.2027;04.03.2027;CRTD MANC
000100003;Träger 7;Beam;42,000;12,000;01.03.2027;06.04.2027;REL  PCNF PDLV
000100004;Träger 7;Beam;5,000;1,000;01.03.2027;06.04.2027;REL  PCNF TECO
""",
    "SAP sales orders, where confirmed means promised, with subtotals": """\
Sales Document\tItem\tMaterial\tOrder Quantity\tConfirmed Quantity\tDocument Date\tDelivery Date
900\t10\tTräger 7\t2,400\t2,400\t02/11/2027\t03/19/2027
900\t20\t0815\t7.5\t7.5\t02/11/2027\t03/04/2027
900\t\t\t2,407.5\t2,407.5\t\t
901\t10\tTräger 7\t30\t30\t02/12/2027\t04/06/2027
\t\tTräger 7\t30\t30\t\t
\t\t\t2,437.5\t2,437.5\t\t
""",
    "SAP list with bars": """01.03.2027   Dynamic List Display   1
--------------------------------------------
|Auftrag|Material |Sollmenge|Eckendtermin|
|------------------------------------------|
|  17   |Träger 7 |   2.400 |19.03.2027  |
|  18   |0815     |     7,5 |04.03.2027  |
|  19   |Träger 7 |      30 |06.04.2027  |
|* |         | 2.437,5 |            |
--------------------------------------------
""",
    "Business Central production orders": """\
No.,Description,Source No.,Routing No.,Quantity,Starting Date,Ending Date,Due Date,Status
101001,Beam,Träger 7,R1,"2,400",3/1/2027,3/18/2027,3/19/2027,Released
101002,Pin,0815,R1,7.5,3/1/2027,3/3/2027,3/4/2027,Firm Planned
101003,Beam,Träger 7,R1,30,3/1/2027,4/5/2027,4/6/2027,Planned
101004,Beam,Träger 7,R1,9,3/1/2027,3/2/2027,3/3/2027,Finished
""",
    "Business Central sales lines": """\
Document Type,Document No.,Type,No.,Description,Quantity,Outstanding Quantity,Promised Delivery Date,Shipment Date
Order,S1,Item,Träger 7,Beam,2400,2400,2027-03-19,2027-03-18
Order,S1,Item,0815,Pin,7.5,7.5,,2027-03-04
Order,S1,Comment,,Call first,0,0,,2027-03-04
Order,S2,Item,Träger 7,Beam,42,30,2027-04-06,2027-04-01
""",
    "Odoo sales orders with their lines": """\
Order Reference,Customer,Status,Delivery Date,Order Lines/Product,Order Lines/Quantity,Order Lines/Delivery Quantity
S07,Mill,Sales Order,2027-03-19 12:00:00,Träger 7,2400.0,0.0
S08,Mill,Sales Order,2027-03-04 12:00:00,[0815] Pin,7.5,0.0
S09,Yard,Cancelled,2027-03-05 12:00:00,Träger 7,1.0,0.0
,,,,[0815] Pin,2.0,0.0
S10,Yard,Sales Order,2027-04-06 12:00:00,[0815] Pin,3.0,3.0
,,,,Träger 7,42.0,12.0
""",
    "Odoo manufacturing orders, grouped": """\
Reference,Start,Product,Quantity To Produce,Deadline,State
Confirmed (2),,,2407.5,,
MO/1,2027-03-01 08:00:00,Träger 7,2400,2027-03-19 16:00:00,Confirmed
MO/2,2027-03-01 08:00:00,[0815] Pin,7.5,2027-03-04 16:00:00,Confirmed
In Progress (1),,,30,,
MO/3,2027-03-01 08:00:00,Träger 7,30,2027-04-06 16:00:00,In Progress
""",
    "ERPNext work orders": """\
ID,Status,Item To Manufacture,Sales Order,Qty To Manufacture,Manufactured Qty,% Delivered,Planned End Date,Expected Delivery Date
WO-1,Not Started,Träger 7,SO-1,2400,0,50,18-03-2027,19-03-2027
WO-2,Not Started,0815,SO-1,7.5,0,50,03-03-2027,04-03-2027
WO-3,In Process,Träger 7,,42,12,0,05-04-2027,06-04-2027
WO-4,Stopped,Träger 7,,42,12,0,05-04-2027,06-04-2027
""",
    "SAP, where units are confirmed before they are delivered": """\
Order,Material Number,Order quantity (GMEIN),Quantity Delivered (GMEIN),Confirmed quantity (GMEIN),Committed date,Basic finish date,Reason for Rejection
1,Träger 7,2400,0,0,2027-03-01,2027-03-19,
2,0815,10,2.5,2.5,2027-03-01,2027-03-04,
3,Träger 7,42,5,12,2027-03-01,2027-04-06,
4,Träger 7,42,0,0,2027-03-01,2027-04-06,Too dear
""",
    "ERPNext sales orders, whose lines have dates of their own": """\
ID,Status,Delivery Date,ID (Items),Item Code (Items),Quantity (Items),Qty to Deliver (Items),Delivery Date (Items)
SO-1,To Deliver and Bill,2027-04-06,a1,Träger 7,2400,2400,2027-03-19
,,,a2,0815: Pin,7.5,7.5,2027-03-04
,,,a3,0815: Pin,5,-1,2027-03-04
,,,a4,Träger 7,42,30,2027-04-06
SO-2,Cancelled by customer,2027-04-06,b1,Träger 7,1,1,2027-03-19
""",
    "frePPLe": """name,item,location,status,quantity,due,priority
d1,Träger 7,plant,open,2400,2027-03-19T00:00:00,1
d2,0815,plant,open,7.5,2027-03-04T00:00:00,1
d3,Träger 7,plant,open,30,2027-04-06T00:00:00,1
d4,Träger 7,plant,canceled,30,2027-04-06T00:00:00,1
""",
    "only the open and the delivered quantity": """JOB_NO,PartNo,OPEN_QTY,QtyShipped,NEED_BY
a,träger 7,"2 400",100,19 Mar 2027
b,815,7.5 kg,0,"March 4th, 2027"
c,Träger 7,30,12,Tue 6-Apr-27
""",
    "a tick for finished lines": """Job,Part,Qty,Due,Done
a,Träger 7,2400,2027-03-19,no
x,Träger 7,11,2027-03-19,yes
b,0815,7.5,2027-03-04,
c,Träger 7,30,2027-04-06,no
""",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_each_systems_export_leaves_the_same_to_make(export):
    assert to_make(load(orders=EXPORTS[export])) == TO_MAKE


def test_it_says_what_it_took_and_what_it_left_out():
    imported = load(orders=EXPORTS["ERPNext work orders"])
    table = imported.tables[0]
    assert (table.kind, table.file, table.rows, len(table.headings)) == ("orders", "orders", 4, 9)
    assert table.columns["id"] == "ID"
    assert table.columns["deadline"] == "Expected Delivery Date"
    assert "deadline from 'Expected Delivery Date'" in said(imported)
    assert "left out row 5: the status is 'Stopped'" in said(imported)


def test_the_column_option_overrules_and_can_ignore_a_column():
    options = {"column": ["orders.deadline=planned end date", "orders.status="]}
    orders = load(options, orders=EXPORTS["ERPNext work orders"]).problem.orders
    assert [order.deadline[5:] for order in orders] == ["03-18", "03-03", "04-05", "04-05"]


@pytest.mark.parametrize(
    ("headings", "code"),
    [
        ("Order,Product,Quantity,Goal,Note", "missing_column"),
        ("Order,Product,Quantity,Due,Due", "ambiguous_column"),
    ],
)
def test_an_unclear_column_offers_choices_that_work(headings, code):
    orders = f"{headings}\nK-1,0815,5,2027-03-19,2027-03-20\n"
    [fault] = faults(orders=orders)
    assert (fault.code, fault.row) == (code, 1)
    picked = [load({c.option: [c.value]}, orders=orders) for c in fault.choices]
    assert [to_make(one)[0][2] for one in picked] == ["2027-03-19", "2027-03-20"]


def test_a_column_of_ones_may_be_units_or_ticks():
    orders = "Job,Part,Qty,Due,Done\na,0815,5,2027-03-19,1\nb,0815,6,2027-03-19,0\n"
    [fault] = faults(orders=orders)
    picked = [load({"column": [choice.value]}, orders=orders) for choice in fault.choices]
    assert [[line[1] for line in to_make(one)] for one in picked] == [[4, 6], [6]]


def test_unused_columns_that_may_matter_are_pointed_out():
    imported = load(orders="Job,Part,Qty,Due,Qty packed,Flag\na,0815,5,2027-03-19,2,Closed\n")
    hints = [w.message for w in imported.warnings if w.code == "column_unused"]
    assert ["'Flag'" in hints[0], "'Qty packed'" in hints[1]] == [True, True]


def test_a_quantity_in_thousands_is_refused():
    [fault] = faults(orders=ORDERS.replace("Quantity", "Quantity (1000 pcs)"))
    assert fault.code == "invalid_column"


def test_ids_come_from_the_line_and_outlast_a_new_export():
    head = "Order,Product,Qty,Due,Status\n"
    lines = [
        "7,0815,1,2027-03-04,open\n",
        "7,Träger 7,2,2027-03-04,open\n",
        "7,Träger 7,3,2027-03-09,open\n",
    ]

    def ids(rows):
        return {o.quantity: o.id for o in load(orders=head + "".join(rows)).problem.orders}

    assert ids(lines) == {1: "7/0815", 2: "7/Träger 7/2027-03-04", 3: "7/Träger 7/2027-03-09"}
    assert ids(reversed(lines)) == ids(lines)
    assert ids([lines[0], lines[1].replace("open", "closed")]) == {1: "7/0815"}


def test_line_numbers_keep_lines_apart_and_stay_in_the_metadata():
    export = EXPORTS["SAP sales orders, where confirmed means promised, with subtotals"]
    orders = load(orders=export).problem.orders
    assert [order.id for order in orders] == ["900/10", "900/20", "901"]
    assert orders[1].metadata == {"order": "900", "line": "20", "product": "0815"}


def test_equal_rows_are_both_planned_with_a_warning():
    imported = load(orders=ORDERS + "K-2,0815,7.5,2027-03-04\n")
    assert len({order.id for order in imported.problem.orders}) == 4
    assert "repeated_rows" in [warning.code for warning in imported.warnings]


def test_all_faults_come_at_once_each_at_its_cell():
    orders = """Open orders

Order,Product,Quantity,Deadline
a,0815,3e20,2027-03-04
b,Traeger 7,lots,2027-02-30
c,0815,2000000000,2027-03-28 02:30
1.23457E+11,0815,1,
"""
    found = faults(orders=orders, products="Product,Run time\nTräger 7,2\n0815,soon\n")
    assert {(f.file, f.row, f.column, f.code) for f in found} == {
        ("products", 3, "Run time", "invalid_value"),
        ("orders", 4, "Quantity", "out_of_range"),
        ("orders", 5, "Product", "unknown_product"),
        ("orders", 5, "Quantity", "invalid_value"),
        ("orders", 5, "Deadline", "invalid_value"),
        ("orders", 6, "Quantity", "too_large"),
        ("orders", 6, "Deadline", "nonexistent_time"),
        ("orders", 7, "Order", "invalid_value"),
        ("orders", 7, "Deadline", "missing"),
    }


def test_an_order_without_product_and_date_is_a_fault_and_not_a_total():
    assert {fault.row for fault in faults(orders=ORDERS + "1004,,20,\n")} == {5}


def test_penalties_releases_and_fixed_orders():
    orders = """Order,Product,Qty,Due,Due time,Release,Penalty (EUR),Penalty (€/day),Fixed
a,0815,1,2027-03-04,14:30,2027-03-02,100,48,2
b,0815,1,2027-03-04,,,50,,1
c,0815,1,2027-03-04,00:00:00,,,,
"""
    problem = load({"time_unit": "hours"}, orders=orders).problem
    a, b, c = problem.orders
    assert (a.deadline, a.release, c.deadline) == (
        "2027-03-04T14:30:00",
        "2027-03-02",
        "2027-03-04",
    )
    assert (a.penalty.flat, a.penalty.per_time, b.penalty) == (100, 2, 50)
    assert (problem.penalty_of(c).flat, problem.penalty_of(c).per_time) == (1, 1 / 24)
    assert problem.machines[0].fixed == ["b", "a"]


def test_each_default_is_named():
    imported = load({"start": None, "timezone": None}, orders=ORDERS)
    for name in ("start", "timezone", "time_unit", "penalties"):
        assert any(name in w.message for w in imported.warnings if w.code == "default")


def test_the_limit_counts_open_lines_only():
    orders = EXPORTS["frePPLe"]
    assert len(load({}, Limits(max_orders=3), orders=orders).problem.orders) == 3
    assert [fault.code for fault in faults({}, Limits(max_orders=2), orders=orders)] == [
        "too_large"
    ]


@pytest.mark.parametrize(("status", "fits"), [("open", False), ("closed", True)])
def test_a_long_table_is_refused_only_for_its_open_lines(status, fits):
    lines = "".join(f"{n},0815,1,2027-03-19,{status}\n" for n in range(20))
    orders = f"Order,Product,Qty,Due,Status\n{lines}last,0815,1,2027-03-19,open\n"
    if fits:
        assert len(load({}, Limits(max_orders=2), orders=orders).problem.orders) == 1
    else:
        assert [f.code for f in faults({}, Limits(max_orders=2), orders=orders)] == ["too_large"]


def test_orders_alone_ask_once_for_products():
    assert [fault.code for fault in faults(orders=ORDERS, products=None)] == ["missing_file"]
