"""Names, metadata, summaries and filters."""

import pytest


@pytest.fixture(scope="module")
def listed(start_module_service):
    return start_module_service(workers=0)


def pages(service, **query):
    """The ids on each page."""
    while True:
        page = service.client.get("/v1/jobs", params=query).raise_for_status().json()
        yield [job["id"] for job in page["jobs"]]
        if not page["next"]:
            return
        query["cursor"] = page["next"]


def test_filters_combine_and_page(listed, paper):
    jobs = [listed.submit(paper | {"name": name}) for name in ["Süd *", "Süd"] * 4]
    a, _, c, _, e, _, g, h = (job["id"] for job in jobs)
    for job_id in (c, h):
        listed.client.post(f"/v1/jobs/{job_id}/stop")
    after_a = {"name": "Süd *", "created_after": jobs[0]["created_at"]}

    assert list(pages(listed, name="Süd *", limit=3)) == [[g, e, c], [a]]
    assert list(pages(listed, name="Süd *", status="cancelled")) == [[c]]
    assert list(pages(listed, **after_a, limit=2)) == [[g, e], [c]]
    assert list(pages(listed, **after_a, limit=3)) == [[g, e, c]]
    assert list(pages(listed, **after_a, status="queued")) == [[g, e]]
    assert list(pages(listed, created_after=jobs[-1]["created_at"])) == [[]]
    assert list(pages(listed, name="süd")) == [[]]


@pytest.mark.parametrize(
    "query",
    [
        {"created_after": "2027-01-04T06:00"},
        {"created_after": "2027"},
        {"name": "x" * 1_001},
        {"limit": 1_001},
    ],
)
def test_a_filter_that_is_ambiguous_or_past_its_limit_is_refused(listed, query):
    [fault] = listed.client.get("/v1/jobs", params=query).json()["errors"]
    assert [fault["parameter"]] == list(query)


def test_a_renamed_job_is_found_under_its_new_name_alone(listed, paper):
    job_id = listed.submit(paper | {"name": "Draft"})["id"]
    address = f"/v1/jobs/{job_id}"

    assert listed.client.patch(address, json={"name": "Final"}).json()["name"] == "Final"

    assert list(pages(listed, name="Final", status="queued")) == [[job_id]]
    assert list(pages(listed, name="Draft")) == [[]]
    assert listed.client.get(f"{address}/problem").json()["name"] == "Draft"
    for body in ({}, {"name": 7}, {"name": "x" * 1_001}, {"name": "x", "status": "failed"}):
        assert listed.client.patch(address, json=body).status_code == 422
    assert listed.job(job_id)["name"] == "Final"
    assert listed.client.patch("/v1/jobs/none", json={"name": "x"}).status_code == 404


def test_large_metadata_makes_pages_shorter(listed, paper):
    bulky = paper | {"name": "Bulky", "metadata": {"text": "x" * 2_500_000}}
    a, b, c = (listed.submit(bulky)["id"] for _ in range(3))
    assert list(pages(listed, name="Bulky")) == [[c, b], [a]]


def test_a_listed_job_has_its_metadata_and_main_figures(service, paper):
    metadata = {"plant": "Süd", "lots": [1, None, 2**70]}
    job = service.submit(paper | {"name": "Figures", "metadata": metadata}, wait=60)
    result = job.pop("result")

    assert service.client.get("/v1/jobs?name=Figures").json()["jobs"] == [job]
    assert job["metadata"] == metadata
    assert job["summary"] == {
        "expected_penalty": result["expected_penalty"],
        "expected_cost": result["expected_cost"],
        "orders": 2,
        "orders_at_risk": 1,  # R2, with 12.6 %
        "start": None,
    }
