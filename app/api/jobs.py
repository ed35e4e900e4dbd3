"""The routes of jobs."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from pydantic import AwareDatetime, BaseModel, Field, field_validator
from redis import RedisError

from sdastar import Fault, InvalidInput, Problem, Result
from sdastar.app.api import calls, examples, schema, traffic
from sdastar.app.api.errors import Refusal, RequestFault, StoreIsFull, documented
from sdastar.app.api.service import Service, TheService
from sdastar.worker import callbacks, listing, logs, store
from sdastar.worker.job import FORMAT, JobSummary, Record, Status

# A worker that takes longer to write its result is not waited for: its best so far stands.
_STOP_SECONDS = 0.85
_NEW_JOB: dict[str, Any] = {
    "headers": {"Location": {"description": "The job's address.", "schema": {"type": "string"}}},
    "links": {
        route: {"operationId": route, "parameters": {"id": "$response.body#/id"}}
        for route in ("get_job", "get_problem", "rename_job", "stop_job", "delete_job")
    },
}

JobId = Annotated[str, Path(alias="id", description="The job's id.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of yours. A repeat with it gives the same job, not a new one.",
    ),
]

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])
plans_router = APIRouter(prefix="/v1/plans", tags=["Jobs"])
log = logging.getLogger(__name__)


class Job(JobSummary):
    """A problem that is waiting, being solved, or done with."""

    result: Result | None = Field(description="The answer. While it runs, the best so far.")


ACCEPTED: dict[int | str, dict[str, Any]] = {
    200: {"model": Job, "description": "With `wait`: the job has ended."} | _NEW_JOB,
    202: _NEW_JOB,
}


class JobList(BaseModel):
    """One page of jobs."""

    jobs: list[JobSummary] = Field(description="Newest first, without their results.")
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


class _Waiting(BaseModel, extra="forbid"):
    wait: float = Field(0, ge=0, le=60, description="Seconds to hold the call for the job's end.")


class Submitting(_Waiting):
    callback_url: str | None = Field(
        None,
        max_length=2_000,
        description="Gets a signed `job.ended` message. The service must allow its host.",
    )


class _Listing(BaseModel, extra="forbid"):
    limit: int = Field(50, ge=1, le=1_000, description="The most jobs on a page.")
    status: Status | None = Field(None, description="Only jobs with this status.")
    name: str | None = Field(None, max_length=1_000, description="Only jobs of exactly this name.")
    created_after: AwareDatetime | None = Field(
        None, description="Only jobs accepted after this time, such as `2027-01-04T06:00:00Z`."
    )
    cursor: str | None = Field(
        None, pattern=r"^[0-9]{1,15}$", description="The `next` of the page before."
    )

    @field_validator("created_after", mode="before")
    @classmethod
    def _read_time(cls, text: str | None) -> datetime | None:
        """Pydantic would take a bare number, such as 2027, for seconds since 1970."""
        try:
            return None if text is None else datetime.fromisoformat(text)
        except ValueError:
            raise ValueError("Write it as 2027-01-04T06:00:00Z, and any + as %2B") from None


@router.post(
    "",
    status_code=202,
    response_model=Job,
    response_description="The job is on disk and queued. `Location` is its address.",
    responses=ACCEPTED | documented(413, 422, 429, 503),
    openapi_extra=schema.json_body("Problem", examples.PROBLEM),
)
async def submit_job(
    request: Request,
    service: TheService,
    query: Annotated[Submitting, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Post a problem, to get the plan of least expected cost."""
    reading = service.submissions.run(calls.read_submission, await request.body(), service.limits)
    submission = await checked(service, reading, query.callback_url)
    return await accept(request, service, submission, query, idempotency_key)


async def accept(
    request: Request,
    service: Service,
    submission: store.Submission,
    query: Submitting,
    idempotency_key: str | None,
    on_stored: Callable[[Record], Awaitable[None]] | None = None,
) -> Response:
    """Store a job, wait for it if the caller asks, and answer with it."""
    # The place is taken first: once the job is accepted, the answer must not be a refusal.
    with service.waiting.place(query.wait):
        record = await asyncio.to_thread(
            _store, service, submission, idempotency_key, query.callback_url
        )
        log.info("Job accepted", extra={"job_id": record.id})
        if on_stored:
            with contextlib.suppress(RedisError, Refusal):
                await on_stored(record)
        found = None
        if query.wait or record.status != "queued":
            with contextlib.suppress(RedisError):
                await service.waiting.wait(record.id, query.wait, request.is_disconnected)
                found = await asyncio.to_thread(store.read, service.redis, record.id)
    response = await _job(service, found or store.Stored(record, submission.metadata, None))
    response.status_code = 200 if query.wait and found and found.record.ended else 202
    response.headers["Location"] = f"{router.prefix}/{record.id}"
    return response


@plans_router.post(
    "",
    status_code=201,
    response_model=Job,
    response_description="The job is on disk and has succeeded. `Location` is its address.",
    responses={201: _NEW_JOB} | documented(413, 422, 429, 503),
    openapi_extra=schema.json_body("Evaluation", examples.EVALUATION),
)
async def keep_plan(request: Request, service: TheService) -> Response:
    """Keep a plan of your own as a job. It is scored as it is, and nothing is searched."""
    submission = await service.calls.run(calls.read_own_plan, await request.body(), service.limits)
    record = await asyncio.to_thread(_store, service, submission, None, None)
    log.info("Plan kept", extra={"job_id": record.id})
    response = await _job(service, store.Stored(record, submission.metadata, submission.result))
    response.status_code = 201
    response.headers["Location"] = f"{router.prefix}/{record.id}"
    return response


@router.get("", response_model=JobList, responses=documented(422, 503))
async def list_jobs(service: TheService, query: Annotated[_Listing, Query()]) -> Response:
    """List jobs, newest first. A page ends early once it holds 4 MiB of `metadata`."""
    page = await asyncio.to_thread(
        listing.page,
        service.redis,
        query.limit,
        status=query.status,
        name=query.name,
        created_after=query.created_after.timestamp() if query.created_after else None,
        before=int(query.cursor) if query.cursor else None,
    )
    await traffic.make_room(sum(record.metadata_size or 0 for record in page.records))
    metadata = await asyncio.to_thread(listing.metadata, service.redis, page.records)
    jobs = b",".join(
        job.as_json(metadata=it) for job, it in zip(page.records, metadata, strict=True)
    )
    following = b"null" if page.next is None else b'"%d"' % page.next
    return Response(b'{"jobs":[%b],"next":%b}' % (jobs, following), media_type="application/json")


@router.get("/{id}", response_model=Job, responses=documented(404, 422, 429, 503))
async def get_job(
    request: Request, service: TheService, job_id: JobId, query: Annotated[_Waiting, Query()]
) -> Response:
    """Get a job, with its result or the best so far."""
    with service.waiting.place(query.wait):
        await service.waiting.wait(job_id, query.wait, request.is_disconnected)
    return await _job(service, await _stored(service, job_id))


@router.patch(
    "/{id}",
    response_model=JobSummary,
    responses=documented(404, 413, 422, 429, 503),
    openapi_extra=schema.json_body("Renaming", {"name": "Week 2, with overtime"}),
)
async def rename_job(request: Request, service: TheService, job_id: JobId) -> Response:
    """Rename a job. Its problem stays as it was posted."""
    name = await service.submissions.run(calls.read_name, await request.body())
    await asyncio.to_thread(store.rename, service.redis, job_id, name)
    record, metadata, _ = await _stored(service, job_id)
    return Response(record.as_json(metadata=metadata), media_type="application/json")


@router.get("/{id}/problem", response_model=Problem, responses=documented(404, 503))
async def get_problem(service: TheService, job_id: JobId) -> Response:
    """Get a job's problem, ready to post again."""
    return Response(await fetch_problem(service, job_id), media_type="application/json")


@router.post("/{id}/stop", response_model=Job, responses=documented(404, 503))
async def stop_job(request: Request, service: TheService, job_id: JobId) -> Response:
    """End the search. With a plan in hand the job has `succeeded`; else it is `cancelled`."""
    await asyncio.to_thread(store.stop, service.redis, job_id)
    await service.waiting.wait(job_id, _STOP_SECONDS, request.is_disconnected)
    await asyncio.to_thread(store.stop, service.redis, job_id, force=True)
    return await _job(service, await _stored(service, job_id))


@router.delete("/{id}", status_code=204, responses=documented(404, 503))
async def delete_job(service: TheService, job_id: JobId) -> None:
    """Stop a job and forget it."""
    if not await asyncio.to_thread(store.delete, service.redis, job_id):
        raise _no_such_job()


async def fetch(service: Service, job_id: str) -> tuple[Record, bytes | None]:
    """The job, and its result as it is stored."""
    record, _, result = await _stored(service, job_id)
    return record, result


async def _stored(service: Service, job_id: str) -> store.Stored:
    size = await asyncio.to_thread(store.size, service.redis, job_id, "metadata", "result")
    await traffic.make_room(size)
    if found := await asyncio.to_thread(store.read, service.redis, job_id):
        return found
    raise _no_such_job()


async def fetch_problem(service: Service, job_id: str) -> bytes:
    await traffic.make_room(await asyncio.to_thread(store.size, service.redis, job_id, "problem"))
    if problem := await asyncio.to_thread(store.field, service.redis, job_id, "problem"):
        return problem
    raise _no_such_job()


def _no_such_job() -> Refusal:
    return Refusal(404, "job_not_found", "There is no such job. It may be deleted or expired.")


async def _job(service: Service, stored: store.Stored) -> Response:
    record, metadata, result = stored
    if result and record.format < FORMAT:
        result = await service.submissions.run(calls.upgrade_result, result)
    return Response(record.as_json(metadata=metadata, result=result), media_type="application/json")


async def checked(
    service: Service, reading: Awaitable[store.Submission], callback_url: str | None
) -> store.Submission:
    """The submission, or its faults together with any of the callback's."""
    faults: list[Fault] = []
    hosts = service.settings.webhook_hosts
    if callback_url is not None and (objection := callbacks.objection(callback_url, hosts)):
        detail = f"No callback can go to callback_url. {objection}"
        faults.append(
            RequestFault(code="callback_refused", parameter="callback_url", detail=detail)
        )
    try:
        submission = await reading
    except InvalidInput as error:
        faults += error.faults
    if faults:
        raise InvalidInput(faults)
    return submission


def _store(
    service: Service, submission: store.Submission, key: str | None, callback_url: str | None
) -> Record:
    most = service.settings.max_queued
    try:
        return store.submit(
            service.redis,
            submission,
            max_queued=most,
            max_bytes=service.settings.max_store_size,
            idempotency_key=key,
            callback_url=callback_url,
            request_id=logs.request_id.get(),
        )
    except store.QueueFull:
        detail = f"The queue is at its limit of {most:,} jobs. Try again later."
        raise Refusal(429, "queue_full", detail) from None
    except store.StoreFull:
        raise StoreIsFull from None
    except store.KeyReused:
        fault = RequestFault(
            code="idempotency_key_reused",
            parameter="Idempotency-Key",
            detail="This Idempotency-Key was used with another problem or callback_url.",
        )
        raise InvalidInput([fault]) from None
