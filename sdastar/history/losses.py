"""The hours that a plant loses beside its runs, setups and repairs.

Waiting that the log names is lost, unless it says that there was no work. Of open hours that no
row explains, short stretches are lost. Long ones are a lack of work, unless the plant has so few
that it is hardly ever short of work.
"""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sdastar.history.hours import OpenHours, spans_of, spells_of
from sdastar.history.records import DAY, HOUR, Log, Moment, Record, Stop, grouped
from sdastar.schema.hours import Span

# An unexplained stop is short if it is no longer than the machine's usual run, within these limits.
_SHORT = 4 * HOUR, DAY
_WITHIN_AN_ORDER = 4  # times as long: the order was there to be made
_FEW = 0.05  # of the running time
_LEAST_BLOCKS = 10  # with clock times, before gaps between them mean anything
_MOST_AHEAD = 8 * HOUR  # of work beyond the open hours, that makes up for later gaps


class Losses(NamedTuple):
    """In seconds."""

    stops: dict[str, list[float]]  # by machine
    idle: float  # open hours with no work to do


class _Block(NamedTuple):
    """Rows of one machine that overlap, and the seconds that they account for."""

    begin: Moment
    end: Moment
    work: float = 0.0  # runs, setups, repairs and hours that are said to have no work
    waiting: float = 0.0
    order: str = ""
    may_starve: bool = False  # its parts come from another machine, which a plan allows for


def lost_hours(log: Log, unit: int, closed_of: Callable[[str], list[Span]]) -> Losses:
    """`unit` is the seconds in the log's unit of time. `closed_of` is by machine."""
    lost: dict[str, list[float]] = defaultdict(list)
    long: list[tuple[str, float]] = []
    idle = 0.0
    for stop in (stop for stop in log.stops if stop.cause != "breakdown"):
        if not _is_lost(stop, unit):
            idle += stop.spell.time * unit
        elif not stop.spell.span:
            lost[stop.machine].append(stop.spell.time * unit)
    standstills = np.ravel(spans_of(spells_of(log)))[1:-1].reshape(-1, 2)
    runs = grouped(log.all_runs, lambda run: run.machine)
    for machine, rows in grouped(_rows(log, unit), lambda row: row[0]).items():
        blocks, closed = _blocks(sorted(block for _, block in rows)), closed_of(machine)
        # Where the whole plant stood for long, it was closed, whatever its tables say.
        is_long = OpenHours(closed).between(*standstills.T) > _SHORT[0]
        hours = OpenHours([*closed, *map(tuple, standstills[is_long])])
        short = longest_short_stop(runs.get(machine, []), unit)
        for before, block, waiting, gap in _balance(blocks, hours):
            goes_on = block.order and block.order == before.order
            if block.may_starve or len(blocks) < _LEAST_BLOCKS:
                idle += gap
            elif gap > short * (_WITHIN_AN_ORDER if goes_on else 1):
                long.append((machine, gap))
            else:
                waiting += gap
            lost[machine] += [waiting] * (waiting >= 1)
    total = sum(gap for _, gap in long)
    if idle + total > _FEW * unit * sum(run.time for run in log.all_runs):
        return Losses(lost, idle + total)
    for machine, gap in long:
        lost[machine].append(gap)
    return Losses(lost, idle)


def longest_short_stop(runs: list[Record], unit: int) -> float:
    """In seconds, for the machine of these runs."""
    return float(np.clip(unit * statistics.median([run.time for run in runs] or [0]), *_SHORT))


def _is_lost(stop: Stop, unit: int) -> bool:
    is_short = stop.spell.time * unit <= _SHORT[0]
    return stop.cause == "waiting" or (stop.cause == "other" and is_short)


def _rows(log: Log, unit: int) -> Iterator[tuple[str, _Block]]:
    """Each row that has clock times, with its machine."""
    records = (*log.setups, *log.all_runs)
    rows = [(s.span, s.time * unit, r) for r in records for s in r.spells if s.span]
    rows.sort(key=lambda row: row[0])
    first_machines = {record.order: record.machine for _, _, record in reversed(rows)}
    # A log of shifts shows only some of its setups.
    setups = [setup.time * unit for setup in log.setups if log.setups_inferred]
    usual_setup = statistics.fmean(setups or [0])
    products: dict[str, str] = {}
    shown = {(setup.machine, setup.spells[0].span) for setup in log.setups}
    for span, seconds, record in rows:
        machine = record.machine
        may_starve = log.has_steps and first_machines[record.order] != machine
        is_change = products.get(machine, record.product) != record.product
        products[machine] = record.product
        setup = usual_setup * (is_change and (machine, span) not in shown)
        yield machine, _Block(*span, seconds + setup, 0, record.order, may_starve)
    for stop in log.stops:
        if stop.spell.span:
            seconds = stop.spell.time * unit
            work, waiting = (0, seconds) if _is_lost(stop, unit) else (seconds, 0)
            yield stop.machine, _Block(*stop.spell.span, work, waiting)


def _blocks(rows: list[_Block]) -> list[_Block]:
    blocks = rows[:1]
    for row in rows[1:]:
        last = blocks[-1]
        if row.begin < last.end:
            blocks[-1] = last._replace(
                end=max(last.end, row.end),
                work=last.work + row.work,
                waiting=last.waiting + row.waiting,
                order=last.order or row.order,
                may_starve=last.may_starve or row.may_starve,
            )
        else:
            blocks.append(row)
    return blocks


def _balance(
    blocks: list[_Block], hours: OpenHours
) -> Iterator[tuple[_Block, _Block, float, float]]:
    """Two blocks, with the open seconds between their ends that were waiting, and unexplained."""
    edges = np.array([blocks[0].begin, *(block.end for block in blocks)])
    opened = hours.between(edges[:-1], edges[1:]).tolist()
    ahead = 0.0
    for pair, seconds in zip(itertools.pairwise([blocks[0], *blocks]), opened, strict=True):
        spare = seconds - pair[1].work
        waiting = min(pair[1].waiting, max(spare, 0))
        gap = spare - waiting - ahead
        ahead = min(max(-gap, 0), _MOST_AHEAD)
        yield *pair, waiting, max(gap, 0)
