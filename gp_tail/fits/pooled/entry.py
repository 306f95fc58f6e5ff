"""The entry point from a table of sites to their pooled fit."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Seed, read_only
from gp_tail.errors import (
    DataWarning,
    PoolingWarning,
    TailError,
    TailWarning,
    warn_all,
)
from gp_tail.fits.pooled.fit import PooledFit
from gp_tail.fits.pooled.sites import grouped
from gp_tail.fits.series.fit import DrawnFit, estimate_series, warnings_of
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.priors import PriorLike, as_prior, gamma_choice
from gp_tail.model.region import Region
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.posterior import Sampling
from gp_tail.sampling.region import sample_region
from gp_tail.series.containers import as_columns, without_its_years
from gp_tail.series.conversion import convert
from gp_tail.series.times import time_order
from gp_tail.tail.between_sites import Site, shape_correlation
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.typing import Tail

if TYPE_CHECKING:
    import xarray

# The chance that a region whose sites all belong gets a warning about one of them.
_FALSE_ALARMS = 0.05


def fit_pooled(
    frame: "pd.DataFrame | xarray.DataArray | xarray.Dataset | Mapping[Any, Any]",
    *,
    k: int | Mapping[Any, int] | None = None,
    threshold: float | Mapping[Any, float] | None = None,
    block: Blocks | Mapping[Any, Blocks] | None = None,
    tail: Tail = "upper",
    prior: PriorLike = None,
    bound: float | Mapping[Any, float] | None = None,
    year_start: int | None = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
) -> PooledFit:
    """Fit the tails of a region's sites together, so that they share what they know of γ.

    Each site has its own threshold, scale and adjustment for clustering. Their shapes are normal
    about a regional γ, and the storms that they share are counted once.

    Parameters
    ----------
    frame : DataFrame, DataArray, Dataset or dict of Series
        A column for each site, and a row for each time. The table may be of pandas, polars or
        Arrow. Records may differ in span and have gaps, marked by NaN. Rows must line up in time,
        as that is how shared storms are found.
    year_start : int, optional
        As in `fit`.
    k, threshold, block, bound : optional
        As in `fit`. Each is one value for all sites, or a dict or a Series by site. A site that is
        not named keeps the default.
    tail : {"upper", "lower"}, default "upper"
    prior : str or Prior, optional
        As in `fit`. Its part for γ is the prior of the regional γ. That for σ must be a name.
    draws, chains : int, default 1000 and 4
        The number of draws in each chain of NUTS, and the number of chains.
    random_seed : int or Generator, optional
    progressbar : bool, default False

    Returns
    -------
    PooledFit

    Warns
    -----
    DataWarning
        If a site cannot be fitted. It is left out, and `left_out` has the reason.
    PoolingWarning
        If a site's shape is far from what the other sites predict.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gp_tail as gt
    >>> days = pd.date_range("2000", periods=7000)
    >>> rain = pd.DataFrame(np.random.default_rng(0).pareto(8, (7000, 3)), days, list("abc"))
    >>> gt.fit_pooled(rain, random_seed=0).return_level([10, 100], per="year").index.names
    FrozenList(['site', 'years'])
    """
    sampling = Sampling.checked("nuts", draws, chains, random_seed)
    if not isinstance(as_prior(prior).sigma, str | None):
        raise TailError(
            "Each site has a scale of its own, so one distribution cannot be the prior for them "
            'all. Use sigma="log_flat", "flat" or "exponential", or build a model with add_tail.'
        )
    if callable(as_prior(prior).gamma):
        raise TailError(
            "Each site has an MLE of its own, so a function of it cannot be the prior for the "
            "regional gamma. Give a distribution, or the kind of record."
        )
    table = _table_of(frame)
    choices = {"k": k, "threshold": threshold, "block": block, "bound": bound}
    sites, left_out = _sites_of(table, _options_by_site(table, tail, choices), year_start)
    estimates = [site.estimate for site in sites.values()]
    region = Region.of(estimates, shape_correlation(list(sites.values())), prior)
    regional, posteriors = sample_region(region, estimates, sampling, progressbar)

    strays = dict(_warnings_about_belonging(list(sites), region))
    origin = f"Gamma was pooled with {len(sites) - 1:,} other site{'s' * (len(sites) > 2)}."
    own_warnings, fits = {}, {}
    for place, (name, (record, estimate, _)) in enumerate(sites.items()):
        own_warnings[name] = warnings_of(estimate)
        kept = (*own_warnings[name], strays[name]) if name in strays else own_warnings[name]
        # Cluster sizes are drawn later, and each site needs noise of its own.
        seeded = replace(sampling, random_seed=sampling.random_seed + 1 + place)
        fits[name] = DrawnFit(
            estimate, seeded, prior, kept, record, posteriors[place], origin=origin
        )
    gamma, error = region.mean_shape(float(np.median(regional.spread)))
    parameters = [regional.gamma, regional.spread, *(each.gamma for each in posteriors)]
    failures = {name: [DataWarning(reason)] for name, reason in left_out.items()}
    warnings = (
        *grouped(failures, f"{len(left_out):,} of {table.shape[1]:,} sites could not be fitted. "),
        *strays.values(),
        *grouped(own_warnings),
        *warnings_about_shape(gamma_choice(prior, estimates[0]), gamma, error, max(gamma, -0.5)),
        *warnings_about_draws(regional.statistics, *parameters, has_direct=False),
    )
    warn_all(warnings)
    worth, correlation = region.joint.effective_sites, read_only(region.correlation)
    return PooledFit(fits, sampling, prior, warnings, worth, left_out, correlation, regional)


def _table_of(frame: Any) -> pd.DataFrame:
    table = without_its_years(as_columns(frame).frame)
    if table.shape[1] < 2:
        raise TailError(
            "Pooling needs a table with a column for each of at least two sites. For one series, "
            "use fit."
        )
    table = table.set_axis(table.columns.to_flat_index(), axis=1)
    if not table.columns.is_unique:
        name = table.columns[table.columns.duplicated()][0]
        raise TailError(f"Each site needs a name of its own, but {name!r} names several columns.")
    order = time_order(table.index)
    return table if order is None else table.iloc[order]


def _options_by_site(
    table: pd.DataFrame, tail: str, choices: Mapping[str, Any]
) -> dict[Hashable, TailOptions | TailError]:
    """Each site's options, or what is wrong with those that were given for it alone."""
    given: dict[Hashable, dict[str, Any]] = {site: {} for site in table.columns.tolist()}
    for option, choice in choices.items():
        by_site = isinstance(choice, Mapping | pd.Series)
        for site, value in (choice if by_site else dict.fromkeys(given, choice)).items():
            if site not in given:
                raise TailError(f"{option} names the site {site!r}, which is not in the table.")
            given[site][option] = value
    TailOptions(
        tail=tail, **{x: y for x, y in choices.items() if not isinstance(y, Mapping | pd.Series)}
    )
    options: dict[Hashable, TailOptions | TailError] = {}
    for site, chosen in given.items():
        try:
            options[site] = TailOptions(tail=tail, **chosen)
        except TailError as error:
            options[site] = error
    return options


def _sites_of(
    table: pd.DataFrame, options: Mapping[Hashable, TailOptions | TailError], year_start: int | None
) -> tuple[dict[Hashable, Site], dict[Hashable, str]]:
    """The sites that can be fitted, and the reason for each of the others."""
    sites, left_out = {}, {}
    for place, (name, chosen) in enumerate(options.items()):
        try:
            if isinstance(chosen, TailError):
                raise chosen
            column = convert(table.iloc[:, place])
            estimate = estimate_series(column.record.with_year_start(year_start), chosen)
            if (record := estimate.whole_record).record_years:
                raise TailError(
                    "The series holds only peaks. Pooling needs the quiet values too, to see "
                    "which storms the sites share."
                )
            sites[name] = Site(record, estimate, column.places[record.observed])
        except TailError as error:
            left_out[name] = str(error)
    if len(sites) < 2:
        name, reason = next(iter(left_out.items()))
        raise TailError(
            f"Pooling needs at least two sites, but {len(sites)} of the {len(options)} can be "
            f"fitted. At {name!r}: {reason}"
        )
    return sites, left_out


def _warnings_about_belonging(
    names: Sequence[Hashable], region: Region
) -> Iterator[tuple[Hashable, TailWarning]]:
    joint = region.joint
    for place in np.flatnonzero(region.surprises() < _FALSE_ALARMS / len(names)).tolist():
        own, others = joint.shapes[place], np.median(np.delete(joint.shapes, place))
        message = (
            f"The site {names[place]!r} does not seem to belong to this region. Alone, its gamma "
            f"is near {own:.2f}, where that of the other sites is near {others:.2f}. Pooling "
            f"probably makes its levels too {'mild' if own > others else 'severe'}. Check its "
            "record for errors, or fit it alone and pool the rest."
        )
        yield names[place], PoolingWarning(message)
