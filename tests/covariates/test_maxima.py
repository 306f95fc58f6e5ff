"""The GEV fit, against SciPy and quadrature, and the records that it takes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gp_tail as gt
from tests.covariates.climates import DATES, QUICK, fit_maxima, gev_sample, holds
from tests.helpers import as_printed, ignoring_warnings

DAILY = pd.Series(stats.expon.rvs(size=len(DATES), random_state=0), DATES)


@pytest.mark.parametrize(("gamma", "sampler"), [(-0.3, "direct"), (0.4, "direct"), (0.1, "nuts")])
def test_the_posterior_is_that_of_quadrature(gamma, sampler):
    values = gev_sample(25, gamma).to_numpy()
    shape, mu, log_sigma = grid = np.meshgrid(
        np.linspace(-0.99, 1.5, 50),
        np.linspace(75, 130, 40),
        np.linspace(1.8, 4.2, 30),
        indexing="ij",
    )
    law = stats.genextreme(-shape[..., None], mu[..., None], np.exp(log_sigma)[..., None])
    weights = np.exp(law.logpdf(values).sum(axis=-1)) * stats.norm.pdf(shape, 0.1, 0.3)
    prior = gt.Prior(gt.Normal(0.1, 0.3))
    fit = fit_maxima(values, prior=prior, adjustment="none", sampler=sampler, chains=4, draws=2000)
    posterior = fit.idata.posterior
    for axis, draws in zip(
        grid, (posterior["gamma"], posterior["mu"], np.log(posterior["sigma"])), strict=True
    ):
        mean = np.average(axis, weights=weights)
        spread = np.sqrt(np.average((axis - mean) ** 2, weights=weights))
        assert float(draws.mean()) == pytest.approx(mean, abs=0.06 * spread)
        assert float(draws.std()) == pytest.approx(spread, rel=0.05)


def test_a_slope_has_the_posterior_that_importance_sampling_with_scipy_gives():
    series, rng = gev_sample(30, 0.2, slope=1), np.random.default_rng(0)
    fit = fit_maxima(series, "trend", prior="flat", adjustment="none", draws=8000)
    mle = fit.mle.coefficients
    proposal = stats.multivariate_t(mle["estimate"], np.diag(2 * mle["standard_error"] ** 2), df=4)
    start, slope, log_sigma, gamma = (points := proposal.rvs(60_000, random_state=rng)).T[..., None]
    with np.errstate(all="ignore"):
        logs = stats.genextreme.logpdf(
            series, -gamma, start + slope * np.arange(30), np.exp(log_sigma)
        )
    weights = np.exp(np.nan_to_num(logs.sum(axis=1), nan=-np.inf) - proposal.logpdf(points)) * (
        gamma[:, 0] > -1
    )
    ends = np.quantile(slope[:, 0], [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(fit.coefficients().loc[("location", "trend")], ends, atol=0.08)


@pytest.mark.parametrize("location", [None, pytest.param("trend", marks=pytest.mark.slow)])
def test_nuts_does_not_diverge_on_twenty_values(location):
    for seed, gamma in enumerate([-0.4, -0.2, 0, 0.3, 0.8]):
        fit = fit_maxima(gev_sample(20, gamma, seed=seed), location, sampler="nuts", chains=2)
        assert not fit.idata.sample_stats["diverging"].any()
        assert fit.summary()["ess_bulk"].min() > 400


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(-0.4, 0.7), st.sampled_from([1e-6, -1, 1e6]))
def test_the_mle_is_at_least_scipys(seed, gamma, factor):
    values = gev_sample(60, gamma, seed=seed).to_numpy()
    best = stats.genextreme.fit(values, -gamma, loc=100, scale=20)
    fit = fit_maxima(factor * values, tail="upper" if factor > 0 else "lower", draws=100)
    ours = fit.mle.log_likelihood + 60 * np.log(abs(factor))
    assert ours > stats.genextreme.logpdf(values, *best).sum() - 1e-4
    mu, sigma = fit.mle.coefficients["estimate"].iloc[0] / factor, fit.mle.sigma / abs(factor)
    assert ours == pytest.approx(stats.genextreme.logpdf(values, -fit.mle.gamma, mu, sigma).sum())


@pytest.mark.parametrize("sign", [1, -1])
def test_each_answer_is_scipys_for_each_draw(sign):
    fit = fit_maxima(
        sign * gev_sample(gamma=-0.1, slope=0.5),
        "trend",
        tail="upper" if sign > 0 else "lower",
        draws=50,
    )
    posterior, value, level = fit.idata.posterior, sign * 160, 0.98 if sign > 0 else 0.02
    start, slope = sign * posterior["location"].to_numpy()[0].T
    gamma, sigma = (posterior[x].to_numpy()[0] for x in ("gamma", "sigma"))

    def law(year):
        return stats.genextreme(-gamma, start + slope * (year - 1951), sigma)

    now, then, ask = law(2010), law(1960), fit.draws
    first = stats.genextreme(-gamma[0], start[0] + 59 * slope[0], sigma[0])
    with ignoring_warnings(), np.errstate(divide="ignore"):
        pairs = [
            (sign * ask.return_level(100, at=2010), now.isf(0.01)),
            (sign * ask.return_level(0.5, at=2010, per="event"), now.ppf(np.exp(-2))),
            (sign * ask.quantile(level, at="2010-06-01"), now.ppf(0.98)),
            (ask.exceedance_probability(value, at=2010), now.sf(160)),
            (ask.return_period(value, at=2010), 1 / now.sf(160)),
            (sign * ask.endpoint(at=2010), now.support()[1]),
            (ask.risk_ratio(value, at=2010, versus=1960), now.sf(160) / then.sf(160)),
            (sign * ask.intensity_change(value, at=2010, versus=1960), 50 * slope),
            (
                ask.design_life_probability(value, 3),
                1 - np.prod([law(x).cdf(160) for x in (2011, 2012, 2013)], 0),
            ),
            (
                sign * ask.expected_shortfall(level, at=2010)[:, 0],
                first.expect(lb=first.ppf(0.98), conditional=True),
            ),
        ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours.to_numpy().ravel(), theirs, rtol=1e-6)


def test_the_priors_of_gamma_apply():
    series = gev_sample(25)
    default, named = (
        fit_maxima(series, prior=x).coefficients().loc["gamma"] for x in (None, "rainfall")
    )
    assert (named["upper"] - named["lower"]).item() < 0.7 * (
        default["upper"] - default["lower"]
    ).item()
    with pytest.warns(gt.PriorWarning):
        gt.fit_maxima(gev_sample(80, 0.7), prior="temperature", **QUICK)


def test_correlated_years_widen_the_intervals():
    twice = np.repeat(gev_sample(40).to_numpy(), 2) + np.linspace(0, 0.1, 80)
    default, naive = (
        fit_maxima(twice, adjustment=x).summary()["sd"]["mu"] for x in ("calibrated", "none")
    )
    assert 1.3 < default / naive < 2


def test_dry_years_are_a_floor():
    law = stats.genextreme(-0.2, 10, 20)
    fit = fit_maxima(law.rvs(200, random_state=1).clip(0))
    assert holds(fit.return_level([2, 100]), law.isf([0.5, 0.01]))
    assert fit.quantile(0.02).iloc[0].tolist() == [0, 0, 0]
    assert "taken as a floor" in as_printed(fit)


def test_a_trend_that_is_left_out_is_reported():
    with pytest.warns(gt.StationarityWarning, match='"trend"'):
        gt.fit_maxima(gev_sample(slope=1.5), **QUICK)
    assert not gt.fit_maxima(gev_sample(slope=1.5), "trend", **QUICK).warnings


def test_water_years_and_years_with_gaps():
    series = DAILY.copy()
    series["2000-11":"2000-12"] = np.nan
    series = series.drop(series["2010-03":"2010-04"].index).drop(
        series["2015-03-01":"2015-03-20"].index
    )
    with pytest.warns(
        gt.DataWarning, match="4 of the 31 years .* only bounds: 1991, 2001, 2010, 2021"
    ):
        fit = gt.fit_maxima(series, year_start=10, **QUICK)
    expected = (
        series.groupby(series.index.to_period("Y-SEP").year).max().drop([1991, 2001, 2010, 2021])
    )
    assert fit.series.dropna().to_dict() == expected.to_dict()
    assert fit_maxima(series, year_start=10, max_missing=0.2).n == 29
    assert fit_maxima(series, tail="lower").series[2005] == series["2005"].min()


@pytest.mark.parametrize("step", ["h", "B", "W", "MS"])
def test_whole_years_are_kept_at_any_step(step):
    dates = pd.date_range("2001", "2020-12-31 23:00", freq=step)
    series = pd.Series(stats.expon.rvs(size=dates.size, random_state=1), dates)
    fit = fit_maxima(series.mask((dates.year == 2003) & (dates.month < 4)))
    assert fit.series.index[fit.series.isna()].tolist() == [2003]


def test_covariates_align_by_year():
    series, index = gev_sample(), pd.Series(np.sin(np.arange(70)), range(1946, 2016), name="soi")
    series = series + 30 * index[series.index]
    expected = fit_maxima(series, "soi", {"soi": index[series.index].to_numpy()})
    without = fit_maxima(gev_sample(), "soi", index).coefficients()
    assert (expected.coefficients() - without).loc[("location", "soi")].tolist() == pytest.approx(
        [30] * 3, abs=1
    )
    dated = series.set_axis(pd.to_datetime(series.index.astype(str) + "-03-05"))
    for peaks, covariates in [
        (series[::-1], index),
        (dated, index[::-1]),
        (dated, index.rename_axis("year").reset_index()),
    ]:
        np.testing.assert_allclose(
            fit_maxima(peaks, "soi", covariates).coefficients(), expected.coefficients()
        )
    with pytest.raises(gt.TailError, match="no row for 2 of the series' times, first for 1951"):
        fit_maxima(series, "soi", index.loc[1953:])


def peak_file(folder, sites=("01234567",)):
    names = "agency_cd site_no peak_dt peak_tm peak_va peak_cd gage_ht gage_ht_cd "
    names += "year_last_pk ag_dt ag_tm ag_gage_ht ag_gage_ht_cd"
    rows = [
        ("1889-00-00", "", 900, "7,Bm"),
        ("1913-03-00", "", 700, "7,Bd"),
        ("1950-04-01", "", "", ""),
    ]
    for year, value in gev_sample(40).round().astype(int).items():
        date = f"{year - 1}-12-0{1 + year % 9}" if year % 3 == 0 else f"{year}-04-1{year % 9}"
        rows.append((date, "21:30" if year > 1985 else "", value, "6" if year > 1987 else ""))
    lines = [
        "# U.S. Geological Survey",
        "#",
        names.replace(" ", "\t"),
        "5s 15s 10d 6s 8s 33s 8s 27s 4s 10d 6s 8s 27s".replace(" ", "\t"),
    ]
    lines += [
        "\t".join(map(str, ["USGS", site, *row, 9.5, *[""] * 6])) for site in sites for row in rows
    ]
    (folder / "peak").write_text("\n".join(lines) + "\n")
    return folder / "peak"


def test_a_usgs_peak_flow_file(tmp_path):
    path = peak_file(tmp_path)
    for source in (path, gt.read_series(path), gt.read_frame(path, ["peak_va"])):
        fit = fit_maxima(source)
        assert fit.series.dropna().to_dict() == gev_sample(40).round().to_dict()
    assert (fit.year_start, fit.series.attrs["units"]) == (10, "cfs")
    regulated, historic = map(str, fit.warnings[:2])
    assert "the only floods to reach 700 from 1889 to 1950" in historic
    assert regulated.startswith("3 of the 40 peaks are affected by regulation")
    with pytest.warns(gt.TailWarning) as caught:
        gt.fit(gt.read_series(path), **QUICK)
    assert "use fit_maxima" in str(caught[0].message)


def test_a_peak_file_that_a_spreadsheet_has_saved(tmp_path):
    path = peak_file(tmp_path)
    path.write_text(path.read_text().replace("peak_", "Peak "))
    assert fit_maxima(path).n == 40


def test_a_peak_file_of_several_sites(tmp_path):
    path = peak_file(tmp_path, ("01234567", "07654321"))
    with pytest.raises(gt.TailError, match="several sites"):
        gt.read_series(path)
    assert fit_maxima(gt.read_series(path, where={"site_no": "07654321"})).n == 40


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: fit_maxima(gev_sample(9)), "needs at least 10"),
        (lambda: fit_maxima(np.tile([1.0, 2, 3], 10)), "only 3 different values"),
        (
            lambda: fit_maxima(pd.Series(np.arange(30.0), range(1981, 2011)), "trend"),
            "explains the values exactly",
        ),
        (lambda: fit_maxima(gev_sample(), "season"), "at least 4 values a year"),
        (lambda: fit_maxima(DAILY, year_start=13), "from 1 to 12"),
        (lambda: fit_maxima(DAILY[DAILY > 5]), "irregular"),
        (lambda: fit_maxima(DAILY.mask(DAILY < 0.3)), "raise max_missing"),
        (lambda: fit_maxima(gev_sample().rename({1952: 1951})), "1951 has several values"),
        (lambda: fit_maxima(gev_sample(), prior={"sigma": "flat"}), "gamma only"),
        (
            lambda: fit_maxima(gev_sample()).risk_ratio(150, at=2000, versus=1960),
            "nothing to compare",
        ),
        (lambda: fit_maxima(gev_sample()).return_level(10, per_year=365), "one value a year"),
        (lambda: gt.fit(gev_sample(15)), "use fit_maxima"),
    ],
)
def test_errors_name_their_cause(ask, words):
    with pytest.raises(gt.TailError, match=words):
        ask()


def test_memory_does_not_grow_as_years_times_draws():
    maxima = np.random.default_rng(0).gumbel(size=200)
    tracemalloc.start()
    try:
        fit = gt.fit_maxima(maxima, sampler="direct", draws=15_000, random_seed=0)
        # One table of the years by the draws would take 96 MB.
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()
    assert fit.quantile(0.5)["median"].item() == pytest.approx(0.367, abs=0.2)
