import errno
import os

import h5py
import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.arviz_compat import import_arviz
from gp_tail.storage.labels import pack_index, unpack_index
from gp_tail.storage.netcdf import FORMAT
from tests import reference
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

DAYS = pd.date_range("2020", periods=1003, tz="Europe/Zurich", name="day")
Y = pd.Series(reference.clustered(n=1000), DAYS[:1000], name="Abfluß <m³/s>").mask(
    DAYS[:1000].day == 3
)
X = pd.DataFrame({"heat": np.random.default_rng(0).standard_normal(1003)}, DAYS)
FIT = quick_fit(Y, draws=100)


def reloaded(result, tmp_path, **options):
    result.save(tmp_path / "result.nc")
    return gt.load(tmp_path / "result.nc", **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"adjustment": "cholesky", "block": gt.DisjointBlocks(20, 2), "k": np.int64(80)},
        {"prior": {"gamma": gt.Normal(0, 0.4)}, "block": 2, "threshold": 3},
        {"prior": "streamflow", "bound": 500},
        {"prior": gt.Prior(lambda mle: gt.Normal(mle.gamma, 1)), "random_seed": 2**70},
    ],
)
def test_a_loaded_fit_answers_every_question_alike(options, tmp_path):
    fit = quick_fit(Y.round(1), draws=100, **options)
    loaded = reloaded(fit, tmp_path)
    questions = [
        lambda f: f.summary(), lambda f: f.quantile(0.999, interval="hdi"), lambda f: f.series,
        lambda f: f.return_level(50, per="event"), lambda f: f.return_period(30),
        lambda f: f.check_return_levels([1.5, 50]), lambda f: f.return_period(30, per="year"),
        lambda f: f.endpoint(), lambda f: f.predictive_quantile(0.999), lambda f: f.extremogram(),
        lambda f: f.frequentist.quantile(0.999), lambda f: f.unadjusted.quantile(0.999),
        lambda f: f.covariance_by_block([5]), lambda f: f.idata.posterior_predictive["excess"],
    ]  # fmt: skip
    assert all(ask(loaded).equals(ask(fit)) for ask in questions)
    assert (str(loaded), loaded.sampling) == (str(fit), fit.sampling)
    assert list(map(type, loaded.warnings)) == list(map(type, fit.warnings))
    assert loaded.saved_with["numpy"] == np.__version__
    assert str(reloaded(loaded, tmp_path)) == str(fit)


def test_arviz_opens_the_file(tmp_path):
    FIT.save(tmp_path / "fit.nc")
    arviz = import_arviz()
    opened = arviz.from_netcdf(str(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(opened.posterior["gamma"], FIT.idata.posterior["gamma"])
    assert "sigma" in arviz.summary(opened).index


@pytest.mark.parametrize(
    "model", [gt.ARMA(1, 1, exog_lags={"heat": [0, 2]}), gt.GARCH(o=1, mean=gt.ARMA(1))]
)
def test_a_loaded_dynamic_fit_forecasts_alike(model, tmp_path):
    dynamic = quick_dynamic(Y, model, X, draws=100)
    loaded = reloaded(dynamic, tmp_path)
    assert (loaded.filter, str(loaded)) == (model, str(dynamic))
    with ignoring_warnings():
        assert loaded.forecast(0.99, 3).equals(dynamic.forecast(0.99, 3))
    assert loaded.scenarios("heat", [5], 0.99).equals(dynamic.scenarios("heat", [5], 0.99))
    assert loaded.conditional_quantile(0.99).equals(dynamic.conditional_quantile(0.99))


def test_a_filter_that_is_code_keeps_twelve_horizons_and_can_be_given_again(tmp_path):
    class Own(gt.ARMA):
        pass

    dynamic = quick_dynamic(Y, Own(1), draws=100)
    loaded, restored = reloaded(dynamic, tmp_path), reloaded(dynamic, tmp_path, filter=Own(1))
    with ignoring_warnings():
        assert loaded.forecast(0.99, 12).equals(dynamic.forecast(0.99, 12))
        assert restored.forecast(0.99, 13).equals(dynamic.forecast(0.99, 13))
    with pytest.raises(gt.TailError, match="filter="):
        loaded.forecast(0.99, 13)
    with pytest.raises(gt.TailError, match="not the filter"):
        reloaded(dynamic, tmp_path, filter=Own(0, 1))


def test_a_loaded_backtest(tmp_path):
    with ignoring_warnings():
        result = gt.backtest(Y, gt.ARMA(1), 0.99, 950, exog=X.mask(X > 2), refit=25, workers=1)
    loaded = reloaded(result, tmp_path)
    assert (str(loaded), loaded.settings) == (str(result), result.settings)
    assert loaded.forecasts.equals(result.forecasts)
    assert loaded.failures.equals(result.failures)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3, 30, 3),
        pd.Index([5, 3, 3], name="id"),
        pd.Index([0.5, 1.5]),
        pd.Index(["a", "é"]),
        pd.period_range("2020Q1", periods=3, freq="Q"),
        pd.timedelta_range("1s", periods=3),
        pd.date_range("1600", periods=3, freq="MS", unit="s"),
        pd.date_range("2020", periods=3, tz="dateutil/Europe/Zurich"),
        pd.date_range("2020-01-01 00:00+05:30", periods=3),
        pd.bdate_range("2020", periods=9, freq="C", holidays=["2020-01-06"]),
    ],
)
def test_every_kind_of_index_returns(index):
    restored = unpack_index(pack_index(index))
    assert (list(map(str, restored)), restored.name) == (list(map(str, index)), index.name)


def test_a_full_disk_leaves_the_older_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    FIT.save(path)
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gt.TailError, match="No space left"):
        quick_fit(-Y).save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_files_that_cannot_be_loaded(tmp_path):
    path = tmp_path / "fit.nc"
    FIT.save(path)
    whole = path.read_bytes()
    draw = whole.rindex(FIT.idata.posterior["gamma"].to_numpy().tobytes()[:16])
    flipped = whole[:draw] + bytes([whole[draw] ^ 1]) + whole[draw + 1 :]
    cases = [(whole[: len(whole) // 2], "cut short"), (b"", "cut short"), (flipped, "damaged")]
    for content, message in [*cases, (b"date,flow\n2020-01-01,1\n", "not saved by gp_tail")]:
        path.write_bytes(content)
        with pytest.raises(gt.TailError, match=message):
            gt.load(path)

    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["gp_tail_format"] = FORMAT + 1
    with pytest.raises(gt.TailError, match="newer gp_tail"):
        gt.load(path)
    with h5py.File(path, "r+") as file:
        del file.attrs["gp_tail_format"]
    with pytest.raises(gt.TailError, match="not saved by gp_tail"):
        gt.load(path)
    with pytest.raises(gt.TailError, match="No such file"):
        gt.load(tmp_path / "absent.nc")


@pytest.mark.parametrize(("name", "message"), [("no/fit.nc", "does not exist"), (".", "folder")])
def test_paths_that_cannot_be_written(name, message, tmp_path):
    with pytest.raises(gt.TailError, match=message):
        FIT.save(tmp_path / name)


def test_a_custom_working_week_keeps_its_forecast_dates(tmp_path):
    week = pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu", holidays=["2021-07-19"])
    y = pd.Series(reference.clustered(n=400), pd.date_range("2020", periods=400, freq=week))
    dynamic = quick_dynamic(y, gt.ARMA(1, 0))
    assert reloaded(dynamic, tmp_path).forecast(0.99, 8).equals(dynamic.forecast(0.99, 8))
