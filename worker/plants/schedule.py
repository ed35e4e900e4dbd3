"""When a plant next acts by itself. The times are in its record, so they survive a restart."""

from redis.client import Pipeline

from sdastar.plants.requests import Replanning
from sdastar.worker.plants import keys
from sdastar.worker.plants.record import Record

_CHECK_DELAY_SECONDS = 1
# Risks also grow while nothing is reported.
_CHECK_EVERY_SECONDS = 300
# However long a burst of causes goes on, a plan follows within so many delays of the first.
_MOST_DELAYS = 20


def begin(pipe: Pipeline, record: Record, replanning: Replanning | None, clock: float) -> None:
    """Take new settings, as part of a transaction."""
    before, record.replanning = record.replanning, replanning
    duties = record.duties
    if not (before and replanning and before.every == replanning.every):
        plan_periodically(record, clock)
    if not (before and replanning and before.alert_at == replanning.alert_at):
        pipe.hdel(keys.plant(record.id), "alerted")
    if not replanning:
        duties.replan_at = duties.first_cause_at = duties.planning = None


def plan_periodically(record: Record, clock: float) -> None:
    every = record.replanning and record.replanning.every
    record.duties.periodic_at = clock + 60 * every if every else None


def replan_soon(record: Record, clock: float, delay: float) -> None:
    """Each cause puts the plan off a little, so that a burst of them gets one."""
    if record.replanning:
        duties = record.duties
        duties.first_cause_at = duties.first_cause_at or clock
        duties.replan_at = min(clock + delay, duties.first_cause_at + _MOST_DELAYS * delay)


def alerts(record: Record) -> bool:
    settings = record.replanning
    is_wanted = settings and settings.alert_at is not None and settings.callback_url
    return bool(is_wanted and record.released)


def check_soon(record: Record, clock: float) -> None:
    soon = clock + _CHECK_DELAY_SECONDS
    record.duties.check_at = min(record.duties.check_at or soon, soon) if alerts(record) else None


def check_again(record: Record, clock: float, *, is_current: bool, took: float) -> None:
    """A plant that keeps changing gets at most a fifth of a worker's time for its checks."""
    wait = max(_CHECK_DELAY_SECONDS, 4 * took) if not is_current else _CHECK_EVERY_SECONDS
    record.duties.check_at = clock + wait if alerts(record) else None
