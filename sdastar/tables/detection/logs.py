"""A second look at a log's columns, where the heading that is known best is not the one meant."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from sdastar.schema.base import quoted
from sdastar.tables.cells import dates, numbers
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.detection import matching
from sdastar.tables.detection.mapping import holds, prefer_known_products
from sdastar.tables.files.sheet import Cell, fold
from sdastar.tables.logs import counts
from sdastar.tables.logs.activities import activity_of
from sdastar.tables.logs.gaps import Gaps
from sdastar.tables.logs.stamps import read_spans
from sdastar.tables.sheets.catalog import Catalog

_MOST_KINDS = 30
_SAMPLE = 500  # rows
_CORRELATED, _LEAST_FREEDOM = 0.8, 4

_MACHINE = re.compile(r"machine|maschine|maquina|macchina|press|\bline\b|linie|\bcnc|lathe|\bmill")
_STARTED = r"produ[cz]|produit|prodott|\b(made|output|started|input)\b|gefertigt|istmenge"


def settle_columns(table: Table, catalog: Catalog) -> None:
    prefer_known_products(table, catalog)
    _settle_machine(table, catalog)
    for name in ("quantity", "start", "end", "duration", "setup_time"):
        if name not in table.chosen and table.names(name, "<planned>"):
            _replace_planned(table, name)
    if "duration" in table.columns:
        _choose_times(table, table.chosen)
    if "quantity" in table.columns and "quantity" not in table.chosen:
        _prefer_good_units(table)
    if not {"kind", "reason"} & table.chosen.keys() and "kind" not in table.columns:
        _find_kinds(table)
    _find_quantity(table)
    _settle_scrap(table)
    _settle_total(table)


def _find_quantity(table: Table) -> None:
    """Where no heading tells, it is the one column whose numbers rise with each product's times."""
    if {"quantity", "total"} & {*table.columns, *table.chosen}:
        return
    with table.trial(quiet=True):
        spans = read_spans(table, lambda _: Gaps([]))
        times = values.durations(table, "duration") or {
            at: span.seconds or 0 for at, span in spans.items()
        }
    free = [at for at in table.unused() if not table.names(at, "<no_count>")]
    if len(found := [at for at in free if _correlation(table, at, times) > _CORRELATED]) == 1:
        table.columns["quantity"] = found[0]
        heading = quoted(table.heading("quantity"))
        table.warn("assumed", f"{heading} is taken for the quantity, since the times rise with it.")


def _others(table: Table, name: str) -> list[int]:
    """The unused columns that could hold the field, by the parts of their headings."""
    content, free = vocabulary.CLUES["history"][name].holds, table.unused()
    fitting = [at for own in matching.by_parts("history", name, table.header.cells) for at in own]
    return [at for at in dict.fromkeys(fitting) if at in free and holds(table, at, content)]


def _replace_planned(table: Table, name: str) -> None:
    """A heading is also known without its brackets, so "Duration (planned)" may have been taken."""
    heading = quoted(table.heading(name))
    if measured := _others(table, name):
        table.columns[name] = measured[0]
    elif name == "duration" and {"start", "end"} <= set(table.columns):
        del table.columns[name]
    else:
        table.warn("assumed", f"{heading} counts as what happened, though it looks like a plan.")


def _choose_times(table: Table, chosen: Mapping[str, str]) -> None:
    """Between a duration and the stamps beside it, where one of them is not what it seems."""
    for name in {"start", "end", "date"} & (table.columns.keys() - chosen.keys()):
        place = table.columns[name]
        if table.is_filled(place) and not holds(table, place, _is_moment):
            table.warn_unused(table.columns.pop(name), "a date", "only the durations count")
    if "duration" in chosen or not (
        {"start", "end"} <= set(table.columns) or table.heading("shift")
    ):
        return
    place, cells = table.columns["duration"], table.header.cells
    known = [at for _, at in matching.candidates("history", cells).get("duration", ())]
    # The clue's last pattern takes any heading with a unit of time, for want of anything better.
    known += itertools.chain(*matching.by_parts("history", "duration", cells)[:-1])
    if place not in known or not any(table.text(row, place).strip("0.,:") for row in table.rows):
        table.warn_unused(table.columns.pop("duration"), "a time", "it gives no run time")


def _is_moment(cell: Cell) -> bool:
    return bool(dates.readings(cell)) or dates.time_of_day(cell) is not None


def _correlation(table: Table, place: int, times: Mapping[int, float]) -> float:
    """Of the logs of a column's numbers and of the times, within products."""
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in table.rows[:_SAMPLE]:
        number = max(numbers.of_cell(row.cells[place]).values(), default=0)
        if number > 0 and (time := times.get(row.number, 0)) > 0:
            points[table.text(row, "product")].append((number, time))
    errors = [np.log(own) - np.log(own).mean(axis=0) for own in points.values()]
    if sum(len(own) - 1 for own in errors) < _LEAST_FREEDOM:
        return 0
    pooled = np.concatenate(errors)
    return float(np.corrcoef(pooled.T)[0, 1]) if pooled.std(axis=0).min() > 1e-9 else 0


def _prefer_good_units(table: Table) -> None:
    """A plain "Quantity" beside the good units is the order's, and a "Yield" may be a share."""
    rivals = [at for at in _others(table, "quantity") if not _is_share(table, at)]
    good = [at for at in rivals if table.names(at, "<good>")]
    if table.names("quantity", "<good>") and rivals and _is_share(table, table.columns["quantity"]):
        table.columns["quantity"] = rivals[0]
    elif not table.names("quantity", "<good>") and len(good) == 1:
        table.columns["quantity"] = good[0]


def _is_share(table: Table, place: int) -> bool:
    cells = [numbers.with_suffix(row.cells[place]) for row in table.rows]
    is_small = all(min(readings.values(), default=0) <= 1 for readings, _ in cells)
    return is_small or any(suffix == "%" for _, suffix in cells)


def _find_kinds(table: Table) -> None:
    """Whatever its heading, a column with a few words for running and for stops tells the kind."""
    reasons = [table.text(row, "reason") for row in table.rows if table.has(row, "reason")]
    if reasons and all(map(activity_of, reasons)):
        return
    for place in table.unused():
        words = Counter(text for row in table.rows if (text := table.text(row, place)))
        if len(words) > _MOST_KINDS:
            continue
        known = {word: activity for word in words if (activity := activity_of(word))}
        is_mixed = ("run" in known.values() or bool(reasons)) and len(set(known.values())) > 1
        if is_mixed and sum(words[word] for word in known) >= 0.8 * words.total():
            table.columns["kind"] = place
            return


def _settle_scrap(table: Table) -> None:
    """A log may have a column for each kind of defect, with or without one for their sum."""
    if "total" not in (*table.columns, *table.chosen) and table.names("quantity", "<good>"):
        # Beside the good units, those "produced" are all that were started.
        table.take(
            "total", *[at for at in _others(table, "quantity") if table.names(at, _STARTED)][:1]
        )
    if "scrap" in (*table.chosen, *matching.candidates("history", table.header.cells)):
        for place in _others(table, "scrap") if "total" not in table.columns else ():
            table.warn_unused(place, "scrap", "only the column of scrap counts")
        return
    table.take("scrap")
    if {"quantity", "total"} <= set(table.columns) or not (places := _others(table, "scrap")):
        return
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
        table.warn("assumed", f"scrap is the sum of {listed(table.headings[at] for at in places)}.")


def _settle_total(table: Table) -> None:
    with table.trial(quiet=True):
        good, scrap, total = counts.read_columns(table)
    if good and total and "total" not in table.chosen and not _is_total_of(total, good, scrap):
        table.explained.add(place := table.columns.pop("total"))
        message = "is not each row's good units and scrap together, so it is not used."
        table.warn("column_unused", f"{quoted(table.headings[place])} {message}")
    if good and scrap and "total" not in table.columns and not table.names("quantity", "<good>"):
        choice = table.offer("total", table.columns["quantity"], "Read it as including the scrap")
        table.warn("assumed", f"{quoted(table.heading('quantity'))} counts good units.", choice)


def _is_total_of(
    total: values.Column[float], good: values.Column[float], scrap: values.Column[float]
) -> bool:
    """A "Total quantity" may also be the whole order's, or a count that runs on."""
    both = [at for at in good if good[at] and at in total]
    if scrap:
        fitting = [
            min(abs(total[at] - good[at] - s) for s in (0, scrap.get(at, 0))) < 1 for at in both
        ]
    else:
        fitting = [0.6 * total[at] <= good[at] <= total[at] for at in both]
    return sum(fitting) >= 0.8 * len(both)


def _settle_machine(table: Table, catalog: Catalog) -> None:
    """A "Resource" may be a worker and a "Line" an order's line: the cells tell which."""
    if "machine" not in table.columns or "machine" in table.chosen:
        return
    taken = table.columns["machine"]
    words = set(words_of(table.headings[taken]))
    rivals = [at for at in table.unused() if words < set(words_of(table.headings[at]))]

    def likeness(place: int) -> tuple[int, int]:
        texts = [table.text(row, place) for row in table.rows[:_SAMPLE]]
        known = sum(catalog.find_machine(text) is not None for text in texts)
        named = sum(bool(_MACHINE.search(fold(text))) for text in texts)
        return known, 2 * named > len(texts) and "resource" in words

    best = max([taken, *table.spares.get("machine", ()), *rivals], key=likeness)
    table.columns["machine"] = best
    if best != taken and "resource" in words:
        table.columns.setdefault("operator", taken)
    elif words <= {"line", "number"} and not likeness(best)[0] and _numbers_order_lines(table):
        del table.columns["machine"]
        heading = quoted(table.headings[best])
        table.warn(
            "assumed", f"{heading} is taken for the line of an order.", table.offer("machine", best)
        )


def _numbers_order_lines(table: Table) -> bool:
    lines: dict[str, set[str]] = defaultdict(set)
    for row in table.rows:
        lines[table.text(row, "order")].add(table.text(row, "machine"))
    if len(lines) < 2 or not all(text.isdecimal() for own in lines.values() for text in own):
        return False
    return len({min(own, key=float) for own in lines.values()}) == 1 < max(map(len, lines.values()))
