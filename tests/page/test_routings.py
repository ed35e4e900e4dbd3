"""Orders that pass several machines: their paths, moving operations, promises and paper."""

import json

import pytest
from playwright.sync_api import expect

from tests.page.browser import box_of, middle
from tests.page.test_machines import bar, expect_plan, lane
from tests.service.processes import ROOT

PLAN = {"Saw": ["A/10", "B/20"], "Mill": ["B/10", "A/30", "C"]}


@pytest.fixture
def shop():
    """A is sawn until 07:00, coated until 09:00 and milled until 10:00, when it is due.

    B goes the other way: milled until 07:00, and sawn until 08:00. C has no routing or deadline.
    """
    hour = {"type": "normal", "mean": 60, "sd": 5}
    saw, mill = ({"run_time": hour, "machines": [name]} for name in ("Saw", "Mill"))
    coat = {"outside": True, "fixed_time": {"type": "normal", "mean": 120, "sd": 20}}
    return {
        "name": "Shop",
        "start": "2027-01-11T06:00",
        "timezone": "Europe/Berlin",
        "default_penalty": 100,
        "machines": [{"id": "Saw"}, {"id": "Mill"}],
        "products": [
            {"id": "Shaft", "operations": [saw | {"id": 10}, coat | {"id": 20}, mill | {"id": 30}]},
            {"id": "Flange", "operations": [mill | {"id": 10}, saw | {"id": 20}]},
            {"id": "Plate", "run_time": hour},
        ],
        "orders": [
            {"id": "A", "product": "Shaft", "quantity": 1, "deadline": "2027-01-11T10:00"},
            {"id": "B", "product": "Flange", "quantity": 1, "deadline": "2027-01-11T09:00"},
            {"id": "C", "product": "Plate", "quantity": 1},
        ],
    }


def test_an_orders_path_is_drawn_across_the_lanes_with_the_spread_at_each_step(visit, shop):
    result = visit.open_kept(shop, PLAN)
    page = visit.page
    expect_plan(visit, **PLAN)
    visit.expect_rows("BAC")
    expect(visit.row("C").locator(".deadline")).to_have_text("none")
    visit.expect_text(
        ".method", f"Simulated figures: the cost is good to ±{result['cost_error']:.3g}"
    )
    visit.expect_text(".risks", f"{result['bottleneck']} is the bottleneck")
    expect(lane(visit, result["bottleneck"])).to_contain_text("bottleneck")

    bar(visit, "A/30").click()

    places = ["Saw, place 1", "Outside", "Mill, place 2"]
    expect(page.locator(".path td:nth-child(2)")).to_have_text(places)
    visit.expect_text(".path tbody tr:first-child", "Mon 11 Jan 06:52–07:08")  # 60 ± 1.645 × 5
    sawn, _, milled = (box_of(run) for run in page.locator(".traced rect:not(.band)").all())
    for drawn, name in ((sawn, "A/10"), (milled, "A/30")):
        assert drawn == pytest.approx(box_of(bar(visit, name)), abs=1.5)
    bands = page.locator(".traced .band").evaluate_all("all => all.map(b => b.getBBox().width)")
    sds = [5, (5**2 + 20**2) ** 0.5, (2 * 5**2 + 20**2) ** 0.5]
    assert [5 * width / bands[0] for width in bands] == pytest.approx(sds, rel=0.05)
    visit.assert_accessible()

    bar(visit, "A/30").click()
    visit.expect_text("dialog h2", "Order A, operation 30")
    visit.expect_text(".spent", "outside work 2 h")
    visit.click("Remove this order")
    expect_plan(visit, Saw=["B/20"], Mill=["B/10", "C"])
    expect(page.locator(".path")).to_be_hidden()


def test_an_operation_is_dragged_and_a_move_that_would_make_a_cycle_is_explained(visit, shop):
    visit.open_kept(shop, PLAN)
    page = visit.page
    left = box_of(lane(visit, "Saw").locator(".track"))["x"] + 20

    def drag_first(name):
        visit.drag(bar(visit, name), left, middle(bar(visit, name))[1])

    drag_first("B/20")
    page.mouse.up()
    expect_plan(visit, Saw=["B/20", "A/10"])
    visit.expect_text(".losses", "→ 100%")

    why = (
        "A/30 would wait for itself: it needs A/10 done first, which is behind B/20 on Saw, "
        "which needs B/10 done first, which is behind A/30 on Mill."
    )
    drag_first("A/30")
    expect(page.locator(".drop-line")).to_have_attribute("data-label", why)
    page.mouse.up()
    expect(page.get_by_role("alert")).to_contain_text(f"Not moved. {why}")
    expect(page.get_by_role("alert")).to_be_in_viewport()
    visit.click("OK")

    visit.click("Mill")
    visit.expect_rows(PLAN["Mill"])
    visit.handle("A/30").press("ArrowUp")
    expect(page.get_by_role("alert")).to_contain_text(why)
    visit.handle("A/30").press("ArrowDown")
    expect_plan(visit, Mill=["B/10", "C", "A/30"])
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_pin_on_a_finished_operation_pins_no_other_one(visit, shop):
    shop["orders"][1]["progress"] = {"10": 1}
    shop["machines"][1]["fixed"] = ["B/10"]
    visit.open_kept(shop, {"Saw": ["A/10", "B/20"], "Mill": ["A/30", "C"]})

    bar(visit, "C").press("Shift+ArrowLeft")

    expect_plan(visit, Mill=["C", "A/30"])
    assert visit.problem()["machines"][1]["fixed"] == []


def test_a_promise_and_a_rush_order_place_all_their_operations(visit, shop):
    visit.open_kept(shop, PLAN)
    visit.click("When can we promise it?")
    visit.fill({"Quantity": "1", "Order number": "SO/7"})
    visit.click("Find dates")
    offer = visit.page.locator(".places tbody tr").last
    promised = offer.locator("td").first.inner_text()
    offer.get_by_role("button").click()

    expect(visit.row("SO/7").locator(".deadline")).to_have_text(promised)
    expect(visit.row("SO/7").locator(".promise")).to_have_text(promised)
    visit.click("Add a rush order")
    visit.page.get_by_role("dialog").get_by_label("Product").select_option("Flange")
    visit.fill({"Quantity": "1", "Deadline": "2027-01-11", "Time": "09:00"})
    visit.click("Add it")
    visit.expect_text(".labels", "Added RUSH-1")

    sequences = visit.click_for_new_job("Keep this sequence")["result"]["plan"]["sequences"]
    assert sequences["Mill"][0] == "RUSH-1/10"
    assert {"SO/7/10", "RUSH-1/20"} <= set(sequences["Saw"])


@pytest.mark.chromium_only
def test_each_machine_has_a_printed_list_and_each_order_a_traveller(visit, shop):
    visit.open_kept(shop, PLAN)
    sheets = visit.page.locator(".sheet section")

    visit.click("Print for the floor")
    first = sheets.first.locator("tbody tr").first.locator("td")
    expect(first).to_contain_text(["1", "A", "10", "Shaft", "Mon 11 Jan 07:00", "Outside"])

    visit.page.reload()  # a browser without a window never ends its printing
    visit.click("Print travellers")
    expect(sheets).to_have_count(3)
    traveller = sheets.filter(has_text="A · 1 × Shaft")
    places = ["Saw, place 1", "Outside", "Mill, place 2"]
    expect(traveller.locator("td:nth-child(2)")).to_have_text(places)


def test_the_example_shop_is_solved_with_its_comparisons(visit):
    page = visit.open()
    visit.click("Run the example shop")
    job = visit.service.job(visit.job_id, wait=60)
    visit.wait_for_plan()

    expect(page.locator(".savings li")).to_have_count(len(job["result"]["comparisons"]))
    expect(page.locator(".lanes [data-order]")).to_have_count(len(job["result"]["sequence"]))
    visit.assert_accessible()


def test_a_dropped_problem_with_routings_is_solved(visit):
    problem = json.loads((ROOT / "examples/routings.json").read_text())
    visit.expect_failed_calls(422)  # the page checks the problem with a plan that need not fit it
    visit.open()
    visit.choose_files({"shop.json": json.dumps(problem | {"options": {"work_limit": 0.1}})})
    visit.click_for_new_job("Solve")

    expect(visit.row("STOCK").locator(".deadline")).to_have_text("none")
    expect(bar(visit, "SO-2/saw")).to_have_count(0)
    visit.click("Lathe 1")
    expect(visit.row("SO-2/turn")).to_contain_text("pinned")
