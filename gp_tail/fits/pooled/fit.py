"""The tails of a region's sites, fitted together."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.pooled.findings import findings_of_sites
from gp_tail.fits.pooled.sites import SiteFits, listed, shapes_of
from gp_tail.fits.result import Result, packed, source_of
from gp_tail.fits.series.fit import Fit, run_fit, unpack_fit
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_the_rest
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.model.region import Region
from gp_tail.questions.answers import Answer
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.levels import Per
from gp_tail.questions.sentences import span_of
from gp_tail.sampling.posterior import RegionalPosterior, Sampling
from gp_tail.storage import parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.shape_priors import Normal

_MOST_PRINTED = 40


@dataclass(frozen=True, eq=False, repr=False)
class PooledFit(SiteFits, Result):
    """The posterior of every site's tail, with γ partially pooled; made by `gp_tail.fit_pooled`.

    It answers the questions that a `Fit` does, with a row for each site and level. `pooled[site]`
    is one site's `Fit`, for its plots, and `pooled.separate` has the same sites fitted alone.

    Attributes
    ----------
    effective_sites : float
        How many independent sites, with records like these, would say as much about γ.
    """

    sampling: Sampling
    prior: PriorLike
    warnings: tuple[TailWarning, ...]
    effective_sites: float
    _left_out: Mapping[Hashable, str]
    _correlation: Floats
    _region: RegionalPosterior
    saved_with: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.describe()

    def __getitem__(self, site: Hashable) -> Fit:
        if isinstance(site, Hashable) and site in self._left_out:
            raise TailError(f"The site {site!r} was left out. {self._left_out[site]}")
        return super().__getitem__(site)

    @property
    def left_out(self) -> Mapping[Hashable, str]:
        """The reason for each site that could not be fitted."""
        return MappingProxyType(dict(self._left_out))

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation between the errors of any two sites' own estimates of γ."""
        return pd.DataFrame(self._correlation, self.sites, self.sites, copy=True)

    @cached_property
    def separate(self) -> SiteFits:
        """Each site fitted alone with the same options, by the direct sampler, to compare with."""
        fits = {
            site: run_fit(fit.estimate, self.prior, replace(fit.sampling, sampler="direct"))
            for site, fit in self._fits.items()
        }
        return SiteFits(fits)

    @property
    def new_site_prior(self) -> Prior:
        """A prior for γ at one more site of this region, as in ``gt.fit(series, prior=...)``.

        Such a site has seen some of the same storms, so its record partly repeats what the prior
        says. The prior is widened for that. Where you can, pool the site with the others instead.
        """
        region, repeated = self._region, 1 - self.effective_sites / len(self)
        variance = (1 + 2 * repeated) * region.gamma.var() + np.mean(region.spread**2)
        return Prior(Normal(float(region.gamma.mean()), math.sqrt(variance)))

    def regional(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The regional γ, and the spread of the sites' γ about it.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of the intervals.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            The median, lower and upper end of `gamma`, and of `spread`, a standard deviation.
        """
        return self._regional.table(prob, interval)

    def report(
        self,
        path: PathLike,
        *,
        years: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
    ) -> None:
        """Write one self-contained HTML page with the answer, its checks and the settings.

        It has a row for each site, and takes its units from ``frame.attrs["units"]``.

        Parameters
        ----------
        path : str or path
            The file to write.
        years, levels : array_like, optional
            Return periods for return levels, and levels for quantiles.
            With neither, the page has the annual 100-year levels, or quantiles if the records are
            short or have no dates.
        per : {"year", "event", "observation"}, optional
            The kind of return level, as in `Fit.return_level`. By default it is "year".
        per_year : float, optional
            The number of observations in a year, if the dates do not tell.
        prob : float, default 0.95
            The probability of each interval.
        """
        self._write_report(path, Asked(years, levels, per=per, per_year=per_year), prob)

    def _pack(self) -> Tree:
        first, *others = self._fits.values()
        fits = [packed(fit) for fit in (first, *others)]
        # Dates that are the first site's are stored once.
        for fit, tree in zip(others, fits[1:], strict=True):
            if source_of(fit).record.index.equals(source_of(first).record.index):
                tree["record"]["index"] = None
        return {
            "kind": "pooled",
            "sites": [[_pack_name(site), fit] for site, fit in zip(self, fits, strict=True)],
            "left_out": [[_pack_name(site), why] for site, why in self._left_out.items()],
            "sampling": parts.pack_sampling(self.sampling),
            "warnings": parts.pack_warnings(self.warnings),
            "effective_sites": self.effective_sites,
            "correlation": self._correlation,
            "region": parts.pick(self._region, ("gamma", "spread", "statistics")),
        }

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of quantiles has no need of it.
        from gp_tail.fits.inference_data import groups_of_region

        tails = [(fit.estimate, source_of(fit).posterior) for fit in self._fits.values()]
        return groups_of_region(self._region, self._labels, tails, self.sampling, self.prior)

    def _model(self) -> Any:
        from gp_tail.model.pooled import pooled_model

        estimates = [fit.estimate for fit in self._fits.values()]
        region = Region.of(estimates, self._correlation, self.prior)
        return pooled_model(region, estimates, self.prior, self._labels)

    @property
    def _labels(self) -> np.ndarray:
        """The sites' names, in a form that a NetCDF file can hold."""
        sites = self.sites
        return sites.to_numpy() if sites.dtype.kind in "iuf" else np.array(list(map(str, sites)))

    def _description(self, prob: float, interval: str) -> Description:
        fits, count = list(self._fits.values()), len(self)
        lengths = sorted(fit.n for fit in fits)
        span = " to ".join(dict.fromkeys(f"{n:,}" for n in (lengths[0], lengths[-1])))
        paragraphs = [
            f"This is a fit of the {self.tail} tails of {count:,} sites, with {span} values each. "
            "Each site has its own threshold, scale and allowance for clustering, and their shapes "
            "gamma are partially pooled.",
            "Once shared events are allowed for, the sites say as much about gamma as "
            f"{self.effective_sites:.1f} independent ones would.",
            "NUTS draws the shapes, and each site's scale and threshold are then drawn exactly.",
            *about_the_rest(source_of(fits[0]).record),
        ]
        if self._left_out:
            paragraphs.append(f"The fit leaves out {listed(self._left_out)}.")
        by_site = shapes_of(self).table(prob, interval)
        by_site = by_site.assign(k=[x.k for x in fits], threshold=[x.threshold for x in fits])
        shown = f"the first {_MOST_PRINTED} sites" if count > _MOST_PRINTED else "each site"
        caption = f"The regional gamma and its spread. {about_draws(prob, self.sampling)}"
        tables = {caption: self._regional.table(prob, interval)}
        tables[f"Gamma at {shown}"] = by_site.head(_MOST_PRINTED)
        longest = source_of(max(fits, key=lambda fit: fit.n)).record
        record = f"There are {count:,} sites. The longest record has {lengths[-1]:,} values"
        return Description(paragraphs, tables, self.warnings, record=f"{record}{span_of(longest)}.")

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of_sites(self, asked, prob, interval)

    def _printed(self, prob: float, interval: str) -> Description:
        printed = super()._printed(prob, interval)
        if len(self) <= _MOST_PRINTED:
            return printed
        note = f". These are the first {_MOST_PRINTED} sites"
        findings = [
            each._replace(caption=each.caption + note, table=each.table.head(_MOST_PRINTED))
            for each in printed.findings
        ]
        return replace(printed, findings=findings)

    @property
    def _regional(self) -> Answer:
        draws = np.array([self._region.gamma, self._region.spread])
        return Answer("regional", pd.Index(["gamma", "spread"]), draws)


def _pack_name(site: Hashable) -> Any:
    if isinstance(site, tuple):
        return list(map(_pack_name, site))
    return site if isinstance(site, int | float | np.number | None) else str(site)


def _unpack_name(site: Any) -> Hashable:
    return tuple(map(_unpack_name, site)) if isinstance(site, list) else site


def unpack_pooled(tree: Tree, prior: PriorLike) -> PooledFit:
    fits, dates = {}, tree["sites"][0][1]["record"]["index"]
    for site, own in tree["sites"]:
        own["record"]["index"] = own["record"]["index"] or dates
        fits[_unpack_name(site)] = fit = unpack_fit(own, prior)
    return PooledFit(
        fits,
        parts.unpack_sampling(tree["sampling"]),
        fit.prior,
        parts.unpack_warnings(tree["warnings"]),
        tree["effective_sites"],
        {_unpack_name(site): why for site, why in tree["left_out"]},
        tree["correlation"],
        RegionalPosterior(**tree["region"]),
        tree["versions"],
    )
