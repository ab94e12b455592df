"""The cache of compiled code, in an installed copy whose files are then replaced as pip does."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import discrete.compiled

ENTRY = """from discrete.compiled.jit import kernel
from discrete.compiled.part import step
@kernel
def run(x):
    return step(x)
"""
PART = "from discrete.compiled.jit import inner\n@inner\ndef step(x):\n    return x + {}\n"


def test_upgrades_and_damage(tmp_path):
    folder = tmp_path / "discrete" / "compiled"
    folder.mkdir(parents=True)
    for name in ("jit.py", "cache.py"):
        shutil.copy(Path(discrete.compiled.__file__).with_name(name), folder)
    (folder.parent / "__init__.py").touch()
    (folder / "entry.py").write_text(ENTRY)

    def run():
        code = "from discrete.compiled.entry import run; print(run(0), len(run.stats.cache_hits))"
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (folder / "part.py").write_text(PART.format(1))
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (folder / "part.py").write_text(PART.format(2))
    assert run() == ["2", "0"]
    (code,), (index,) = folder.glob("*/*.nbc"), folder.glob("*/*.nbi")
    code.write_bytes(code.read_bytes().replace(b"\x48", b"\x49"))
    assert run() == ["2", "0"]
    index.write_bytes(index.read_bytes()[:40])
    assert [run(), run()] == [["2", "0"], ["2", "1"]]
    index.unlink()
    index.mkdir()  # it can now be neither read nor written
    assert run() == ["2", "0"]
