"""A plant's problem as a job."""

import json

from sdastar import Limits, Problem
from sdastar.plants.journal import Data
from sdastar.schema.reading import validate
from sdastar.worker import keys
from sdastar.worker.store import Submission


def submission(plant_id: str, problem: Data, request: str, limits: Limits) -> Submission:
    """A repeat is known by its `request`, since the problem changes as time goes by."""
    checked = validate(Problem, problem, limits)
    moment = problem["start"][:16].replace("T", " ")
    return Submission(
        problem=compact(problem),
        digest=keys.digest(f"{plant_id} {request}"),
        name=f"{plant_id}, {moment}",
        time_limit=checked.options.time_limit,
        start=checked.start,
        metadata=compact(problem.get("metadata")),
    )


def compact(data: object) -> bytes:
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode()
