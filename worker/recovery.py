"""Housekeeping: run again what a dead worker left behind, and forget old jobs."""

from redis import Redis

from sdastar.worker import attempts, keys, lifecycle, retention, store

SWEEP_SECONDS = 2


def presume_workers_dead(redis: Redis) -> None:
    """After a restart, do not wait for their leases to lapse. Any that lives says so in time."""
    redis.delete(keys.WORKERS, keys.PREPARING, *redis.keys(keys.lease("*")))


class Sweeper:
    """Call `sweep` every `SWEEP_SECONDS`. Any number of sweepers may share one Redis."""

    def __init__(self, redis: Redis, retention_seconds: float) -> None:
        self._redis = redis
        self._retention_seconds = retention_seconds
        self._suspects: set[tuple[str, str]] = set()

    def sweep(self) -> None:
        # Act on the second sighting in a row. At the first, a live worker may be between the
        # queue and its claim, or about to renew a lease that lapsed while Redis was away.
        earlier, self._suspects = self._suspects, set()
        self._suspects = self._stranded()
        for job_id, attempt in earlier & self._suspects:
            lifecycle.requeue(self._redis, job_id, attempt, blame=True)
        retention.forget_old_jobs(self._redis, self._retention_seconds)

    def _stranded(self) -> set[tuple[str, str]]:
        """Queued jobs whose attempt is not in the queue, and running ones without a lease."""
        redis = self._redis
        with redis.pipeline() as pipe:
            pipe.zrange(keys.jobs_with("queued"), 0, -1)
            pipe.zrange(keys.jobs_with("running"), 0, -1)
            pipe.lrange(attempts.queue(redis).key, 0, -1)
            queued, running, in_line = ([*map(keys.text, ids)] for ids in pipe.execute())
        waiting = set(in_line)
        # Reading every queued job is needless while each has its attempt.
        doubtful = running if len(queued) == len(waiting) else queued + running
        return {
            (record.id, record.attempt)
            for record in store.load_all(redis, doubtful)
            if record.attempt not in waiting and not redis.exists(keys.lease(record.attempt))
        }
