"""How many units each row of a log started, and how many of them were good."""

from typing import NamedTuple

from sdastar.tables.columns import values
from sdastar.tables.columns.table import Table


class Count(NamedTuple):
    good: float
    started: float


class Columns(NamedTuple):
    quantity: values.Column[float]
    scrap: values.Column[float]
    total: values.Column[float]


def read_columns(table: Table) -> Columns:
    """A log may have a column for each kind of defect."""
    scrap: values.Column[float] = {}
    for place in table.places("scrap"):
        for at, count in values.amounts(table, place).items():
            scrap[at] = scrap.get(at, 0) + count
    return Columns(values.amounts(table, "quantity"), scrap, values.amounts(table, "total"))


def counts_scrap(table: Table) -> bool:
    return len({"quantity", "total", "scrap"} & table.columns.keys()) > 1


def read_counts(columns: Columns) -> dict[int, Count]:
    """By row number, from any two of good, scrap and total. A blank scrap cell is no scrap."""
    good, scrap, total = columns
    counts = {}
    for at in {*good, *scrap, *total}:
        lost = scrap.get(at, 0)
        started = max(total.get(at, 0), good.get(at, 0) + lost)
        # A quantity that equals the total, beside scrap, includes that scrap.
        if at in total and good.get(at, total[at]) == total[at]:
            counts[at] = Count(max(total[at] - lost, 0), total[at])
        else:
            counts[at] = Count(good.get(at, 0), started)
    return counts
