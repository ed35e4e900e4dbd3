"""The product of two independent times, as the sum of their logarithms."""

import functools
import math

import numpy as np

from sdastar.distributions.atoms import Atoms
from sdastar.distributions.discretise import widening, with_mean
from sdastar.distributions.grid import Grid, from_cells
from sdastar.distributions.lattice import MOST_CELLS, regrouped
from sdastar.distributions.mixture import Cut, Mixture
from sdastar.distributions.sums import add


def multiply(time: Mixture, factor: Mixture, resolution: int) -> Mixture:
    """The factor is continuous and positive. The time may be 0."""
    time = time.at_least(0.0)
    total = add(_logarithm(time, resolution), _factor_logarithm(factor, resolution), resolution)
    grids = [piece for grid in total.grids for piece in _exponential(grid, resolution)]
    cut = Cut(
        time.cut.mean * factor.mean + time.mean * factor.cut.mean,
        time.cut.variance * _square(factor) + _square(time) * factor.cut.variance,
    )
    zero = time.atoms.where(time.atoms.times <= 0)
    product = Mixture(zero, regrouped(grids, resolution), 0.0, cut)
    return with_mean(product, time.mean * factor.mean)


def _square(time: Mixture) -> float:
    return time.variance + time.mean**2


def _logarithm(time: Mixture, resolution: int) -> Mixture:
    atoms = time.atoms.where(time.atoms.times > 0)
    grids = []
    for grid in time.grids:
        first = math.log(max(grid.low, min(grid.step, grid.high) / 1000))
        last = max(math.log(grid.high), first + 1e-14)
        cells = min(math.ceil((last - first) * grid.high / grid.step), MOST_CELLS * resolution)
        chances = grid.tails(np.exp(np.linspace(first, last, cells + 1)))[0]
        chances[0], chances[-1] = grid.moments[0], 0.0
        grids.append(from_cells(first, last, -np.diff(chances)).tidied(resolution))
    return Mixture(Atoms(np.log(atoms.times), atoms.masses), tuple(grids))


# A machine's drift multiplies all its times.
_factor_logarithm = functools.lru_cache(32)(_logarithm)


def _exponential(grid: Grid, resolution: int) -> tuple[Grid, ...]:
    ends = math.exp(grid.low), math.exp(grid.high)
    if grid.high - grid.low > 1:
        slope = min(grid.step * resolution, 0.5)
        return widening(lambda t: grid.tails(np.log(t))[0], ends, 0.0, slope, 0.0, resolution)
    cells = math.ceil(math.expm1(grid.high - grid.low) / grid.step) + 1
    chances = grid.tails(np.log(np.linspace(*ends, cells + 1)))[0]
    chances[0], chances[-1] = grid.moments[0], 0.0
    return (from_cells(*ends, -np.diff(chances)).tidied(resolution),)
