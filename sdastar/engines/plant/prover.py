"""The stages of a bound for several machines, from the cheapest to the one that proves."""

import math

from sdastar.arrays import Floats
from sdastar.engines.enumeration import prover as enumeration
from sdastar.engines.general.aims import until_close
from sdastar.engines.plant.first_due.prover import FirstDue
from sdastar.engines.plant.labels import LABEL, MOST_ORDERS
from sdastar.engines.plant.multipliers import Lagrangian, first_multipliers, run_lengths
from sdastar.engines.plant.parameters import PlantParameters
from sdastar.engines.plant.plans import mean_end, relaxed_plan
from sdastar.engines.plant.pricing import Pricing
from sdastar.engines.plant.relaxation import Relaxation, Relaxer
from sdastar.engines.shared.volume import Volume
from sdastar.engines.state import SearchState
from sdastar.engines.tasks import Task, Working, batched, in_turn, until

# The work of a step of ascent, beyond that of its value functions.
_STEP_WORK = 1.2e-4


class Prover:
    def __init__(self, state: SearchState) -> None:
        self._state, self._parameters = state, state.parameters(PlantParameters)
        self._relaxer = Relaxer(state)

    def run(self) -> Task:
        return batched(until_close(self._stages(), self._state))

    def _stages(self) -> Task:
        state, relaxer = self._state, self._relaxer
        yield from relaxer.begin()
        state.raise_bound(relaxer.bound_alone)
        if len(relaxer.running) > MOST_ORDERS:
            end = state.now + self._parameters.large_share * (state.end - state.now)
            yield from self._bounds(until(self._large(), lambda: state.now > end), end)
            return
        yield from self._bounds(self._small(), math.inf)
        fixed = sum(len(machine.fixed) for machine in state.instance.machines)
        if len(state.instance.orders) - fixed <= self._parameters.enumerated_orders:
            yield from enumeration.Prover(state).run()

    def _bounds(self, normal: Task, last_start: float) -> Task:
        """The relaxed plant's, and that of the orders due first where the former loses tails."""
        state, relaxer = self._state, self._relaxer
        yield from self._alone()
        if state.exact:
            yield from normal
            return
        first_due = FirstDue(state, relaxer.least)
        skewed, normal = batched(first_due.run(last_start)), batched(normal)
        shares, spent = {skewed: 1.0, normal: 1.0}, 0.0
        for work in in_turn(shares, lambda: spent):  # noqa: B023
            spent += work
            leads = first_due.bound >= state.lower_bound or state.lower_bound <= relaxer.bound_alone
            shares[normal] = self._parameters.trailing_share if leads else 1.0
            yield work

    def _alone(self) -> Task:
        for work in self._relaxer.find_alone():
            self._state.raise_bound(self._relaxer.bound_alone)
            yield work

    def _large(self) -> Task:
        """The Lagrangian bound of as many of the orders that are due first as there is room for."""
        state, parameters, relaxer = self._state, self._parameters, self._relaxer
        count = relaxer.count_within(parameters.most_modes, parameters.most_groups)
        relaxation = yield from relaxer.relaxation(count, (yield from self._makespan()))
        _, ceiling = yield from relaxed_plan(relaxation, state.cheapest.plan)
        if ceiling - state.lower_bound > parameters.least_promise * state.distance:
            yield from self._ascend(relaxation)

    def _small(self) -> Task:
        """A horizon close to the best plan's makes it quick, but may let orders off too cheaply."""
        if not self._relaxer.running:
            return
        for makespan in (yield from self._makespan()), math.inf:
            relaxation = yield from self._relaxer.relaxation(MOST_ORDERS, makespan)
            best = yield from self._close(relaxation, (yield from self._ascend(relaxation)))
            if not best or sum(map(len, best)) == len(relaxation.orders):
                return

    def _makespan(self) -> Working[float]:
        plan, longest = self._state.cheapest.plan, 0.0
        for machine, sequence in zip(self._state.instance.machines, plan.sequences, strict=True):
            longest = max(longest, mean_end(machine, sequence, plan.start_quantities))
            yield 1e-5 * len(sequence)
        return longest

    def _ascend(self, relaxation: Relaxation) -> Working[Floats]:
        """On finer and finer grids of one level. Returns the best multipliers."""
        multipliers, scale = None, run_lengths(relaxation)
        limits, (bold, careful) = (0 * scale, relaxation.rejections), self._parameters.step_sizes
        for fineness in self._parameters.ascent_cells:
            lagrangian, step_size = (yield from self._lagrangian(relaxation, fineness, 1)), careful
            if multipliers is None:
                multipliers, step_size = (yield from first_multipliers(lagrangian)), bold
            volume = Volume(multipliers, limits, scale, step_size)
            yield from self._while_it_pays(volume, lagrangian)
            multipliers = volume.multipliers
            # Where a large book's bound does not even begin to rise, a finer grid seldom helps.
            if len(multipliers) > MOST_ORDERS and volume.bound <= relaxation.constant:
                break
        return volume.multipliers

    def _lagrangian(
        self, relaxation: Relaxation, fineness: float, levels: int
    ) -> Working[Lagrangian]:
        lagrangian = Lagrangian(self._state, relaxation, fineness, levels)
        yield from lagrangian.prepare()
        return lagrangian

    def _while_it_pays(self, volume: Volume, lagrangian: Lagrangian) -> Task:
        state, parameters, relaxation = self._state, self._parameters, lagrangian.relaxation
        while True:
            _, target = yield from relaxed_plan(relaxation, state.cheapest.plan)
            before = max(volume.bound, relaxation.constant)
            for _ in range(parameters.ascent_steps):
                trial = volume.trial(target)
                volume.take(trial, *(yield from lagrangian.bound(trial)))
                state.raise_bound(volume.bound)
                yield _STEP_WORK
                if volume.converged or volume.bound >= target:
                    return
            if volume.bound - before <= parameters.least_ascent * (target - volume.bound):
                return

    def _close(
        self, relaxation: Relaxation, multipliers: Floats
    ) -> Working[list[list[int]] | None]:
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
                width *= parameters.widening
            else:
                state.out_of_memory = widest < parameters.most_width
                return None
