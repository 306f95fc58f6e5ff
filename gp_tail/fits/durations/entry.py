"""The entry point from rain, or from a table of its maxima, to one fit of every duration."""

from __future__ import annotations

from typing import Literal

from gp_tail.arguments import Seed, one_of, share
from gp_tail.errors import warn_all
from gp_tail.fits.durations.fit import DurationFit, run_durations
from gp_tail.model.priors import PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.covariates.regressors import Regressors, with_constants
from gp_tail.series.durations.maxima import duration_maxima
from gp_tail.series.record import checked_month
from gp_tail.typing import Durations, SeriesLike, TableLike


def fit_durations(
    rain: SeriesLike | TableLike,
    durations: Durations | None = None,
    *,
    given: Literal["depth", "intensity"] | None = None,
    location: str | None = None,
    scale: str | None = None,
    covariates: TableLike | None = None,
    link: Literal["identity", "log"] = "identity",
    year_start: int | None = None,
    max_missing: float = 0.1,
    adjustment: Literal["calibrated", "none"] = "calibrated",
    prior: PriorLike = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
) -> DurationFit:
    """Fit the annual maxima of rain over several durations at once, for a design table.

    Each duration has a GEV distribution that stays near one scaling law, and a storm that sets
    several maxima counts once. In no draw does the depth fall as the duration grows.

    Parameters
    ----------
    rain : Series or DataFrame
        The rain in each step of a regular clock, with its times and with 0 where it was dry. Or a
        table of annual maxima, with a row for each year and a column for each duration.
    durations : list of str or of timedelta, optional
        Such as ["30min", "1h", "24h"]. A series needs them, and they must be multiples of its
        step. For a table they choose among the columns, or name them all in order.
    given : {"depth", "intensity"}, optional
        What `rain` holds. It is depths, unless ``rain.attrs["units"]`` is a rate such as "mm/h".
        An intensity with no such units is taken to be for an hour.
    location, scale, covariates, link : optional
        As in `fit_maxima`, for the duration that is nearest to an hour. The others change in
        proportion.
    year_start : int, optional
        As in `fit_maxima`. A sum belongs to the year of its last value.
    max_missing : float, default 0.1
        A year of a series that lacks more than this share of its values is left out.
    adjustment : {"calibrated", "none"}, default "calibrated"
        "none" takes every maximum to be independent of every other.
    prior : str or Prior, optional
        For the γ that the durations share, as in `fit`, and for any slopes.
    draws, chains, random_seed, progressbar : optional
        As in `fit`. The sampler is NUTS.

    Returns
    -------
    DurationFit

    Warns
    -----
    DataWarning
        If a year is left out, or if one of the largest sums spans a gap.
    PoorFitWarning
        If the scaling law does not fit.

    Examples
    --------
    >>> import gp_tail as gt
    >>> maxima = gt.read_frame("data/simulated_rain_maxima.csv")
    >>> rain = gt.fit_durations(maxima, draws=200, random_seed=0)
    >>> rain.return_level([10, 100]).index.names
    FrozenList(['duration', 'years'])
    """
    sampling = Sampling.checked("nuts", draws, chains, random_seed)
    one_of("adjustment", adjustment, ("calibrated", "none"))
    one_of("link", link, ("identity", "log"))
    one_of("given", "depth" if given is None else given, ("depth", "intensity"))
    if year_start is None:
        year_start = getattr(rain, "attrs", {}).get("year_start")
    maxima, annual, step = duration_maxima(
        rain, durations, given, None if year_start is None else checked_month(year_start),
        share("max_missing", max_missing),
    )  # fmt: skip
    formulas = with_constants(location, scale, None)
    regressors = Regressors.of(annual, *formulas, covariates, is_annual=True)
    result = run_durations(maxima, regressors, step, adjustment, link, prior, sampling, progressbar)
    warn_all(result.warnings)
    return result
