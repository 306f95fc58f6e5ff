"""The entry point from a table of sites to their pooled fit."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Seed, read_only
from gp_tail.errors import (
    DataWarning,
    PoolingWarning,
    TailError,
    TailWarning,
    warn_all,
)
from gp_tail.fits.pooled.fit import PooledFit
from gp_tail.fits.pooled.run_maxima import annual_region, run_pooled_maxima
from gp_tail.fits.pooled.sites import FALSE_ALARMS, grouped
from gp_tail.fits.pooled.table import (
    advice_on_years,
    annual_records,
    check_negative_values,
    check_sites_left,
    holds_annual_extremes,
    link_of,
    may_be_years,
    table_of,
    warnings_about_left_out,
)
from gp_tail.fits.series.fit import DrawnFit, estimate_series, warnings_of
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.priors import PriorLike, as_prior, gamma_choice
from gp_tail.model.region import Region
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.posterior import Sampling
from gp_tail.sampling.region import sample_region
from gp_tail.series.conversion import convert
from gp_tail.series.covariates.descriptors import Descriptors
from gp_tail.series.record import checked_month
from gp_tail.spelling import keyword, option
from gp_tail.tail.between_sites import Site, shape_correlation
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.typing import TableLike, Tail

if TYPE_CHECKING:
    import xarray


def fit_pooled(
    frame: "pd.DataFrame | xarray.DataArray | xarray.Dataset | Mapping[Any, Any]",
    *,
    location: str | None = None,
    scale: str | None = None,
    shape: str | None = None,
    sites: "TableLike | None" = None,
    link: Literal["identity", "log"] | None = None,
    annual: bool | None = None,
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
    """Fit the tails of a region's sites together, and predict sites that have no gauge.

    With annual maxima, each site has a GEV distribution, and its location, scale and shape are
    partially pooled. With whole series, each has its own threshold, scale and adjustment for
    clustering, and only the shapes are. Either way, shared storms are counted once.

    Parameters
    ----------
    frame : DataFrame, DataArray, Dataset or dict of Series
        A column for each site, and a row for each year or time. The table may be of pandas,
        polars or Arrow. Records may differ in span and have gaps, marked by NaN. Rows must line up
        in time, as that is how shared storms are found.
    location, scale, shape : str, optional
        Formulas over the descriptors, such as "log(area)", for the sites' location, the log of
        their scale, and γ. Each site scatters about them.
    sites : DataFrame or dict, optional
        The descriptors, with a row for each site. Its index or one of its columns names the sites,
        in any order. With no names, its rows follow the table's columns.
    link : {"identity", "log"}, optional
        With "log", `location` is the formula for its logarithm, and the scale is in proportion to
        it. That is the default, unless a value is negative or the prior is "temperature".
    annual : bool, optional
        Whether to fit annual extremes, which are then taken from any whole series. By default they
        are fitted if the rows are labelled by years, or if a short table with no labels has
        `sites`.
    year_start : int, optional
        As in `fit`.
    k, threshold, block, bound : optional
        As in `fit`. Each is one value for all sites, or a dict or a Series by site. A site that is
        not named keeps the default. Annual extremes take only a `bound`, and one for all sites.
    tail : {"upper", "lower"}, default "upper"
    prior : str or Prior, optional
        As in `fit`. Its part for γ is the prior of the regional γ. That for σ must be a name.
        Annual extremes take one for any of the slopes too.
    draws, chains : int, default 1000 and 4
        The number of draws in each chain of NUTS, and the number of chains.
    random_seed : int or Generator, optional
    progressbar : bool, default False

    Returns
    -------
    PooledFit
        For annual extremes it is a `PooledMaximaFit`.

    Warns
    -----
    DataWarning
        If a site cannot be fitted. It is left out, and `left_out` has the reason.
    PoolingWarning
        If a site is far from what the other sites predict.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gp_tail as gt
    >>> days = pd.date_range("2000", periods=7000)
    >>> rain = pd.DataFrame(np.random.default_rng(0).pareto(8, (7000, 3)), days, list("abc"))
    >>> gt.fit_pooled(rain, random_seed=0).return_level([10, 100], per="year").index.names
    FrozenList(['site', 'years'])
    >>> area = pd.Series([20, 75, 160, 400, 900, 2500], list("abcdef"), name="area")
    >>> noise = np.random.default_rng(0).gumbel(1, 0.3, (40, 6))
    >>> floods = pd.DataFrame(noise, range(1981, 2021), area.index) * area**0.7
    >>> region = gt.fit_pooled(floods, location="log(area)", sites=area, random_seed=0)
    >>> region.predict({"area": [50, 500]}).return_level(100).shape
    (2, 3)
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
    table, texts = table_of(frame), (location, scale, shape)
    descriptors = Descriptors.of(sites, texts, table.columns.tolist())
    choices = {"k": k, "threshold": threshold, "block": block, "bound": bound}
    given = [name for name, choice in choices.items() if name != "bound" and choice is not None]
    if not isinstance(annual, bool | None):
        raise TailError(f"annual must be True, False or None, not {annual!r}.")
    common = table, descriptors, link, tail, year_start, prior, sampling, progressbar
    if annual and given:
        raise TailError(f"{keyword(given[0])} is for whole series, and not for annual extremes.")
    if annual is None and not given:
        annual = holds_annual_extremes(table) or (sites is not None and may_be_years(table))
    if annual:
        result: PooledFit = _of_annual_extremes(bound, *common)
    else:
        result = _of_series(choices, *common)
    warn_all(result.warnings)
    return result


def _of_annual_extremes(
    bound: Any,
    table: pd.DataFrame,
    descriptors: Descriptors,
    link: str | None,
    tail: str,
    year_start: int | None,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool,
) -> PooledFit:
    if isinstance(bound, Mapping | pd.Series):
        raise TailError("A region of annual extremes takes one bound for all its sites.")
    sign = TailOptions(tail=tail, bound=bound).sign
    bound = None if bound is None else float(bound)
    year_start = None if year_start is None else checked_month(year_start)
    records, left_out = annual_records(table, sign, year_start, bound)
    records, descriptors = _described(table, records, left_out, descriptors)
    if link is None:
        check_negative_values(records)
    link = link_of(link, prior, {name: each.values for name, each in records.items()})
    annual = annual_region(records, descriptors, sign, link, bound)
    return run_pooled_maxima(annual, left_out, prior, sampling, progressbar)


def _described(
    table: pd.DataFrame,
    fitted: dict[Hashable, Any],
    left_out: dict[Hashable, str],
    descriptors: Descriptors,
    advice: str = "",
) -> tuple[dict[Hashable, Any], Descriptors]:
    """The sites that have their descriptors, and those. The rest join the ones `left_out`."""
    names = table.columns.tolist()
    for place, reason in descriptors.missing().items():
        left_out.setdefault(names[place], reason)
    places = [place for place, name in enumerate(names) if name not in left_out]
    check_sites_left(len(places), left_out, advice)
    return {names[place]: fitted[names[place]] for place in places}, descriptors.of_sites(places)


def _of_series(
    choices: Mapping[str, Any],
    table: pd.DataFrame,
    descriptors: Descriptors,
    link: str | None,
    tail: str,
    year_start: int | None,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool,
) -> PooledFit:
    if as_prior(prior).coefficients:
        raise TailError(
            "A region of whole series takes no prior on a slope. Leave it out, or pool the annual "
            f"extremes, with {option('annual', True)}."
        )
    sites, left_out = _sites_of(table, _options_by_site(table, tail, choices), year_start)
    sites, descriptors = _described(table, sites, left_out, descriptors, advice_on_years(table))
    link = link_of(link, prior, {name: each.record.values for name, each in sites.items()})
    estimates = [site.estimate for site in sites.values()]
    of_shape = descriptors.centred[2], descriptors.offsets[:, 2]
    region = Region.of(estimates, shape_correlation(list(sites.values())), prior, *of_shape)
    regional, posteriors = sample_region(region, estimates, sampling, progressbar)

    strays = dict(_warnings_about_belonging(list(sites), region, regional.slopes))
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
    doubt = f"The table's {len(table)} rows were taken for whole series.{advice_on_years(table)}"
    warnings = (
        *[DataWarning(doubt)] * may_be_years(table),
        *warnings_about_left_out(left_out, len(sites)),
        *descriptors.warnings,
        *strays.values(),
        *grouped(own_warnings),
        *warnings_about_shape(gamma_choice(prior, estimates[0]), gamma, error, max(gamma, -0.5)),
        *warnings_about_draws(regional.statistics, *parameters, has_direct=False),
    )
    worth, correlation = region.joint.effective_sites, read_only(region.correlation)
    fit = PooledFit(
        fits, sampling, prior, warnings, worth, left_out, correlation, regional,
        _descriptors=descriptors, _link=link,
    )  # fmt: skip
    if descriptors.frame.size:
        # Sites that cannot be compared are refused now, and not when the fit is printed.
        fit.coefficients()
    return fit


def _options_by_site(
    table: pd.DataFrame, tail: str, choices: Mapping[str, Any]
) -> dict[Hashable, TailOptions | TailError]:
    """Each site's options, or what is wrong with those that were given for it alone."""
    given: dict[Hashable, dict[str, Any]] = {site: {} for site in table.columns.tolist()}
    for name, choice in choices.items():
        by_site = isinstance(choice, Mapping | pd.Series)
        for site, value in (choice if by_site else dict.fromkeys(given, choice)).items():
            if site not in given:
                raise TailError(f"{name} names the site {site!r}, which is not in the table.")
            given[site][name] = value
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
    return sites, left_out


def _warnings_about_belonging(
    names: Sequence[Hashable], region: Region, slopes: Floats
) -> Iterator[tuple[Hashable, TailWarning]]:
    joint, surprises = region.joint, region.surprises(slopes.mean(axis=(1, 2)))
    for place in np.flatnonzero(surprises < FALSE_ALARMS / len(names)).tolist():
        own, others = joint.shapes[place], np.median(np.delete(joint.shapes, place))
        message = (
            f"The site {names[place]!r} does not seem to belong to this region. Alone, its gamma "
            f"is near {own:.2f}, where that of the other sites is near {others:.2f}. Pooling "
            f"probably makes its levels too {'mild' if own > others else 'severe'}. Check its "
            "record for errors, or fit it alone and pool the rest."
        )
        yield names[place], PoolingWarning(message)
