"""The state of one import."""

import math
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import tzlocal

from sdastar.schema import moments, zones
from sdastar.schema.base import quoted
from sdastar.schema.errors import Choice, Fault
from sdastar.schema.problem import Problem
from sdastar.tables.cells import dates
from sdastar.tables.files.sheet import Sheet
from sdastar.tables.model import Correction, ImportOptions, Note, TableLimits
from sdastar.tables.profile import Settings

# For each mark between day and month, the orders that dates with it have, and a file for each.
DateOrders = dict[str, dict[str, str]]


@dataclass
class Job:
    """One import: its settled options, and all that it has to say."""

    options: ImportOptions
    limits: TableLimits
    zone: ZoneInfo
    start: datetime
    unit: int  # seconds in the problem's time unit
    is_unit_given: bool  # and not the default or a base's
    is_preview: bool = False  # a file that the profile does not know is then detected
    log_until: float = math.inf  # a back-test reads only the rows that were known by this moment
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    spread_times: int = 0  # how many times were given the option `spread`
    corrected: set[int] = field(default_factory=set)  # corrections that found their sheet
    encodings: dict[str, str] = field(default_factory=dict)  # of the files that are not Unicode
    date_orders_seen: DateOrders = field(default_factory=dict)
    date_orders_known: DateOrders = field(default_factory=dict)  # from reading all tables before

    @property
    def clock(self) -> moments.Clock:
        return moments.Clock.of(self.time_unit, self.start.isoformat(), self.zone.key)

    @property
    def time_unit(self) -> str:
        return self.options.time_unit or "minutes"

    def refuse(self, code: str, detail: str, **place: Any) -> None:
        """A fault that is not at a table's cell."""
        self.faults.append(Fault(code=code, detail=detail, **place))

    def assume(self, message: str) -> None:
        self.warn("assumed", message)

    def corrections_of(self, sheet: Sheet) -> list[Correction]:
        """A cell is corrected once, though its sheet may be read as two tables."""
        own = {
            at: change
            for at, change in enumerate(self.options.correction)
            if change.file == sheet.file
            and change.sheet in (None, sheet.name)
            and (change.column is None or at not in self.corrected)
        }
        self.corrected.update(own)
        return list(own.values())

    def warn(self, code: str, message: str, *choices: Choice, sheet: Sheet | None = None) -> None:
        """The label of a choice says what it does, as in "Read it as the status"."""
        for choice in (choice for choice in choices if choice.option in ImportOptions.model_fields):
            what = choice.label[0].lower() + choice.label[1:]
            message += f" Set the option {choice.option} to {choice.value!r} to {what}."
        note = Note(code=code, message=message, choices=list(choices))
        if sheet:
            note.file, note.sheet = sheet.file, sheet.name
            name = f", sheet {quoted(sheet.name)}" if sheet.name else ""
            note.message = f"{sheet.file}{name}: {message}"
        if note not in self.warnings[-5:]:  # each column of a matrix says the same
            self.warnings.append(note)


def begin(options: ImportOptions, limits: TableLimits, base: Problem | None) -> Job:
    """Settle the options. Those that are not set come from the profile, and then from a base."""
    is_unit_given = options.time_unit is not None
    if options.profile:
        saved = options.profile.options.model_dump(exclude_unset=True)
        options = options.model_copy(update=saved | _given(options))
    inherited = {"timezone": base.timezone, "time_unit": base.time_unit} if base else {}
    inherited = {key: value for key, value in inherited.items() if not getattr(options, key)}
    options = options.model_copy(update=inherited)
    zone = zones.zone(options.timezone or _local_zone())
    start = datetime.now(zone).replace(second=0, microsecond=0)
    unit = moments.SECONDS[options.time_unit or "minutes"]
    job = Job(options, limits, zone, start, unit, is_unit_given)
    if options.start is None:
        job.warn("default", f"No start was given, so the plan begins now: {start.isoformat()}.")
    else:
        job.start = _start(options.start, job) or start
    for key, value in inherited.items():
        if value:
            message = f"No {key} was given, so the tables have the earlier plan's: {value}."
            job.warn("default", message)
    if options.timezone is None:
        job.warn("default", f"No timezone was given, so it is this computer's: {zone.key}.")
    if options.time_unit is None:
        job.warn("default", "No time_unit was given, so times that name no unit are in minutes.")
    return job


def settings_of(job: Job) -> Settings:
    """For the import's profile."""
    settled = {"timezone": job.zone.key, "time_unit": job.time_unit}
    return Settings.model_validate(_given(job.options) | settled)


def _given(options: ImportOptions) -> dict[str, object]:
    names = set(Settings.model_fields)
    return options.model_dump(include=names, exclude_unset=True, exclude_none=True)


def _start(text: str, job: Job) -> datetime | None:
    found = dates.readings(text.strip())
    order = job.options.date_order
    values = {found[order]} if order and order in found else set(found.values())
    detail = f"The start {quoted(text)} is no clear date or time. Write it as 2027-01-04T06:00."
    if len(values) == 1:
        start = values.pop()
        try:
            moments.epoch_seconds(start.isoformat(), job.zone)
            return start if isinstance(start, datetime) else datetime.combine(start, time())
        except (ValueError, OverflowError):
            detail = f"The start {quoted(text)} never occurs in {job.zone.key}."
    job.refuse("invalid_moment", detail, pointer="#/start")
    return None


def _local_zone() -> str:
    try:
        name = tzlocal.get_localzone_name()
    except (LookupError, ValueError, OSError):
        return "UTC"
    return name if name in zones.zone_names() else "UTC"
