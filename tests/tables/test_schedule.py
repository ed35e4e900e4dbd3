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


def test_the_csv_has_local_times_chances_and_quantiles():
    [row] = csv_rows(planned(["A"], "2027-03-28T03:30"))
    assert (row["Run starts"], row["Run ends"]) == ("2027-03-28 01:00:00", "2027-03-28 03:30:00")
    assert row["Chance of being late"] == "0.5"
    assert (row["Done by 50%"], row["Done by 90%"]) == (
        "2027-03-28 03:30:00",
        "2027-03-28 03:42:49",
    )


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
