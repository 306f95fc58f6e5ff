from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from gp_tail.sampling.posterior import sample_posterior
from tests.helpers import quick_dynamic, quick_fit

A = gt.processes["a"]
QUANTILE = "quantile 0.999"


def study(process=A, replications=300, **options):
    options = {"draws": 1000, "workers": 1, **options}
    return gt.coverage_study(process, 1000, replications, **options)


def is_well_calibrated():
    table = study(replications=800, k=25, block=50).summary().loc["calibrated"]
    quantile = table.loc[QUANTILE]
    covered = table.loc["sigma", "coverage"] > 0.8 and quantile["coverage"] > 0.87
    return covered and quantile["interval_score"] < 10.2


def test_the_adjustment_is_well_calibrated():
    assert is_well_calibrated()


def as_printed(estimate):
    factors = estimate.fisher_information, estimate.covariance[:2, :2]
    return np.linalg.cholesky(factors[0]) @ np.linalg.cholesky(factors[1]).T


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong",
    [lambda e: np.eye(2), lambda e: e.matrix.T, as_printed, lambda e: as_printed(e).T],
    ids=["left out", "transposed", "as the paper prints it", "the printed one transposed"],
)
def test_that_study_fails_under_a_wrong_matrix(wrong, monkeypatch):
    def sample_wrongly(estimate, *settings):
        right, mle = sample_posterior(estimate, *settings), estimate.mle
        centre = mle.gamma + estimate.affine_map.lift
        steps = np.array([right.gamma[0] - centre, np.log(right.sigma[0] / mle.sigma)])
        steps = (wrong(estimate) @ np.linalg.solve(estimate.matrix, steps))[:, None]
        return replace(right, gamma=centre + steps[0], sigma=mle.sigma * np.exp(steps[1]))

    monkeypatch.setattr("gp_tail.fits.series.fit.sample_posterior", sample_wrongly)
    assert not is_well_calibrated()


def test_a_cell_of_the_published_table():
    methods = ["none", "cholesky", "frequentist"]
    coverage = study(k=25, block=50, methods=methods).summary()["coverage"]
    np.testing.assert_allclose(coverage[:, "gamma"], [0.56, 0.94, 0.65], atol=0.09)


@pytest.mark.parametrize("name", ["independent", "max_ar", "seasonal_max_ar", "e_forecast"])
def test_the_defaults_cover_and_seldom_warn(name):
    row = study(gt.processes[name]).summary().loc["calibrated", QUANTILE]
    assert 0.89 < row["coverage"] < 0.99
    assert row["warned"] < 0.06
    assert row["coverage"] + row["truth_below"] + row["truth_above"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["a", "e_forecast_5"])
def test_a_replication_is_what_a_user_would_get(name):
    process = gt.processes[name]
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1,)))
    values = process.simulate(1000 if name == "a" else 1033, rng)
    options = {"draws": 1000, "chains": 1, "random_seed": int(rng.integers(2**53))}
    if name == "a":
        expected = quick_fit(values, **options).quantile(0.999)
    else:
        expected = quick_dynamic(values, process.filter, **options).forecast(0.999, 5)
    actual = study(process, 2).intervals.loc[1, "calibrated", QUANTILE]
    np.testing.assert_allclose(actual[:3], expected.iloc[-1])


def test_the_interval_score_follows_its_definition():
    rows = study(replications=60, methods="none").intervals.xs("gamma", level="target")
    misses = (rows.lower - 1).clip(lower=0) + (1 - rows.upper).clip(lower=0)
    assert (misses > 0).any()
    np.testing.assert_allclose(rows.interval_score, rows.upper - rows.lower + 40 * misses)


def test_failures_are_counted_as_misses_and_shown():
    def unreliable(n, rng):
        return np.ones(n) if rng.random() < 0.3 else rng.exponential(size=n)

    result = study(gt.Process("unreliable", unreliable, 0, stats.expon.ppf), 60)
    row, failed = result.summary().iloc[0], (result.replications["failure"] != "").sum()
    assert 5 < row["failed"] == failed < 35
    assert row["coverage"] <= 1 - failed / 60
    assert f"{failed} failed with The series is constant" in str(result)


def test_workers_do_not_change_the_figures():
    pd.testing.assert_frame_equal(
        study(replications=120).intervals, study(replications=120, workers=2).intervals
    )


def test_an_interrupted_study_resumes(tmp_path):
    calls, limit = [], [150]

    def counted(n, rng):
        calls.append(n)
        if len(calls) > limit[0]:
            raise KeyboardInterrupt
        return rng.exponential(size=n)

    process = gt.Process("counted", counted, 0, stats.expon.ppf)
    with pytest.raises(KeyboardInterrupt):
        study(process, 180, checkpoint=tmp_path)
    calls.clear()
    resumed = study(process, 180, checkpoint=tmp_path)
    assert len(calls) < 90
    limit[0] = np.inf
    pd.testing.assert_frame_equal(resumed.intervals, study(process, 180).intervals)


def test_a_checkpoint_of_another_study_or_a_damaged_one_is_not_used(tmp_path):
    first = study(replications=20, checkpoint=tmp_path)
    prior = gt.Prior(gt.Normal(0, 0.1))
    assert not study(replications=20, checkpoint=tmp_path, prior=prior).intervals.equals(
        first.intervals
    )
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:300])
    assert study(replications=20, checkpoint=tmp_path).intervals.equals(first.intervals)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": "a"}, "must be a Process"),
        ({"methods": ["bayes"]}, "frequentist"),
        ({"k": 1000}, "to 999"),
        ({"workers": 0}, "workers"),
        ({"levels": 0.01}, "upper tail"),
        ({"replications": 0}, "replications"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gt.TailError, match=message):
        study(**options)


def test_each_method_chooses_as_it_would_alone():
    def study(methods):
        return gt.coverage_study(gt.processes["seasonal_ar"], 2000, 3, methods=methods, workers=1)

    together = study(["calibrated", "cholesky"]).intervals.xs("cholesky", level="method")
    assert together.equals(study("cholesky").intervals.xs("cholesky", level="method"))


def test_return_levels_and_a_bound():
    process = gt.processes["short_max_ar"]
    options = {"years": 10, "per_year": 100, "bound": 5, "workers": 1}
    study = gt.coverage_study(process, 1000, 5, methods=["calibrated", "frequentist"], **options)
    intervals = study.intervals
    assert list(intervals.index.unique("target")) == ["sigma", "quantile 0.999", "return_level 10"]
    levels, quantiles = (
        intervals.xs(x, level="target") for x in ("return_level 10", "quantile 0.999")
    )
    np.testing.assert_allclose(levels, quantiles)
    assert levels["upper"].max() <= 5
    with pytest.raises(gt.TailError, match="no levels with per"):
        gt.coverage_study(process, 1000, methods="frequentist", per="year", **options)
    with pytest.raises(gt.TailError, match="A forecast has no return levels"):
        gt.coverage_study(gt.processes["e_forecast"], 1000, **options)
