"""The back-test: what it knows of a morning, and whether it tells good dates from bad ones."""

import csv
import io
import json
import re
from datetime import date, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

from sdastar.app.cli import cli
from sdastar.history.plot import plot
from sdastar.tables import ImportOptions, Upload
from sdastar.tables.backtest import back_test_log
from tests.history.logs import SHIFTS, presses, shop

MORNING = date(2026, 10, 19)


def dates_of(history, days=(MORNING,), **files):
    uploads = {k: Upload(k, text.encode()) for k, text in (files | {"history": history}).items()}
    return back_test_log(uploads, ImportOptions(timezone="UTC"), days)[0]


def changed(log, change):
    rows = [*csv.DictReader(io.StringIO(log))]
    rows = [change(row) for row in rows]
    return "\n".join(",".join(row) for row in (rows[0], *(row.values() for row in rows)))


def quicker_afterwards(row):
    """The same orders and units, in rows that end earlier and leave hours unexplained."""
    begin, end = (datetime.fromisoformat(row[name]) for name in ("Start", "End"))
    if begin > datetime(2026, 10, 19, 6) and begin.date() == end.date():
        row["End"] = f"{begin + (end - begin) * 0.9:%Y-%m-%d %H:%M}"
    return row


def by_shift(extra):
    """Two presses, one row a shift. After the morning, a run takes `extra` more shifts."""
    rows = ["Date,Shift,Machine,Order,Product,Qty"]
    for press in (1, 2):
        shift = 0
        for order in range(60):
            shifts = 4 + order % 3
            units = 1200 * shifts + 60 * (order % 7)
            shifts += extra * (shift >= 42 * 3)
            for at in range(shift, shift + shifts):
                day = date(2026, 9, 7) + timedelta(at // 3)
                rows.append(
                    f"{day},{at % 3 + 1},M{press},{press}-{order},P{order % 4},{units / shifts}"
                )
            shift += shifts
    return "\n".join(rows)


PRESSES = presses(2, 8, drifts=[0.1], lost=20)


@pytest.mark.parametrize(
    ("logs", "files"),
    [
        ((PRESSES, changed(PRESSES, quicker_afterwards)), {"shifts": SHIFTS}),
        ((PRESSES, changed(PRESSES, quicker_afterwards)), {}),
        ((by_shift(0), by_shift(1)), {}),
        ((shop(1, 110), changed(shop(1, 110), quicker_afterwards)), {}),
    ],
    ids=["clock times", "no shifts", "one row a shift", "routings"],
)
def test_nothing_after_the_morning_changes_its_dates(logs, files):
    first, second = ({case.order: case for case in dates_of(log, **files).cases} for log in logs)
    both = first.keys() & second.keys()
    assert any(first[order].real != second[order].real for order in both)
    for order in both:
        assert first[order].dates == second[order].dates


def test_the_days_before_the_morning_do_change_them():
    log = by_shift(0)
    other = re.sub(r"(2026-10-17,.,M.,[^,]*,P\d),.*", r"\1,100", log)
    first, second = ([case.dates for case in dates_of(own).cases] for own in (log, other))
    assert first != second


def test_true_forecasts_hold_and_a_plant_that_slows_down_shows():
    days = [date(2026, 10, 12) + timedelta(weeks=n) for n in range(5)]
    found = dates_of(presses(3, 11, drifts=[0.1], lost=30), days, shifts=SHIFTS)
    assert found.overall.under[0] < 0.2 < 0.8 < found.overall.under[2]
    assert found.overall.pinball_loss < 0.4
    assert sum(it.cases for it in found.horizons) == found.overall.cases == len(found.cases)
    assert dates_of(by_shift(3)).overall.under[2] < 0.2


def test_the_figures_and_the_plot_are_those_of_the_cases():
    found = dates_of(by_shift(1))
    losses = [
        level * (case.real - day) if case.real > day else (1 - level) * (day - case.real)
        for case in found.cases
        for level, day in zip(found.levels, case.dates, strict=True)
    ]
    assert found.overall.pinball_loss == pytest.approx(np.mean(losses))
    missed = sum(case.real > case.dates[2] for case in found.cases)
    assert 0 < missed == plot(found).count('class="missed"') - 1  # one is in the legend
    # This order has three shifts left, and is taken to end in the middle of the last.
    assert found.cases[0].order == "1-25"
    assert found.cases[0].real == pytest.approx(20 / 24, abs=1e-3)


def test_a_sequence_ends_at_an_order_that_was_not_yet_known():
    orders = "Order,Product,Quantity,Release date\n1-28,P0,1,2026-10-19\n1-29,P1,1,2026-10-20"
    cases = dates_of(by_shift(0), orders=orders).cases
    assert [case.order for case in cases if case.machine == "M1"][-1] == "1-28"


def test_a_sequence_ends_where_the_machine_ran_out_of_work():
    log = presses(4, 10, idle=0.1, named=True)
    later = [row for row in csv.DictReader(io.StringIO(log)) if row["End"] > str(MORNING)]
    lull = next(row["Order"] for row in later if row["Reason"] == "No orders")
    assert dates_of(log, shifts=SHIFTS).cases[-1].order == lull


def test_a_log_with_dates_alone_is_laid_out_day_by_day():
    days = (date(2026, 9, 7) + timedelta(day) for day in range(70))
    rows = [f"{day},A,{n},{2 * n}" for day in days if day.weekday() < 5 for n in (100, 140)]
    found = dates_of("\n".join(["Date,Part,Qty,Minutes", *rows]), days=())
    assert found.hours_from_log
    assert [case.real for case in found.cases[:2]] == pytest.approx(
        [200 / 1440, 480 / 1440], abs=1e-3
    )
    assert found.overall.pinball_loss < 0.2


def test_the_command_takes_mornings_and_writes_a_plot(tmp_path):
    (log := tmp_path / "log.csv").write_text(by_shift(0))
    options = ["--morning", str(MORNING), "--plot", str(tmp_path / "dates.svg"), "--json"]
    found = json.loads(CliRunner().invoke(cli, ["check-forecasts", str(log), *options]).stdout)
    assert [it["start"] for it in found["back_test"]["mornings"]] == ["2026-10-19T06:00:00"]
    assert ElementTree.parse(tmp_path / "dates.svg").getroot().tag.endswith("svg")
