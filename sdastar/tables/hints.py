"""What a log shows of tools that move, and of hours in which no setter is there."""

import itertools
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable

from sdastar.history.records import DAY, WEEK, Log, Moment
from sdastar.schema import hours
from sdastar.schema.errors import Choice
from sdastar.schema.problem import Problem
from sdastar.tables.cells.weekdays import DAYS
from sdastar.tables.columns import values
from sdastar.tables.columns.table import Table
from sdastar.tables.sheets.catalog import Catalog, spelling
from sdastar.tables.sheets.shifts.calendars import shift_of
from sdastar.tables.sheets.shifts.hours import seconds
from sdastar.tables.sheets.shifts.rules import Hours, between
from sdastar.tables.sheets.tools import tool_of

_MOVE_MINUTES = 30  # a guess, as no log shows it
_THIRDS = [(hour * 3600, (hour + 8) * 3600) for hour in (6, 14, 22)]
_BY_CHANCE = 0.01  # that a shift has no setups though its setters are there

_Turn = tuple[int, int]  # the day on which a shift began, and its index


def mention_moves(table: Table, log: Log, catalog: Catalog, problem: Problem) -> None:
    if problem.tools or not any(entry.data.get("tool") for entry in catalog.products.values()):
        return
    rows, places = {row.number: row for row in table.rows}, defaultdict(set)
    for run in (run for run in log.all_runs if run.machine):
        logged = {tool_of(table, rows[at], catalog) for at in run.rows if at in rows} - {""}
        for tool in logged or {catalog.products[run.product].data.get("tool", "")} - {""}:
            places[spelling(tool)].add(run.machine)
    if moved := sum(len(machines) > 1 for machines in places.values()):
        label = f"Let them move, in {_MOVE_MINUTES} minutes"
        choice = Choice(option="move_minutes", value=str(_MOVE_MINUTES), label=label)
        message = f"{moved:,} of its {len(places):,} tools ran on more than one machine"
        table.warn("tools_move", f"{message}, but the plan keeps each on one.", choice)


def mention_setters(table: Table, log: Log, problem: Problem) -> None:
    """A shift or a weekday counts as without setters only where chance does not explain it."""
    if table.job.options.setters or any(machine.setup_crew for machine in problem.machines):
        return
    shifts, setups = _shifts(log, problem), _setup_moments(table, log)
    # The end of a run shows that machines were working then. One that spans the night does not.
    ends = [spell.span[1] - 1 for run in log.all_runs for spell in run.spells if spell.span]
    worked, changed = (_in_shifts(moments, shifts) for moments in (ends, setups))
    if not (worked and changed):
        return
    idle = _without_setups([at for _, at in worked], [at for _, at in changed])
    worked = [(day, at) for day, at in worked if at not in idle]
    off = _without_setups([day % 7 for day, _ in worked], [day % 7 for day, _ in changed])
    if not (idle or off):
        return
    when = [_clock(shifts[at]) for at in idle] + [f"on {_days([day])}" for day in off]
    if max(ends) - min(ends) > 2 * WEEK:  # long enough to show the days on which nobody works
        off |= set(range(7)) - {day % 7 for day, _ in worked + changed}
    present = hours.merged(span for at, span in enumerate(shifts) if at not in idle)
    spans = ", ".join(_clock((int(begin), int(end))) for begin, end in present)
    count, days = _setters_needed(log, changed, shifts, table.job.unit), _days({*range(7)} - off)
    setters = f"{count} setter{'s' * (count > 1)}"
    label = f"Plan with {setters}, {days} {spans}"
    choice = Choice(option="setters", value=f"{count} {days} {spans}", label=label)
    message = (
        f"none of its {len(changed):,} setups began {' or '.join(when)}, though machines ran "
        f"then. The plan sets up at any hour. Its busiest shift needed at least {setters}."
    )
    table.warn("no_setups_in_shift", message, choice)


def _shifts(log: Log, problem: Problem) -> list[Hours]:
    """The log's own, or else the plant's, or else the usual three."""
    spans = (spell.span for run in log.all_runs for spell in run.spells if spell.span)
    logged = {between(round(begin) % DAY, round(end) % DAY) for begin, end in spans}
    weekly = (own for m in problem.machines if m.calendar for own in m.calendar.shifts)
    stated = {between(seconds(own.from_) or 0, seconds(own.to) or 0) for own in weekly}
    found = sorted(logged if log.by_shift else stated)
    are_apart = all(a[1] <= b[0] for a, b in itertools.pairwise(found))
    return found if len(found) > 1 and are_apart else _THIRDS


def _setup_moments(table: Table, log: Log) -> list[Moment]:
    """Where a column marks the changes of tool, it says more than the output of shifts does."""
    if not (log.by_shift and table.reads("tool_changed")):
        return [own.spells[0].span[0] for own in log.setups if own.spells and own.spells[0].span]
    spells = (pair for run in log.all_runs for pair in zip(run.rows, run.spells, strict=False))
    keys = {row.number: (table.text(row, "date"), table.text(row, "shift")) for row in table.rows}
    begins = {keys[at]: spell.span[0] for at, spell in spells if spell.span and at in keys}
    filled = (row for row in table.rows if table.has(row, "tool_changed"))
    cells = {row.number: table.cell(row, "tool_changed") for row in filled}
    marked = (at for at, cell in cells.items() if values.is_yes(cell) or not values.is_flag(cell))
    return [begins[keys[at]] for at in marked if keys[at] in begins]


def _in_shifts(moments: Iterable[Moment], shifts: list[Hours]) -> list[_Turn]:
    return [
        (int((moment - begin) // DAY), at)
        for moment in moments
        for at, (begin, end) in enumerate(shifts)
        if (moment - begin) % DAY < end - begin
    ]


def _without_setups(worked: list[int], changed: list[int]) -> set[int]:
    shares = {key: count / len(worked) for key, count in Counter(worked).items()}
    empty = shares.keys() - set(changed)
    return empty if (1 - sum(shares[key] for key in empty)) ** len(changed) < _BY_CHANCE else set()


def _setters_needed(log: Log, changed: list[_Turn], shifts: list[Hours], unit: int) -> int:
    """Enough for the busiest shift."""
    (_, at), most = Counter(changed).most_common(1)[0]
    usual = statistics.median([setup.time * unit for setup in log.setups] or [0])
    return max(math.ceil(most * usual / (shifts[at][1] - shifts[at][0])), 1)


def _clock(span: Hours) -> str:
    return "{from}-{to}".format_map(shift_of([], span))


def _days(days: Iterable[int]) -> str:
    runs = hours.merged((day, day + 1) for day in days)
    ends = (dict.fromkeys((DAYS[int(first)], DAYS[int(last) - 1])) for first, last in runs)
    return ", ".join("-".join(own).title() for own in ends)
