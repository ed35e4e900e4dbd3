"""The stages of a bound for several machines, from the cheapest to the one that proves."""

import math
from collections.abc import Generator
from typing import NamedTuple

from sdastar.arrays import Floats
from sdastar.engines.plant.ascent import Ascent
from sdastar.engines.plant.enumeration import enumerate_plans, tolerance_of
from sdastar.engines.plant.labels import LABEL, MOST_ORDERS
from sdastar.engines.plant.lower_normals import LowerNormals
from sdastar.engines.plant.multipliers import Lagrangian, first_multipliers, run_lengths
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.plans import mean_end, relaxed_plan
from sdastar.engines.plant.prefixes import Prefixes
from sdastar.engines.plant.pricing import Pricing
from sdastar.engines.plant.relaxation import Relaxation, Relaxer, cost_unit
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched, until

_RESOLUTION = 48
_TIMES_KEPT = 200
# A state holds a cost and a value. Two grids may live at once, in half the memory.
_MEMORY_A_STATE = 64
# The first step of an ascent from a guess, and from the multipliers of a coarser grid.
_BOLD_STEP, _CAREFUL_STEP = 0.1, 0.03


def build(state: SearchState) -> Working["PlantProver | None"]:
    """Takes any problem of several machines."""
    yield 0.0
    return PlantProver(state) if len(state.instance.machines) > 1 else None


class PlantProver(NamedTuple):
    state: SearchState

    def run(self) -> Task:
        return prove(self.state)


def prove(state: SearchState) -> Task:
    """Raises the bound, and ends once it has proven a plan or has no more to give.

    A first plan must have been accepted.
    """
    return batched(until(_Prover(state).run(), lambda: state.proven))


class _Prover:
    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(PlantParameters)
        prefixes = Prefixes(state.analytic, tolerance_of(state), _TIMES_KEPT)
        lower = LowerNormals(state.analytic.arithmetic(_RESOLUTION))
        self._relaxer = Relaxer(state.instance, prefixes, lower)

    def run(self) -> Task:
        state, relaxer = self._state, self._relaxer
        yield from relaxer.begin()
        state.raise_bound(relaxer.bound_alone)
        if len(relaxer.running) > MOST_ORDERS:
            end = state.now + self._parameters.large_share * (state.end - state.now)
            yield from until(self._large(), lambda: state.now > end)
            return
        yield from self._alone()
        if relaxer.running:
            yield from self._small()
        fixed = sum(len(machine.fixed) for machine in state.instance.machines)
        if len(state.instance.orders) - fixed <= self._parameters.enumerated_orders:
            yield from enumerate_plans(state)

    def _alone(self) -> Task:
        for work in self._relaxer.find_alone():
            self._state.raise_bound(self._relaxer.bound_alone)
            yield work

    def _large(self) -> Task:
        """The Lagrangian bound of as many of the orders that are due first as there is room for."""
        state, parameters = self._state, self._parameters
        yield from self._alone()
        count = self._relaxer.count_within(parameters.most_modes, parameters.most_groups)
        relaxation = yield from self._relaxation(count, (yield from self._makespan()))
        _, most = yield from relaxed_plan(relaxation, state.cheapest.plan)
        if most - state.lower_bound > parameters.least_promise * state.distance:
            yield from self._ascend(relaxation)

    def _small(self) -> Task:
        """A horizon close to the best plan's makes it quick, but may let orders off too cheaply."""
        for makespan in (yield from self._makespan()), math.inf:
            relaxation = yield from self._relaxation(MOST_ORDERS, makespan)
            best = yield from self._close(relaxation, (yield from self._ascend(relaxation)))
            if not best or sum(map(len, best)) == len(relaxation.orders):
                return

    def _makespan(self) -> Generator[float, None, float]:
        plan, longest = self._state.cheapest.plan, 0.0
        for machine, sequence in zip(self._state.instance.machines, plan.sequences, strict=True):
            longest = max(longest, mean_end(machine, sequence, plan.start_quantities))
            yield 1e-5 * len(sequence)
        return longest

    def _relaxation(self, count: int, makespan: float) -> Generator[float, None, Relaxation]:
        state, ranges = self._state, self._parameters.start_ranges
        relaxation = yield from self._relaxer.relaxation(count, makespan, ranges, state.upper_bound)
        state.cost_unit = cost_unit(relaxation)
        return relaxation

    def _ascend(self, relaxation: Relaxation) -> Generator[float, None, Floats]:
        """On finer and finer grids of one level. Returns the best multipliers."""
        multipliers, scale = None, run_lengths(relaxation)
        for fineness in self._parameters.ascent_cells:
            lagrangian = yield from self._lagrangian(relaxation, fineness, 1)
            step = _CAREFUL_STEP
            if multipliers is None:
                multipliers, step = (yield from first_multipliers(lagrangian)), _BOLD_STEP
            ascent = Ascent(lagrangian.bound, multipliers, relaxation.rejections, scale, step)
            yield from self._while_it_pays(ascent, relaxation)
            multipliers = ascent.multipliers
            # Where a large book's bound does not even begin to rise, a finer grid seldom helps.
            if len(multipliers) > MOST_ORDERS and ascent.bound <= relaxation.constant:
                break
        return ascent.multipliers

    def _lagrangian(
        self, relaxation: Relaxation, fineness: float, levels: int
    ) -> Generator[float, None, Lagrangian]:
        states = min(self._state.memory // _MEMORY_A_STATE, self._parameters.most_states)
        lagrangian = Lagrangian(relaxation, fineness, levels, states)
        yield from lagrangian.prepare()
        return lagrangian

    def _while_it_pays(self, ascent: Ascent, relaxation: Relaxation) -> Task:
        state, parameters = self._state, self._parameters
        while not ascent.converged:
            _, most = yield from relaxed_plan(relaxation, state.cheapest.plan)
            before = max(ascent.bound, relaxation.constant)
            for _ in range(parameters.ascent_steps):
                yield from ascent.iterate(most)
                state.raise_bound(ascent.bound)
            if ascent.bound - before <= parameters.least_ascent * (most - ascent.bound):
                return

    def _close(
        self, relaxation: Relaxation, multipliers: Floats
    ) -> Generator[float, None, list[list[int]] | None]:
        """Returns the relaxed plant's best sequences, or None if the widest search misses them."""
        state, parameters = self._state, self._parameters
        lagrangian = yield from self._lagrangian(relaxation, *parameters.first_grid)
        pricing, width = Pricing(state, lagrangian, multipliers), parameters.first_width
        yield from pricing.generate_columns(width)
        margin = max(state.upper_bound - pricing.estimate, state.aim) / 8
        widest = parameters.most_width
        while True:
            # Half the memory is for the layers that are kept.
            widest = min(widest, state.memory // (2 * LABEL.itemsize * (pricing.layers + 4)) + 1)
            width, before = min(width, widest), pricing.estimate
            complete, best = yield from pricing.close(width, margin)
            if best:
                return best
            distance = max(state.upper_bound - pricing.estimate, state.aim)
            if before - pricing.estimate > distance / 10:
                # The narrower searches had missed sequences, so their multipliers can be bettered.
                yield from pricing.generate_columns(max(width // 12, parameters.first_width))
            if complete:
                margin = min(1.6 * margin, distance)
            elif width < widest:
                if width == parameters.first_width:
                    finer = yield from self._lagrangian(relaxation, *parameters.last_grid)
                    pricing.sharpen(finer)
                width *= 6
            else:
                state.out_of_memory = widest < parameters.most_width
                return None
