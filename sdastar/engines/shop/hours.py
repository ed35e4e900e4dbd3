"""The calendars of a shop, and where its times must go from working time to the clock."""

import numpy as np

from sdastar.core.calendar import ALWAYS_OPEN, Calendar
from sdastar.core.instance import Instance
from sdastar.core.order import Order
from sdastar.core.working_penalty import corners
from sdastar.engines.shop.arrays import CLOSURE, NEVER
from sdastar.kernels.jit import Records

# Sums in single precision that are this close to a deadline or to closing time still meet it.
_ROUNDING = 2e-6
# Calendars reach so many times as far as the longest load and the longest routing together.
_REACH = 4


def calendars_of(instance: Instance, nodes: Records, modes: Records) -> list[Calendar]:
    """The distinct calendars, of which the first is always open. Sets each mode's."""
    choices = (nodes["end_mode"] - nodes["first_mode"]).astype(int)
    own, machines = modes[: choices.sum()], len(instance.machines)
    shares = own["mean"] / np.repeat(choices, choices)
    loads = np.bincount(own["machine"], shares, machines)[:machines]
    routings = np.bincount(np.repeat(nodes["order"], choices), shares, 1)
    delays = np.bincount(nodes["order"], nodes["mean_delay"], 1)
    # Orders that wait for each other may all stand in one chain.
    chained = np.sum if any(order.components for order in instance.orders) else np.max
    work = _REACH * (loads.max() + chained(routings)) + max(m.busy.mean for m in instance.machines)
    last_release = max((o.release + o.release_delay.mean for o in instance.orders), default=0.0)
    begin = last_release + _REACH * chained(delays)
    found = [machine.calendars.covering(float(work), float(begin)) for machine in instance.machines]
    found = [each if len(each) else ALWAYS_OPEN for each in found] + [ALWAYS_OPEN]
    distinct = list(dict.fromkeys([ALWAYS_OPEN, *found]))
    modes["calendar"] = np.array([distinct.index(each) for each in found])[modes["machine"]]
    return distinct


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
