"""Reading a plan: the answer, the table, the timeline, and taking it away."""

import csv
import io

import openpyxl
import pytest
from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)>"


def edges(locator):
    """Left and right of a shape, in the timeline's own pixels."""
    return locator.evaluate("shape => { const b = shape.getBBox(); return [b.x, b.x + b.width] }")


def test_the_answer_and_the_table_speak_in_the_plants_time(visit, day):
    visit.open_solved(day)

    visit.expect_text(".figure", "50")
    visit.expect_text(".verdict", "Proven best")
    visit.expect_text(".risks li", "50%")
    visit.expect_rows("ABCD")
    # B ends at 10:00 ± 10 minutes: late half the time, and done by 10:12.8 nine times in ten.
    expect(visit.row("B").locator(".promise")).to_have_text("Mon 11 Jan 10:13")
    expect(visit.row("B").locator(".chance")).to_contain_text("50%")
    expect(visit.row("C").locator(".deadline")).to_have_text("Mon 11 Jan 24:00")
    visit.assert_accessible()


def test_simpler_plans_are_compared_for_todays_orders_only(visit):
    """On average both fit, A first. But A overruns 4 times in 10, and B's penalty is far larger."""
    times = {"A": {"type": "normal", "mean": 100, "sd": 20}, "B": 10}
    orders = [
        {"id": "A", "product": "A", "quantity": 1, "deadline": 105, "penalty": 10},
        {"id": "B", "product": "B", "quantity": 1, "deadline": 115, "penalty": 100},
    ]
    products = [{"id": name, "run_time": time} for name, time in times.items()]
    visit.open_solved({"products": products, "orders": orders})

    # 110 × P(A > 105) = 44.14 against 10 × P(A > 95) = 5.99.
    for rival in ("Planning on averages", "Deadline order"):
        visit.expect_text(".savings", f"{rival} 44.1 38.2 more")
    visit.expect_text(".savings", "not money that you keep")


def test_the_headline_is_the_penalty_and_the_price_of_time_is_explained(visit, day):
    day["products"][1]["setup_cost"] = 25
    visit.open_solved(day | {"time_cost": {"flow": 0.01}})

    time = visit.service.job(visit.job_id)["result"]["time_cost"]["expected_cost"]
    expect(visit.page.locator(".cost > *")).to_contain_text(
        ["Expected penalty", "50", "+ 25 setups = 75 in all", f"counts {time:.3g} for the time"]
    )


def test_times_without_spread_are_not_shown_as_safe(visit):
    order = {"id": "A", "product": "X", "quantity": 1, "deadline": 100}
    visit.open_solved({"products": [{"id": "X", "run_time": 98}], "orders": [order]})
    visit.expect_text(".risks", "The risk is not known")
    expect(visit.page.get_by_text("99%")).to_have_count(0)

    visit.click_for_new_job("Assume that they vary by 20%")

    visit.expect_text(".risks", "Assumes that times vary by 20%. A log of past runs")
    expect(visit.row("A").locator(".chance")).to_contain_text("42%")  # of that lognormal


@pytest.mark.chromium_only
def test_a_laptop_shows_seven_orders_and_a_phone_the_promise_and_risk(new_visit, service, day):
    day["orders"] += [day["orders"][3] | {"id": name} for name in "EFGH"]
    visit = new_visit(service, viewport={"width": 1366, "height": 650}, color_scheme="dark")
    visit.open_solved(day)
    page = visit.page

    expect(page.locator(".board tbody tr").nth(6)).to_be_in_viewport(ratio=0.99)
    expect(page.locator("body")).to_have_css("background-color", "rgb(18, 25, 29)")
    visit.assert_accessible()

    page.set_viewport_size({"width": 390, "height": 844})
    for column in (".promise", ".chance"):
        expect(visit.row("A").locator(column)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_risk_has_a_word_and_a_shape_as_well_as_a_colour(visit, paper):
    paper["options"] = {"quantiles": [0.25]}
    visit.open_solved(paper)

    expect(visit.row("R2").locator(".chance")).to_have_text("◆ 13%at risk")
    expect(visit.row("R2").locator(".promise")).to_have_text("482 min")
    expect(visit.row("R2").locator(".overdue")).to_have_count(1)
    expect(visit.row("R1").locator(".overdue")).to_have_count(0)


def test_the_timeline_puts_each_thing_at_its_time(visit, day):
    visit.open_solved(day)
    six, eight = edges(visit.row("A").locator(".make"))

    def hours(order, shape):
        return [6 + 2 * (x - six) / (eight - six) for x in edges(visit.row(order).locator(shape))]

    spread = 1.645 * 10 / 60
    assert hours("B", ".band") == pytest.approx([10 - spread, 10 + spread], abs=0.01)
    assert sum(hours("B", ".due")) / 2 == pytest.approx(10, abs=0.01)
    assert hours("C", ".setup") == pytest.approx([10, 11], abs=0.01)
    assert hours("C", ".wait") == pytest.approx([11, 12], abs=0.01)
    assert hours("D", ".make") == pytest.approx([13, 24 + 7], abs=0.01)
    assert hours("D", ".closed") == pytest.approx([14, 24 + 6], abs=0.01)
    colours = [visit.row(order).locator(".make").get_attribute("class") for order in "ABC"]
    assert colours[0] == colours[1] != colours[2]
    noon = visit.page.locator("th.lane text", has_text="12:00").first
    assert float(noon.get_attribute("x")) == pytest.approx(six + 3 * (eight - six), abs=5)


def test_times_follow_the_clocks_when_they_change(visit):
    order = {"id": "A", "product": "X", "quantity": 1, "deadline": "2028-03-28T12:00"}
    problem = {"products": [{"id": "X", "run_time": 24}], "orders": [order], "time_unit": "hours"}
    visit.open_solved(problem | {"start": "2027-03-13T12:00", "timezone": "America/St_Johns"})

    expect(visit.row("A").locator(".promise")).to_have_text("Sun 14 Mar 13:00")
    expect(visit.row("A").locator(".deadline")).to_have_text("Tue 28 Mar 2028 12:00")


def test_the_table_sorts_and_searches(visit, day):
    day["orders"][0]["metadata"] = {"customer": "Müller", "product_name": "Hex bolt"}
    visit.open_solved(day)
    search = visit.page.get_by_role("searchbox")

    visit.click("Deadline")
    visit.click("Deadline")
    visit.expect_rows("DCBA")
    visit.click("Chance late")
    expect(visit.page.locator(".board tbody tr").first).to_have_attribute("data-order", "B")
    visit.click("Order")
    search.fill("nut")
    visit.expect_rows("CD")
    for words in ("müller hex", "muller", "MUELLER"):
        search.fill("nut")
        search.fill(words)
        visit.expect_rows("A")
    expect(visit.row("A")).to_contain_text("2 × Bolt Hex boltMüller")
    search.fill("washer")
    visit.expect_text(".tools", "No order matches")


@pytest.mark.chromium_only
def test_the_plan_is_taken_away_as_files_and_on_paper(visit, day):
    visit.open_solved(day)
    page = visit.page

    rows = csv.DictReader(io.StringIO(visit.download("CSV").decode("utf-8-sig")))
    assert [row["Order"] for row in rows] == list("ABCD")
    sheet = openpyxl.load_workbook(io.BytesIO(visit.download("Excel")))["Plan"]
    assert [cell.value for cell in sheet["B"][1:]] == list("ABCD")
    assert visit.problem() == day

    visit.click("Print for the floor")
    page.emulate_media(media="print")
    times = [f"Mon 11 Jan {hour}:00" for hour in (10, 12, 13, 24)]
    cells = page.locator(".sheet tbody tr").nth(2).locator("td")
    expect(cells).to_have_text(["3", "C", "Nut", "1", *times, ""])
    expect(page.locator(".sheet")).to_be_visible()
    expect(page.locator("main")).to_be_hidden()


@pytest.mark.chromium_only
def test_markup_in_names_stays_text(visit):
    page = visit.open()
    headings = f"Order,Product,Customer,Quantity,Due date,{MARKUP}"
    orders = f"{headings}\n{MARKUP},{MARKUP},{MARKUP},5,2020-03-15,x\n"
    visit.choose_files({f"{MARKUP}.csv": orders, "items.csv": f"Product,Run time\n{MARKUP},2\n"})
    visit.expect_text(".outcome", f"5 of {MARKUP} take 10 min")
    expect(page.get_by_role("columnheader", name=MARKUP)).to_have_count(1)
    expect(page.locator("main img")).to_have_count(0)

    visit.click_for_new_job("Solve")
    visit.expect_rows([MARKUP])
    visit.click("Print for the floor")
    visit.row(MARKUP).locator(".link").click()

    for place in (".heading h1", ".risks", ".sheet tbody", "dialog h2"):
        visit.expect_text(place, MARKUP)
    expect(page.locator("main img, .sheet img")).to_have_count(0)
