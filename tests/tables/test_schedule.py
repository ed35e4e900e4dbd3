import csv
import io
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from sdastar import Problem, evaluate
from sdastar.schema.result import Comparison, TimeCost
from sdastar.tables import schedule_csv, schedule_xlsx, template_xlsx
from tests.tables.books import load

SHIPPED = Path(__file__).parents[2] / "examples/template.xlsx"
IDS = [
    "=1+1",
    "0042",
    "+1",
    "-2",
    "@SUM(A1)",
    "\t=1",
    " =1",
    "a;=1",
    "{=1}",
    "http://a.example",
    "<r>x</r>",
    "Träger",
]


def planned(ids, deadline="2027-03-28", **clock):
    clock = clock or {"start": "2027-03-28T01:00", "timezone": "Europe/Berlin"}
    problem = Problem.model_validate(
        {
            **clock,
            "products": [{"id": "P", "run_time": {"type": "normal", "mean": 90, "sd": 10}}],
            "orders": [{"id": i, "product": "P", "quantity": 1, "deadline": deadline} for i in ids],
            "options": {"quantiles": [0.5, 0.9]},
        }
    )
    return problem, evaluate(problem, ids)


def csv_rows(plan):
    return list(csv.DictReader(io.StringIO(schedule_csv(*plan).decode("utf-8-sig"), newline="")))


def sheet_columns(plan, name):
    headings, *rows = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*plan)))[name].values
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def test_the_csv_has_local_times_chances_and_quantiles():
    [row] = csv_rows(planned(["A"], "2027-03-28T03:30"))
    assert (row["Run starts"], row["Run ends"]) == ("2027-03-28 01:00:00", "2027-03-28 03:30:00")
    assert row["Chance of being late"] == "0.5"
    assert (row["Done by 50%"], row["Done by 90%"]) == (
        "2027-03-28 03:30:00",
        "2027-03-28 03:42:49",
    )


def test_the_csv_keeps_its_first_columns_and_tells_the_repeated_hour_apart():
    clock = {"start": "2027-10-31T01:00", "timezone": "Europe/Berlin"}
    problem = {"products": [{"id": "P", "run_time": 60}], "options": {"quantiles": [0.5]}, **clock}
    orders = [
        {"id": name, "product": "P", "quantity": units, "deadline": "2027-10-31"}
        for name, units in (("A", 1.5), ("B", 1))
    ]
    problem = Problem.model_validate(problem | {"orders": orders})
    first, second = csv_rows((problem, evaluate(problem, ["A", "B"])))

    assert ",".join(first).startswith(
        "Position,Order,Product,Quantity,To make,From stock,Setup starts,Run starts,Run ends,"
        "Deadline,Chance of being late,Expected penalty,Done by 50%,"
    )
    assert first["Run ends"] == second["Run ends"] == "2027-10-31 02:30:00"
    assert first["Run ends (ISO 8601)"] == "2027-10-31T02:30:00+02:00"
    assert second["Run ends (ISO 8601)"] == "2027-10-31T02:30:00+01:00"
    assert second["Deadline (ISO 8601)"] == "2027-11-01T00:00:00+01:00"


def plant(machines):
    """Orders A and B on the first machine, and C, which may come short, on the second."""
    names = {"customer": "=Müller", "product_name": "Hex bolt"}
    problem = Problem.model_validate(
        {
            "machines": [{"id": name} for name in machines],
            "products": [
                {"id": "Bolt", "run_time": 10, "setup_time": 5},
                {"id": "Casting", "run_time": 0.01, "yield": {"mean": 0.5}},
            ],
            "orders": [
                {"id": "A", "product": "Bolt", "quantity": 2, "deadline": 99, "metadata": names},
                {"id": "B", "product": "Bolt", "quantity": 1, "deadline": 20},
                {"id": "C", "product": "Casting", "quantity": 1, "deadline": 99},
            ],
        }
    )
    sequences = {name: [] for name in machines} | {machines[0]: ["A", "B"], machines[1]: ["C"]}
    return problem, evaluate(problem, {"sequences": sequences, "start_quantities": {"C": 2}})


def test_the_csv_says_where_for_whom_how_many_and_why():
    problem, result = plant(["M1", "M2"])
    a, b, c = csv_rows((problem, result))

    assert [row["Machine"] + "#" + row["Position"] for row in (a, b, c)] == ["M1#1", "M1#2", "M2#1"]
    assert (a["Customer"], a["Product name"]) == ("'=Müller", "Hex bolt")
    assert (a["Why it may be late"], b["Why it may be late"]) == (
        "",
        result.orders[1].cause.message,
    )
    spent = [b[f"{part} (minutes)"] for part in ("Earlier orders", "Setups", "Own run")]
    assert spent == ["20", "5", "10"]
    assert (c["Start quantity"], c["Chance of too few"]) == ("2", "0.25")


def test_each_machine_has_a_sheet_whatever_its_name():
    long = "A very long name for a press, no. "
    machines = ["plan", "Press 1/2 [old]", f"{long}1", f"{long}2", "History", "'&"]
    book = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*plant(machines))))

    assert book.sheetnames[3:] == [
        "plan (2)",
        "Press 1_2 _old_",
        "A very long name for a press, n",
        "A very long name for a pres (2)",
        "History (2)",
        "_&",
    ]
    first, second, idle = (list(sheet.values) for sheet in book.worksheets[3:6])
    assert [row[:3] for row in first[1:]] == [(1, "A", "=Müller"), (2, "B", None)]
    assert "start 2 for 1; 25% chance of too few" in second[1]
    assert len(idle) == 1


def priced():
    problem, result = planned(["A"])
    rival = {"name": "mean_times", "sequence": ["A"], "plan": result.plan}
    result.comparisons = [Comparison(**rival, expected_penalty=7, expected_cost=52)]
    result.time_cost = TimeCost(setup=1, flow=1, expected_cost=40)
    result.expected_penalty, result.setup_cost, result.expected_cost = 1, 0, 41
    return problem, result


def test_the_summary_gives_the_penalty_first_and_names_other_plans_in_words():
    summary = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*priced())))["Summary"]
    assert [row for row in summary.values if isinstance(row[1], int) and row[1]] == [
        ("Expected penalty", 1),
        ("Cost of time", 40),
        ("Expected cost", 41),
        ("Penalty of planning on mean times", 7),
        ("Cost of planning on mean times", 52),
    ]
    assert "Nobody pays it" in dict(summary.values)["About the cost of time"]


def test_a_due_date_stays_its_own_day():
    assert csv_rows(planned(["A"]))[0]["Deadline"] == "2027-03-28"


def test_without_a_start_times_are_numbers_under_their_unit():
    [row] = csv_rows(planned(["A"], 100, time_unit="hours"))
    assert (row["Run ends (hours)"], row["Deadline (hours)"]) == ("90", "100")


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_of_the_csv_can_run_whatever_it_is_split_at(separator):
    text = schedule_csv(*planned(IDS)).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if re.match(r"\s*[=+@-]", cell)]
    assert [row["Order"].replace("'", "") for row in csv_rows(planned(IDS))] == IDS


def test_ids_stay_text_in_the_xlsx_and_times_are_dates():
    book = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*planned(IDS))))
    columns = {column[0].value: column[1:] for column in book["Plan"].columns}
    assert [(c.value, c.data_type, c.hyperlink) for c in columns["Order"]] == [
        (i, "s", None) for i in IDS
    ]
    assert columns["Done by 50%"][0].value == datetime(2027, 3, 28, 3, 30)
    assert book.sheetnames == ["Plan", "Steps", "Summary"]


def test_the_workbook_rounds_a_promise_up_a_deadline_down_and_a_start_to_the_nearest_minute():
    """The runs take 90.4 minutes, and a spreadsheet shows a time without its seconds."""
    orders = [
        {"id": name, "product": "P", "quantity": 1, "deadline": "2027-01-11T09:00:50"}
        for name in "AB"
    ]
    clock = {"start": "2027-01-11T06:00", "timezone": "Asia/Kathmandu"}
    data = {"products": [{"id": "P", "run_time": 90.4}], "orders": orders, **clock}
    problem = Problem.model_validate(data)
    columns = sheet_columns((problem, evaluate(problem, ["A", "B"])), "Plan")

    def times(heading):
        return [f"{moment:%H:%M:%S}" for moment in columns[heading]]

    assert times("Done by 90%") == ["07:31:00", "09:01:00"]
    assert times("Run ends") == ["07:30:00", "09:01:00"]
    assert times("Deadline") == ["09:00:00"] * 2


def shop():
    """A is sawn, coated outside and milled, and ends at 70. B is milled first, and C is done."""
    routing = [
        {"id": "10", "run_time": 10, "machines": ["Saw"]},
        {"id": "20", "fixed_time": 30, "outside": True},
        {"id": "30", "run_time": 10, "machines": ["Mill"]},
    ]
    problem = Problem.model_validate(
        {
            "machines": [{"id": "Saw"}, {"id": "Mill"}],
            "products": [{"id": "Shaft", "operations": routing}, {"id": "Plate", "run_time": 5}],
            "orders": [
                {"id": "A", "product": "Shaft", "quantity": 2, "deadline": 60, "penalty": 7},
                {"id": "B", "product": "Plate", "quantity": 1},
                {"id": "C", "product": "Shaft", "quantity": 1, "completed": 1, "deadline": 9},
            ],
        }
    )
    return problem, evaluate(problem, {"sequences": {"Saw": ["A/10"], "Mill": ["B", "A/30"]}})


def test_the_csv_has_a_row_for_each_operation_and_counts_each_penalty_once():
    headings = ["Machine", "Position", "Order", "Operation", "Run ends (minutes)"]
    headings += ["Deadline (minutes)", "Expected penalty"]
    assert sorted([row[name] for name in headings] for row in csv_rows(shop())) == [
        ["", "", "A", "20", "50", "60", ""],
        ["", "", "C", "", "", "9", "0"],
        ["Mill", "1", "B", "", "5", "", "0"],
        ["Mill", "2", "A", "30", "70", "60", "7"],
        ["Saw", "1", "A", "10", "20", "60", ""],
    ]


def test_the_workbook_has_a_list_for_each_machine_and_a_traveller_for_each_order():
    mill, orders = sheet_columns(shop(), "Mill"), sheet_columns(shop(), "Orders")
    assert (mill["Order"], mill["Comes from"]) == (("B", "A"), (None, "Outside"))
    assert orders["Order"] == ("C", "B", "A")
    assert orders["Path"][2] == "Saw > Outside > Mill"

    book = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*shop())))
    assert sheet_columns(shop(), "Travellers")["Where"] == ("Mill", "Saw", "Outside", "Mill")
    assert [page.id for page in book["Travellers"].row_breaks.brk] == [2]
    assert dict(book["Summary"].values)["Bottleneck"] in ("Saw", "Mill")


def test_an_empty_plan_has_its_headings():
    assert schedule_csv(*planned([])).decode("utf-8-sig").startswith("Position,Order,")
    assert openpyxl.load_workbook(io.BytesIO(schedule_xlsx(*planned([]))))["Plan"].max_row == 1


@pytest.mark.parametrize("read", [template_xlsx, SHIPPED.read_bytes], ids=["made", "shipped"])
def test_the_template_imports_as_it_stands_and_every_column_counts(read):
    imported = load({"start": None}, workbook=read())
    assert len(imported.tables) == 5
    assert all(set(table.headings) == set(table.columns.values()) for table in imported.tables)
    machine = imported.problem.machines[0]
    assert (machine.initial_product, machine.fixed, len(machine.calendar.closed)) == (
        "Bracket",
        ["1001"],
        1,
    )


def test_tables_do_not_wait_for_numba():
    code = "import sys, sdastar.tables.backtest; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def moulding():
    """A's first lot runs on P1 until 08:00. Its mould reaches P2 at 08:30, but the setter is at P1
    until 09:00. So its second lot runs from 10:00 to 13:00, and is late.
    """
    times = {"run_time": 60, "setup_time": 60}
    crewed = {"setup_crew": "Setters"}
    problem = Problem.model_validate(
        {
            "start": "2027-01-11T06:00",
            "timezone": "Europe/Berlin",
            "machines": [{"id": "P1", "initial_product": "Cap", **crewed}, {"id": "P2", **crewed}],
            "tools": [{"id": "M7", "move_time": 30}],
            "crews": [{"id": "Setters"}],
            "products": [
                {"id": "Cap", "tool": "M7", "min_lot": 2, "stock": 1, **times},
                {"id": "Lid", "tool": "=M8", **times},
            ],
            "orders": [
                {"id": "A", "product": "Cap", "quantity": 6, "deadline": 360, "penalty": 50},
                {"id": "B", "product": "Lid", "quantity": 1, "deadline": 360},
            ],
        }
    )
    plan = {"sequences": {"P1": ["A#1", "B"], "P2": ["A#2"]}, "lots": {"A": [2, 3]}}
    return problem, evaluate(problem, plan)


def test_each_lot_has_a_row_and_its_orders_penalty_and_stock_stand_once():
    rows = csv_rows(moulding())
    shown = ("Order", "Lot", "To make", "From stock", "Expected penalty", "Tool comes from")
    assert [[row[heading] for heading in shown] for row in rows] == [
        ["A", "1", "2", "0", "", ""],
        ["B", "", "1", "0", "0", ""],
        ["A", "2", "3", "1", "50", "P1"],
    ]
    assert [row["Run ends"][11:16] for row in rows] == ["08:00", "10:00", "13:00"]
    spent = [float(cell) for heading, cell in rows[2].items() if heading.endswith("(minutes)")]
    assert sum(spent) == 7 * 60
    assert rows[2]["Waiting for a setter (minutes)"] == "30"


def test_the_setters_have_a_sheet_of_changes_with_where_each_tool_comes_from():
    eight, nine, ten = (datetime(2027, 1, 11, hour) for hour in (8, 9, 10))
    assert sheet_columns(plan := moulding(), "Changes for the setters") == {
        "Setup starts": (eight, nine),
        "Setup ends": (nine, ten),
        "Machine": ("P1", "P2"),
        "From": ("Cap", None),
        "To": ("Lid", "Cap"),
        "For": ("B", "A#2"),
        "Tool": ("=M8", "M7"),
        "Tool comes from": (None, "P1"),
        "Tool is free": (None, eight),
        "Crew": ("Setters", "Setters"),
    }
    assert sheet_columns(plan, "P2")["Lot"] == (2,)
    assert list(filter(None, sheet_columns(plan, "Steps")["Waits for"])) == ["tool", "setter"]
