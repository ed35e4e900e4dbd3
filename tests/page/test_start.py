"""Bringing data: the example, files, what was read, and faults."""

import json
from datetime import UTC, date, datetime

import pytest
from playwright.sync_api import expect

from tests.page.browser import box_of
from tests.service.processes import ROOT, until

PRODUCTS = "Product,Run time\nBolt,2\n"


def test_one_click_plans_the_coming_week(visit):
    page = visit.open()
    visit.assert_accessible()

    visit.click("Run the example")
    expect(page.locator(".board tbody tr").first).to_be_visible()
    visit.service.client.post(f"/v1/jobs/{visit.job_id}/stop")

    problem = visit.problem()
    start = date.fromisoformat(problem["start"][:10])
    assert start.weekday() == 0
    assert problem["time_cost"] == "auto"
    assert 0 <= (start - datetime.now(UTC).date()).days <= 7
    days = {(date.fromisoformat(o["deadline"][:10]) - start).days for o in problem["orders"]}
    assert days == {0, 1, 2, 3, 4}


def test_the_example_plant_has_four_lanes_customers_and_scrap(visit):
    page = visit.open()
    expect(page.get_by_role("heading", name="Your data", exact=True)).to_be_hidden()

    visit.click("Run the example plant")
    expect(page.locator(".lanes [data-order]")).to_have_count(36)
    visit.service.client.post(f"/v1/jobs/{visit.job_id}/stop")

    expect(page.locator("[data-machine]")).to_have_count(4)
    page.get_by_role("searchbox").fill("larch valve")
    expect(page.locator("td.shortChance").first).to_contain_text("chance of too few")


def test_in_the_example_planning_on_the_risk_pays(service):
    example = service.client.get("/page/start/example.json").json() | {"time_cost": None}
    on_means = json.loads(json.dumps(example), object_hook=lambda part: part.get("mean", part))
    rival = service.submit(on_means | {"options": {"time_limit": 1}}, wait=60)["result"]
    asked = {"problem": example, "sequence": rival["sequence"]}
    rivals_cost = service.client.post("/v1/evaluations", json=asked).json()["expected_cost"]
    job_id = service.submit(example | {"options": {"time_limit": 120}})["id"]

    def saves_a_fifth():
        result = service.job(job_id)["result"]
        return result and result["expected_cost"] < 0.8 * rivals_cost

    try:
        assert until(saves_a_fifth, 100)
    finally:
        service.client.delete(f"/v1/jobs/{job_id}")


def test_a_plants_exports_are_shown_as_read_and_then_solved(visit):
    page = visit.open()
    visit.choose_files({f.name: f.read_bytes() for f in (ROOT / "examples/plant").glob("*.csv")})

    orders = page.get_by_role("group", name="Orders")
    expect(orders.get_by_label("What “Delivery Date” holds")).to_have_value("deadline")
    expect(page.get_by_label("What history.csv holds")).to_have_value("history")
    expect(page.get_by_text("the status is 'Cancelled'")).to_be_visible()
    expect(page.get_by_text("How these times were learnt")).to_be_visible()
    visit.assert_accessible()
    page.set_viewport_size({"width": 390, "height": 844})
    assert box_of(page.locator(".files span").first)["height"] < 30  # on one line
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.set_viewport_size({"width": 1440, "height": 1400})
    page.get_by_label("Seconds to search").fill("0.5")
    job = visit.click_for_new_job("Solve")

    assert job["name"] == "orders"
    visit.expect_rows(job["result"]["sequence"])
    visit.expect_text(".tools", "Times in Asia/Tokyo")


def test_the_workbook_to_fill_in_can_be_dropped_on_the_page(visit):
    page = visit.open()
    workbook = visit.download("Get a workbook to fill in")
    dropped = page.evaluate_handle(
        """bytes => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], "week.xlsx"));
            return transfer;
        }""",
        list(workbook),
    )

    page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})

    expect(page.get_by_role("group", name="from week.xlsx, sheet “Orders”")).to_be_visible()
    expect(visit.button("Solve")).to_be_visible()


def test_a_missing_column_and_an_ambiguous_date_are_settled_on_the_page(visit):
    page = visit.open()
    orders = "Order,Product,Quantity,Agreed,Chased\n1,Bolt,5,05/03/2027,2027-04-20\n"
    visit.choose_files({"orders.csv": orders, "products.csv": PRODUCTS})

    visit.expect_text(".faults", "orders.csv, row 1")
    visit.assert_accessible()
    visit.click("Agreed")
    visit.expect_text(".faults", "orders.csv, row 2, column “Agreed”")
    page.locator(".faults").get_by_role("button", name="Mar").click()
    visit.expect_text(".outcome > table >> nth=0", "2027-03-05")

    page.get_by_label("What “Chased” holds").select_option("deadline")
    visit.expect_text(".outcome > table >> nth=0", "2027-04-20")

    # Tomorrow's export needs no choice. One without that column is read as if none was made.
    page.reload()
    visit.choose_files({"orders.csv": orders.replace("04-20", "04-21"), "products.csv": PRODUCTS})
    visit.expect_text(".outcome > table >> nth=0", "2027-04-21")
    visit.expect_text(".intake", "Read as you chose")
    visit.choose_files({"orders.csv": "Order,Product,Quantity,Due date\n1,Bolt,5,2027-05-01\n"})
    visit.expect_text(".outcome > table >> nth=0", "2027-05-01")
    visit.choose_files({"orders.csv": orders})
    visit.expect_text(".outcome > table >> nth=0", "2027-04-20")
    visit.click("Forget my choices")
    expect(visit.button("Agreed")).to_be_visible()


def test_a_fault_names_its_cell_and_the_corrected_file_is_solved_with_the_settings(visit):
    page = visit.open()
    orders = "Order,Product,Quantity,Due date\n1,Bolt,5,2027-03-15\n2,Bolt,{},2027-03-16\n"
    visit.choose_files({"orders.csv": orders.format("lots"), "products.csv": PRODUCTS})
    visit.expect_text(".faults", "orders.csv, row 3, column “Quantity”")

    visit.choose_files({"orders.csv": orders.format(7)})

    visit.expect_text(".summary", "2 orders · 1 product")

    page.get_by_label("Standard times vary by").fill("0")
    page.get_by_label("Plan starts").fill("2027-03-15T06:00")
    page.get_by_label("Plant’s time zone").select_option("America/Chicago")
    page.get_by_label("Times with no unit are").select_option("hours")
    visit.expect_text(".outcome", "Run time (hours a unit)")
    visit.click_for_new_job("Solve")
    expect(visit.row("1").locator(".promise")).to_have_text("Mon 15 Mar 16:00")
    visit.expect_text(".tools", "Times in America/Chicago")


def test_a_cell_is_corrected_and_a_row_left_out_of_two_order_files(visit):
    page = visit.open()
    headings = "Order,Product,Quantity,Due date\n"
    visit.choose_files(
        {
            "orders north.csv": headings + "1,Bolt,5,2027-03-15\n2,Bolt,6,TBC\n",
            "orders south.csv": headings + "3,Bolt,lots,2027-03-16\n4,Bolt,8,2027-03-17\n",
            "products.csv": PRODUCTS,
        }
    )
    cell = page.get_by_label("New value for orders north.csv, row 3, column “Due date”")
    expect(cell).to_have_value("TBC")
    visit.assert_accessible()
    cell.fill("2027-03-22")
    cell.press("Enter")
    expect(cell).to_have_count(0)
    visit.click("Leave out this row")

    visit.expect_text(".summary", "3 orders")
    visit.expect_text(".outcome > table >> nth=0", "2027-03-22")
    visit.expect_text(".corrections", "orders south.csv, row 2 is left out")
    visit.button("Take back").first.click()
    expect(cell).to_have_value("TBC")


def test_a_log_alone_shows_its_times_and_asks_for_orders(visit):
    visit.open()
    visit.choose_files({"line log.csv": "Product,Quantity,Duration\nBolt,10,20\nBolt,10,22\n"})

    visit.expect_text(".outcome", "Add a file of open orders")
    visit.expect_text(".outcome > table", "Bolt")
    expect(visit.button("Solve")).to_have_count(0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_problems_json_reaches_the_service_with_only_a_price_on_time(visit, paper, encoding):
    paper["orders"][0]["id"] = "Gehäuse"
    paper["orders"][1]["id"] = 12345678901234567891
    visit.open()
    visit.choose_files({"day.json": json.dumps(paper, ensure_ascii=False).encode(encoding)})

    job = visit.click_for_new_job("Solve")

    posted = visit.service.client.get(f"/v1/jobs/{job['id']}/problem").json()
    assert posted == paper | {"options": {"time_limit": 10}, "time_cost": "auto"}
    visit.expect_rows(["Gehäuse", "12345678901234567891"])


def test_faults_in_json_name_their_place(visit, paper):
    visit.expect_failed_calls(422)
    visit.open()
    visit.choose_files({"day.json": '{\n"orders": [,]}'})
    visit.expect_text(".faults", "line 2, column 12")

    paper["orders"][1]["product"] = "Z"
    visit.choose_files({"day.json": json.dumps(paper)})
    visit.expect_text(".faults", "day.json, orders/1/product")


def test_a_problem_with_routings_and_tools_shows_its_warnings(visit):
    steps = [{"id": "cut", "run_time": 2, "tool": "T"}, {"id": "weld", "run_time": 3}]
    problem = {
        "machines": [{"id": "A"}, {"id": "B"}],
        "products": [
            {"id": "Frame", "operations": steps},
            {"id": "Bolt", "run_time": 1, "tool": "T", "machines": ["B"]},
        ],
        "orders": [
            {"id": "1", "product": "Frame", "quantity": 5, "deadline": 99, "after": ["2"]},
            {"id": "2", "product": "Bolt", "quantity": 5, "deadline": 99},
        ],
    }
    visit.open()
    visit.choose_files({"day.json": json.dumps(problem)})

    visit.expect_text(".warnings", "Every time is constant")
