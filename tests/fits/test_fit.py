import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests import reference
from tests.helpers import as_printed

VALUES = reference.clustered(n=3653)
DAILY = pd.Series(VALUES, pd.date_range("2000-01-01", periods=3653), name="flow")


def direct_fit(series, **options):
    return gt.fit(series, sampler="direct", **{"random_seed": 0, **options})


def answers(fit, sign=1):
    """Every result that has the units of the series."""
    level = 0.999 if sign > 0 else 0.001
    tables = [
        fit.quantile(level),
        fit.quantile(level, interval="hdi"),
        fit.expected_shortfall(level),
        fit.return_level(50, per_year=365),
        fit.frequentist.quantile(level).iloc[:, :3],
    ]
    rows = [table.to_numpy()[0, [0, 1, 2] if sign > 0 else [0, 2, 1]] for table in tables]
    return np.append(rows, [fit.threshold, fit.predictive_quantile(level).item()])


@pytest.mark.parametrize("adjustment", ["none", "cholesky", "calibrated"])
@pytest.mark.parametrize(
    ("shift", "scale"), [(1e4, 1), (-50, 3), (0, 1e-12), (0, 1e12), (0, -1), (5e12, -1e12)]
)
def test_equivariance(adjustment, shift, scale):
    plain = direct_fit(VALUES, adjustment=adjustment)
    tail = "upper" if scale > 0 else "lower"
    moved = direct_fit(shift + scale * VALUES, adjustment=adjustment, tail=tail)
    assert (moved.k, moved.block) == (plain.k, plain.block)
    np.testing.assert_allclose((answers(moved, scale) - shift) / scale, answers(plain), rtol=1e-7)
    np.testing.assert_allclose(
        moved.exceedance_probability(shift + scale * 15),
        plain.exceedance_probability(15),
        rtol=1e-6,
    )
    gamma, sigma = plain.region(0.9).boundary()
    assert moved.region(0.91).contains(gamma, abs(scale) * sigma)[sigma > 0].all()
    assert not moved.region(0.89).contains(gamma, abs(scale) * sigma).any()


def test_the_seed_decides_the_draws_and_is_kept_when_none_is_given():
    unseeded = direct_fit(VALUES, random_seed=None)
    again = direct_fit(VALUES, random_seed=unseeded.sampling.random_seed)
    assert again.idata.posterior.equals(unseeded.idata.posterior)
    assert again.idata.posterior_predictive.equals(unseeded.idata.posterior_predictive)
    assert not direct_fit(VALUES, random_seed=None).summary().equals(unseeded.summary())


def test_return_levels_of_observations_are_quantiles_and_periods_invert_every_kind():
    fit = direct_fit(DAILY)
    assert fit.per_year == 365.25
    np.testing.assert_allclose(fit.return_level(10), fit.quantile(1 - 1 / 3652.5))
    with pytest.warns(gt.DataWarning, match="per_year is 100"):
        np.testing.assert_allclose(fit.return_level(10, per_year=100), fit.quantile(0.999))
    for per in ("observation", "event", "year"):
        level = fit.return_level(10, per=per)["median"].item()
        assert fit.return_period(level, per=per)["median"].item() == pytest.approx(10, rel=1e-3)


def test_the_event_level_is_passed_by_one_cluster_a_period():
    values = reference.clustered(n=500_000, memory=0.75)
    level = direct_fit(values, k=5000).return_level(10, per_year=100, per="event")["median"].item()
    upcrossings = ((values[1:] > level) & (values[:-1] <= level)).sum()
    assert upcrossings == pytest.approx(500, rel=0.15)


def test_the_hundred_year_rainfall_of_coles(shared_data):
    rain = pd.read_csv(shared_data / "classic" / "rain.csv")["rain_mm"]
    fit = direct_fit(rain, threshold=30)
    assert fit.frequentist.quantile(1 - 1 / 36500)["estimate"].item() == pytest.approx(
        106.3, abs=0.1
    )
    table = fit.return_level(100, per_year=365)
    assert table["lower"].item() < 106.3 < table["upper"].item()


def test_the_printed_fit_tells_the_truth_about_the_widening():
    fit = direct_fit(DAILY, k=400)
    text = as_printed(fit)
    for phrase in (
        "upper tail of flow. The record has 3,653 values from",
        f"k = 400 values above the threshold {fit.threshold:.6g} (as given)",
        f"blocks of {fit.block} days (chosen from the data)",
        f"roughly {fit.effective_k:.0f} independent",
    ):
        assert phrase in text
    adjusted, naive = (f.summary().eval("upper - lower")["gamma"] for f in (fit, fit.unadjusted))
    printed = float(text.split(" times as wide")[0].split()[-1])
    assert printed == pytest.approx(adjusted / naive, abs=0.15)
    assert "ignore that dependence" in str(fit.unadjusted)


def test_printing_keeps_the_digits_that_tell_an_interval_apart():
    from gp_tail.questions.digits import as_text

    row = as_text(direct_fit(1e6 + VALUES).quantile(0.999)).to_string().splitlines()[-1].split()
    median, lower, upper = (float(cell.replace(",", "")) for cell in row[1:])
    assert lower < median < upper


def test_a_fit_is_immutable_and_apart_from_its_input():
    values = VALUES.copy()
    fit = direct_fit(values)
    before = fit.quantile(0.999)
    np.testing.assert_array_equal(values, VALUES)
    values[:] = 0
    fit.idata.posterior["gamma"].values[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.warnings = ()
    with pytest.raises(ValueError, match="read-only"):
        fit.estimate.excesses[0] = 0
    assert fit.quantile(0.999).equals(before)
    assert pickle.loads(pickle.dumps(fit)).quantile(0.999).equals(before)


@pytest.mark.parametrize(
    "options", [{"sampler": "gibbs"}, {"draws": 0}, {"chains": 1.5}, {"random_seed": -1}]
)
def test_bad_sampling_options(options):
    with pytest.raises(gt.TailError, match=next(iter(options))):
        gt.fit(VALUES, **options)


@pytest.mark.parametrize(
    "options", [{"prob": 95}, {"interval": "hpd"}, {"per": "storm"}, {"per_year": 0}]
)
def test_bad_question_options(options):
    with pytest.raises(gt.TailError, match=next(iter(options))):
        direct_fit(DAILY).return_level(10, **options)
