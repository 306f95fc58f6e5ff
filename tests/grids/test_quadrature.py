"""The compiled kernels and the quadrature, against the ordinary fit that they are twins of."""

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import gp_tail as gt
from gp_tail.grids import samplers
from gp_tail.grids.each import Job
from gp_tail.grids.kernels import warnings as kernel_warnings
from gp_tail.grids.kernels.estimate import estimate_tails
from gp_tail.grids.kernels.seasons import Calendar
from gp_tail.series.conversion import as_record
from gp_tail.tail.estimate import TailOptions, estimate_tail
from gp_tail.tail.rounding import resolution_of
from gp_tail.tail.warnings import warnings_about
from tests.helpers import ignoring_warnings

DAYS = pd.date_range("2000", periods=3000)
HOURS = pd.date_range("2000", periods=15_001, freq="h")
CHOICES = [{}, {"tail": "lower"}, {"k": 90}, {"block": 25}, {"k": 1700, "block": 3}]


def simulated(name, n, seed):
    return np.asarray(gt.processes[name].simulate(n, seed), dtype=float)


def many(data, *levels, **options):
    with ignoring_warnings():
        return gt.fit_many(data, *levels, **{"random_seed": 0, "workers": 1, **options})


def assert_twins_agree(values, index, options):
    """Whether the kernels took the series."""
    record, options = as_record(pd.Series(values, index)), TailOptions(**options)
    calendar = Calendar.of(record.cycles, values.size)
    quick, _, peaks = estimate_tails(values[None], options, calendar, 3)
    if np.isnan(quick.k):
        return False
    found, affine_map = estimate_tail(record, options), quick.affine_map
    assert not list(warnings_about(values, found))
    assert not found.exceedances.resolution
    starts = np.flatnonzero(np.diff(found.exceedances.positions, prepend=-np.inf) > found.block)
    largest = np.sort(np.append(np.maximum.reduceat(found.excesses, starts), [0, 0]))[:-4:-1]
    pairs = [
        (found.exceedances.sign * quick.threshold, found.threshold),
        (quick.sigma / found.mle.sigma, 1),
        (quick.gamma_of_covariance, found.dependence.gamma),
        (peaks, largest),
        *((getattr(quick, x), getattr(found, x)) for x in ("k", "block", "effective_k")),
        (quick.extremal_index, found.extremal_index),
        (quick.lasting, found.calibrated.r * found.calibrated.shape_share),
        (quick.mean_lag, found.memory.mean_lag),
        *((x, getattr(found.affine_map, name)) for name, x in vars(affine_map).items()),
    ]
    ours, theirs = (np.concatenate(list(map(np.ravel, side))) for side in zip(*pairs, strict=True))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)
    return True


def test_the_twins_agree_on_the_whole_catalogue():
    taken = [
        assert_twins_agree(simulated(name, len(index), seed), index, choice)
        for name in gt.processes
        for seed, (index, choice) in enumerate([*((DAYS, x) for x in CHOICES), (HOURS, {})])
    ]
    assert np.mean(taken) > 0.5


@given(
    st.integers(0, 10**6), st.integers(230, 3000), st.floats(-0.6, 1.5), st.floats(0, 0.99),
    st.floats(0, 2), st.sampled_from([0, 0, 0.3, 3]), st.sampled_from([1, 2, 3, 15]),
)  # fmt: skip
def test_the_twins_agree_on_any_series(seed, n, gamma, memory, season, trend, digits):
    rng = np.random.default_rng(seed)
    lag = rng.choice([1, 1, 7, 40])
    values = 1 / rng.random(n)
    for at in range(lag, n):
        values[at] = max(memory * values[at - lag], (1 - memory) * values[at])
    values = np.expm1((gamma or 1e-9) * np.log(values)) / (gamma or 1e-9)
    values += season * np.cos(np.arange(n) / 58.13) + trend * np.arange(n) / n
    assert_twins_agree(values.round(digits), DAYS[:n], {})


@given(st.integers(0, 10**6), st.integers(30, 300), st.floats(0.001, 0.3), st.floats(0, 1))
def test_no_rounding_is_missed(seed, k, step, share):
    rng = np.random.default_rng(seed)
    values = rng.exponential(size=k)
    falling = -np.sort(-np.where(rng.random(k) < share, np.round(values / step) * step, values))
    assert kernel_warnings.may_be_rounded(falling) or not resolution_of(falling)


@pytest.mark.parametrize(
    ("level", "options"),
    [
        (0.9999, {}),
        pytest.param(0.001, {"tail": "lower", "prob": 0.8, "k": 30}, marks=pytest.mark.slow),
        pytest.param(0.999, {"prior": "waves"}, marks=pytest.mark.slow),
    ],
)
def test_quadrature_is_as_accurate_as_the_default_draws(level, options):
    frame = pd.DataFrame({name: simulated(name, DAYS.size, 1) for name in gt.processes}, DAYS)
    options = {"years": 100, **options}
    quick, drawn = (many(frame, level, sampler=x, **options) for x in ("quadrature", "direct"))
    exact = many(frame, level, draws=50_000, **options)
    xarray.testing.assert_allclose(*(x.drop_dims("statistic") for x in (quick, drawn)))
    taken = (quick["gamma"] != drawn["gamma"]).any("statistic") & (quick["status"] == "ok")
    assert taken.sum() >= 5
    for name in ("gamma", "sigma", "quantile", "return_level"):
        width = exact[name].sel(statistic="upper") - exact[name].sel(statistic="lower")
        ours, theirs = (abs(x[name] - exact[name])[taken] / width[taken] for x in (quick, drawn))
        assert ours.mean() < 1.25 * theirs.mean()
        assert ours.max() < 2 * theirs.max()


@pytest.mark.parametrize("options", [{"per": "year"}, {"per": "event", "tail": "lower"}], ids=str)
def test_annual_levels_are_those_of_the_direct_fit(options):
    days = pd.date_range("1990-03-05", periods=9000)
    frame = pd.DataFrame({x: simulated(x, days.size, 1) for x in list(gt.processes)[::2]}, days)
    options = {"years": [3, 100], "year_start": 10, **options}
    level = 0.001 if "tail" in options else 0.999
    # All the series share one seed's points, and so its errors.
    quick, drawn = (
        xarray.concat(
            [many(frame, level, sampler=x, random_seed=seed, **options) for seed in range(4)],
            "seed",
        )
        for x in ("quadrature", "direct")
    )
    exact = many(frame, level, draws=12_000, random_seed=4, **options)
    plain = (quick["status"] == "ok").all("seed")
    taken = (quick["gamma"] != drawn["gamma"]).any("statistic").all("seed") & plain
    assert taken.sum() >= 0.6 * plain.sum() > 3
    np.testing.assert_allclose(quick["years_expected"][0], exact["years_expected"])
    np.testing.assert_allclose(quick["years_exceeded"][0], exact["years_exceeded"], atol=1)
    for name in ("quantile", "return_level"):
        width = exact[name].sel(statistic="upper") - exact[name].sel(statistic="lower")
        ours, theirs = ((abs(x[name] - exact[name]) / width).where(taken) for x in (quick, drawn))
        assert ours.mean() < 1.5 * theirs.mean()


def test_an_unusual_series_gets_exactly_the_direct_fit():
    values = simulated("independent", 3000, 0)
    frame = pd.DataFrame(
        {
            "plain": values,
            "gap": np.where(np.arange(3000) == 7, np.nan, values),
            "infinite": np.where(np.arange(3000) == 7, -np.inf, values),
            "rounded": values.round(1),
            "walk": (values - values.mean()).cumsum(),
            "daily cycle": values + 2 * np.cos(np.arange(3000) * np.pi / 12),
            "constant": 1.0,
            "empty": np.nan,
        }
    )
    for levels, prior, first in ((0.999, None, 1), (0.9, None, 0), (0.999, gt.Normal(2, 0.01), 0)):
        quick, drawn = (
            many(frame, levels, sampler=x, prior=prior and gt.Prior(prior), draws=200)
            for x in ("quadrature", "direct")
        )
        same = (quick["gamma"].fillna(0) == drawn["gamma"].fillna(0)).all("statistic")
        assert same.values.tolist() == [False] * first + [True] * (8 - first)
        xarray.testing.assert_equal(*(x.isel(series=slice(first, None)) for x in (quick, drawn)))


def test_a_large_grid_gets_quadrature_whatever_its_chunks_and_order(monkeypatch):
    monkeypatch.setattr(samplers, "_FEWEST_SERIES", 60)
    values = np.random.default_rng(0).standard_t(4, (60, 1000)).astype("float32")
    grid, alone, fit = xarray.DataArray(values, dims=["cell", "time"]), [], Job._fit
    monkeypatch.setattr(Job, "_fit", lambda job, row: alone.append(1) or fit(job, row))
    result = many(grid, 0.999)
    assert result.attrs["sampler"] == "quadrature"
    assert len(alone) < 10
    xarray.testing.assert_equal(many(grid.chunk(cell=7), 0.999).compute(), result)
    xarray.testing.assert_equal(many(grid[::-1], 0.999).isel(cell=slice(None, None, -1)), result)
    assert many(grid[:3], 0.999).attrs["sampler"] == "direct"
    assert many(grid.chunk(), 0.999, bound=99).attrs["sampler"] == "direct"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "nuts"}, "sampler must be"),
        ({"years": 10, "per": "year", "per_year": 4}, "annual"),
        ({"location": "trend"}, "formulas"),
        ({"adjustment": "none"}, "adjustment"),
        ({"prior": "flat"}, "prior"),
        ({"k": 20}, "exceedances"),
        ({"prob": 0.99}, "prob"),
    ],
)
def test_what_quadrature_cannot_do_is_refused(options, message):
    with pytest.raises(gt.TailError, match=message):
        many(pd.DataFrame({"a": 1.0}, DAYS), **{"sampler": "quadrature", **options})
