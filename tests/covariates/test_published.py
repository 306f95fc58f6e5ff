"""Maximum-likelihood fits from Coles (2001), the guide to R's evd, and SciPy."""

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.covariates.climates import fit_changing, fit_maxima
from tests.helpers import ignoring_warnings


def estimates(fit):
    return fit.mle.coefficients["estimate"].to_numpy()


def test_port_pirie(shared_data):
    fit = fit_maxima(shared_data / "covariates/portpirie.csv", chains=4)
    mle, errors = fit.mle, fit.mle.coefficients["standard_error"].to_numpy()
    assert [estimates(fit)[0], mle.sigma, mle.gamma] == pytest.approx(
        [3.8747, 0.1980, -0.0501], abs=1e-4
    )
    assert errors * [1, mle.sigma, 1] == pytest.approx([0.0279, 0.0203, 0.0983], abs=1e-4)
    level = fit_maxima(fit.series, prior="flat", chains=4).return_level(100).iloc[0]
    assert level.tolist() == pytest.approx([4.69, 4.50, 5.27], abs=0.1)


def test_oxford(shared_data):
    fit = fit_maxima(shared_data / "covariates/oxford.csv")
    assert [estimates(fit)[0], fit.mle.sigma, fit.mle.gamma] == pytest.approx(
        [83.839, 4.260, -0.287], abs=1e-3
    )


def test_fremantle(shared_data):
    table = pd.read_csv(shared_data / "covariates/fremantle.csv")
    fit = fit_maxima(table["SeaLevel"], "I(Year - 1896)", table)
    assert estimates(fit)[:2] == pytest.approx([1.38, 0.00203], rel=3e-3)
    assert [fit.mle.sigma, fit.mle.gamma] == pytest.approx([0.124, -0.125], abs=5e-4)
    assert fit.mle.log_likelihood == pytest.approx(49.9, abs=0.05)
    # Some years are missing, so `trend` must count years and not rows.
    dated = gt.read_frame(shared_data / "covariates/fremantle.csv")
    assert estimates(fit_maxima(dated["SeaLevel"], "trend"))[1] == pytest.approx(0.00203, rel=3e-3)
    with_soi = fit_maxima(dated["SeaLevel"], "trend + SOI", dated)
    assert with_soi.mle.log_likelihood == pytest.approx(53.9, abs=0.05)


def test_venice(shared_data):
    fit = fit_maxima(gt.read_series(shared_data / "covariates/venice.csv", "r1"), "trend")
    in_1931, slope = estimates(fit)[:2]
    assert in_1931 - slope == pytest.approx(96.986, abs=0.01)
    assert [slope, fit.mle.sigma, fit.mle.gamma] == pytest.approx([0.564, 14.584, -0.027], abs=1e-3)


def test_rain_with_a_trend(shared_data):
    rain = gt.read_series(shared_data / "classic/rain.csv")
    fit = fit_changing(
        rain, scale="day", covariates={"day": 1 + np.arange(len(rain))}, threshold=30
    )
    assert estimates(fit) == pytest.approx([1.8039, 1.963e-5, 0.1977], rel=3e-3)
    assert (fit.k, fit.mle.log_likelihood) == (152, pytest.approx(-484.60, abs=0.005))


def test_fort_collins_with_a_season(shared_data):
    table = pd.read_csv(shared_data / "covariates/fort_collins.csv")
    season = "sin(2 * pi * tobs / 365.25) + cos(2 * pi * tobs / 365.25)"
    fit = fit_changing(table[["date", "value"]], scale=season, covariates=table, threshold=0.395)
    assert estimates(fit) == pytest.approx([-1.2382, 0.0848, -0.3036, 0.1808], abs=1e-4)
    from_dates = fit_changing(fit.series, scale="season(1)", threshold=0.395)
    assert estimates(from_dates) == pytest.approx(estimates(fit), abs=0.01)


@pytest.mark.parametrize(
    ("file", "column", "link", "published", "lower_end"),
    [
        ("fennoscandia_heat_2025", "tx14x_era5", "identity", [20.699, 1.575, 2.017, -0.249], 3.86),
        ("med_storms_rain_2026", "n_eobs", "log", [42.479, 9.581, 11.758, -0.127], 3.88),
    ],
)
def test_attribution_studies(shared_data, file, column, link, published, lower_end):
    """World Weather Attribution's μ₀, σ₀, α and γ, and the lower end of their risk ratio."""
    table = pd.read_csv(shared_data / f"attribution/{file}.csv", index_col="year")
    peaks = table[column].dropna()
    fit = fit_maxima(peaks, "gmst", table[["gmst"]], link=link, chains=4)
    mu, alpha, log_sigma, gamma = estimates(fit)
    mu, alpha = (np.exp(mu), alpha * np.exp(mu)) if link == "log" else (mu, alpha)
    assert [mu, np.exp(log_sigma), alpha, gamma] == pytest.approx(published, abs=1.5e-3)
    with ignoring_warnings():
        ratio = fit.risk_ratio(peaks.iloc[-1], at={"gmst": 0}, versus={"gmst": -1.3})
    assert ratio["lower"].item() == pytest.approx(lower_end, rel=0.25)
