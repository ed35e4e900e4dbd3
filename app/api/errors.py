"""Every error as RFC 9457 problem details, mapped in one place."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPMethod, HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import RedisError
from redis.exceptions import NoPermissionError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match, Mount

from sdastar import Fault, InvalidInput
from sdastar.schema.base import quoted
from sdastar.worker.connection import log_error
from sdastar.worker.job import UnknownFormat

MEDIA_TYPE = "application/problem+json"

_RETRY_SECONDS = {429: 5, 503: 2}
_MEANINGS = {
    400: "The request cannot be read.",
    401: "Keys are set, and the call has no valid one.",
    403: "The key may not do this. Or no keys are set, and a page of another origin calls.",
    404: "There is no such job or plant, or the plant has no such order, machine or entry.",
    408: "The body stopped coming, or came too slowly.",
    409: "The job has no plan, the plant has released none, or the entry cannot be taken back.",
    412: "The plant is not as `If-Match` or `If-None-Match` requires.",
    413: "The body is larger than the limit.",
    422: "The input is wrong. `errors` lists every fault.",
    429: "The queue is full, or the computer is too busy. Try again after `Retry-After`.",
    503: "Redis is away or cannot write. Try again after `Retry-After`.",
}

log = logging.getLogger(__name__)


class RequestFault(Fault):
    """One thing to correct, in the body (`pointer`), a table (`file` …) or a `parameter`."""

    parameter: str | None = Field(None, description="The query parameter, header or form field.")


class ProblemDetails(BaseModel):
    """An error, as in RFC 9457."""

    type: str = Field(description="Always `about:blank`; see `code`.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="A stable name for the kind of error. Expect new ones.")
    detail: str = Field(description="What went wrong, in words.")
    errors: list[RequestFault] | None = Field(None, description="With a 422, every fault.")


class Refusal(HTTPException):
    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, detail)
        self.code = code


class NoRoom(Exception):
    """Large calls hold all the memory that they may. Starlette lets this through from `send`."""


class StoreIsFull(Refusal):
    def __init__(self) -> None:
        detail = (
            "The job store is at its limit. Delete old jobs, or raise SDASTAR_MAX_STORE_SIZE "
            "and any maxmemory of your Redis."
        )
        super().__init__(429, "store_full", detail)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries of these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    retry = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return {
        status: {"description": _MEANINGS[status], "content": content}
        | ({"headers": retry} if status in _RETRY_SECONDS else {})
        for status in statuses
    }


def install(app: FastAPI) -> None:
    expected = (InvalidInput, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*expected, RedisError, UnknownFormat):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    response = response_to(error)
    if response.status_code == 405 and (methods := _methods(request)):
        response.headers["Allow"] = ", ".join(methods)
    return response


def _methods(request: Request) -> list[str]:
    """All that this path takes. Starlette names only those of the first route that has it."""
    scope = {name: request.scope[name] for name in ("type", "path", "headers")}
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    return [
        method
        for method in map(str, HTTPMethod)
        if any(route.matches(scope | {"method": method})[0] is Match.FULL for route in routes)
    ]


def response_to(error: Exception) -> Response:
    match error:
        case RequestValidationError():
            return response_to(InvalidInput(map(_parameter_fault, error.errors())))
        case InvalidInput(faults=faults):
            more = f" ({len(faults) - 1:,} more in errors)" if len(faults) > 1 else ""
            return _response(422, "invalid_input", f"{faults[0]}{more}", faults=faults)
        case Refusal():
            return _response(error.status_code, error.code, error.detail)
        case NoRoom():
            return _response(429, "busy", "Too many large calls are under way. Try again shortly.")
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return _response(error.status_code, code, error.detail, headers=error.headers)
        case ClientDisconnect():
            return _response(400, "bad_request", "The body ended early.")
        case NoPermissionError():
            log_error(error)
            detail = "Redis forbids a command or key that the service needs. The log names it."
            return _response(503, "store_forbidden", detail)
        case RedisError():
            log_error(error)
            detail = "The job store is away or cannot write. Try again shortly."
            return _response(503, "store_unavailable", detail)
        case UnknownFormat():
            return _response(503, "unknown_format", f"{error} Upgrade this server.")
    log.error("A call failed", exc_info=error)
    detail = "A fault in sdastar. The log has it under this reply's X-Request-ID."
    return _response(500, "internal_error", detail)


def _parameter_fault(error: Mapping[str, Any]) -> RequestFault:
    name = str(error["loc"][1]) if len(error["loc"]) > 1 else None
    if error["type"] == "extra_forbidden":
        detail = f"There is no parameter {quoted(name)}."
        return RequestFault(code="unknown_field", parameter=name, detail=detail)
    reason = error["msg"].removeprefix("Value error, ")
    return RequestFault(code="invalid_value", parameter=name, detail=f"{name}: {reason}.")


def _response(
    status: int,
    code: str,
    detail: str,
    *,
    faults: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    problem = ProblemDetails(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=detail,
        errors=[RequestFault.model_construct(**vars(fault)) for fault in faults] or None,
    )
    response = Response(problem.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)
    if status in _RETRY_SECONDS:
        response.headers["Retry-After"] = str(_RETRY_SECONDS[status])
    if status == 408:
        response.headers["Connection"] = "close"
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
