"""A cached kernel is used while it is right, and only then."""

import os
import subprocess
import sys

import pytest

FILES = {
    "constants": "STEP = 1\ndef plain(): pass\n",
    "callee": "from sdastar.kernels.jit import kernel\n"
    "from sdastar.constants import STEP\n"
    "@kernel\ndef step(): return STEP\n",
    "caller": "from sdastar.kernels.jit import kernel\n"
    "from sdastar import callee\n"
    "@kernel\ndef twice(): return 2 * callee.step()\n",
}
PROGRAM = """
import sdastar
sdastar.__path__.append(".")
from sdastar.caller import twice
print(twice(), "cached" if twice.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    for name, source in FILES.items():
        (tmp_path / f"{name}.py").write_text(source)

    def run(cache="kernels", home="home", prefix=(), program=PROGRAM):
        folders = {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": home}
        command = [*prefix, sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | folders, text=True)

    return run


def test_only_a_change_to_what_is_compiled_in_outdates_a_kernel(run, tmp_path):
    assert run() == "2 compiled\n"
    (tmp_path / "constants.py").write_text("STEP = 1\n")
    assert run() == "2 cached\n"
    (tmp_path / "constants.py").write_text("STEP = 3\n")
    assert run() == "6 compiled\n"


def test_files_that_a_power_cut_emptied_are_replaced(run, tmp_path):
    run()
    for path in (tmp_path / "kernels").rglob("*.nb?"):
        path.write_bytes(b"")
    assert [run(), run()] == ["2 compiled\n", "2 cached\n"]


def test_a_cache_that_cannot_be_written_is_still_read(run, tmp_path):
    run()
    subprocess.check_call(["chmod", "-R", "a-w", tmp_path / "kernels"])
    # Root writes anywhere, unless it gives up that right.
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert run(prefix=unprivileged) == "2 cached\n"

    (tmp_path / "constants.py").write_text("STEP = 3\n")
    assert run(prefix=unprivileged) == "6 compiled\n"
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_other_processes_compile_what_is_missing(run, tmp_path):
    (tmp_path / "engine.py").write_text(PROGRAM.partition("print")[0] + "def warm_up(): twice()\n")
    program = """
from engine import twice, warm_up
from sdastar.kernels.cache import on_first_miss
from sdastar.solver.parallel_compile import compile_in_parallel
with on_first_miss(lambda: compile_in_parallel([warm_up])):
    print(twice(), "cached" if twice.stats.cache_hits else "compiled")
"""
    assert run(program=program) == "2 cached\n"


def test_a_file_that_holds_the_kernel_for_other_types_is_not_used(run, tmp_path):
    (tmp_path / "caller.py").write_text(FILES["caller"] + "@kernel\ndef half(x): return x / 2\n")
    program = PROGRAM.partition("print")[0] + "print(sdastar.caller.half(3), end=' ')\n"
    program += "print(sdastar.caller.half(5.0))"
    assert run(program=program) == "1.5 2.5\n"
    first, second = (tmp_path / "kernels").rglob("*half*.nbc")
    first.write_bytes(second.read_bytes())
    assert run(program=program) == "1.5 2.5\n"


def test_kernels_run_where_no_folder_can_be_written(run):
    assert run(cache="caller.py/kernels", home="caller.py/home") == "2 compiled\n"
