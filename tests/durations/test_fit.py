"""One model of all durations, against SciPy, published fits and known truths."""

import json

import numpy as np
import pandas as pd
import pytensor
import pytest
from matplotlib import pyplot
from scipy import integrate, optimize, stats

import gp_tail as gt
from gp_tail.series.covariates.design import Design
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.durations.estimate import estimate_durations
from gp_tail.tail.durations.likelihood import DurationSample
from tests.cli.conftest import command  # noqa: F401
from tests.durations.gauges import HOURS, LAW, fit_durations, growth, maxima
from tests.helpers import as_printed, ignoring_warnings

ANY = ["1min", "7min", "10min", "11min", "40min", "1h", "5h", "6h", "23h", "24h", "5d"]


@pytest.fixture(scope="module")
def fit():
    return fit_durations(maxima())


def sample_of(table, is_log=False, trend=False):
    years = len(table)
    design = np.vander(np.arange(years), 1 + trend, increasing=True).astype(float)
    offsets = trend * np.sin(np.arange(years)) / 20, trend * np.cos(np.arange(years)) / 20
    return DurationSample(
        table.to_numpy(), HOURS.to_numpy(), Design(design, design, *offsets), is_log
    )


def estimate_of(table):
    return estimate_durations(sample_of(table), SlopePrior.of_smooths(0, {}, 1), True, False)


def test_the_likelihood_is_scipys():
    table = maxima().mask(lambda x: x > 120)
    gammas, factors = np.array([0.15, 0.1, 0.0, -0.05]), growth(HOURS).to_numpy()
    point = np.r_[gammas, np.log(20 * factors), np.log(8 * factors)]
    expected = np.nansum(stats.genextreme.logpdf(table, -gammas, 20 * factors, 8 * factors))
    assert sample_of(table).log_likelihood(point) == pytest.approx(expected)


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize("gamma", [-0.3, 0.0, 0.4])
def test_the_gradient_is_the_likelihoods_even_past_its_walls(is_log, gamma):
    sample, factors = sample_of(maxima().mask(lambda x: x > 120), is_log, True), growth(HOURS)
    point = np.r_[[gamma] * 4, np.log(22 * factors), np.log(4 * factors), 0.002, -0.003]
    steps = 1e-6 * np.eye(point.size)
    expected = [sample.log_likelihood(point + x) - sample.log_likelihood(point - x) for x in steps]
    np.testing.assert_allclose(sample.gradient(point), np.array(expected) / 2e-6, 2e-3, 0.02)


@pytest.mark.parametrize(("correlation", "worth"), [(0.0, 4), (0.9999, 1)])
def test_a_shared_storm_counts_once(correlation, worth):
    found = estimate_of(maxima(400, correlation)).independent_durations
    assert found == pytest.approx(worth, rel=0.15)


def test_the_covariance_is_that_of_the_estimates():
    estimates = [estimate_of(maxima(150, 0.8, seed)) for seed in range(60)]
    maximums = np.array([each.maximum for each in estimates])
    stated = np.mean([each.root @ each.root.T for each in estimates], axis=0)
    for weights in (*np.kron(np.eye(3), np.ones(4)), *np.kron(np.eye(3), [1, 0, 0, -1])):
        assert np.sqrt(weights @ stated @ weights) == pytest.approx(
            (maximums @ weights).std(), rel=0.3
        )


def test_the_plain_maximum_is_scipys():
    table, years = maxima(), np.arange(50)[:, None]

    def cost(x):
        factor = (HOURS * ((HOURS + x[4]) / (1 + x[4])) ** -x[3]).to_numpy()
        mu, sigma = (x[0] + x[1] * years) * factor, np.exp(x[2]) * factor
        return -stats.genextreme.logpdf(table, -x[5], mu, sigma).sum()

    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 20_000}
    best = optimize.minimize(
        cost, [20, 0.01, 1.8, 0.7, 0.1, 0.1], method="Nelder-Mead", options=options
    )
    found = fit_durations(table, location="trend").mle
    np.testing.assert_allclose(found.coefficients["estimate"], best.x, atol=2e-4)
    assert found.log_likelihood == pytest.approx(-best.fun)


def test_montreal_matches_its_published_fits(shared_data):
    folder = shared_data / "durations"
    table = gt.read_frame(
        folder / "canada_idfcurves_intensity_mm_h.csv", where={"station": "montreal"}
    )
    mle = fit_durations(table, given="intensity").mle
    mu, _, alpha, delta, gamma = mle.coefficients["estimate"]
    expected = [19.7911, 5.5938, 0.0405, 0.7609, 0.0681]
    np.testing.assert_allclose([mu, mle.sigma, gamma, alpha, delta], expected, atol=6e-5)
    ours = fit_durations(gt.read_frame(folder / "montreal_eccc_2025_depth_mm.csv"), draws=600)
    levels = ours.return_level([2, 5, 10, 25, 50, 100, 200])
    official = pd.read_csv(folder / "montreal_eccc_2025_published.csv")["depth_mm"].to_numpy()
    assert ((levels["lower"] < official) & (official < levels["upper"])).all()


def test_the_truth_is_found_at_any_duration():
    fit, hours = fit_durations(maxima(500)), pd.Series({"10min": 1 / 6, "3h": 3, "24h": 24})
    found, truth = fit[hours.index].return_level(50).droplevel(1), LAW.isf(0.02) * growth(hours)
    assert ((found["lower"] < truth) & (truth < found["upper"])).all()
    # The duration that was not observed is the least sure.
    assert (found["upper"] / found["lower"] < [1.25, 1.5, 1.25]).all()


@pytest.mark.parametrize("seed", range(4))
def test_no_depth_falls_as_the_duration_grows(seed):
    rng = np.random.default_rng(seed)
    # Each column has a shape and a spread of its own, so that separate fits would cross.
    table = maxima(12, 0.3, seed).pipe(
        lambda x: x.mean() * (x / x.mean()) ** rng.uniform(0.3, 2, 4)
    )
    draws = fit_durations(table, location="trend" if seed % 2 else None, draws=100)[ANY].draws
    with ignoring_warnings():
        levels = draws.return_level([1.0001, 1.1, 2, 100, 1e4, 1e8])
        shortfalls, chances = (
            draws.expected_shortfall([0.01, 0.9]),
            draws.exceedance_probability([5, 60]),
        )
    assert levels.min() >= 0
    for found in (levels, shortfalls, chances):
        assert (found.diff("duration").fillna(0) >= -1e-9 * found.where(np.isfinite).max()).all()


@pytest.mark.parametrize("duration", ["1h", "3h", "2d"])
def test_chances_invert_levels_and_shortfalls_are_their_means(fit, duration):
    with ignoring_warnings():
        draws = fit[duration].draws
        levels = draws.return_level([1.2, 50, 1e5])[0, 7].to_numpy()
        np.testing.assert_allclose(draws.return_period(levels)[0, 7], [1.2, 50, 1e5], rtol=1e-7)
        variates = np.linspace(0, 30, 601)
        quantiles = draws.quantile(1 - 0.1 * np.exp(-variates))[0, 7]
        mean = integrate.simpson(quantiles * np.exp(-variates), x=variates)
        assert draws.expected_shortfall(0.9)[0, 7].item() == pytest.approx(mean, rel=1e-4)


def test_intensities_are_depths_over_hours(fit):
    np.testing.assert_allclose(fit.intensities.table(), fit.table().div(HOURS, axis=0))
    np.testing.assert_allclose(
        fit.intensities["3h"].exceedance_probability(15), fit["3h"].exceedance_probability(45)
    )
    np.testing.assert_allclose(fit.intensities.series["6h"], maxima()["6h"] / 6)


def test_tables_have_a_row_for_each_duration(fit):
    long = fit.return_level([100, 10])
    assert long.index.names == ["duration", "years"]
    assert fit.table().index.tolist() == fit.durations == list(HOURS.index)
    assert fit.table(column="upper").loc["6h", 10] == long.loc[("6h", 10), "upper"]
    pd.testing.assert_frame_equal(fit["360min"].return_level([100, 10]), long.loc["6h"])
    checked = fit[["3h", "6h"]].check_return_levels(10)
    count = (maxima()["6h"] > checked["median"].iloc[1]).sum()
    np.testing.assert_array_equal(checked["years_exceeded"], [np.nan, count])
    with pytest.warns(gt.ExtrapolationWarning, match="Over 3d: .* from 10min to 24h"):
        fit[["1h", "3d"]].return_level(10)
    with pytest.raises(gt.TailError, match="not a duration"):
        fit[3]


def test_each_duration_may_have_its_own_value(fit):
    found = fit.return_period(pd.Series({"24h": 90, "60min": 40}))
    assert found.index.tolist() == [("1h", 40), ("24h", 90)]
    np.testing.assert_array_equal(found.iloc[1:], fit["24h"].return_period(90))
    with pytest.raises(gt.TailError, match="choose them first"):
        fit.return_period({"3h": 40})
    with pytest.raises(gt.TailError, match="same values throughout"):
        fit.draws.return_period({"1h": 40, "6h": 60})


def test_formulas_change_every_duration():
    warming = pd.Series(np.linspace(0, 2, 130), range(1901, 2031), name="warming")
    table = maxima(120).mul(np.exp(0.2 * warming[:120]), axis=0)
    fit = fit_durations(table[::-1], location="warming", covariates=warming, link="log")
    _, lower, upper = fit.coefficients().loc[("log_location", "warming")]
    assert 0.05 < lower < 0.2 < upper < 0.35
    levels = fit.return_level(20, at=[1901, 2030])["median"].unstack("duration")
    np.testing.assert_allclose(levels.iloc[1] / levels.iloc[0], np.exp(0.4), rtol=0.15)
    with ignoring_warnings():
        ratios = fit.risk_ratio(60, versus=1901)
    assert ratios["lower"].loc["6h"].item() > 1


def test_the_scaling_is_warned_of_only_where_it_fails(fit):
    assert not [x for x in fit.warnings if "scaling law" in str(x)]
    kinked = fit_durations(maxima() * [1, 1, 0.8, 1.6])
    (warning,) = (x for x in kinked.warnings if "scaling law" in str(x))
    assert isinstance(warning, gt.PoorFitWarning)
    # The levels follow the maxima all the same.
    np.testing.assert_allclose(kinked.table(2) / fit.table(2), [[1], [1], [0.8], [1.6]], rtol=0.06)


@pytest.mark.slow
def test_the_models_density_is_that_of_the_fits_draws():
    """By Stein's identity, along directions in which the draws are uncorrelated."""
    fit = fit_durations(maxima(), location="trend", scale="trend", link="log", draws=1500)
    model, posterior = fit.model, fit.idata.posterior
    names = [x.name for x in model.free_RVs]
    draws = [posterior[name].to_numpy()[0] for name in names]
    free = []
    for variable, own in zip(model.free_RVs, draws, strict=True):
        if (transform := model.rvs_to_transforms[variable]) is not None:
            own = transform.forward(own, *variable.owner.inputs).eval(mode="FAST_COMPILE")
        free.append(own)
    gradient = pytensor.function(model.value_vars, model.dlogp(), mode="FAST_COMPILE")
    slopes = np.array([gradient(*point) for point in zip(*free, strict=True)])
    flat = np.column_stack(free)
    root = np.linalg.cholesky(np.cov(flat.T))
    scores, slopes = np.linalg.solve(root, (flat - flat.mean(axis=0)).T).T, slopes @ root
    for terms in (slopes, slopes * scores + 1):
        assert (np.abs(terms.mean(axis=0)) < 5 * terms.std(axis=0) / np.sqrt(len(terms))).all()
        assert np.median(terms.std(axis=0)) < 2


def test_a_saved_view_stays_that_view(fit, tmp_path):
    fit.intensities["3h"].save(tmp_path / "rain.nc")
    loaded = gt.load(tmp_path / "rain.nc")
    pd.testing.assert_frame_equal(loaded.return_level(10), fit["3h"].intensities.return_level(10))
    pd.testing.assert_frame_equal(loaded[fit.durations].table(), fit.intensities.table())
    assert "The 100-year level of the intensity of rain over 3h" in as_printed(loaded)


def test_the_curves_are_the_tables(fit):
    ax = gt.plot.duration_curves(fit.intensities, [10])
    hours, levels = ax.lines[0].get_data()
    np.testing.assert_allclose(np.interp(HOURS, hours, levels), fit.intensities.table(10)[10])
    assert sum(len(line.get_xdata()) for line in ax.lines[1:]) == 200
    pyplot.close("all")


def test_the_command_answers_as_the_library_does(command, tmp_path):  # noqa: F811
    maxima().to_csv(path := tmp_path / "rain.csv")
    options = "--draws", 200, "--chains", 1, "--seed", 0, "--years", 10, "--json"
    status, out, _ = command("durations", path, "--answer-for", "3h", "--intensities", *options)
    expected = fit_durations(gt.read_frame(path)).intensities["3h"].return_level(10)
    (row,) = json.loads(out)["return_levels"]
    assert (status, row["duration"], row["median"]) == (0, "3h", expected["median"].item())
    assert "--given depth" in command("durations", path, "--given", "intensity")[2]
