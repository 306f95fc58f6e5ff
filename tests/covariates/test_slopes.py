"""Slopes are sampled with the tail, take priors, and may be smooth or fixed."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import gp_tail as gt
from gp_tail.series.covariates.smooths import smooth
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
from tests.covariates.climates import (
    DATES,
    NOISE,
    fit_changing,
    fit_maxima,
    gev_sample,
    holds,
    warming,
)
from tests.helpers import as_printed, ignoring_warnings

TREND = ("location", "trend")
MAKERS = {
    "series": lambda **options: fit_changing(warming(), "trend + season(1)", "trend", **options),
    "maxima": lambda **options: fit_maxima(gev_sample(slope=0.5), "trend", **options),
}


def on_trend(mean, sd, key=TREND):
    return gt.Prior(coefficients={key: gt.Normal(mean, sd)})


def trends(fit):
    return fit.idata.posterior["location"].sel(location_term="trend").to_numpy().ravel()


def assert_same_posterior(one, other):
    one, other = one.summary(), other.summary()
    assert (abs(one["median"] - other["median"]) < 0.15 * one["sd"]).all()
    widths = [each["upper"] - each["lower"] for each in (one, other)]
    np.testing.assert_allclose(*widths, rtol=0.2)


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
@pytest.mark.parametrize("kind", MAKERS)
def test_a_prior_on_a_slope_reweights_the_flat_posterior(kind, sampler):
    flat = trends(MAKERS[kind](draws=40_000))
    mean, sd = flat.mean() - 1.5 * flat.std(), flat.std()
    weights = stats.norm(mean, sd).pdf(flat)
    expected = np.average(flat, weights=weights)
    spread = np.average((flat - expected) ** 2, weights=weights) ** 0.5
    fit = MAKERS[kind](prior=on_trend(mean, sd), sampler=sampler, chains=4)
    assert trends(fit).mean() == pytest.approx(expected, abs=0.08 * spread)
    assert trends(fit).std() == pytest.approx(spread, rel=0.06)
    assert "You gave a prior for location[trend]" in as_printed(fit)


def test_nuts_moves_the_slopes_and_agrees_with_the_direct_sampler():
    nuts, direct = (MAKERS["series"](sampler=x, chains=4) for x in ("nuts", "direct"))
    assert_same_posterior(nuts, direct)
    # Slopes that were drawn beside the chain could not show in its log-density.
    slopes = nuts.idata.posterior["slopes"]
    distances = (
        ((slopes - slopes.mean(["chain", "draw"])) / slopes.std(["chain", "draw"])) ** 2
    ).sum("slope")
    energy = nuts.idata.sample_stats["lp"]
    assert stats.spearmanr(distances.values, energy.values, axis=None).statistic < -0.4
    assert not nuts.idata.sample_stats["diverging"].any()


@pytest.mark.parametrize("kind", MAKERS)
def test_a_prior_on_a_slope_is_saved_and_is_warned_of_if_the_data_deny_it(kind, tmp_path):
    fit = MAKERS[kind](prior=on_trend(-1, 0.01), sampler="nuts")
    assert any("contradict the prior for location[trend]" in str(x) for x in fit.warnings)
    fit.save(tmp_path / "fit.nc")
    assert gt.load(tmp_path / "fit.nc").prior.coefficients == {TREND: gt.Normal(-1, 0.01)}


def test_a_prior_names_a_whole_term_and_chooses_the_link():
    tight = gt.Prior(coefficients={("scale", "season"): gt.Normal(0, 1e-4)})
    table = fit_changing(warming(), "season(1)", "season", prior=tight).coefficients()
    assert table.loc["log_scale"].iloc[1:].abs().max(axis=None) < 3e-4
    logged = on_trend(0, 1, ("log_location", "trend"))
    assert fit_changing(warming(), "trend", prior=logged).link == "log"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MAKERS["series"](prior=on_trend(0, 1, ("location", "trnd"))), "Those of this fit"),
        (lambda: MAKERS["maxima"](prior=on_trend(0, 1, ("location", "Intercept"))), "not a slope"),
        (lambda: fit_maxima(gev_sample(), prior=on_trend(0, 1)), "This fit has none"),
        (
            lambda: fit_changing(
                warming(), "s(trend)", prior=on_trend(0, 1, ("location", "s(trend)"))
            ),
            "not a slope",
        ),
        (lambda: gt.fit(warming(), prior=on_trend(0, 1)), "has no formula"),
        (lambda: gt.Prior(coefficients={"trend": gt.Normal(0, 1)}), "a parameter and a term"),
        (lambda: gt.Prior(coefficients={TREND: 0.1}), "must be a gp_tail.Normal"),
        (lambda: fit_changing(warming(), "s(trend):season"), "a term of its own"),
        (lambda: fit_changing(warming(), "I(2 * offset(trend))"), "a term of its own"),
        (lambda: fit_changing(warming(), "s(trend > 5)"), "needs 4 different values"),
        (lambda: fit_changing(warming(), "offset(log(trend - 5))"), "not a finite number"),
        (lambda: fit_maxima(gev_sample(), "s(trend)").mle, "no plain maximum"),
        (lambda: fit_maxima(gev_sample() - 200, "trend", link="log"), "never negative"),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(gt.TailError, match=message):
        make()


def test_a_smooths_coefficients_are_its_bending_energy():
    x, state = np.random.default_rng(0).lognormal(0, 0.5, 500), {}
    columns = np.column_stack(list(smooth(x, 6, state).values()))
    line, curves = columns[:, 0], columns[:, 1:]
    assert (curves**2).sum(axis=1).mean() == pytest.approx(1)
    np.testing.assert_allclose(np.vander(line, 2).T @ curves, 0, atol=1e-8)
    grid = np.linspace(0, x.max() + 1, 20_001)
    values = np.column_stack(list(smooth(grid, 6, state).values()))[:, 1:]
    bends = np.diff(values, 2, axis=0)
    energy = bends.T @ bends
    np.testing.assert_allclose(energy / energy[0, 0], np.eye(5), atol=1e-3)


def test_the_hyperparameters_density_is_the_integral_over_the_slopes():
    estimates, root = np.array([0.8, -0.3]), np.array([[0.4, 0.0], [0.2, 0.5]])
    shrinkage = Shrinkage(estimates, root, SlopePrior.of_smooths(2, {"s": [2]}, 0.7), 5.0)
    points = np.array([[0.0, 0.0], [-0.7, -1.5], [0.4, 1.0]])
    grid = np.stack(np.meshgrid(*[np.linspace(-8, 8, 801)] * 2), -1)
    expected = []
    for w, tau in np.exp(points):
        density = stats.multivariate_normal(estimates, root @ root.T / w).pdf(grid)
        mass = integrate.trapezoid(density * stats.norm(0, 0.7 * tau).pdf(grid[..., 1])).sum()
        expected.append(
            np.log(mass * stats.gamma(2.5, 0, 0.4).pdf(w) * w * stats.t(3).pdf(tau) * tau)
        )
    assert np.ptp(shrinkage.log_density(points) - expected) < 1e-6


def bent(n, count):
    rng = np.random.default_rng(1)
    x = pd.DataFrame(rng.uniform(-2, 2, (n, count)), columns=[f"x{i}" for i in range(count)])

    def value(z, x):
        return (3 * np.sin(2 * x["x0"]) + np.exp(0.5 * np.cos(2 * x["x1"])) * z).to_numpy()

    return value(NOISE.rvs(n, random_state=rng), x), x, value


def test_smooth_terms_follow_curves_and_flatten_where_there_are_none(tmp_path):
    series, x, value = bent(12_000, 3)
    fits = [
        fit_changing(series, "s(x0) + s(x1) + s(x2)", "s(x1) + s(x2)", x, sampler=each, chains=4)
        for each in ("nuts", "direct")
    ]
    assert_same_posterior(*fits)
    table, truth = fits[0].quantile(0.995, at=x[:40]), value(NOISE.ppf(0.995), x[:40])
    assert (np.abs(table["median"] - truth) < table["upper"] - table["lower"]).all()
    straight = fit_changing(series, "x0 + x1 + x2", "x1 + x2", x).quantile(0.995, at=x[:40])
    errors = [np.abs(each["median"] - truth).mean() for each in (table, straight)]
    assert errors[0] < errors[1] / 3
    roughness = fits[0].idata.posterior["roughness"].median(["chain", "draw"]).to_series()
    assert roughness["location[s(x2)]"] < roughness["location[s(x0)]"] / 8
    fits[0].save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(gt.load(tmp_path / "fit.nc").quantile(0.995, at=x[:40]), table)


@pytest.mark.slow
def test_seven_smooth_terms_fit_on_20_000_values():
    series, x, value = bent(20_000, 7)
    formula = " + ".join(f"s({name})" for name in x)
    fit = fit_changing(series, formula, formula, x, sampler="nuts", chains=2)
    assert fit.k > 10 * 57
    assert not fit.idata.sample_stats["diverging"].any()
    table, truth = fit.quantile(0.995, at=x[:40]), value(NOISE.ppf(0.995), x[:40])
    assert ((table["lower"] < truth) & (truth < table["upper"])).mean() > 0.85


def test_a_smooth_term_over_a_given_threshold_gives_its_chance():
    rng = np.random.default_rng(2)
    x = pd.DataFrame({"x": rng.uniform(-2, 2, 10_000)})
    series = np.sin(2 * x["x"].to_numpy()) + rng.exponential(size=len(x))
    at = np.array([-0.8, 0.0, 0.8])
    table = fit_changing(series, "s(x)", "1", x, 3).exceedance_probability(4, at={"x": at})
    assert holds(table, np.exp(np.sin(2 * at) - 4))
    assert table["lower"].iloc[2] > 3 * table["upper"].iloc[0]


YEARS = pd.RangeIndex(1951, 2101)
SEA = pd.Series(((YEARS - 1951) / 30) ** 2, YEARS, name="sea")


@pytest.mark.parametrize("kind", ["series", "maxima"])
def test_levels_follow_an_offset_exactly_and_with_no_warning(kind):
    if kind == "series":
        calm = pd.Series(NOISE.rvs(len(DATES), random_state=0), DATES)
        fit, plain = (
            fit_changing(calm + SEA[DATES.year].to_numpy(), "offset(sea)", "1", SEA),
            fit_changing(calm, "1"),
        )
    else:
        calm = gev_sample()
        fit, plain = fit_maxima(calm + SEA[calm.index], "offset(sea)", SEA), fit_maxima(calm)
    now, later = (fit.draws.return_level(50, at=year, per="year") for year in (2010, 2100))
    np.testing.assert_allclose(later - now, SEA[2100] - SEA[2010], rtol=1e-6)
    with ignoring_warnings():
        expected = plain.return_level(50, per="year")["median"].item()
    assert now.median() - SEA[2010] == pytest.approx(expected, rel=0.03)
    assert fit.mle.gamma == pytest.approx(plain.mle.gamma, abs=2e-3)


def test_offsets_multiply_on_a_log_scale():
    growth = np.log(1 + SEA).rename("growth")
    peaks = gev_sample()
    fit = fit_maxima(peaks * (1 + SEA[peaks.index]), "offset(growth)", growth, link="log")
    assert fit.mle.gamma == pytest.approx(fit_maxima(peaks).mle.gamma, abs=1e-4)
    calm = pd.Series(NOISE.rvs(len(DATES), random_state=0), DATES)
    formulas = "offset(growth)", "offset(growth)"
    series = fit_changing(calm * (1 + SEA[DATES.year].to_numpy()), *formulas, growth, link="log")
    assert holds(series.quantile(0.999, at=2100), NOISE.ppf(0.999) * (1 + SEA[2100]))
    for each in (fit, series):
        now, later = (each.draws.quantile(0.999, at=year) for year in (2010, 2100))
        np.testing.assert_allclose(later / now, (1 + SEA[2100]) / (1 + SEA[2010]), rtol=1e-6)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("link", ["identity", "log"])
def test_maxima_with_a_scale_formula_have_scipys_likelihood(link, tail):
    sign, t = 1 if tail == "upper" else -1, np.arange(200.0)
    z = sign * stats.genextreme.rvs(0.1, size=200, random_state=3)
    peaks = pd.Series(np.exp(0.002 * t) * (100 + 6 * np.exp(0.002 * t) * z), range(1801, 2001))
    fit = fit_maxima(peaks, "trend", scale="trend", link=link, tail=tail, adjustment="none")

    def log_likelihoods(a, b, c, d, gamma):
        mu, sigma = a + b * t, np.exp(c + d * t)
        mu, sigma = (np.exp(mu), sigma * np.exp(b * t)) if link == "log" else (mu, sigma)
        return stats.genextreme.logpdf(sign * peaks, -gamma, sign * mu, sigma)

    best, errors = fit.mle.coefficients.to_numpy().T
    assert fit.mle.log_likelihood == pytest.approx(log_likelihoods(*best).sum())
    for step in np.vstack([np.diag(errors), -np.diag(errors)]) / 20:
        assert log_likelihoods(*best + step).sum() < fit.mle.log_likelihood
    draw = fit.idata.posterior.isel(chain=0, draw=5)
    location = draw["log_location" if link == "log" else "location"]
    expected = log_likelihoods(*location.values, *draw["log_scale"].values, draw["gamma"].item())
    np.testing.assert_allclose(fit.idata.log_likelihood["maxima"][0, 5], expected)
    table = fit.coefficients()
    assert (abs(table["median"] - best) < 0.6 * errors).all()
    np.testing.assert_allclose(table["upper"] - table["lower"], 3.92 * errors, rtol=0.15)
