"""A machine's setups in the relaxed plant."""

from collections.abc import Generator

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.normal.arrays import REACH
from sdastar.engines.plant.arrays import SETUP
from sdastar.engines.plant.lower_normals import LowerNormals
from sdastar.engines.plant.prefixes import Prefix
from sdastar.kernels.jit import Records, records

# With more groups than this, no one looks for shortcuts: they are taken to exist.
_MOST_GROUPS = 80


def grouped_setups(
    start: Prefix, modes: Records, lower: LowerNormals, whole: bool
) -> Generator[float, None, tuple[Records, int, bool]]:
    """The setups between groups, the group at the start, and whether orders are removable.

    The modes come with their products as groups, which this renumbers. Unless they are the `whole`
    book, other orders may come between two of them, by way of any product. Then each setup is
    replaced by one that is no longer and no dearer than any into its product.
    """
    given = start.machine.setups
    products, modes["group"] = np.unique(modes["group"], return_inverse=True)
    times = np.zeros((len(given.times), 2))
    for rule in np.unique(given.rule[:, products]):
        times[rule] = lower.of(given.times[rule]).moments
        yield lower.work() + 2e-6
    rules = given.rule[:, products]
    if whole:
        rules = rules[given.row[np.append(products, start.set_up)]]
    setups = records(rules.size, SETUP).reshape(rules.shape)
    setups["mean"], setups["variance"] = times[rules, 0], times[rules, 1]
    setups["cost"] = np.where(given.has_cost[rules], given.costs[rules], given.costs[products])
    if not whole:
        setups = np.tile(_least_into(setups), (len(products) + 1, 1))
    uniform = bool((setups == setups[0]).all())
    setups[np.diag_indices(len(products))] = (0.0, 0.0, 0.0)
    if not (setups["mean"].any() or setups["cost"].any()):
        modes["group"] = 0
        return records(2, SETUP).reshape(2, 1), 0, True
    group = int(np.append(products, start.set_up).tolist().index(start.set_up))
    return setups, group, uniform or (yield from _no_shortcuts(setups, modes))


def _least_into(setups: Records) -> Records:
    """For each column, a setup that is stochastically no longer than any, and no dearer."""
    sds = np.sqrt(setups["variance"])
    least, sd = records(setups.shape[1], SETUP), sds.min(axis=0)
    # Of two normals, the narrower must be the earlier by so much that they cross only far out.
    mean = (setups["mean"] - REACH * (sds - sd)).min(axis=0)
    least["mean"], least["variance"] = np.maximum(mean, 0.0), np.where(mean > 0, sd**2, 0.0)
    least["cost"] = setups["cost"].min(axis=0)
    return least


def _no_shortcuts(setups: Records, modes: Records) -> Generator[float, None, bool]:
    """Whether no changeover is longer or dearer than going by way of an order of a third group."""
    groups = setups.shape[1]
    if groups > _MOST_GROUPS:
        return False
    direct_sd: Floats = np.sqrt(setups["variance"])
    for mode in modes:
        there, on = setups[:, mode["group"], None], setups[mode["group"]]
        spare = there["mean"] + mode["mean"] + on["mean"] - setups["mean"]
        detour_sd = np.sqrt(there["variance"] + mode["variance"] + on["variance"])
        # A leg that equals the changeover is enough, as no true time is negative.
        shorter = (spare >= REACH * np.abs(detour_sd - direct_sd)) | _same_time(setups, on)
        shorter |= _same_time(setups, there) | (setups["mean"] == 0)
        if not (shorter & (setups["cost"] <= there["cost"] + on["cost"])).all():
            return False
        yield 5e-5 + 3e-8 * setups.size
    return True


def _same_time(one: Records, other: Records) -> Records:
    return (one["mean"] == other["mean"]) & (one["variance"] == other["variance"])
