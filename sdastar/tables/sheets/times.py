"""Durations as the problem takes them, from a table's columns of means, sds and ranges."""

import statistics
from typing import Any

from sdastar.schema.base import quoted
from sdastar.tables.columns import values
from sdastar.tables.columns.headings import words_of
from sdastar.tables.columns.table import Row, Table
from sdastar.tables.job import Job

Duration = float | dict[str, Any]

_FORMS = {"normal", "truncated_normal", "lognormal", "gamma", "exponential", "uniform"}
_FORMS |= {"triangular", "constant"}
_LENGTHS = ("mean", "sd", "min", "mode", "max")


def stated_time(job: Job, mean: float, sd: float | None = None) -> Duration:
    """A time with no sd at all, not even 0, gets the option `spread`."""
    if sd is None and mean and job.options.spread:
        job.spread_times += 1
        return {"type": "lognormal", "mean": mean, "sd": mean * job.options.spread}
    if not sd:
        return mean
    return {"type": "normal" if mean >= 4 * sd else "gamma", "mean": mean, "sd": sd}


def scaled(duration: Duration, factor: float) -> Duration:
    if not isinstance(duration, dict):
        return duration * factor
    lengths = {key: duration[key] * factor for key in _LENGTHS if key in duration}
    if "values" in duration:
        lengths["values"] = [value * factor for value in duration["values"]]
    return duration | lengths


def mean_of(duration: Any) -> float:
    """Of a duration as data or as a model. Near enough for a check: weights are passed over."""
    if isinstance(duration, int | float):
        return duration
    given = duration if isinstance(duration, dict) else vars(duration)
    points = [given[key] for key in ("mean", "min", "mode", "max") if key in given]
    return statistics.fmean(points or given["values"])


class Times:
    """The columns that describe a product's run time, fixed time or setup time."""

    def __init__(self, table: Table, what: str) -> None:
        self.table, self.what = table, what
        self.skewed: list[str] = []
        own_unit = what == "setup" and "setup_unit" in table.columns
        unit_field = "setup_unit" if own_unit else "time_unit"
        self.mean = values.durations(table, f"{what}_time", None, unit_field)
        unit = table.unit(f"{what}_time")
        self.sd, self.low, self.high = (
            values.durations(table, f"{what}_{part}", unit, unit_field)
            for part in ("sd", "min", "max")
        )
        # The spread of a time for so many pieces is for as many.
        count = table.per.get(table.columns.get(f"{what}_time", -1), 1)
        for part, column in (("sd", self.sd), ("min", self.low), ("max", self.high)):
            if table.columns.get(f"{what}_{part}") not in table.per:
                column.update({at: time / count for at, time in column.items()})

    def divide(self, counts: values.Column[float]) -> None:
        for column in (self.mean, self.sd, self.low, self.high):
            column.update({at: time / (counts.get(at) or 1) for at, time in column.items()})

    def hand_over(self, at: int, other: "Times") -> None:
        """Make a row's time the other's."""
        for name in ("mean", "sd", "low", "high"):
            if at in getattr(self, name):
                getattr(other, name)[at] = getattr(self, name).pop(at)

    def duration(self, row: Row) -> Duration | None:
        table, at = self.table, row.number
        mean, sd, low, high = (c.get(at) for c in (self.mean, self.sd, self.low, self.high))
        named = table.text(row, "distribution") if self.what == "run" else ""
        form = "_".join(words_of(named)).replace("log_normal", "lognormal")
        has_range = low is not None and high is not None and not sd
        if form and form not in _FORMS:
            detail = f"{quoted(named)} is none of {', '.join(sorted(_FORMS))}."
            table.fault(row, "distribution", "invalid_value", detail)
        elif has_range and form in ("", "uniform", "triangular"):
            if mean is None or form == "uniform":
                return {"type": "uniform", "min": low, "max": high}
            return {"type": "triangular", "min": low, "mode": mean, "max": high}
        elif form in ("uniform", "triangular"):
            detail = f"A {form} time needs a minimum and a maximum, and no sd."
            table.fault(row, "distribution", "missing", detail)
        elif mean is not None and form == "exponential":
            return {"type": form, "mean": mean}
        elif mean is not None and sd and form not in ("", "constant"):
            return {"type": form, "mean": mean, "sd": sd}
        elif mean is not None and sd and mean < 4 * sd and not form:
            self.skewed.append(table.text(row, "id"))
        sd = 0 if form == "constant" else sd
        return None if mean is None else stated_time(table.job, mean, sd)
