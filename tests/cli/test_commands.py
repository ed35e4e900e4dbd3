"""The commands that need no server."""

import csv
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from sdastar.app.cli import main

ROOT = Path(__file__).parents[2]
PAPER = ROOT / "examples/paper.json"


@pytest.fixture
def sdastar(monkeypatch, capsys, tmp_path):
    """Runs a command in a folder that has `examples`; gives its status, output and errors."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["sdastar", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run


def changed(**fields):
    Path("problem.json").write_text(json.dumps(json.loads(PAPER.read_text()) | fields))
    return "problem.json"


def test_solve_prints_a_plan_even_if_the_problem_asks_for_other_quantiles(sdastar):
    status, out, _ = sdastar(
        "solve", changed(options={"quantiles": [0.25]}), "--output", "plan.csv"
    )
    assert status == 0
    assert re.search(
        r"1 +R1 +X +11 +480.0 +0.0% +220.0 +228.6\n2 +R2 +Y +8 +480.0 +12.6% +470.0 +481.2", out
    )
    assert "proven the least" in out
    assert "Planning on mean times: penalty 12.57" in out
    headings = Path("plan.csv").read_text().splitlines()[0]
    assert re.findall(r"Done by \d+%", headings) == ["Done by 25%"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_solve_reads_json_as_windows_saves_it(sdastar, encoding):
    Path("saved.json").write_text(PAPER.read_text(), encoding)
    status, out, _ = sdastar("solve", "saved.json", "--json", "--time-limit", "5")
    assert (status, json.loads(out)["sequence"]) == (0, ["R1", "R2"])


@pytest.mark.parametrize(("change_cost", "moved"), [(1, 1), (50, 0)])
def test_solve_keeps_to_a_previous_plan_unless_a_move_pays(sdastar, change_cost, moved):
    backwards = changed(machines=[{"id": "line", "initial_product": "X", "fixed": ["R2"]}])
    assert sdastar("solve", backwards, "--output", "result.json")[0] == 0
    again = changed(previous={"change_cost": change_cost})

    status, out, _ = sdastar("solve", again, "--previous", "result.json", "--json")

    assert (status, len(json.loads(out)["changes"]["moved"])) == (0, moved)


def test_an_id_cannot_steer_the_terminal(sdastar):
    orders = [{"id": "[red]\x1b[2J\n\x9b", "product": "X", "quantity": 1, "deadline": 0}]
    _, table, _ = sdastar("solve", changed(name="\x1b]0;x\x07", orders=orders))
    _, as_json, _ = sdastar("solve", "problem.json", "--json")
    assert r"[red]\x1b[2J\n\x9b" in table
    assert not re.search("[\x07\x1b\x9b]", table + as_json)
    assert json.loads(as_json)["sequence"] == [orders[0]["id"]]


def test_bad_input_lists_every_fault(sdastar):
    orders = [{"id": "a", "product": "Z", "quantity": -1, "deadline": 0, "penalti": 1}]
    status, out, errors = sdastar("solve", changed(orders=orders))
    assert (status, out) == (2, "")
    assert {line.partition(":")[0] for line in errors.splitlines()} == {
        f"#/orders/0/{name}" for name in ("product", "quantity", "penalti")
    }


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve absent.json", "absent.json: Cannot read it"),
        ("solve examples/plant/orders.csv", "sdastar import"),
        ("solve examples/paper.json --output plan.pdf", "must end in"),
        ("solve examples/paper.json --output absent/plan.csv", "folder that exists"),
        ("solve examples/paper.json --time-limit nan", "above 0"),
        ("solve examples/paper.json --previous examples/paper.json", "holds no result"),
        ("import", "Give one or more"),
        ("import --orders examples/plant/orders.csv --timezone Berlin", "--timezone: 'Berlin'"),
        (
            "import --orders examples/plant/orders.csv --column orders.due=X",
            "--column: There is no",
        ),
        ("import --products examples/plant/products.csv --start 1/2/2027", "no clear date"),
    ],
)
def test_mistakes_get_a_message(sdastar, command, words):
    status, _, errors = sdastar(*command.split())
    assert status == 2
    assert words in errors


def test_no_command_overwrites_its_input(sdastar):
    assert sdastar("template", "book.xlsx")[0] == 0
    before = Path("book.xlsx").read_bytes(), Path(changed()).read_bytes()
    assert sdastar("template", "book.xlsx")[0] == 2
    assert sdastar("import", "--workbook", "book.xlsx", "--output", "book.xlsx")[0] == 2
    assert sdastar("solve", "problem.json", "--output", "problem.json")[0] == 2
    assert before == (Path("book.xlsx").read_bytes(), Path("problem.json").read_bytes())


def test_the_manuals_commands_lead_to_a_dated_plan(sdastar):
    pages = "".join(
        (ROOT / "docs" / name).read_text() for name in ("spreadsheets.md", "forecasts.md")
    )
    commands = re.findall(r"^sdastar (.*)", pages.replace("\\\n", ""), re.MULTILINE)
    for words in map(shlex.split, commands):
        status, _, errors = sdastar(*words, *(["--time-limit", "0.5"] * (words[0] == "solve")))
        assert status == 0, errors
    plan = list(openpyxl.load_workbook("plan.xlsx")["Plan"].iter_rows(min_row=2, values_only=True))
    with (ROOT / "examples/plant/orders.csv").open() as file:
        assert len(plan) == sum("To Deliver" in row for row in csv.reader(file))
    assert {row[12].year for row in plan} == {2027}


def test_ctrl_c_on_a_terminal_prints_the_best_so_far(tmp_path):
    products = [
        {"id": n, "run_time": {"type": "normal", "mean": 9 + n, "sd": 2}, "setup_time": 20}
        for n in range(9)
    ]
    orders = [
        {"id": n, "product": n % 9, "quantity": 1 + n % 7, "deadline": n * 37 % 4_000}
        for n in range(150)
    ]
    (tmp_path / "hard.json").write_text(json.dumps({"products": products, "orders": orders}))
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-c",
        "from sdastar.app.cli import main; main()",
        "solve",
        tmp_path / "hard.json",
    ]
    with subprocess.Popen(
        [*command, "--time-limit", "200"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b" s: penalty " not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate(timeout=60)
    os.close(screen)
    assert process.returncode == 0
    assert "the best found when you stopped it" in out
    assert re.search(r"^150 ", out, re.MULTILINE)
