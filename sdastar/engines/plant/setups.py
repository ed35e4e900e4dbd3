"""A machine's setups in the relaxed plant."""

import numpy as np

from sdastar.distributions.normal import Normal
from sdastar.engines.shared.lower_normals import LowerNormals
from sdastar.engines.shared.normal_setups import SETUP, has_shortcut, least_into, setup_table
from sdastar.engines.shared.prefixes import Prefix
from sdastar.engines.tasks import Working
from sdastar.kernels.jit import Records, records


def grouped_setups(
    start: Prefix, modes: Records, lower: LowerNormals, all_orders: bool
) -> Working[tuple[Records, int]]:
    """The setups between groups, and the group at the start.

    The modes come with their products as groups, which this renumbers. Unless they cover
    `all_orders`, others may come between two of them, by way of any product. Then each setup is
    replaced by one that is no longer and no dearer than any into its product.
    """
    given = start.machine.setups
    products, modes["group"] = np.unique(modes["group"], return_inverse=True)
    sources = np.append(products, start.set_up)
    rows = given.row[sources] if all_orders else None
    for rule in np.unique(given.rules(rows, products)):
        lower.of(given.times[rule])
        yield lower.work() + 2e-6
    setups = setup_table(start.machine, rows, products, lower.of)
    if not all_orders and len(products):
        setups = np.tile(least_into(setups), (len(sources), 1))
    setups[np.diag_indices(len(products))] = 0
    if not (setups["time"].any() or setups["cost"].any()):
        modes["group"] = 0
        return records(2, SETUP).reshape(2, 1), 0
    return setups, sources.tolist().index(start.set_up)


def is_removable(setups: Records, modes: Records, most_groups: int) -> Working[bool]:
    """Whether no sequence gets later or dearer by leaving an order out."""
    groups = setups.shape[1]
    if ((setups == setups[-1]) | np.eye(groups + 1, groups, dtype=bool)).all():
        return True
    for mode in modes:
        run = Normal(mode["run"], mode["variance"])
        if groups > most_groups or has_shortcut(setups, mode["group"], run):
            return False
        yield 5e-5 + 3e-8 * setups.size
    return True
