"""The back-test of a log, on the page."""

from playwright.sync_api import expect

from tests.history.logs import presses
from tests.page.test_profile import bring


def test_a_log_shows_how_its_dates_held(visit):
    page = visit.open()
    log = presses(0, weeks=2)
    found = visit.service.client.post("/v1/backtests", files={"history": log}, timeout=120).json()
    bring(visit, {"log.csv": log})
    with page.expect_response("**/v1/backtests", timeout=120_000):
        visit.click("Check the dates")

    expect(page.locator(".back-test .verdict")).to_contain_text(
        f"Of {len(found['cases'])} forecasts"
    )
    rows = page.get_by_role("region", name="Dates by days ahead").locator("tbody tr")
    expect(rows).to_have_count(len(found["horizons"]) + 1)
    expect(rows.last).to_contain_text(f"{found['overall']['pinball_loss']:.2f}")
    marks = page.get_by_role("img", name="Real ends").locator(".held, .missed")
    expect(marks).to_have_count(len(found["cases"]) + 2)  # two are the legend
    visit.assert_accessible()


def test_a_log_without_dates_says_why_it_cannot_be_checked(visit):
    page = visit.open()
    bring(
        visit,
        {
            "log.csv": "Order,Part,Good qty,Actual duration\n"
            + "".join(f"{n},A,5,9\n" for n in range(12))
        },
    )
    visit.expect_failed_calls("422")
    visit.click("Check the dates")
    expect(page.get_by_role("alert")).to_contain_text("too few dated runs")
