"""Pages of jobs, newest first. Each filter has an index, so a page costs the same at any size."""

from itertools import accumulate, takewhile
from typing import NamedTuple, cast

from redis import Redis

from sdastar.worker import keys, store
from sdastar.worker.job import Record, Status

# A page ends early once its jobs' metadata comes to this.
MOST_METADATA_BYTES = 4 * 1024**2


class Page(NamedTuple):
    records: list[Record]
    next: int | None  # the `before` of the next page


def page(
    redis: Redis,
    limit: int,
    *,
    status: Status | None = None,
    name: str | None = None,
    created_after: float | None = None,
    before: int | None = None,
) -> Page:
    """The newest jobs that pass the filters and have a serial number under `before`."""
    newest = "+inf" if before is None else f"({before}"
    index = keys.job_list(status, name)
    reply = redis.zrevrangebyscore(index, newest, "-inf", start=0, num=limit + 1, withscores=True)
    found = cast(list[tuple[bytes, float]], reply)
    loaded = store.load_all(redis, [keys.text(job_id) for job_id, _ in found])
    following = int(found[limit - 1][1]) if len(found) > limit else None
    records = loaded
    if created_after is not None:
        # Serial numbers follow the time of acceptance, so the first older job ends the list.
        # Callers see that time to the microsecond.
        records = list(takewhile(lambda job: round(job.created_at, 6) > created_after, loaded))
        following = following if len(records) == len(loaded) else None
    records = [record for record in records if record.serial >= (following or 0)]
    sizes = accumulate(record.metadata_size or 0 for record in records)
    fitting = 1 + sum(size < MOST_METADATA_BYTES for size in sizes)
    if fitting < len(records):
        records, following = records[:fitting], records[fitting - 1].serial
    # A job may have changed since the index was read.
    records = [record for record in records if index in record.lists()]
    return Page(records, following)


def metadata(redis: Redis, records: list[Record]) -> list[bytes | None]:
    """That of each job, as JSON."""
    with redis.pipeline(transaction=False) as pipe:
        for record in records:
            pipe.hget(keys.job(record.id), "metadata")
        return pipe.execute()
