"""The OpenAPI schema tells the truth."""

import hypothesis
import pytest
import schemathesis
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def openapi(service):
    return service.client.get("/openapi.json").json()


def test_every_field_and_parameter_is_explained(openapi):
    fields = {
        f"{model}.{name}": field
        for model, schema in openapi["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    }
    parameters = {
        f"{path} {parameter['name']}": parameter
        for path, operations in openapi["paths"].items()
        for operation in operations.values()
        for parameter in operation.get("parameters", [])
    }
    assert {"Order.deadline", "Job.result", "/v1/jobs wait"} <= (fields | parameters).keys()
    assert [name for name, it in (fields | parameters).items() if not it.get("description")] == []


@pytest.mark.parametrize("route", ["/v1/jobs?wait=60", "/v1/evaluations"])
def test_the_examples_run_as_they_stand(service, openapi, route):
    body = openapi["paths"][route.partition("?")[0]]["post"]["requestBody"]
    reply = service.client.post(route, json=body["content"]["application/json"]["example"])
    assert reply.status_code == 200


@pytest.fixture(scope="module")
def api(service):
    schema = schemathesis.openapi.from_url(f"{service.url}/openapi.json")
    yield schema
    for job in service.client.get("/v1/jobs?limit=1000").json()["jobs"]:
        service.client.post(f"/v1/jobs/{job['id']}/stop")


generated = schemathesis.pytest.from_fixture("api")


@generated.parametrize()
@hypothesis.settings(
    max_examples=10,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
def test_no_call_gets_a_500_or_a_reply_outside_the_schema(case):
    case.call_and_validate(checks=CHECKS)
