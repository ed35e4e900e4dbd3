"""What a plant does by itself, in a work horse: warn of risks, plan again, and release.

Every step reads what is to be done from the plant's record, and notes there what it has done. So a
task may be killed anywhere, or run twice.
"""

import contextlib
import json
import logging
import threading
import time
from collections.abc import Iterator
from uuid import uuid4

from redis import Redis
from redis.client import Pipeline
from rq import get_current_job

from sdastar import InvalidInput, Result, read_problem
from sdastar.plants import moments, planner
from sdastar.plants.forecast import forecast
from sdastar.plants.problem import derive
from sdastar.schema.limits import NO_LIMITS
from sdastar.worker import keys as job_keys
from sdastar.worker import lifecycle
from sdastar.worker import store as jobs
from sdastar.worker.connection import errors_logged, now
from sdastar.worker.plants import keys, messages, plans, schedule, store, timeline
from sdastar.worker.plants.record import NoSuchPlant, Planning, Record

_RENEW_SECONDS = 2

log = logging.getLogger(__name__)


def run(plant_id: str, max_queued: int, max_bytes: int) -> None:
    task = get_current_job()
    assert task is not None
    redis = task.connection
    try:
        with errors_logged(), _lease(redis, task.id), contextlib.suppress(NoSuchPlant):
            _check_risks(redis, plant_id)
            _end_plan(redis, plant_id, max_bytes)
            _begin_plan(redis, plant_id, max_queued, max_bytes)
    except (jobs.QueueFull, jobs.StoreFull):
        log.warning("A new plan waits for room in the queue or store", extra={"plant": plant_id})


@contextlib.contextmanager
def _lease(redis: Redis, task: str) -> Iterator[None]:
    """After a failure it is left to lapse, which spaces the tries out."""
    done = threading.Event()

    def renew() -> None:
        while not done.wait(_RENEW_SECONDS):
            with errors_logged():
                lifecycle.renew_lease(redis, task)

    lifecycle.renew_lease(redis, task)
    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
    redis.delete(job_keys.lease(task))


def _check_risks(redis: Redis, plant_id: str) -> None:
    record, clock, began = Record.load(redis, plant_id), now(redis), time.monotonic()
    if record.duties.check_at is None or record.duties.check_at > clock:
        return
    seen, state, at = timeline.view(redis, plant_id, record.own_moment(clock))
    result = None
    try:
        result = forecast(state, at, NO_LIMITS) if state.release else None
    except Exception:  # which must not keep the plant from planning again
        log.exception("The forecast failed", extra={"plant": plant_id})

    def step(pipe: Pipeline, record: Record) -> None:
        alerted = json.loads(pipe.hget(keys.plant(plant_id), "alerted") or "{}")
        clock = now(pipe)
        pipe.multi()
        level = record.replanning.alert_at if record.replanning else None
        if result and level is not None and record.token == seen.token:
            deadlines = {it.id: str(it.deadline and it.deadline.at) for it in result.orders}
            alerted = {name: due for name, due in alerted.items() if deadlines.get(name) == due}
            for order in result.orders:
                if order.late_probability > level and order.id not in alerted:
                    messages.order_at_risk(
                        pipe, record, order, moments.local(at, state.zone), clock
                    )
                    alerted[order.id] = deadlines[order.id]
            pipe.hset(keys.plant(plant_id), "alerted", json.dumps(alerted))
        is_current = record.revision == seen.revision
        schedule.check_again(record, clock, is_current=is_current, took=time.monotonic() - began)
        record.save(pipe)

    store.update(redis, plant_id, step)


def _end_plan(redis: Redis, plant_id: str, max_bytes: int) -> None:
    record = Record.load(redis, plant_id)
    if not (planning := record.duties.planning):
        return
    found = jobs.read(redis, planning.job)
    if (found and not found.record.ended) or not (found or planning.submitted):
        return
    is_wanted = record.replanning and record.replanning.release == "auto"
    is_first = (record.released and record.released.job) == planning.released_before
    problem = jobs.field(redis, planning.job, "problem")
    if is_wanted and is_first and found and found.result and problem:
        try:
            _release(redis, record, planning, problem, found.result, max_bytes)
            return
        except store.Outdated:
            return  # it is due again at once
        except (InvalidInput, jobs.StoreFull):
            log.exception("The new plan cannot be released", extra={"plant": plant_id})

    def step(pipe: Pipeline, record: Record) -> None:
        _forget(record, planning)
        pipe.multi()
        record.save(pipe)

    store.update(redis, plant_id, step)


def _forget(record: Record, planning: Planning) -> None:
    if record.duties.planning and record.duties.planning.job == planning.job:
        record.duties.planning = None


def _release(
    redis: Redis, seen: Record, planning: Planning, problem: bytes, result: bytes, max_bytes: int
) -> None:
    at = max(seen.own_moment(now(redis)), seen.released.at.timestamp() if seen.released else 0)
    state = timeline.view(redis, seen.id, at).state
    job = read_problem(problem, NO_LIMITS), Result.model_validate_json(result)
    change = planner.release(state, planning.job, *job, at, NO_LIMITS, automatic=True)
    write = store.Write(at, max_bytes)
    store.commit(redis, seen, change, write, also=lambda record: _forget(record, planning))
    log.info("Plan released", extra={"plant": seen.id, "job_id": planning.job})


def _begin_plan(redis: Redis, plant_id: str, max_queued: int, max_bytes: int) -> None:
    """The job's id is noted before the job is made, so that it is made once."""

    def choose(pipe: Pipeline, record: Record) -> Planning | None:
        duties, clock = record.duties, now(pipe)
        is_due = any(
            at is not None and at <= clock for at in (duties.replan_at, duties.periodic_at)
        )
        if is_due and not duties.planning:
            before = record.released.job if record.released else None
            at = record.own_moment(clock)
            duties.planning = Planning(job=uuid4().hex, at=at, released_before=before)
            duties.replan_at = duties.first_cause_at = None
            schedule.plan_periodically(record, clock)
            pipe.multi()
            record.save(pipe)
        return duties.planning

    planning = store.update(redis, plant_id, choose)
    if not planning or planning.submitted:
        return
    seen, state, at = timeline.view(redis, plant_id, planning.at)
    problem, is_made = derive(state, at).problem, False
    try:
        if problem["orders"]:
            submission = plans.submission(plant_id, problem, planning.job, NO_LIMITS)
            jobs.submit(
                redis, submission, max_queued=max_queued, max_bytes=max_bytes, job_id=planning.job
            )
            is_made = True
            log.info("Planning again", extra={"plant": plant_id, "job_id": planning.job})
    except InvalidInput:
        log.exception("The plant's problem cannot be solved", extra={"plant": plant_id})

    def note(pipe: Pipeline, record: Record) -> None:
        if (current := record.duties.planning) and current.job == planning.job:
            current.submitted = True
            if is_made:
                record.note_plan(planning.job, at, seen.revision)
            pipe.multi()
            record.save(pipe)

    store.update(redis, plant_id, note)
