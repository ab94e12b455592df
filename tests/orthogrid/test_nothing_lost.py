"""No part of a file is dropped in silence, and no output is lost or left half written."""

import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart

from operators.files import read_table
from operators.files.writing import replacing

ROOT = Path(__file__).parents[2]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
COMMAND = [sys.executable, "-m", "orthogrid"]


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return read_table(tmp_path / "table.csv")


def test_a_series_named_with_a_number_sign(tmp_path):
    table = read(tmp_path, "series,time,count\n#1,0,5\n#1,1,6\nB,0,7\n# a remark\n")
    assert table.text(0) == ["#1", "#1", "B"]


@pytest.mark.parametrize(
    "text", ["t,n\n0,5\n#1,6\n2,7\n", "site,t,n\n#a,0,5\nb,1,6\n", "at 0 5\n1 6\n2 7\n"]
)
def test_a_line_that_could_be_data_is_not_skipped_in_silence(text, tmp_path):
    with pytest.warns(UserWarning, match="could be data"):
        read(tmp_path, text)


def test_a_quoted_cell_may_go_on_with_a_number_sign(tmp_path):
    table = read(tmp_path, 't,n,note\n0,5,"nest\n#2 empty"\n1,6,\n2,7,"a\n#b"\n3,8,\n')
    assert table.integers(1) == [5, 6, 7, 8]


def workbook(path, value, is_stale):
    """Write a formula with a saved value, as XlsxWriter does if ``is_stale``, or else as Excel."""
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = is_stale
    for row in (["t", "n"], [0, 5], [1, "=B2*1.4"]):
        book.active.append(row)
    book.create_chartsheet("figure", 0).add_chart(BarChart())
    book.create_sheet("other").append([1, 2])
    book.save(path)
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in parts.items():
            for empty in (b"<v />", b"<v/>", b"<v></v>"):
                data = data.replace(empty, f"<v>{value}</v>".encode())
            new.writestr(name, data)
    return read_table(path, sheet="2")


def test_formulas_in_workbooks(tmp_path):
    path = tmp_path / "counts.xlsx"
    assert workbook(path, "7.000000000000001", False).integers(1) == [5, 7]
    assert workbook(path, "0", False).integers(1) == [5, 0]
    assert workbook(path, "7", True).integers(1) == [5, 7]
    with pytest.raises(ValueError, match=r"row 3.*compute its formulas"):
        workbook(path, "0", True).integers(1)


def test_standard_output_by_name_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as stream:
        words = ["macwilliams", "1,0,1", "--format", "csv", "--output", "/dev/stdout"]
        subprocess.run([*COMMAND, *words], stdout=stream, env=ENVIRONMENT, check=True)
    assert log.read_text().startswith("before\nweight,count,dual\n")


@pytest.mark.parametrize(
    ("words", "status"),
    [(["--help"], 0), (["families"], 0), (["check", "E", "x", "--format", "json"], 1)],
)
def test_a_closed_pipe_leaves_the_exit_status_alone(words, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, env=ENVIRONMENT
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (status, b"")


def test_a_finished_draft_is_kept(tmp_path):
    with pytest.raises(OSError, match="kept as"), replacing(tmp_path / "out") as stream:
        stream.write("whole")
        (tmp_path / "out").mkdir()
    (draft,) = tmp_path.glob(".out.*")
    assert draft.read_text() == "whole"


def test_an_unfinished_draft_goes_with_sigterm(tmp_path):
    code = (
        "import os, signal, time\nfrom operators.files.writing import replacing\n"
        "with replacing('out') as stream:\n os.kill(os.getpid(), signal.SIGTERM)\n time.sleep(20)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=ENVIRONMENT)
    assert done.returncode == -signal.SIGTERM and not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_workers_need_no_main_guard(method, tmp_path):
    (script := tmp_path / "table.py").write_text(
        f"import multiprocessing\nmultiprocessing.set_start_method({method!r})\n"
        "from discrete.coding import bound_table\nfrom discrete.coding.bounds import tables\n"
        "tables.ALONE_SECONDS = 0\n"
        "print(sorted(b.bound for _, b in bound_table([7, 8], [4], workers=2)))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, env=ENVIRONMENT)
    assert done.stdout == b"[8, 16]\n", done.stderr
