"""A real browser on a real service. Every test also fails on any complaint of the browser's."""

import os

import pytest

from tests.page.browser import Visit, chromium, firefox
from tests.page.plant import PlantPage

BROWSERS = {"chromium": chromium, "firefox": firefox}


@pytest.fixture(scope="package")
def browser():
    with BROWSERS[os.environ.get("TEST_BROWSER", "chromium")]() as running:
        yield running


@pytest.fixture
def new_visit(browser):
    visits = []

    def begin(service, **options):
        visits.append(Visit(browser, service, **options))
        return visits[-1]

    yield begin
    for visit in visits:
        visit.context.close()
    assert [complaint for visit in visits for complaint in visit.complaints] == []


@pytest.fixture
def visit(new_visit, service):
    return new_visit(service)


@pytest.fixture
def plant(visit):
    """The name of a plant that the test may make. The page opens on it, so it must not stay."""
    plant = PlantPage(visit)
    yield plant
    for tab in (tab for context in visit.context.browser.contexts for tab in context.pages):
        tab.close()
    plant.call("DELETE")


@pytest.fixture
def day():
    """Four orders whose best sequence, A B C D, can be worked out on paper.

    The line is open from 06:00 to 14:00. A ends at 08:00 and B at 10:00, each ± 10 minutes or so.
    C's setup takes an hour, it waits for its release at 12:00 and ends at 13:00. D runs for an
    hour, pauses overnight, and ends at 07:00.
    """
    hour = {"type": "normal", "mean": 60, "sd": 5}
    shift = {"days": ["mon", "tue"], "from": "06:00", "to": "14:00"}
    orders = [
        ("A", "Bolt", 2, "2027-01-11T09:00", 400),
        ("B", "Bolt", 2, "2027-01-11T10:00", 100),
        ("C", "Nut", 1, "2027-01-11", 300),
        ("D", "Nut", 2, "2027-01-12T12:00", 50),
    ]
    fields = ("id", "product", "quantity", "deadline", "penalty")
    problem = {
        "name": "Monday",
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "machines": [{"initial_product": "Bolt", "calendar": {"shifts": [shift]}}],
        "products": [
            {"id": "Bolt", "run_time": hour, "setup_time": 60},
            {"id": "Nut", "run_time": 60, "setup_time": 60},
        ],
        "orders": [dict(zip(fields, order, strict=True)) for order in orders],
    }
    problem["orders"][2]["release"] = "2027-01-11T12:00"
    problem["orders"][3]["release"] = "2027-01-11T13:00"
    return problem
