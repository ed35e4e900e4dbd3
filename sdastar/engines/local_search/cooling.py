"""How long each run of annealing is, and how hot."""

import math
import random

from sdastar.engines.local_search import places
from sdastar.engines.local_search.metropolis import CoolingSchedule
from sdastar.engines.local_search.parameters import LocalSearchParameters
from sdastar.engines.local_search.workspace import Workspace

_WORK_OF_MOVE, _LEAST_WORK_PER_ORDER = 4.5e-7, 2e-4
# The first temperature, in typical jumps: this ÷ the orders on a machine, within the range.
_JUMP_HEAT, _LEAST_HEAT, _MOST_HEAT = 6, 0.035, 0.1
# Growing penalties add so many times √(their typical growth × the mean cost of an order).
_GROWTH_HEAT = 1.7
# A run that ends where it began makes the next so much hotter, up to so many typical penalties.
_BOOST, _HOTTEST = 1.5, 4
# From a previous plan, in change costs: the least first temperature, and that of a cold run.
_STAYING_HEAT, _COLD_HEAT = 0.2, 0.3
# The last temperature over the first: the least in any run, and the most from a previous plan.
_COLDEST, _STAYING_COOLING = 1e-4, 0.1
# A window has at most this share of the orders.
_WIDEST = 0.6


class Cooling:
    """Draws the settings of each run from ranges, since the best ones differ from book to book.

    `shortest` is the work of the first run, and `polish` the share of a run's for its windows.
    """

    def __init__(
        self, workspace: Workspace, parameters: LocalSearchParameters, draws: random.Random
    ) -> None:
        self._workspace, self._parameters, self._random = workspace, parameters, draws
        self._model = model = workspace.model
        growing = parameters.growth if model.setups == places.NO_SETUPS else parameters.changeovers
        jumping = parameters.charges if model.has_charges else parameters.jumps
        self.ranges = jumping if model.typical_jump > model.typical_growth / 4 else growing
        self._size, self._machines = len(model.open), len(workspace.instance.machines)
        self._per_machine = max(self._size / self._machines, 1)
        # The work of trying each order at each of its places once.
        choices = int(model.arrays.eligible[model.open].sum())
        self._sweep = _WORK_OF_MOVE * choices * self._per_machine
        self.shortest = min(_LEAST_WORK_PER_ORDER * self._size, self._sweep * self.ranges.sweeps[0])
        self.polish = min(self._per_machine / parameters.windows[1], 1.0)
        self._boost, self._may_boost = 1.0, True

    def usual_work(self) -> float:
        return self._sweep * self._between(*self.ranges.sweeps)

    def window(self) -> int:
        """A number of orders to anneal together."""
        size = self._between(*self._parameters.windows) * math.sqrt(self._machines)
        return math.ceil(min(size, _WIDEST * self._size))

    def run(self, work: float, cost: float, heat: float, waste: float = 1.0) -> CoolingSchedule:
        """For a plan of about this cost. `heat` and `waste` scale the usual settings."""
        model, ranges = self._model, self.ranges
        # A long sequence has no time to cool from hot. Where penalties grow, a delay is paid by
        # every later order that is late.
        hot = model.typical_jump * min(max(_JUMP_HEAT / self._per_machine, _LEAST_HEAT), _MOST_HEAT)
        hot += _GROWTH_HEAT * math.sqrt(model.typical_growth * cost / self._size)
        hot = max(hot * heat, 1e-12)
        # Where little is at risk, plans differ by much less than a penalty.
        cold = min(hot * ranges.cooling, max(ranges.finest * cost / self._size, _COLDEST * hot))
        self._may_boost = hot * self._boost < _HOTTEST * (model.typical_jump + model.typical_growth)
        hot *= self._boost
        if change_cost := float(self._workspace.status["change_cost"]):
            hot = self._between(min(max(_STAYING_HEAT * change_cost, cold), hot), hot)
            return CoolingSchedule(work, hot, min(cold, _STAYING_COOLING * hot), 0.0)
        return CoolingSchedule(work, hot, cold, waste * ranges.waste_price * model.time_price)

    def varied(self, work: float, cost: float) -> CoolingSchedule:
        waste = self._between(*self._parameters.waste)
        return self.run(work, cost, self._between(*self.ranges.heat), waste)

    def cold(self, work: float) -> CoolingSchedule:
        """Too cold to move an order of the previous plan for nothing."""
        hot = _COLD_HEAT * self._workspace.change_cost
        return CoolingSchedule(work, hot, _STAYING_COOLING * hot, 0.0)

    def adapt(self, *, escaped: bool) -> None:
        """Runs get hotter for as long as they end where they began."""
        self._boost = max(self._boost * (0.5 if escaped or not self._may_boost else _BOOST), 1.0)

    def setback(self) -> float:
        """The share by which a result may be worse than its start, and yet start the next run."""
        return self.ranges.setback * self._random.expovariate(1)

    def _between(self, low: float, high: float) -> float:
        return math.exp(self._random.uniform(math.log(low), math.log(high)))
