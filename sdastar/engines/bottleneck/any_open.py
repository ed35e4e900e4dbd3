"""The hours in which any of several calendars is open."""

import functools
import math
from collections.abc import Collection

import numpy as np

from sdastar.core.calendar import Calendar, Calendars


class AnyOpen(Calendars):
    def __init__(self, each: Collection[Calendars]) -> None:
        self._each, self._union = each, functools.cache(_union)
        self.open_share = min(calendars.open_share for calendars in each)

    def covering(self, work: float, begin: float = 0.0) -> Calendar:
        return self._union(*(calendars.covering(work, begin) for calendars in self._each))


def _union(*calendars: Calendar) -> Calendar:
    edges = np.unique(np.concatenate([[*each.begins, *each.ends] for each in calendars]))
    begins, ends = edges[:-1], edges[1:]
    closed = np.ones(len(begins), bool)
    for each in calendars:
        closed &= each.begins.searchsorted(begins, "right") > each.ends.searchsorted(
            begins, "right"
        )
    found = Calendar(begins[closed], ends[closed])
    until = min(each.end_of(each.horizon) for each in calendars)
    horizon = until if math.isinf(until) else float(found.working(np.array([until]))[0])
    return Calendar(found.begins, found.ends, horizon)
