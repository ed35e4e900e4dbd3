from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdastar.tables.cells.weekdays import DAYS
from sdastar.tables.logs.gaps import Gaps
from tests.tables.books import ORDERS, faults, load, said, workbook
from tests.tables.logs import records


@pytest.mark.parametrize(
    "history",
    [
        "Product,Qty,Duration\nA,10,130\n",
        "Item,Good qty,Minutes\nA,10,130\n",
        "Item,Output Quantity,Run Time (h)\nA,10,2:10\n",
        "Part,Qty,Start,End\nA,10,2027-01-14 22:55,2027-01-15 01:05\n",
        "Part,Qty,Start,End\nA,10,2027-01-14 21:50,2027-01-15 00:00\n",
        "Part,Qty,Date,Start time,End time\nA,10,14.01.2027,10:55 PM,1:05 AM\n",
        "Part,Qty,Start date,Start time,End date,End time\nA,10,1/14/2027,22:55,1/15/2027,01:05\n",
        "Part,Qty,Start,End\nA,10,22:55,01:05\n",
        "Part,Qty,Start,End\nA,10,2027-03-28 01:00,2027-03-28 04:10\n",
        "Part,Qty,Start,End\nA,10,2027-01-14T21:55Z,2027-01-15 01:05\n",
        workbook(
            A=[
                ["Part", "Qty", "Date", "From", "To"],
                ["A", 10, date(2027, 1, 14), time(22, 55), datetime(1900, 1, 1, 1, 5)],
            ]
        ),
    ],
    ids=range(11),
)
def test_ways_to_say_how_long_a_run_took(history):
    assert records(history) == ([(10, pytest.approx(130))], [])


def test_setups_are_rows_or_a_column():
    rows = "Part,Type,Qty,Duration\nA,Set-up,,20\nA,Run,10,50\nA,Breakdown,1,99\nA,Meeting,0,9\n"
    column = "Part,Qty,Setup time,Run time\nA,10,20,50\n"
    span = "Part,Qty,Setup time,Start,End\nA,10,20,06:00,07:10\n"
    assert records(rows) == records(column) == records(span) == ([(10, 50)], [20])


def test_reports_on_one_order_are_one_run_in_the_order_of_time():
    history = """Order,Machine,Part,Qty,Duration,End
1,M1,A,9,30,2027-01-14 12:00
1,M1,A,0,40,2027-01-14 07:00
2,M2,A,5,15,2027-01-14 07:30
1,M1,A,6,20,2027-01-14 08:00
3,M1,A,4,10,2027-01-14 09:00
"""
    assert records(history) == ([(6, 60), (5, 15), (4, 10), (9, 30)], [])
    assert records(history, machine="m2") == ([(5, 15)], [])
    assert [machine.id for machine in load(history=history).problem.machines] == ["M1", "M2"]
    [fault] = faults({"machine": "M3"}, history=history)
    assert [choice.value for choice in fault.choices] == ["M1", "M2"]


def test_closed_hours_do_not_count_but_overtime_does():
    history = """Part,Qty,Start,End
A,1,2027-01-15 13:00,2027-01-18 07:00
A,2,2027-01-18 13:00,2027-01-18 16:00
"""
    assert records(history, "Days,From,To\nMon-Fri,06:00,14:00\n")[0] == [(1, 120), (2, 180)]


HOURS = st.integers(0, 23)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.lists(
        st.tuples(st.sets(st.integers(0, 6), min_size=1), HOURS, HOURS), min_size=1, max_size=3
    ),
    st.integers(0, 200),
    st.integers(0, 400),
)
def test_gaps_agree_with_counting_hours(shifts, first, length):
    def is_open(hour):
        return any(
            (hour - 24 * day - a) % 168 < ((b - a) % 24 or 24)
            for days, a, b in shifts
            for day in days
        )

    begin, end = first, first + length
    while begin < end and not is_open(begin) and not is_open(begin - 1):
        begin += 1
    while begin < end and not is_open(end) and not is_open(end - 1):
        end -= 1
    rules = [
        {"days": [DAYS[d] for d in days], "from": f"{a:02}:00", "to": f"{b:02}:00"}
        for days, a, b in shifts
    ]
    monday = datetime(2027, 1, 4)
    found = Gaps(rules).within(*(monday + timedelta(hours=h) for h in (first, first + length)))
    assert found == 3600 * sum(not is_open(hour) for hour in range(begin, end))


def test_it_says_what_each_fit_rests_on_and_what_it_left_out():
    good = "".join(f"0815,10,{48 + n % 5}\n" for n in range(10))
    history = (
        f"Product,Qty,Duration\n{good}0815,10,5000\n0815,0,30\n0815,10,\n0815,ten,50\n,10,50\n"
    )
    imported = load(orders=ORDERS, history=history)
    stated, fitted = imported.problem.products
    assert (stated.run_time.mean, fitted.setup_time) == (2, 20)
    assert fitted.run_time.mean == pytest.approx(5, rel=0.01)
    for words in (
        "per_order, from 10 rows",
        "row 12: a run over ten times",
        "row 13: a run that made nothing",
        "row 14: no duration",
        "row 15: in 'Qty', 'ten' is not a number",
        "row 16: no product",
    ):
        assert words in said(imported)


def test_a_log_is_enough_and_a_new_product_leans_on_its_family():
    history = (
        "Product,Qty,Duration\n" + "Träger 7,10,20\nTräger 7,10,22\n0815,1,90\n0815,1,99\n" * 3
    )
    assert len(load(orders=ORDERS, products=None, history=history).problem.orders) == 3
    products = "Product,Family\nTräger 7,Beams\n0815,Pins\nNew,Beams\n"
    imported = load(orders=ORDERS + "K-4,New,1,2027-04-06\n", products=products, history=history)
    assert imported.problem.products[2].run_time.mean == pytest.approx(2.1, rel=0.2)
    assert "from 0 rows, leaning on its family" in said(imported)


@pytest.mark.parametrize(
    ("history", "code"),
    [
        ("Part,Qty,Duration\n" + "A,some,5\n" * 3, "invalid_value"),
        ("Part,Qty,Start,End\nA,1,2027-01-14,2027-01-15\n", "too_few_rows"),
        ("Part,Qty,Start,End\nA,1,01/02/2027 06:00,01/03/2027 07:00\n", "ambiguous_date"),
    ],
)
def test_a_log_that_cannot_be_read_is_refused(history, code):
    assert {fault.code for fault in faults(history=history)} == {code}
