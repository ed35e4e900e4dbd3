"""Reaching Redis, and asking whether it will keep what it is given."""

import logging
from collections.abc import Callable
from typing import TypeVar

from redis import Redis, RedisError, ResponseError, WatchError
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

T = TypeVar("T")

_TIMEOUT = 5

log = logging.getLogger(__name__)


def connect(url: str) -> Redis:
    """A client that fails quickly. Each caller knows best whether to try again."""
    return Redis.from_url(
        url,
        socket_timeout=_TIMEOUT,
        socket_connect_timeout=_TIMEOUT,
        retry=Retry(NoBackoff(), 0),
    )


def log_outage(error: RedisError) -> None:
    # The error of a transaction quotes the command that failed, and so maybe a caller's data.
    reason = str(error).rpartition("caused error: ")[2]
    log.warning("Redis is away or cannot write", extra={"reason": reason[:200]})


def now(redis: Redis) -> float:
    """Redis's clock, so that machines whose own clocks differ still agree."""
    seconds, microseconds = redis.time()
    return seconds + microseconds / 1e6


def atomically(redis: Redis, watched: list[str], step: Callable[[Pipeline], T]) -> T:
    """Let `step` read, call `multi()` and write; repeat it if a watched key changed meanwhile.

    redis-py reports a lost reply as such a change, so `step` may find its own writes done.
    """
    while True:
        with redis.pipeline() as pipe:
            try:
                pipe.watch(*watched)
                outcome = step(pipe)
                pipe.execute()
            except WatchError:
                continue
            return outcome


def risks(redis: Redis) -> list[str]:
    """The ways in which this Redis could lose an accepted job."""
    found = []
    info = redis.info()
    if not info.get("aof_enabled"):
        found.append(
            "Redis does not persist each write, so a crash loses jobs. Set appendonly yes."
        )
    if info.get("maxmemory_policy", "noeviction") != "noeviction":
        found.append("Redis may evict jobs when it is full. Set maxmemory-policy noeviction.")
    try:
        syncs = redis.config_get("appendfsync").get("appendfsync") == "always"
    except ResponseError:  # hosted servers often forbid CONFIG
        return [*found, "Redis does not show its settings. Check that appendfsync is always."]
    if not syncs:
        found.append("Redis may lose its last second of jobs in a crash. Set appendfsync always.")
    return found
