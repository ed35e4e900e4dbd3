"""Named tuples go by reference between kernels, and still behave as values."""

import os
import subprocess
import sys

EXAMPLE = """
from typing import NamedTuple
import numpy as np
from sdastar.kernels.jit import helper, kernel

class Part(NamedTuple):
    values: np.ndarray
    step: int

class Pair(NamedTuple):
    left: Part
    right: Part

@helper
def advanced(part):
    part.values[0] += part.step
    return Part(part.values, part.step + 1)

@kernel
def swapped(pair, times):
    for _ in range(times):
        pair = Pair(advanced(pair.right), pair.left)
    return pair

@kernel
def steps(pair, part):
    total, first = 0, pair
    for turn in range(5):
        old, chosen = pair, pair.left if turn % 2 else part
        pair = swapped(pair, turn)
        part = advanced(chosen)
        total = 7 * total + old.left.step + 3 * pair.right.step + part.step * chosen.values[0]
    return total + swapped(first, 1).left.step + first.right.values[0]

shared, other = np.array([1]), np.array([10])
print(steps(Pair(Part(shared, 2), Part(other, 5)), Part(shared, 11)), shared, other)
"""


def test_tuples_that_are_nested_shared_and_reassigned_give_what_python_gives(tmp_path):
    (tmp_path / "example.py").write_text(EXAMPLE)
    program = "import sdastar; sdastar.__path__.append('.'); import sdastar.example"

    def printed(plain):
        env = os.environ | {"NUMBA_DISABLE_JIT": plain, "NUMBA_CACHE_DIR": "kernels"}
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)

    assert printed(plain="0") == printed(plain="1") != b""
