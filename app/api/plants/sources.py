"""The routes by which the ERP and the planner make and change a plant."""

import contextlib
from typing import Annotated, Any

from fastapi import Header, Path, Query, Request, Response
from pydantic import BaseModel, Field

from sdastar import InvalidInput
from sdastar.app.api import examples, schema
from sdastar.app.api.errors import Refusal, documented
from sdastar.app.api.plants import calls, common
from sdastar.app.api.plants.common import At, Call, Reading, Writing, answer, stored, writes
from sdastar.app.api.service import Service, TheService
from sdastar.plants import erp, moments
from sdastar.plants.changes import Change, refused
from sdastar.plants.erp import OrderChanges
from sdastar.plants.requests import Replanning
from sdastar.plants.state import State
from sdastar.schema import zones
from sdastar.schema.base import Place, quoted
from sdastar.schema.moments import epoch_seconds
from sdastar.worker import callbacks
from sdastar.worker.connection import now
from sdastar.worker.plants import store, timeline
from sdastar.worker.plants.record import NoSuchPlant, Plant, Record, ReleasedPlan
from sdastar.worker.plants.timeline import View

_ABOUT_IT = (
    "get_plant",
    "delete_plant",
    "put_orders",
    "set_values",
    "post_events",
    "get_plant_problem",
    "plan_plant",
    "get_overview",
    "get_journal",
    "get_learning",
)
_LINKS: dict[str, Any] = {
    "links": {
        it: {"operationId": it, "parameters": {"id": "$response.body#/id"}} for it in _ABOUT_IT
    }
}

router = common.router()


class PlantList(BaseModel):
    """One page of plants."""

    plants: list[Plant] = Field(description="In the order of their ids.")
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


class _Listing(common.When):
    limit: int = Field(100, ge=1, le=1_000, description="The most plants on a page.")
    cursor: str = Field("", max_length=100, description="The `next` of the page before.")


@router.get("", responses=documented(422, 503))
async def list_plants(service: TheService, query: Annotated[_Listing, Query()]) -> PlantList:
    """List the plants as they are now. There may be up to 1,000."""
    ids = [name for name in await stored(store.ids, service.redis) if name > query.cursor]
    records = await stored(store.load_all, service.redis, ids[: query.limit])
    following = ids[query.limit - 1] if len(ids) > query.limit else None
    return PlantList(plants=[record.as_seen() for record in records], next=following)


@router.put(
    "/{id}",
    response_model=Plant,
    responses=writes()
    | {200: writes()[200] | _LINKS}
    | {201: writes()[200] | _LINKS | {"model": Plant, "description": "The plant is made."}},
    openapi_extra=schema.json_body("PlantSetup", examples.PLANT),
)
async def put_plant(
    request: Request,
    call: Writing,
    _: At,
    if_none_match: Annotated[
        str | None,
        Header(
            alias="If-None-Match",
            max_length=1_000,
            description="With `*`, a plant that exists is not replaced: the answer is 412.",
        ),
    ] = None,
) -> Response:
    """Make a plant, or replace its products, machines and orders.

    The planner's own values, the floor's reports and the released plan are kept.
    """
    service, body = call.service, await request.body()

    async def attempt() -> Record:
        known = await stored(_find, service, call.plant_id)
        _check_conditions(call, known, if_none_match)
        zone, clock = known.zone if known else zones.zone("UTC"), await stored(now, service.redis)
        at = call.given_moment(zone)
        sent, replanning = await service.submissions.run(
            calls.read_setup, body, at or clock, zone.key, service.limits
        )
        _check_callback(service, replanning, ("replanning",))
        record, state = store.blank(call.plant_id, sent.at), State()
        if known:
            record, state, _ = await stored(timeline.view, service.redis, call.plant_id, sent.at)
            call.check(record)
        change = await service.submissions.run(erp.set_up, state, sent, service.limits)
        write = call.write(zones.zone(sent.catalog["settings"]["timezone"]))
        return await stored(
            store.commit,
            service.redis,
            record,
            change,
            write,
            replanning=replanning,
            replace_after=max(sent.at, write.at or clock),
        )

    record = await common.until_current(attempt)
    return answer(record.as_seen(), record, 201 if record.version == 1 else 200)


def _find(service: Service, plant_id: str) -> Record | None:
    with contextlib.suppress(NoSuchPlant):
        return Record.load(service.redis, plant_id)
    return None


def _check_conditions(call: Call, known: Record | None, if_none_match: str | None) -> None:
    if known and if_none_match == "*":
        raise Refusal(412, "plant_exists", "There is a plant of this name. Choose another.")
    if known:
        call.check(known)
    elif call.if_match:
        raise Refusal(412, "plant_changed", "The plant has been deleted since you read it.")


def _check_callback(service: Service, replanning: Replanning | None, place: Place) -> None:
    url = replanning.callback_url if replanning else None
    if url is not None and (why := callbacks.objection(url, service.settings.webhook_hosts)):
        detail = f"No callback can go to callback_url. {why}"
        raise refused("callback_refused", (*place, "callback_url"), detail)


@router.get("/{id}", response_model=Plant, responses={200: writes()[200]} | common.reads())
async def get_plant(call: Reading, query: At) -> Response:
    """Get a plant. With `at`, `released` is the plan that the floor had then."""
    if query.at is None:
        record = await call.record()
        return answer(record.as_seen(), record)
    record, state, _ = await call.view()
    plant = record.as_seen()
    plant.released = None
    if release := state.release:
        plant.released = ReleasedPlan(
            **vars(release) | {"at": moments.local(release.at, state.zone)}
        )
    return answer(plant, record)


@router.delete("/{id}", status_code=204, responses=common.reads(412))
async def delete_plant(call: Writing, _: At) -> None:
    """Forget a plant and all its events. Its jobs stay until they expire."""
    write = call.write((await call.record()).zone)
    await stored(store.delete, call.service.redis, call.plant_id, write)


@router.put(
    "/{id}/orders",
    response_model=OrderChanges,
    responses=writes(),
    openapi_extra=schema.json_body("OrderList", examples.ORDERS),
)
async def put_orders(request: Request, call: Writing, _: At) -> Response:
    """Send the ERP's open orders. One that is left out is gone, with the stock that it took."""
    service, body = call.service, await request.body()
    record, change = await call.change(
        lambda it: service.submissions.run(calls.take_orders, it.state, body, it.at, service.limits)
    )
    return answer(change.answer, record)


@router.put(
    "/{id}/export",
    response_model=OrderChanges,
    responses=writes(),
    openapi_extra=schema.json_body("Export", examples.EXPORT),
)
async def put_export(request: Request, call: Writing, _: At) -> Response:
    """Send what `POST /v1/imports` made of new tables, with `plant:ID` as its `base`.

    Only what they say anew counts: stock or a running order that an earlier export gave as well
    does not undo what has happened since. It holds from its problem's `start`, or from the ERP's
    last list if that is later.
    """
    service = call.service
    export = await service.submissions.run(calls.read_export, await request.body(), service.limits)
    if call.at is None and export.problem.start:
        record = await call.record()
        start = epoch_seconds(export.problem.start, zones.zone(export.problem.timezone or "UTC"))
        call.at = moments.stamp(max(start, record.erp_at), record.zone)
    record, change = await call.change(
        lambda it: service.submissions.run(erp.take_export, it.state, export, it.at, service.limits)
    )
    return answer(change.answer, record)


@router.patch(
    "/{id}/orders/{order:path}",
    response_model=Plant,
    responses=writes(),
    openapi_extra=schema.json_body("OrderValues", {"penalty": 500, "deadline": None}),
)
async def set_order_values(
    request: Request,
    call: Writing,
    order: Annotated[str, Path(min_length=1, max_length=200, description="The order's id.")],
    _: At,
) -> Response:
    """Set the planner's own values for an order. Each overrules the ERP's until it is null."""
    service, body = call.service, await request.body()

    async def decide(view: View) -> Change:
        try:
            return await service.submissions.run(
                calls.set_order_values, view.state, order, body, view.at, service.limits
            )
        except InvalidInput as error:
            if (error.faults[0].code, error.faults[0].pointer) != ("unknown_order", "#"):
                raise
        raise Refusal(404, "order_not_found", f"The plant has no open order {quoted(order)}.")

    record, _change = await call.change(decide)
    return answer(record.as_seen(), record)


@router.patch(
    "/{id}",
    response_model=Plant,
    responses=writes(),
    openapi_extra=schema.json_body("PlantValues", examples.VALUES),
)
async def set_values(request: Request, call: Writing, _: At) -> Response:
    """Set the planner's own values for orders, products, machines and changeovers, all or none."""
    service, body = call.service, await request.body()
    record, _change = await call.change(
        lambda it: service.submissions.run(calls.set_values, it.state, body, it.at, service.limits)
    )
    return answer(record.as_seen(), record)


@router.put(
    "/{id}/replanning",
    response_model=Plant,
    responses=writes(),
    openapi_extra=schema.json_body("Replanning", {"every": 120}),
)
async def put_replanning(request: Request, call: Writing, _: At) -> Response:
    """Say what the plant does by itself."""
    replanning = await call.service.submissions.run(calls.read_replanning, await request.body())
    _check_callback(call.service, replanning, ())
    return await _set_replanning(call, replanning)


@router.delete("/{id}/replanning", response_model=Plant, responses=writes())
async def stop_replanning(call: Writing, _: At) -> Response:
    """The plant no longer plans or calls back by itself."""
    return await _set_replanning(call, None)


async def _set_replanning(call: Call, replanning: Replanning | None) -> Response:
    write = call.write((await call.record()).zone)
    record = await stored(
        store.set_replanning, call.service.redis, call.plant_id, replanning, write
    )
    return answer(record.as_seen(), record)


async def import_base(service: Service, plant_id: str) -> bytes:
    """The `base` of an import that is for this plant."""
    _, state, at = await Call(service, plant_id, None).view()
    return await service.submissions.run(calls.base, state, at)
