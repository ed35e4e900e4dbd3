"""A job on its way: waiting, solving, stopped, failed, out of reach, and behind a key."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.service.problems import hard_problem
from tests.service.processes import kill, until
from tests.service.test_upgrade import FORMAT_1, jobs_of

PAPER, WEEK = jobs_of(FORMAT_1, "succeeded")


@pytest.mark.slow
def test_a_running_search_shows_its_progress_to_everyone_and_can_be_stopped(new_visit, service):
    planner, colleague = new_visit(service), new_visit(service)
    job_id = service.submit(hard_problem(120) | {"name": "Overbooked"})["id"]
    try:
        page = planner.open(job_id)
        expect(page.locator(".chart path.cost")).to_have_attribute("d", re.compile("H.*H"))
        planner.expect_text(".progress", "no plan can beat")
        planner.expect_text(".verdict", "Best so far")
        expect(page.locator(".board tbody tr").first).to_be_visible()
        planner.assert_accessible()
        colleague.open().get_by_role("link", name="Overbooked").click()
        colleague.expect_text(".progress", "Solving")

        page.reload()
        planner.click("Stop and keep this plan")
        planner.expect_text(".verdict", "Stopped early")
    finally:
        job = service.client.post(f"/v1/jobs/{job_id}/stop").json()

    for visit in (planner, colleague):
        visit.expect_text(".figure", f"{job['result']['expected_penalty']:,.0f}")
    expect(page.get_by_text("How the search went")).to_be_visible()
    planner.click("Search for 720 seconds")
    page.wait_for_url(lambda url: job_id not in url)
    service.client.post(f"/v1/jobs/{planner.job_id}/stop")
    longer = service.client.get(f"/v1/jobs/{planner.job_id}/problem").json()
    assert longer["options"]["time_limit"] == 720


@pytest.mark.slow
def test_a_job_behind_a_key_waits_outlasts_an_outage_and_is_stopped(start_service, new_visit):
    service = start_service(env={"SDASTAR_API_KEYS": "schlüssel"}, workers=0)
    visit = new_visit(service)
    visit.expect_failed_calls(401, 503, "net::ERR_")
    page = visit.open()
    key = page.get_by_label("Key", exact=True)
    key.fill("wrong")
    visit.click("Continue")
    visit.expect_text("dialog", "not accepted")
    visit.assert_accessible()
    key.fill("schlüssel")
    key.press("Enter")
    visit.expect_text(".recent", "No plans yet. Run the example")
    assert visit.download("Get a workbook to fill in").startswith(b"PK")

    visit.click("Run the example")
    visit.expect_text(".state", "Waiting for its turn")
    visit.expect_text("main", "No solver is running")
    page.reload()
    visit.expect_text(".state", "Waiting for its turn")

    service.stop()
    expect(page.get_by_role("alert")).to_contain_text("This page keeps trying")
    service.start()
    expect(page.get_by_role("alert")).to_have_count(0)

    visit.click("Stop")
    visit.expect_text(".state", "Stopped before there was a plan")
    visit.assert_accessible()
    visit.click("Solve again")
    visit.expect_text(".state", "Waiting for its turn")


def test_a_failed_job_says_why_and_what_to_do(visit, service):
    job_id = service.submit(hard_problem(120))["id"]
    visit.open(job_id)

    def crashed_for_good():
        kill(*service.parts("horse"))
        return service.job(job_id, wait=0.5)["error"]

    error = until(crashed_for_good, 90)

    visit.expect_text(".state", f"Solving failed{error['message']} Your data is kept.")
    expect(visit.button("Try again")).to_be_visible()
    expect(visit.page.locator(".board")).to_have_count(0)


def test_an_unknown_job_and_an_empty_plan_lead_back_to_the_start(visit):
    visit.expect_failed_calls(404)
    page = visit.open("0" * 32)
    expect(page.get_by_role("alert")).to_contain_text("There is no such job")

    visit.open(visit.service.submit({"orders": []}, wait=60)["id"])
    visit.expect_text("main", "There are no orders in this plan")
    page.get_by_role("link", name="Start a new plan").click()
    expect(visit.button("Run the example")).to_be_visible()


def test_jobs_of_format_1_show_while_the_solver_is_prepared(start_service, new_visit, tmp_path):
    shutil.copytree(FORMAT_1 / "appendonlydir", tmp_path / "appendonlydir")
    service = start_service("--data-dir", tmp_path, env={"SDASTAR_RETENTION_DAYS": 1e6}, workers=0)
    visit = new_visit(service)
    page = visit.page
    # A real worker is ready within seconds once its kernels are cached.
    states = ["preparing", "ready"]
    page.route("**/v1/status", lambda route: route.fulfill(json={"solver": states[0]}))

    visit.open()
    visit.expect_text(".start", "The solver is being prepared")
    states.pop(0)
    expect(page.get_by_text("The solver is being prepared")).to_have_count(0)

    page.get_by_role("link", name=WEEK["name"]).click()
    visit.expect_rows(WEEK["result"]["sequence"])
    visit.open(PAPER["id"])
    visit.expect_rows(["R1", "R2"])
    visit.open_order("R2")
    visit.expect_text(".spent", "its own run 4 h")
    visit.click("Move it: first")
    visit.expect_rows(["R2", "R1"])
