"""Lots, tools that move and crews: their lanes, the changes to them, and the setters' list."""

import pytest
from playwright.sync_api import expect

from tests.page.browser import box_of, middle
from tests.page.plant import ahead
from tests.page.test_machines import bar, expect_plan, lane
from tests.page.test_narrow import PHONE

PLAN = {"P1": ["A#1", "B"], "P2": ["A#2"]}
LOTS = {"A": [2, 3]}


@pytest.fixture
def presses():
    """A's first lot runs on P1 until 08:00. Its mould reaches P2 at 08:30, but the setter is at P1
    until 09:00. So its second lot runs from 10:00 to 13:00, an hour late. B is done at 10:00.
    """
    times, crewed = {"run_time": 60, "setup_time": 60}, {"setup_crew": "Setters"}
    shift = {"days": ["mon", "tue"], "from": "06:00", "to": "11:00"}
    return {
        "name": "Presses",
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "default_penalty": 50,
        "options": {"work_limit": 0.05},
        "machines": [
            {"id": "P1", "initial_product": "Cap", "fixed": ["A"], **crewed},
            {"id": "P2", **crewed},
        ],
        "tools": [{"id": "M7", "move_time": 30}],
        "crews": [{"id": "Setters", "calendar": {"shifts": [shift]}}],
        "products": [{"id": "Cap", "tool": "M7", "min_lot": 2, **times}, {"id": "Lid", **times}],
        "orders": [
            {"id": "A", "product": "Cap", "quantity": 5, "deadline": "2027-01-11T12:00"},
            {"id": "B", "product": "Lid", "quantity": 1, "deadline": "2027-01-25T12:00"},
        ],
    }


def shared(visit, name):
    return visit.page.locator(f'[data-shared="{name}"]')


def try_it(visit, label):
    visit.click("Try it")
    expect(visit.page.get_by_role("dialog")).to_have_count(0)
    visit.expect_text(".labels", label)


def expect_promise(visit, row, when):
    expect(visit.row(row).locator(".promise")).to_have_text(when)


@pytest.mark.chromium_only
def test_lots_crews_tools_and_waits_are_shown_and_printed(visit, presses):
    visit.open_kept(presses, PLAN, lots=LOTS)
    page = visit.page
    expect_plan(visit, **PLAN)
    expect(page.locator("td.id .what")).to_have_text(["2 × Cap", "1 × Lid", "3 × Cap"])
    expect(page.locator("td.penalty")).to_have_text(["see lot 2", "0", "50"])
    expect(page.locator("td.margin")).to_have_text(["–", "14 days", "–"])
    expect(visit.row("A#1")).to_contain_text("pinned")
    visit.expect_text(".tools [role=status]", "2 orders, 1 split")

    waits = lane(visit, "P2").locator(".wait title")
    expect(waits).to_have_text(["Waiting for its mould or tool", "Waiting for a setter"])
    expect(shared(visit, "Setters").get_by_role("img")).to_have_accessible_name("Setters: 2 setups")
    moved = "M7: goes from P1 to P2 (free Mon 11 Jan 08:00)"
    expect(shared(visit, "M7").get_by_role("img")).to_have_accessible_name(moved)
    held, run = box_of(shared(visit, "M7").locator(".make").last), box_of(bar(visit, "A#2"))
    assert (held["x"], held["width"]) == pytest.approx((run["x"], run["width"]), abs=1)
    visit.assert_accessible()

    visit.open_order("A#2")
    visit.expect_text("dialog h2", "Order A, lot 2")
    visit.expect_text(".spent", "waiting for its mould or tool 2.5 h")
    visit.expect_text(".spent", "waiting for a setter 30 min")
    visit.assert_accessible()
    visit.click("Cancel")

    visit.click("Print for the setters")
    expect(page.locator(".sheet td")).to_have_text(
        [
            *("Mon 11 Jan 08:00", "P1", "Cap", "Lid", "B", "–", "", ""),
            *("Mon 11 Jan 09:00", "P2", "–", "Cap", "A#2", "M7", "P1, free Mon 11 Jan 08:00", ""),
        ]
    )


def test_an_order_is_split_by_hand_around_another_and_joined_again(new_visit, service, presses):
    visit = new_visit(service, viewport=PHONE)
    visit.expect_failed_calls(422)
    del presses["products"][0]["min_lot"]
    visit.open_kept(presses, {"P1": ["A", "B"], "P2": []})
    expect_promise(visit, "B", "Tue 12 Jan 08:00")

    visit.open_order("A")
    visit.click("Split it into lots")
    visit.fill({"Units in lot 1": "5"})
    visit.click("Try it")
    expect(visit.page.get_by_role("alert")).to_contain_text("Each lot needs some of the 5 units")
    visit.fill({"Units in lot 1": "2"})
    visit.assert_accessible()
    try_it(visit, "Split A into 2 + 3")
    visit.handle("A#2").press("ArrowDown")
    expect_plan(visit, P1=["A#1", "B", "A#2"])
    expect_promise(visit, "B", "Mon 11 Jan 10:00")
    assert visit.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    visit.open_order("A#2")
    visit.fill({"Units in lot 1": "4"})
    visit.click("Try it")
    expect(visit.page.get_by_role("alert")).to_contain_text("needs at least 2 units")
    visit.click("Join the lots")
    try_it(visit, "Joined the lots of A")
    expect_plan(visit, P1="AB")
    expect(visit.row("A")).to_contain_text("pinned")


def test_a_lot_is_moved_by_itself_and_takes_its_turn_for_the_tool(visit, presses):
    presses["machines"][0]["fixed"] = []
    presses["orders"].append({"id": "C", "product": "Cap", "quantity": 1})
    visit.open_kept(presses, {"P1": ["A#1", "B"], "P2": ["A#2", "C"]}, lots=LOTS)

    track = lane(visit, "P1").locator(".track")
    visit.drag(bar(visit, "C"), box_of(track)["x"] + 20, middle(track)[1])
    visit.page.mouse.up()
    expect_plan(visit, P1=["C", "A#1", "B"], P2=["A#2"])
    expect_promise(visit, "C", "Mon 11 Jan 07:00")

    visit.click("When can we promise it?")
    visit.fill({"Quantity": "1", "Order number": "N"})
    visit.click("Find dates")
    offer = visit.page.locator(".places tbody tr").first
    promised = offer.locator("td").first.inner_text()
    offer.get_by_role("button").click()
    expect_promise(visit, "N", promised)
    visit.click("Undo")

    # The pin goes to the second lot, which so becomes the first.
    visit.open_order("A#2").get_by_label("Pin this").check()
    try_it(visit, "Pinned the first 1 order on P2")
    expect_plan(visit, P1=["C", "A#2", "B"], P2=["A#1"])
    visit.open_order("B").get_by_label("Pin this").check()
    visit.click("Try it")
    expect(visit.page.get_by_role("alert")).to_contain_text("A#2 cannot be pinned")
    visit.click("Cancel")
    bar(visit, "A#2").press("Shift+ArrowDown")
    expect(visit.page.get_by_role("alert")).to_contain_text("A#2 cannot go among pinned work")

    kept = visit.click_for_new_job("Keep this sequence")["result"]
    assert kept["plan"]["lots"] == {"A": [3, 2]}
    assert kept["plan"]["tools"] == {"M7": ["C", "A#2", "A#1"]}
    assert "fixed_not_respected" not in str(kept["warnings"])


def test_a_moved_order_does_not_take_the_tool_from_one_that_is_running(visit, presses):
    presses["orders"][1]["product"] = "Cap"
    visit.open_kept(presses, {"P1": ["A", "B"], "P2": []})
    bar(visit, "B").press("Shift+ArrowDown")
    expect_plan(visit, P1="A", P2="B")
    expect_promise(visit, "A", "Mon 11 Jan 11:00")


def test_lots_follow_a_new_quantity_and_other_changes_leave_them_alone(visit, presses):
    presses["products"][0]["stock"] = 1
    presses["orders"][0]["quantity"] = 6
    visit.expect_failed_calls(422)
    visit.open_kept(presses, PLAN, lots=LOTS)

    visit.open_order("A#1")
    visit.fill({"Quantity": "7"})
    try_it(visit, "Changed the quantity of A to 7")
    expect_promise(visit, "A#2", "Mon 11 Jan 14:00")

    # It is due first, so it takes the stock that A had.
    visit.click("Add a rush order")
    visit.fill({"Quantity": "1", "Deadline": "2027-01-11", "Time": "09:00"})
    visit.click("Add it")
    visit.expect_text(".labels", "Added RUSH-1 (1 × Cap). Joined the lots of A")
    visit.click("Undo")

    visit.open_order("A#2")
    visit.click("Remove this order")
    expect_plan(visit, P1="B", P2=[])
    visit.click("Undo")
    again = visit.click_for_new_job("Solve again")["result"]
    assert again["expected_penalty"] == 0
    expect_plan(visit, **again["plan"]["sequences"])


def test_overtime_brings_the_crews_in_and_a_crew_can_be_away(visit, presses):
    visit.open_kept(presses, {"P1": ["A", "B"], "P2": []})
    visit.click("Overtime or a stop")
    visit.fill({"Day": "2027-01-11", "From": "11:00", "Until": "14:00"})
    try_it(visit, "Overtime on all machines and for Setters, Mon 11 Jan 11:00–14:00")
    expect_promise(visit, "B", "Mon 11 Jan 13:00")

    visit.click("Overtime or a stop")
    visit.page.get_by_label("What", exact=False).last.select_option("A stop")
    visit.page.get_by_label("Machine or crew").select_option("Crew: Setters")
    visit.fill({"Day": "2027-01-11", "From": "11:30", "Until": "12:30"})
    try_it(visit, "A stop for Setters, Mon 11 Jan 11:30–12:30")
    expect_promise(visit, "B", "Mon 11 Jan 14:00")
    expect(lane(visit, "P1").locator(".load")).to_have_text("7 h")


@pytest.mark.chromium_only
def test_each_lot_of_a_routed_order_has_its_own_path_and_traveller(visit, presses):
    steps = [{"id": n, "run_time": 60, "machines": [m]} for n, m in ((10, "P1"), (20, "P2"))]
    presses["products"][0] = {"id": "Cap", "operations": steps}
    visit.open_kept(
        presses | {"machines": [{"id": "P1"}, {"id": "P2"}]}, {"P1": ["A/10"], "P2": ["B", "A/20"]}
    )

    visit.row("A").locator(".link").click()
    visit.click("Why, and what if")
    visit.click("Split it into lots")
    try_it(visit, "Split A into 3 + 2")
    expect_plan(visit, P1=["A#1/10", "A#2/10"], P2=["B", "A#1/20", "A#2/20"])
    expect_promise(visit, "A", "Mon 11 Jan 14:00")
    legs = visit.page.locator(".path td:first-child")
    expect(legs).to_have_text(["10, lot 1", "20, lot 1", "10, lot 2", "20, lot 2"])

    visit.click("Print travellers")
    titles = ["B · 1 × Lid", *(f"A · 5 × Cap, lot {n} of 2: {4 - n} units" for n in (1, 2))]
    assert sorted(visit.page.locator(".sheet h1").all_text_contents()) == sorted(titles)


def test_the_example_presses_share_a_setter_and_moulds(visit):
    page = visit.open()
    visit.click("Run the example presses")
    expect(shared(visit, "Setter")).to_be_visible()
    visit.service.client.post(f"/v1/jobs/{visit.job_id}/stop").raise_for_status()
    visit.wait_for_plan()
    expect(page.locator("[data-shared]")).to_have_count(5)


def test_a_machines_screen_reports_lots(visit, plant, presses):
    presses["start"] = ahead(presses["start"])
    presses["orders"] = [order | {"deadline": 600} for order in presses["orders"]]
    visit.open_kept(presses, PLAN, lots=LOTS)
    plant.make_from_job()

    plant.open("machines", "P1")
    visit.expect_text(".now", "A#1")
    visit.click("Finished…")
    expect(visit.page.get_by_label("Good units of this lot")).to_have_value("2")
    plant.save("It is finished")
    visit.expect_text(".unsent", "All reports are sent")
    plant.open("machines", "P2")
    visit.click("Started")
    visit.click("So many made…")
    visit.fill({"Good units of this lot": "1"})
    plant.save("Report it")
    visit.expect_text(".now", "2 to make")
    visit.expect_text(".unsent", "All reports are sent")

    problem = plant.call("GET", "/problem").json()
    assert (problem["orders"][0]["completed"], problem["tools"][0]["machine"]) == (3, "P2")
    plant.open()
    expect(plant.row("P2")).to_contain_text("A#2 (Cap)1 of 3")
