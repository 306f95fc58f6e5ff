"""An ordinary series gives a valid fit, and any other finite one gives that or a TailError."""

import warnings

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.random import default_rng

import gp_tail as gt
from tests.helpers import quick_dynamic, quick_fit

SHAPES = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "uniform": lambda rng, n: rng.random(n),
    "very heavy": lambda rng, n: rng.standard_cauchy(n) ** 5,
    "counts": lambda rng, n: rng.poisson(0.7, n).astype(float),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.05),
    "capped": lambda rng, n: rng.standard_normal(n).clip(-1.5, 1.5),
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "ramp": lambda rng, n: np.arange(n, dtype=float),
    "cycle": lambda rng, n: np.sin(np.arange(n) / 3),
    "one outlier": lambda rng, n: rng.random(n) + 1e15 * (np.arange(n) == 9),
}
# The others have so many ties that a tail may truly have too few distinct values.
CONTINUOUS = ["normal", "uniform", "very heavy", "walk", "cycle", "one outlier"]


def simulated(names, lengths, scales, shifts):
    return st.builds(
        lambda name, seed, n, scale, shift: shift + scale * SHAPES[name](default_rng(seed), n),
        st.sampled_from(names), st.integers(0, 999), lengths, st.sampled_from(scales),
        st.sampled_from(shifts),
    )  # fmt: skip


ordinary = simulated(CONTINUOUS, st.integers(150, 600), [1, 1e-30, 1e-9, 1e9, 1e30], [0])
ordinary |= simulated(CONTINUOUS, st.integers(150, 600), [1, 1e9], [-1e6, 1e6])
harsh = simulated(list(SHAPES), st.integers(15, 600), [1, 1e-200, 1e-50, 1e50, 1e200], [0, 1e12])
arbitrary = arrays(
    float, st.integers(0, 80), elements=st.floats(allow_nan=False, allow_infinity=False)
)
any_series = harsh | arbitrary
filters = st.sampled_from([gt.ARMA(1, 1), gt.ARMA(1, 0, d=1), gt.GARCH()])
options = st.fixed_dictionaries(
    {
        "tail": st.sampled_from(["upper", "lower"]),
        "adjustment": st.sampled_from(["calibrated", "cholesky", "none"]),
        "k": st.none() | st.integers(5, 40),
    }
)


def assert_valid(table):
    assert (table["lower"] <= table["median"]).all()
    assert (table["median"] <= table["upper"]).all()


def assert_answers(fit):
    assert np.isfinite([fit.mle.gamma, fit.mle.sigma, fit.effective_k, fit.extremal_index]).all()
    # A capped series has no Generalized Pareto tail, and its answers may rightly say so.
    with warnings.catch_warnings(action="ignore", category=gt.PoorFitWarning):
        assert_valid(fit.quantile(1 - 1e-4 if fit.tail == "upper" else 1e-4))
        assert_valid(fit.exceedance_probability(fit.estimate.exceedances.most_extreme))
    assert_valid(fit.endpoint())
    assert "nan" not in str(fit).split()


def far_forecast(values, model, options):
    fit = quick_dynamic(values, model, draws=100, **options)
    return fit.forecast(1 - 1e-4 if fit.tail == "upper" else 1e-4)


@settings(max_examples=120)
@given(ordinary, options)
def test_an_ordinary_series_gets_an_answer(values, options):
    before = values.copy()
    assert_answers(quick_fit(values, draws=100, **options))
    np.testing.assert_array_equal(values, before)


@settings(max_examples=60)
@given(ordinary, filters, options)
def test_an_ordinary_series_gets_a_forecast(values, model, options):
    assert_valid(far_forecast(values, model, options))


@settings(max_examples=200)
@given(any_series, options)
@example(default_rng(0).standard_normal(20), {})
def test_any_series_gets_an_answer_unless_it_has_a_fault(values, options):
    try:
        fit = quick_fit(values, draws=100, **options)
    except gt.TailError:
        assert not is_sound(values, max(20, 2 * (options.get("k") or 0)))
    else:
        assert_answers(fit)


@settings(max_examples=80)
@given(any_series, filters, options)
@example(default_rng(0).standard_normal(150), gt.GARCH(), {})
def test_any_series_gets_a_forecast_unless_it_has_a_fault(values, model, options):
    try:
        table = far_forecast(values, model, options)
    except gt.TailError:
        # A straight line leaves no residuals.
        assert not (is_sound(values, 150) and np.ptp(np.diff(values)) > 1e-6 * np.ptp(values))
    else:
        assert_valid(table)


def is_sound(values, shortest):
    """Long enough, with no ties, and far from the limits of floating point."""
    distinct = values.size >= shortest and np.unique(values).size == values.size
    return distinct and np.abs(values).min() > 1e-55 and np.abs(values).max() < 1e55
