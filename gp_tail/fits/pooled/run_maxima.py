"""From each site's annual extremes to their pooled fit, with the reasons to doubt it."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
from scipy.special import stdtr

from gp_tail.errors import DataWarning, PoolingWarning, StationarityWarning, TailError, TailWarning
from gp_tail.fits.pooled.maxima import (
    AnnualRegion,
    PooledMaximaFit,
    by_year,
    gamma_choice,
    pooled_maxima,
)
from gp_tail.fits.pooled.sites import FALSE_ALARMS, grouped
from gp_tail.fits.pooled.table import warnings_about_left_out
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.maxima_region import MaximaRegion
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.maxima_region import sample_maxima_region
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.covariates.descriptors import Descriptors
from gp_tail.series.record import Record
from gp_tail.tail.between_years import Sharing
from gp_tail.tail.gev_warnings import has_trend
from gp_tail.tail.site_maxima import SiteMaxima, estimate_sites

_FEWEST_YEARS, _FEWEST_VALUES, _FEW_YEARS = 5, 20, 10
_UNLIKE = ("smaller", "larger"), ("less variable", "more variable"), ("shorter", "heavier")


def annual_region(
    records: Mapping[Hashable, Record],
    descriptors: Descriptors,
    sign: int,
    link: str,
    bound: float | None,
) -> AnnualRegion:
    table = by_year(records)
    varied, count = table.nunique().max(), table.count().sum()
    if varied < _FEWEST_YEARS or count < _FEWEST_VALUES:
        raise TailError(
            f"Pooling needs {_FEWEST_VALUES} annual extremes in all, and {_FEWEST_YEARS} different "
            f"ones at some site. There are {count}, and no site has more than {varied}."
        )
    if not 1e-100 < np.nanmax(np.abs(table.to_numpy())) < 1e100:
        raise TailError("The values are beyond what floating point can fit. Rescale them.")
    maxima = SiteMaxima(table.to_numpy(), sign, link == "log", bound)
    years = table.index.to_numpy(dtype=np.float64)
    sharing = Sharing.of(sign * maxima.values, years, descriptors.matrices)
    found = estimate_sites(
        maxima, descriptors.matrices, descriptors.offsets, sharing.effective_sites
    )
    return AnnualRegion(records, descriptors, maxima, sharing, found.tempered(sharing.worth))


def run_pooled_maxima(
    annual: AnnualRegion,
    left_out: Mapping[Hashable, str],
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> PooledMaximaFit:
    """Sample, and keep every warning without issuing it."""
    given = as_prior(prior)
    if given.sigma not in (None, "log_flat") or given.return_levels or given.skew:
        raise TailError("A region of annual extremes takes a prior for gamma, and for any slopes.")
    target = annual.target(prior)
    posterior = sample_maxima_region(target, sampling, progressbar)
    point, records = posterior.region, annual.records
    by_site = {name: record.warnings for name, record in records.items()}
    for name, warning in _warnings_about_belonging(annual, target):
        by_site[name] += (warning,)
    warnings = (
        *warnings_about_left_out(left_out, len(records)),
        *grouped(by_site),
        *annual.descriptors.warnings,
        *_warnings_about_years(annual),
        *_warnings_about_prior(annual, prior),
        *warnings_about_draws(
            posterior.statistics, *point.centres, *point.scatter, *point.slopes, has_direct=False
        ),
    )
    return pooled_maxima(annual, posterior, sampling, prior, warnings, by_site, left_out)


def _warnings_about_years(annual: AnnualRegion) -> Iterator[TailWarning]:
    years = by_year(annual.records).index.to_numpy(dtype=np.float64)
    if years.size < _FEW_YEARS:
        yield DataWarning(
            f"The region has only {years.size} years, which say little of how far its sites share "
            "their storms. The intervals may be too narrow."
        )
    elif has_trend(annual.sharing.by_year, years, 1):
        yield StationarityWarning(
            "The region's extremes have a trend, which the fit leaves out, so its levels are those "
            "of the years as a whole. For today's, remove the trend or keep the later years."
        )


def _warnings_about_prior(annual: AnnualRegion, prior: PriorLike) -> Iterator[TailWarning]:
    if (given := as_prior(prior)).gamma is None and not given.coefficients:
        return
    (mean, covariance), slopes = annual.target("flat").usual, annual.slopes(prior)
    errors, first = np.sqrt(covariance.diagonal()), mean.size - len(slopes.labels)
    gamma = float(mean[first - 1])
    yield from warnings_about_shape(gamma_choice(prior), gamma, errors[first - 1], max(gamma, -0.5))
    yield from slopes.warnings(mean[first:], errors[first:])


def _warnings_about_belonging(
    annual: AnnualRegion, target: MaximaRegion
) -> Iterator[tuple[Hashable, TailWarning]]:
    """By each site's studentised residual, in the regression of its estimates without it."""
    names = list(annual.records)
    for place, matrix in enumerate(annual.descriptors.matrices):
        freedom = len(matrix) - matrix.shape[1] - 1
        # With no formula, the sites' sizes are whatever was gauged.
        if freedom < 1 or (place == 0 and matrix.shape[1] == 1):
            continue
        errors = np.sqrt(target.own_covariances[:, place, place] + target.usual_scatter[place] ** 2)
        columns, values = (
            np.linalg.qr(matrix / errors[:, None])[0],
            target.observed[:, place] / errors,
        )
        residuals = values - columns @ (columns.T @ values)
        own = residuals / np.sqrt(np.maximum(1 - (columns**2).sum(axis=1), 1e-9))
        scores = own / np.sqrt(np.maximum((residuals @ residuals - own**2) / freedom, 0.5))
        for site in np.flatnonzero(
            2 * stdtr(freedom, -np.abs(scores)) < FALSE_ALARMS / 3 / len(names)
        ):
            found = _UNLIKE[place][int(scores[site] > 0)]
            subject = "tail is" if place == 2 else "extremes are"
            message = (
                f"Its {subject} far {found} than the other sites predict, so it does not seem to "
                "belong to this region. Check its record and its descriptors, or fit it alone and "
                "pool the rest."
            )
            yield names[site], PoolingWarning(message)
