"""Each machine's calendar, from the rules that are for it."""

import dataclasses
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any

from sdastar.tables.cells.weekdays import DAYS
from sdastar.tables.columns.table import Table, listed, numbered
from sdastar.tables.sheets import machines
from sdastar.tables.sheets.catalog import Catalog, Entry
from sdastar.tables.sheets.shifts import earlier, timeline
from sdastar.tables.sheets.shifts.holidays import take_holidays
from sdastar.tables.sheets.shifts.rows import read_rules
from sdastar.tables.sheets.shifts.rules import DAY, EVERY_DAY, Dated, Hours, Rule, Weekly, without

Calendar = dict[str, list[Entry]]  # shifts, closed and extra

_MOST_SHIFTS = 200  # among which shorter days are looked for
_MOST_DAYS = 500_000  # that all the rules of all machines may span


def read_calendars(
    tables: list[Table], catalog: Catalog, base: Mapping[str | None, dict[str, Any]]
) -> dict[str | None, Calendar]:
    """By machine. The key None is for the machines that no row names.

    A machine to which the rows give no shifts keeps its calendar in `base`, with the rows added.
    """
    common: list[Rule] = []
    own: dict[str, list[Rule]] = defaultdict(list)
    for table in tables:
        if "calendar" in table.columns and table.says("grouped"):
            table.fill_down("calendar")
        whole = table.with_rows(table.rows)
        machines.keep_chosen_machine(table, catalog)
        users = machines.of_group(table, catalog, "calendar")
        holidays = take_holidays(table)
        rules = read_rules(table)
        if rules:  # beside shifts, a list of days is for all machines, whatever row it is in
            holidays = take_holidays(whole)
        else:
            rules, holidays = [*holidays], []
            table.rows = [*{rule.row.number: rule.row for rule in rules}.values()]
        users |= machines.named(table, catalog)
        for rule in rules:
            for name in users.get(rule.row.number, ()):
                own[name].append(rule)
        common += [*holidays, *(rule for rule in rules if rule.row.number not in users)]
        _mention_dates(table, [*holidays, *rules])
    if replacing := [name for name, rules in own.items() if _replaces(rules, common)]:
        tables[0].assume(f"the shifts of {listed(replacing)} replace those that name no machine.")
    standing = [rule for rule in common if not (isinstance(rule, Weekly) and rule.is_open)]
    every: dict[str | None, list[Rule]] = {None: common}
    every |= {name: (standing if name in replacing else common) + own[name] for name in own}
    every |= {name: common for name in base if name in catalog.machines and name not in every}
    old = {name: found for name in every if (found := base.get(name, base.get(None)))}
    kept = {name: calendar for name, calendar in old.items() if not _open_days(every[name])}
    _mention_base(tables[0], kept, [rule for name in old for rule in every[name]])
    every |= {name: earlier.shifts_of(kept[name], tables[0]) + every[name] for name in kept}
    weekly = ([rule for rule in rules if isinstance(rule, Weekly)] for rules in every.values())
    if sum(timeline.size(rules, tables[0].job.start) for rules in weekly) > _MOST_DAYS:
        detail = f"The rows span more than {_MOST_DAYS:,} days of shifts in all."
        tables[0].fault(None, None, "too_large", detail)
        return {}
    calendars = {name: calendar_of(rules) for name, rules in every.items()}
    for machine, calendar in kept.items():
        extra = earlier.overtime_of(calendar, every[machine], tables[0])
        for key, spans in (("closed", calendar.get("closed", ())), ("extra", extra)):
            added = [entry.data for entry in calendars[machine][key]]
            inherited = [Entry(span, tables[0], None) for span in spans if span not in added]
            calendars[machine][key][:0] = inherited
    return calendars


def as_data(calendar: Calendar) -> dict[str, Any]:
    return {key: [entry.data for entry in entries] for key, entries in calendar.items() if entries}


def _mention_dates(table: Table, rules: list[Rule]) -> None:
    for is_open, what in ((False, "closed times"), (True, "overtime")):
        if rows := [r.row for r in rules if isinstance(r, Dated) and r.is_open == is_open]:
            table.assume(f"the dates in {numbered(rows)} are {what}.")


def _mention_base(table: Table, kept: Mapping[str | None, object], rules: list[Rule]) -> None:
    if kept:
        message = "a machine that has no shifts here keeps the earlier plan's calendar"
        table.assume(f"{message}, with its rows added.")
    shifts = [rule for rule in rules if isinstance(rule, Weekly) and rule.is_open]
    if shifts and all(rule.until < datetime.max for rule in shifts):
        message = "these dated shifts replace the earlier plan's weekly ones."
        table.assume(f"{message} To add hours to those, write 'overtime' in each row.")


def _open_days(rules: list[Rule]) -> set[int]:
    return {day for r in rules if isinstance(r, Weekly) and r.is_open for day in r.days}


def _replaces(own: list[Rule], common: list[Rule]) -> bool:
    """Shifts on other days than the common ones, such as one machine's Saturday, add to them."""
    return not _open_days(own).isdisjoint(_open_days(common))


def calendar_of(rules: list[Rule]) -> Calendar:
    calendar: Calendar = {"shifts": [], "closed": [], "extra": []}
    weekly = _with_short_days(_with_days_off([rule for rule in rules if isinstance(rule, Weekly)]))
    if all(rule.is_open and rule.is_permanent for rule in weekly):
        for rule in weekly:
            assert rule.hours is not None
            days = {(day + rule.hours[0] // DAY) % 7 for day in rule.days}
            calendar["shifts"].append(_shift(rule, days, rule.hours))
    else:
        _add_timeline(calendar, weekly, earlier.closures_of(rules))
    for dated in (rule for rule in rules if isinstance(rule, Dated)):
        spans = _overtime(dated, weekly) if dated.is_open else _closure(dated, weekly)
        calendar["extra" if dated.is_open else "closed"] += [_span(dated, *span) for span in spans]
    return calendar


def _with_days_off(rules: list[Weekly]) -> list[Weekly]:
    """A day off cancels the shifts that begin on it, but not the end of the night before."""
    if rules and not any(rule.is_open for rule in rules):
        all_day = Weekly(rules[0].table, rules[0].row, True, EVERY_DAY, (0, DAY), -math.inf)
        rules = [all_day, *rules]
    off = {day for rule in rules if not rule.hours and rule.is_permanent for day in rule.days}
    return [
        dataclasses.replace(rule, days=rule.days - off, hours=rule.hours or (0, DAY))
        for rule in rules
        if rule.days - off
    ]


def _with_short_days(rules: list[Weekly]) -> list[Weekly]:
    """A row for Friday whose hours lie within those of Monday to Friday takes their place."""
    shifts = [rule for rule in rules if rule.is_open and rule.is_permanent and not rule.rank]
    replaced: dict[Weekly, frozenset[int]] = defaultdict(frozenset)
    for short, usual in itertools.permutations(shifts if len(shifts) <= _MOST_SHIFTS else (), 2):
        assert short.hours and usual.hours
        (begin, end), (first, last) = short.hours, usual.hours
        overlaps = first < end and begin < last and not (begin <= first and last <= end)
        if not (overlaps and short.days < usual.days):
            continue
        other = f"those of row {usual.row.number}"
        if first <= begin and end <= last:
            replaced[usual] |= short.days
            short.note(f"its hours lie within {other}, so replace them on its days.")
        else:
            short.note(f"its hours overlap {other}, and both are worked.")
    left = (dataclasses.replace(rule, days=rule.days - replaced[rule]) for rule in rules)
    return [rule for rule in left if rule.days]


def _closure(rule: Dated, weekly: list[Weekly]) -> Iterator[tuple[date, date]]:
    """Half a day off closes the later half of that day's working hours."""
    if not rule.is_half or isinstance(rule.begin, datetime):
        yield rule.begin, rule.end
        return
    rule.note("on half a day, the earlier half is worked.")
    for day in rule.days():
        own = [(r.is_open, r.hours) for r in weekly if r.hours and day.weekday() in r.days]
        worked = {minute for is_open, (a, b) in own if is_open for minute in range(a, b, 60)}
        worked -= {minute for is_open, (a, b) in own if not is_open for minute in range(a, b, 60)}
        minutes = sorted(worked) if weekly else [*range(0, DAY, 60)]
        if minutes:
            middle, end = minutes[len(minutes) // 2], minutes[-1] + 60
            yield day + timedelta(seconds=middle), day + timedelta(seconds=end)


def _add_timeline(calendar: Calendar, rules: list[Weekly], closures: list[timeline.Span]) -> None:
    source = rules[0]
    found = timeline.lay_out(rules, source.table.job.start)
    days: dict[Hours, set[int]] = defaultdict(set)
    for begin, end in found.usual:
        for day in range(begin // DAY, (end - 1) // DAY + 1):
            days[max(begin - day * DAY, 0), min(end - day * DAY, DAY)].add(day)
    calendar["shifts"] = [_shift(source, days[span], span) for span in sorted(days)]
    # Extra hours would be worked even on a holiday, but these are only another week's shifts.
    extra = without(found.extra, closures)
    for key, spans in (("closed", found.closed), ("extra", extra)):
        local = ((_existing(source, begin), _existing(source, end)) for begin, end in spans)
        calendar[key] = [_span(source, begin, end) for begin, end in local if begin < end]
    if not found.usual:
        source.table.fault(None, None, "invalid_value", "These rows leave no working hours at all.")
    elif found.until:
        message = f"the shifts are laid out up to {found.until:%Y-%m-%d}"
        source.table.assume(f"{message}. After that their commonest week repeats.")


def _overtime(rule: Dated, weekly: list[Weekly]) -> Iterator[tuple[date, date]]:
    """A day of overtime that names no hours has those of the usual working day."""
    if isinstance(rule.begin, datetime) or isinstance(rule.end, datetime):
        yield rule.begin, rule.end
        return
    shifts = [(own.days, own.hours) for own in weekly if own.is_open and own.hours]
    by_day = [tuple(hours for days, hours in shifts if day in days) for day in range(7)]
    for usual, _ in Counter(filter(None, by_day)).most_common(1):
        rule.table.assume("overtime without hours has those of the usual working day.")
        if rule.is_half:
            rule.note("half a day of overtime counts as whole. Give its hours.")
        for first in rule.days():
            yield from ((first + timedelta(0, a), first + timedelta(0, b)) for a, b in usual)


def shift_of(days: Iterable[int], hours: Hours) -> dict[str, Any]:
    begin, end = hours[0] % DAY, hours[1] % DAY or DAY
    return {"days": [DAYS[day] for day in sorted(days)], "from": _clock(begin), "to": _clock(end)}


def _shift(source: Rule, days: Iterable[int], hours: Hours) -> Entry:
    return Entry(shift_of(days, hours), source.table, source.row)


def _span(source: Rule, begin: date, end: date) -> Entry:
    return Entry({"from": begin.isoformat(), "to": end.isoformat()}, source.table, source.row)


def _existing(source: Rule, moment: datetime) -> datetime:
    """A time that the clocks skip moves forward, as the edge of a weekly shift does."""
    zone = source.table.job.zone
    return moment.replace(tzinfo=zone).astimezone(UTC).astimezone(zone).replace(tzinfo=None)


def _clock(since: int) -> str:
    minutes, seconds = divmod(since, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
