"""What callers do to plants. Each change is one transaction, on disk before it is acknowledged."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar
from uuid import uuid4

from redis import Redis
from redis.client import Pipeline

from sdastar.plants import events, journal, moments
from sdastar.plants.changes import Change
from sdastar.plants.journal import Data, Entry
from sdastar.plants.requests import Replanning
from sdastar.worker import keys as job_keys
from sdastar.worker import server_checks
from sdastar.worker.connection import atomically, now
from sdastar.worker.plants import keys, messages, schedule, timeline
from sdastar.worker.plants.record import NoSuchPlant, Record, ReleasedPlan
from sdastar.worker.store import StoreFull

T = TypeVar("T")

MOST_PLANTS = 1_000


class Outdated(Exception):
    """The plant has changed since it was read."""


class TooManyPlants(Exception):
    """There are `MOST_PLANTS` already."""


@dataclass(frozen=True)
class Write:
    """What every write is told."""

    at: float | None = None  # the caller's `?at=`
    max_bytes: float = math.inf
    replan_delay: float = 0.0
    check: Callable[[Record], None] = lambda record: None  # may refuse the write


def update(redis: Redis, plant_id: str, step: Callable[[Pipeline, Record], T]) -> T:
    """Run `step` on the plant's record atomically."""
    watched = [keys.plant(plant_id), keys.checkpoints(plant_id)]
    return atomically(redis, watched, lambda pipe: step(pipe, Record.load(pipe, plant_id)))


def ids(redis: Redis) -> list[str]:
    return sorted(map(job_keys.text, redis.zrange(keys.ALL, 0, -1)))


def load_all(redis: Redis, plant_ids: list[str]) -> list[Record]:
    with redis.pipeline(transaction=False) as pipe:
        for plant_id in plant_ids:
            pipe.hget(keys.plant(plant_id), "record")
        return [Record.parse(stored) for stored in pipe.execute() if stored]


def blank(plant_id: str, at: float) -> Record:
    """The record of a plant that is about to be made."""
    return Record(id=plant_id, token=uuid4().hex, first_at=at, erp_at=at, latest_at=at)


def commit(
    redis: Redis,
    seen: Record,
    change: Change,
    write: Write,
    *,
    replanning: Replanning | None = None,
    replace_after: float = math.inf,
    also: Callable[[Record], None] = lambda record: None,
) -> Record:
    """Store entries that were worked out from the plant as `seen`. Raises `Outdated`.

    `replace_after` takes back what the ERP has sent for any later moment than that.
    """
    plant_id, at = seen.id, min(entry["at"] for entry in change.entries)
    size = sum(len(timeline.pack(entry)) for entry in change.entries)

    def step(pipe: Pipeline) -> Record:
        record, clock = _as_seen(pipe, seen), now(pipe)
        _check_room(pipe, size, write)
        later = timeline.erp_entries(pipe, plant_id, at, record.erp_at)
        replaced = [name for name, time in later.items() if time > replace_after]
        names = _new_names(pipe, plant_id, change.names, is_latest=len(later) == len(replaced))
        stale = timeline.stale_checkpoints(pipe, plant_id, at)
        before = record.released
        held = before.job if before and _has_job(pipe, before.job) else None

        pipe.multi()
        if replaced:
            pipe.zrem(keys.timeline(plant_id), *replaced)
            record.taken_back += len(replaced)
            last = max((time for time in later.values() if time <= replace_after), default=at)
            record.erp_at = record.latest_at = record.duties.moment = last
        timeline.add(pipe, plant_id, [_noted(record, entry) for entry in change.entries], stale)
        if names:
            pipe.hset(keys.names(plant_id), mapping={k: json.dumps(v) for k, v in names.items()})
        if replanning and replanning != record.replanning:
            schedule.begin(pipe, record, replanning, clock)
        if record.released and record.released is not before:
            _hold(pipe, record.released.job, held, clock)
            messages.plan_released(pipe, record, clock)
        if change.has_new_orders and record.version:
            schedule.replan_soon(record, clock, write.replan_delay)
        # A plant that is made without a moment may yet be the start of a replay.
        if record.version or write.at is not None:
            record.note_write(write.at, clock)
        record.version += 1
        also(record)
        _save_changed(pipe, record, clock)
        pipe.zadd(keys.ALL, {plant_id: 0})
        return record

    watched = [keys.plant(plant_id), keys.checkpoints(plant_id)]
    return atomically(redis, watched if seen.version else [*watched, keys.ALL], step)


def _as_seen(pipe: Pipeline, seen: Record) -> Record:
    try:
        record = Record.load(pipe, seen.id)
    except NoSuchPlant:
        if seen.version:
            raise
        if pipe.zcard(keys.ALL) >= MOST_PLANTS:
            raise TooManyPlants from None
        return seen.model_copy(deep=True)
    if (record.token, record.version) != (seen.token, seen.version):
        raise Outdated
    return record


def _check_room(pipe: Pipeline, size: int, write: Write) -> None:
    if not server_checks.has_room(pipe, size, server_checks.SHARE_FOR_NEW_JOBS, write.max_bytes):
        raise StoreFull


def _new_names(
    pipe: Pipeline, plant_id: str, names: events.Names, *, is_latest: bool
) -> dict[str, Data]:
    """What was true of an earlier moment does not replace what is known of a later one."""
    known = _known_names(pipe, plant_id, names)
    changed = {name: it for name, it in names.items() if known.get(name) != it}
    return {name: it for name, it in changed.items() if is_latest or name not in known}


def _noted(record: Record, entry: Entry) -> Entry:
    """Bring the record into line with an entry, and give that its serial number."""
    at = entry["at"]
    record.serial += 1
    record.latest_at = max(record.latest_at, at)
    if entry["type"] == "erp":
        if "catalog" in entry:
            record.first_at = min(record.first_at, at)
            record.timezone = entry["catalog"]["settings"]["timezone"]
        record.erp_at = max(record.erp_at, at)
    elif entry["type"] == "release" and (
        not record.released or at >= record.released.at.timestamp() - 1e-6
    ):
        record.released = ReleasedPlan(**entry | {"at": moments.local(at, record.zone)})
    return entry | {"serial": record.serial}


def _has_job(pipe: Pipeline, job: str) -> bool:
    pipe.watch(job_keys.job(job))
    return bool(pipe.exists(job_keys.job(job)))


def _hold(pipe: Pipeline, job: str | None, instead_of: str | None, clock: float) -> None:
    """Retention passes over a released job. Once another is released, its time begins anew."""
    if instead_of:
        pipe.zadd(job_keys.ENDED_JOBS, {instead_of: clock})
    if job:
        pipe.zrem(job_keys.ENDED_JOBS, job)


def _save_changed(pipe: Pipeline, record: Record, clock: float) -> None:
    record.revision += 1
    record.updated_at = clock
    schedule.check_soon(record, clock)
    record.save(pipe)


def _known_names(redis: Redis, plant_id: str, wanted: Iterable[str]) -> dict[str, Data]:
    names = list(wanted)
    stored = redis.hmget(keys.names(plant_id), names) if names else []
    return {name: json.loads(it) for name, it in zip(names, stored, strict=True) if it}


def add_events(redis: Redis, plant_id: str, batch: list[Data], write: Write) -> tuple[Record, int]:
    """Store those that are new, and count them. Nothing here depends on the plant's size or age."""

    def step(pipe: Pipeline, record: Record) -> tuple[Record, int]:
        write.check(record)
        if not (fresh := _new_events(pipe, plant_id, batch)):
            return record, 0
        known = _known_names(pipe, plant_id, events.mentioned([*fresh.values()]))
        products = {f"product:{it['product']}" for it in known.values() if "product" in it}
        known |= _known_names(pipe, plant_id, products)
        clock = now(pipe)
        new = events.entries(fresh, known, record.zone, max(record.moment(write.at, clock), clock))
        _check_room(pipe, 200 * len(new), write)
        stale = timeline.stale_checkpoints(pipe, plant_id, min(event["at"] for event in new))
        pipe.multi()
        timeline.add(pipe, plant_id, new, stale)
        record.events += len(new)
        record.latest_at = max(record.latest_at, *(event["at"] for event in new))
        record.note_write(write.at, clock)
        if any(event["type"] == "machine_down" for event in new):
            schedule.replan_soon(record, clock, write.replan_delay)
        _save_changed(pipe, record, clock)
        return record, len(new)

    return update(redis, plant_id, step)


def _new_events(pipe: Pipeline, plant_id: str, batch: list[Data]) -> dict[int, Data]:
    """By their place in the batch. Of two with one id, the first counts."""
    places = {journal.name(event): index for index, event in reversed([*enumerate(batch)])}
    stored = pipe.hmget(keys.journal(plant_id), [*places]) if places else []
    new = (index for index, known in zip(places.values(), stored, strict=True) if not known)
    return {index: batch[index] for index in sorted(new)}


def take_back(redis: Redis, seen: Record, entry: Entry, erp_at: float, write: Write) -> Record:
    """The entry counts no more. It stays known, so that sending it again does not bring it back."""
    plant_id, name = seen.id, journal.name(entry)

    def step(pipe: Pipeline, _: Record) -> Record:
        record, clock = _as_seen(pipe, seen), now(pipe)
        stale = timeline.stale_checkpoints(pipe, plant_id, entry["at"])
        newest = timeline.latest(pipe, plant_id, math.inf, 2)
        pipe.multi()
        timeline.add(pipe, plant_id, [], stale)
        pipe.zrem(keys.timeline(plant_id), name)
        record.taken_back += 1
        record.version += 1
        record.erp_at = erp_at
        record.latest_at = max(at for other, at in newest if job_keys.text(other) != name)
        record.note_write(write.at, clock)
        _save_changed(pipe, record, clock)
        return record

    return update(redis, plant_id, step)


def set_replanning(
    redis: Redis, plant_id: str, replanning: Replanning | None, write: Write
) -> Record:
    def step(pipe: Pipeline, record: Record) -> Record:
        write.check(record)
        if replanning != record.replanning:
            clock = now(pipe)
            pipe.multi()
            schedule.begin(pipe, record, replanning, clock)
            record.version += 1
            _save_changed(pipe, record, clock)
        return record

    return update(redis, plant_id, step)


def note_plan(redis: Redis, seen: Record, job: str, at: float) -> None:
    def step(pipe: Pipeline, record: Record) -> None:
        if not record.latest_plan or record.latest_plan.job != job:
            record.note_plan(job, at, seen.revision)
            pipe.multi()
            record.save(pipe)

    update(redis, seen.id, step)


def delete(redis: Redis, plant_id: str, write: Write) -> None:
    def step(pipe: Pipeline, record: Record) -> None:
        write.check(record)
        released, clock = record.released, now(pipe)
        job = released.job if released and _has_job(pipe, released.job) else None
        pipe.multi()
        _hold(pipe, None, job, clock)
        pipe.delete(*keys.every(plant_id))
        pipe.zrem(keys.ALL, plant_id)
        pipe.zrem(keys.DUE, plant_id)

    update(redis, plant_id, step)
