"""Each mode's cost as a function of working time.

With the chance p of too few good units, a mode costs

    extra cost + p × short penalty + (1 − p) × late penalty + p × (its part above the short one),

which is a constant and a weighted sum of two penalty curves.
"""

import numpy as np

from sdastar.core.calendar import Calendar
from sdastar.core.order import Order
from sdastar.engines.kernels.breakpoints import add_up, breakpoints_of
from sdastar.engines.normal.quantities import Range
from sdastar.kernels.jit import Records


def add_penalties(
    modes: Records,
    orders: list[Order],
    ranges: list[Range | None],
    calendar: Calendar,
    horizon: float,
) -> tuple[Records, bool]:
    """Fill in the modes' costs. Returns their breakpoints, and whether those leave nothing out."""
    with_scrap = [(place, order.scrap) for place, order in enumerate(orders) if order.scrap]
    curves = [order.penalty for order in orders] + [scrap.beyond for _, scrap in with_scrap]
    points, starts, whole = breakpoints_of(curves, calendar, horizon)
    modes["most"] = np.array([order.penalty.most for order in orders])[modes["order"]]
    sizes = np.diff(starts[: len(orders) + 1])[modes["order"]]
    if with_scrap:
        parts = np.split(points, starts[1:-1])
        edges = np.searchsorted(modes["order"], np.arange(len(orders) + 1))
        for (place, scrap), beyond in zip(with_scrap, parts[len(orders) :], strict=True):
            own = slice(edges[place], edges[place + 1])
            extra, short = np.array([each[2:] for each in ranges[own] if each]).T
            modes["base"][own] = extra + short * scrap.short_penalty
            most = orders[place].penalty.most
            modes["most"][own] = extra + most + short * max(scrap.short_penalty - most, 0)
            parts[place] = _mixed(parts[place], beyond, short)
            sizes[own] = len(parts[place]) // len(short)
        points = np.concatenate(parts[: len(orders)]).astype(points.dtype)
        add_up(points)
    modes["last"] = np.cumsum(sizes) - 1
    modes["first"] = modes["last"] + 1 - sizes
    modes["due"] = points["late"][modes["first"]]
    return points, whole


def _mixed(late: Records, beyond: Records, short: Records) -> Records:
    """The breakpoints of the weighted sum for each chance, end to end."""
    both = np.concatenate([late, beyond[:-1]])
    order = np.argsort(both["time"], kind="stable")
    weights = np.where(order < len(late), 1 - short[:, None], short[:, None]).ravel()
    points = np.tile(both[order], len(short))
    points["jump"] *= weights
    points["bend"] *= weights
    return points
