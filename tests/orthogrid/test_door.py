"""``import orthogrid``: every public name, loaded late, and a word if a file is in the way."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import orthogrid

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
PACKAGES = ["operators", "discrete", "discrete.continuous", "discrete.coding", "probability"]


def run(code, folder=None):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)


def test_every_public_name_is_offered_once():
    modules = list(map(importlib.import_module, PACKAGES))
    assert orthogrid.__all__ == sorted(name for module in modules for name in module.__all__)
    assert all(getattr(orthogrid, n) is getattr(m, n) for m in modules for n in m.__all__)
    assert set(orthogrid.__all__) <= set(dir(orthogrid)) and not hasattr(orthogrid, "Hanh")


def test_nothing_is_loaded_before_it_is_used():
    assert (
        run("import orthogrid, sys; dir(orthogrid); print('numpy' in sys.modules)").stdout
        == "False\n"
    )


@pytest.mark.parametrize("name", ["operators", "discrete", "probability"])
def test_a_file_that_shadows_a_package_is_named(name, tmp_path):
    (tmp_path / f"{name}.py").write_text("print('mine')")
    done = run("import orthogrid", tmp_path)
    assert f"{name}.py shadows orthogrid's package" in done.stderr and not done.stdout
