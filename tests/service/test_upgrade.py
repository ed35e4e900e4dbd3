"""What earlier releases stored opens whole, their jobs run, and all that they offered is there.

`format_1` and `format_2` must never change: they stand for what is on users' disks. Each server was
killed with one job running and one queued. `jobs.json` is what it answered just before, newest
first, and `surface.txt` all that a caller could name. The tables and the backup are its own too.
"""

import csv
import io
import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from sdastar.app.cli import cli
from sdastar.app.settings import Settings
from tests.service.processes import run_command
from tests.service.surface import surface

FORMAT_1 = Path(__file__).parent / "format_1"  # its queued attempt names the task `worker.task.run`
FORMAT_2 = Path(__file__).parent / "format_2"


def jobs_of(release, *statuses):
    jobs = json.loads((release / "jobs.json").read_bytes())
    return [job for job in jobs if job["status"] in statuses]


_, WEEK = jobs_of(FORMAT_1, "succeeded")
_, RUSH, PRESSES = jobs_of(FORMAT_2, "succeeded")  # the first has a `start` past the limit
ENDED = ("succeeded", "failed", "cancelled")
both_releases = pytest.mark.parametrize("release", [FORMAT_1, FORMAT_2], ids=lambda it: it.name)


@pytest.fixture(scope="module")
def upgraded(start_module_service, tmp_path_factory):
    """For each release, today's service on the data folder that it left."""
    services = {}
    for release in (FORMAT_1, FORMAT_2):
        folder = tmp_path_factory.mktemp(release.name)
        shutil.copytree(release / "appendonlydir", folder / "appendonlydir")
        env = {"SDASTAR_RETENTION_DAYS": 1e6}
        services[release] = start_module_service("--data-dir", folder, env=env)
    return services


def as_far_as(old, new):
    """`new`, without the fields that have been added since `old`."""
    if isinstance(old, dict):
        return {name: as_far_as(value, new[name]) for name, value in old.items()}
    if isinstance(old, list):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


@both_releases
def test_an_ended_job_keeps_every_field(upgraded, release):
    jobs = jobs_of(release, *ENDED)
    assert as_far_as(jobs, [upgraded[release].job(job["id"]) for job in jobs]) == jobs


@both_releases
def test_an_old_result_has_the_fields_that_results_have_gained(upgraded, release):
    service = upgraded[release]
    models = service.client.get("/openapi.json").json()["components"]["schemas"]
    for job in jobs_of(release, "succeeded"):
        result = service.job(job["id"])["result"]
        for model, part in [("Result", result), ("Step", result["steps"][0])]:
            assert part.keys() == models[model]["properties"].keys()


@both_releases
def test_queued_and_interrupted_jobs_run(upgraded, release):
    service = upgraded[release]
    queued, running = jobs_of(release, "queued", "running")
    for job in (queued, running):
        orders = service.client.get(f"/v1/jobs/{job['id']}/problem").json()["orders"]
        sequence = service.job(job["id"], wait=60)["result"]["sequence"]
        assert sorted(sequence) == sorted(order["id"] for order in orders)
    assert [event["job_id"] for event in service.events("Job interrupted")] == [running["id"]]


def test_jobs_of_format_1_gain_metadata_and_a_summary_and_are_found_by_name(upgraded):
    service = upgraded[FORMAT_1]
    [listed] = service.client.get("/v1/jobs", params={"name": WEEK["name"]}).json()["jobs"]
    assert listed["metadata"] == {"plant": "Süd", "run": 7}
    assert listed["summary"] == {
        "expected_penalty": WEEK["result"]["expected_penalty"],
        "expected_cost": WEEK["result"]["expected_cost"],
        "orders": 2,
        "orders_at_risk": 1,
        "start": "2027-01-11T06:00",
    }
    [queued] = jobs_of(FORMAT_1, "queued")
    assert service.job(queued["id"])["metadata"] == {"run": 8}


@pytest.mark.parametrize(("release", "job"), [(FORMAT_1, WEEK), (FORMAT_2, PRESSES)], ids="12")
def test_an_old_idempotency_key_still_gives_its_job(upgraded, release, job):
    client = upgraded[release].client
    problem = client.get(f"/v1/jobs/{job['id']}/problem").content
    again = client.post("/v1/jobs", content=problem, headers={"Idempotency-Key": "week-02"})
    assert again.json() == upgraded[release].job(job["id"])


@both_releases
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_every_old_plan_can_be_exported(upgraded, release, kind):
    for job in jobs_of(release, "succeeded"):
        reply = upgraded[release].client.get(f"/v1/jobs/{job['id']}/schedule.{kind}")
        assert reply.status_code == 200


def test_an_old_plan_costs_the_same_today(upgraded):
    client = upgraded[FORMAT_2].client
    for job in (RUSH, PRESSES):
        problem, old = client.get(f"/v1/jobs/{job['id']}/problem").json(), job["result"]
        new = client.post("/v1/evaluations", json={"problem": problem, "plan": old["plan"]}).json()
        error = old["cost_error"] + new["cost_error"]
        assert new["expected_cost"] == pytest.approx(old["expected_cost"], abs=error)


def csv_rows(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


def to_a_minute(value):
    """A workbook's times are rounded to the minute, as on the page. They once had seconds."""
    return pytest.approx(value, abs=timedelta(seconds=60)) if isinstance(value, datetime) else value


def plan_rows(data):
    return list(openpyxl.load_workbook(io.BytesIO(data))["Plan"].values)


@pytest.mark.parametrize(
    ("job", "file", "rows"),
    [
        (PRESSES, "presses.csv", csv_rows),
        (RUSH, "rush.csv", csv_rows),
        (RUSH, "rush.xlsx", plan_rows),
    ],
    ids=["scrap", "previous", "workbook"],
)
def test_an_export_has_its_old_columns_in_their_old_places(upgraded, job, file, rows):
    route = f"/v1/jobs/{job['id']}/schedule{Path(file).suffix}"
    old = rows((FORMAT_2 / file).read_bytes())
    new = rows(upgraded[FORMAT_2].client.get(route).content)
    assert [list(row[: len(old[0])]) for row in new] == [[*map(to_a_minute, row)] for row in old]


def test_an_old_backup_restores_every_job(start_service, tmp_path):
    ended = run_command("restore", FORMAT_2 / "jobs.backup", "--data-dir", tmp_path)
    assert ended.stdout.startswith("Restored 7 jobs")

    service = start_service("--data-dir", tmp_path, workers=0)

    jobs = jobs_of(FORMAT_2, "queued", *ENDED)
    assert as_far_as(jobs, [service.job(job["id"]) for job in jobs]) == jobs


@both_releases
def test_all_that_a_release_offered_is_still_there(upgraded, release):
    offered = set((release / "surface.txt").read_text().splitlines())
    openapi = upgraded[release].client.get("/openapi.json").json()
    assert offered - surface(cli, Settings, openapi) == set()
