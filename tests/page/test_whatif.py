"""Trying an idea: moving, pinning, new deadlines, rush orders, and undo."""

import json

from playwright.sync_api import expect


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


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
    mouse = visit.page.mouse
    x, y = middle(visit.handle("B"))
    mouse.move(x, y)
    mouse.down()
    mouse.move(x, y - 60, steps=3)
    mouse.up()
    expect_b_before_a(visit)

    visit.click("CSV")
    expect(visit.page.get_by_role("alert")).to_contain_text("Your changes are not saved yet")
    visit.click_for_new_job("Keep this sequence")

    visit.expect_text(".verdict", "Your own sequence")
    assert visit.download("CSV").splitlines()[1].startswith(b"1,B,")


def test_a_finger_moves_an_order_on_a_tablet(new_visit, service, day):
    size = {"width": 768, "height": 1024}
    visit = new_visit(service, viewport=size, has_touch=True, is_mobile=True)
    visit.open_solved(day)
    assert visit.page.evaluate("document.documentElement.scrollWidth") == 768
    visit.handle("D").scroll_into_view_if_needed()
    x, y = middle(visit.handle("A"))

    screen = visit.context.new_cdp_session(visit.page)
    for kind, down in (("touchStart", 0), ("touchMove", 60), ("touchMove", 140)):
        points = [{"x": x, "y": y + down}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    expect_b_before_a(visit)
    visit.assert_accessible()


def test_pinned_orders_stay_first_and_undo_reaches_back_past_solving(visit, day):
    visit.open_solved(day)
    page = visit.page
    visit.row("B").locator(".link").click()
    page.get_by_label("Place in the sequence").fill("1")
    page.get_by_label("Pin this order").check()
    visit.click("Try it")
    expect_b_before_a(visit)

    job = visit.click_for_new_job("Solve again")
    assert job["result"]["sequence"][0] == "B"
    visit.expect_text(".verdict", "Proven best with 1 order pinned")
    visit.handle("B").press("ArrowDown")
    assert json.loads(visit.download("Problem as JSON"))["machines"][0]["fixed"] == []

    visit.click("Discard changes")
    expect(visit.row("B")).to_contain_text("pinned")
    visit.click("Undo")
    expect_b_before_a(visit)
    visit.click("Undo")
    visit.expect_rows("ABCD")


def test_a_new_deadline_and_a_rush_order_are_scored_and_solved(visit, day):
    visit.expect_failed_calls(422)
    visit.open_solved(day)
    page = visit.page
    dialog = page.get_by_role("dialog")
    visit.row("B").locator(".link").click()
    expect(dialog.get_by_label("Deadline")).to_have_value("2027-01-11T10:00")
    dialog.get_by_label("Deadline").fill("2027-01-11T12:00")
    visit.click("Try it")
    visit.expect_text(".effect", "costs 50 less")

    visit.click("Add a rush order")
    given = {"Order number": "A", "Quantity": "0.5", "Deadline": "2027-01-11T07:00", "Penalty": "9"}
    for label, value in given.items():
        dialog.get_by_label(label).fill(value)
    visit.click("Add it")
    expect(dialog.get_by_role("alert")).to_contain_text("'A'")
    dialog.get_by_label("Order number").fill("R")
    visit.click("Add it")
    visit.expect_rows("RABCD")

    visit.click_for_new_job("Solve again")
    orders = json.loads(visit.download("Problem as JSON"))["orders"]
    assert orders[1]["deadline"] == "2027-01-11T12:00"
    rush = {"id": "R", "product": "Bolt", "quantity": 0.5, "deadline": "2027-01-11T07:00"}
    assert orders[4] == rush | {"penalty": 9}


def test_a_move_made_while_offline_is_kept_and_scored_later(visit, day):
    visit.expect_failed_calls("ERR_INTERNET_DISCONNECTED")
    visit.open_solved(day)
    visit.context.set_offline(True)
    visit.handle("A").press("ArrowDown")
    visit.expect_text(".effect", "cannot be reached")

    visit.context.set_offline(False)
    visit.click("Try again")

    expect_b_before_a(visit)
