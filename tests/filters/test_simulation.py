"""A path is right if the filter, given that path, finds the residuals that made it."""

import numpy as np
import pytest
from arch import arch_model
from statsmodels.tsa.api import ARIMA, SARIMAX, AutoReg, UnobservedComponents

import gp_tail as gt
from gp_tail.filters.choice import as_filter
from tests.helpers import ignoring_warnings

N, STEPS = 400, 9
RNG = np.random.default_rng(0)
HEAT = RNG.standard_normal(N + STEPS)
Y = 5 + 300 * gt.processes["student_garch"].simulate(N, 1) + HEAT[:N] + np.sin(np.arange(N))
RESIDUALS = RNG.standard_t(4, (3, STEPS))
WITH_GAPS = np.where(np.isin(np.arange(N), [100, N - 4, N - 1]), np.nan, Y)


def assert_gives_back_its_residuals(model, y, exog):
    parameters = model.fit(y, {name: x[:N] for name, x in exog.items()}).parameters
    paths = model.simulate(parameters, y, exog, RESIDUALS)
    with_next = {name: np.append(x, 0) for name, x in exog.items()}
    for path, residuals in zip(paths, RESIDUALS, strict=True):
        mean, scale = model.predict(parameters, np.append(y, path), with_next, 1)
        np.testing.assert_allclose((path - mean[N:-1]) / scale[N:-1], residuals, atol=1e-3)


@pytest.mark.parametrize("y", [Y, WITH_GAPS], ids=["whole", "gaps"])
@pytest.mark.parametrize(
    "model",
    [
        gt.ARMA(0, 0),
        gt.ARMA(2, 1, exog_lags=(0, 2)),
        gt.ARMA(1, 1, d=1, mean=True),
        gt.ARMA(1, 0, seasonal=(0, 1, 1, 4)),
        gt.GARCH(1, 1),
        gt.GARCH(2, 2, o=1, mean=gt.ARMA(1, 1)),
    ],
    ids=repr,
)
def test_our_own_filters(model, y):
    assert_gives_back_its_residuals(model, y, {"heat": HEAT})


@pytest.mark.parametrize(
    ("make", "y", "exog"),
    [
        (lambda: SARIMAX(WITH_GAPS, HEAT[:N], (1, 1, 1)).fit(disp=0), WITH_GAPS, {"heat": HEAT}),
        (lambda: ARIMA(Y, order=(1, 0, 1), trend="ct").fit([5, 0, 0.1, 0.1, 9]), Y, {}),
        (lambda: UnobservedComponents(Y, "local level").fit(disp=0), Y, {}),
        (lambda: AutoReg(Y, [1, 3]).fit(), Y, {}),
    ],
)
def test_results_of_statsmodels(make, y, exog):
    with ignoring_warnings():
        assert_gives_back_its_residuals(as_filter(make()), y, exog)


@pytest.mark.parametrize("vol", ["GARCH", "EGARCH"])
def test_results_of_arch(vol):
    y, options = Y / 100, {"mean": "AR", "lags": 1, "vol": vol, "o": 1}
    with ignoring_warnings():
        result = arch_model(y, rescale=True, **options).fit(disp="off")
    paths = as_filter(result).simulate(result.params.to_numpy(), y, {}, RESIDUALS)
    longer = arch_model(result.scale * np.append(y, paths[1]), rescale=False, **options)
    np.testing.assert_allclose(longer.fix(result.params).std_resid[N:], RESIDUALS[1], atol=1e-3)
