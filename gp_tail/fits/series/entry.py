"""The entry points: from a user's series to an estimate, a PyMC model or a fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from gp_tail.arguments import Seed
from gp_tail.errors import TailError, warn_all
from gp_tail.fits.series.evidence import with_evidence
from gp_tail.fits.series.fit import Fit, estimate_series, model_of, run_fit, warnings_of
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.censoring import censored
from gp_tail.series.conversion import as_record, convert
from gp_tail.series.historical import HistoryLike, known_in, periods_of
from gp_tail.series.years import named_years
from gp_tail.spelling import keyword
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import Estimate, TailOptions
from gp_tail.typing import (
    AdjustmentName,
    Sampler,
    SeriesLike,
    Tail,
)

if TYPE_CHECKING:
    import pymc


def fit(
    series: SeriesLike,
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
    bound: float | None = None,
    record_years: float | None = None,
    historical: HistoryLike | None = None,
    censor_above: float | SeriesLike | None = None,
    censor_below: float | SeriesLike | None = None,
    year_start: int | None = None,
    progressbar: bool = False,
) -> Fit:
    """Fit a Generalized Pareto tail to a stationary series, allowing for clustered extremes.

    Parameters
    ----------
    series : Series, array_like or 1-D DataArray
        The whole record. Missing values are left out. With dates, a yearly or a daily cycle is
        not counted as clustering. It may also be all the peaks beyond `threshold`, with their
        dates or with `record_years`. For one maximum a year, use `fit_maxima`.
    k : int, optional
        The number of exceedances, which is at least 5. It is chosen from the data if `threshold`
        is left out too.
    threshold : float, optional
        The level that the exceedances lie beyond, in place of `k`.
    block : int or DisjointBlocks, optional
        The length, in values, of the sliding blocks in which clustering is measured. It is chosen
        from the data if left out.
    tail : {"upper", "lower"}, default "upper"
        Levels and results keep the series' own sign and units.
    adjustment : {"calibrated", "cholesky", "none"}, default "calibrated"
        How clustering is allowed for. "cholesky" is the adjustment of Carl, Padoan and Rizzelli,
        "calibrated" refines it, and "none" treats the exceedances as independent.
    prior : str or Prior, optional
        The kind of record: "rainfall", "streamflow", "temperature", "wind", "waves" or "returns".
        Or a vague rule: "flat", "jeffreys" or "mdi". Or a `Prior` of your own.
    sampler : {"nuts", "direct"}, default "nuts"
        "direct" draws from the same posterior in milliseconds.
    draws, chains : int, default 1000 and 4
        The number of draws in each chain, and the number of chains. There may be at most 256
        chains, and four million draws in all.
    random_seed : int or Generator, optional
        Makes the draws repeatable. `fit.sampling.random_seed` repeats any fit.
    bound : float, optional
        A physical limit of the fitted tail, such as 0 for a low flow. No answer goes beyond it.
    record_years : float, optional
        For a record of peaks alone, the number of years in which they were collected. It comes
        from their dates if left out.
    historical : list of Historical, DataFrame or path, optional
        Periods outside the record, with every flood that passed their thresholds, or a table of
        them. They must be in the series' own terms: daily means beside daily means.
    censor_above, censor_below : float or array_like, optional
        A limit at which values stop, such as a policy's, or one for each value. Those that reach it
        count only as reaching it. The first is for an upper tail, and the second for a lower one.
    year_start : int, optional
        The month that starts each year, such as 10 for a water year, which is then named after the
        calendar year in which it ends. The default is 1.
    progressbar : bool, default False
        Whether to show the progress of NUTS.

    Returns
    -------
    Fit
        Print it for its main answer, or call its methods, such as `return_level` and `quantile`.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, prior="streamflow", sampler="direct")
    >>> fit.return_level([10, 100], per="year").columns.tolist()
    ['median', 'lower', 'upper']
    """
    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    options = TailOptions(k, threshold, block, tail, adjustment, bound)
    name, other = ("censor_above", "censor_below")[:: options.sign]
    limit, unused = (censor_above, censor_below)[:: options.sign]
    if unused is not None:
        raise TailError(
            f"{keyword(other)} does not reach the {tail} tail, which takes {keyword(name)}. Values "
            "inside the threshold already count only as lying there."
        )
    record = as_record(series) if limit is None else censored(convert(series), name, limit)
    record = record.with_year_start(year_start)
    if historical is not None:
        known = known_in(periods_of(historical), named_years(record), options.sign)
        record = replace(record, known=known)
    estimated = estimate_series(record, options, record_years)
    result = run_fit(estimated, prior, sampling, progressbar)
    warn_all(result.warnings)
    return result


def estimate(
    series: SeriesLike,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    *,
    bound: float | None = None,
    year_start: int | None = None,
) -> Estimate:
    """Find the exceedances and measure their clustering, for use in a model of your own.

    Nothing is sampled.

    Parameters
    ----------
    series, k, threshold, block, tail, adjustment, bound, year_start
        As in `fit`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> estimate = gt.estimate(flow)
    >>> estimate.effective_k < estimate.k
    True
    """
    options = TailOptions(k, threshold, block, tail, adjustment, bound)
    estimated = estimate_series(as_record(series).with_year_start(year_start), options)
    warn_all(warnings_of(estimated))
    return estimated


def build_model(
    series: SeriesLike,
    k: int | None = None,
    threshold: float | None = None,
    block: int | DisjointBlocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    prior: PriorLike = None,
    *,
    bound: float | None = None,
) -> pymc.Model:
    """The posterior that `fit` samples, as a PyMC model for `pm.sample` and predictive checks.

    Parameters
    ----------
    series, k, threshold, block, tail, adjustment, bound
        As in `fit`.
    prior
        As in `fit`. A flat prior cannot be drawn from, so a proper and very wide one stands in:
        normal with sd 10 for γ, normal with sd 5 for log σ, and half-normal with scale 100σ̂ for σ.

    Returns
    -------
    pymc.Model
        It has `gamma`, `sigma`, the observed `excess` and, when calibrated, `threshold`.

    Examples
    --------
    >>> import pymc as pm, gp_tail as gt
    >>> model = gt.build_model(gt.read_series("data/simulated_flow.csv"), prior="streamflow")
    >>> pm.draw(model["excess"], draws=5).ndim
    2
    """
    estimated = estimate(series, k, threshold, block, tail, adjustment, bound=bound)
    model = model_of(with_evidence(estimated, prior), prior)
    warn_all(warnings_about_prior(prior, estimated))
    return model
