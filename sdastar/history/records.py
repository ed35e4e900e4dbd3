"""What a log says happened."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_LEAST_FOR_AN_OUTLIER = 5
_FACTOR = 10
_ROBUST_SDS = 5


class Record(NamedTuple):
    """One run, or one setup with a quantity of 1. Time and quantity are above 0."""

    product: str
    quantity: float
    time: float
    rows: tuple[int, ...] = ()  # of the log


class Log(NamedTuple):
    """Both lists are in the order of time."""

    runs: list[Record]
    setups: list[Record]


def by_product(records: Iterable[Record]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        groups[record.product].append(record)
    return dict(groups)


def split_outliers(records: list[Record]) -> tuple[list[Record], list[Record]]:
    """The sound records, and those that look like a slip of the pen or a clock left running.

    A bad day is what the forecast is for, so the test is wide: a rate must be both ten times
    off the product's median and five robust standard deviations off on a log scale.
    """
    bands = {}
    for product, own in by_product(records).items():
        logs = np.log([record.time / record.quantity for record in own])
        middle = np.median(logs)
        reach = max(np.log(_FACTOR), _ROBUST_SDS * 1.4826 * np.median(abs(logs - middle)))
        bands[product] = middle, reach if len(own) >= _LEAST_FOR_AN_OUTLIER else np.inf
    sound: list[Record] = []
    odd: list[Record] = []
    for record in records:
        middle, reach = bands[record.product]
        is_odd = abs(np.log(record.time / record.quantity) - middle) > reach
        (odd if is_odd else sound).append(record)
    return sound, odd
