"""Stated times for which a log has no rows get the error that the others have shown."""

import math
from typing import NamedTuple

import numpy as np

from sdastar.history import forms
from sdastar.history.operations import Items
from sdastar.history.plant import Plant
from sdastar.history.pooling import Spread, widening
from sdastar.history.products import Key
from sdastar.history.records import Data, Record, grouped

_DEFAULT_SD = 0.25  # of the log of a real time over its stated one
_LEAST_PRODUCTS = 3
_CLIP = 3.0  # robust sds: one stated time in the wrong unit says nothing of the others
_FAR_OFF = 10  # a factor between stated and logged times


class StatedError(NamedTuple):
    """A lognormal factor on the times under `key`."""

    key: Key
    log_mean: float
    log_variance: float
    products: int  # that it was measured on
    ratio: float  # real over stated, for the median product
    unlogged: dict[str, Data]

    @property
    def is_far_off(self) -> bool:
        return not 1 / _FAR_OFF < self.ratio < _FAR_OFF


def measure(plant: Plant, items: Items, key: Key, records: list[Record]) -> StatedError:
    """Call it before the fits replace the stated times."""
    by_item = grouped(records, lambda record: record.product)
    logs = [
        np.log([record.time / time for record, time in pairs])
        for name, own in by_item.items()
        if (pairs := [(r, t) for r in own if (t := _stated(plant, items.terms[name], key, r))])
    ]
    unlogged = {name: terms for name, terms in items.terms.items() if name not in by_item}
    for order in plant.orders:
        steps = (step for step in order.get("operations", ()) if not step.get("outside"))
        unlogged |= {f"{order['id']}/{step['id']}": step for step in steps}
    # A fit may fill the gaps, and its times need no further error.
    unlogged = {name: terms for name, terms in unlogged.items() if terms.keys() & _fields(key)}
    means = np.array([own.mean() for own in logs])
    centre = float(np.median(means)) if logs else 0.0
    mean, variance = -(_DEFAULT_SD**2) / 2, _DEFAULT_SD**2
    if len(logs) >= _LEAST_PRODUCTS:
        reach = _CLIP * max(1.4826 * np.median(abs(means - centre)), _DEFAULT_SD)
        means = np.clip(means, centre - reach, centre + reach)
        apart = Spread(variance, 1).joined(Spread(means.var(ddof=1), len(means) - 1))
        within = np.mean([own.var() for own in logs])
        mean = means.mean()
        variance = (apart.variance * (1 + 1 / len(means)) + within) * widening(apart.freedom)
    return StatedError(key, float(mean), float(variance), len(logs), math.exp(centre), unlogged)


def apply(plant: Plant, error: StatedError) -> None:
    """A time whose spread is stated stays as it is, unless all are in the wrong unit."""
    is_measured = error.products >= _LEAST_PRODUCTS
    changed = []
    for name, terms in error.unlogged.items():
        entries = [dict(it) if isinstance(it, dict) else it for it in terms.get("machines") or ()]
        for own, field in (
            (it, f) for it in (terms, *entries) if isinstance(it, dict) for f in _fields(error.key)
        ):
            time = own.get(field)
            if time and (_is_one_number(time, plant.spread) or (is_measured and error.is_far_off)):
                centre = math.log(forms.mean_of(time)) + error.log_mean
                own[field] = forms.lognormal(centre, error.log_variance)
                terms |= {"variation": "per_order"} if field == "run_time" else {}
                changed.append(name)
        terms |= {"machines": entries} if entries else {}
    _mention(plant, error, [*dict.fromkeys(changed)], is_measured)


def _mention(plant: Plant, error: StatedError, changed: list[str], is_measured: bool) -> None:
    what = error.key.removesuffix("_time")
    if error.is_far_off:
        message = f"the stated {what} times are about {1 / error.ratio:.2g} times the logged ones."
        plant.say("check_units", f"{message} Check their units.")
    if not changed:
        return
    mean, squared_cv = forms.moments(error.log_mean, error.log_variance, "lognormal")
    sd = mean * math.sqrt(squared_cv)
    message = (
        f"it times no {what} of {{}}, so each takes {mean:.3g} ± {sd:.2g} times its stated time"
    )
    if is_measured:
        plant.say("fitted", f"{message}, as {error.products:,} others did.", *changed)
    else:
        plant.say("default", f"{message}, by default.", *changed)


def _fields(key: Key) -> set[str]:
    return {key, "fixed_time"} if key == "run_time" else {key}


def _stated(plant: Plant, terms: Data, key: Key, record: Record) -> float:
    entries = (it for it in terms.get("machines") or () if isinstance(it, dict))
    terms = terms | next((it for it in entries if it["id"] == record.machine), {})
    time = forms.mean_of(terms.get(key, 0))
    if key == "setup_time":
        return time
    time *= record.quantity / (plant.speeds.get(record.machine) or 1)
    return time + forms.mean_of(terms.get("fixed_time", 0))


def _is_one_number(time: forms.Duration, spread: float) -> bool:
    """As it was stated, before any assumed spread."""
    cv = math.sqrt(forms.variance_of(time)) / (forms.mean_of(time) or math.nan)
    return cv == 0 or math.isclose(cv, spread)
