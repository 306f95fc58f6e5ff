import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference
from tests.helpers import as_printed, estimate_tail, ignoring_warnings, quick_fit

DAYS = pd.date_range("1990", periods=6000)
SERIES = pd.Series(50 * reference.clustered(gamma=0.1, n=DAYS.size), DAYS, name="flow")
ESTIMATE, FIT = estimate_tail(SERIES), quick_fit(SERIES)
GAMMA, SIGMA = FIT.idata.posterior["gamma"], FIT.idata.posterior["sigma"]


@pytest.mark.parametrize(
    "options", [{}, {"adjustment": "cholesky"}, {"tail": "lower", "bound": -1.0}], ids=str
)
def test_a_fits_own_draws_give_its_answers(options):
    fit = quick_fit(SERIES, **options)
    draws = fit.idata.posterior
    with ignoring_warnings():
        own = gt.from_draws(fit.estimate, draws["gamma"].T, draws["sigma"].values, random_seed=1)
        # Annual levels differ a little, as a user's draws must not shape the cluster sizes.
        for per, columns, share in (("observation", slice(3), 0.06), ("year", slice(1), 0.1)):
            found, expected = (x.return_level([5, 100], per=per) for x in (own, fit))
            width = (expected["upper"] - expected["lower"]).to_numpy()[:, None]
            assert (np.abs(found - expected).iloc[:, columns] < share * width).all(axis=None)
    assert list(map(str, own.warnings)) == list(map(str, fit.warnings))


def test_a_scale_factor_gives_scipys_quantile_and_is_not_checked_against_the_record():
    estimate = estimate_tail(SERIES, adjustment="none")
    sigma = np.full(20, estimate.mle.sigma)
    own = gt.from_draws(estimate, 0.2, sigma, scale_factor=0.3)
    chance = 1e-4 * estimate.n / estimate.k
    expected = stats.genpareto.isf(chance, 0.2, estimate.threshold, 0.3 * sigma[0])
    np.testing.assert_allclose(own.quantile(1 - 1e-4), expected)
    np.testing.assert_allclose(own.exceedance_probability(expected), 1e-4)
    assert (
        own.return_level(100, per="event")["upper"].item() <= own.return_level(100)["upper"].item()
    )
    with pytest.raises(gt.TailError, match="cannot check them"):
        own.check_return_levels(100)


def test_it_prints_plots_and_saves(tmp_path):
    own = gt.from_draws(ESTIMATE, GAMMA, SIGMA, scale_factor=1.5)
    assert "your own model" in as_printed(own)
    assert all(ax.has_data() for ax in gt.plot.diagnostics(own).flat)
    plt.close("all")
    own.save(tmp_path / "own.nc")
    loaded = gt.load(tmp_path / "own.nc")
    assert str(loaded) == str(own)
    pd.testing.assert_frame_equal(loaded.return_level(100), own.return_level(100))
    with pytest.raises(gt.TailError, match="cannot check them"):
        loaded.check_return_levels(100)


def test_draws_in_the_wrong_units_are_noticed():
    with pytest.warns(gt.PoorFitWarning, match="do not describe this series"):
        own = gt.from_draws(ESTIMATE, GAMMA, SIGMA / 25.4)
    assert isinstance(own.warnings[-1], gt.PoorFitWarning)


def test_the_estimates_index_finds_the_exceedances_among_shuffled_rows_and_gaps():
    given = SERIES.mask(DAYS.day == 3).sample(frac=1, random_state=0)
    estimate = estimate_tail(given)
    np.testing.assert_allclose(given[estimate.index] - estimate.threshold, estimate.excesses)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SERIES, GAMMA, SIGMA), r"gp_tail\.estimate"),
        ((ESTIMATE, GAMMA, SIGMA[:2]), "shapes differ"),
        ((ESTIMATE, GAMMA.expand_dims(site=2), SIGMA), "'site'"),
        ((ESTIMATE, GAMMA, np.log(SIGMA) - 9), "logarithms"),
        ((ESTIMATE, GAMMA.where(GAMMA > 0.1), SIGMA), "finite"),
        ((ESTIMATE, 0.1, 2.0), "at least 10 draws"),
        ((ESTIMATE, "gamma", SIGMA), "must hold draws"),
        ((ESTIMATE, FIT.idata.posterior, SIGMA), "must hold draws"),
    ],
)
def test_bad_draws(arguments, message):
    with pytest.raises(gt.TailError, match=message):
        gt.from_draws(*arguments)


def test_a_conditional_endpoint_may_lie_inside_the_record():
    own = gt.from_draws(ESTIMATE, -0.2, SIGMA, scale_factor=0.1, random_seed=0)
    expected = ESTIMATE.threshold + 0.1 * float(SIGMA.median()) / 0.2
    assert expected < SERIES.max()
    assert own.endpoint()["median"].item() == pytest.approx(expected, rel=0.05)


def test_a_fixed_shape_has_plots_but_no_region():
    own = gt.from_draws(ESTIMATE, 0.1, SIGMA)
    assert "held fixed" in gt.plot.posterior(own).get_title("left")
    plt.close("all")
    with pytest.raises(gt.TailError, match="held fixed"):
        own.region()


def test_draws_of_different_points_are_not_paired():
    with pytest.raises(gt.TailError, match="differ in their labels along 'draw'"):
        gt.from_draws(ESTIMATE, GAMMA[:, :500], SIGMA[:, 500:])


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_annual_levels_follow_the_draws_of_your_own_model(factor):
    with ignoring_warnings():
        usual, scaled = (
            gt.from_draws(ESTIMATE, GAMMA, each * SIGMA, random_seed=1)
            .return_level(100, per="year")["median"]
            .item()
            - ESTIMATE.threshold
            for each in (1, factor)
        )
    assert scaled / usual == pytest.approx(factor, abs=0.02)


def test_published_values_give_levels_with_no_width(tmp_path):
    fit = gt.from_parameters(threshold=10, gamma=0.3, sigma=7, rate=10)
    np.testing.assert_allclose(fit.return_level(20), stats.genpareto(0.3, 10, 7).isf(1 / 200))
    fit.report(tmp_path / "page.html")
    assert "100-year level" in str(fit)


def test_draws_whose_events_are_too_rare_for_a_level_are_warned_about():
    rate = np.random.default_rng(0).gamma(2, 0.05, 1000)
    fit = gt.from_parameters(threshold=10, gamma=0.3, sigma=7, rate=rate)
    with pytest.warns(gt.ExtrapolationWarning, match=f"In {(rate < 0.05).mean():.0%} of the draws"):
        fit.return_level(20, per="event")
    assert fit.return_level(200, per="event").iloc[0]["lower"] > 10
