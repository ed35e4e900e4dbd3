"""What every part of a problem shares: strict fields, and all faults reported at once."""

import difflib
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import Annotated, Any, NamedTuple, Self, TypeVar, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from sdastar.schema.limits import Limits

D = TypeVar("D")
T = TypeVar("T")
Place = tuple[str | int, ...]

# Pydantic puts the name of a union's branch into an error's place. Ours carry this mark.
BRANCH = "\0"
LARGEST = 1e15
# Room for two faults in every order. Finding and wording millions would take minutes.
MOST_FAULTS = 10_000
_MOST_MISSPELT = 100
_DEFAULT_LIMITS = Limits()


class Flaw(NamedTuple):
    """A fault, placed relative to the part that is being validated."""

    place: Place
    code: str
    detail: str


def refusal(code: str, detail: str) -> PydanticCustomError:
    # As context, so that braces in a caller's text are not read as a template.
    return PydanticCustomError(code, "{detail}", {"detail": detail})


def limits_of(info: ValidationInfo) -> Limits:
    limits: Limits = (info.context or {}).get("limits", _DEFAULT_LIMITS)
    return limits


def quoted(text: object) -> str:
    """A caller's value, short and with control characters escaped."""
    shown = repr(text)
    return shown if len(shown) <= 80 else shown[:77] + "..."


def listing(names: Sequence[str], most: int = 20) -> str:
    """A caller's names in a sentence, cut short if they are many."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


@functools.lru_cache(maxsize=1024)
def suggestion(word: str, known: tuple[str, ...]) -> str:
    by_folded = {name[:80].casefold(): name for name in known}
    near = difflib.get_close_matches(word[:80].casefold(), by_folded, n=1, cutoff=0.6)
    return f" Did you mean {quoted(by_folded[near[0]])}?" if near else ""


def _is_mark(part: str | int) -> bool:
    return str(part).startswith(BRANCH) or part == "[key]"


def validated(title: str, data: D, handler: Callable[[D], T], flaws: Iterable[Flaw] = ()) -> T:
    """Run Pydantic's own validation, and raise its faults together with `flaws`."""
    errors: list[InitErrorDetails] = []
    try:
        value = handler(data)
    except ValidationError as error:
        for found in error.errors(include_url=False):
            place = tuple(part for part in found["loc"] if not _is_mark(part))
            kind = refusal(found["type"], found["msg"])
            errors.append({"type": kind, "loc": place, "input": found["input"]})
    errors += [
        {"type": refusal(flaw.code, flaw.detail), "loc": flaw.place, "input": None}
        for flaw in flaws
    ]
    if errors:
        raise ValidationError.from_exception_data(title, errors)
    return value


class Part(BaseModel):
    """A part of a problem. `null` means "not given", and an unknown field is a fault."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )

    @classmethod
    @functools.cache
    def _names(cls) -> tuple[str, ...]:
        return tuple(field.alias or name for name, field in cls.model_fields.items())

    @classmethod
    def _flaws(cls, data: dict[str, Any], limits: Limits) -> Iterable[Flaw]:
        """Faults between fields. Reads the raw data, as the fields may have faults too."""
        return ()

    @model_validator(mode="wrap")
    @classmethod
    def _validate(
        cls, data: Any, handler: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if not isinstance(data, dict):
            return handler(data)
        context = info.context or {}
        earlier = context.get("faults", 0)
        if earlier > MOST_FAULTS:
            return cast(Self, None)  # never seen, since the whole is refused
        names = cls._names()
        given = {name: data[name] for name in names if data.get(name) is not None}
        # An object with far too many fields has no mere misspelling, and hints take time.
        hints = len(data) <= len(names) + _MOST_MISSPELT
        unknown = (_unknown(key, names, hints=hints) for key in data if key not in names)
        flaws = list(islice(chain(unknown, cls._flaws(given, limits_of(info))), MOST_FAULTS + 1))
        try:
            return validated(cls.__name__, given, handler, flaws)
        except ValidationError as error:
            if "faults" in context:
                context["faults"] = earlier + error.error_count()
            raise


def _unknown(key: object, names: tuple[str, ...], *, hints: bool) -> Flaw:
    name = str(key)[:200].encode(errors="replace").decode()
    hint = (suggestion(name, names) or f" The fields here are {', '.join(names)}.") if hints else ""
    return Flaw((name,), "unknown_field", f"There is no field {quoted(name)}.{hint}")


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST


def as_id(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def plan_id(order: str, operation: str | None, lot: int | None = None) -> str:
    """An operation's name in a plan. The lots of a split order are counted from 1."""
    name = order if lot is None else f"{order}#{lot}"
    return name if operation is None else f"{name}/{operation}"


def at_most(limit: str) -> BeforeValidator:
    """Refuse a long list before any of its items is looked at."""

    def check(items: Any, info: ValidationInfo) -> Any:
        most = getattr(limits_of(info), limit)
        if isinstance(items, list | tuple | dict) and len(items) > most:
            raise refusal("too_large", f"There are {len(items):,} entries; the limit is {most:,}.")
        return items

    return BeforeValidator(check)


def _check_units(units: float, info: ValidationInfo) -> float:
    most = limits_of(info).max_quantity
    if units > most:
        raise refusal("too_large", f"{units:,.0f} units is past the limit of {most:,.0f}.")
    return units


def _check_json(metadata: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
    """Metadata comes back in the result, so it must be something that JSON can hold."""
    if all(type(text) is str and text.isascii() for text in (*metadata, *metadata.values())):
        return metadata  # as it mostly is
    most = limits_of(info).max_nesting
    level: list[Any] = [metadata]
    for _ in range(most + 1):
        inner: list[Any] = []
        for value in level:
            if isinstance(value, dict):
                inner += [*value, *value.values()]
            elif isinstance(value, list | tuple):
                inner += value
            elif not _is_json_scalar(value):
                raise refusal("invalid_value", f"JSON cannot hold {quoted(value)}.")
        if not inner:
            return metadata
        level = inner
    raise refusal("too_large", f"It is nested deeper than the limit of {most} levels.")


def _is_json_scalar(value: object) -> bool:
    if isinstance(value, str):
        return value.isascii() or value.encode(errors="replace").decode() == value
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | None)


Id = Annotated[
    str,
    Field(min_length=1, max_length=200),
    BeforeValidator(as_id),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": 200}),
]
# In a plan, an operation of a routing goes by `ORDER/OPERATION`, or `ORDER#LOT/OPERATION`.
PlanId = Annotated[
    str,
    Field(min_length=1, max_length=410),
    BeforeValidator(as_id),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": 410}),
]
PlanIds = Annotated[list[PlanId], at_most("max_operations")]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Units = Annotated[Amount, AfterValidator(_check_units)]
SomeUnits = Annotated[Positive, AfterValidator(_check_units)]
Metadata = Annotated[dict[str, Any], AfterValidator(_check_json)]
