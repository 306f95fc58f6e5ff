"""Fits ranked on years left out, and a report's table of other choices."""

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.questions.findings import Asked
from gp_tail.studies.sensitivity import sensitivity
from tests.covariates.climates import DATES, NOISE, fit_changing, fit_maxima, gev_sample, warming
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

CALM = pd.Series(NOISE.rvs(DATES.size, random_state=0), DATES)


def test_a_strong_term_wins_clearly_and_a_useless_one_does_not():
    heat = warming()
    fits = {"steady": quick_fit(heat), "changing": fit_changing(heat, "trend + season(1)", "trend")}
    table = gt.compare(fits)
    assert table.index.tolist() == ["changing", "steady"]
    assert table["clearly_worse"].tolist() == [False, True]
    assert table["difference"].iloc[1] == pytest.approx(table["score"].diff().iloc[1])
    useless = gt.compare({"steady": quick_fit(CALM), "trend": fit_changing(CALM, "trend", "trend")})
    assert not useless.loc["steady", "clearly_worse"]


def test_the_score_is_that_of_fits_that_did_not_see_the_year():
    peaks, chances = gev_sample(30), np.array([0.5, 0.2, 0.05])
    table = gt.compare(
        {"a": fit_maxima(peaks), "b": fit_maxima(peaks, prior="temperature")}, folds=3
    )
    losses = []
    for fold in range(3):
        levels = fit_maxima(peaks.drop(peaks.index[fold::3]), draws=8000).return_level(1 / chances)
        gaps = peaks.to_numpy()[fold::3, None] - levels["median"].to_numpy()
        losses += list(np.where(gaps > 0, 1 - chances, -chances) * gaps)
    assert table.loc["a", "score"] == pytest.approx(np.mean(losses) / chances.mean(), rel=0.01)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_the_score_has_the_series_units_whatever_the_threshold(tail):
    def scores(series):
        series = series if tail == "upper" else -series
        fits = {k: quick_fit(series, k=k, tail=tail) for k in (100, 800)}
        return gt.compare(fits | {"formula": fit_changing(series, "1", tail=tail)}, folds=3)[
            "score"
        ]

    plain, undated = scores(CALM), scores(CALM.to_numpy())
    np.testing.assert_allclose(scores(100 + 5 * CALM), 5 * plain, rtol=1e-3)
    np.testing.assert_allclose([*plain, *undated], plain.mean(), rtol=0.02)


def test_a_series_and_its_maxima_are_scored_on_the_maxima():
    rising = CALM + 0.5 * (DATES.year - 1991)
    fits = {
        "series": fit_changing(rising, "trend"),
        "steady series": quick_fit(rising),
        "maxima": fit_maxima(rising, "trend"),
        "steady maxima": fit_maxima(rising),
    }
    table = gt.compare(fits, folds=3)
    assert set(table.index[:2]) == {"series", "maxima"}
    alone = gt.compare({name: fits[name] for name in ("maxima", "steady maxima")}, folds=3)
    assert table.loc["maxima", "score"] == alone.loc["maxima", "score"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: quick_fit(CALM[1:]), "different records"),
        (lambda: quick_fit(CALM.shift(1, "D")), "different records"),
        (lambda: quick_fit(CALM, tail="lower"), "tails differ"),
        (lambda: fit_maxima(warming()), "different records"),
        (lambda: quick_dynamic(CALM[:500], gt.ARMA(1, 0)), "backtest"),
        (lambda: gt.from_parameters(threshold=1, gamma=0.1, sigma=1, rate=5), "is a ParameterFit"),
        (lambda: gt.from_draws(gt.estimate(CALM), np.full(20, 0.1), 1.5), "a larger model"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, message):
    with pytest.raises(gt.TailError, match=message):
        gt.compare({"one": quick_fit(CALM), "other": other()})


def test_a_list_or_one_fit_is_refused():
    for fits in ([quick_fit(CALM)] * 2, {"one": quick_fit(CALM)}):
        with pytest.raises(gt.TailError, match="a dict of at least two"):
            gt.compare(fits)


def test_a_reports_other_choices_are_the_fits_that_a_user_would_make(tmp_path):
    fit = quick_fit(CALM, prior="temperature")
    (table,) = sensitivity(fit, Asked(years=[10, 200]), 0.95).values()
    expected = {
        "As fitted": fit,
        "Half as many exceedances": quick_fit(CALM, k=round(fit.k / 2), prior="temperature"),
        "Twice as many exceedances": quick_fit(CALM, k=2 * fit.k, prior="temperature"),
        "The default prior": quick_fit(CALM),
        "A flat prior for gamma": quick_fit(CALM, prior=gt.Prior("flat")),
        "A trend in the location, in the last year": fit_changing(
            CALM, "trend", prior="temperature", chains=4
        ),
    }
    with ignoring_warnings():
        rows = [each.return_level(200, per="year").iloc[0] for each in expected.values()]
    assert table.index.tolist() == list(expected)
    np.testing.assert_allclose(table, rows, rtol=1e-9)
    fit.report(tmp_path / "page.html", years=[10, 200])
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "How the 200-year level moves" in page
    assert all(f"<td>{label}</td>" in page for label in expected)
