"""`build_model` and `add_tail`: their densities, their forward draws, and NUTS on them."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference
from tests.helpers import estimate_tail, quick_fit

VALUES = 7 + 50 * reference.clustered(gamma=0.1)
ADJUSTMENTS = ["none", "cholesky", "calibrated"]


def log_density_of(model, names):
    """A function of the free coordinates that gives the named variables and their log-density."""
    outputs = pt.concatenate(
        [x.ravel() for x in model.replace_rvs_by_values([model[x] for x in names])]
    )
    function = pytensor.function(model.value_vars, [model.logp(), outputs])
    shapes = [x.shape for x in model.initial_point().values()]

    def at(point):
        parts = np.split(point, np.cumsum([np.prod(x, dtype=int) for x in shapes])[:-1])
        return function(*(x.reshape(shape) for x, shape in zip(parts, shapes, strict=True)))

    def density(point):
        steps = 1e-5 * np.eye(point.size)
        jacobian = [(at(point + step)[1] - at(point - step)[1]) / 2e-5 for step in steps]
        logp, values = at(point)
        return logp - np.linalg.slogdet(jacobian)[1], values

    return density


@pytest.mark.parametrize(
    ("adjustment", "custom"),
    [("none", False), ("cholesky", False), ("calibrated", False), ("calibrated", True)],
)
def test_the_models_density_is_prior_times_likelihood(uncompiled, adjustment, custom):
    estimate = gt.estimate(VALUES, k=60, adjustment=adjustment)
    prior, default = None, reference.default_log_prior(estimate)
    if custom:
        prior = gt.Prior(pm.Uniform.dist(-0.3, 0.5), pm.Gamma.dist(3.0, 0.04))

    def log_prior(gamma, sigma):
        if custom:
            return stats.uniform(-0.3, 0.8).logpdf(gamma) + stats.gamma(3, scale=25).logpdf(sigma)
        stand_in = stats.norm(0, 5).logpdf(np.log(sigma / estimate.mle.sigma))
        return default(gamma, sigma) + (adjustment == "calibrated") * stand_in

    model = gt.build_model(VALUES, k=60, adjustment=adjustment, prior=prior)
    density = log_density_of(model, [each.name for each in model.free_RVs])
    start, differences = np.array([*model.initial_point().values()]), []
    for step in np.random.default_rng(0).normal(0, 0.4, (5, start.size)):
        logp, (gamma, sigma, *threshold) = density(start + step)
        expected = reference.adjusted_log_likelihood(estimate, gamma, sigma) + log_prior(
            gamma, sigma
        )
        if threshold:
            unit, affine_map = estimate.mle.sigma, estimate.affine_map
            mean = estimate.threshold + unit * affine_map.threshold_shift(gamma, sigma / unit, 0)
            expected += stats.norm(mean, unit * affine_map.threshold_sd).logpdf(threshold[0])
        differences.append(logp - expected)
    assert np.ptp(differences) < 1e-5


@pytest.mark.parametrize("adjustment", ["cholesky", "calibrated"])
def test_a_rule_sits_on_the_unadjusted_parameters(uncompiled, adjustment):
    model = gt.build_model(VALUES, k=60, adjustment=adjustment, prior="jeffreys")
    estimate = gt.estimate(VALUES, k=60, adjustment=adjustment)
    adjusted = model.compile_fn(
        model.replace_rvs_by_values([model[x] for x in ("gamma", "sigma")]),
        inputs=model.value_vars, on_unused_input="ignore",
    )  # fmt: skip
    logp = model.compile_fn(
        model.logp(model.free_RVs[:2] + model.observed_RVs, jacobian=False),
        inputs=model.value_vars, on_unused_input="ignore",
    )  # fmt: skip
    differences, start = [], model.initial_point()
    for step in (-0.5, 0.0, 0.7):
        point = {name: value + step for name, value in start.items()}
        gamma, sigma = reference.unadjust(estimate, *adjusted(point))
        expected = reference.adjusted_log_likelihood(estimate, *adjusted(point))
        expected += stats.lognorm(5, scale=estimate.mle.sigma).logpdf(sigma)
        expected -= np.log((1 + gamma) * np.sqrt(1 + 2 * gamma))
        differences.append(logp(point) - expected)
    assert np.ptp(differences) < 1e-6


@pytest.mark.parametrize(
    ("prior", "cdf"),
    [
        (None, lambda x: stats.norm.cdf(x, 0.1, 0.3) / 3 + 2 * stats.norm.cdf(x, 0.9, 0.6) / 3),
        ("flat", stats.truncnorm(-0.1, np.inf, 0, 10).cdf),
        ("mdi", stats.expon(-1).cdf),
        ("jeffreys", lambda x: stats.halfcauchy.cdf(np.sqrt(1 + 2 * x))),
    ],
    ids=["default", "flat", "mdi", "jeffreys"],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_prior_predictive_draws_follow_the_prior(uncompiled, prior, cdf):
    model = gt.build_model(VALUES, k=60, prior=prior)
    drawn = pm.sample_prior_predictive(300, model, random_seed=0)
    gamma, sigma = (drawn.prior[each.name].values.ravel() for each in model.free_RVs[:2])
    assert stats.kstest(gamma, cdf).pvalue > 0.001
    wide = stats.lognorm(5, scale=gt.estimate(VALUES, k=60).mle.sigma)
    assert stats.kstest(sigma, wide.cdf).pvalue > 0.001
    assert drawn.prior_predictive["excess"].shape == (1, 300, 60)


def test_posterior_predictive_draws_follow_each_draws_own_tail(uncompiled):
    model = gt.build_model(-VALUES, k=100, tail="lower")
    assert type(model) is pm.Model
    direct = gt.fit(-VALUES, k=100, tail="lower", sampler="direct", draws=100, random_seed=0).idata
    replicates = pm.sample_posterior_predictive(direct, model, random_seed=0, progressbar=False)
    gamma, sigma = (direct.posterior[name].values[..., None] for name in ("gamma", "sigma"))
    excess = replicates.posterior_predictive["excess"]
    assert excess.dims[-1] == "exceedance"
    assert (
        stats.kstest(stats.genpareto.cdf(excess, gamma, scale=sigma).ravel(), "uniform")[0] < 0.01
    )


@pytest.mark.slow
def test_pm_sample_accepts_the_model_and_agrees_with_fit():
    with gt.build_model(-VALUES, k=100, tail="lower"):
        idata = pm.sample(
            chains=2, cores=1, nuts_sampler="nutpie", random_seed=0, progressbar=False
        )
    assert not idata.sample_stats["diverging"].any()
    direct = gt.fit(-VALUES, k=100, tail="lower", sampler="direct", random_seed=0).idata.posterior
    for name in ("gamma", "sigma", "threshold"):
        assert (
            stats.ks_2samp(np.ravel(idata.posterior[name]), np.ravel(direct[name])).statistic < 0.06
        )
    # On PyMC 5, nutpie adds the transformed values of any model's variables.
    own = [name for name in az.summary(idata).index if not name.endswith("__")]
    assert sorted(own) == ["gamma", "sigma", "threshold"]


def test_the_stand_in_for_a_flat_prior_hardly_moves_a_short_records_posterior():
    fit = quick_fit(VALUES[:600], k=20, draws=5000)
    gamma, sigma = (fit.idata.posterior[name].values.ravel() for name in ("gamma", "sigma"))
    weights = stats.norm(0, 5).pdf(np.log(sigma / fit.mle.sigma))
    for draws in (gamma, np.log(sigma)):
        assert abs(np.average(draws, weights=weights) - draws.mean()) < 0.02 * draws.std()


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
def test_add_tail_gives_the_posterior_of_plain_hierarchical_scales(uncompiled, adjustment):
    series = {"b": VALUES, "a": 3 * reference.clustered(gamma=-0.2, seed=1)}
    estimates = {x: estimate_tail(series[x], k=100, adjustment=adjustment) for x in series}
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        gamma, sd = pm.Normal("gamma", 0, 1, dims="site"), pm.Normal("log_sd")
        gt.add_tail("rain", estimates, gamma, pm.LogNormal.dist(3, pt.exp(sd)), dims="site")
    assert model.named_vars_to_dims["rain_sigma"] == ("site",)
    density = log_density_of(model, ["gamma", "log_sd", "rain_sigma"])
    for point in [(0.2, 0, 0, 0, 0), (-0.6, -0.3, -1, -3, 1), (0.9, 0.4, -2, 2, -4)]:
        logp, (*shapes, sd, first, second) = density(np.array(point, dtype=float))
        expected = stats.norm.logpdf([*shapes, sd]).sum()
        for site, gamma, sigma in zip("ab", shapes, (first, second), strict=True):
            expected += reference.adjusted_log_likelihood(estimates[site], gamma, sigma)
            expected += stats.lognorm(np.exp(sd), scale=np.exp(3)).logpdf(sigma)
        assert logp == pytest.approx(expected, abs=1e-4)


def test_one_series_has_a_scalar_sigma_inside_a_bounded_prior(uncompiled):
    estimate = gt.estimate(VALUES, k=100)
    with pm.Model() as model:
        sigma = gt.add_tail("site", estimate, pm.Normal("gamma"), pm.Uniform.dist(80.0, 81.0))
    assert sigma.ndim == 0
    density = log_density_of(model, ["gamma", "site_sigma"])
    for score in (-6.0, 0.0, 6.0):
        logp, (gamma, sigma) = density(np.array([0.2, score]))
        assert 80 < sigma < 81
        expected = reference.adjusted_log_likelihood(estimate, gamma, sigma) + stats.norm.logpdf(
            gamma
        )
        assert logp == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_equal_scales_and_a_short_tail_make_no_funnel():
    """Both are the worst case: the scales' spread is truly 0, and γ straddles the edge's range."""
    rng = np.random.default_rng(0)
    estimates = [
        estimate_tail(stats.genpareto(-0.15).rvs(1500, random_state=rng)) for _ in range(6)
    ]
    with pm.Model():
        prior = pm.LogNormal.dist(pm.Normal("mean", 0, 1), pm.HalfNormal("sd", 0.5))
        gt.add_tail("tail", estimates, pm.Normal("gamma", 0, 0.5), prior, dims="site")
        idata = pm.sample(
            chains=2, cores=1, nuts_sampler="nutpie", target_accept=0.95, random_seed=0,
            progressbar=False,
        )  # fmt: skip
    assert not idata.sample_stats["diverging"].any()
    lower, upper = idata.posterior["gamma"].quantile([0.001, 0.999])
    assert lower < -0.15 < upper


def test_bad_arguments():
    estimate = gt.estimate(VALUES)
    with pytest.raises(gt.TailError, match="inside `with pm"):
        gt.add_tail("x", estimate, 0.1)
    with pm.Model(coords={"site": ["a", "b"]}):
        other, named = gt.estimate(VALUES, adjustment="none"), pm.HalfNormal("named")
        for arguments, dims, message in [
            ((VALUES, 0.1), None, r"gp_tail\.estimate"),
            (([], 0.1), None, "at least one"),
            (([estimate, other], 0.1), None, "one adjustment"),
            ((estimate, np.zeros(2)), None, "index it"),
            (([estimate] * 2, np.zeros(3)), None, "each of the 2"),
            ((estimate, 0.1), "site", "list or a dict"),
            (({"a": estimate, "c": estimate}, 0.1), "site", "are for"),
            ((estimate, 0.1, named), None, r"made with \.dist"),
            ((estimate, 0.1, "wide"), None, "'log_flat'"),
            (([estimate] * 2, 0.1, pm.HalfNormal.dist(shape=3)), None, "each series"),
        ]:
            with pytest.raises(gt.TailError, match=message):
                gt.add_tail("x", *arguments, dims=dims)


@pytest.mark.usefixtures("uncompiled")
def test_shifted_and_scaled_distributions_are_priors():
    prior = gt.Prior(pm.Beta.dist(9, 6) - 0.5, lambda mle: mle.sigma * pm.Gamma.dist(9, 9))
    model, unit = gt.build_model(VALUES, prior=prior), estimate_tail(VALUES).mle.sigma
    assert np.isfinite(model.compile_logp()(model.initial_point()))
    gamma, sigma = pm.draw([model["gamma"], model["sigma"]], 150, random_seed=0)
    assert stats.kstest(gamma, stats.beta(9, 6, -0.5).cdf).pvalue > 0.001
    assert stats.kstest(sigma / unit, stats.gamma(9, scale=1 / 9).cdf).pvalue > 0.001
    assert pm.logp(model["gamma"], 0.2).eval() == pytest.approx(stats.beta(9, 6).logpdf(0.7))


@pytest.mark.usefixtures("uncompiled")
def test_sites_follow_the_labels_of_gamma_and_the_bounds_of_their_priors():
    estimates = {"b": estimate_tail(VALUES, k=140), "a": estimate_tail(VALUES / 10, k=130)}
    highest = [0.8 * estimates[site].mle.sigma for site in "ab"]
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        gamma = pm.Normal("gamma", 0.1, 0.3, dims="site")
        gt.add_tail("tail", estimates, gamma, pm.Uniform.dist([1, 1], highest))
        with pytest.raises(gt.TailError, match="Use dims='site'"):
            gt.add_tail("other", estimates, gamma, dims="gauge")
    np.testing.assert_array_equal(
        model.rvs_to_values[model["tail_excess"]].data[:130], estimates["a"].excesses
    )
    assert np.isfinite(model.compile_logp()(model.initial_point()))
