"""Paths from a forecast, and the chance that any of its steps passes a limit."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import gp_tail as gt
from gp_tail.fits.forecasts.chances import _PATHS, _chance_of_any
from tests.helpers import ignoring_warnings

N, WEEK = 1500, 7
RNG = np.random.default_rng(0)
DAYS = pd.date_range("2020", periods=N + WEEK)
HEAT = pd.Series(RNG.standard_normal(N + WEEK), DAYS, name="heat")
NOISE = pd.Series(lfilter([1], [1, -0.7], RNG.standard_t(6, N)), DAYS[:N])
LOAD = (50 + 2 * HEAT[:N] + NOISE).rename("load")
MEMBERS = [HEAT[N:] + shift for shift in (-1, 0, 1.5)]
DIRECT = {"sampler": "direct", "draws": 250, "random_seed": 0}
COLUMNS = ["median", "lower", "upper"]


@pytest.fixture(autouse=True)
def quiet():
    with ignoring_warnings():
        yield


@cache
def load():
    return gt.fit_dynamic(LOAD, gt.ARMA(1, 0), HEAT, **DIRECT)


@cache
def returns():
    y = gt.processes["student_garch"].simulate(N, 2)
    return gt.fit_dynamic(y, gt.GARCH(1, 1), tail="lower", **DIRECT)


def limits_of(fit):
    chances = np.array([0.4, 0.05, 0.003])
    return fit.forecast(1 - chances if fit.tail == "upper" else chances)["median"].to_numpy()


def passes(fit, paths, limit):
    return paths > limit if fit.tail == "upper" else paths < limit


@pytest.mark.parametrize("make", [load, returns])
def test_the_first_step_is_the_one_step_forecast(make):
    fit, count = make(), 200_000
    first = fit.simulate(2, paths=count, random_seed=0).iloc[:, 0]
    for limit in limits_of(fit):
        chance = fit.draws.exceedance_probability(limit).mean().item()
        assert stats.binomtest(passes(fit, first, limit).sum(), count, chance).pvalue > 1e-3


def test_a_far_regressor_widens_the_first_step_as_it_does_the_forecast():
    far, limit = {"heat": [200.0]}, 460
    chance = load().draws.exceedance_probability(limit, exog=far).mean().item()
    first = load().simulate(1, far, paths=40_000, random_seed=0)[DAYS[N]]
    assert first.std() > 2 * NOISE.std()
    assert (first > limit).mean() == pytest.approx(chance, abs=0.01)


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("make", [load, returns])
def test_the_chance_of_any_lies_between_its_steps_and_their_sum(make, cumulative):
    fit = make()
    limits = [*limits_of(fit), 4 * limits_of(fit)[-1]]
    each, anyone = (
        fit.exceedance_probability(limits, WEEK, how=how, cumulative=cumulative)[COLUMNS]
        for how in ("each", "any")
    )
    assert (anyone >= each.groupby("value").cummax() - 1e-12).all(axis=None)
    assert (anyone <= each.groupby("value").cumsum() + 1e-12).all(axis=None)
    assert (anyone.groupby("value").diff().dropna() >= 0).all(axis=None)
    np.testing.assert_allclose(anyone.loc[1], each.loc[1])
    assert anyone.columns.name == ("any sum so far" if cumulative else "any step so far")


@pytest.mark.parametrize("make", [load, returns])
def test_the_share_of_paths_that_pass_lies_in_the_interval(make):
    fit = make()
    paths = fit.simulate(WEEK, random_seed=0)
    for limit, row in (
        fit.exceedance_probability(limits_of(fit), WEEK, how="any").loc[WEEK].iterrows()
    ):
        assert row["lower"] < passes(fit, paths, limit).any(axis=1).mean() < row["upper"]


@pytest.mark.parametrize(("chance", "tolerance"), [(0.2, 0.02), (0.003, 0.06), (1e-5, 0.15)])
@pytest.mark.parametrize("correlation", [0, 0.7])
def test_known_chances_of_a_gaussian_autoregression(correlation, chance, tolerance):
    covariance = correlation ** np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    paths = np.random.default_rng(1).multivariate_normal(np.zeros(4), covariance, _PATHS).T
    scores = -np.log((stats.rankdata(paths, axis=1) - 0.5) / _PATHS)
    each = chance * np.array([0.5, 1, 2, 1])
    found = _chance_of_any(each[:, None] * np.ones(50), scores)[-1]
    # The chance that each step is the first to pass, with its sign turned so that all are below.
    true = each[0]
    for steps in range(2, 5):
        signs = np.append(np.ones(steps - 1), -1)
        law = stats.multivariate_normal(cov=covariance[:steps, :steps] * np.outer(signs, signs))
        law.abseps = chance / 1000
        true += law.cdf(signs * stats.norm.isf(each[:steps]))
    # Draws that agree leave no interval, so none of it is the paths' noise.
    assert np.ptp(found) == 0
    assert found[0] == pytest.approx(true, rel=tolerance)


def test_a_tiny_chance_has_a_median_and_repeats():
    limit = returns().forecast(1e-7)["median"].item()
    table = returns().exceedance_probability(limit, WEEK, how="any")
    assert 1e-7 < table["median"].iloc[-1] < 1e-3
    pd.testing.assert_frame_equal(table, returns().exceedance_probability(limit, WEEK, how="any"))
    assert load().exceedance_probability(-1e3, 3, how="any")["lower"].iloc[-1] > 0.999


@pytest.mark.parametrize("how", ["each", "any"])
def test_an_ensemble_is_the_mean_of_its_members(how):
    def chances(**options):
        return load().draws.exceedance_probability([56, 60], WEEK, how=how, **options)

    np.testing.assert_allclose(chances(ensemble=MEMBERS[:1]), chances(exog=MEMBERS[0]))
    mean = np.mean([chances(exog=x).mean(["chain", "draw"]) for x in MEMBERS], axis=0)
    np.testing.assert_allclose(chances(ensemble=MEMBERS).mean(["chain", "draw"]), mean, rtol=0.03)


def test_paths_take_the_members_in_turn():
    paths = load().simulate(WEEK, ensemble=MEMBERS, paths=30_000, random_seed=0)
    means = paths.groupby("member").mean()
    np.testing.assert_allclose(means.diff().dropna().mean(axis=1), [2, 3], atol=0.15)
    as_array = load().simulate(WEEK, ensemble=np.array(MEMBERS), paths=30_000, random_seed=0)
    pd.testing.assert_frame_equal(as_array, paths)


def test_labels_and_seeds():
    paths = load().simulate(horizon=WEEK, random_seed=1)
    assert paths.columns.equals(DAYS[N:])
    assert (len(paths), paths.attrs["per"]) == (10_000, "observation")
    assert returns().simulate(3, paths=2).columns.tolist() == [1, 2, 3]
    assert paths.equals(load().simulate(WEEK, random_seed=1))
    assert not load().simulate(paths=5).equals(load().simulate(paths=5))


def test_a_loaded_fit_gives_the_same(tmp_path):
    load().save(tmp_path / "fit.nc")
    loaded = gt.load(tmp_path / "fit.nc")
    assert loaded.simulate(3, random_seed=1).equals(load().simulate(3, random_seed=1))
    first, second = (x.exceedance_probability(56, 3, how="any") for x in (loaded, load()))
    pd.testing.assert_frame_equal(first, second)


class Walk:
    def fit(self, y, exog):
        return gt.FilterFit(np.empty(0))

    def predict(self, parameters, y, exog, horizon):
        return np.append(np.full(horizon, np.nan), y), 1.0


def walk(simulate):
    model = type("Own", (Walk,), {"simulate": staticmethod(simulate)})()
    return gt.fit_dynamic(NOISE.cumsum(), model, **DIRECT)


def test_a_filter_of_the_users_own(tmp_path):
    fit = walk(lambda parameters, y, exog, residuals: y[-1] + residuals.cumsum(axis=1))
    spread = fit.simulate(4, random_seed=0).std()
    assert spread.iloc[-1] == pytest.approx(2 * spread.iloc[0], rel=0.05)
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(gt.TailError, match=r"load\(path, filter="):
        gt.load(tmp_path / "fit.nc").simulate(4)
    assert gt.load(tmp_path / "fit.nc", filter=fit.filter).simulate(4).shape == (10_000, 4)


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda parameters, y, exog, residuals: residuals.T, "must simulate an array of shape"),
        (lambda parameters, y, exog, residuals: residuals, "do not start from its own forecast"),
        (lambda parameters, y, exog, residuals: residuals * np.inf, "not finite"),
    ],
)
def test_a_faulty_filter_is_refused(simulate, message):
    with pytest.raises(gt.TailError, match=message):
        walk(simulate).simulate(3)


@pytest.mark.parametrize("model", [Walk(), gt.Given(mean=0.0)], ids=["own", "given"])
def test_a_filter_that_cannot_simulate_has_one_step(model):
    fit = gt.fit_dynamic(NOISE, model, **DIRECT)
    assert fit.simulate(1).shape == (10_000, 1)
    assert len(fit.exceedance_probability(3, how="any")) == 1
    for ask in (lambda: fit.simulate(2), lambda: fit.exceedance_probability(3, 2, how="any")):
        with pytest.raises(gt.TailError, match="cannot simulate"):
            ask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": WEEK + 1}, "needs future values of 'heat'"),
        ({"paths": 0}, "paths must be"),
        ({"paths": 10**9}, "paths must be"),
        ({"ensemble": MEMBERS, "paths": 2}, "paths must be a whole number from 3"),
        ({"ensemble": MEMBERS, "exog": MEMBERS[0]}, "not both"),
        ({"exog": MEMBERS}, "several futures as ensemble"),
        ({"ensemble": []}, "must be a list"),
        ({"ensemble": HEAT.to_frame()}, "must be a list"),
        ({"ensemble": [MEMBERS[0], [1.0, 2.0]]}, "In member 1"),
        ({"ensemble": [np.zeros(WEEK), np.full(WEEK, np.nan)]}, "missing"),
        ({"random_seed": -1}, "random_seed"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gt.TailError, match=message):
        load().simulate(**{"horizon": WEEK} | options)


def test_bad_questions():
    with pytest.raises(gt.TailError, match="no regressors"):
        returns().simulate(2, ensemble=MEMBERS)
    with pytest.raises(gt.TailError, match="how must be"):
        returns().exceedance_probability(-3, 2, how="all")


def test_the_plot_marks_the_paths_that_pass():
    ax = gt.plot.paths(load(), WEEK, values=55, random_seed=0)
    paths = [x for x in ax.lines if len(x.get_ydata()) == WEEK + 1]
    assert len(paths) == 100
    assert {(x.get_linestyle(), max(x.get_ydata()[1:]) > 55) for x in paths} == {
        ("-", False), ("--", True),
    }  # fmt: skip
