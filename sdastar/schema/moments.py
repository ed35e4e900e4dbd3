"""Moments: numbers, timestamps and dates, and how they lie on the plant's clock."""

import functools
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationInfo

from sdastar.schema import zones
from sdastar.schema.base import LARGEST, is_number, limits_of, quoted, refusal, suggestion
from sdastar.schema.limits import NO_LIMITS
from sdastar.schema.zones import zone_names

TimeUnit = Literal["seconds", "minutes", "hours", "days"]
SECONDS: dict[str, int] = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}

# Python also reads "20270114" as a date, which could as well be a number in quotes.
_ISO = re.compile(r"\d{4}-\d\d-\d\d([Tt ]\d\d.*)?|\d{8}T\d\d.*", re.ASCII)
_YEARS = range(1900, 10_000)
_LONGEST = 100  # characters of a timestamp or a zone; ISO 8601 allows any number of decimals


class SkippedTime(ValueError):
    """A local time that the clocks jump over."""


def parse(text: str) -> date | datetime:
    """An ISO 8601 date or timestamp. Raises ValueError."""
    if not _ISO.fullmatch(text):
        raise ValueError(text)
    parsed = date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text.upper())
    if parsed.year not in _YEARS:
        raise ValueError(text)
    return parsed


@functools.lru_cache(maxsize=4_096)  # many orders share a date
def epoch_seconds(text: str, zone: ZoneInfo, *, day_end: bool = False) -> float:
    parsed = parse(text)
    if not isinstance(parsed, datetime):
        if day_end and parsed == date.max:  # how ERP systems write "never"
            return datetime.combine(parsed, time(), zone).timestamp() + SECONDS["days"]
        return datetime.combine(parsed + timedelta(days=day_end), time(), zone).timestamp()
    if parsed.tzinfo:
        return parsed.timestamp()
    first = parsed.replace(tzinfo=zone).timestamp()
    if first > parsed.replace(tzinfo=zone, fold=1).timestamp():
        raise SkippedTime(text)
    return first


@dataclass(frozen=True)
class Clock:
    """Converts between timestamps and numbers of time units since time 0."""

    unit: int
    zone: ZoneInfo | None = None
    start: float = 0.0

    @classmethod
    def of(cls, time_unit: str, start: str | None, timezone: str | None) -> "Clock":
        if start is None or timezone is None:
            return cls(SECONDS[time_unit])
        zone = zones.zone(timezone)
        return cls(SECONDS[time_unit], zone, epoch_seconds(start, zone))

    def number(self, moment: float | str, *, day_end: bool = False) -> float:
        if not isinstance(moment, str):
            return moment
        assert self.zone is not None
        return (epoch_seconds(moment, self.zone, day_end=day_end) - self.start) / self.unit

    def timestamp(self, number: float) -> datetime | None:
        """Local time to the second; None without a `start`, or beyond the calendar's years."""
        if self.zone is None:
            return None
        try:
            moment = datetime.fromtimestamp(round(self.start + number * self.unit), UTC)
            return moment.astimezone(self.zone) if moment.year in _YEARS else None
        except (OverflowError, OSError, ValueError):
            return None


def _check_zone(name: str) -> str:
    if name not in zone_names():
        hint = suggestion(name, zone_names()) or " Use a name such as 'Europe/Berlin'."
        raise refusal("unknown_timezone", f"{quoted(name)} is not an IANA time zone.{hint}")
    return name


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def _check_timestamp(text: str, info: ValidationInfo) -> str:
    if len(text) > _LONGEST and limits_of(info) != NO_LIMITS:
        raise refusal("too_large", f"Must have at most {_LONGEST} characters.")
    try:
        parse(text)
    except ValueError:
        raise refusal(
            "invalid_moment",
            f"{quoted(text)} is not an ISO 8601 date or timestamp from the year 1900 on. "
            "Write 2027-01-14 or 2027-01-14T16:00, or a number without quotes.",
        ) from None
    return text


def _check_moment(value: Any, info: ValidationInfo) -> float | str:
    value = _as_text(value)
    if isinstance(value, str):
        return _check_timestamp(value, info)
    if not is_number(value):
        detail = f"Must be a timestamp, a date or a finite number within ±{LARGEST:g}."
        raise refusal("invalid_moment", detail)
    return float(value)


Zone = Annotated[str, Field(max_length=_LONGEST), AfterValidator(_check_zone)]
# The schema states the limit and `_check_timestamp` keeps it, so that a stored problem is spared.
_Text = Annotated[str, Field(json_schema_extra={"maxLength": _LONGEST})]
Timestamp = Annotated[_Text, BeforeValidator(_as_text), AfterValidator(_check_timestamp)]
Moment = Annotated[float | str, PlainValidator(_check_moment, json_schema_input_type=float | _Text)]
