"""The work that helper processes do: bytes in, bytes out."""

import hashlib
import json

import sdastar
from sdastar import Limits, Problem
from sdastar.model.reading import Evaluation, parse_json, validate
from worker.store import Submission


def read_submission(body: bytes, limits: Limits) -> Submission:
    data = parse_json(body)
    problem = validate(Problem, data, limits)
    return Submission(
        problem=json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode(),
        # A retry that orders or spaces its JSON differently is still the same problem.
        digest=hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest(),
        name=problem.name,
        time_limit=problem.options.time_limit,
    )


def evaluate(body: bytes, limits: Limits) -> bytes:
    asked = validate(Evaluation, parse_json(body), limits)
    return sdastar.evaluate(asked.problem, asked.sequence).model_dump_json().encode()
