"""An operation's penalty as a piecewise linear function of the working time at which it ends."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.arrays import Floats
from sdastar.core.machine import Machine
from sdastar.core.sequencing import ScheduledOperation


class Breakpoints(NamedTuple):
    """At a time t: constant + Σ (jump + slope × (t − point)) over the points before t."""

    constant: float
    points: Floats
    jumps: Floats
    slopes: Floats


def breakpoints(machine: Machine, step: ScheduledOperation, low: float, high: float) -> Breakpoints:
    """True for ends between these two times. `order_risk` is the plain statement of the same."""
    order, short = machine.orders[step.order], step.short_probability or 0.0
    if step.at_once:
        return Breakpoints(order.penalty.at(0.0), *np.empty((3, 0)))
    curves, constant = [(order.penalty, 1 - short)], 0.0
    if order.scrap and short:
        curves.append((order.scrap.beyond, short))
        constant = short * order.scrap.short_penalty
    calendar = machine.calendar
    calendar = calendar if high <= calendar.horizon else machine.calendars.covering(high)
    first, last = calendar.passed(low), calendar.passed(high)
    rows = []
    for curve, weight in curves:
        rate, until = weight * curve.rate, curve.until
        corners = [(t, weight * a, 0.0) for t, a in zip(curve.times, curve.amounts, strict=True)]
        if rate:
            corners.append((curve.deadline, 0.0, rate))
            corners += [(until, 0.0, -rate)] if until < math.inf else []
            # A growing penalty jumps at each closure by what it grows while the machine is closed.
            ends = calendar.ends[:last].clip(curve.deadline, until)
            jumps = rate * (ends - calendar.begins[:last].clip(curve.deadline, until))
            constant += float(jumps[:first].sum())
            rows.append([calendar.places[first:last], jumps[first:], np.zeros(last - first)])
        times, amounts, slopes = np.reshape(corners, (-1, 3)).T
        rows.append([calendar.working(times), amounts, slopes])
    points, jumps, slopes = np.concatenate(rows, axis=1)
    used = (points <= high) & ((jumps != 0) | (slopes != 0))
    return Breakpoints(constant, points[used], jumps[used], slopes[used])
