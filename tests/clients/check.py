"""Generates a Python and a TypeScript client from /openapi.json, and works through each.

It fetches the generators from PyPI and npm, so `make test` leaves it to `make test-clients`.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.service.processes import ROOT, SDASTAR

HERE = Path(__file__).parent
UV = SDASTAR.with_name("uv")
PRINTED = "R1 R2\nimported and solved\nR2 runs, then R1\n"
PYTHON_GENERATOR = "openapi-python-client==0.29.1"
NODE_PACKAGES = [
    "openapi-typescript@7.13.0",
    "openapi-fetch@0.17.0",
    "typescript@5.9.3",
    "@types/node@20.19.0",
]


@pytest.fixture
def run(service, tmp_path):
    (tmp_path / "openapi.json").write_bytes(service.client.get("/openapi.json").content)
    shutil.copytree(ROOT / "examples" / "plant", tmp_path / "plant")

    def run(*command):
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout

    return run


def test_a_generated_python_client(run, service, tmp_path):
    python = [UV, "run", "--no-project", "--isolated", "--with", PYTHON_GENERATOR, "python"]
    (tmp_path / "config.yml").write_text("post_hooks: []\n")
    generate = ["generate", "--path", "openapi.json", "--meta", "none", "--config", "config.yml"]
    run(*python, "-m", "openapi_python_client", *generate, "--fail-on-warning")
    shutil.copy(HERE / "caller.py", tmp_path)

    assert run(*python, "caller.py", service.url) == PRINTED


def test_a_generated_typescript_client(run, service, tmp_path):
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", *NODE_PACKAGES)
    run("npx", "openapi-typescript", "openapi.json", "--output", "schema.d.ts")
    shutil.copy(HERE / "caller.ts", tmp_path)
    run("npx", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "caller.ts")

    assert run("node", "caller.js", service.url) == PRINTED
