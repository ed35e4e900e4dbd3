"""The parts of the OpenAPI schema that FastAPI cannot see, since routes read their own bodies."""

from typing import Any

from pydantic.json_schema import models_json_schema

from sdastar.app.api import access, for_clients
from sdastar.app.api.calls import Renaming
from sdastar.app.api.errors import ProblemDetails, documented
from sdastar.plants import requests
from sdastar.plants.events import EventBatch
from sdastar.schema.requests import Evaluation, PlacementRequest
from sdastar.worker.callbacks import Callback
from sdastar.worker.plants.messages import OrderAtRisk, PlanReleased

_REFERENCE = "#/components/schemas/{model}"
_UNSEEN = (Evaluation, PlacementRequest, Renaming, Callback, ProblemDetails)
_OF_PLANTS = (
    requests.PlantSetup,
    requests.OrderList,
    requests.Export,
    requests.PlantValues,
    requests.PlanRequest,
    requests.ReleaseRequest,
    EventBatch,
    OrderAtRisk,
    PlanReleased,
)
_CALLBACKS = {
    "job.ended": ("Callback", "Sent to a job's `callback_url` when the job ends, however it ends."),
    "order.at_risk": ("OrderAtRisk", "Sent when a plant's order first passes its `alert_at`."),
    "plan.released": ("PlanReleased", "Sent to a plant's `callback_url` at each release."),
}
_SIGNATURE_HEADERS = {
    "webhook-id": "The same for every try of one message.",
    "webhook-timestamp": "When this try was sent, in seconds since 1970.",
    "webhook-signature": "As Standard Webhooks defines it, with `SDASTAR_WEBHOOK_SECRET`.",
}


def _webhook(name: str, model: str, description: str) -> dict[str, Any]:
    return {
        "summary": name.replace(".", " ").replace("_", " ").capitalize(),
        "description": description,
        "operationId": name.replace(".", "_"),
        "parameters": [
            {"name": header, "in": "header", "required": True, "schema": {"type": "string"}}
            | {"description": meaning}
            for header, meaning in _SIGNATURE_HEADERS.items()
        ],
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": {"$ref": _REFERENCE.format(model=model)}}},
        },
        "responses": {
            "2XX": {"description": "The message is delivered."},
            "410": {"description": "The message is not sent again."},
            "default": {"description": "The message is sent again, not before any `Retry-After`."},
        },
    }


def json_body(model: str, example: object, *, required: bool = True) -> dict[str, Any]:
    content = {"schema": {"$ref": _REFERENCE.format(model=model)}, "example": example}
    return {"requestBody": {"required": required, "content": {"application/json": content}}}


def complete(schema: dict[str, Any]) -> dict[str, Any]:
    unseen = (*_UNSEEN, *_OF_PLANTS)
    _, models = models_json_schema([(it, "validation") for it in unseen], ref_template=_REFERENCE)
    schema["webhooks"] = {name: {"post": _webhook(name, *it)} for name, it in _CALLBACKS.items()}
    components = schema["components"]
    components["schemas"] |= models["$defs"]
    components["securitySchemes"] = {
        "bearer": {"type": "http", "scheme": "bearer"},
        "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
    }
    # FastAPI adds its own form of a 422 to every route with a parameter; this API never sends it.
    for name in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            if "application/json" in responses.get("422", {}).get("content", {}):
                del responses["422"]
            if access.is_guarded(path):
                operation["security"] = [{"bearer": []}, {"header": []}, {}]
                responses |= {str(code): entry for code, entry in documented(401, 403, 429).items()}
            if "requestBody" in operation:
                responses["408"] = documented(408)[408]
    for_clients.adapt(schema)
    return schema
