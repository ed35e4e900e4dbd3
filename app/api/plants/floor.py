"""The routes of the floor: its events, each machine's queue, and the journal."""

import contextlib
from datetime import datetime
from math import inf, nextafter
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Request, Response
from pydantic import Field
from redis import Redis, RedisError
from starlette.background import BackgroundTask

from sdastar.app.api import examples, schema
from sdastar.app.api.errors import Refusal
from sdastar.app.api.plants import calls, common
from sdastar.app.api.plants.common import At, Call, Reading, Writing, answer, reads, stored, writes
from sdastar.plants import journal, moments
from sdastar.plants.book import Book
from sdastar.plants.journal import Entry
from sdastar.plants.overview import Glance, glance
from sdastar.plants.queues import Answer, MachineQueue, queue
from sdastar.schema.base import quoted
from sdastar.worker.connection import now
from sdastar.worker.plants import keys, store, timeline
from sdastar.worker.plants.record import NoSuchPlant, Plant, Record

# A body of up to this many bytes is read in less time than a process takes to start.
_SMALL_BODY = 20_000
_EVENTS_BETWEEN_CHECKPOINTS = 500

router = common.router()


class EventsStored(Answer):
    """All the batch's events are on disk."""

    stored: int
    """How many were new."""
    known: int
    """How many were passed over, as their `id` was known."""


class Overview(Glance):
    """A plant at a glance."""

    plant: Plant
    """The plant."""


class JournalEntry(Answer):
    """One thing that the plant was told."""

    name: str
    """`event:` and the event's id, or `change:` and a number."""
    at: datetime
    """The moment from which it holds."""
    source: Literal["erp", "planner", "floor"]
    """Who said it."""
    type: str
    """An event's type, or `problem`, `orders`, `export`, `values` or `release`."""
    details: dict[str, Any]
    """An event's other fields, a release's `job`, or how many orders and so on it names."""


class Journal(Answer):
    """One page of a plant's journal."""

    entries: list[JournalEntry]
    """Newest first."""
    next: str | None
    """The `cursor` of the next page, for the same `at`; null on the last."""


class _Queueing(common.When):
    limit: int = Field(1_000, ge=0, le=100_000, description="The most items in `next`.")


class _Paging(common.When):
    limit: int = Field(50, ge=1, le=200, description="The most entries on a page.")
    cursor: str = Field("0", pattern=r"^[0-9]{1,9}$", description="The `next` of the page before.")


@router.post(
    "/{id}/events",
    response_model=EventsStored,
    responses=writes(),
    openapi_extra=schema.json_body("EventBatch", examples.EVENTS),
)
async def post_events(request: Request, call: Writing, _: At) -> Response:
    """Report what has happened. It is safe to send an event twice, late or out of order."""
    service, body = call.service, await request.body()
    write = call.write((await call.record()).zone)
    run = stored if len(body) <= _SMALL_BODY else service.submissions.run
    batch = await run(calls.read_events, body, service.limits)
    record, count = await stored(store.add_events, service.redis, call.plant_id, batch, write)
    response = answer(EventsStored(stored=count, known=len(batch) - count), record)
    # So that a plant which is seldom read has no long way to catch up when it is.
    if record.events % _EVENTS_BETWEEN_CHECKPOINTS < count:
        response.background = BackgroundTask(_catch_up, service.redis, record)
    return response


def _catch_up(redis: Redis, record: Record) -> None:
    with contextlib.suppress(NoSuchPlant, RedisError):
        timeline.view(redis, record.id, record.latest_at)


@router.get("/{id}/machines/{machine:path}/queue", response_model=MachineQueue, responses=reads())
async def get_queue(
    call: Reading,
    machine: Annotated[str, Path(min_length=1, max_length=200, description="The machine's id.")],
    query: Annotated[_Queueing, Query()],
) -> Response:
    """What one machine does now and next. A new order joins a queue with the next release."""

    def read() -> Response:
        record, state, at = call.read()
        if not state.machine(machine):
            raise Refusal(404, "machine_not_found", f"The plant has no machine {quoted(machine)}.")
        return answer(queue(Book(state), machine, at, query.limit), record)

    return await stored(read)


@router.get("/{id}/overview", response_model=Overview, responses=reads())
async def get_overview(call: Reading, _: At) -> Response:
    """Every machine's present work, the planner's own values, and the released plan's risks."""

    def read() -> Response:
        record, state, at = call.read()
        return answer(Overview(**dict(glance(state, at)), plant=record.as_seen()), record)

    return await stored(read)


@router.get("/{id}/journal", responses=reads())
async def get_journal(call: Reading, query: Annotated[_Paging, Query()]) -> Journal:
    """What the plant has been told up to that moment, newest first."""

    def read() -> Journal:
        redis, skip = call.service.redis, int(query.cursor)
        record = Record.load(redis, call.plant_id)
        at = record.moment(call.given_moment(record.zone), now(redis))
        found = timeline.latest(redis, record.id, at, query.limit + 1, skip)
        packed = timeline.fetch(redis, record.id, [name for name, _ in found[: query.limit]])
        entries = [_described(entry, record) for entry in timeline.in_order(packed[::-1])]
        following = str(skip + query.limit) if len(found) > query.limit else None
        return Journal(entries=entries[::-1], next=following)

    return await stored(read)


def _described(entry: Entry, record: Record) -> JournalEntry:
    source: Literal["erp", "planner", "floor"] = "planner"
    kind = entry["type"]
    if kind == "erp":
        source, details = "erp", {"orders": len(entry["orders"])}
        kind = "problem" if "origin" in entry else "export" if "catalog" in entry else "orders"
    elif kind == "values":
        details = {key: len(part) for key, part in entry.items() if isinstance(part, dict | list)}
    elif kind == "release":
        details = {key: entry[key] for key in ("job", "automatic")}
    else:
        source = "floor"
        details = {key: it for key, it in entry.items() if key not in ("at", "type")}
        if "until" in entry:
            details["until"] = moments.stamp(entry["until"], record.zone)  # type: ignore[assignment]
    at = moments.local(entry["at"], record.zone)
    return JournalEntry(name=journal.name(entry), at=at, source=source, type=kind, details=details)


@router.delete("/{id}/journal/{name:path}", response_model=Plant, responses=writes(409))
async def take_back(
    call: Writing,
    name: Annotated[str, Path(min_length=1, max_length=210, description="The entry's `name`.")],
    _: At,
) -> Response:
    """Take back an event, a list of orders or an export, as if it had never been sent."""
    record = await common.until_current(lambda: stored(_take_back, call, name))
    return answer(record.as_seen(), record)


def _take_back(call: Call, name: str) -> Record:
    redis = call.service.redis
    record = Record.load(redis, call.plant_id)
    call.check(record)
    if redis.zscore(keys.timeline(record.id), name) is None:
        raise Refusal(404, "entry_not_found", "There is no such entry, or it was taken back.")
    [entry] = timeline.in_order(timeline.fetch(redis, record.id, [name.encode()]))
    if entry["type"] in ("values", "release") or "origin" in entry:
        detail = "To undo this, put the plant, set the values or release a plan again."
        raise Refusal(409, "cannot_take_back", detail)
    erp_at = record.erp_at
    if entry["type"] == "erp" and entry["at"] == erp_at:
        just_before = nextafter(erp_at, -inf)
        if len(timeline.erp_entries(redis, record.id, just_before, erp_at)) == 1:
            erp_at = timeline.view(redis, record.id, just_before).state.erp.at
    return store.take_back(redis, record, entry, erp_at, call.write(record.zone))
