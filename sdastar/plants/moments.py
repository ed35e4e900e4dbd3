"""A plant's moments, which must mean the same whatever a problem's `start` is."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from sdastar.plants.journal import Data
from sdastar.schema.hours import Span
from sdastar.schema.moments import Clock, epoch_seconds

# The years that a timestamp may have, less a margin for time zones.
EARLIEST = datetime(1900, 1, 3, tzinfo=UTC).timestamp()
LATEST = datetime(9999, 12, 29, tzinfo=UTC).timestamp()


def local(seconds: float, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(min(max(seconds, EARLIEST), LATEST), zone)


def stamp(seconds: float, zone: ZoneInfo) -> str:
    return local(seconds, zone).isoformat()


def dated(part: Data, keys: tuple[str, ...], clock: Clock) -> Data:
    """A copy, with a timestamp in place of each of these moments that is a number."""
    assert clock.zone
    return part | {
        key: stamp(clock.start + part[key] * clock.unit, clock.zone)
        for key in keys
        if isinstance(part.get(key), int | float)
    }


def dated_order(order: Data, clock: Clock) -> Data:
    return dated(order, ("deadline", "release"), clock)


def dated_hours(calendar: Data, clock: Clock) -> Data:
    return calendar | {
        key: [dated(period, ("from", "to"), clock) for period in calendar[key]]
        for key in ("closed", "extra")
        if calendar.get(key)
    }


def deadline(order: Data, zone: ZoneInfo) -> float | None:
    return epoch_seconds(order["deadline"], zone, day_end=True) if "deadline" in order else None


def span(period: Data, zone: ZoneInfo) -> Span:
    return epoch_seconds(period["from"], zone), epoch_seconds(period["to"], zone, day_end=True)


def period(hours: Span, zone: ZoneInfo) -> Data:
    return {"from": stamp(hours[0], zone), "to": stamp(hours[1], zone)}
