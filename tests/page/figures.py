"""Checks every figure on the screen and in the exports against a fresh evaluation."""

import csv
import io
import math
import re
from collections import Counter
from datetime import datetime, timedelta

import openpyxl
import pytest
from playwright.sync_api import expect

_ROWS = """rows => rows.map(row => Object.fromEntries([
    ["order", row.dataset.order], ...[...row.cells].map(cell => [cell.className, cell.textContent])
]))"""
_LANES = """lanes => Object.fromEntries(lanes.map(lane => [
    lane.dataset.machine, [...lane.querySelectorAll("[data-order]")].map(bar => bar.dataset.order)
]))"""


def number(text):
    return float(re.search(r"\d[\d,.]*", text)[0].replace(",", "").rstrip("."))


def about(value):
    """As the page writes an amount: to three digits, or two decimals."""
    return pytest.approx(value, rel=0.0051, abs=0.0051)


def shows_chance(text, chance):
    shown = re.search(r"([<>]?)(\d+)%", text)
    if shown[1]:
        return chance < 0.01 if shown[1] == "<" else chance > 0.99
    return abs(int(shown[2]) - 100 * chance) < 0.501


def promise_of(start, order):
    """For a problem in minutes, in a week without a change of the clocks."""
    time = next(q["time"] for q in order["completion"]["quantiles"] if q["level"] == 0.9)
    return start + timedelta(minutes=math.ceil(round(time * 60, 3) / 60))


def in_words(moment, closing=False):
    if closing and f"{moment:%H:%M}" == "00:00":
        return f"{moment - timedelta(days=1):%a %-d %b} 24:00"
    return f"{moment:%a %-d %b %H:%M}"


def shown_rows(visit):
    expect(visit.page.locator(".scroller table")).to_have_attribute("aria-busy", "false")
    return visit.page.locator(".scroller tbody tr").evaluate_all(_ROWS)


def shown_plan(visit):
    """Of a small plan on several machines, in which every operation has a run."""
    starts = {
        row["order"]: int(number(row["shortChance"]))
        for row in shown_rows(visit)
        if row.get("shortChance")
    }
    sequences = visit.page.locator("[data-machine]").evaluate_all(_LANES)
    return {"sequences": sequences, "start_quantities": starts}


def check_screen(visit):
    """Returns the problem on the screen, and a fresh evaluation of the plan on the screen."""
    plan, problem = shown_plan(visit), visit.problem()
    reply = visit.service.client.post("/v1/evaluations", json={"problem": problem, "plan": plan})
    assert reply.status_code == 200, reply.text
    fresh, page = reply.json(), visit.page
    orders = {order["id"]: order for order in fresh["orders"]}
    start = datetime.fromisoformat(problem["start"])

    assert number(page.locator(".figure").inner_text()) == about(fresh["expected_penalty"])
    if page.locator(".headline").count():
        total = page.locator(".headline").inner_text().partition("→")[2]
        assert number(total) == about(fresh["expected_penalty"])
    for text in page.locator(".risks li").all_inner_texts():
        assert shows_chance(text, orders[text.split()[0]]["late_probability"]), text
    rows = shown_rows(visit)
    assert sorted(row["order"] for row in rows) == sorted(orders)
    for row in rows:
        order = orders[row["order"]]
        assert row["promise"] == in_words(promise_of(start, order), closing=True), row
        assert number(row["penalty"]) == about(order["expected_penalty"]), row
        if order["deadline"]:
            due = start + timedelta(minutes=order["deadline"]["time"])
            assert row["deadline"] == in_words(due, closing=True), row
            assert shows_chance(row["chance"], order["late_probability"]), row
    _check_lanes(page, fresh, orders)
    _check_paper(page, fresh, start)
    return problem, fresh


def _check_lanes(page, fresh, orders):
    runs = [step for step in fresh["steps"] if step["kind"] == "make"]
    for machine in fresh["plan"]["sequences"]:
        own = {run["order"] for run in runs if run["machine"] == machine}
        risky = sum(orders[name]["late_probability"] >= 0.1 for name in own)
        text = page.locator(f'[data-machine="{machine}"] .risk').inner_text()
        assert (number(text) if text else 0) == risky, machine


def _check_paper(page, fresh, start):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    lines = page.locator(".sheet tbody tr").all_text_contents()
    made = [step for step in fresh["steps"] if step["kind"] == "make"]
    runs = [run for name in fresh["plan"]["sequences"] for run in made if run["machine"] == name]
    for line, run in zip(lines, runs, strict=True):
        minutes = (math.floor(round(run[edge]["time"], 5) + 0.5) for edge in ("start", "end"))
        times = "".join(in_words(start + timedelta(minutes=each)) for each in minutes)
        assert run["order"] in line
        assert times in line


def check_exports(visit, problem, fresh):
    start = datetime.fromisoformat(problem["start"])
    rows = list(csv.DictReader(io.StringIO(visit.download("CSV").decode("utf-8-sig"))))
    book = openpyxl.load_workbook(io.BytesIO(visit.download("Excel")))
    headings, *cells = book["Plan"].values
    lines = [dict(zip(headings, values, strict=True)) for values in cells]
    orders = {order["id"]: order for order in fresh["orders"]}
    for table in (rows, lines):
        sequences, penalties = {machine: [] for machine in fresh["plan"]["sequences"]}, Counter()
        for row in table:
            order = orders[row["Order"]]
            if row["Machine"]:
                name = "/".join(filter(None, [row["Order"], row.get("Operation")]))
                sequences[row["Machine"]].append(name)
            penalties[row["Order"]] += float(row["Expected penalty"] or 0)
            chance = float(row["Chance of being late"])
            assert chance == pytest.approx(order["late_probability"], abs=1e-5)
            assert (row["Why it may be late"] or None) == (order["cause"] or {}).get("message")
        assert sequences == fresh["plan"]["sequences"]
        expected = {name: order["expected_penalty"] for name, order in orders.items()}
        assert penalties == pytest.approx(expected, abs=1e-5)
    for line in lines:
        assert line["Done by 90%"] == promise_of(start, orders[line["Order"]])
    summary = dict(book["Summary"].values)
    assert summary["Expected cost"] == pytest.approx(fresh["expected_cost"])
    assert summary["Status"] == "evaluated"
    assert "Lower bound" not in summary
