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
from gp_tail.fits.pooled.findings import MOST_PRINTED, findings_of_sites, first_sites
from gp_tail.fits.pooled.new_series import NewSeriesSource, regression_of
from gp_tail.fits.pooled.prediction import Prediction, Regression, predicted
from gp_tail.fits.pooled.site import no_record
from gp_tail.fits.pooled.sites import SiteFits, listed, shapes_of
from gp_tail.fits.pooled.table import link_of
from gp_tail.fits.result import Result, packed, source_of
from gp_tail.fits.series.fit import run_fit, unpack_fit
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_the_rest
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.model.region import Region
from gp_tail.questions.answers import Answer
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.levels import Per
from gp_tail.questions.sentences import span_of
from gp_tail.questions.source import Source
from gp_tail.sampling.posterior import RegionalPosterior, Sampling
from gp_tail.series.covariates.descriptors import ROLES, Descriptors
from gp_tail.storage import parts
from gp_tail.storage.covariates import pack_descriptors, unpack_descriptors
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.shape_priors import Normal
from gp_tail.typing import TableLike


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
    # A released constructor has neither, so both need defaults.
    _descriptors: Descriptors = field(default=Descriptors((), pd.DataFrame()), kw_only=True)
    _link: str = field(default="identity", kw_only=True)

    def __repr__(self) -> str:
        return self.describe()

    @property
    def location(self) -> str:
        """The formula of the sites' location."""
        return self._descriptors.texts[0]

    @property
    def scale(self) -> str:
        """The formula of the log of their scale."""
        return self._descriptors.texts[1]

    @property
    def shape(self) -> str:
        """The formula of their γ."""
        return self._descriptors.texts[2]

    @property
    def link(self) -> str:
        """Whether the formula gives the location itself, "identity", or its "log"."""
        return self._link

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

    def coefficients(
        self, *, prob: float = 0.95, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The coefficient of each term in the formulas, and the sites' scatter about each.

        Parameters
        ----------
        prob, interval
            As in `regional`.

        Returns
        -------
        DataFrame
            A row for each parameter and term. A scatter is a standard deviation.
        """
        return self._coefficients.table(prob, interval)

    def predict(self, descriptors: "TableLike | None" = None) -> Prediction:
        """The tails of sites that have no gauge, with the scatter between sites in each interval.

        Parameters
        ----------
        descriptors : DataFrame or dict, optional
            A row for each new site, with the columns that the formulas use. Its index names the
            sites. A region with no formula needs none.

        Returns
        -------
        Prediction
            It answers the same questions, such as ``return_level(100, per="year")``.

        Warns
        -----
        ExtrapolationWarning
            If a descriptor lies outside the range of the gauged sites.
        """
        units = {source_of(each).record.units for each in self._fits.values()} - {None}
        if len(units) > 1:
            raise TailError(f"The sites differ in their units, {listed(sorted(map(str, units)))}.")
        return predicted(self, self._descriptors, descriptors, self._regression, self._new_source)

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
        return self._pack_region() | {
            "kind": "pooled",
            "sites": [[pack_name(site), fit] for site, fit in zip(self, fits, strict=True)],
            "effective_sites": self.effective_sites,
            "correlation": self._correlation,
            "region": parts.pick(self._region, ("gamma", "spread", "statistics", "slopes")),
        }

    def _pack_region(self) -> Tree:
        return {
            "left_out": [[pack_name(site), why] for site, why in self._left_out.items()],
            "sampling": parts.pack_sampling(self.sampling),
            "warnings": parts.pack_warnings(self.warnings),
            "descriptors": pack_descriptors(self._descriptors),
            "link": self.link,
        }

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of quantiles has no need of it.
        from gp_tail.fits.inference_data import groups_of_region

        tails = [(fit.estimate, source_of(fit).posterior) for fit in self._fits.values()]
        return groups_of_region(
            self._region, self._labels, tails, self.sampling, self.prior, self._slopes
        )

    def _model(self) -> Any:
        from gp_tail.model.pooled import pooled_model

        estimates = [fit.estimate for fit in self._fits.values()]
        of_shape = self._descriptors.centred[2], self._descriptors.offsets[:, 2]
        region = Region.of(estimates, self._correlation, self.prior, *of_shape)
        return pooled_model(region, estimates, self.prior, self._labels, self._slopes)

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
            *self._about_formulas(),
            "Once shared events are allowed for, the sites say as much about gamma as "
            f"{self.effective_sites:.1f} independent ones would.",
            "NUTS draws the shapes, and each site's scale and threshold are then drawn exactly.",
            *about_the_rest(source_of(fits[0]).record),
        ]
        if self._left_out:
            paragraphs.append(f"The fit leaves out {listed(self._left_out)}.")
        caption = f"The regional gamma and its spread. {about_draws(prob, self.sampling)}"
        tables = {caption: self._regional.table(prob, interval)}
        if self._descriptors.frame.size:
            tables["The region's formulas"] = self._coefficients.table(prob, interval)
        own = {"k": [x.k for x in fits], "threshold": [x.threshold for x in fits]}
        tables |= self._shapes(prob, interval, **own)
        longest = source_of(max(fits, key=lambda fit: fit.n)).record
        record = f"There are {count:,} sites. The longest record has {lengths[-1]:,} values"
        return Description(paragraphs, tables, self.warnings, record=f"{record}{span_of(longest)}.")

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of_sites(self, asked, prob, interval)

    def _printed(self, prob: float, interval: str) -> Description:
        return first_sites(super()._printed(prob, interval), len(self))

    def _about_formulas(self) -> list[str]:
        named = zip(ROLES, self._descriptors.texts, strict=True)
        return [f'The {role} follows "{text}".' for role, text in named if text != "1"]

    def _shapes(self, prob: float, interval: str, **columns: Any) -> dict[str, pd.DataFrame]:
        shown = f"the first {MOST_PRINTED} sites" if len(self) > MOST_PRINTED else "each site"
        table = shapes_of(self).table(prob, interval).assign(**columns)
        return {f"Gamma at {shown}": table.head(MOST_PRINTED)}

    @cached_property
    def _regression(self) -> Regression:
        sources, seed = list(map(source_of, self._fits.values())), self.sampling.random_seed
        return regression_of(sources, self._descriptors, self._region, self.link == "log", seed)

    def _new_source(
        self, name: Hashable, drawn: Floats, rng: Any, warnings: tuple[TailWarning, ...]
    ) -> Source:
        sources = list(map(source_of, self._fits.values()))
        record, lenders = (
            no_record(name, sources[0].record),
            rng.integers(len(self), size=drawn.shape[1:]),
        )
        return NewSeriesSource(record, sources, drawn, lenders, self.link == "log", warnings)

    @property
    def _slopes(self) -> list[str]:
        return [f"gamma[{term}]" for term in self._descriptors.terms[2][1:]]

    @property
    def _coefficients(self) -> Answer:
        return self._regression.answer(self._descriptors)

    @property
    def _regional(self) -> Answer:
        draws = np.array([self._region.gamma, self._region.spread])
        return Answer("regional", pd.Index(["gamma", "spread"]), draws)


def pack_name(site: Hashable) -> Any:
    if isinstance(site, tuple):
        return list(map(pack_name, site))
    return site if isinstance(site, int | float | np.number | None) else str(site)


def unpack_name(site: Any) -> Hashable:
    return tuple(map(unpack_name, site)) if isinstance(site, list) else site


def unpack_pooled(tree: Tree, prior: PriorLike) -> PooledFit:
    fits, dates = {}, tree["sites"][0][1]["record"]["index"]
    for site, own in tree["sites"]:
        own["record"]["index"] = own["record"]["index"] or dates
        fits[unpack_name(site)] = fit = unpack_fit(own, prior)
    sampling, warnings, left_out, descriptors = unpack_region(tree)
    values = {site: source_of(each).record.values for site, each in fits.items()}
    return PooledFit(
        fits, sampling, fit.prior, warnings, tree["effective_sites"], left_out, tree["correlation"],
        RegionalPosterior(**tree["region"]), tree["versions"], _descriptors=descriptors,
        _link=link_of(tree["link"], fit.prior, values),
    )  # fmt: skip


def unpack_region(
    tree: Tree,
) -> tuple[Sampling, tuple[TailWarning, ...], dict[Hashable, str], Descriptors]:
    return (
        parts.unpack_sampling(tree["sampling"]),
        parts.unpack_warnings(tree["warnings"]),
        {unpack_name(site): why for site, why in tree["left_out"]},
        unpack_descriptors(tree["descriptors"], len(tree["sites"])),
    )


def as_if_ungauged(fit: PooledFit) -> Prediction:
    """What the formulas alone say of the gauged sites."""
    return fit.predict(fit._descriptors.frame.set_axis(fit.sites))


def descriptors_of(fit: PooledFit) -> Descriptors:
    return fit._descriptors
