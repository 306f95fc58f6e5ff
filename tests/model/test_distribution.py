import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import gp_tail as gt

pytestmark = pytest.mark.usefixtures("uncompiled")
UNCOMPILED = pytensor.compile.Mode("py", "fast_compile")


@pytest.fixture(scope="module")
def functions():
    """Each of PyMC's functions of (x, γ, σ, μ), with its gradient in γ and σ."""
    inputs, found = pt.dscalars(4), {}
    for function in (pm.logp, pm.logcdf, pm.logccdf, pm.icdf):
        value = function(gt.GenPareto.dist(*inputs[1:]), inputs[0])
        outputs = [value, *pytensor.grad(value, inputs[1:3])]
        found[function.__name__] = pytensor.function(inputs, outputs, mode=UNCOMPILED)
    return found


@given(
    gamma=st.floats(-2, 3), sigma=st.floats(1e-3, 1e3), mu=st.floats(-10, 10),
    chance=st.floats(1e-4, 0.999),
)  # fmt: skip
def test_agrees_with_scipy(functions, gamma, sigma, mu, chance):
    gamma = round(gamma, 12)
    theirs = stats.genpareto(gamma, mu, sigma)
    x = theirs.ppf(chance)
    for name, at, expected in [
        ("logp", x, theirs.logpdf(x)), ("logcdf", x, theirs.logcdf(x)),
        ("logccdf", x, theirs.logsf(x)), ("icdf", chance, x),
    ]:  # fmt: skip
        assert functions[name](at, gamma, sigma, mu)[0] == pytest.approx(expected, 1e-8, 1e-9)


@pytest.mark.parametrize("gamma", [0, 1e-15, -1e-9, 0.0066, 0.0067, -0.011, -0.45, 0.3, 5])
def test_values_and_gradients_through_zero_agree_with_mpmath(functions, gamma):
    def log_survival(g, s):
        return -mp.log1p(g * 3 / s) / g

    exact = {
        "logp": (3, lambda g, s: (1 + g) * log_survival(g, s) - mp.log(s)),
        "logcdf": (3, lambda g, s: mp.log(-mp.expm1(log_survival(g, s)))),
        "logccdf": (3, log_survival),
        "icdf": (0.75, lambda g, s: s * mp.expm1(g * mp.log(4)) / g),
    }
    with mp.workdps(120):
        point = mp.mpf(gamma) or mp.mpf("1e-40"), mp.mpf(2)
        for name, (at, formula) in exact.items():
            expected = [float(mp.diff(formula, point, x)) for x in [(0, 0), (1, 0), (0, 1)]]
            np.testing.assert_allclose(functions[name](at, gamma, 2, 0), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("x", "gamma", "logcdf"),
    [(0.5, 0.2, -np.inf), (-np.inf, 0, -np.inf), (6, -0.5, 0), (np.inf, 0, 0), (np.inf, 0.3, 0)],
)
def test_outside_the_support(functions, x, gamma, logcdf):
    expected = {"logp": -np.inf, "logcdf": logcdf, "logccdf": 0 if logcdf else -np.inf}
    for name, wanted in expected.items():
        value, *gradient = functions[name](x, gamma, 2, 1)
        assert value == wanted
        assert np.isfinite(gradient).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_ends_and_bad_parameters(functions):
    quantiles = [functions["icdf"](q, g, 2, 1)[0] for q, g in [(0, 1), (1, -0.5), (1, 0), (2, 0)]]
    np.testing.assert_array_equal(quantiles, [1, 5, np.inf, np.nan])
    for function in functions.values():
        with pytest.raises(ParameterValueError, match="sigma > 0"):
            function(0.5, 0.1, -1, 0)


def test_draws_broadcast_and_follow_the_distribution():
    gamma, sigma = np.array([-1.5, -0.3, 0, 0.4]), np.array([[1.0], [30.0]])
    assert pm.draw(gt.GenPareto.dist(gamma, sigma)).shape == (2, 4)
    variable, theirs = gt.GenPareto.dist(gamma, sigma, 5, size=(3000, 2, 4)), stats.genpareto
    first, second = pm.draw(variable, 2, random_seed=0)
    assert not np.any(first == second)
    uniforms = theirs.cdf(first, gamma, 5, sigma).reshape(3000, -1)
    assert stats.kstest(uniforms, "uniform").pvalue.min() > 1e-3
    assert np.abs(np.corrcoef(uniforms.T) - np.eye(8)).max() < 0.08
    medians = np.broadcast_to(theirs.median(gamma, 5, sigma), (3000, 2, 4))
    np.testing.assert_allclose(support_point(variable).eval(), medians)


def test_observed_with_dims_and_free_with_a_transform():
    seen = np.array([0.4, 2.1, 0.9])
    with pm.Model(coords={"event": list("abc")}) as model:
        gamma = pm.Normal("gamma", 0, 0.2)
        gt.GenPareto("excess", gamma=gamma, sigma=2, observed=seen, dims="event")
        gt.GenPareto("next", gamma=gamma, sigma=2, mu=1)
        drawn = pm.sample_prior_predictive(5, random_seed=0)
    assert drawn.prior_predictive["excess"].dims[-1] == "event"
    # On its own coordinate, the free one is the logarithm of a standard exponential.
    expected = stats.genpareto.logpdf(seen, -0.3, scale=2).sum() + stats.gumbel_l.logpdf(1.5)
    found = model.compile_logp()({"gamma": -0.3, "next_log_hazard__": 1.5})
    assert found == pytest.approx(expected + stats.norm.logpdf(-0.3, 0, 0.2))


@pytest.mark.parametrize("gamma", [-0.2, 0.3])
def test_censored_and_truncated(gamma):
    ours, theirs = gt.GenPareto.dist(gamma, 2.0), stats.genpareto(gamma, scale=2)
    censored, truncated = pm.Censored.dist(ours, 1, 4), pm.Truncated.dist(ours, 1, 4)
    expected = [theirs.logcdf(1), theirs.logpdf(2), theirs.logsf(4), -np.inf]
    np.testing.assert_allclose(pm.logp(censored, np.array([1.0, 2, 4, 5])).eval(), expected)
    mass = theirs.cdf(4) - theirs.cdf(1)
    expected = [-np.inf, theirs.logpdf(2) - np.log(mass)]
    np.testing.assert_allclose(pm.logp(truncated, np.array([0.5, 2])).eval(), expected)
    draws = pm.draw(pm.Truncated.dist(ours, 1, 4, size=2000), random_seed=0)
    assert stats.kstest((theirs.cdf(draws) - theirs.cdf(1)) / mass, "uniform").pvalue > 1e-3
    draws = pm.draw(pm.Censored.dist(ours, None, 4, size=2000), random_seed=0)
    assert np.mean(draws == 4) == pytest.approx(theirs.sf(4), abs=0.03)


def test_the_shape_may_be_called_xi(uncompiled):
    density = pm.logp(gt.GenPareto.dist(mu=1, sigma=2, xi=0.3), 4.0).eval()
    assert density == pytest.approx(stats.genpareto(0.3, 1, 2).logpdf(4))
    with pm.Model() as model:
        gt.GenPareto("excess", xi=0.3, sigma=2, mu=1, observed=[4.0])
    assert model.logp().eval() == pytest.approx(density)
    for named in ({"sigma": 2}, {"gamma": 0.3, "xi": 0.3, "sigma": 2}, {"xi": 0.3}):
        with pytest.raises(gt.TailError, match="Give the"):
            gt.GenPareto.dist(**named)
