"""After any run of moves, edits, undos and keeps, all figures are those of a fresh evaluation."""

import random

import pytest
from playwright.sync_api import expect

from tests.page import figures
from tests.page.plants import foundry, routed_foundry

STEPS = 16


class Planner:
    """Each public method is one thing that a planner may do next."""

    def __init__(self, visit, seed):
        self.visit, self.page, self.random = visit, visit.page, random.Random(seed)
        self.plan = figures.shown_plan(visit)

    def _bar(self):
        name = self.random.choice([n for names in self.plan["sequences"].values() for n in names])
        return self.page.locator(f'.lanes [data-order="{name}"]')

    def _open(self):
        """With routings, the first Enter may only show the order's path."""
        self._bar().press("Enter")
        if not self.page.get_by_role("dialog").count():
            self.page.keyboard.press("Enter")

    def _submit(self, action):
        self.page.get_by_role("dialog").get_by_role("button", name=action).first.click()
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def _day(self):
        return f"2027-01-{self.random.randint(11, 13)}"

    def move(self):
        """Several keys in a row, so that some come while a score is on its way."""
        self._bar().focus()
        for _ in range(self.random.randint(1, 4)):
            arrow = self.random.choice(["Left", "Right", "Up", "Down"])
            self.page.keyboard.press(f"Shift+Arrow{arrow}")

    def edit(self):
        self._open()
        units, day = str(self.random.randint(20, 90)), self._day()
        edits = [{"Quantity": units}, {"Deadline": day}, {"Penalty if it is late": units}]
        self.visit.fill(self.random.choice(edits))
        self._submit("Try it")

    def remove(self):
        self._open()
        self._submit("Remove this order")

    def rush(self):
        self.visit.click("Add a rush order")
        self.visit.fill({"Quantity": "30", "Deadline": self._day()})
        self._submit("Add it")

    def promise(self):
        self.visit.click("When can we promise it?")
        self.visit.fill({"Quantity": "40"})
        self.visit.click("Find dates")
        self._submit("Promise it")

    def hours(self):
        self.visit.click("Overtime or a stop")
        kind = self.random.choice(["Overtime", "A stop"])
        self.page.get_by_role("dialog").get_by_label("What").select_option(kind)
        self.visit.fill({"Day": self._day(), "From": "11:00", "Until": "17:00"})
        self._submit("Try it")

    def undo(self):
        before = self.page.url
        goes_back = self.page.locator(".questions").get_by_text("Undo").is_visible()
        self.page.keyboard.press("Control+z")
        if goes_back:
            self.page.wait_for_url(lambda url: url != before)
            expect(self.visit.button("Keep this sequence")).to_be_visible()

    def keep(self):
        if not self.visit.button("Keep this sequence").is_visible():
            self.rush()
        before = figures.shown_plan(self.visit)
        self.visit.click_for_new_job("Keep this sequence")
        assert figures.shown_plan(self.visit) == before
        figures.check_exports(self.visit, *figures.check_screen(self.visit))


@pytest.mark.parametrize(
    ("problem", "seed"), [(foundry, 1), pytest.param(routed_foundry, 2, marks=pytest.mark.slow)]
)
def test_every_figure_is_that_of_a_fresh_evaluation(visit, problem, seed):
    visit.open_solved(problem())
    planner = Planner(visit, seed)
    steps = ["edit", "remove", "rush", "promise", "hours", "undo", "undo", "keep", "keep"]
    steps += ["move"] * (STEPS - len(steps))
    planner.random.shuffle(steps)

    costs = set()
    for step in steps:
        getattr(planner, step)()
        _, fresh = figures.check_screen(visit)
        planner.plan = fresh["plan"]
        costs.add(fresh["expected_cost"])
    assert len(costs) > STEPS / 3, "the steps hardly changed the plan"
