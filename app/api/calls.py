"""The calls that run in a subprocess: bytes in, bytes out."""

import hashlib
import json
from datetime import date
from typing import Any

from pydantic import Field

import sdastar
from sdastar import Limits, Problem, Result, tables
from sdastar.history.backtest import BackTest
from sdastar.history.plot import plot
from sdastar.reporting.evaluation import evaluated
from sdastar.reporting.placements import placed
from sdastar.schema.base import Part
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.reading import parse_json, validate
from sdastar.schema.requests import Evaluation, PlacementRequest
from sdastar.tables.backtest import TOO_SHORT, back_test_log
from sdastar.tables.preview import Preview, preview_import
from sdastar.worker.store import Submission


class Renaming(Part):
    """A job's new name."""

    name: str = Field(max_length=1_000)
    """The name that lists show."""


class PlottedBackTest(BackTest):
    """Dates from a log up to some mornings, against the real ends."""

    plot: str
    """The cases as an SVG document."""


def read_submission(body: bytes, limits: Limits) -> Submission:
    data = parse_json(body)
    return _submission(data, validate(Problem, data, limits))


def read_own_plan(body: bytes, limits: Limits) -> Submission:
    data = parse_json(body)
    request = validate(Evaluation, data, limits)
    result = evaluated(request).model_dump_json().encode()
    return _submission(data["problem"], request.problem, result)


def _submission(data: dict[str, Any], problem: Problem, result: bytes | None = None) -> Submission:
    return Submission(
        problem=_compact(data),
        # A retry that orders or spaces its JSON differently is still the same problem.
        digest=hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest(),
        name=problem.name,
        time_limit=problem.options.time_limit,
        start=problem.start,
        metadata=_compact(data.get("metadata")),
        result=result,
    )


def read_name(body: bytes) -> str:
    return validate(Renaming, parse_json(body)).name


def upgrade_result(stored: bytes) -> bytes:
    """A result of an earlier format, with the fields that results have gained since."""
    return Result.model_validate_json(stored).model_dump_json().encode()


def evaluate(body: bytes, limits: Limits) -> bytes:
    return evaluated(validate(Evaluation, parse_json(body), limits)).model_dump_json().encode()


def place(body: bytes, limits: Limits) -> bytes:
    return placed(validate(PlacementRequest, parse_json(body), limits)).model_dump_json().encode()


def import_tables(
    files: dict[str, list[tables.Upload]],
    options: tables.ImportOptions,
    limits: Limits,
    table_limits: tables.TableLimits,
    base: bytes | None,
) -> bytes:
    earlier = sdastar.read_problem(base, NO_LIMITS) if base else None
    imported = tables.import_problem(files, options, limits, table_limits, base=earlier)
    return _with_defaults_left_out(imported)


def preview_tables(
    files: dict[str, list[tables.Upload]],
    options: tables.ImportOptions,
    limits: Limits,
    table_limits: tables.TableLimits,
    base: bytes | None,
) -> bytes:
    earlier = sdastar.read_problem(base, NO_LIMITS) if base else None
    return _with_defaults_left_out(preview_import(files, options, limits, table_limits, earlier))


def _with_defaults_left_out(answer: tables.Imported | Preview) -> bytes:
    """Its problem and its profile are sent back, and then say only what was set."""
    sparse = {"problem", "profile"}
    own = answer.model_dump(mode="json", include=sparse, exclude_unset=True)
    return _compact(own | answer.model_dump(mode="json", exclude=sparse))


def back_test(
    files: dict[str, list[tables.Upload]],
    options: tables.ImportOptions,
    days: list[date],
    table_limits: tables.TableLimits,
) -> bytes:
    found, _ = back_test_log(files, options, days, table_limits)
    if found is None:
        raise sdastar.InvalidInput([sdastar.Fault(code="too_few_rows", detail=TOO_SHORT)])
    return PlottedBackTest(**vars(found), plot=plot(found)).model_dump_json().encode()


def template() -> bytes:
    return tables.template_xlsx()


def schedule(problem: bytes, result: bytes, kind: str) -> bytes:
    write = tables.schedule_csv if kind == "csv" else tables.schedule_xlsx
    return write(sdastar.read_problem(problem, NO_LIMITS), Result.model_validate_json(result))


def _compact(data: object) -> bytes:
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode()
