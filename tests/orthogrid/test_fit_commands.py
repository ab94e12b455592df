import csv
import inspect
import json
import re

import numpy as np
import openpyxl
import pytest

from operators.files import read_table
from operators.files.counts import read_counts
from orthogrid.options import flag
from probability import Ehrenfest, LinearBirthDeath, fit
from probability.inference import newton
from probability.models import MODELS

ROWS = [(2001, 9), (2002, 14), (2004, 11), (2005, 15), (2006, 12), (2009, 22), (2010, 19)]
CLOSED = "linear-birth-death --immigration 0"


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(t, n, k) + "\n" for k, (t, n) in enumerate(rows))


@pytest.fixture
def run(cli, tmp_path):
    def run(content, options=CLOSED):
        path = tmp_path / "counts.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli(f"fit {options} {path}")

    return run


@pytest.fixture(scope="module")
def clean():
    return fit(LinearBirthDeath, *zip(*ROWS, strict=True), {"immigration": 0})


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lines("{},{}"), ""),
        ("Zählung 2010\n\nJahr;Tiere\n" + lines("{},0;{},0\r") + "2011;\n;\nQuelle: Amt\n", ""),
        (("n\tYear\n" + lines("{1}\t{0}", ROWS[::-1]) + "NA\t2003\n").encode("utf-16"), ""),
        ("year,n,a,b\n" + lines("{0},{1},1900,2000"), ""),
        (",year,birds\n" + lines("{2},{0},{1}.0"), ""),
        ("site,rain,year,count\n" + lines("north,{2}.5,{0},{1}"), ""),
        ("id a b\n" + lines("{2} {0} {1}"), "--time a --counts 3"),
        ("when,birds\n" + lines("{}-03-01,{}"), "--unit years"),
        ("date,birds\n" + lines("03/01/{},{}"), "--unit year --date-order mdy"),
        (
            "site,year,birds\n" + lines("a,{},{}", ROWS[:4]) + lines("b,{},{}", ROWS[3:]),
            "--series 1",
        ),
        (json.dumps([{"time": t, "x": n} for t, n in [*ROWS, (2011, None)]]), ""),
    ],
)
def test_every_spelling_gives_the_clean_fit(run, clean, content, options):
    status, out, _ = run(content, f"{CLOSED} --format json {options}")
    document = json.loads(out)
    assert (status, document["params"]) == (0, clean.params)
    assert [e["standard_error"] for e in document["estimates"]] == [*clean.standard_errors.values()]


def test_workbook(cli, clean, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Census"], [], ["year", "count"], *ROWS]:
        book.active.append(row)
    book.save(path := tmp_path / "counts.xlsx")
    assert json.loads(cli(f"fit {CLOSED} {path} --format json").out)["params"] == clean.params


def test_numbered_types_keep_their_order(run):
    one = run("time,x1,x2\n" + lines("{0},{1},{2}"), "immigration-death --format json").out
    two = run("x2,x1,time\n" + lines("{2},{1},{0}"), "immigration-death --format json").out
    assert json.loads(one)["params"] == json.loads(two)["params"]


def test_a_column_of_totals_is_no_type(run):
    assert "give --counts" in run("t,a,b,Total\n1,2,3,5\n2,3,3,6\n", "immigration-death").err


def test_the_serial_numbers_of_dates_are_days(run):
    content = "date,n\n" + lines("4{},{}")
    assert "Rates are per day." in run(content).out
    assert "holds numbers of days" in run(content, f"{CLOSED} --unit years").err


def test_dates_state_their_unit(run):
    out = run("date,n\n" + lines("{}-03-01,{}")).out
    assert "Rates are per day, and time 0 is 2001-03-01." in out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,n\n1,3\n\n2,0\n3,2\n", "line 5: the model cannot go from 0 to 2"),
        ("year,n\n1,3\n2,2.5\n", "line 3, column n: '2.5' is not a whole number"),
        ("year,n\n1,3\n2,-2\n", "line 3, column n: '-2' is negative"),
        ("year,n\n1,3\n2,1e400\n", "line 3, column n: '1e400' is above"),
        ("year,n\n1,3\n,4\n3,5\n", "line 3, column year: the empty cell"),
        ("year,n\n1,3\n2,4\n2,5\n", "line 4, column year: '2' is also the time of line 3"),
        ("year,a,b\n1,3,4\n2,4,4\n", "the columns a, b could hold the counts: give --counts"),
        ("year,month,n\n1,3,4\n2,4,4\n", "give --time"),
        ("year,n\n1938/39,3\n1939/40,4\n", "line 2, column year: '1938/39' could be a season"),
        ("date,n\n01/02/2024,3\n01/03/2024,4\n", "--date-order"),
        ("n\n3\n4\n", "no column of times"),
        ("year,n\n2001-02,3\n2002-03,4\n", "line 2, column year: '2001-02' could be a season"),
        ("t,n\n202012,3\n202101,4\n", "line 2, column t: '202012' looks like a month"),
        ("t;n\n12.2020;3\n01.2021;4\n", "line 2, column t: '12.2020' looks like a month"),
        ("Tiere,Jahr\n5,1938\n6,1939\n", "Tiere, Jahr could hold the times: give --time"),
        ("year n rain\n1 5.0\n2 6 7.5\n3 7 8.5\n", "line 2: 2 cells in 3 columns"),
        ("t,n\n1,950\n2,1.000\n", "line 3, column n: '1.000' could have decimals or thousands"),
        ("site,2001,2002,2003\nnorth,5,6,7\nsouth,8,9,9\n", "times across, from 2001 to 2003"),
        ("X2001,X2002,X2003\n5,6,7\n8,9,9\n", "times across"),
        ("year,n\n", "no column of numbers"),
        ("year,n\n1,\n2,NA\n", "column n holds no counts"),
        ("year,n\n1,3\n", "two or more times"),
    ],
)
def test_bad_files_name_line_and_cause(run, content, message):
    status, out, err = run(content)
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_fit_reads_what_simulate_writes(cli, tmp_path, format):
    path, times = tmp_path / "paths", np.arange(11) / 10
    command = "simulate ehrenfest --p 0.2,0.3 --N 20 --start 20,0,0 --times 0:1:0.1 --paths 4"
    assert cli(f"{command} --seed 1 --format {format} --output {path}").status == 0
    direct = fit(
        Ehrenfest, times, Ehrenfest([0.2, 0.3], 20).simulate([20, 0], times, 4, 1), {"N": 20}
    )
    document = json.loads(cli(f"fit ehrenfest {path} --format json").out)
    assert document["log_likelihood"] == direct.log_likelihood and document["params"]["N"] == 20


def test_summary_and_plots(cli, tmp_path):
    command = "simulate linear-birth-death --birth 0 --death 1 --start 100 --times 0,1 --paths 4000"
    out = cli(f"{command} --seed 1 --summary --format json --plot {tmp_path}/a.png").out
    p = np.exp(-1)
    expected = {"time": 1, "mean_x": 100 * p, "variance_x": 100 * p * (1 - p)}
    assert json.loads(out)[1] == pytest.approx(expected, rel=0.05)
    assert cli(f"{command} --plot {tmp_path}/b.svg").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "mean of 4,000 paths" in (tmp_path / "b.svg").read_text()


def test_forecast_keeps_header_text_from_running_as_a_formula(run, clean, tmp_path):
    options = f"{CLOSED} --forecast 1:2 --format csv --plot {tmp_path}/fit.svg"
    rows = list(csv.DictReader(run("year,=1+$A$1\n" + lines("{},{}"), options).out.splitlines()))
    assert [(row["time"], row["type"]) for row in rows] == [
        (f"{t}.0", "'=1+$A$1") for t in (2011, 2012)
    ]
    assert int(rows[1]["upper"]) == clean.forecast(2012).upper.item()
    assert "forecast with 95% band" in (tmp_path / "fit.svg").read_text()


def test_a_forecast_at_dates_and_of_a_named_series(run, clean):
    dated, options = "date,n\n" + lines("{}-03-01,{}"), f"{CLOSED} --unit years --format json"
    found = json.loads(run(dated, f"{options} --forecast 2012-03-01,2012-09-01").out)["forecast"]
    assert [(row["time"], row["date"]) for row in found] == [
        (11, "2012-03-01"),
        (11 + 184 / 365, "2012-09-01"),
    ]
    assert found[0]["mean"] == pytest.approx(clean.forecast(2012).mean.item())
    assert json.loads(run(dated, f"{options} --forecast 1..2").out)["forecast"][1] == found[0]
    assert "before the last count" in run(dated, f"{CLOSED} --forecast 2010-02-01").err
    assert "2010-03-11" in run(dated, f"{CLOSED} --forecast 10").out
    sites = "series,year,n\n" + lines("a,{},{}") + lines("b,{},{}")
    assert "Forecast of series b" in run(sites, f"{CLOSED} --forecast 1").out


@pytest.mark.parametrize("ahead", ["2011:2020", "2012-03-01"])
def test_years_and_dates_are_not_taken_for_the_time_ahead(run, ahead):
    status, _, err = run(lines("{},{}"), f"{CLOSED} --forecast {ahead}")
    assert status == 2 and "--forecast" in err


def test_a_summary_names_types_as_the_paths_do(cli):
    out = cli("simulate moran --alpha 1,1 --N 2 --start 2 --times 0 --paths 2 --summary").out
    assert out.split()[:3] == ["time", "mean_x1", "variance_x1"]


def test_the_help_lists_the_parameters_of_every_model(cli):
    text = re.sub(r"[][\s]", "", cli("simulate --help").out)
    for name, kind in MODELS.items():
        flags = (flag(key) for key in inspect.signature(kind).parameters if key != "rate")
        assert name + "".join(flags) in text


def test_notes_and_exit_status(run, monkeypatch):
    status, out, _ = run(lines("{},{}"), f"{CLOSED} --rate free")
    assert status == 0 and "cannot tell birth, death and rate apart" in out
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    status, out, _ = run(lines("{},{}"), f"{CLOSED} --guess birth=9 --guess death=3")
    assert status == 1 and "did not converge" in out


def test_the_counts_are_never_overwritten(run, tmp_path):
    assert run(lines("{},{}"), f"{CLOSED} --output {tmp_path}/counts.csv").status == 2
    assert (tmp_path / "counts.csv").read_text() == lines("{},{}")


@pytest.mark.parametrize(
    "times", ["5:1", "0:1:0", "0:1e9", "-1", "a", "0:1:1:1", "1,,2", "9-5", "1...3"]
)
def test_bad_grids(cli, times):
    status, _, err = cli(f"simulate moran --alpha 1,1 --N 5 --start 2 --times={times}")
    assert status == 2 and "--times" in err


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("date,time,n\n2020-01-01,06:00,5\n2020-01-02,6:00 pm,6\n", [[0, 1.5]]),
        ("n,t\n(birds),[yr]\n5,1\n6,3\n", [[1, 3]]),
        ("t,birds\n,(pairs)\n1,5\n3,6\n", [[1, 3]]),
        ("ID,t,birds\n1,1,5\n2,3,6\n", [[1, 3]]),
        ("series,t,n\nA,1,5\na,1,6\n", [[1], [1]]),
    ],
)
def test_times_and_counts_among_other_things(tmp_path, content, times):
    (path := tmp_path / "counts.csv").write_text(content)
    series = read_counts(read_table(path), one_type=False).series
    assert [one.times for one in series] == times
    assert [row for one in series for row in one.counts] == [[5], [6]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("series,t,n\nNorth,1,5\nnorth.,2,6\n", "line 3, column series: 'north.' may be"),
        ("series,t,n\n1,1,5\n1.0,2,6\n", "the series '1' of line 2"),
        ("series,t,n\na,1,5\na,2,6\nTotal,3,11\n", "line 4, column series: 'Total'"),
        ("t,x,y,birds\n1,3,4,5\n2,3,4,6\n", "give --counts"),
        ("month,n\n2001.12,5\n2002.01,6\n", "looks like a month"),
    ],
)
def test_doubtful_series_columns_and_months(run, content, message):
    result = run(content)
    assert result.status == 2 and message in result.err
