"""The Lagrangian bound of a relaxed plant, and its first multipliers.

The relaxed plant asks for a sequence s_k of cost c_k(s_k) on each machine k, with each order j in
one of them or else rejected at the cost R_j. That last rule gets a multiplier 0 ≤ u_j ≤ R_j, which
a machine earns for making j. The machines are then independent, and no plan costs less than

    L(u) = constant + Σ_j u_j + Σ_k min over s of [c_k(s) − Σ over j in s of u_j].

Here each minimum is replaced by the machine's value function at its start, which is no higher.
"""

import math

import numpy as np

from sdastar.arrays import Floats
from sdastar.engines.plant.arrays import MachineArrays
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.relaxation import Relaxation
from sdastar.engines.plant.value_function import Grid, ValueFunction
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working

_UNITS_TRIED = 200
_LEAST_CELLS = 16
# A state holds a cost and a value. Two grids may live at once, in half the memory.
_BYTES_A_STATE = 64


class Lagrangian:
    """`fineness` is about the cells to a typical run, and `levels` those of the variance."""

    def __init__(
        self, state: SearchState, relaxation: Relaxation, fineness: float, levels: int
    ) -> None:
        self.relaxation, parameters = relaxation, state.parameters(PlantParameters)
        states = min(state.memory // _BYTES_A_STATE, parameters.most_states)
        states //= len(relaxation.kinds)
        self.functions = [
            ValueFunction(arrays, _grid(arrays, fineness, levels, states), parameters)
            for arrays, *_ in relaxation.kinds
        ]

    def prepare(self) -> Task:
        for function in self.functions:
            yield from function.prepare(self.relaxation.rejections)

    def bound(self, multipliers: Floats) -> Working[tuple[float, Floats]]:
        """And a subgradient: one less the number of times that each order is made."""
        bound = self.relaxation.constant + float(multipliers.sum())
        missing = np.ones(len(multipliers))
        for kind, function in zip(self.relaxation.kinds, self.functions, strict=True):
            visits = np.zeros(len(multipliers), np.int64)
            bound += len(kind.machines) * (yield from function.fill(multipliers, visits))
            missing -= len(kind.machines) * visits
        return bound, missing


def _grid(machine: MachineArrays, fineness: float, levels: int, states: int) -> Grid:
    modes, setups = machine.modes, machine.setups
    typical = float(np.median(modes["run"])) if len(modes) else 0.0
    # Levels cover the variance that an average sequence has at the horizon.
    ratio = modes["variance"].sum() / max(modes["run"].sum(), 1e-300)
    variance = machine.variance + float(ratio) * machine.horizon * 0.7
    room = max(states // (len(modes) + 3 * len(setups)), _LEAST_CELLS)
    if variance > 0:
        # Where the states are too many, cells and levels give way alike.
        wanted = levels * fineness * machine.horizon / max(typical, 1e-9 * machine.horizon)
        levels = max(int(levels * math.sqrt(min(room / wanted, 1.0))), 1)
    else:
        levels = 1
    least_step = machine.horizon / max(room // levels, _LEAST_CELLS)
    step = max(typical / fineness, least_step)
    step = _best_unit(modes["run"], setups["time"].max(axis=0), step)
    times = np.concatenate([modes["run"], modes["release"], setups["time"].ravel(), [machine.mean]])
    if times.any() and times.max() < 2**53 and (times == np.rint(times)).all():
        # Whole times are not rounded at all by their common divisor, which is worth some cells.
        divisor = float(np.gcd.reduce(times.astype(np.int64)))
        step = divisor if divisor >= max(step / 2, least_step) else step
    if levels == 1:
        return Grid(step, 1.0, 1)
    level_step = _best_unit(modes["variance"], setups["variance"].max(axis=0), variance / levels)
    return Grid(step, level_step, levels)


def _best_unit(runs: Floats, setups: Floats, least: float) -> float:
    """A unit a little above `least`, by which rounding these down loses the least."""
    amounts = np.append(runs, setups)
    weights = np.append(np.ones(len(runs)), np.full(len(setups), len(runs) / (2 * len(setups))))
    stride = 1 + len(amounts) // _UNITS_TRIED
    counts = np.floor(amounts[::stride] / least)
    units = amounts[::stride][counts > 0] / counts[counts > 0] * (1 - 1e-9)
    units = np.append(least, units[(units > least) & (units < 1.3 * least)])
    return float(units[np.argmin(np.mod(amounts, units[:, None]) @ weights)])


def run_lengths(relaxation: Relaxation) -> Floats:
    """Each order's shortest run, with half a typical setup."""
    lengths = np.full(len(relaxation.orders), math.inf)
    for arrays, *_ in relaxation.kinds:
        setups = arrays.setups["time"].mean(axis=0)[arrays.modes["group"]]
        np.minimum.at(lengths, arrays.modes["order"], arrays.modes["run"] + setups / 2)
    return lengths.clip(0.01 * float(lengths.mean()) + 1e-12)


def first_multipliers(lagrangian: Lagrangian) -> Working[Floats]:
    """One price for a unit of time: the one at which as much is made as is ordered."""
    rejections, lengths = lagrangian.relaxation.rejections, run_lengths(lagrangian.relaxation)
    high = float((rejections / lengths).max())
    low = high * 1e-6
    for _ in range(8):
        price = math.sqrt(low) * math.sqrt(high)
        _, missing = yield from lagrangian.bound(np.minimum(price * lengths, rejections))
        slope = (missing * lengths)[price * lengths < rejections].sum()
        low, high = (price, high) if slope > 0 else (low, price)
    return np.minimum(low * lengths, rejections)
