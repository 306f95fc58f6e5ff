"""The entry point for forecasts."""

from __future__ import annotations

from gp_tail.arguments import Seed
from gp_tail.errors import warn_all
from gp_tail.filters.choice import with_history
from gp_tail.filters.protocol import Filter
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.forecasts.horizons import Horizons
from gp_tail.model.priors import PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.typing import AdjustmentName, FittedResult, Sampler, SeriesLike, TableLike, Tail


def fit_dynamic(
    y: SeriesLike,
    filter: Filter | FittedResult,
    exog: TableLike | None = None,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    prior: PriorLike = None,
    sampler: Sampler = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    *,
    progressbar: bool = False,
) -> DynamicFit:
    """Forecast a series' extremes, with a filter for its mean and scale and a tail for the rest.

    Each value is modelled as mean + scale × residual, and the tail is fitted to the residuals.

    Parameters
    ----------
    y : Series, array_like or 1-D DataArray
        The whole record.
    filter : ARMA, GARCH, Given or Filter
        The model of the mean and the scale. It may also be a fitted result of statsmodels or arch.
    exog : DataFrame, dict or array_like, optional
        Regressors, which align by index if they and the series have one. Rows after the series' end
        serve for forecasts.
    k, threshold, block, tail, adjustment, prior, sampler, draws, chains, random_seed, progressbar
        As in `fit`. They apply to the residuals, and `draws` is the number in each chain.

    Returns
    -------
    DynamicFit

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct")
    >>> len(dynamic.forecast(0.99, horizon=3))
    3
    """
    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    options = TailOptions(k, threshold, block, tail, adjustment)
    horizons = Horizons.of(*with_history(filter, y, exog), options, prior, sampling)
    horizons.at(1, progressbar)
    warn_all(horizons.warnings(1))
    return DynamicFit(horizons)
