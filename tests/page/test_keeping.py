"""A plan that is kept as it is, and the figures while changes are not saved."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect


def keep_a_last(visit):
    """A, which was safe, is then surely late, and B is safe: 400 in place of 50."""
    visit.handle("A").press("End")
    visit.expect_text(".effect", "costs 350 more")
    return visit.click_for_new_job("Keep this sequence")


def test_a_kept_plan_has_no_pins_and_gives_true_reasons_and_comparisons(visit, day):
    day["name"] = "Kept Monday"
    visit.open_solved(day)
    kept = keep_a_last(visit)
    page = visit.page

    assert (kept["result"]["status"], kept["result"]["sequence"]) == ("evaluated", list("BCDA"))
    assert "fixed" not in visit.problem()["machines"][0]
    visit.expect_text(".verdict", "Your own sequence")
    visit.expect_text(".risks li", "others go first")
    visit.expect_text(".savings", "The plan cost 50. Yours costs 350 more.Moved A to place 4.")
    visit.assert_accessible()
    book = openpyxl.load_workbook(io.BytesIO(visit.download("Excel")))
    summary = dict(book["Summary"].values)
    assert summary["Status"] == "evaluated"
    assert not [name for name in summary if name.startswith(("Cost of", "Lower bound"))]
    assert b"Even if it goes first" not in visit.download("CSV")

    visit.open()
    versions = page.locator(".recent tr", has_text="Kept Monday")
    expect(versions.nth(0)).to_contain_text("Moved A to place 4")
    expect(versions.nth(0)).to_contain_text("Kept as it is400")
    expect(versions.nth(1)).to_contain_text("Ready50")
    versions.nth(0).get_by_role("link").click()
    assert visit.click_for_new_job("Find the best plan")["result"]["sequence"] == list("ABCD")


def test_a_rush_order_goes_first_in_a_kept_plan(visit, day):
    visit.open_solved(day)
    keep_a_last(visit)

    visit.click("Add a rush order")
    visit.fill({"Quantity": "0.5", "Deadline": "2027-01-11", "Time": "07:00"})
    visit.click("Add it")

    visit.expect_rows(["RUSH-1", *"BCDA"])
    assert visit.click_for_new_job("Solve again")["result"]["sequence"][0] == "RUSH-1"


def test_a_plan_that_an_earlier_release_kept_by_pinning_can_be_freed(visit, day):
    day["machines"][0]["fixed"] = list("BCDA")
    day["metadata"] = {"before_keeping": {"pinned": ["B"], "started": []}}
    visit.open_solved(day)
    visit.expect_text(".verdict", "Every order is pinned.")
    expect(visit.page.locator(".savings li")).to_have_count(0)

    visit.click("Add a rush order")
    visit.expect_text("dialog", "Pinned orders stay ahead of it.")
    visit.fill({"Quantity": "1", "Deadline": "2027-01-12"})
    visit.click("Add it")
    visit.expect_text(".labels", "Added RUSH-1")
    visit.click_for_new_job("Solve again")
    visit.expect_text(".verdict", "with 4 orders pinned")
    visit.click("Free them")

    visit.expect_text(".labels", "Freed the pinned orders")
    assert visit.problem()["machines"][0]["fixed"] == ["B"]


def test_an_order_that_the_planner_has_pinned_late_says_so(visit, day):
    day["machines"][0]["fixed"] = list("BA")
    visit.open_solved(day)
    visit.expect_text(".risks li", "Aheld up by pins")


@pytest.mark.parametrize("action", ["Keep this sequence", "Solve again"])
def test_what_came_and_went_since_the_floors_plan_stays_listed(visit, day, action):
    day["previous"] = {"plan": {"sequences": {"machine": ["Z", "A", "B", "C"]}}}
    visit.open_solved(day)
    visit.expect_text(".changes", "0 moved, 1 new, 1 gone")

    visit.handle("A").press("ArrowDown")
    visit.expect_text(".changes", "1 moved, 1 new, 1 gone")
    visit.click_for_new_job(action)

    visit.expect_text(".changes", "1 new, 1 gone")
    expect(visit.row("D").locator(".tag")).to_have_text("new")


def test_the_price_of_moving_orders_is_explained_beside_cheaper_plans(visit, day):
    day["previous"] = {"plan": {"sequences": {"machine": list("BACD")}}, "change_cost": 500}
    visit.open_solved(day)

    visit.expect_text(".figure", "400")
    visit.expect_text(".savings", "Deadline order 50 but moves 1 order")
    visit.expect_text(".savings", "each move must save 500. This plan moves 0 orders.")
    book = openpyxl.load_workbook(io.BytesIO(visit.download("Excel")))
    assert dict(book["Summary"].values)["What moving one order must save"] == 500


def test_the_cards_follow_changes_that_are_not_saved(visit, day):
    visit.open_solved(day)
    visit.handle("A").press("ArrowDown")
    visit.expect_text(".figure", "400")
    visit.expect_text(".verdict", "Your version. It is not saved yet.")
    expect(visit.page.locator(".risks li button")).to_have_text(["A"])

    visit.page.locator(".risks").get_by_role("button", name="A").click()
    visit.click("Remove this order")

    visit.expect_text(".risks", "Every order has a better than 99% chance")
    expect(visit.page.locator(".figure")).to_have_text("0")
    expect(visit.page.locator(".scroller :focus")).to_have_count(1)


def test_a_move_that_could_not_be_scored_shows_no_old_figures(visit, day):
    visit.expect_failed_calls("ERR_FAILED")
    visit.open_solved(day)
    page = visit.page
    page.route("**/v1/evaluations", lambda route: route.abort())
    visit.handle("A").press("ArrowDown")

    visit.expect_text(".unknown", "Not known")
    expect(visit.row("B").locator(".promise, .chance, .penalty")).to_have_text(["–"] * 3)
    dialog = visit.open_order("B")
    expect(dialog).to_contain_text("this order’s risk and dates are not known")
    expect(dialog).not_to_contain_text("%")
    visit.click("Cancel")

    page.unroute("**/v1/evaluations")
    expect(visit.open_order("A")).to_contain_text("100% chance of being late")
    visit.expect_text(".figure", "400")


@pytest.mark.parametrize("action", ["Keep this sequence", "Solve again"])
def test_a_failure_to_save_is_explained_in_view(new_visit, service, day, action):
    day["orders"] += [day["orders"][3] | {"id": f"E{n}"} for n in range(12)]
    day["options"] = {"work_limit": 0.05}
    visit = new_visit(service, viewport={"width": 1200, "height": 500})
    visit.expect_failed_calls("ERR_FAILED")
    visit.open_solved(day)
    page = visit.page
    visit.handle("A").press("End")
    visit.expect_text(".headline", "more")
    expect(page.locator(".answer")).not_to_be_in_viewport(ratio=0.9)
    for address in ("**/v1/plans", "**/v1/jobs"):
        page.route(address, lambda route: route.abort())

    visit.click(action)

    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    expect(page.get_by_role("alert")).to_be_in_viewport(ratio=0.99)


def test_the_browser_asks_before_a_reload_of_the_start_drops_changes(visit, day):
    asks = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    visit.open_solved(day)
    page = visit.page
    assert not page.evaluate(asks)
    visit.handle("A").press("ArrowDown")

    page.get_by_role("link", name="recent plans").click()

    visit.expect_text(".recent", "Has changes that are not saved")
    assert page.evaluate(asks)
    page.go_back()
    visit.click("Discard changes")
    assert not page.evaluate(asks)


def test_the_workbooks_promise_is_the_screens(visit, day):
    visit.open_solved(day)
    expect(visit.row("B").locator(".promise")).to_have_text("Mon 11 Jan 10:13")
    headings, _, b, *_ = openpyxl.load_workbook(io.BytesIO(visit.download("Excel")))["Plan"].values
    assert f"{b[headings.index('Done by 90%')]:%T}" == "10:13:00"
