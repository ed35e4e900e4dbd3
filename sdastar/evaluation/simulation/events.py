"""Plays a plan one draw at a time, with its crews' requests in the order in which they are made.

Each operation is two tasks, its setup and its run. A task that needs no crew is settled as soon as
all that it waits for is. When none of those is left, the earliest request for a member is served.
No later request can come before it, since each waits for a task that has not begun yet.

All times here are clock times.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats, Ints
from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.instance import Instance
from sdastar.evaluation.simulation.hours import hours_of
from sdastar.kernels.jit import Record, Records, as_int, fields, helper, kernel, records

# The kinds of task, and a machine's own hours. Task 2n + kind belongs to job n.
SETUP, RUN, MACHINE = range(3)
NONE = -1

# An operation. Outside work is on the machine after the last. `first_source`, `end_source` and
# `end_follower` cut its sources and then its followers out of `Events.neighbours`. The next six are
# rows of times. `head` and `tail` are those of an overlap out of and into it, or negative.
JOB = fields(
    machine="i4",
    before="i4",
    after="i4",
    tool_before="i4",
    tool_after="i4",
    first_source="u4",
    end_source="u4",
    end_follower="u4",
    busy="u4",
    move="u4",
    setup="u4",
    release="u4",
    run="u4",
    delay="u4",
    head="f8",
    tail="f8",
    tool_moves="?",
    has_setup="?",
    has_run="?",
)
# A job's moments, in their order. At `there`, its machine is free and has the tool. At `ready`, its
# run lacks nothing but an operator.
MOMENTS = fields(there="f8", begun="f8", set_up="f8", ready="f8", start="f8", end="f8")
# When its first parts and all of them reach the next job, and how much each task still waits for.
_PROGRESS = fields(MOMENTS, first_parts="f8", done="f8", for_setup="i4", for_run="i4")
# One kind of a machine's work. Its crew is a slice of `Events.members`, which is empty if it never
# waits for one. `closure` is where the last search in its calendar ended.
_STATION = fields(calendar="u4", closure="u4", first_member="u4", end_member="u4")
_CLOSURE = fields(begin="f8", end="f8", closed_before="f8", passed_at="f8", reached_at="f8")


class Events(NamedTuple):
    """No moment of a job comes before its entry in `earliest`. `progress` has the last draw's.

    `members` has the time at which each is free. `asks` and `askers` have each machine's request.
    """

    jobs: Records
    neighbours: Ints
    earliest: Records
    progress: Records
    stations: Records
    closures: Records
    members: Floats
    asks: Floats
    askers: Ints
    stack: Ints


class EventFloor:
    """`jobs` and `earliest` may be changed between two calls of `play`."""

    def __init__(self, instance: Instance, jobs: Records, neighbours: Ints) -> None:
        machines, counts = instance.machines, [crew.count for crew in instance.problem.crews]
        stations, firsts = records(3 * len(machines) + 3, _STATION), np.cumsum([0, *counts])
        numbers = {instance.calendars(): 0}
        for machine, staffing, own in zip(
            machines, instance.staffing, stations.reshape(-1, 3), strict=False
        ):
            hours = *(each.calendars for each in staffing), machine.calendars
            own["calendar"] = [numbers.setdefault(each, len(numbers)) for each in hours]
            for station, (crew, _, is_scarce) in zip(own, staffing, strict=False):
                if crew is not None and is_scarce:
                    station["first_member"], station["end_member"] = firsts[crew : crew + 2]
        self._calendars, self._laid_out = list(numbers), [ALWAYS_OPEN]
        self.events = Events(
            jobs,
            neighbours,
            records(len(jobs), MOMENTS),
            records(len(jobs), _PROGRESS),
            stations,
            _closure_table(self._laid_out),
            np.zeros(firsts[-1]),
            np.zeros(len(machines) + 1),
            np.zeros(len(machines) + 1, np.int64),
            np.zeros(2 * len(jobs), np.int64),
        )
        self.cover(0.0)

    def play(self, times: Floats, waits: Floats) -> None:
        """`times` has a column for each draw. `waits` takes, in the row of each setup and run that
        has a scarce crew, how long it waits for a member: in the hours that it could advance."""
        while self.cover(play_draws(self.events, times, waits)):
            pass

    def cover(self, until: float) -> bool:
        """Lays the calendars out to this time. Says whether that has made any of them longer."""
        if until and all(until <= each.end_of(each.horizon) for each in self._laid_out):
            return False
        before, self._laid_out = self._laid_out, [c.covering(0.0, until) for c in self._calendars]
        self.events = self.events._replace(closures=_closure_table(self._laid_out))
        self.events.stations["closure"] = 0
        return before != self._laid_out


def _closure_table(calendars: Sequence[Calendar]) -> Records:
    """Each row ends with a closure that never comes."""
    table = np.full((len(calendars), max(map(len, calendars)) + 1), math.inf, _CLOSURE)
    for row, calendar in zip(table, calendars, strict=True):
        hours, own = hours_of(calendar), row[: len(calendar)]
        own["begin"], own["end"] = hours.begins, hours.ends
        own["passed_at"], own["reached_at"] = hours.passed_at, hours.reached_at
        row["closed_before"][: len(calendar) + 1] = hours.closed_before
    return table


@helper
def _working(events: Events, station: Record, clock: float) -> float:
    closures, at = events.closures[station.calendar], as_int(station.closure)
    while at and closures[at - 1].end > clock:
        at -= 1
    while closures[at].end <= clock:
        at += 1
    station.closure = at
    return float(min(clock, closures[at].begin) - closures[at].closed_before)


@helper
def _ending(events: Events, station: Record, working: float) -> float:
    closures, at = events.closures[station.calendar], as_int(station.closure)
    while at and closures[at - 1].passed_at >= working:
        at -= 1
    while closures[at].passed_at < working:
        at += 1
    station.closure = at
    return float(working + closures[at].closed_before)


@helper
def _beginning(events: Events, station: Record, working: float) -> float:
    closures, at = events.closures[station.calendar], as_int(station.closure)
    while at and closures[at - 1].reached_at >= working:
        at -= 1
    while closures[at].reached_at < working:
        at += 1
    return float(working + closures[at].closed_before)


@helper
def _setup_asked(events: Events, times: Floats, number: int) -> float:
    job, progress, earliest = events.jobs[number], events.progress, events.earliest[number]
    if job.before == NONE:
        there = _ending(events, events.stations[3 * job.machine + MACHINE], times[job.busy])
    else:
        there = progress[job.before].end
    if job.tool_moves:
        left = 0.0 if job.tool_before == NONE else progress[job.tool_before].end
        there = max(there, left + times[job.move])
    progress[number].there = there = max(there, earliest.there)
    return float(max(there, earliest.begun))


@helper
def _arrival(events: Events, times: Floats, job: Record) -> float:
    arrival = float(times[job.release])
    for index in range(job.first_source, job.end_source):
        arrival = max(arrival, events.progress[events.neighbours[index]].done)
    return arrival


@helper
def _run_asked(events: Events, times: Floats, number: int) -> float:
    job, progress, earliest = events.jobs[number], events.progress, events.earliest[number]
    if job.tail >= 0:
        parts = progress[events.neighbours[job.first_source]].first_parts
    else:
        parts = _arrival(events, times, job)
    progress[number].ready = ready = max(progress[number].set_up, parts, earliest.ready)
    return float(max(ready, earliest.start))


@helper
def _set_up(events: Events, times: Floats, number: int, begin: float) -> float:
    job, progress = events.jobs[number], events.progress[number]
    progress.begun = progress.set_up = begin
    if job.has_setup:
        station = events.stations[3 * job.machine + SETUP]
        working = _working(events, station, begin)
        progress.set_up = max(_ending(events, station, working + times[job.setup]), begin)
        progress.begun = min(_beginning(events, station, working), progress.set_up)
    return float(progress.set_up)


@helper
def _run(events: Events, times: Floats, number: int, begin: float) -> float:
    job, progress = events.jobs[number], events.progress[number]
    station, time = events.stations[3 * job.machine + RUN], times[job.run]
    progress.start = progress.end = begin
    if job.has_run:
        working = _working(events, station, begin)
        start, end = _beginning(events, station, working), working + time
        if job.tail >= 0:
            held = _working(events, station, _arrival(events, times, job)) + job.tail * time
            end = max(end, held, _working(events, station, events.earliest[number].end))
        end = _ending(events, station, end)
        # A run that takes no time, and whose parts come in closed hours, ends at the next opening.
        progress.end = end = start if end < begin - 1e-9 - 1e-11 * begin else end
        progress.start = min(start, end)
        if job.head >= 0:
            made = _ending(events, station, working + job.head * time)
            progress.first_parts = min(max(made, start), end) + times[job.delay]
    progress.done = progress.end + times[job.delay]
    return float(progress.end)


@helper
def _count_down(events: Events, number: int, kind: int, top: int) -> int:
    """One thing less that this task waits for. If that was the last, it goes on the stack."""
    if number == NONE:
        return top
    progress = events.progress[number]
    progress.for_setup -= kind == SETUP
    progress.for_run -= kind == RUN
    events.stack[top] = 2 * number + kind
    return top if (progress.for_setup if kind == SETUP else progress.for_run) else top + 1


@kernel
def _perform(events: Events, times: Floats, task: int, begin: float, top: int) -> tuple[float, int]:
    """Gives its end, and the top of the stack once that has the tasks that it has freed."""
    number = task >> 1
    if task & 1 == SETUP:
        return _set_up(events, times, number, begin), _count_down(events, number, RUN, top)
    job, end = events.jobs[number], _run(events, times, number, begin)
    top = _count_down(events, as_int(job.after), SETUP, top)
    top = _count_down(events, as_int(job.tool_after), SETUP, top)
    for index in range(job.end_source, job.end_follower):
        top = _count_down(events, events.neighbours[index], RUN, top)
    return end, top


@helper
def _settle(events: Events, times: Floats, top: int) -> None:
    """Empties the stack. Tasks that need a scarce crew are left as their machine's request."""
    while top:
        top -= 1
        task = events.stack[top]
        number, is_run = task >> 1, task & 1
        job = events.jobs[number]
        asked = _run_asked(events, times, number) if is_run else _setup_asked(events, times, number)
        station = events.stations[3 * job.machine + is_run]
        if station.end_member and (job.has_run if is_run else job.has_setup):
            own = events.stations[3 * job.machine + MACHINE]
            events.asks[job.machine] = _beginning(events, own, _working(events, own, asked))
            events.askers[job.machine] = task
        else:
            top = _perform(events, times, task, asked, top)[1]


@helper
def _serve_first(events: Events, times: Floats, waits: Floats) -> int:
    """Gives the top of the stack, or `NONE` if no machine asks. Ties go to the one listed first."""
    machine, asked, to_beat = NONE, math.inf, math.inf
    for each in range(len(events.asks)):
        if events.asks[each] < to_beat:
            machine, asked = each, events.asks[each]
            to_beat = asked - 1e-9 - 1e-11 * asked
    if machine == NONE:
        return NONE
    task, members = events.askers[machine], events.members
    job, station = events.jobs[task >> 1], events.stations[3 * machine + (task & 1)]
    member = as_int(station.first_member)
    for each in range(member + 1, as_int(station.end_member)):
        member = each if members[each] < members[member] else member
    begin, wait = max(asked, members[member]), 0.0
    if begin > asked:
        wait = _working(events, station, begin) - _working(events, station, asked)
    waits[job.run if task & 1 else job.setup], events.asks[machine] = wait, math.inf
    members[member], top = _perform(events, times, task, begin, 0)
    return top


@kernel
def play_draws(events: Events, times: Floats, waits: Floats) -> float:
    """As `EventFloor.play`, within the calendars as they are laid out. Gives the latest end."""
    latest = 0.0
    for draw in range(times.shape[1]):
        events.members[:], events.asks[:], top = 0.0, math.inf, as_int(0)
        for number in range(len(events.jobs)):
            job, progress = events.jobs[number], events.progress[number]
            progress.for_setup = 1 + (job.before != NONE) + (job.tool_before != NONE)
            progress.for_run = 1 + job.end_source - job.first_source
            top = _count_down(events, number, SETUP, top)
        while top != NONE:
            _settle(events, times[:, draw], top)
            top = _serve_first(events, times[:, draw], waits[:, draw])
        for number in range(len(events.jobs)):
            latest = max(latest, events.progress[number].end)
    return latest
