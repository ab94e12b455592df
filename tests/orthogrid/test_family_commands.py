import csv
import io
import json
import subprocess
import sys

import pytest

from discrete import Hahn
from discrete.stages import rising
from operators.files.writing import replacing
from orthogrid.output import write_csv


def test_verify(cli):
    run = cli("verify hahn-simplex --sigma 1/2,1,2 --N 6 --format json")
    document = json.loads(run.out)
    assert (run.status, run.err, document["passed"]) == (0, "", True)
    assert {check["status"] for check in document["checks"]} == {"passed"}


def test_a_failed_check_exits_with_1(cli, monkeypatch):
    monkeypatch.setattr(Hahn, "_norm", lambda self, nu: rising(1, nu[0]))
    run = cli("verify hahn --alpha 0 --beta 0 --N 3")
    assert run.status == 1
    assert "nu = (1,), found = 5/9, expected = 1" in run.out


def test_every_listed_example_runs(cli):
    for row in json.loads(cli("families --format json").out):
        assert cli(f"show {row['name']} {row['example']} --max-degree 1").status == 0


def test_tables(cli):
    words = "table hahn --alpha -1/2 --beta=-0.5 --N 2"
    rows = list(csv.reader(io.StringIO(cli(f"{words} --exact --format csv").out)))
    assert rows[0] == ["nu", "x", "value"]
    assert rows[-2] == ["2", "1", "-3"]
    assert json.loads(cli(f"{words} --format json").out)["value"][1] == [1, 0, -1]
    assert json.loads(cli(f"{words} --what weights --exact --format json").out)["weight"] == [
        "3/8",
        "1/4",
        "3/8",
    ]
    assert cli(f"{words} --what norms --format csv").out.splitlines()[2] == "1,0.75,-1.0"


def test_a_product_and_latex(cli):
    run = cli("show charlier --a a krawtchouk --p 1/2 --N 2 --max-degree 1 --latex --format json")
    document = json.loads(run.out)
    assert document["family"] == "Product(Charlier('a'), Krawtchouk('1/2', 2))"
    assert document["polynomials"][2] == {
        "nu": [1, 0],
        "eigenvalue": "-1",
        "polynomial": r"1 - \frac{x_{1}}{a}",
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("verify han --N 3", "did you mean hahn?"),
        ("verify hahn --alpha 0 --beta 0", "--N is missing"),
        ("verify hahn --alpha 0 --beta 0 --n 3", "--n is not an option"),
        ("verify charlier --a", "--a needs a value"),
        ("verify charlier --a 1 --a 2", "twice"),
        ("verify charlier --a -1", "a must be greater than 0, got -1"),
        ("verify charlier --a 1/0", "a: "),
        ("verify charlier --a nan", "a"),
        ("table charlier --a 1 --max-degree 2", "--max-total"),
        ("table krawtchouk --p 0.5 --N 1e9", "past the limit"),
        ("families --format xml", "xml"),
        ("families --output no/such/folder.txt", "no/such/folder.txt"),
    ],
)
def test_bad_input_exits_with_2(cli, words, message):
    run = cli(words)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_an_output_file_is_replaced_only_when_complete(cli, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("kept")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "kept")]
    assert cli("families", "--format", "csv", "--output", path).out == ""
    assert path.read_text().startswith("name,class,")


def test_text_in_a_csv_is_no_formula():
    stream = io.StringIO()
    write_csv(stream, ["=1+1", "@a"], [["-3/4", "-b - 1"], [-2, float("-inf")]])
    assert stream.getvalue() == "'=1+1,'@a\n-3/4,'-b - 1\n-2,-inf\n"


@pytest.mark.parametrize(
    "command",
    [
        "bound --n 9 --d 3",
        "macwilliams 1,0,0,1",
        "chain moran --alpha 1,1 --N 5 --start 5 --times 1",
        "table krawtchouk --p 1/3 --N 4",
    ],
)
def test_numeric_commands_load_no_sympy(command):
    code = (
        f"import sys; from orthogrid.cli import main; status = main({command.split()})\n"
        "print(status, 'sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("0 False\n")


def test_help_loads_no_library():
    code = (
        "import sys; from orthogrid.cli import main; main(['--help'])\n"
        "print([name for name in ('numpy', 'sympy', 'numba') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("[]\n")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--N 1e9 --what norms", "--max-degree"),
        ("--N 3 --max-degree -1", "--max-degree"),
        ("--N 3 --max-total -1", "--max-total"),
    ],
)
def test_a_refusal_names_the_option(cli, options, named):
    run = cli(f"table krawtchouk --p 1/2 {options}")
    assert run.status == 2 and named in run.err
