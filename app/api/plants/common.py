"""What the routes of plants share: the moment, `If-Match`, and the way to read and to write."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from pydantic import BaseModel, Field

from sdastar import InvalidInput
from sdastar.app.api.errors import Refusal, RequestFault, StoreIsFull, documented
from sdastar.app.api.service import Service, TheService
from sdastar.plants import moments
from sdastar.plants.changes import Change
from sdastar.schema.base import quoted
from sdastar.schema.moments import epoch_seconds
from sdastar.worker.connection import now
from sdastar.worker.plants import store, timeline
from sdastar.worker.plants.record import NoSuchPlant, Record
from sdastar.worker.plants.timeline import View
from sdastar.worker.store import StoreFull

P = ParamSpec("P")
T = TypeVar("T")

PREFIX = "/v1/plants"
MOST_TRIES = 30  # of a change that others keep getting ahead of

PlantId = Annotated[
    str, Path(alias="id", min_length=1, max_length=100, description="The plant's id.")
]
_ETAG = {"ETag": {"description": "For `If-Match`.", "schema": {"type": "string"}}}


def router() -> APIRouter:
    return APIRouter(prefix=PREFIX, tags=["Plants"])


def reads(*errors: int) -> dict[int | str, dict[str, Any]]:
    return documented(404, 422, 429, 503, *errors)


def writes(*errors: int) -> dict[int | str, dict[str, Any]]:
    return {200: {"headers": _ETAG}} | reads(412, 413, *errors)


class When(BaseModel, extra="forbid"):
    at: str | None = Field(
        None,
        max_length=100,
        description="The moment to act at, such as `2027-01-11T06:00`. By default now.",
    )


async def stored(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """A call to the store, with its refusals in HTTP's terms."""
    try:
        return await asyncio.to_thread(function, *args, **kwargs)
    except NoSuchPlant:
        raise Refusal(404, "plant_not_found", "There is no such plant.") from None
    except StoreFull:
        raise StoreIsFull from None
    except store.TooManyPlants:
        detail = f"There are {store.MOST_PLANTS:,} plants, which is the limit. Delete one first."
        raise Refusal(429, "too_many_plants", detail) from None


@dataclass
class Call:
    """One call about one plant."""

    service: Service
    plant_id: str
    at: str | None
    if_match: str | None = None

    def given_moment(self, zone: ZoneInfo) -> float | None:
        if self.at is None:
            return None
        # In a URL, the + of an offset reads as a space.
        text = re.sub(r"(?<=:\d\d)((?:\.\d+)?) (?=\d\d:?\d\d$)", r"\1+", self.at)
        try:
            return min(max(epoch_seconds(text, zone), moments.EARLIEST), moments.LATEST)
        except (ValueError, OverflowError):
            detail = f"{quoted(self.at)} is no moment in {zone.key}. Write it as 2027-01-11T06:00."
            fault = RequestFault(code="invalid_moment", parameter="at", detail=detail)
            raise InvalidInput([fault]) from None

    async def record(self) -> Record:
        return await stored(Record.load, self.service.redis, self.plant_id)

    def read(self) -> View:
        """For a thread."""
        redis = self.service.redis
        record = Record.load(redis, self.plant_id)
        at = record.moment(self.given_moment(record.zone), now(redis))
        return timeline.view(redis, self.plant_id, at)

    async def view(self) -> View:
        return await stored(self.read)

    def check(self, record: Record) -> None:
        tags = {
            tag.strip().removeprefix("W/").strip('"') for tag in (self.if_match or "*").split(",")
        }
        if tags.isdisjoint({"*", record.etag.strip('"'), str(record.version)}):
            detail = "The plant has been changed since you read it. Read it again, then decide."
            raise Refusal(412, "plant_changed", detail)

    def write(self, zone: ZoneInfo) -> store.Write:
        settings = self.service.settings
        at = self.given_moment(zone)
        return store.Write(at, settings.max_store_size, settings.replan_delay_seconds, self.check)

    async def change(self, decide: Callable[[View], Awaitable[Change]]) -> tuple[Record, Change]:
        """Store what `decide` makes of the plant, and ask it anew if another write came between."""

        async def attempt() -> tuple[Record, Change]:
            view = await self.view()
            self.check(view.record)
            change = await decide(view)
            if not change.entries:
                return view.record, change
            redis, write = self.service.redis, self.write(view.record.zone)
            return await stored(store.commit, redis, view.record, change, write), change

        return await until_current(attempt)


async def until_current(attempt: Callable[[], Awaitable[T]]) -> T:
    for _ in range(MOST_TRIES):
        try:
            return await attempt()
        except store.Outdated:
            continue
    raise Refusal(429, "busy", "Others keep changing this plant. Try again shortly.")


async def _reading(request: Request, service: TheService, plant_id: PlantId) -> Call:
    """The route declares `at` with the rest of its query."""
    return Call(service, plant_id, request.query_params.get("at"))


async def _writing(
    call: Annotated[Call, Depends(_reading)],
    if_match: Annotated[
        str | None,
        Header(
            alias="If-Match",
            max_length=1_000,
            description="The plant's `ETag` or `version`. If it has changed, the answer is 412.",
        ),
    ] = None,
) -> Call:
    call.if_match = if_match
    return call


Reading = Annotated[Call, Depends(_reading)]
Writing = Annotated[Call, Depends(_writing)]
At = Annotated[When, Query()]


def answer(content: BaseModel | bytes, record: Record | None = None, status: int = 200) -> Response:
    body = content if isinstance(content, bytes) else content.model_dump_json()
    return Response(body, status, {"ETag": record.etag} if record else None, "application/json")
