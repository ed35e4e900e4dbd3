"""Kernels on lower bounds of survival functions.

A time T is held as values s[0], s[1], … at the lattice points first, first + 1, …. They are
joined by straight lines, stay at s[0] to the left, and fall to 0 at the next point to the right.
That function never exceeds P(T > t), and every kernel here keeps it so. Point k is the time
(k − 1) × step, so point 0 lies before all work.

To add a time X, each outcome of X is shared between its two nearest points, which makes
E s(t − X) a convolution. Between the points, a chord can lie above that function where it is
convex. So s is first lowered at each point k, with b the positive part of its second difference, by

    d(k) = max(b(k) / 4, b(k) / 2 − (b(k − 1) + b(k + 1)) / 8).

After a shift by a share θ of a step, a chord then exceeds s at k by at most
θ (1 − θ) (b(k) + 2 d(k) − d(k − 1) − d(k + 1)) − d(k), which is never positive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdastar.arrays import Floats
from sdastar.kernels.jit import helper, kernel, vectorised

# Differences in a probability under this are floating-point noise.
NOISE = 1e-13
# Zeros on each side of the masses, which let a convolution take four weights at a time.
PAD = 3
# A direct convolution costs less than an FFT up to so many products for each cell of the result.
DIRECT_PRODUCTS = 500


class Scratch(NamedTuple):
    """Room for one step. `roots` are the roots of unity of an FFT as long as `spectrum`."""

    padded: Floats
    masses: Floats
    sums: Floats
    set_up: Floats
    done: Floats
    spectrum: NDArray[np.complex128]
    roots: NDArray[np.complex128]


def scratch_for(points: int) -> Scratch:
    size = 1 << math.ceil(math.log2(2 * points + 16))
    roots = np.exp(-2j * np.pi * np.arange(size // 2) / size)
    padded, masses, sums, set_up, done = np.zeros((5, size))
    return Scratch(padded, masses, sums, set_up, done, np.zeros(size, complex), roots)


@kernel
def add_time(values: Floats, weights: Floats, scratch: Scratch) -> int:
    """Leaves the sum's cell masses in `scratch.sums`, and returns their number.

    `weights` share the added time between its two nearest points. The first mass belongs to the
    cell that begins at the sum of the two first points.
    """
    size = _lowered_masses(values, scratch.padded, scratch.masses)
    count = size + len(weights) - 1
    if size * len(weights) <= DIRECT_PRODUCTS * count:
        _convolve(scratch.masses, size, weights, scratch.sums)
    else:
        _convolve_by_fft(scratch.masses[PAD : PAD + size], weights, scratch)
    return count


@vectorised
def _lowered_masses(values: Floats, padded: Floats, masses: Floats) -> int:
    """Lowers the function where it is convex, by the most that a chord can later lie above it."""
    size = len(values)
    padded[0] = padded[1] = values[0]
    inner = padded[2:]
    for k in range(size):
        inner[k] = values[k]
    inner[size] = inner[size + 1] = inner[size + 2] = 0.0
    lowered = masses[PAD:]
    for k in range(size + 1):
        a, b, c, d, e = padded[k], padded[k + 1], padded[k + 2], padded[k + 3], padded[k + 4]
        bend = max(b - 2 * c + d, 0.0)
        beside = max(a - 2 * b + c, 0.0) + max(c - 2 * d + e, 0.0)
        lowered[k] = c - max(bend / 4, bend / 2 - beside / 8)
    for k in range(size + 1, size + 2 + PAD):
        lowered[k] = 0.0
    for k in range(size + 1):
        lowered[k] -= lowered[k + 1]
    return size + 1


@vectorised
def _convolve(masses: Floats, size: int, weights: Floats, sums: Floats) -> None:
    count = len(weights)
    for k in range(size + count + PAD):
        sums[k] = 0.0
    for at in range(0, count, 4):
        a = weights[at]
        b = weights[at + 1] if at + 1 < count else 0.0
        c = weights[at + 2] if at + 2 < count else 0.0
        d = weights[at + 3] if at + 3 < count else 0.0
        part = sums[at:]
        for k in range(size + PAD):
            part[k] += a * masses[k + 3] + b * masses[k + 2] + c * masses[k + 1] + d * masses[k]


@kernel
def _convolve_by_fft(masses: Floats, weights: Floats, scratch: Scratch) -> None:
    """The imaginary part of x + iy convolved with itself is twice the answer."""
    count, size = len(masses) + len(weights) - 1, 2
    while size < count:
        size *= 2
    spectrum = scratch.spectrum[:size]
    for k in range(size):
        real = masses[k] if k < len(masses) else 0.0
        spectrum[k] = complex(real, weights[k] if k < len(weights) else 0.0)
    # Decimation in frequency leaves the order scrambled, and decimation in time takes it so.
    half = size // 2
    while half:
        stride = len(scratch.roots) // half
        for begin in range(0, size, 2 * half):
            low, high = spectrum[begin:], spectrum[begin + half :]
            for k in range(half):
                low[k], high[k] = low[k] + high[k], (low[k] - high[k]) * scratch.roots[k * stride]
        half //= 2
    for k in range(size):
        spectrum[k] *= spectrum[k]
    half = 1
    while half < size:
        stride = len(scratch.roots) // half
        for begin in range(0, size, 2 * half):
            low, high = spectrum[begin:], spectrum[begin + half :]
            for k in range(half):
                turned = high[k] * scratch.roots[k * stride].conjugate()
                low[k], high[k] = low[k] + turned, low[k] - turned
        half *= 2
    for k in range(count):
        scratch.sums[k] = spectrum[k].imag / (2 * size)


@kernel
def accumulate(masses: Floats, values: Floats) -> None:
    """The values of these cell masses, made to fall, from one point before the first cell on."""
    total, level, dipped = 0.0, 0.0, False
    for k in range(len(masses) - 1, -1, -1):
        total += masses[k]
        # The true function cannot dip. Filling a dip would raise the line that leads into it,
        # unless the point before it is lowered to the same level.
        if not dipped:
            level = max(level, total)
        dipped = total < level - NOISE
        values[k + 1] = level
    values[0] = max(level, total)


@kernel
def trimmed(values: Floats, first: int, points: int, tail: float) -> tuple[Floats, int]:
    """Without tails under `tail`, and cut off at the lattice's end. Both only lower it."""
    if first >= points:
        return values[:1], points - 1
    if first <= 0:
        values, first = values[-first:], 0
        values[0] = 1.0
    begin, end = 0, min(len(values), points - first)
    while end > 1 and values[end - 1] < tail:
        end -= 1
    while begin + 1 < end and values[begin + 1] > values[0] - tail:
        begin += 1
    return values[begin:end], first + begin


@helper
def not_before(values: Floats, first: int, point: float, out: Floats) -> tuple[Floats, int]:
    """The part of the time that lies after a release at `point`, with the rest left out."""
    below = int(point)
    share = point - below
    after = value_at(values, below + 1 - first)
    out[0] = (1 - share) * value_at(values, below - first) + share * after
    size = max(first + len(values) - below, 1)
    for k in range(1, size):
        out[k] = value_at(values, below + k - first)
    return out[:size], below


@helper
def value_at(values: Floats, index: int) -> float:
    return float(values[max(index, 0)]) if index < len(values) else 0.0


@vectorised
def expectation(values: Floats, cell_means: Floats) -> float:
    """A lower bound on E f(T) for a rising f ≥ 0, given its means on the cells from `first` on."""
    last = len(values) - 1
    total = values[last] * cell_means[last]
    for k in range(last):
        total += (values[k] - values[k + 1]) * cell_means[k]
    return float(total)


@helper
def no_later(one: Floats, other: Floats, offset: int, share: float, tail: float) -> bool:
    """Whether `one`, less `share` of it and `tail`, lies under `other` from `offset` on."""
    k = 0
    while k < len(one) and one[k] * (1 - share) - tail <= value_at(other, k - offset):
        k += 1
    return k == len(one)


@kernel
def lower_to(one: Floats, other: Floats, offset: int) -> None:
    for k in range(len(one)):
        one[k] = min(one[k], value_at(other, k - offset))
