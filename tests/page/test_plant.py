"""A plant's page: its news, and what can be changed there without files."""

import json

import pytest
from playwright.sync_api import expect

from tests.page.browser import box_of
from tests.page.plant import PlantPage, ahead
from tests.plants.shop import PLAN, by_id, event, order, shop
from tests.plants.test_routings import frames


def later(data):
    return json.loads(ahead(json.dumps(data)))


@pytest.fixture
def small(plant):
    plant.put(later(shop()))
    plant.release(job=plant.keep(PLAN))
    return plant


def test_a_breakdown_shows_what_is_at_risk_and_what_a_new_plan_saves(small):
    page = small.open()
    small.settle()
    expect(small.section("A new plan")).to_contain_text("would save nothing")
    small.report(later(event(0, "machine_down", machine="M1", until="2027-01-12T06:00")))

    expect(small.section("Risky since the release").get_by_role("row").nth(1)).to_contain_text(
        "→ ▲ 100%"
    )
    expect(small.row("M1")).to_contain_text("Down since")
    small.visit.click("Plan again")
    expect(small.section("A new plan")).to_contain_text("A new plan would save")
    small.visit.assert_accessible()
    small.release_shown()
    assert "A" in small.queue("M2")[1]

    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_forecast_is_changed_on_the_board_and_released(small):
    small.open()
    visit = small.visit
    visit.click_for_new_job("See it on the board")
    visit.open_order("C")
    visit.fill({"Penalty if it is late": "5"})
    small.save("Try it")
    kept = visit.click_for_new_job("Keep this sequence")
    visit.click("Use in the plant")
    visit.assert_accessible()
    visit.click("Release it to the floor")

    expect(small.section("On the floor")).to_be_visible()
    assert small.get()["released"]["job"] == kept["id"]
    assert small.get("/overview")["values"]["orders"].keys() == {"C"}


def test_a_plant_is_built_without_files(plant):
    visit, page = plant.visit, plant.page
    page.goto(f"{plant.service.url}/#/plants")
    visit.click("Start an empty plant")
    visit.fill({"Name": plant.id, "Its first machine": "<b>Saw</b>"})
    plant.save("Make it")
    visit.click("Add a product")
    page.get_by_label("Product", exact=True).fill("Beam")
    page.get_by_label("Time for a unit (minutes)").fill("12")
    page.get_by_label("Sd of: Time for a unit").fill("3")
    page.get_by_label("Scrap (%)").fill("4")
    visit.assert_accessible()
    plant.save()
    visit.click("Count stock: Beam")
    visit.fill({"Units on hand": "2"})
    plant.save()
    visit.click("Add a changeover")
    page.get_by_label("It takes (minutes)").fill("25")
    plant.save()
    expect(plant.row("Beam")).to_contain_text("12 ± 3 min")

    plant.tab("Machines and hours")
    visit.click("Add a machine")
    page.get_by_label("Machine", exact=True).fill("Mill")
    visit.click("Add a shift")
    page.get_by_label("Sat").check()
    page.get_by_label("It breaks down").check()
    visit.assert_accessible()
    plant.save()
    expect(plant.row("Mill")).to_contain_text("Mon–Sat 06:00–14:00Every 40 h, for 60 min")
    visit.click("<b>Saw</b>")
    plant.save("Take it out of service")

    plant.tab("Orders")
    visit.click("Add an order")
    visit.fill({"Quantity": "10", "Deadline": ahead("2027-01-20")})
    plant.save("Add it")
    plant.tab("Today")
    expect(plant.section("A new plan")).to_contain_text("A first plan is ready")
    plant.release_shown()

    problem = plant.get("/problem")
    [beam], [queued] = problem["products"], plant.get("/machines/Mill/queue")["next"]
    assert (beam["run_time"], beam["yield"]["mean"]) == (
        {"type": "lognormal", "mean": 12, "sd": 3},
        0.96,
    )
    assert problem["changeovers"] == [{"from": "*", "to": "*", "time": 25}]
    assert (queued["order"], queued["to_make"]) == ("NEW-1", 8)


def test_only_what_was_touched_becomes_the_planners_own_and_can_be_taken_back(small):
    small.open("products")
    small.visit.click("Nut")
    small.page.get_by_label("Setup (minutes)").fill("10")
    small.page.get_by_label("M1").uncheck()
    small.save()
    assert small.get("/overview")["values"]["products"] == {
        "Nut": {"setup_time": 10, "machines": ["M2"]}
    }
    small.visit.click("Nut")
    small.save("Take my changes back")
    assert small.get("/overview")["values"]["products"] == {}


def test_two_planners_do_not_overwrite_each_other(small):
    small.visit.expect_failed_calls(412)
    small.open("orders")
    small.visit.click("A")
    small.json("PATCH", "/orders/B", body={"penalty": 1})
    small.visit.fill({"Quantity": "50"})
    small.save()

    small.visit.click("A")
    small.json("PATCH", "/orders/A", body={"quantity": 40})
    small.visit.fill({"Quantity": "55"})
    small.visit.click("Save")
    expect(small.page.get_by_role("alert")).to_contain_text("Somebody else has changed this")
    assert small.orders()["A"]["quantity"] == 40


def test_new_times_are_shown_and_set_only_when_accepted(plant):
    plant.put(later(shop(orders=[order(f"N{n}", "Nut", 30, 99) for n in range(4)])))
    plant.release(job=plant.keep({"M2": ["N0", "N1", "N2", "N3"]}))
    for n in range(4):
        start = event(5 * n, "run_started", machine="M2", order=f"N{n}")
        plant.report(*later([start, event(5 * n + 4.4 + n / 15, "finished", order=f"N{n}")]))

    def nut():
        return by_id(plant.get("/problem")["products"])["Nut"]["run_time"]["mean"]

    plant.open("learning")
    expect(plant.row("30 × Nut on M2")).to_contain_text("4 runs")
    expect(plant.row("Within a day of the release")).to_contain_text("40%0%")
    plant.visit.assert_accessible()
    assert nut() == 6
    plant.visit.click("Accept: Nut")
    expect(plant.section("New times")).to_contain_text("There is nothing to change")
    assert nut() == pytest.approx(9, rel=0.05)


def test_outside_work_is_reported_and_a_mistake_taken_back(plant):
    plant.put(later(frames()))
    plant.open("orders")
    for what in ("sent", "finished"):
        plant.visit.click("Report: A")
        plant.page.get_by_label("Operation").select_option("A/paint")
        plant.page.get_by_label("What has happened").select_option(what)
        plant.save("Report it")
    assert plant.orders()["A"]["progress"]["paint"] == 10

    plant.tab("History")
    plant.page.get_by_role("button", name="Take back: A/paint is finished").click()
    plant.save("Take it back")
    plant.visit.assert_accessible()
    plant.tab("Today")
    expect(plant.section("On the floor")).to_contain_text("OutsideA/paint since")


def test_its_settings_are_changed_and_it_is_deleted(small):
    small.visit.expect_failed_calls(404)
    small.open("history")
    small.visit.click("Settings")
    small.page.get_by_label("Plan again after").check()
    small.visit.fill({"every so many minutes": "120"})
    small.save()
    assert small.get()["replanning"]["every"] == 120

    small.visit.click("Settings")
    small.visit.click("Delete this plant…")
    small.page.get_by_label("Type its name").fill(small.id)
    small.visit.click("Delete it")
    expect(small.section("Your plants")).to_contain_text("There is none yet")


@pytest.fixture
def tablet(small, new_visit):
    visit = new_visit(small.service, viewport={"width": 800, "height": 1100}, has_touch=True)
    screen = PlantPage(visit, small.id)
    screen.open("machines", "M2")
    return screen


def test_a_machines_screen_reports_a_run_from_its_setup_to_its_end(tablet):
    visit, now = tablet.visit, tablet.section("Now")
    expect(now).to_contain_text("B Nut")
    assert box_of(visit.button("Started"))["height"] >= 80
    visit.click("Setup started")
    visit.click("Started")
    visit.click("So many made…")
    visit.fill({"Good units": "300"})
    visit.click("Report it")
    tablet.page.get_by_role("dialog", name="really made").get_by_role(
        "button", name="Cancel"
    ).click()
    visit.fill({"Good units": "12", "Scrap": "1"})
    tablet.save("Report it")
    expect(now).to_contain_text("18 to make")
    visit.click("Down…")
    tablet.save("It is down")
    visit.assert_accessible()
    visit.click("Up again")
    visit.click("Finished…")
    tablet.save("It is finished")

    expect(now).to_contain_text("D Pin")
    visit.expect_text(".unsent", "All reports are sent")
    told = [it["type"] for it in reversed(tablet.get("/journal")["entries"])]
    assert told[2:] == [
        "setup_started",
        "run_started",
        "progress",
        "machine_down",
        "machine_up",
        "finished",
    ]
    assert tablet.queue("M2") == (None, ["D"])


def test_a_report_that_cannot_be_sent_is_kept_through_a_reload_and_stored_once(tablet):
    visit, page = tablet.visit, tablet.page
    visit.expect_failed_calls("ERR_FAILED")
    expect(tablet.section("Now")).to_contain_text("B Nut")

    def lose_the_answer(route):
        if route.request.method == "POST":
            route.fetch()
        route.abort()

    page.route("**/v1/**", lose_the_answer)
    visit.click("Start D")
    tablet.save("Started")
    visit.click("So many made…")
    visit.fill({"Good units": "7"})
    tablet.save("Report it")
    page.reload()
    visit.expect_text(".unsent", "2 reports to be sent")
    expect(tablet.section("Now")).to_contain_text("7 made so far")
    page.unroute_all(behavior="wait")

    visit.expect_text(".unsent", "All reports are sent")
    assert (tablet.get()["events"], tablet.orders()["D"]["completed"]) == (2, 7)


def test_a_report_that_is_refused_is_shown_and_holds_up_no_other(tablet):
    visit = tablet.visit
    visit.expect_failed_calls(422)
    visit.click("Start D")
    tablet.json("PATCH", body={"products": {"Pin": {"machines": ["M1"]}}})
    tablet.save("Started")
    visit.expect_text(".screen .message", "Not taken: M2 started D. 'D' cannot be made on 'M2'")
    visit.click("Started")
    expect(tablet.section("Now")).to_contain_text("Running since")
    visit.click("Discard it")
    visit.expect_text(".unsent", "All reports are sent")
    assert tablet.queue("M2") == ("B", [])
