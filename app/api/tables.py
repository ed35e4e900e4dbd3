"""The routes of spreadsheets: tables in, a plan out."""

import asyncio
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from sdastar import Fault, InvalidInput
from sdastar.app.api import calls, forms, jobs
from sdastar.app.api.errors import Refusal, RequestFault, documented
from sdastar.app.api.plants.sources import import_base
from sdastar.app.api.service import Service, TheService
from sdastar.schema.base import quoted, suggestion
from sdastar.schema.reading import validate
from sdastar.tables import Imported, ImportOptions, Upload
from sdastar.tables.model import REPEATABLE
from sdastar.tables.preview import Preview
from sdastar.tables.profile import MOST_BYTES, read_profile

_FILES = {
    "orders": "The open orders, such as an ERP export.",
    "products": "Run and setup times, stock, families, machines, tools and scrap.",
    "routings": "The operations of each product, with their machines and times.",
    "machines": "The machines, with their state, speed and breakdowns.",
    "tools": "Moulds or dies, with their cycle times, machines and move times.",
    "crews": "Setters and operators, with their number and their shifts.",
    "changeovers": "Setups that depend on the product before.",
    "shifts": "Working hours and closures.",
    "history": "A log of past runs and setups, to fit times from.",
    "workbook": "One workbook with a sheet for each table, instead of separate files.",
    "files": "Tables whose kind the profile tells, or else their names and headings.",
}
_BASE = "The id of an earlier job, or `plant:ID`. It supplies every table that is not given."
_LISTS = [name for name, field in ImportOptions.model_fields.items() if field.default == []]
_REPEATABLE = [*REPEATABLE, "files", *_LISTS]
_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

Format = Literal["csv", "xlsx"]
Mornings = Annotated[
    list[date] | None,
    Query(max_length=60, description="The days to forecast from. By default up to eight."),
]

router = APIRouter(prefix="/v1", tags=["Tables"])


def _download(kind: Format, *errors: int) -> dict[str, Any]:
    responses = documented(*errors, 422, 429, 503)
    responses[200] = {"content": {_MEDIA_TYPES[kind]: {}}}
    return {"response_class": Response, "responses": responses}


def _form_body(*, has_base: bool = True) -> dict[str, Any]:
    """A form has no null. Each default here is blank, which an untouched form then sends."""
    file = {"type": "string", "format": "binary"}
    fields: dict[str, dict[str, Any]] = {
        name: {"type": "array", "items": file, "default": []} if name in _REPEATABLE else dict(file)
        for name in _FILES
    }
    options = ImportOptions.model_json_schema()["properties"]
    for name, field in options.items():
        own = fields[name] = field.get("anyOf", [field])[0]
        if own.get("type") == "number" and "default" not in own:
            # A number cannot be blank, and generators of clients refuse such a default.
            own = fields[name] = {"type": "string", "pattern": r"^([0-9]{1,6}(\.[0-9]+)?)?$"}
        own.setdefault("default", "")
        if "const" in own:
            own["enum"] = [own.pop("const")]
        if "enum" in own:
            own["enum"] = ["", *own["enum"]]
        if name in _LISTS:
            own["items"] = {"type": "string"}
    fields["profile"] = dict(file)
    fields["base"] = {"type": "string", "default": ""}
    meanings = _FILES | {name: field["description"] for name, field in options.items()}
    for name, meaning in (meanings | {"base": _BASE}).items():
        fields[name]["description"] = meaning
    if not has_base:
        del fields["base"]
    content = {
        "schema": {"type": "object", "properties": fields},
        "encoding": {name: {"style": "form", "explode": True} for name in _LISTS},
    }
    return {"requestBody": {"required": True, "content": {"multipart/form-data": content}}}


@router.post(
    "/imports",
    response_model=Imported,
    responses=documented(400, 413, 422, 429, 503),
    openapi_extra=_form_body(),
)
async def import_tables(request: Request, service: TheService) -> Response:
    """Make a problem from CSV, TSV, xlsx, xlsb, xls or ods tables. Nothing is stored."""
    return await _import(request, service, calls.import_tables)


@router.post(
    "/imports/preview",
    response_model=Preview,
    responses=documented(400, 413, 422, 429, 503),
    openapi_extra=_form_body(),
)
async def preview_import(request: Request, service: TheService) -> Response:
    """Show what an import makes of its files, for an editor of its profile. Nothing is stored.

    Faults in the tables are part of the answer, and a file that the profile does not fit gets a
    proposal.
    """
    return await _import(request, service, calls.preview_tables)


@router.post(
    "/backtests",
    response_model=calls.PlottedBackTest,
    responses=documented(400, 413, 422, 429, 503),
    openapi_extra=_form_body(has_base=False),
)
async def back_test(request: Request, service: TheService, morning: Mornings = None) -> Response:
    """How the dates of plans would have held, from past mornings of a log. Nothing is stored.

    It takes the form of an import, with a `history`.
    """
    files, options, base_id = await _read_form(request)
    if base_id:
        detail = "A back-test takes no base, which may hold what was learnt later."
        raise InvalidInput([RequestFault(code="unknown_field", parameter="base", detail=detail)])
    parts = files, options, morning or [], service.table_limits
    return Response(await service.calls.run(calls.back_test, *parts), media_type="application/json")


@router.get("/imports/template.xlsx", **_download("xlsx"))
async def get_template(service: TheService) -> Response:
    """A workbook to fill in. It imports as it stands."""
    return _attachment(await service.calls.run(calls.template), "template", "xlsx")


@router.get("/jobs/{id}/schedule.csv", **_download("csv", 404, 409))
async def get_schedule_csv(service: TheService, job_id: jobs.JobId) -> Response:
    """The plan as CSV. While the job runs, the best so far."""
    return await _schedule(service, job_id, "csv")


@router.get("/jobs/{id}/schedule.xlsx", **_download("xlsx", 404, 409))
async def get_schedule_xlsx(service: TheService, job_id: jobs.JobId) -> Response:
    """The plan as a workbook. While the job runs, the best so far."""
    return await _schedule(service, job_id, "xlsx")


async def _import(request: Request, service: Service, call: Callable[..., bytes]) -> Response:
    files, options, base_id = await _read_form(request)
    base = await _base(service, base_id) if base_id else None
    imported = await service.calls.run(
        call, files, options, service.limits, service.table_limits, base
    )
    return Response(imported, media_type="application/json")


async def _schedule(service: Service, job_id: str, kind: Format) -> Response:
    record, result = await jobs.fetch(service, job_id)
    if result is None:
        raise Refusal(409, "no_result", f"The job has no plan: its status is {record.status}.")
    problem = await jobs.fetch_problem(service, job_id)
    table = await service.calls.run(calls.schedule, problem, result, kind)
    return _attachment(table, f"schedule-{record.id[:8]}", kind)


def _attachment(content: bytes, name: str, kind: Format) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    return Response(content, media_type=_MEDIA_TYPES[kind], headers=headers)


async def _base(service: Service, job_id: str) -> bytes:
    try:
        if plant := job_id.partition("plant:")[2]:
            return await import_base(service, plant)
        return await jobs.fetch_problem(service, job_id)
    except Refusal as refusal:
        if refusal.status_code != 404:
            raise
    if plant:
        detail = f"There is no plant {quoted(plant)}."
        raise InvalidInput([RequestFault(code="plant_not_found", parameter="base", detail=detail)])
    detail = f"There is no job {quoted(job_id)}. It may have been deleted, or have expired."
    raise InvalidInput([RequestFault(code="job_not_found", parameter="base", detail=detail)])


async def _read_form(request: Request) -> tuple[dict[str, list[Upload]], ImportOptions, str | None]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        detail = "Send the tables as multipart/form-data, as in: curl -F orders=@orders.csv"
        raise InvalidInput([Fault(code="invalid_type", pointer="#", detail=detail)])
    files: dict[str, list[Upload]] = {}
    fields: dict[str, Any] = {}
    faults: list[Fault] = []
    async with forms.parsed(request, max_part_size=MOST_BYTES) as form:
        for name, value in form.multi_items():
            if not (value if isinstance(value, str) else value.filename or value.size):
                continue  # a form's input that was left blank
            if fault := _misfit(name, is_file=not isinstance(value, str), seen=files | fields):
                faults.append(fault)
            elif name == "profile":
                source = value if isinstance(value, str) else await value.read()
                fields[name] = await asyncio.to_thread(read_profile, source)
            elif not isinstance(value, str):
                upload = Upload((value.filename or name)[:200], await value.read())
                files.setdefault(name, []).append(upload)
            elif name in _REPEATABLE:
                fields.setdefault(name, []).append(value)
            else:
                fields[name] = value
    base = fields.pop("base", None)
    try:
        options = validate(ImportOptions, fields)
    except InvalidInput as error:
        faults += [
            RequestFault(**vars(fault), parameter=str(fault.pointer).split("/")[1])
            for fault in error.faults
        ]
    if faults:
        raise InvalidInput(faults)
    return files, options, base


def _misfit(name: str, *, is_file: bool, seen: dict[str, Any]) -> Fault | None:
    known = (*_FILES, "base", *ImportOptions.model_fields)
    if name not in known:
        code, detail = (
            "unknown_field",
            f"There is no field {quoted(name)}.{suggestion(name, known)}",
        )
    elif is_file != (name in _FILES) and name != "profile":
        code, detail = "invalid_type", f"{name} must be {'text' if is_file else 'a file'}."
    elif name in seen and name not in _REPEATABLE:
        code, detail = "invalid_value", f"{name} is given twice. Keep one."
    else:
        return None
    return RequestFault(code=code, parameter=name[:200], detail=detail)
