"""The work on a plant that runs in a subprocess."""

from sdastar import InvalidInput, Limits, Result, read_problem
from sdastar.plants import erp, learning, planner
from sdastar.plants.changes import Change, plain
from sdastar.plants.events import EventBatch
from sdastar.plants.journal import Data
from sdastar.plants.problem import derive
from sdastar.plants.requests import Export, PlanRequest, PlantSetup, ReleaseRequest, Replanning
from sdastar.plants.state import State
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.reading import parse_json, validate
from sdastar.worker.plants import plans, timeline
from sdastar.worker.store import Submission


def read_setup(
    body: bytes, now: float, timezone: str, limits: Limits
) -> tuple[erp.Snapshot, Replanning | None]:
    setup = validate(PlantSetup, parse_json(body), limits)
    return erp.snapshot(setup.problem, now, timezone), setup.replanning


def read_replanning(body: bytes) -> Replanning:
    return validate(Replanning, parse_json(body))


def read_events(body: bytes, limits: Limits) -> list[Data]:
    return [plain(event) for event in validate(EventBatch, parse_json(body), limits).events]


def read_release(body: bytes) -> ReleaseRequest:
    return validate(ReleaseRequest, parse_json(body))


def read_export(body: bytes, limits: Limits) -> Export:
    return validate(Export, parse_json(body), limits)


def take_orders(state: State, body: bytes, at: float, limits: Limits) -> Change:
    return erp.take_orders(state, parse_json(body), at, limits)


def set_values(state: State, body: bytes, at: float, limits: Limits) -> Change:
    return planner.set_values(state, parse_json(body), at, limits)


def set_order_values(state: State, order: str, body: bytes, at: float, limits: Limits) -> Change:
    return planner.set_order_values(state, order, parse_json(body), at, limits)


def release(
    state: State,
    job: str,
    problem: bytes,
    result: bytes,
    origin: bytes | None,
    at: float,
    limits: Limits,
) -> Change:
    solved = read_problem(problem, NO_LIMITS), Result.model_validate_json(result)
    earlier = read_problem(origin, NO_LIMITS) if origin else None
    try:
        return planner.release(state, job, *solved, at, limits, origin=earlier)
    except InvalidInput as error:
        for fault in error.faults:
            if fault.pointer != "#/job":
                fault.pointer = "#/changes_since"
        raise


def problem(state: State, at: float) -> bytes:
    return plans.compact(derive(state, at).problem)


def base(state: State, at: float) -> bytes:
    return plans.compact(erp.base(state, at))


def submission(
    plant_id: str, state: State, body: bytes, at: float, asked_at: str | None, limits: Limits
) -> Submission:
    request = validate(PlanRequest, parse_json(body or b"{}"), limits)
    data = derive(state, at).problem
    if request.options:
        data["options"] = data.get("options", {}) | plain(request.options)
    return plans.submission(plant_id, data, f"{asked_at} {plain(request)}", limits)


def forecast(state: State, at: float) -> bytes:
    from sdastar.plants.forecast import forecast  # which loads Numba

    return forecast(state, at, NO_LIMITS).model_dump_json().encode()


def learn(state: State, packed: list[bytes], at: float) -> bytes:
    return learning.learn(state, timeline.in_order(packed), at).model_dump_json().encode()
