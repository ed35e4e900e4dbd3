"""The routes of a plant's problem, its plans and its forecast."""

from math import inf
from typing import Annotated

from fastapi import Query, Request, Response

from sdastar import Problem, Result
from sdastar.app.api import jobs, schema
from sdastar.app.api.errors import Refusal
from sdastar.app.api.plants import calls, common
from sdastar.app.api.plants.common import At, Call, Reading, Writing, answer, reads, stored, writes
from sdastar.app.api.service import Service
from sdastar.plants.changes import Change, refused
from sdastar.plants.learning import Learning
from sdastar.plants.state import State
from sdastar.schema.base import quoted
from sdastar.worker import store as job_store
from sdastar.worker.job import Record as JobRecord
from sdastar.worker.plants import store, timeline
from sdastar.worker.plants.record import Plant
from sdastar.worker.plants.timeline import View

_MOST_TO_LEARN_FROM = 50_000  # entries

router = common.router()


class _Planning(jobs.Submitting, common.When):
    pass


@router.get("/{id}/problem", response_model=Problem, responses=reads())
async def get_plant_problem(call: Reading, _: At) -> Response:
    """The plant's problem at that moment, ready to post, with the released plan as `previous`."""
    record, state, at = await call.view()
    return answer(await call.service.submissions.run(calls.problem, state, at), record)


@router.post(
    "/{id}/plans",
    status_code=202,
    response_model=jobs.Job,
    response_description="The job is on disk and queued. `Location` is its address.",
    responses=jobs.ACCEPTED | reads(412, 413),
    openapi_extra=schema.json_body("PlanRequest", {"options": {"time_limit": 1}}, required=False),
)
async def plan_plant(
    request: Request,
    call: Writing,
    query: Annotated[_Planning, Query()],
    idempotency_key: jobs.IdempotencyKey = None,
) -> Response:
    """Solve the plant's problem, as a job. The floor follows it only once it is released."""
    service, body = call.service, await request.body()
    record, state, at = await call.view()
    call.check(record)
    submission = await jobs.checked(
        service,
        service.submissions.run(
            calls.submission, call.plant_id, state, body, at, query.at, service.limits
        ),
        query.callback_url,
    )

    async def note(job: JobRecord) -> None:
        await stored(store.note_plan, service.redis, record, job.id, at)

    return await jobs.accept(request, service, submission, query, idempotency_key, note)


@router.post(
    "/{id}/release",
    response_model=Plant,
    responses=writes(409),
    openapi_extra=schema.json_body("ReleaseRequest", {"job": "a7828e22e1b041f7953efb6353b900b3"}),
)
async def release_plan(request: Request, call: Writing, _: At) -> Response:
    """Make a job's plan the one that the floor follows. Releasing it again changes nothing."""
    service = call.service
    asked = await service.submissions.run(calls.read_release, await request.body())

    async def decide(view: View) -> Change:
        if view.state.release and view.state.release.job == asked.job:
            return Change([])
        problem = await _problem_of(service, asked.job, "job")
        job, result = await jobs.fetch(service, asked.job)
        if job.status != "succeeded" or not result:
            detail = f"Only a job that has succeeded can be released. This one is {job.status}."
            raise Refusal(409, "no_result", detail)
        since = asked.changes_since
        origin = await _problem_of(service, since, "changes_since") if since else None
        return await service.submissions.run(
            calls.release, view.state, asked.job, problem, result, origin, view.at, service.limits
        )

    record, _change = await call.change(decide)
    return answer(record.as_seen(), record)


async def _problem_of(service: Service, job: str, field: str) -> bytes:
    if problem := await stored(job_store.field, service.redis, job, "problem"):
        return problem
    detail = f"There is no job {quoted(job)}. It may have been deleted, or have expired."
    raise refused("job_not_found", (field,), detail)


@router.get("/{id}/forecast", response_model=Result, responses=reads(409))
async def get_forecast(call: Reading, _: At) -> Response:
    """What is left of the released plan, with new orders at their cheapest places."""
    record, state, at = await call.view()
    if not state.release:
        raise Refusal(409, "not_released", "No plan had been released by then. Release one first.")
    return answer(await call.service.forecasts.run(calls.forecast, state, at), record)


@router.get("/{id}/learning", response_model=Learning, responses=reads())
async def get_learning(call: Reading, _: At) -> Response:
    """Times fitted to the plant's latest 50,000 entries, and how its dates held. Nothing is set."""
    view, state, packed = await stored(_history, call)
    return answer(await call.service.calls.run(calls.learn, state, packed, view.at), view.record)


def _history(call: Call) -> tuple[View, State, list[bytes]]:
    redis, plant_id, view = call.service.redis, call.plant_id, call.read()
    too_old = timeline.latest(redis, plant_id, view.at, 1, skip=_MOST_TO_LEARN_FROM)
    after = too_old[0][1] if too_old else -inf
    state = timeline.view(redis, plant_id, after).state if too_old else State()
    names = [name for name, _ in timeline.between(redis, plant_id, after, view.at)]
    return view, state, timeline.fetch(redis, plant_id, names)
