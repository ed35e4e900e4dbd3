"""What being late costs: as the orders state it, else by their value and priority."""

import re
import statistics
from collections import defaultdict
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.columns import values, vocabulary
from sdastar.tables.columns.table import Table, listed
from sdastar.tables.files.sheet import fold
from sdastar.tables.job import Job
from sdastar.tables.sheets.catalog import Entry
from sdastar.tables.sheets.quantities import Units

_SHARE_OF_VALUE = 0.01  # what a late order costs at once, and again each day
_SIGNS = vocabulary.meanings("priority_signs")
_NUMBERED = re.compile(r"(?:p|prio|priority)?[ .]*(-?\d{1,9})(?:[.,]0+|\W+[^\W\d].*)?")


def stated_penalties(table: Table) -> dict[int, float | dict[str, float]]:
    terms: dict[int, dict[str, float]] = defaultdict(dict)
    for name, term, scale in (
        ("penalty", "flat", 1),
        ("penalty_per_day", "per_time", table.job.unit / 86400),
        ("penalty_per_hour", "per_time", table.job.unit / 3600),
        ("penalty_cap", "cap", 1),
    ):
        for number, amount in values.amounts(table, name).items():
            terms[number][term] = terms[number].get(term, 0) + amount * scale
    return {
        number: found["flat"] if list(found) == ["flat"] else found
        for number, found in terms.items()
        if list(found) != ["cap"]
    }


def open_values(table: Table, units: Units) -> values.Column[float]:
    """The value of what each line still owes. A column that cannot be read is passed over."""
    name = "value" if "value" in table.columns else "price"
    with table.trial() as faults:
        found = values.amounts(table, name, signed=True)
    currencies = [at for at in table.unused() if re.search("curr|wahrung|devise", table.words(at))]
    is_mixed = any(len({row.cells[at] for row in table.rows} - {""}) > 1 for at in currencies)
    if (found and is_mixed) or faults:
        why = faults[0].detail.rstrip(".") if faults else "the currencies differ"
        table.warn_unused(table.columns[name], "a value", f"it changes no penalty: {why}")
        return {}
    return {
        at: found[at] * (quantity - done) / (quantity if name == "value" else 1)
        for at, (quantity, done) in units.items()
        if found.get(at, 0) > 0
    }


def weigh(orders: list[Entry], worth: dict[Entry, float], job: Job) -> None:
    """Give the orders without a stated penalty one by their `worth` and their priority."""
    unpriced = [own for own in orders if "penalty" not in own.data and "deadline" in own.data]
    priorities = [order.data["metadata"].get("priority", "") for order in unpriced]
    weights = _weights(list(dict.fromkeys(priorities)), job)
    known = [worth[order] for order in unpriced if worth.get(order)]
    usual = statistics.median(known) if known else 1 / _SHARE_OF_VALUE
    if len(set(weights.values())) > 1:
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)[:12]
        rule = ", ".join(f"{quoted(own) if own else 'none'} × {weights[own]:.3g}" for own in ranked)
        job.warn("penalties", f"Where no penalty is stated, the priority multiplies it: {rule}.")
    elif known:
        weights = dict.fromkeys(weights, 1.0)
    else:
        return
    if known:
        rule = "1 % of its open value, plus 1 % a day"
        rule += "; one without a value counts as the median" * (len(known) < len(unpriced))
        job.warn("penalties", f"Where no penalty is stated, a late order costs {rule}.")
    for order, priority in zip(unpriced, priorities, strict=True):
        amount = (worth.get(order) or usual) * _SHARE_OF_VALUE * weights[priority]
        order.data["penalty"] = once_and_daily(float(f"{amount:.6g}"), job)


def once_and_daily(amount: float, job: Job) -> dict[str, Any]:
    return {"flat": amount, "per_time": amount * job.unit / 86400}


def _weights(texts: list[str], job: Job) -> dict[str, float]:
    """A blank or unknown priority is the usual one, whose weight is 1."""
    words = {text: _SIGNS.get(fold(text), fold(text[:100])) for text in texts}
    named = {text: vocabulary.meaning("priorities", word) for text, word in words.items()}
    # In "3 - High" the word counts, as it shows which end is the top.
    found = {text: _NUMBERED.fullmatch(word) for text, word in words.items() if not named[text]}
    numbers = {text: int(number[1]) for text, number in found.items() if number}
    by_number = _number_weights(set(numbers.values()), job)
    weights = {text: weight for text, weight in named.items() if weight}
    # A yes is urgent, as under the heading "Rush".
    weights |= {text: 4 if values.is_yes(text) else 1 for text in texts if values.is_flag(text)}
    weights |= {text: by_number[number] for text, number in numbers.items()}
    if unknown := listed(text for text in texts if text not in weights):
        job.assume(f"The priorities {unknown} are not known, so count as normal.")
    return {text: weights.get(text, 1) for text in texts}


def _number_weights(numbers: set[int], job: Job) -> dict[int, float]:
    top = job.options.top_priority
    if numbers == {0, 1} and top != "smallest":  # a tick, as Odoo writes it
        return {0: 1, 1: 4}
    if len(numbers) > 1 and top is None:
        job.warn("default", "No top_priority was given, so the smallest number is the most urgent.")
    sign = -1 if top == "largest" else 1
    if numbers <= {1, 2, 3, 4, 5}:
        return {number: 2.0 ** (sign * (3 - number)) for number in numbers}
    # Any other scale is spread evenly, by rank, over the same range.
    last = max(len(numbers) - 1, 1)
    return {n: 2.0 ** (sign * (2 - 4 * rank / last)) for rank, n in enumerate(sorted(numbers))}
