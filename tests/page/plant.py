"""What the tests of a plant's pages share.

The page shows a plant as it is now, and a plant whose export is of a future morning waits there.
So every date of January 2027 in these tests is moved on by whole weeks, to lie ahead of today.
"""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.service.plants import PlantClient
from tests.service.processes import ROOT

# To a week in January, when no clock is changed.
_YEAR = date.today().year + 2
_SHIFT = timedelta(weeks=(date(_YEAR, 1, 17) - date(2027, 1, 11)).days // 7)
SHOP = ("orders", "products", "machines", "changeovers", "shifts")


def ahead(text):
    return re.sub(r"2027-01-\d\d", lambda day: str(date.fromisoformat(day[0]) + _SHIFT), text)


def shop_file(name):
    return ahead((ROOT / "examples" / "shop" / f"{name}.csv").read_text())


def shop_problem(service):
    files = {name: (f"{name}.csv", shop_file(name)) for name in SHOP}
    fields = {"start": ahead("2027-01-11T06:00"), "timezone": "Europe/Berlin"}
    imported = service.client.post("/v1/imports", files=files, data=fields).raise_for_status()
    return imported.json()["problem"] | {"options": {"work_limit": 0.03}}


def bring(visit, files, start):
    visit.choose_files({name: ahead(text) for name, text in files.items()})
    visit.page.get_by_label("Plan starts").fill(ahead(start))
    with visit.page.expect_response("**/v1/imports/preview"):
        visit.page.get_by_label("Plan starts").blur()
    expect(visit.page.locator(".outcome")).to_have_attribute("aria-busy", "false")


class PlantPage(PlantClient):
    """A plant in a browser's tab, and over HTTP for what the page should have stored."""

    def __init__(self, visit, name=None):
        super().__init__(visit.service, name)
        self.visit, self.page = visit, visit.page

    def open(self, *parts):
        self.page.goto(f"{self.service.url}/#/plants/{'/'.join([self.id, *parts])}")
        return self.page

    def tab(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def settle(self):
        """Until the forecast and a new plan are there."""
        expect(self.page.locator(".plant")).to_have_attribute("aria-busy", "false")

    def section(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def row(self, name):
        return self.page.get_by_role("row").filter(has=self.page.get_by_text(name, exact=True))

    def drop(self, files, start):
        bring(self.visit, files, start)
        self.visit.click("Update the plant")
        self.visit.expect_text(".exported", "The export is in")

    def release_shown(self):
        self.visit.click("Release it")
        expect(self.section("A new plan")).to_contain_text("The floor has the newest plan")

    def save(self, action="Save"):
        self.page.get_by_role("dialog").get_by_role("button", name=action, exact=True).click()
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def correct(self, machine, order=None, made=None):
        self.visit.click(f"Correct: {machine}")
        if order is not None:
            self.page.get_by_label("Order that is running").select_option(order)
        if made is not None:
            self.visit.fill({"Units made so far": str(made)})

    def make_from_job(self):
        self.visit.click("Use in the plant")
        self.page.get_by_label("Name of the plant").fill(self.id)
        self.visit.click("Make the plant")
        expect(self.section("On the floor")).to_be_visible()
