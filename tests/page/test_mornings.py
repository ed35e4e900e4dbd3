"""A planner's Thursday and Friday, from the exports to a promise and a Saturday's overtime."""

from playwright.sync_api import expect

PLANT = {
    "products.csv": "Item,Item name,Run time (min),Setup time (min),Machines\n"
    "B8,Hex bolt M8,6,30,Press 1\n"
    "N8,Nut M8,6,30,Press 2\n",
    "machines.csv": "Machine\nPress 1\nPress 2\n",
    "shifts.csv": "Days,From,To\nMon-Fri,06:00,14:00\n",
}
HEADINGS = "Order,Customer,Item,Quantity,Delivered qty,Due date,Penalty,Penalty per day\n"
# Ten units are an hour's work, and a day has eight hours.
THURSDAY = """\
1,Acme,B8,30,0,2027-01-14,200,20
2,Bosk,B8,50,0,2027-01-15,200,20
3,Cole,B8,30,0,2027-01-17,100,10
4,Acme,N8,20,0,2027-01-15,100,10
"""
# Order 1 is done and 2 is begun. The new order 5 leaves no room for 3 before the weekend.
FRIDAY = """\
2,Bosk,B8,50,30,2027-01-15,200,20
3,Cole,B8,30,0,2027-01-17,100,10
4,Acme,N8,20,0,2027-01-15,100,10
5,Dunn,B8,40,0,2027-01-15,500,50
"""


def bring(visit, files, start):
    visit.choose_files(files)
    visit.page.get_by_label("Plan starts").fill(start)
    with visit.page.expect_response("**/v1/imports/preview"):
        visit.page.get_by_label("Plan starts").blur()
    expect(visit.page.locator(".outcome")).to_have_attribute("aria-busy", "false")


def test_two_mornings_a_promise_and_a_saturdays_overtime(visit):
    page = visit.open()
    bring(visit, PLANT | {"orders.csv": HEADINGS + THURSDAY}, "2027-01-14T06:00")
    expect(page.get_by_label("Standard times vary by")).to_have_value("20")
    visit.expect_text(".settings", "is an assumption")
    visit.click_for_new_job("Solve")
    visit.expect_rows("1234")
    expect(visit.row("2")).to_contain_text("50 × B8 Hex bolt M8Bosk")

    visit.click("Plan again")
    bring(visit, {"export (2).csv": HEADINGS + FRIDAY}, "2027-01-15T06:00")
    expect(page.get_by_label("Order that is running: Press 1")).to_have_value("2")
    expect(page.get_by_label("Units made so far: Press 1")).to_have_value("30")
    page.get_by_label("Set up for: Press 2").select_option("N8")
    visit.assert_accessible()
    friday = visit.click_for_new_job("Solve")

    visit.expect_rows("2534")
    assert [step for step in friday["result"]["steps"] if step["kind"] == "setup"] == []
    visit.expect_text(".risks", "Assumes that times vary by 20%")
    expect(visit.row("5").locator(".tag")).to_have_text("new")
    page.get_by_text("0 moved, 1 new, 1 gone, 1 at higher risk").click()
    expect(page.locator(".changes dd")).to_contain_text(["5", "1", "3 <1% → 8"])

    visit.click("When can we promise it?")
    visit.fill({"Quantity": "20"})
    visit.click("Find dates")
    offers = page.locator(".places tbody tr")
    expect(offers.first).to_contain_text("Fri 15 Jan")
    expect(offers.last).to_contain_text("Mon 18 Jan")
    expect(offers.last).to_contain_text("Press 1, after 3nothing")
    promised = offers.last.locator("td").first.inner_text()
    visit.assert_accessible()
    visit.click("Promise it: Press 1, after 3")
    expect(visit.row("NEW-1").locator(".deadline")).to_have_text(promised)
    expect(visit.row("NEW-1").locator(".chance")).to_contain_text("10%")

    visit.click("Overtime or a stop")
    expect(page.get_by_label("Day")).to_have_value("2027-01-16")
    page.get_by_role("dialog").get_by_label("Machine").select_option("Press 1")
    visit.click("Try it")
    visit.expect_text(".labels", "Overtime on Press 1, Sat 16 Jan 06:00–14:00. Added NEW-1")
    visit.expect_text(".headline", "less")
    expect(visit.row("3").locator(".promise")).to_contain_text("Sat 16 Jan")
    saturday = visit.click_for_new_job("Solve again")
    assert saturday["result"]["expected_cost"] < friday["result"]["expected_cost"] - 80

    visit.open()
    recent = page.locator(".recent tr").filter(has=page.locator(f'[href$="{friday["id"]}"]'))
    expect(recent).to_contain_text("orders, 2027-01-15")
    expect(recent).to_contain_text(f"{friday['result']['expected_cost']:.3g}1 of 4")
    recent.get_by_role("button", name="Rename").click()
    visit.fill({"Name of the plan": "Friday, without overtime"})
    visit.click("Rename")
    page.get_by_role("link", name="Friday, without overtime").click()
    visit.expect_text(".heading h1", "Friday, without overtime")
