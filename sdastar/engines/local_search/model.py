"""An instance as the local search sees it: its arrays, and the scales of its times and costs."""

import math
import threading
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Flags, Ints
from sdastar.core.instance import Instance
from sdastar.engines.local_search import places, tails
from sdastar.engines.local_search.arrays import PlantArrays
from sdastar.engines.local_search.machines import plant_arrays
from sdastar.engines.local_search.modes import stand_ins
from sdastar.kernels.jit import Records

# At first, an order's start quantity is chosen as if its run cost this share of being short.
_RUN_PRICE = 0.15
# A penalty counts for the scale of costs up to so many times the lower quartile.
_OUTLIER = 50
# With fewer products than this share of the orders, campaigns matter more than changeovers.
_REPEATED = 0.8
_RUN_CUMULANTS = {2: [f"variance{n}" for n in range(3)], 3: [f"third{n}" for n in range(4)]}


class Model:
    """Read only, and shared by the threads of a solve. It needs at least one order.

    `movable` are the orders that are not fixed and do not ship at once wherever they stand.
    `open` are those, and the fixed orders whose start quantity is still to be chosen.
    `typical_jump` and `typical_growth` say what it costs to be one typical run late, and
    `time_price` is their sum for each unit of time.
    """

    def __init__(self, instance: Instance) -> None:
        self.has_scrap = any(order.scrap for order in instance.orders)
        if instance.like and not self.has_scrap:
            arrays = _padded(model_of(instance.like).arrays, 1 + (instance.margin or 0.0))
        else:
            arrays = plant_arrays(instance)
        modes, orders, runs, setups = arrays.modes, arrays.orders, arrays.products, arrays.setups
        self.certain = instance.margin is not None or not _has(instance, arrays, 2)
        # Whether the kernels' cost of a plan is its true cost, as far as cumulants can tell.
        self.exact = self.certain or not (
            _has(instance, arrays, 3) or arrays.deadlines["release"].any()
        )
        reach = tails.NORMAL_REACH if self.exact else tails.SKEWED_REACH
        self.arrays: PlantArrays = arrays._replace(reach=reach)
        self.usual_mode = _cheapest(modes, orders, _usual_costs(modes, orders))
        self.rejected_mode = _cheapest(modes, orders, modes["rejected_cost"])
        # Wherever it stood before, a rejected order is given its best start quantity.
        modes["rejected_cost"] = modes["rejected_cost"][self.rejected_mode][modes["order"]]
        usual = modes[self.usual_mode]
        self.run_means = self._run_means(usual)
        free = usual["units"] > 0
        free[[order for machine in instance.machines for order in machine.fixed]] = False
        self.is_movable: Flags = free
        self.movable: Ints = np.flatnonzero(free)
        self.open: Ints = np.flatnonzero(free | (orders["end_mode"] - orders["first_mode"] > 1))

        setup_costs, setup_times = setups["cost"][setups["has_cost"]], setups["time"]
        has_setup_costs = setup_costs.any() or runs["setup_cost"].any()
        self.has_charges = bool(
            has_setup_costs or arrays.flow_price or (arrays.setup_price and setup_times.any())
        )
        # A rejected order is not priced in its place, so its setup and its time must be free.
        self.may_reject = not self.has_charges and (usual["rejected_cost"][free] < math.inf).any()
        self.setups = places.NO_SETUPS
        if has_setup_costs or setup_times.any():
            repeated = len(set(usual["product"][free].tolist())) < _REPEATED * free.sum()
            chained = (instance.like or instance).machines[0].setups.row.any() and not repeated
            self.setups = places.CHANGEOVERS if chained else places.CAMPAIGNS

        curves = [order.penalty for order in instance.orders]
        self.deadlines = np.array([curve.deadline for curve in curves], float)
        self.releases = np.array([order.release for order in instance.orders], float)
        self.typical_run = (
            float(self.run_means[usual["units"] > 0].sum() / max(free.sum(), 1)) or 1.0
        )
        self.typical_jump = _typical([sum(curve.amounts) for curve in curves]) + _mean(setup_costs)
        self.typical_jump += arrays.setup_price * _mean(setup_times[setup_times > 0])
        self.typical_growth = _typical([min(c.rate * self.typical_run, c.most) for c in curves])
        self.typical_growth += arrays.flow_price * self.typical_run
        self.time_price = (self.typical_jump + self.typical_growth or 1.0) / self.typical_run

    def _run_means(self, modes: Records) -> NDArray[np.float64]:
        """Each order's mean run on its first machine."""
        arrays = self.arrays
        machines = arrays.machines[arrays.machines_of[arrays.orders["first_machine"]]]
        runs = arrays.products[machines["products"] + modes["product"]]
        return np.where(modes["units"] > 0, runs["mean0"] + runs["mean1"] * modes["units"], 0.0)


_models: WeakKeyDictionary[Instance, Model] = WeakKeyDictionary()
_building = threading.RLock()


def model_of(instance: Instance) -> Model:
    if (model := _models.get(instance)) is None:
        with _building:
            model = _models[instance] = _models.get(instance) or Model(instance)
    return model


def _padded(arrays: PlantArrays, factor: float) -> PlantArrays:
    """With every time constant, at its mean × the factor."""
    machines, products, setups = map(np.copy, (arrays.machines, arrays.products, arrays.setups))
    for name in ("mean0", "mean1"):
        products[name] *= factor
    for name in (*_RUN_CUMULANTS[2], *_RUN_CUMULANTS[3]):
        products[name] = 0
    setups["time"] *= factor
    setups["variance"] = setups["third"] = machines["drift"] = 0
    return arrays._replace(machines=machines, products=products, setups=setups)


def _has(instance: Instance, arrays: PlantArrays, cumulant: int) -> bool:
    """Whether any time has a second cumulant, or a third."""
    return bool(
        any(arrays.products[name].any() for name in _RUN_CUMULANTS[cumulant])
        or arrays.setups["variance" if cumulant == 2 else "third"].any()
        or arrays.machines["drift"].any()
        or any(machine.busy.cumulants[cumulant - 1] for machine in instance.machines)
    )


def _usual_costs(modes: Records, orders: Records) -> NDArray[np.float64]:
    least = modes[orders["first_mode"]][modes["order"]]
    short_penalty = least["cost"] / least["short"].clip(1e-12)
    return np.asarray(modes["cost"] + _RUN_PRICE * short_penalty * modes["units"] / least["units"])


def _mean(values: NDArray[np.float64]) -> float:
    return float(values.sum()) / max(len(values), 1)


def _typical(costs: list[float]) -> float:
    """The mean, but a penalty far above the others only says that its order must be on time."""
    paid = sorted(cost for cost in costs if cost) or [0.0]
    most = _OUTLIER * paid[(len(paid) - 1) // 4]
    return sum(min(cost, most) for cost in paid) / len(costs)


def _cheapest(modes: Records, orders: Records, costs: NDArray[np.float64]) -> Ints:
    """Each order's first mode of least cost."""
    return np.asarray(np.lexsort((costs, stand_ins(modes), modes["order"]))[orders["first_mode"]])
