"""Signs in a log, where the heading that is known best may not be the one meant."""

import itertools
import math
import re
from collections import Counter, defaultdict

import numpy as np

from sdastar.tables.cells import numbers
from sdastar.tables.columns import values
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.detection import matching
from sdastar.tables.detection.signs import Column, sign
from sdastar.tables.detection.steps import action, among
from sdastar.tables.files.sheet import fold
from sdastar.tables.logs import counts
from sdastar.tables.logs.activities import activity_of
from sdastar.tables.logs.gaps import Gaps
from sdastar.tables.logs.stamps import read_spans
from sdastar.tables.sheets.catalog import Catalog

_MOST_KINDS = 30
_SAMPLE = 500  # rows
_CORRELATED, _LEAST_FREEDOM = 0.8, 4

_MACHINE = re.compile(r"machine|maschine|maquina|macchina|press|\bline\b|linie|\bcnc|lathe|\bmill")


@sign
def is_duration(column: Column) -> bool:
    """Its clue's last pattern takes any heading with a unit of time, which is not enough here."""
    cells = column.table.header.cells
    known = [at for _, at in matching.candidates("history", cells).get("duration", ())]
    known += itertools.chain(*matching.by_parts("history", "duration", cells)[:-1])
    return column.place in known and any(text.strip("0.,:") for text in column.texts())


@sign
def rises_with_times(column: Column) -> bool:
    """The logs of its numbers and of the times are correlated, within products."""
    table = column.table.with_rows(column.table.rows[:_SAMPLE])
    with table.trial(quiet=True):
        clocked = {
            at: own.seconds or 0 for at, own in read_spans(table, lambda _: Gaps([])).items()
        }
        times = values.durations(table, "duration") or clocked
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in table.rows:
        number = max(numbers.of_cell(row.cells[column.place]).values(), default=0)
        if number > 0 and (time := times.get(row.number, 0)) > 0:
            points[table.text(row, "product")].append((number, time))
    errors = [np.log(own) - np.log(own).mean(axis=0) for own in points.values()]
    if sum(len(own) - 1 for own in errors) < _LEAST_FREEDOM:
        return False
    pooled = np.concatenate(errors)
    return bool(pooled.std(axis=0).min() > 1e-9 and np.corrcoef(pooled.T)[0, 1] > _CORRELATED)


@sign
def is_shares(column: Column) -> bool:
    cells = [numbers.with_suffix(row.cells[column.place]) for row in column.table.rows]
    is_small = all(min(readings.values(), default=0) <= 1 for readings, _ in cells)
    return is_small or any(suffix == "%" for _, suffix in cells)


@sign
def is_activities(column: Column) -> bool:
    """It has a few words for running and for stops, and the reasons do not say all that."""
    table = column.table
    reasons = {table.text(row, "reason") for row in table.rows if table.has(row, "reason")}
    words = Counter(filter(None, table.texts(column.place)))
    if len(words) > _MOST_KINDS or (reasons and all(map(activity_of, reasons))):
        return False
    known = {word: activity for word in words if (activity := activity_of(word))}
    is_mixed = ("run" in known.values() or bool(reasons)) and len(set(known.values())) > 1
    return is_mixed and sum(words[word] for word in known) >= 0.8 * words.total()


@sign
def is_few_names(column: Column) -> bool:
    names = column.texts()
    is_text = all(re.search(r"[^\W\d]", name) for name in names)
    return is_text and 1 < len(names) <= min(_MOST_KINDS, len(column.table.rows) / 2)


@sign
def is_total(column: Column) -> bool:
    """A "Total quantity" may also be the whole order's, or a count that runs on."""
    with column.table.trial(quiet=True):
        good, scrap, total = counts.read_columns(column.table)
    both = [at for at in good if good[at] and at in total]
    if scrap:
        gaps = ((total[at] - good[at], scrap.get(at, 0)) for at in both)
        fitting = [min(abs(gap), abs(gap - lost)) < 1 for gap, lost in gaps]
    else:
        fitting = [0.6 * total[at] <= good[at] <= total[at] for at in both]
    return sum(fitting) >= 0.8 * len(both)


@action
def sum_defects(table: Table, catalog: Catalog) -> None:
    """A log may have a column for each kind of defect, with or without one for their sum."""
    if table.reads("scrap") or "scrap" in table.chosen or {"quantity", "total"} <= {*table.columns}:
        return
    places = among("clue", "scrap", table)
    with table.trial(quiet=True):
        kinds = {place: values.amounts(table, place) for place in places}
    sums = {row.number: sum(own.get(row.number, 0) for own in kinds.values()) for row in table.rows}
    totals = [
        place
        for place, own in kinds.items()
        if all(math.isclose(2 * own.get(at, 0), whole) for at, whole in sums.items())
    ]
    table.explained.update(places)
    table.take("scrap", *totals[:1] or places)
    if not totals and len(places) > 1:
        table.assume(f"scrap is the sum of {listed(table.headings[at] for at in places)}.")


@action
def choose_machine(table: Table, catalog: Catalog) -> None:
    """A "Resource" may be a worker: the cells tell."""
    if not table.reads("machine") or "machine" in table.chosen:
        return
    taken = table.columns["machine"]
    words = set(words_of(table.headings[taken]))
    rivals = [at for at in table.unused() if words < set(words_of(table.headings[at]))]

    def likeness(place: int) -> tuple[int, int]:
        texts = table.texts(place)[:_SAMPLE]
        known = sum(catalog.find_machine(text) is not None for text in texts)
        named = sum(bool(_MACHINE.search(fold(text))) for text in texts)
        return known, 2 * named > len(texts) and "resource" in words

    best = max([taken, *among("spares", "machine", table), *rivals], key=likeness)
    table.columns["machine"] = best
    if best != taken and "resource" in words:
        table.columns.setdefault("operator", taken)


@sign
def numbers_order_lines(column: Column) -> bool:
    table, place, catalog = column
    if not all(text.isdecimal() and not catalog.find_machine(text) for text in column.texts()):
        return False
    lines: dict[str, set[float]] = defaultdict(set)
    for row in table.rows:
        lines[table.text(row, "order")].add(float(table.text(row, place)))
    firsts = {min(own) for own in lines.values()}
    return len(lines) > 1 and len(firsts) == 1 < max(map(len, lines.values()))
