"""The entry points: from a user's series to an estimate, a PyMC model or a fit."""

from typing import TYPE_CHECKING, Any

from gp_tail.arguments import Seed
from gp_tail.errors import warn
from gp_tail.model.priors import PriorLike
from gp_tail.model.target import Target
from gp_tail.results.fit import Fit, run_fit
from gp_tail.sampling.direct import pilot_chart
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.record import as_record
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.doubts import doubts_about
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail

if TYPE_CHECKING:
    import pymc

    from gp_tail.results.dynamic import DynamicFit


def fit(
    series: Any,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: str = "upper",
    adjustment: str = "calibrated",
    prior: PriorLike = None,
    sampler: str = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    *,
    progressbar: bool = False,
) -> Fit:
    """Fit a Generalized Pareto tail to a stationary series, allowing for clustered extremes.

    series: a Series, array, list or 1-D DataArray. Missing values are left out.
    k, threshold: the number of exceedances, or the level they pass; chosen if both are left out.
    block: the length of the blocks in which clustering is measured; chosen if left out.
    tail: "upper" or "lower". Levels and results keep the series' own sign and units.
    adjustment: "calibrated", "cholesky" (the paper's) or "none" (as if independent).
    prior: a `Prior`, or "flat", "jeffreys" or "mdi".
    sampler: "nuts", or "direct" for independent draws in milliseconds.
    """
    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    options, record = TailOptions(k, threshold, block, tail, adjustment), as_record(series)
    estimated = estimate_tail(record.values, options, record.times)
    result = run_fit(record, estimated, prior, sampling, progressbar)
    for doubt in result.warnings:
        warn(doubt)
    return result


def fit_dynamic(
    y: Any,
    filter: Any,
    exog: Any = None,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: str = "upper",
    adjustment: str = "calibrated",
    prior: PriorLike = None,
    sampler: str = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    *,
    progressbar: bool = False,
) -> "DynamicFit":
    """Model Y = v + w·X: fit a filter for v and w, then a tail to the residuals X.

    filter: `ARMA`, `GARCH`, a fitted result of statsmodels or arch, `Given` or your own `Filter`.
    exog: regressors, aligned by index if both have one. Rows past the end serve for forecasts.
    The other options are those of `fit`, and apply to the residuals.
    """
    # These bring in SciPy's filters, which a marginal fit should not wait for.
    from gp_tail.filters.choice import with_history
    from gp_tail.results.dynamic import DynamicFit
    from gp_tail.results.horizons import Horizons

    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    options = TailOptions(k, threshold, block, tail, adjustment)
    horizons = Horizons.of(*with_history(filter, y, exog), options, prior, sampling)
    horizons.at(1, progressbar)
    for doubt in horizons.doubts(1):
        warn(doubt)
    return DynamicFit(horizons)


def estimate(
    series: Any,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: str = "upper",
    adjustment: str = "calibrated",
) -> Estimate:
    """The exceedances, MLE and adjustment with no sampling, for use in a model of your own.

    The options are those of `fit`.
    """
    options, record = TailOptions(k, threshold, block, tail, adjustment), as_record(series)
    estimated = estimate_tail(record.values, options, record.times)
    for doubt in doubts_about(record.values, estimated):
        warn(doubt)
    return estimated


def build_model(
    series: Any,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: str = "upper",
    adjustment: str = "calibrated",
    prior: PriorLike = None,
) -> "pymc.Model":
    """The posterior that `fit` samples, as a PyMC model with `gamma` and `sigma`."""
    estimated = estimate(series, k, threshold, block, tail, adjustment)
    target = Target.of(estimated, prior)
    from gp_tail.model.graph import full_model

    return full_model(estimated, target, pilot_chart(target))
