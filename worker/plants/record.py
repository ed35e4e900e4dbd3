"""A plant as callers see it, and the record that Redis holds beside its journal."""

import json
from datetime import UTC, datetime
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict
from redis import Redis

from sdastar.plants import moments
from sdastar.plants.requests import Replanning
from sdastar.schema import zones
from sdastar.schema.moments import SECONDS
from sdastar.worker.job import UnknownFormat
from sdastar.worker.plants import keys

# Of the record, the names, and the entries that `sdastar.plants.journal` describes. A change that
# an older version would misread, such as a new type of entry, needs a new one.
FORMAT = 2  # the journal of format 1 has no lots, moving tools or crews


class NoSuchPlant(Exception):
    """It was never made, or has been deleted."""


class ReleasedPlan(BaseModel):
    """The plan that the floor follows."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    job: str
    """The id of its job, which does not expire while it is released."""
    at: datetime
    """When it was released."""
    automatic: bool
    """Whether the plant released it by itself."""
    expected_cost: float
    """What it was expected to cost when it was made."""


class LatestPlan(BaseModel):
    """The newest job that solves the plant's problem."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    job: str
    """The job's id."""
    at: datetime
    """The moment of its problem."""
    revision: int
    """The plant's `revision` when it was asked for."""


class Plant(BaseModel):
    """A plant that stays on the server."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    """The name that you gave it."""
    version: int
    """Rises with each change by the ERP or a planner, and with each release. Not with events."""
    revision: int
    """Rises with those changes and with events, so it shows whether anything is new."""
    events: int
    """How many events it has stored."""
    released: ReleasedPlan | None
    """The plan that the floor follows; null before the first release."""
    latest_plan: LatestPlan | None
    """The newest plan that was asked for, by anyone or by the plant itself."""
    replanning: Replanning | None
    """What it does by itself; null for nothing."""
    updated_at: datetime
    """When `revision` last rose."""


class Planning(BaseModel):
    """A plan that the plant has asked for by itself, and whose end it awaits."""

    job: str
    at: float
    submitted: bool = False
    released_before: str | None  # the job; a planner's release meanwhile is not overwritten


class Duties(BaseModel):
    """What a plant has yet to do by itself. Times are on Redis's clock."""

    check_at: float | None = None  # for orders at risk
    replan_at: float | None = None
    first_cause_at: float | None = None  # of that plan
    periodic_at: float | None = None
    planning: Planning | None = None
    task: str | None = None  # the id of the latest RQ job
    # The moment of the latest write. While the past is replayed, that is the plant's present.
    moment: float = 0.0
    replaying: bool = False


class Record(BaseModel):
    format: int = FORMAT
    id: str
    token: str  # tells it from a deleted plant of the same id
    version: int = 0
    revision: int = 0
    serial: int = 0  # of the latest entry that is no event
    events: int = 0
    taken_back: int = 0
    updated_at: float = 0.0
    timezone: str = "UTC"
    first_at: float  # the moment of its first problem
    erp_at: float  # that of the ERP's latest list
    latest_at: float  # that of the latest entry
    released: ReleasedPlan | None = None
    latest_plan: LatestPlan | None = None
    replanning: Replanning | None = None
    duties: Duties = Duties()

    @classmethod
    def parse(cls, stored: bytes | str | None) -> Self:
        if not stored:
            raise NoSuchPlant
        data = json.loads(stored)
        if data["format"] > FORMAT:
            detail = f"A plant has format {data['format']}; this version reads up to {FORMAT}."
            raise UnknownFormat(detail)
        return cls.model_validate(data)

    @classmethod
    def load(cls, redis: Redis, plant_id: str) -> Self:
        return cls.parse(redis.hget(keys.plant(plant_id), "record"))

    def save(self, redis: Redis) -> None:
        self.format = max(self.format, FORMAT)
        redis.hset(keys.plant(self.id), "record", self.model_dump_json())
        if (due := self.due_at()) is None:
            redis.zrem(keys.DUE, self.id)
        else:
            redis.zadd(keys.DUE, {self.id: due})

    @property
    def zone(self) -> ZoneInfo:
        return zones.zone(self.timezone)

    @property
    def etag(self) -> str:
        return f'"{self.version}-{self.token[:8]}"'

    def moment(self, at: float | None, clock: float) -> float:
        """A plant whose orders are true of a future moment waits for the clock at its last word."""
        if at is None:
            at = self.latest_at if self.erp_at > clock else clock
        return max(at, self.first_at)

    def note_write(self, at: float | None, clock: float) -> None:
        duties = self.duties
        if at is None or at >= duties.moment:
            duties.moment = self.moment(at, clock)
            duties.replaying = duties.moment < clock - SECONDS["days"]

    def own_moment(self, clock: float) -> float:
        """The moment of what it does by itself."""
        duties = self.duties
        return duties.moment if duties.replaying else max(self.moment(None, clock), duties.moment)

    def due_at(self) -> float | None:
        duties = self.duties
        if duties.planning:
            return 0.0
        times = (duties.check_at, duties.replan_at, duties.periodic_at)
        return min((time for time in times if time is not None), default=None)

    def note_plan(self, job: str, at: float, revision: int) -> None:
        self.latest_plan = LatestPlan(job=job, at=moments.local(at, self.zone), revision=revision)

    def as_seen(self) -> Plant:
        shown = {name: getattr(self, name) for name in Plant.model_fields}
        return Plant(**shown | {"updated_at": datetime.fromtimestamp(self.updated_at, UTC)})
