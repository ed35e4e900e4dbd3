"""Trying an idea: moving, pinning, new deadlines, rush orders, and undo."""

import pytest
from playwright.sync_api import expect

from tests.page.browser import middle


def expect_b_before_a(visit):
    """B is then safe, which saves 50, and A is surely late, which costs 400."""
    visit.expect_rows("BACD")
    visit.expect_text(".effect", "costs 350 more")
    visit.expect_text(".losses", "A 0% → 100%")
    visit.expect_text(".gains", "B 50% → 0%")


def test_the_keyboard_alone_moves_an_order_and_undoes_it(visit, day):
    visit.open_solved(day)
    keyboard = visit.page.keyboard
    for _ in range(30):
        keyboard.press("Tab")
        if visit.page.locator(".handle:focus").count():
            break

    keyboard.press("ArrowDown")
    expect_b_before_a(visit)
    visit.assert_accessible()
    keyboard.press("End")
    visit.expect_rows("BCDA")
    keyboard.press("Control+z")
    expect_b_before_a(visit)
    keyboard.press("Control+z")

    visit.expect_rows("ABCD")
    keyboard.press("Tab")
    keyboard.press("Enter")
    visit.expect_text("dialog h2", "Order A")
    visit.assert_accessible()
    keyboard.press("Escape")
    expect(visit.row("A").locator(".link")).to_be_focused()


def test_a_dragged_order_is_scored_and_the_new_sequence_can_be_kept(visit, day):
    visit.open_solved(day)
    x, y = middle(visit.handle("B"))
    visit.drag(visit.handle("B"), x, y - 55)
    visit.page.mouse.up()
    expect_b_before_a(visit)

    visit.click("CSV")
    expect(visit.page.get_by_role("alert")).to_contain_text("Your changes are not saved yet")
    visit.click_for_new_job("Keep this sequence")

    visit.expect_text(".verdict", "Your own sequence")
    assert visit.download("CSV").splitlines()[1].startswith(b"1,B,")


@pytest.mark.chromium_only
def test_a_finger_moves_an_order_on_a_tablet(new_visit, service, day):
    size = {"width": 768, "height": 1024}
    visit = new_visit(service, viewport=size, has_touch=True, is_mobile=True)
    visit.open_solved(day)
    assert visit.page.evaluate("document.documentElement.scrollWidth") == 768
    visit.handle("D").scroll_into_view_if_needed()
    x, y = middle(visit.handle("A"))

    visit.swipe([(x, y), (x, y + 60), (x, y + 130)])

    expect_b_before_a(visit)
    visit.assert_accessible()


def test_pinned_orders_stay_first_and_undo_reaches_back_past_solving(visit, day):
    visit.open_solved(day)
    page = visit.page
    visit.row("B").locator(".link").click()
    visit.fill({"Place in the sequence": "1"})
    page.get_by_label("Pin this order").check()
    visit.click("Try it")
    expect_b_before_a(visit)

    job = visit.click_for_new_job("Solve again")
    assert job["result"]["sequence"][0] == "B"
    visit.expect_text(".verdict", "Proven best with 1 order pinned")
    visit.handle("B").press("ArrowDown")
    assert visit.problem()["machines"][0]["fixed"] == []

    visit.click("Discard changes")
    expect(visit.row("B")).to_contain_text("pinned")
    visit.click("Undo")
    expect_b_before_a(visit)
    visit.click("Undo")
    visit.expect_rows("ABCD")


def test_a_new_deadline_and_a_rush_order_are_scored_and_solved(visit, day):
    visit.expect_failed_calls(422)
    for order in day["orders"]:
        order["penalty"] = {"flat": order["penalty"], "per_time": 0.01}
    visit.open_solved(day)
    first_job = visit.job_id
    dialog = visit.open_order("C")
    expect(dialog.get_by_label("Deadline")).to_have_value("2027-01-11")
    visit.fill({"Deadline": "2027-01-14"})
    visit.click("Try it")
    expect(visit.row("C").locator(".deadline")).to_have_text("Thu 14 Jan 24:00")
    visit.open_order("B")
    expect(dialog.get_by_label("Time")).to_have_value("10:00")
    visit.fill({"Time": "12:00"})
    visit.click("Try it")
    visit.expect_text(".effect", "costs 50 less")

    visit.click("Add a rush order")
    expect(dialog.get_by_label("Penalty if it is late")).to_have_value("300")
    visit.fill({"Order number": "A", "Quantity": "0.5", "Deadline": "2027-01-11", "Time": "07:00"})
    visit.fill({"Penalty if it is late": "9"})
    visit.click("Add it")
    expect(dialog.get_by_role("alert")).to_contain_text("'A'")
    visit.fill({"Order number": "R"})
    visit.click("Add it")
    visit.expect_rows("RABCD")
    changes = "Added R (0.5 × Bolt). Changed the deadline of B. Changed the deadline of C."
    expect(visit.page.locator(".labels")).to_have_text(changes)

    visit.click_for_new_job("Solve again")
    orders = visit.problem()["orders"]
    assert [order["deadline"] for order in orders[1:3]] == ["2027-01-11T12:00", "2027-01-14"]
    rush = {"id": "R", "product": "Bolt", "quantity": 0.5, "deadline": "2027-01-11T07:00"}
    assert orders[4] == rush | {"penalty": {"flat": 9, "per_time": 0.01}}

    # The changes now belong to the new job, and the first one is as it was.
    visit.page.evaluate(f"location.hash = '#/jobs/{first_job}'")
    visit.expect_rows("ABCD")
    expect(visit.button("Keep this sequence")).to_be_hidden()


def test_an_order_at_risk_says_why_and_what_saving_it_costs(visit, day):
    day["orders"][1]["deadline"] = "2027-01-11T09:30"
    result = visit.open_solved(day)
    cause = next(order["cause"] for order in result["orders"] if order["id"] == "B")
    visit.expect_text(".risks li", "others go first")

    visit.page.locator(".risks").get_by_role("button", name="B").click()
    visit.expect_text(".cause", cause["message"])
    visit.expect_text(".spent", "its own run 2 h")
    # First, B saves its 100, and A is surely late, which costs 400.
    visit.expect_text("dialog", "At 0% risk, the plan costs 300 more.")
    visit.assert_accessible()
    visit.click("Move it: first")

    visit.expect_rows("BACD")
    visit.expect_text(".effect", "costs 300 more")

    visit.click("Undo")
    visit.open_order("B")
    visit.fill({"Penalty if it is late": "500"})
    visit.click("Try it")
    visit.expect_text(".effect", "costs 399 more")  # B is late 99.9 times in 100
    assert visit.click_for_new_job("Solve again")["result"]["sequence"][0] == "B"


def test_a_quantity_is_changed_an_order_removed_and_a_stop_tried(visit, day):
    visit.open_solved(day)
    visit.open_order("A")
    visit.fill({"Quantity": "1"})
    visit.click("Try it")
    visit.expect_text(".gains", "B 50% → 0%")

    visit.open_order("D")
    visit.click("Remove this order")
    visit.expect_rows("ABC")
    expect(visit.row("C").locator(".link")).to_be_focused()

    visit.click("Overtime or a stop")
    visit.page.get_by_role("dialog").get_by_label("What").select_option("A stop")
    visit.fill({"Day": "2027-01-11", "From": "07:30", "Until": "09:30"})
    visit.click("Try it")
    visit.expect_text(".labels", "A stop, Mon 11 Jan 07:30–09:30. Removed D.")
    visit.expect_text(".losses", "B 50% → 100%")


@pytest.mark.chromium_only
def test_another_start_quantity_is_tried_and_goes_on_the_floors_list(visit):
    """Each unit is good half the time. Of n, none is good with a chance of 2⁻ⁿ."""
    casting = {"id": "Casting", "run_time": 1, "yield": {"mean": 0.5, "extra_unit_cost": 1}}
    order = {"id": "A", "product": "Casting", "quantity": 1, "deadline": 100, "penalty": 100}
    visit.open_solved({"products": [casting], "orders": [order]})
    # The sixth unit saves 100 / 64, and a seventh would save less than it costs.
    visit.expect_text("td.shortChance", "start 6 for 1; 2% chance of too few")

    visit.open_order("A")
    visit.fill({"Units to start": "2"})
    visit.click("Try it")

    visit.expect_text(".effect", "costs 23.4 more in penalties")
    visit.expect_text(".effect", "Extra units cost 4 less.")
    visit.click("Print for the floor")
    visit.expect_text(".sheet", "start 2 for 1; 25% chance of too few")


def test_a_promise_allows_for_scrap_and_keeping_it_adds_no_pins(visit):
    share = {"mean": 0.9, "sd": 0.02, "extra_unit_cost": 0.01}
    order = {"id": "A", "product": "Casting", "quantity": 10, "deadline": 100, "penalty": 100}
    products = [{"id": "Casting", "run_time": 1, "yield": share}]
    visit.open_solved({"machines": [{"fixed": ["A"]}], "products": products, "orders": [order]})

    visit.click("When can we promise it?")
    visit.fill({"Quantity": "1000"})
    visit.click("Find dates")
    visit.expect_text("dialog", "To allow for scrap, 1,178 are started.")
    visit.click("Promise it: after A")
    expect(visit.row("NEW-1")).to_contain_text("start 1,178 for 1,000; 2% chance of too few")

    visit.click_for_new_job("Keep this sequence")
    expect(visit.row("NEW-1")).to_contain_text("start 1,178 for 1,000")
    problem = visit.problem()
    assert problem["machines"][0]["fixed"] == ["A"]
    assert not any("start_quantity" in order for order in problem["orders"])


def test_undo_scores_again_the_moves_whose_scores_were_let_go(visit, day):
    visit.open_solved(day)
    for key in ["ArrowDown", *["End", "Home"] * 4]:
        visit.handle("A").press(key)
        visit.expect_text(".headline", "the same" if key == "Home" else "350 more")

    for _ in range(8):
        visit.page.keyboard.press("Control+z")

    expect_b_before_a(visit)


def test_a_move_made_while_offline_is_kept_and_scored_later(visit, day):
    visit.expect_failed_calls("ERR_INTERNET_DISCONNECTED")
    visit.open_solved(day)
    visit.context.set_offline(True)
    visit.handle("A").press("ArrowDown")
    visit.expect_text(".effect", "cannot be reached")

    visit.context.set_offline(False)
    visit.click("Try again")

    expect_b_before_a(visit)
