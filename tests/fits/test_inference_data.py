import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import gp_tail as gt
from tests import reference

FIT = gt.fit(reference.clustered(), k=100, sampler="direct", draws=500, random_seed=0)


def test_arviz_summary_agrees_with_the_fits():
    theirs = az.summary(FIT.idata, round_to=6).loc[["gamma", "sigma"], ["mean", "sd", "ess_bulk"]]
    np.testing.assert_allclose(theirs, FIT.summary()[theirs.columns], rtol=1e-3)


@pytest.mark.filterwarnings("ignore::matplotlib.MatplotlibDeprecationWarning")
@pytest.mark.parametrize("names", [["plot_trace"], ["plot_pair"], ["plot_ppc_dist", "plot_ppc"]])
def test_arviz_plots_draw_something(names):
    plot = next(getattr(az, name) for name in names if name in dir(az))
    plot(FIT.idata, **({"num_pp_samples": 20} if plot.__name__ == "plot_ppc" else {}))
    assert any(axes.has_data() for axes in plt.gcf().axes)
    plt.close("all")


def test_replicates_follow_each_draws_own_distribution():
    draws, replicates = FIT.idata.posterior, FIT.idata.posterior_predictive["excess"]
    assert replicates.shape == (4, 500, 100)
    np.testing.assert_array_equal(FIT.idata.observed_data["excess"], FIT.estimate.excesses)
    gamma, sigma = draws["gamma"].values[..., None], draws["sigma"].values[..., None]
    uniforms = stats.genpareto.cdf(replicates, gamma, scale=sigma)
    assert stats.kstest(uniforms.ravel(), "uniform").statistic < 0.005


def test_replicates_of_a_large_fit_are_thinned():
    fit = gt.fit(reference.clustered(n=20_000), k=2500, sampler="direct", random_seed=0)
    np.testing.assert_array_equal(fit.idata.posterior_predictive["draw"], np.arange(0, 1000, 3))


def test_loo_is_not_offered():
    with pytest.raises(TypeError, match=r"log.likelihood"):
        az.loo(FIT.idata)
