"""What the machine was doing in each row of a log, from the words for its kind and reason."""

import functools
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

from sdastar.tables.columns import vocabulary
from sdastar.tables.columns.table import Row, Table, listed
from sdastar.tables.files.sheet import fold

Activity = Literal["run", "setup", "breakdown", "waiting", "idle", "other"]

# The first match counts: "waiting for repair" is part of a breakdown, "planned stop" is not.
_WORDS: list[tuple[Activity, re.Pattern[str]]] = vocabulary.ranked("activities")
_PLURALS = {"setup": "setups", "run": "runs", "breakdown": "breakdowns"}
_PLURALS |= {"idle": "hours with no work to do", "other": "lost hours where they are short"}


@functools.lru_cache(maxsize=4_096)
def activity_of(text: str) -> Activity | None:
    folded = fold(text[:200]).replace("_", " ")
    return next((activity for activity, words in _WORDS if words.search(folded)), None)


def read_activities(table: Table, made: Mapping[int, float]) -> dict[int, Activity]:
    """By row number. `made` gives each row's units."""
    kinds, reasons = _meanings(table, "kind", made), _meanings(table, "reason", made)
    # Beside a column of downtime, a reason tells of that downtime and not of the whole row.
    has_downtime = "downtime" in table.columns
    # Where no reason says "productive", one on a row with output tells why the run ended.
    classifies = any(activity_of(word) == "run" for word in reasons)

    def activity(row: Row) -> tuple[Activity, str]:
        kind, reason, step = (table.text(row, n) for n in ("kind", "reason", "operation"))
        if kinds[kind] != "run":
            is_told = kinds[kind] != "setup" and activity_of(reason) not in (None, "run")
            return (reasons[reason], reason) if is_told else (kinds[kind], kind)
        is_aside = has_downtime and table.has(row, "downtime") and table.has(row, "quantity")
        if reasons[reason] != "run" and not is_aside and (classifies or not made.get(row.number)):
            return reasons[reason], reason
        if activity_of(step) == "setup" and "run" not in step.lower():
            return "setup", step
        return "run", kind or (reason if classifies else "")

    found = {row.number: activity(row) for row in table.rows}
    for wanted, plural in _PLURALS.items():
        if words := [word for kind, word in found.values() if kind == wanted and word]:
            table.warn("assumed", f"rows of the kind {listed(words)} are {plural}.")
    return {number: kind for number, (kind, _) in found.items()}


def _meanings(table: Table, column: str, made: Mapping[int, float]) -> dict[str, Activity]:
    """A word that is not known means a run if any of its rows made units."""
    productive: dict[str, bool] = defaultdict(bool)
    for row in table.rows:
        productive[table.text(row, column)] |= made.get(row.number, 0) > 0
    return {
        word: activity_of(word) or ("run" if made_units or not word else "other")
        for word, made_units in productive.items()
    }
