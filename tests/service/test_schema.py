"""The OpenAPI schema tells the truth."""

import pytest

from tests.service.fuzzing import fuzz, fuzz_a_plant


@pytest.fixture(scope="module")
def openapi(service):
    return service.client.get("/openapi.json").json()


def test_every_field_and_parameter_is_explained(openapi):
    models = openapi["components"]["schemas"]
    # Pydantic leaves out a field's description if its model has the same one.
    fields = {
        f"{model}.{name}": models.get(field.get("$ref", "").rpartition("/")[2], {}) | field
        for model, schema in models.items()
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


def texts(place, schema, models):
    """The place and schema of every text within `schema`."""
    if "$ref" in schema:
        schema = models[schema["$ref"].rpartition("/")[2]]
    if schema.get("type") == "string":
        yield place, schema
    for name, field in schema.get("properties", {}).items():
        yield from texts(f"{place}.{name}", field, models)
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *inner):
        yield from texts(place, part, models) if isinstance(part, dict) else ()


def test_every_text_in_a_json_body_has_a_limit(openapi):
    found = [
        text
        for path, operations in openapi["paths"].items()
        for operation in operations.values()
        if (body := operation.get("requestBody", {}).get("content", {}).get("application/json"))
        for text in texts(path, body["schema"], openapi["components"]["schemas"])
    ]
    assert {"/v1/jobs.start", "/v1/jobs.orders.deadline"} <= dict(found).keys()
    assert [place for place, it in found if not it.keys() & {"maxLength", "enum", "const"}] == []


@pytest.mark.parametrize("route", ["/v1/jobs?wait=60", "/v1/evaluations", "/v1/placements"])
def test_the_examples_run_as_they_stand(service, openapi, route):
    body = openapi["paths"][route.partition("?")[0]]["post"]["requestBody"]
    reply = service.client.post(route, json=body["content"]["application/json"]["example"])
    assert reply.status_code == 200


def test_a_wrong_method_is_told_all_the_right_ones(service):
    assert service.client.put("/v1/jobs/1").headers["allow"] == "DELETE, GET, PATCH"


def test_no_call_gets_a_500_or_a_reply_outside_the_schema(service, tmp_path):
    fuzz(service, tmp_path, "--phases", "examples,fuzzing,stateful", "--max-examples", "4")


def test_nor_does_any_call_about_a_plant_that_exists(service, tmp_path):
    fuzz_a_plant(service, tmp_path, "--phases", "examples,fuzzing", "--max-examples", "4")


@pytest.mark.slow
def test_nor_does_any_boundary_value_outside_a_problem(service, tmp_path):
    """`make test-schema` adds those within a problem, which take minutes."""
    with_a_problem = "submit_job|evaluate_sequence|place_order|keep_plan"
    with_a_problem += "|put_plant|put_export|put_orders|set_values|set_order_values"
    fuzz(service, tmp_path, "--phases", "coverage", "--exclude-operation-id-regex", with_a_problem)
