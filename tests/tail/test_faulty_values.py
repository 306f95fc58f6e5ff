import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from gp_tail.series.conversion import as_record
from gp_tail.tail.faulty_values import may_be_faulty, warnings_about_values
from tests.helpers import ignoring_warnings

QUICK = {"sampler": "direct", "draws": 100, "random_seed": 0}
DAYS = pd.date_range("1981", "2010-12-31")
FLOW = pd.Series(20 + np.random.default_rng(0).gamma(2, 10, DAYS.size), DAYS)
YEARLY = FLOW.groupby(DAYS.year).max()


def changed(series, label, value):
    series = series.copy()
    series.loc[label] = value
    return series


def of_fit(fitter):
    return lambda series: " ".join(map(str, fitter(series, **QUICK).warnings))


def of_grid(sampler):
    return lambda x: gt.fit_many(x.to_frame(), 0.999, sampler=sampler, workers=1)["message"].item()


def of_region(series):
    return " ".join(
        map(
            str,
            gt.fit_pooled(pd.DataFrame({"a": series, "b": FLOW[::-1].values}), draws=100).warnings,
        )
    )


@pytest.mark.parametrize(
    "said",
    [
        *map(of_fit, (gt.fit, gt.fit_maxima, gt.fit_nonstationary)),
        *map(of_grid, ("direct", "quadrature")),
        pytest.param(of_region, marks=pytest.mark.slow),
    ],
)
def test_every_kind_of_fit_names_the_value_and_its_date(said):
    with ignoring_warnings():
        assert "on 1994-05-06 is 54321" in said(changed(FLOW, "1994-05-06", 54321))
        assert "6 separate events stop at" in said(FLOW.clip(upper=FLOW.nlargest(6).iloc[-1]))
        assert "Check it" not in said(FLOW)


def test_a_forecast_names_the_date():
    with ignoring_warnings():
        fit = gt.fit_dynamic(changed(FLOW[:2000], "1984-05-06", 54321), gt.ARMA(1, 0), **QUICK)
    assert "value on 1984-05-06 is" in " ".join(map(str, fit.warnings))


@pytest.mark.parametrize(
    ("series", "tail", "words"),
    [
        (changed(YEARLY, 1990, 0), "upper", "in 1990 is 0, where no other is below"),
        (changed(YEARLY, 1990, -999), "upper", "in 1990 is -999, and is far milder"),
        (changed(20 + YEARLY / 10, [1990, 1995], 99.9), "upper", "99.9, with 1 more like it"),
        (changed(YEARLY, [1990, 1991, 2000], -1), "upper", "is -1, with 2 more like it"),
        (changed((YEARLY / 20).round() + 30, 1990, 99.9), "upper", "in 1990 is 99.9"),
        (changed(YEARLY.iloc[:10], 1990, 1e5), "upper", "in 1990 is 100000"),
        (changed(FLOW, "1990-02-03", 0), "lower", "on 1990-02-03 is 0"),
        (FLOW * np.where(DAYS.year == 1990, 1000, 1), "upper", "with 364 more like it"),
    ],
)
def test_kinds_of_fault(series, tail, words):
    with ignoring_warnings():
        assert words in str(gt.fit_maxima(series, tail=tail, **QUICK).warnings[0])


def test_a_stated_bound_explains_ties():
    record = as_record(FLOW.clip(upper=100))
    assert [len(list(warnings_about_values(record, 1, bound))) for bound in (None, 100)] == [1, 0]


@pytest.mark.parametrize("gamma", [-0.3, 0.3, 1])
@pytest.mark.parametrize(("size", "step"), [(15, 1e-9), (60, 0.2), (2000, 1e-9), (2000, 0.2)])
def test_sound_values_seldom_warn_and_a_grid_misses_none(gamma, size, step):
    rows = step * np.round(stats.genextreme(-gamma, 5).rvs((1500, size), random_state=0) / step)
    warned = np.array([any(warnings_about_values(as_record(row), 1)) for row in rows])
    assert warned.mean() < 0.02
    rows = rows[:100]
    rows[:, 0] = 5000 * rows.max(axis=1)
    assert np.mean([any(warnings_about_values(as_record(row), 1)) for row in rows]) > 0.9
    assert may_be_faulty(rows, 1).all()


def test_record_events_are_not_errors(shared_data):
    for path in (shared_data / "records").glob("*.csv.gz"):
        values = pd.read_csv(path)["value"].dropna().to_numpy(float)
        sign = -1 if path.name.startswith(("finance", "tmin")) else 1
        assert not any(warnings_about_values(as_record(values), sign)), path.name


@pytest.mark.parametrize("counts", [[10, 12, 4, 2, 1, 1], [14, 8, 4, 2, 1, 1], [3, 9, 12, 9, 4, 2]])
def test_rounded_maxima_are_intervals(counts):
    values = np.arange(32.0, 38)
    maxima = np.random.default_rng(0).permutation(values.repeat(counts))

    # The exact posterior of the intervals, on a grid.
    grids = np.linspace(-0.9, 2, 40), np.linspace(31.5, 34.5, 50), np.geomspace(0.15, 3, 30)
    gamma, mu, sigma = (each.ravel() for each in np.meshgrid(*grids))
    law = stats.genextreme(-gamma, mu, sigma)
    chances = law.cdf(values[:, None] + 0.5) - law.cdf(values[:, None] - 0.5)
    weights = np.prod(chances.T**counts, axis=1)
    with ignoring_warnings():
        fit = gt.fit_maxima(maxima, prior=gt.Prior("flat"), **QUICK | {"draws": 1000})
    levels = law.isf([[0.5], [0.2]])
    expected = np.quantile(levels, 0.5, axis=1, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(fit.return_level([2, 5])["median"], expected, atol=0.15)
    assert "coarsely rounded" in " ".join(str(fit).split())


def test_a_dry_river_is_told_of_a_negative_level():
    maxima = np.random.default_rng(0).gamma(0.8, 10, 40)
    with ignoring_warnings():
        fit = gt.fit_maxima(maxima, prior=gt.Prior(gt.Normal(0, 0.01)), **QUICK)
    with pytest.warns(gt.PoorFitWarning) as caught:
        fit.return_level(1.01)
    assert any("never negative" in str(each.message) for each in caught)
