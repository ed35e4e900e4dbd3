"""Reading a plant's journal. A state is played from the last checkpoint, not from the beginning.

An entry that comes late voids the checkpoints from its time on. They lie ever further apart towards
the past, so the work that it causes is in proportion to how late it is.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby
from math import inf
from typing import NamedTuple, cast

from redis import Redis
from redis.client import Pipeline

from sdastar.plants import journal, replay
from sdastar.plants.journal import Entry
from sdastar.plants.state import State
from sdastar.worker.connection import atomically, errors_logged
from sdastar.worker.keys import text
from sdastar.worker.plants import keys
from sdastar.worker.plants.record import NoSuchPlant, Record

# In bytes of JSON; an event has about 130.
_PACKED_FROM = 1_000
_SHRINKS_BY = 8  # when it is compressed, roughly
_MOST_TO_PLAY = 30_000  # without saving a checkpoint
_NEAREST_CHECKPOINT = 3_000  # from the end, so that it outlasts a report that is a little late
_FETCHED_AT_ONCE = 5_000
_STATE_PREFIX = b"%d:" % replay.VERSION

Scored = list[tuple[bytes, float]]


class View(NamedTuple):
    """A plant at one moment."""

    record: Record
    state: State
    at: float


def pack(entry: Entry) -> bytes:
    """JSON, which is compressed with zlib if it is long."""
    data = json.dumps(entry, separators=(",", ":")).encode()
    return zlib.compress(data) if len(data) >= _PACKED_FROM else data


def fetch(redis: Redis, plant_id: str, names: list[bytes]) -> list[bytes]:
    """The entries as they are stored."""
    packed = []
    for start in range(0, len(names), _FETCHED_AT_ONCE):
        packed += redis.hmget(keys.journal(plant_id), names[start : start + _FETCHED_AT_ONCE])
    if None in packed:  # it was deleted meanwhile
        raise NoSuchPlant
    return cast(list[bytes], packed)


def in_order(packed: list[bytes]) -> Iterator[Entry]:
    """From stored entries in the order of time. Only one instant's are unpacked at once."""
    entries = (json.loads(zlib.decompress(it) if _is_compressed(it) else it) for it in packed)
    for _, together in groupby(entries, lambda entry: entry["at"]):
        yield from sorted(together, key=journal.place)


def _is_compressed(stored: bytes) -> bool:
    return not stored.startswith(b"{")


def between(redis: Redis, plant_id: str, after: float, until: float) -> Scored:
    line = keys.timeline(plant_id)
    return cast(Scored, redis.zrangebyscore(line, f"({after!r}", until, withscores=True))


def erp_entries(redis: Redis, plant_id: str, after: float, until: float) -> dict[str, float]:
    """Their times, by name."""
    names = [it for it, _ in between(redis, plant_id, after, until) if it.startswith(b"change:")]
    changes = in_order(fetch(redis, plant_id, names))
    return {journal.name(entry): entry["at"] for entry in changes if entry["type"] == "erp"}


def view(redis: Redis, plant_id: str, at: float) -> View:
    """The plant with every entry up to that moment."""
    record, state, played, rest = _last_checkpoint(redis, plant_id, at)
    packed = fetch(redis, plant_id, [name for name, _ in rest])
    marks, saved = _marks([time for _, time in rest], packed), []
    for count, entry in enumerate(in_order(packed), 1):
        replay.apply(state, entry)
        if count in marks:
            saved.append(_Checkpoint(played + count, entry["at"], state.dump()))
    if saved:
        with errors_logged():  # a Redis that takes no writes can still be read
            _save(redis, record, saved)
    return View(record, state, at)


def _last_checkpoint(redis: Redis, plant_id: str, at: float) -> tuple[Record, State, int, Scored]:
    """Its state, the number of entries in it, and the names of the rest, all as of one instant."""
    newest = cast(
        Scored, redis.zrevrangebyscore(keys.checkpoints(plant_id), at, -inf, 0, 1, withscores=True)
    )
    for count, time in [*newest, (b"0", -inf)]:
        with redis.pipeline() as pipe:
            pipe.hget(keys.plant(plant_id), "record")
            pipe.zscore(keys.checkpoints(plant_id), count)
            pipe.hget(keys.states(plant_id), text(count))
            between(pipe, plant_id, time, at)
            stored, still, dumped, names = pipe.execute()
        record = Record.parse(stored)
        if still == time and dumped.startswith(_STATE_PREFIX):
            state = State.load(zlib.decompress(dumped.removeprefix(_STATE_PREFIX)))
            return record, state, int(count), names
        if time != -inf and still != time:  # a late entry has just voided it
            return _last_checkpoint(redis, plant_id, at)
    return record, State(), 0, names


class _Checkpoint(NamedTuple):
    entries: int
    at: float
    state: bytes


def _marks(times: list[float], packed: list[bytes]) -> set[int]:
    """After how many of these entries to save the state. One instant's entries stay together."""
    played = [*accumulate(len(it) * (_SHRINKS_BY if _is_compressed(it) else 1) for it in packed)]
    if not played or played[-1] <= _MOST_TO_PLAY:
        return set()
    marks, distance, candidate = set(), _NEAREST_CHECKPOINT, len(times)
    for count in range(len(times) - 1, 0, -1):
        if times[count - 1] != times[count]:
            while played[-1] - played[count - 1] > distance:
                marks.add(candidate)
                distance *= 4
            candidate = count
    return marks or {candidate}


def _save(redis: Redis, seen: Record, saved: list[_Checkpoint]) -> None:
    plant_id = seen.id
    packed = {it.entries: _STATE_PREFIX + zlib.compress(it.state, 1) for it in saved}

    def step(pipe: Pipeline) -> None:
        record = Record.load(pipe, plant_id)
        if (record.token, record.taken_back) != (seen.token, seen.taken_back):
            return
        line = keys.timeline(plant_id)
        sound = [it for it in saved if pipe.zcount(line, -inf, it.at) == it.entries]
        old = {
            int(count)
            for count in cast(list[bytes], pipe.zrange(keys.checkpoints(plant_id), 0, -1))
        }
        kept = _thinned(old | {it.entries for it in sound})
        pipe.multi()
        _drop(pipe, plant_id, map(str, old - kept))
        for count, at, _ in (it for it in sound if it.entries in kept):
            pipe.zadd(keys.checkpoints(plant_id), {str(count): at})
            pipe.hset(keys.states(plant_id), str(count), packed[count])

    atomically(redis, [keys.plant(plant_id)], step)


def _thinned(counts: set[int]) -> set[int]:
    """The oldest and the newest within each doubling of the distance from the newest of all."""
    spans: dict[int, list[int]] = {}
    for count in sorted(counts):
        spans.setdefault((max(counts) - count).bit_length(), []).append(count)
    return {count for own in spans.values() for count in (own[0], own[-1])}


def stale_checkpoints(redis: Redis, plant_id: str, at: float) -> list[str]:
    """Those that an entry at this moment makes untrue."""
    return [text(count) for count in redis.zrangebyscore(keys.checkpoints(plant_id), at, inf)]


def _drop(pipe: Pipeline, plant_id: str, counts: Iterable[str]) -> None:
    for count in counts:
        pipe.zrem(keys.checkpoints(plant_id), count)
        pipe.hdel(keys.states(plant_id), count)


def add(pipe: Pipeline, plant_id: str, new: list[Entry], stale: list[str]) -> None:
    """As part of a transaction."""
    _drop(pipe, plant_id, stale)
    if new:
        pipe.hset(keys.journal(plant_id), mapping={journal.name(it): pack(it) for it in new})
        pipe.zadd(keys.timeline(plant_id), {journal.name(it): it["at"] for it in new})


def latest(redis: Redis, plant_id: str, at: float, most: int, skip: int = 0) -> Scored:
    """The names and times of the entries up to a moment, newest first."""
    line = keys.timeline(plant_id)
    return cast(Scored, redis.zrevrangebyscore(line, at, -inf, skip, most, withscores=True))
