"""Each fit's `model` has the fit's own posterior."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest

import gp_tail as gt
from regions import Catchments
from tests.covariates.climates import DATES, NOISE, fit_changing, fit_maxima, gev_sample, warming
from tests.durations.gauges import fit_durations, maxima
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
HEAT, DRAWS = warming()[:5000], 600
ON_TREND = gt.Prior(coefficients={("location", "trend"): gt.Normal(0, 0.05)})
OLD = gt.Historical(1800, 1950, 220, {1850: 260, 1870: (220, 300), 1900: None})
EXPERT = gt.Prior(return_levels={500: gt.Normal(300, 50)})
CLAIMS = 100 + 20 * NOISE.rvs(120, random_state=0)


def pooled_maxima():
    table, sites = Catchments(0.6, sites=6, ragged=True).simulate(np.random.default_rng(0))
    prior = gt.Prior(coefficients={("location", "log(area)"): gt.Normal(0.7, 0.1)})
    formulas = {"location": "log(area)", "shape": "log(area)", "sites": sites, "prior": prior}
    with ignoring_warnings():
        return gt.fit_pooled(table, **formulas, draws=DRAWS, chains=1, random_seed=0)


def pooled(count=3, **options):
    storms = NOISE.rvs((count + 1, 4000), random_state=0)
    frame = pd.DataFrame(np.maximum(storms[0], storms[1:]).T, DATES[:4000], list("abcd"[:count]))
    with ignoring_warnings():
        return gt.fit_pooled(frame, **options, draws=5 * DRAWS, chains=1, random_seed=0)


def events():
    days = np.sort(np.random.default_rng(0).triangular(0, 7000, 7000, 3000))
    series = pd.Series(NOISE.rvs(3000, random_state=0), DATES[days.astype(int)])["1996":]
    return fit_changing(series, "trend", "1", threshold=3, draws=DRAWS)


MAKERS = {
    "fit": lambda: quick_fit(
        HEAT, prior=gt.Prior(gt.Normal(0, 0.3), "flat", unadjusted=True), draws=DRAWS, chains=1
    ),
    "forecast": lambda: quick_dynamic(HEAT, gt.ARMA(1, 0), draws=DRAWS, chains=1),
    "covariates": lambda: fit_changing(
        HEAT, "trend + season(1)", "s(trend, df=3)", prior=ON_TREND, draws=DRAWS
    ),
    "events": events,
    "maxima": lambda: fit_maxima(gev_sample(), "trend", scale="trend", prior=ON_TREND, draws=DRAWS),
    "minima": lambda: fit_maxima(
        400 - gev_sample(), "s(trend, df=3)", link="log", tail="lower", draws=DRAWS
    ),
    "lp3 with history": lambda: fit_maxima(
        gev_sample(), distribution="lp3", historical=OLD, censor_below=90, prior=EXPERT, draws=DRAWS
    ),
    "capped with history": lambda: quick_fit(
        CLAIMS,
        threshold=100,
        record_years=40,
        historical=OLD,
        censor_above=170,
        prior=EXPERT,
        draws=DRAWS,
        chains=1,
    ),
    "durations": lambda: fit_durations(maxima(), location="s(trend, df=3)", draws=DRAWS),
    "pooled": pooled,
    "pooled with a formula": lambda: pooled(4, shape="x", sites={"x": [0, 1, 3, 4]}),
    "pooled maxima": pooled_maxima,
}


@pytest.fixture(scope="module", params=MAKERS)
def fit(request):
    return MAKERS[request.param]()


def points_of(fit, model):
    """Spread over the chain, since the errors below are those of independent draws."""
    step = fit.sampling.draws // DRAWS
    draws = {x.name: fit.idata.posterior[x.name].to_numpy()[0, ::step] for x in model.free_RVs}
    return [{name: each[place] for name, each in draws.items()} for place in range(DRAWS)]


# Durations are too correlated to be moved one by one, and have such a test of their own.
# A region of maxima has too many variables, and is checked exactly in test_maxima_region.py.
@pytest.mark.slow
@pytest.mark.parametrize(
    "fit", [x for x in MAKERS if x not in ("durations", "pooled maxima")], indirect=True
)
def test_the_models_density_is_that_of_the_fits_draws(fit):
    """By Stein's identities: stretching a density about its mean, or moving it, keeps its mass."""
    model = fit.model
    scores = [model.rvs_to_transforms[x].forward(x, *x.owner.inputs) for x in model.free_RVs]
    forward = pytensor.function(model.free_RVs, scores, mode=UNCOMPILED)
    values = [model.rvs_to_values[x] for x in model.free_RVs]
    log_density = pytensor.function(values, model.logp(), mode=UNCOMPILED)
    points = [forward(**point) for point in points_of(fit, model)]
    heights = np.array([log_density(*point) for point in points])
    for place, variable in enumerate(model.free_RVs):
        # The last entry of a vector stands for the rest.
        free = np.array([np.ravel(point[place])[-1] for point in points])
        step = 1e-5 * free.std() * np.eye(points[0][place].size)[-1].reshape(points[0][place].shape)
        moved = [log_density(*x[:place], x[place] + step, *x[place + 1 :]) for x in points]
        slopes = (moved - heights) / 1e-5
        for terms in (slopes, slopes * (free - free.mean()) / free.std() + 1):
            assert abs(terms.mean()) < 4 * terms.std() / np.sqrt(DRAWS) < 0.6, variable.name


def test_the_model_has_the_fits_variables_and_observations(fit):
    model, idata = fit.model, fit.idata
    assert type(model) is pm.Model
    assert model is fit.model
    assert {x.name for x in (*model.free_RVs, *model.deterministics)} == set(
        idata.posterior.data_vars
    )
    for name, drawn in (*idata.posterior.data_vars.items(), *idata.observed_data.data_vars.items()):
        dims = [dim for dim in drawn.dims if dim not in ("chain", "draw")]
        assert list(model.named_vars_to_dims.get(name, ())) == dims
        assert all(list(model.coords[dim]) == drawn[dim].to_numpy().tolist() for dim in dims)
    for name, observed in idata.observed_data.data_vars.items():
        np.testing.assert_array_equal(model.rvs_to_values[model[name]].data, observed)
    point = points_of(fit, model)[0]
    derived = pytensor.function(
        model.free_RVs, model.deterministics, mode=UNCOMPILED, on_unused_input="ignore"
    )
    for variable, value in zip(model.deterministics, derived(**point), strict=True):
        np.testing.assert_allclose(
            value, idata.posterior[variable.name][0, 0], rtol=1e-7, atol=1e-10
        )
    assert pickle.loads(pickle.dumps(fit)).sampling == fit.sampling


def test_the_model_can_be_drawn_from(fit):
    observed = fit.model.observed_RVs[0]
    drawn = pm.draw(observed, 3, random_seed=0, mode=UNCOMPILED)
    assert drawn.shape == (3, fit.idata.observed_data[observed.name].size)
    assert observed.name in fit.model.str_repr()


@pytest.mark.slow
def test_a_changed_model_samples_the_changed_posterior():
    flat = fit_maxima(gev_sample(slope=0.3), "trend")
    with flat.model as model:
        pm.Potential("expert", pm.logp(pm.Normal.dist(0, 0.05), model["slopes"][0]))
        idata = pm.sample(
            nuts_sampler="nutpie", target_accept=0.95, random_seed=0, progressbar=False
        )
    expected = fit_maxima(
        gev_sample(slope=0.3), "trend", prior=ON_TREND, draws=4000
    ).idata.posterior
    for name in ("gamma", "mu", "sigma", "slopes"):
        ours, theirs = expected[name].to_numpy(), idata.posterior[name].to_numpy()
        assert abs(ours.mean() - theirs.mean()) < 0.12 * ours.std()
        assert theirs.std() == pytest.approx(ours.std(), rel=0.1)
