"""The setups between the modes of each machine, as a table."""

import numpy as np

from sdastar.arrays import Ints
from sdastar.core.instance import Instance
from sdastar.engines.shop.arrays import RULE, Indices
from sdastar.engines.shop.pools import Pools
from sdastar.kernels.jit import Records


def setup_tables(
    instance: Instance, pools: Pools, modes: Records, processes: Ints
) -> tuple[Records, Indices]:
    """Fills in the modes' own setups, and gives `Shop.rules` and `Shop.rule_table`.

    `processes` has that of each mode. A machine's last mode is that of the head of its list.
    """
    count, changeovers = len(instance.processes), instance.changeovers
    modes["state"] = np.array([each.state for each in instance.processes] + [count])[processes]
    costs = np.where(changeovers.has_cost, changeovers.costs, -1.0)[count:]
    given = zip(changeovers.times[count:], costs, strict=True)
    rules = [(0, 0.0, 0.0), *((pools.setup(time), time.mean, cost) for time, cost in given)]
    tables, size = [np.zeros(0, np.int32)], 0
    for machine in instance.machines:
        setups, with_head = machine.setups, np.flatnonzero(modes["machine"] == machine.number)
        own = with_head[:-1]
        if not len(own):
            continue
        rows, row = np.unique(setups.row[[*processes[with_head], count]], return_inverse=True)
        columns, column = np.unique(processes[own], return_inverse=True)
        modes["row"][with_head], modes["column"][own] = size + row[:-1] * len(columns), column
        modes["bare_row"][own] = size + row[-1] * len(columns)
        times = [setups.times[process] for process in processes[own].tolist()]
        modes["setup"][own] = [pools.setup(time) for time in times]
        modes["setup_mean"][own] = [time.mean for time in times]
        modes["setup_cost"][own] = setups.costs[processes[own]]
        tables.append(np.maximum(setups.rules(rows, columns).ravel() + 1 - count, 0))
        size += len(tables[-1])
    return np.array(rules, RULE), np.concatenate(tables).astype(np.uint32)
