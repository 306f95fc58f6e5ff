import numpy as np
import pytest
from scipy import integrate, stats

import gp_tail as gt
from tests import reference
from tests.helpers import as_printed, quick_fit

# Low flows whose logarithm has an exponential tail, so that the level at τ is exactly τ^0.3.
LOW = np.exp(-0.3 * reference.clustered(0, 7300))
FIT = quick_fit(LOW, tail="lower", bound=0)


def test_no_answer_passes_the_bound_and_the_draws_do_not_pile_up_on_it():
    draws = FIT.draws
    far = (
        draws.quantile(1e-6),
        draws.expected_shortfall(1e-6),
        draws.return_level(500, 365, per="year"),
    )
    assert all(each.min() >= 0 and (each > 0).mean() > 0.999 for each in far)
    assert quick_fit(LOW, tail="lower").quantile(1e-6)["lower"].item() < 0
    assert draws.endpoint().min() == 0
    assert FIT.predictive_quantile(1e-6).item() > 0
    assert FIT.frequentist.quantile(1e-6)["lower"].item() > 0
    assert FIT.stability(k=[200, 400])["quantile_lower"].min() > 0
    assert FIT.unadjusted.bound == 0
    assert FIT.exceedance_probability([0, -1]).to_numpy().max() == 0
    assert np.isinf(FIT.return_period(0, 365, per="year").to_numpy()).all()


def test_it_is_the_fit_of_the_logarithm():
    logs = quick_fit(np.log(LOW), tail="lower")
    for ask in (lambda f: f.quantile([1e-2, 1e-5]), lambda f: f.return_level(9, 365, per="year")):
        np.testing.assert_allclose(ask(FIT), np.exp(ask(logs)), rtol=1e-6)
    np.testing.assert_allclose(
        FIT.exceedance_probability(0.1), logs.exceedance_probability(np.log(0.1)), rtol=1e-6
    )
    ours, theirs = FIT.frequentist.quantile(1e-4).iloc[0], logs.frequentist.quantile(1e-4).iloc[0]
    np.testing.assert_allclose(ours[:3], np.exp(theirs[:3]))
    assert ours["standard_error"] == pytest.approx(ours["estimate"] * theirs["standard_error"])


def test_expected_shortfall_is_the_mean_of_the_quantiles_beyond():
    fit = quick_fit(LOW, tail="lower", bound=0, draws=10, chains=1)
    mean = integrate.quad_vec(
        lambda s: fit._evaluator.quantile(0.01 * np.exp(-s)).draws.ravel() * np.exp(-s), 0, 40
    )[0]
    np.testing.assert_allclose(
        fit.draws.expected_shortfall(0.01).to_numpy().ravel(), mean, rtol=1e-4
    )


def test_a_far_bound_changes_nothing_even_in_a_heavy_tail():
    values = reference.clustered(0.3)
    plain, bounded = quick_fit(values), quick_fit(values, bound=1e12)
    np.testing.assert_allclose(bounded.quantile(0.9999), plain.quantile(0.9999), rtol=1e-5)
    np.testing.assert_allclose(
        bounded.expected_shortfall(0.99, 0.5), plain.expected_shortfall(0.99, 0.5), rtol=1e-3
    )


def test_a_tail_that_ends_at_its_bound_is_covered():
    held = []
    for seed in range(120):
        values = np.exp(-0.3 * reference.clustered(0, 2000, seed=seed))
        fit = quick_fit(values, tail="lower", bound=0, draws=250)
        tables = np.vstack([fit.quantile(1e-4), fit.expected_shortfall(1e-3)])
        truths = np.array([1e-4**0.3, 1e-3**0.3 / 1.3])
        held.append((tables[:, 1] < truths) & (truths < tables[:, 2]))
    assert (np.mean(held, axis=0) > 0.9).all()


def test_the_model_reports_its_threshold_inside_the_bound(uncompiled):
    model = gt.build_model(LOW, tail="lower", bound=0)
    (threshold,) = model.replace_rvs_by_values([model["threshold"]])
    at = model.compile_fn(threshold, inputs=model.value_vars)
    peak = np.log(FIT.estimate.affine_map.m11 * (1 + FIT.mle.gamma))
    start = model.initial_point() | {"gamma_interval__": peak}
    assert at(start) == pytest.approx(FIT.threshold, rel=0.05)
    assert 0 < at(start | {"threshold_score__": 500.0}) < 0.01


def test_values_on_the_bound_warn_and_still_fit():
    humidity = (100 - 20 * stats.gamma(2).rvs(3000, random_state=0)).round()
    with pytest.warns(gt.DataWarning, match="at the bound of 100 in"):
        fit = gt.fit(np.append(humidity, [100, 100]), bound=100, sampler="direct", random_seed=0)
    assert 99 < fit.quantile(0.9999)["median"].item() <= 100
    assert "No value can lie above the bound of 100" in as_printed(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bound": 0}, 'use tail="lower"'),
        ({"bound": 0.3, "tail": "lower"}, "below the bound of 0.3"),
        ({"bound": np.nan}, "finite number"),
        ({"bound": "0"}, "finite number"),
    ],
)
def test_bad_bounds(options, message):
    with pytest.raises(gt.TailError, match=message):
        gt.estimate(LOW, **options)
