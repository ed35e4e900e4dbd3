"""Random numbers for kernels, from an xorshift* generator."""

import math

import numpy as np
from numpy.typing import NDArray

from sdastar.kernels.jit import as_int, helper

Generator = NDArray[np.uint64]


def new_generator(seed: int) -> Generator:
    return np.asarray(np.random.SeedSequence(seed % 2**64).generate_state(1, np.uint64) | 1)


@helper
def _bits(random: Generator) -> int:
    """32 random bits."""
    bits = random[0]
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    random[0] = bits
    return as_int((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(32))


@helper
def below(random: Generator, count: int) -> int:
    return (_bits(random) * count) >> 32


@helper
def uniform(random: Generator) -> float:
    return _bits(random) / 2.0**32


@helper
def direction(random: Generator) -> int:
    """1 or -1."""
    return 1 - 2 * (_bits(random) & 1)


@helper
def exponential(random: Generator) -> float:
    return -math.log((_bits(random) + 1) / 2.0**32)
