"""Ended jobs are deleted after a time, which `keys.ENDED_JOBS` counts from its scores."""

import logging
from math import inf

from redis import Redis

from sdastar.worker import keys, store
from sdastar.worker.connection import now

_MOST_AT_ONCE = 500
_NOT_BEGUN = inf  # the score of a job whose time begins when a service next runs

log = logging.getLogger(__name__)


def restart(redis: Redis) -> None:
    """Give every ended job its whole time again, however old the backup that it came from."""
    if ended := redis.zrange(keys.ENDED_JOBS, 0, -1):
        redis.zadd(keys.ENDED_JOBS, dict.fromkeys(map(keys.text, ended), _NOT_BEGUN))


def forget_old_jobs(redis: Redis, seconds: float) -> None:
    moment = now(redis)
    if restored := redis.zrangebyscore(keys.ENDED_JOBS, _NOT_BEGUN, _NOT_BEGUN):
        redis.zadd(keys.ENDED_JOBS, dict.fromkeys(map(keys.text, restored), moment), xx=True)
    old = redis.zrangebyscore(keys.ENDED_JOBS, 0, moment - seconds, 0, _MOST_AT_ONCE)
    if deleted := sum(store.delete(redis, keys.text(job_id)) for job_id in old):
        log.info("Deleted jobs that were past their retention", extra={"jobs": deleted})
