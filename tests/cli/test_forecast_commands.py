import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gp_tail as gt
from tests.helpers import ignoring_warnings, quick_dynamic

RNG = np.random.default_rng(0)
HEAT = pd.Series(
    RNG.standard_normal(602), pd.date_range("2020", periods=602, name="day"), name="heat"
)
LOAD = (2 * HEAT + lfilter([1], [1, -0.5], RNG.standard_t(5, 602)))[:600].rename("load")
SERIES = ["--column", "load", "--seed", "0"]
DIRECT = [*SERIES, "--sampler", "direct"]


@pytest.fixture
def file(tmp_path):
    HEAT.to_frame().join(LOAD).to_csv(tmp_path / "load.csv")
    return tmp_path / "load.csv"


def test_rows_after_the_series_are_the_regressors_future(command, file, tmp_path):
    options = ["--arma", "1,0", "--exog", "heat", "--horizon", "2", "--json"]
    _, out, _ = command("forecast", file, *DIRECT, *options, "--report", tmp_path / "r.html")
    table = pd.DataFrame(json.loads(out)["quantiles"])
    expected = quick_dynamic(LOAD, gt.ARMA(1, 0), HEAT).forecast([0.99, 0.999], 2)
    np.testing.assert_allclose(table["median"], expected["median"], rtol=1e-6)
    assert pd.to_datetime(table["date"]).unique().tolist() == HEAT.index[-2:].tolist()
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 5


def test_an_infinite_shortfall_is_strict_json(command, tmp_path):
    np.savetxt(tmp_path / "x.txt", RNG.standard_cauchy(500))
    _, out, _ = command("forecast", tmp_path / "x.txt", "--arma", "0,0", "--json", *DIRECT[2:])
    report = json.loads(out, parse_constant=pytest.fail)
    assert report["expected_shortfall"][0]["upper"] == "Infinity"
    assert "InfiniteShortfallWarning" in [warning["kind"] for warning in report["warnings"]]


def test_the_filter_is_built_from_its_flags(command, file):
    options = ["--arma", "1,0", "--seasonal", "1,0,0,7", "--garch", "1,1,1", "--tail", "lower"]
    report = json.loads(command("forecast", file, *DIRECT, *options, "--json")[1])
    assert report["filter"] == repr(gt.GARCH(1, 1, o=1, mean=gt.ARMA(1, 0, seasonal=(1, 0, 0, 7))))
    assert [row["level"] for row in report["quantiles"]] == [0.001, 0.01]


def test_backtest(command, file, tmp_path):
    options = ["--arma", "1,0", "--exog", "heat", "--window", "400", "--refit", "100", "--json"]
    files = ["--save", tmp_path / "b.nc", "--report", tmp_path / "b.html", "--workers", "1"]
    _, out, _ = command("backtest", file, *SERIES, *options, *files, "--level", "0.95")
    with ignoring_warnings():
        expected = gt.backtest(
            LOAD, gt.ARMA(1, 0), 0.95, 400, exog=HEAT, refit=100, random_seed=0, workers=1
        ).summary()
    summary = pd.DataFrame(json.loads(out)["summary"], dtype=float)
    np.testing.assert_allclose(summary.iloc[:, 1:], expected, 1e-5)
    np.testing.assert_allclose(gt.load(tmp_path / "b.nc").summary(), expected, 1e-5)
    assert "kupiec_p" in (tmp_path / "b.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Name a filter"),
        (["--arma", "2"], "like 2,1"),
        (["--garch", "1,x"], "like 1,1 or 1,1,1"),
        (
            ["--arma", "1,0", "--exog", "heat", "--horizon", "3"],
            "'heat', and they are missing. End the file",
        ),
        (["--arma", "1,0", "--exog", "LOAD"], "different column"),
        (["--arma", "1,0", "--level", "0.01"], "Did you mean 0.99?"),
    ],
)
def test_errors(command, file, options, message):
    status, _, errors = command("forecast", file, *DIRECT, *options)
    assert status == 1
    assert message in errors


def test_sums_are_forecast_and_backtested(command, file):
    LOAD.to_csv(file)
    options = ["--arma", "1,0", "--horizon", "3", "--cumulative", "--level", "0.99"]
    report = json.loads(command("forecast", file, *DIRECT, *options, "--json")[1])
    with ignoring_warnings():
        expected = quick_dynamic(LOAD, gt.ARMA(1, 0)).forecast(0.99, 3, cumulative=True)
    medians = [row["median"] for row in report["quantiles"]]
    np.testing.assert_allclose(medians, expected["median"], rtol=1e-6)
    plan = ["--window", "500", "--refit", "100", "--workers", "1"]
    text = command("backtest", file, *SERIES, *options, *plan)[1]
    assert "the sum of the next 3 values" in " ".join(text.split())


def test_cumulative_alone_names_no_filter(command, file):
    assert "Name a filter" in command("forecast", file, *DIRECT, "--cumulative")[2]


def test_a_value_gives_the_chance_of_each_step_and_of_any(command, file, tmp_path):
    options = ["--arma", "1,0", "--exog", "heat", "--horizon", "2", "--value", "3"]
    _, out, _ = command(
        "forecast", file, *DIRECT, *options, "--json", "--report", tmp_path / "r.html"
    )
    fit = quick_dynamic(LOAD, gt.ARMA(1, 0), HEAT)
    for how in ("each", "any"):
        table = pd.DataFrame(json.loads(out)[f"chances_of_{how}"])
        expected = fit.exceedance_probability(3, 2, how=how)
        np.testing.assert_allclose(table["median"], expected["median"], rtol=1e-4)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "The chance that any of the next 2 values exceeds 3 is" in page
    assert page.count("<img") == 6
