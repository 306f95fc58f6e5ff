"""The same fit made again with one thing changed. No answer of the fit itself comes from these."""

from collections.abc import Mapping
from dataclasses import replace
from functools import singledispatch
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import read_only
from gp_tail.errors import TailError
from gp_tail.fits.covariates.maxima import MaximaFit, run_maxima
from gp_tail.fits.covariates.nonstationary import (
    NonstationaryFit,
    estimate_nonstationary,
    run_nonstationary,
)
from gp_tail.fits.durations.fit import DurationFit, refit_durations
from gp_tail.fits.forecasts.fit import DynamicFit, horizons_of
from gp_tail.fits.pooled.entry import fit_pooled
from gp_tail.fits.pooled.fit import PooledFit, descriptors_of
from gp_tail.fits.pooled.maxima import PooledMaximaFit, annual_region_of
from gp_tail.fits.pooled.run_maxima import run_pooled_maxima
from gp_tail.fits.result import Result, source_of
from gp_tail.fits.series.fit import DrawnFit, Fit, run_fit
from gp_tail.model.priors import Prior
from gp_tail.quiet import quietly
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.calendar import Mask
from gp_tail.series.covariates.clock import Clock
from gp_tail.series.covariates.formula import Formula
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail

_DRAWS = 1000


class Change(NamedTuple):
    """`left_out` marks observed values. `k_factor` multiplies the number of exceedances."""

    left_out: Mask | None = None
    k_factor: float = 1.0
    prior: Prior | None = None
    formulas: tuple[str, str] | None = None
    # New values for the record's `known` or its `ranges`.
    evidence: Mapping[str, Any] = MappingProxyType({})


@singledispatch
def refitted(fit: Any, change: Change) -> Result:
    """It issues no warnings."""
    raise TailError("Its draws came from another model, which gp_tail cannot fit again.")


refitted.register(DrawnFit, refitted.dispatch(object))


@refitted.register
def _fit(fit: Fit, change: Change) -> Result:
    record, prior = (
        _without(replace(fit.estimate.whole_record, **change.evidence), change.left_out),
        change.prior or fit.prior,
    )
    options = _options(fit.estimate, change, record, fit.bound)
    sampling = _sampling(fit.sampling, "direct")
    if change.formulas is None:
        return run_fit(estimate_tail(record, options), prior, sampling)
    frame = pd.DataFrame(index=pd.RangeIndex(record.values.size))
    regressors = Regressors(_formulas(change.formulas), frame, (), Clock.of(record))
    options = replace(options, k=None if "k" in fit.estimate.automatic else fit.k, threshold=None)
    estimate = estimate_nonstationary(record, regressors, options, None)
    return run_nonstationary(record, regressors, estimate, prior, sampling)


@refitted.register
def _nonstationary(fit: NonstationaryFit, change: Change) -> Result:
    source = source_of(fit)
    record, regressors = _changed(source.record, source.regressors, change)
    options = _options(source.estimate, change, record, fit.bound)
    link: Any = None if fit.link == "rate" or fit.bound is not None else fit.link
    if regressors.threshold is None:
        k = None if options.threshold is None else round(fit.k * record.values.size / fit.n)
        options = replace(options, k=options.k or k, threshold=None)
    else:
        if change.k_factor != 1:
            regressors = replace(regressors, threshold=_threshold_for(options, record, regressors))
        options = replace(options, k=None, threshold=None)
    estimate = estimate_nonstationary(record, regressors, options, link)
    sampling = _sampling(fit.sampling, "nuts" if any(regressors.smooths) else "direct")
    is_held = source.regressors.holds_scale_trend and change.formulas is None
    prior = change.prior or fit.prior
    return run_nonstationary(record, regressors, estimate, prior, sampling, False, is_held)


@refitted.register
def _maxima(fit: MaximaFit, change: Change) -> Result:
    source = source_of(fit)
    record, regressors = _changed(source.record, source.regressors, change)
    options = TailOptions(tail=fit.tail, adjustment=fit.adjustment, bound=fit.bound)
    sampling = _sampling(fit.sampling, "direct" if regressors.is_constant else fit.sampling.sampler)
    prior = change.prior or fit.prior
    return run_maxima(record, regressors, options, fit.link, fit.distribution, prior, sampling)


@refitted.register
def _durations(fit: DurationFit, change: Change) -> Result:
    regressors = _changed(source_of(fit).record, source_of(fit).regressors, change)[1]
    sampling = _sampling(fit.sampling, "nuts")
    return refit_durations(fit, regressors, change.prior or fit.prior, sampling)


@refitted.register
def _dynamic(fit: DynamicFit, change: Change) -> Result:
    horizons, k = horizons_of(fit), round(change.k_factor * fit.k)
    options = horizons.options
    return DynamicFit(
        replace(
            horizons, prior=change.prior or fit.prior, sampling=_sampling(fit.sampling, "direct"),
            options=options if k == fit.k else replace(options, k=k, threshold=None),
            fitted={}, in_store={},
        )
    )  # fmt: skip


@refitted.register
def _pooled(fit: PooledFit, change: Change) -> Result:
    sites = {site: fit[site] for site in fit}
    descriptors = descriptors_of(fit).frame.set_axis(fit.sites)
    with quietly():
        return fit_pooled(
            {site: each.series for site, each in sites.items()},
            location=fit.location,
            scale=fit.scale,
            shape=fit.shape,
            sites=descriptors if descriptors.size else None,
            k={site: round(change.k_factor * each.k) for site, each in sites.items()},
            block={site: each.estimate.blocks for site, each in sites.items()},
            bound={site: each.bound for site, each in sites.items() if each.bound is not None},
            tail=fit.tail,  # type: ignore[arg-type]
            prior=change.prior or fit.prior,
            year_start=max(each.year_start for each in sites.values()),
            chains=2,
            random_seed=fit.sampling.random_seed,
        )


@refitted.register
def _pooled_maxima(fit: PooledMaximaFit, change: Change) -> Result:
    sampling = _sampling(fit.sampling, "nuts")
    return run_pooled_maxima(annual_region_of(fit), {}, change.prior or fit.prior, sampling)


def _sampling(own: Sampling, sampler: str) -> Sampling:
    return replace(own, sampler=sampler, draws=_DRAWS, chains=4 if sampler == "direct" else 2)


def _options(
    estimate: Estimate, change: Change, record: Record, bound: float | None
) -> TailOptions:
    """Whatever was chosen from the data is chosen again."""
    k, threshold, share = None, None, record.values.size / estimate.n
    if change.k_factor != 1 or estimate.requested_k is not None:
        k = round(change.k_factor * estimate.k * share)
    elif "k" not in estimate.automatic:
        threshold = estimate.threshold
    block = None if "block" in estimate.automatic else estimate.blocks
    return TailOptions(k, threshold, block, estimate.exceedances.tail, estimate.adjustment, bound)


def _threshold_for(options: TailOptions, record: Record, regressors: Regressors) -> float:
    if isinstance(regressors.threshold, str):
        raise TailError("A threshold that changes with time cannot be moved.")
    share = min((options.k or 0) / record.values.size, 1)
    return options.sign * float(np.quantile(options.sign * record.values, 1 - share))


def _changed(record: Record, regressors: Regressors, change: Change) -> tuple[Record, Regressors]:
    record = replace(record, **change.evidence)
    if change.formulas is not None:
        regressors = replace(
            regressors, formulas=_formulas(change.formulas), holds_scale_trend=False
        )
    if change.left_out is None:
        return record, regressors
    record = _without(record, change.left_out)
    return record, regressors.without(change.left_out, record)


def _formulas(texts: tuple[str, str]) -> tuple[Formula, Formula]:
    return Formula.checked("location", texts[0]), Formula.checked("scale", texts[1])


def _without(record: Record, left_out: Mask | None) -> Record:
    if left_out is None:
        return record
    places = np.flatnonzero(record.observed)
    if record.record_years is not None:
        years = record.record_years * (1 - left_out.mean())
        return replace(record.at(places[~left_out]), record_years=years)
    rows = record.rows.copy()
    rows[places[left_out]] = np.nan
    return replace(record, rows=read_only(rows), twin=None)
