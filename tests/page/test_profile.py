"""The page as an editor of the import's profile."""

import json
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.service.processes import ROOT
from tests.tables.books import workbook
from tests.tables.moulding import FILES
from tests.tables.test_resources import ORDERS, stamped_log
from tests.tables.test_resources import PRODUCTS as MOULDED

PRODUCTS = "Product,Run time\nBolt,2\n"
HEADINGS = "Order,Product,Quantity,Due date\n"


def settled(visit):
    expect(visit.page.locator(".outcome")).to_have_attribute("aria-busy", "false")


def bring(visit, files):
    with visit.page.expect_response("**/v1/imports/preview"):
        visit.choose_files(files)
    settled(visit)


def start_on(visit, day):
    visit.page.get_by_label("Plan starts").fill(f"{day}T06:00")
    with visit.page.expect_response("**/v1/imports/preview"):
        visit.page.get_by_label("Plan starts").blur()
    settled(visit)


def column(visit, heading):
    return visit.page.get_by_label(f"What “{heading}” holds")


def solved_problem(visit):
    visit.page.get_by_label("Seconds to search").fill("0.2")
    job = visit.click_for_new_job("Solve")
    return visit.service.client.get(f"/v1/jobs/{job['id']}/problem").json()


def test_a_moulding_plant_goes_from_its_own_files_to_a_plan(visit):
    page = visit.open()
    bring(visit, FILES)
    start_on(visit, "2027-03-01")

    # Two names speak of moulds, and the columns tell which file holds the products.
    expect(page.get_by_label("What moldSpecification.xlsx holds")).to_have_value("products")
    expect(page.get_by_label("What moldInfo.xlsx holds")).to_have_value("tools")
    expect(column(visit, "layoutStartDate")).to_have_value("available_from")
    visit.expect_text(".summary", "5 orders · 2 products · 3 machines")
    expect(page.get_by_role("group", name="Orders 5 rows")).to_be_visible()  # of two files
    warnings = page.locator(".warnings[open] li")
    assert warnings.count() <= 5
    assert not any(word in "".join(warnings.all_inner_texts()) for word in ("Resin", "option"))
    visit.assert_accessible()

    visit.click("Count them as made")
    visit.expect_text(".summary", "3 orders")
    column(visit, "poReceivedDate").select_option("release")
    expect(page.get_by_role("group", name="Orders 5 rows")).to_contain_text("Read as you chose")
    settled(visit)
    problem = solved_problem(visit)

    assert [(o["id"], o.get("completed"), o["release"]) for o in problem["orders"]] == [
        ("P3", 6000, "2027-02-01"),
        ("P4", None, "2027-02-20"),
        ("P5", None, "2027-02-20"),
    ]
    assert problem["machines"][2]["calendar"]["closed"][-1]["to"].startswith("2027-04-15")
    assert "assumed_spread" not in problem["metadata"]


def test_a_moulds_cycle_is_in_seconds_and_no_file_of_orders_is_lost(visit):
    visit.open()
    first, second = (name for name in FILES if name.startswith("purchase"))
    bring(visit, {first: FILES[first]})
    expect(visit.page.get_by_label(f"What {first} holds")).to_have_value("orders")

    bring(visit, {name: data for name, data in FILES.items() if name[:4] == "mold"})
    bring(visit, {name: FILES[name] for name in (second, "machineInfo.xlsx")})

    visit.expect_text(".summary", "5 orders")
    visit.expect_text(".follows", "9,000 of C1 take 22.5 h")  # 36 s for four


def test_a_time_is_for_so_many_pieces_today_and_tomorrow(visit):
    page = visit.open()
    products = "Product,Machine,Run time,Rack\nHinge,Press 1,45,30\n"
    orders = HEADINGS + "1,Hinge,120,2027-03-15\n"
    bring(visit, {"orders.csv": orders, "products.csv": products})
    visit.expect_text(".follows", "120 of Hinge take 90 h on Press 1")
    expect(page.get_by_role("region", name="Products in")).to_contain_text("Press 1")
    expect(column(visit, "Rack")).to_have_value("")

    page.get_by_label("For so many pieces").fill("60")
    page.get_by_label("For so many pieces").blur()
    visit.expect_text(".follows", "take 1.5 h")
    page.get_by_label("For so many pieces").fill("1")
    page.get_by_label("For so many pieces").blur()
    visit.expect_text(".follows", "take 90 h")
    page.get_by_label("Times the number under").select_option("Rack")
    visit.expect_text(".follows", "take 3 h")
    page.get_by_label("Unit of “Run time”").select_option("seconds")
    visit.expect_text(".follows", "take 3 min")
    saved = visit.download("Save the profile")

    page.reload()
    bring(visit, {"export 2.csv": orders, "items 2.csv": products})
    visit.expect_text(".follows", "take 3 min")
    visit.expect_text(".intake", "Read as you chose for products.csv")
    visit.click("Forget my choices")
    visit.expect_text(".follows", "take 90 h")
    bring(visit, {"profile.json": saved})
    visit.expect_text(".follows", "take 3 min")

    files = {"orders": orders, "products": products, "profile": saved}
    imported = visit.service.client.post("/v1/imports", files=files).json()
    assert imported["problem"]["products"][0]["run_time"]["mean"] == pytest.approx(45 / 60 / 30)


def test_a_files_kind_and_what_its_rows_mean_can_be_changed(visit):
    page = visit.open()
    steps = "Product,Machine,Run time\nBolt,Alpha,1\nBolt,Beta,2\n"
    bring(visit, {"orders.csv": HEADINGS + "1,Bolt,60,2027-03-15\n", "list.csv": steps})
    visit.expect_text(".follows", "take 1 h on Alpha or Beta")

    visit.click("Read them as the steps of a routing")
    visit.expect_text(".follows", "60 of Bolt, Beta, take 2 h on Beta")
    page.get_by_label("Several rows of one product are").select_option("machines")
    visit.expect_text(".follows", "on Alpha or Beta")
    page.get_by_label("What list.csv holds").select_option("routings")
    visit.expect_text(".outcome", "Alpha → Beta")
    page.get_by_label("What list.csv holds").select_option("ignored")
    visit.expect_text(".faults", "Orders need run times")


def test_an_answer_about_dates_holds_and_stays_with_its_export(visit):
    page = visit.open()
    orders = HEADINGS + "1,Bolt,5,02/03/2027\n2,Bolt,5,TBC\n3,Bolt,5,02/04/2027\n"
    bring(visit, {"orders.csv": orders, "products.csv": PRODUCTS})
    visit.click("3 February 2027")
    expect(visit.button("3 February 2027")).to_have_count(0)
    cell = page.get_by_label("New value for orders.csv, row 3")

    cell.fill("15/02/2027")
    cell.press("Enter")
    visit.expect_text(".faults", "'15/02/2027' does not fit how this table is read: month first")
    cell.fill("02/15/2027")
    cell.press("Enter")
    visit.expect_text(".outcome > table >> nth=0", "2027-02-03")

    bring(visit, {"other plant.csv": HEADINGS + "7,Bolt,5,05/06/2027\n"})
    visit.expect_text(".faults", "other plant.csv, row 2")
    visit.click("5 June 2027")
    visit.expect_text(".outcome > table >> nth=0", "2027-06-05")
    visit.expect_text(".outcome > table >> nth=0", "2027-02-04")


def test_two_days_books_plan_each_order_once_and_ask(visit):
    visit.open()
    bring(visit, {file.name: file.read_bytes() for file in (ROOT / "examples/shop").iterdir()})
    start_on(visit, "2027-01-12")

    visit.expect_text(".summary", "21 orders")
    expect(visit.page.get_by_label("What README.md holds")).to_have_value("ignored")
    visit.click("Leave out orders.csv")
    visit.expect_text(".summary", "17 orders")


def test_what_is_typed_stays(visit):
    page = visit.open()
    orders = "Order,Product,Quantity,Due date,Note\n" + "".join(
        f"{number},Bolt,5,TBC,Acme\n" for number in (1, 2, 3)
    )
    bring(visit, {"orders.csv": orders, "products.csv": PRODUCTS})
    cells = page.get_by_label("New value for")
    for at in range(3):
        cells.nth(at).fill(f"2027-03-1{at}")

    for left in (["2027-03-11", "2027-03-12"], ["2027-03-12"], []):
        cells.first.press("Enter")
        expect(cells).to_have_count(len(left))
        assert [cell.input_value() for cell in cells.all()] == left
    page.get_by_label("Name of the plan").fill("Week 10")
    column(visit, "Note").select_option("customer")
    visit.expect_text(".outcome > table >> nth=0", "1 for Acme")
    expect(page.get_by_label("Name of the plan")).to_have_value("Week 10")


def test_a_sheet_with_its_own_headings_is_asked_about(visit):
    visit.open()
    soon = date.today() + timedelta(days=9)
    rows = [["Ticket", "Widget", "How many", "Agreed"], ["T1", "Bolt", 5, soon]]
    bring(visit, {"week 10.xlsx": workbook(Sheet1=rows)})
    visit.expect_text(".faults", "No column is known to hold the product")

    bring(visit, {"products.csv": PRODUCTS})
    visit.expect_text(".summary", "1 order · 1 product")


def test_a_wrong_column_can_be_picked_again_after_a_reload_too(visit):
    page = visit.open()
    orders = "Order,Product,Quantity,Due date,Priority\n1,Bolt,5,2027-03-15,A\n"
    files = {"orders.csv": orders, "products.csv": PRODUCTS}
    bring(visit, files)
    column(visit, "Priority").select_option("quantity")
    visit.expect_text(".faults", "'A' is not a number")
    visit.assert_accessible()

    page.reload()
    bring(visit, files)
    expect(column(visit, "Priority")).to_have_value("quantity")
    column(visit, "Quantity").select_option("quantity")
    visit.expect_text(".follows", "5 of Bolt")


def test_two_files_of_one_name_are_both_kept_or_asked_about(visit):
    visit.open()
    north, south = (f"{HEADINGS}{number},Bolt,5,2027-03-15\n" for number in (1, 2))
    bring(visit, {"orders.csv": north, "products.csv": PRODUCTS})
    bring(visit, {"orders.csv": south})
    visit.expect_text(".files", "took the place of an earlier file of that name")
    visit.click("Keep both")
    visit.expect_text(".summary", "2 orders")

    visit.page.reload()
    texts = [("orders.csv", north), ("orders.csv", south), ("products.csv", PRODUCTS)]
    visit.page.locator("input[type=file]").set_input_files(
        [{"name": name, "mimeType": "", "buffer": text.encode()} for name, text in texts]
    )
    visit.expect_text(".summary", "2 orders")


def test_columns_that_an_earlier_page_remembered_still_hold(visit):
    page = visit.open()
    kept = json.dumps(["orders.deadline=Chased"])
    page.evaluate("text => localStorage.setItem('columns, format 1', text)", kept)
    orders = "Order,Product,Quantity,Due date,Chased\n1,Bolt,5,2027-03-15,2027-04-20\n"
    bring(visit, {"orders.csv": orders, "products.csv": PRODUCTS})

    expect(column(visit, "Chased")).to_have_value("deadline")


def test_a_profile_that_cannot_be_used_is_refused_and_not_remembered(visit):
    visit.expect_failed_calls(422)
    visit.open()
    files = {"orders.csv": HEADINGS + "1,Bolt,5,2027-03-15\n", "products.csv": PRODUCTS}
    bring(visit, files | {"profile.json": '{"format": 2, "tables": []}'})
    visit.expect_text(".faults", "reads profiles of format 1, not 2")

    visit.click("Do without this profile")
    visit.expect_text(".summary", "1 order")


def test_what_a_log_suggests_is_taken_with_a_click_and_kept(visit):
    page = visit.open()
    files = {"orders.csv": ORDERS, "products.csv": MOULDED, "log.csv": stamped_log({8, 16})}
    bring(visit, files)
    start_on(visit, "2027-03-01")

    visit.click("Let them move, in 30 minutes")
    visit.expect_text(".summary", "2 moving tools")
    visit.click("Plan with 1 setter, Mon-Fri 06:00-22:00")
    visit.expect_text(".summary", "1 crew")
    page.get_by_label("Days early, at most").fill("3")
    page.get_by_label("Days early, at most").blur()
    visit.expect_text(".outcome > table >> nth=0", "2027-03-16")
    visit.assert_accessible()

    page.reload()
    bring(visit, files)
    visit.expect_text(".summary", "2 moving tools · 1 crew")
    expect(page.get_by_label("Days early, at most")).to_have_value("3")
