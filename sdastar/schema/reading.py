"""From a caller's bytes to a model, or to a list of faults in plain words."""

import json
import re
from collections import Counter
from typing import Any, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sdastar.schema.base import MOST_FAULTS, Place, quoted
from sdastar.schema.errors import Fault, InvalidInput
from sdastar.schema.limits import Limits
from sdastar.schema.problem import Problem

M = TypeVar("M", bound=BaseModel)

# Pydantic's kinds of error as our stable codes, with our words where its own are a programmer's.
_CODES = {
    "missing": ("missing", "This is required."),
    "finite_number": ("invalid_value", "Must be a finite number."),
    "float_type": ("invalid_type", "Must be a number, without quotes."),
    "int_type": ("invalid_type", "Must be a whole number, without quotes."),
    "string_type": ("invalid_type", "Must be text."),
    "string_unicode": ("invalid_value", "Must be valid Unicode text."),
    "list_type": ("invalid_type", "Must be a list."),
    "dict_type": ("invalid_type", "Must be an object."),
    "model_type": ("invalid_type", "Must be an object."),
    "string_too_short": ("invalid_value", "Must not be empty."),
    "string_too_long": ("too_large", None),
    "too_long": ("too_large", None),
    "too_short": ("invalid_value", None),
    "literal_error": ("invalid_value", None),
    "greater_than": ("out_of_range", None),
    "greater_than_equal": ("out_of_range", None),
    "less_than": ("out_of_range", None),
    "less_than_equal": ("out_of_range", None),
}


def read_problem(source: bytes | str, limits: Limits | None = None) -> Problem:
    """A problem from JSON in UTF-8, UTF-16 or UTF-32. Raises `InvalidInput` with every fault."""
    return validate(Problem, parse_json(source), limits)


def validate(model: type[M], data: Any, limits: Limits | None = None) -> M:
    try:
        return model.model_validate(data, context={"limits": limits or Limits(), "faults": 0})
    except ValidationError as error:
        found = error.errors(include_url=False)
    faults = [*map(_fault, found[:MOST_FAULTS])]
    if len(found) > MOST_FAULTS:
        detail = f"There are more faults than the {MOST_FAULTS:,} that are listed."
        faults.append(Fault(code="too_many_faults", pointer="#", detail=detail))
    raise InvalidInput(faults)


def parse_json(source: bytes | str) -> Any:
    try:
        text = source.removeprefix("\ufeff") if isinstance(source, str) else source
        return json.loads(text, object_pairs_hook=_object)
    except InvalidInput:
        raise
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        detail = f"Line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
    except json.JSONDecodeError as error:
        detail = f"This is not JSON. {error.msg}: line {error.lineno}, column {error.colno}."
    except RecursionError:
        detail = "The JSON is nested too deeply."
    except ValueError:
        detail = "The JSON has a number with too many digits."
    raise InvalidInput([Fault(code="invalid_json", pointer="#", detail=detail)])


def pointer(place: Place) -> str:
    """A JSON pointer in its URI fragment form (RFC 6901)."""
    parts = (str(part).replace("~", "~0").replace("/", "~1") for part in place)
    return "/".join(["#", *(quote(part, errors="replace") for part in parts)])


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f"with the id {quoted(fields['id'])} " if "id" in fields else ""
        detail = f"An object {owner}has the field {quoted(name)} twice. Keep one."
        raise InvalidInput([Fault(code="invalid_json", pointer="#", detail=detail)])
    return fields


def _fault(error: ErrorDetails) -> Fault:
    code, detail = _CODES.get(error["type"], (error["type"], None))
    given = error["input"]
    if code == "missing" and error["msg"] != "Field required":
        detail = None  # one of our own checks has said what is missing, and why
    if isinstance(given, float) and given != given and code == "out_of_range":
        code, detail = _CODES["finite_number"]
    if detail is None:
        detail = re.sub(r"^(Input|List|String) should", "Must", error["msg"])
        detail = detail.replace(" after validation", "").removesuffix(".")
        if error["type"] in _CODES and isinstance(given, str | int | float) and code != "too_large":
            detail += f", not {quoted(given)}"
        detail += "" if detail.endswith("?") else "."
    return Fault(code=code, pointer=pointer(error["loc"]), detail=detail)
