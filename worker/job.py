"""A job as callers see it, and as Redis holds it."""

from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field
from redis import Redis

from sdastar.worker import keys

# Format 2 allows several machines in the problem and the result, and format 3 routings.
FORMAT = 3
_AT_RISK = 0.1

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Outcome = Literal["succeeded", "failed", "cancelled"]


class UnknownFormat(Exception):
    """A record that a later version of sdastar wrote."""


class JobError(BaseModel):
    """Why a job failed."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    code: str
    """`worker_crashed`, `timed_out`, `out_of_memory`, `store_full` or `internal_error`."""
    message: str
    """What happened, in words."""


class PlanSummary(BaseModel):
    """The main figures of a job's result."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    expected_penalty: float | None = None
    """The plan's late penalties. Null in a job that an earlier version stored."""
    expected_cost: float
    """The plan's expected cost, with setups, extra units and the price of time."""
    orders: int
    """The number of orders."""
    orders_at_risk: int
    """Orders whose `late_probability` is 10 % or more."""
    start: str | None
    """The problem's `start`, as it was given."""

    @classmethod
    def of(cls, result: bytes, start: str | None) -> Self:
        figures = _Figures.model_validate_json(result)
        return cls(
            expected_penalty=figures.expected_penalty,
            expected_cost=figures.expected_cost,
            orders=len(figures.orders),
            orders_at_risk=sum(order.late_probability >= _AT_RISK for order in figures.orders),
            start=start,
        )


class _Risk(BaseModel):
    late_probability: float


class _Figures(BaseModel):
    """The parts of a stored result that a summary needs. They are the same in every format."""

    expected_penalty: float
    expected_cost: float
    orders: list[_Risk]


class JobSummary(BaseModel):
    """A job without its result."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    """The job's id."""
    name: str | None
    """The problem's `name`, unless the job has been renamed."""
    metadata: dict[str, Any] | None
    """The problem's `metadata`."""
    status: Status
    """Where the job stands. The last three are final."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker took it; the latest time, if it was interrupted."""
    finished_at: datetime | None
    """When it ended."""
    error: JobError | None
    """Why it failed; otherwise null."""
    summary: PlanSummary | None
    """The main figures of its result, once it has succeeded; otherwise null."""


class Record(BaseModel):
    """The field `record` of a job's hash. Beside it lie `problem`, `result` and `metadata`.

    All are JSON. A change to any of them that an older version would misread needs a new `FORMAT`.
    """

    format: int = FORMAT
    id: str
    serial: int
    name: str | None = None
    status: Status = "queued"
    created_at: float
    started_at: float | None = None
    finished_at: float | None = None
    error: JobError | None = None
    time_limit: float
    # The id of the current attempt's RQ job. Writes from any older attempt are dropped.
    attempt: str = Field("", alias="ticket")
    crashes: int = 0
    stop_requested: bool = False
    fingerprint: str
    idempotency: str | None = None
    callback_url: str | None = None
    callback_tries: int = 0
    request_id: str | None = None
    start: str | None = None
    summary: PlanSummary | None = None
    # None in a job of format 1, until `migration` has filled in the last three fields.
    metadata_size: int | None = None

    @classmethod
    def parse(cls, stored: bytes | str) -> Self:
        if (version := _Versioned.model_validate_json(stored).format) > FORMAT:
            raise UnknownFormat(f"A job has format {version}; this version reads up to {FORMAT}.")
        return cls.model_validate_json(stored)

    @classmethod
    def load(cls, redis: Redis, job_id: str) -> Self | None:
        stored = redis.hget(keys.job(job_id), "record")
        return cls.parse(stored) if stored else None

    def save(self, redis: Redis) -> None:
        redis.hset(keys.job(self.id), "record", self.model_dump_json(by_alias=True))

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    def is_run_by(self, attempt: str) -> bool:
        return self.status == "running" and self.attempt == attempt

    def lists(self) -> set[str]:
        """The keys of the lists that hold this job."""
        return {
            keys.job_list(status, name)
            for status in (None, self.status)
            for name in (None, self.name)
        }

    def as_json(self, **stored: bytes | None) -> bytes:
        """The job as callers see it, with `metadata` and perhaps `result` as they are stored.

        Those two are spliced in unread, since parsing a large one would stall other calls.
        """
        job = JobSummary(
            id=self.id,
            name=self.name,
            metadata=None,
            status=self.status,
            created_at=datetime.fromtimestamp(self.created_at, UTC),
            started_at=_timestamp(self.started_at),
            finished_at=_timestamp(self.finished_at),
            error=self.error,
            summary=self.summary,
        )
        known = job.model_dump_json(exclude={"metadata"}).encode().removesuffix(b"}")
        rest = (b',"%b":%b' % (name.encode(), text or b"null") for name, text in stored.items())
        return b"".join([known, *rest, b"}"])


class _Versioned(BaseModel):
    format: int


def _timestamp(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
