"""Setups whose times are normal or constant, and what leaving an order out does to them."""

from collections.abc import Callable

import numpy as np

from sdastar.arrays import Flags, Ints
from sdastar.core.machine import Machine
from sdastar.distributions.base import Distribution
from sdastar.distributions.normal import Normal
from sdastar.engines.shared.normal_modes import TAIL_SDS
from sdastar.kernels.jit import Records, fields, records
from sdastar.schema.durations import SAFELY_POSITIVE

SETUP = fields(time="f8", variance="f8", cost="f8")


def setup_table(
    machine: Machine, rows: Ints | None, products: Ints, as_normal: Callable[[Distribution], Normal]
) -> Records:
    """From each of these rows of changeovers, or from every row, into each of the products."""
    given = machine.setups
    rules, moments = given.rules(rows, products), np.zeros((len(given.times), 2))
    for rule in np.unique(rules).tolist():
        moments[rule] = as_normal(given.times[rule]).moments
    table = records(rules.size, SETUP).reshape(rules.shape)
    table["time"], table["variance"] = moments[rules, 0], moments[rules, 1]
    table["cost"] = given.charges(rules, products, machine.time_prices.setup)
    return table


def least_into(setups: Records, used: Flags | bool = True) -> Records:
    """Per column, a setup that is stochastically no longer, and no dearer, than any `used` one."""
    sds, least = np.sqrt(setups["variance"]), records(setups.shape[1], SETUP)
    narrowest = sds.min(axis=0, where=used, initial=sds.max())
    # A wider normal lies above the narrowest, but for its far tail, if its mean is so much higher.
    means = setups["time"] - TAIL_SDS * (sds - narrowest)
    mean = means.min(axis=0, where=used, initial=means.max())
    # A time that this has made likely to be negative counts as none.
    shortest = setups["time"].min(axis=0, where=used, initial=np.inf)
    kept = mean >= np.minimum(SAFELY_POSITIVE * narrowest, shortest)
    least["time"], least["variance"] = kept * mean, kept * narrowest**2
    least["cost"] = setups["cost"].min(axis=0, where=used, initial=setups["cost"].max())
    return least


def has_shortcut(setups: Records, via: int, run: Normal) -> bool:
    """Whether some setup may be longer or dearer than going by way of this run of a product.

    `setups[old, new]` has the products as its first rows too, and none from one to itself.
    """
    there, on = setups[:, via, None], setups[via]
    spare = there["time"] + run.mean + on["time"] - setups["time"]
    # Normals of different sd cross, so the detour must be longer by that much more.
    detour_sd = np.sqrt(there["variance"] + run.variance + on["variance"])
    safe = spare >= TAIL_SDS * np.abs(np.sqrt(setups["variance"]) - detour_sd)
    # One leg as long as the direct setup is enough, as no true time is negative.
    for leg in (there, on):
        safe |= (leg["time"] >= setups["time"]) & (leg["variance"] == setups["variance"])
    safe |= setups["time"] == 0
    return not (safe & (setups["cost"] <= there["cost"] + on["cost"])).all()
