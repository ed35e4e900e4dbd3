"""The calendars of a shop, and where its times must go from working time to the clock."""

import functools
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Flags
from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.instance import Instance
from sdastar.core.order import Order
from sdastar.core.working_penalty import corners
from sdastar.distributions.normal import just_after
from sdastar.engines.shop.arrays import CLOSURE, CREW, NEVER
from sdastar.kernels.jit import Records, records
from sdastar.schema.hours import merged

# Sums in single precision that are this close to a deadline or to closing time still meet it.
_ROUNDING = 2e-6
# Calendars reach so many times as far as the longest load and the longest routing together.
_REACH = 4


class Reach(NamedTuple):
    """Calendars are laid out for so much `work`, from the clock time `begin` on."""

    work: float
    begin: float


def reach_of(instance: Instance, nodes: Records, modes: Records, counted: Flags) -> Reach:
    """From the `counted` nodes, which leave out the later lots."""
    choices = (nodes["end_mode"] - nodes["first_mode"]).astype(int)
    own, machines = modes[: choices.sum()], len(instance.machines)
    shares = own["mean"] * np.repeat(counted / choices, choices)
    loads = np.bincount(own["machine"], shares, machines)[:machines]
    routings = np.bincount(np.repeat(nodes["order"], choices), shares, 1)
    delays = np.bincount(nodes["order"], nodes["mean_delay"] * counted, 1)
    # Orders that wait for each other may all stand in one chain.
    chained = np.sum if any(order.components for order in instance.orders) else np.max
    # The work of a moving tool is done in turn, and so is that of machines that lack operators.
    tools = np.bincount(own["tool"], shares * (own["tool"] > 0), 1).max()
    runs = [each for _, each in instance.staffing]
    crews = [
        sum(load for load, each in zip(loads, runs, strict=True) if each.crew == number)
        / crew.count
        for number, crew in enumerate(instance.problem.crews)
    ]
    work = _REACH * (max(loads.max(), tools, *crews) + chained(routings))
    last_release = max((o.release + o.release_delay.mean for o in instance.orders), default=0.0)
    begin = last_release + _REACH * chained(delays)
    slowest = min((each.calendars.open_share for each in runs if each.crew is not None), default=1)
    busy = max(machine.busy.mean for machine in instance.machines)
    return Reach(float(work / slowest + busy), float(begin))


def calendars_of(
    instance: Instance, modes: Records, reach: Reach
) -> tuple[list[Calendar], Records]:
    """The distinct calendars, of which the first is always open, and `Shop.crews`.

    Also sets each mode's calendar.
    """
    found = [machine.calendars.covering(*reach) for machine in instance.machines]
    found = [each if len(each) else ALWAYS_OPEN for each in found]
    within = functools.cache(lambda own, shared: _within(own, shared.covering(*reach)))
    staffing = [
        (own, each) for own, both in zip(found, instance.staffing, strict=True) for each in both
    ]
    of_crews = [
        ALWAYS_OPEN if each.crew is None else within(own, each.calendars) for own, each in staffing
    ]
    distinct = list(dict.fromkeys([ALWAYS_OPEN, *found, *of_crews]))
    modes["calendar"] = np.array([*map(distinct.index, found), 0])[modes["machine"]]
    crews = records(len(staffing) + 2, CREW)
    crews["calendar"][:-2] = [distinct.index(each) for each in of_crews]
    crews["is_scarce"][:-2] = [each.is_scarce for _, each in staffing]
    return distinct, crews


def _within(machine: Calendar, shared: Calendar) -> Calendar:
    """The hours that a machine shares with a crew, as a calendar over its own working time."""
    begins, ends = machine.working(shared.begins), machine.working(shared.ends)
    spans = merged(zip(begins.tolist(), ends.tolist(), strict=True))
    spans = [(begin, end) for begin, end in spans if end > just_after(begin)]
    return Calendar(*np.array(spans).T.copy()) if spans else ALWAYS_OPEN


def choose_units(nodes: Records, modes: Records, calendars: list[Calendar], short: float) -> None:
    """Times stay in working time between nodes on one calendar, if the delay is short.

    That is, at most the share `short` of the usual working time between two closures.
    """
    spans = zip(nodes["first_mode"].tolist(), nodes["end_mode"].tolist(), strict=True)
    numbers = modes["calendar"].tolist()
    on = np.array([numbers[a] if len(set(numbers[a:b])) == 1 else -1 for a, b in spans], int)
    days = np.array([np.median(np.diff(c.places)) if len(c) > 1 else 0.0 for c in calendars])
    stays = ~nodes["is_last"] & (on == np.roll(on, -1)) & (on >= 0)
    stays &= nodes["mean_delay"] <= short * days[on]
    has_input = (nodes["release"] > 0) | (nodes["end_source"] > nodes["first_source"])
    nodes["takes_clock"] = ~np.roll(stays, 1) & has_input & (on != 0)
    # A last node goes on the clock by itself, where its order is late.
    is_end = (
        nodes["is_last"] & (nodes["end_follower"] == nodes["end_source"]) & (nodes["delay"] == 0)
    )
    nodes["gives_clock"] = ~stays & ~is_end & (on != 0)


def closure_table(calendars: list[Calendar]) -> Records:
    table = np.zeros((len(calendars), max(map(len, calendars)) + 1), CLOSURE)
    table["begin"] = table["passed_at"] = NEVER
    for row, calendar in zip(table, calendars, strict=True):
        own = row[: len(calendar)]
        own["begin"], own["length"] = calendar.begins, calendar.ends - calendar.begins
        own["passed_at"] = calendar.places * (1 + _ROUNDING) + 1e-9
        row["closed_before"] = calendar.closed_before[-1]
        own["closed_before"] = calendar.closed_before[:-1]
    return table


def corners_on(order: Order, calendar: Calendar, flow: float) -> list[tuple[float, ...]]:
    """The order's rows of `Shop.corners`, where it is complete in this calendar's working time."""
    own = [(c.time, c.jump, c.bend, -c.jump, -c.bend) for c in corners(order.penalty)]
    own += [(0.0, 0.0, flow, 0.0, 0.0)] if flow else []
    if order.scrap:
        own += [(c.time, 0.0, 0.0, c.jump, c.bend) for c in corners(order.scrap.beyond)]
    due = calendar.working(np.array([corner[0] for corner in own]))
    due = due + _ROUNDING * np.abs(due) + 1e-9
    return [(time, at, *rest) for (time, *rest), at in zip(own, due.tolist(), strict=True)]
