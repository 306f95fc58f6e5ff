"""The annual extremes of a region's sites, fitted together."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.covariates.entry import fit_maxima
from gp_tail.fits.pooled.fit import PooledFit, pack_name, unpack_name, unpack_region
from gp_tail.fits.pooled.prediction import Regression, parameter_names, with_intercept
from gp_tail.fits.pooled.site import AnnualSource, SiteTail, no_record
from gp_tail.fits.pooled.sites import SiteFits, listed
from gp_tail.fits.result import source_of
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_weather, prior_name
from gp_tail.model.maxima_region import MaximaRegion, RegionPoint
from gp_tail.model.priors import PriorLike, as_prior, gamma_density
from gp_tail.model.slopes import Block, Slopes
from gp_tail.questions.source import Source
from gp_tail.quiet import quietly
from gp_tail.sampling.maxima_region import MaximaPosterior, square_root_of
from gp_tail.sampling.posterior import RegionalPosterior, Sampling
from gp_tail.series.covariates.descriptors import ROLES, Descriptors
from gp_tail.series.record import Record
from gp_tail.storage import labels, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.between_years import FACTORS, Sharing
from gp_tail.tail.shape_priors import WEATHER
from gp_tail.tail.site_maxima import SiteEstimates, SiteMaxima, mu_and_sigma

_PAIRS = ["location and scale", "location and shape", "scale and shape"]


@dataclass(frozen=True, eq=False)
class AnnualRegion:
    """Everything that the model is made from, but its prior."""

    records: Mapping[Hashable, Record]
    descriptors: Descriptors
    maxima: SiteMaxima
    sharing: Sharing
    estimates: SiteEstimates

    def slopes(self, prior: PriorLike) -> Slopes:
        named = zip(parameter_names(self.maxima.is_log), ROLES, self.descriptors.terms, strict=True)
        return Slopes.of([Block(*each, {}) for each in named], prior)

    def target(self, prior: PriorLike) -> MaximaRegion:
        return MaximaRegion(
            self.estimates, self.sharing.loadings, self.descriptors.centred,
            self.descriptors.offsets, gamma_density(gamma_choice(prior)), self.slopes(prior).prior,
        )  # fmt: skip


def by_year(records: Mapping[Hashable, Record]) -> pd.DataFrame:
    columns = [pd.Series(x.values, x.index[x.observed]) for x in records.values()]
    return pd.concat(columns, axis=1).sort_index()


def gamma_choice(prior: PriorLike) -> Any:
    gamma = as_prior(prior).gamma
    return WEATHER if gamma is None else gamma


@dataclass(frozen=True, eq=False, repr=False)
class PooledMaximaFit(PooledFit):
    """The GEV distributions of a region's annual extremes, made by `gp_tail.fit_pooled`.

    It is a `PooledFit` in which one observation is one year's extreme, so its return levels are
    annual ones. The sites' location, scale and shape are all partially pooled.
    """

    _annual: AnnualRegion = field(kw_only=True)
    _posterior: MaximaPosterior = field(kw_only=True)

    @cached_property
    def separate(self) -> SiteFits:
        """Each site that `fit_maxima` can fit alone, by the direct sampler, to compare with."""
        fits: dict[Hashable, Any] = {}
        options: dict[str, Any] = vars(self.sampling) | {"sampler": "direct", "tail": self.tail}
        prior, maxima = replace(as_prior(self.prior), coefficients=None), self._annual.maxima
        # Low flows stop at 0 here too, whether or not that bound was given.
        bound = maxima.sign * maxima.cap + 0.0 if np.isfinite(maxima.cap) else None
        for site, record in self._annual.records.items():
            with quietly(), suppress(TailError):
                fits[site] = fit_maxima(record.to_series(), prior=prior, bound=bound, **options)
        if not fits:
            raise TailError("No site has enough years to be fitted alone.")
        return SiteFits(fits)

    @cached_property
    def _regression(self) -> Regression:
        point, matrices = self._posterior.region, self._descriptors.matrices
        slopes = np.split(point.slopes, np.cumsum([x.shape[1] - 1 for x in matrices[:2]]))
        coefficients = list(map(with_intercept, point.centres, slopes, matrices))
        return Regression(coefficients, square_root_of(point), self.link == "log")

    def _new_source(
        self, name: Hashable, drawn: Floats, rng: Any, warnings: tuple[TailWarning, ...]
    ) -> Source:
        mu, sigma = mu_and_sigma(drawn[0], drawn[1], self.link == "log")
        record = no_record(name, self._evaluator.source.record)
        parameters = {"gamma": drawn[2], "sigma": sigma, "mu": mu}
        return AnnualSource(record, self._annual.maxima, parameters, warnings)

    def _pack(self) -> Tree:
        annual, posterior = self._annual, self._posterior
        return self._pack_region() | {
            "kind": "pooled maxima",
            "sites": [
                [pack_name(x), labels.pack_record(y), parts.pack_warnings(self[x].warnings)]
                for x, y in annual.records.items()
            ],
            "prior": parts.pack_prior(self.prior),
            "sign": annual.maxima.sign,
            "bound": annual.maxima.bound,
            "sharing": parts.pick(
                annual.sharing, ("correlation", "loadings", "effective_sites", "worth", "by_year")
            ),
            "estimates": parts.pick(annual.estimates, ("centres", "covariances", "usual_roots")),
            "region": parts.pick(
                posterior.region, ("scatter", "dependence", "storms", "centres", "slopes")
            ),
            "posterior": parts.pick(posterior, ("sites", "statistics")),
        }

    @property
    def _coords(self) -> dict[str, Any]:
        slopes = self._annual.slopes(self.prior).labels
        coords = {"site": self._labels, "parameter": list(ROLES), "pair": _PAIRS}
        return coords | {"factor": np.arange(FACTORS)} | ({"slope": slopes} if slopes else {})

    def _model(self) -> Any:
        from gp_tail.model.pooled import pooled_maxima_model

        target, choice = self._annual.target(self.prior), gamma_choice(self.prior)
        return pooled_maxima_model(target, self._annual.maxima, choice, self._coords)

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of levels has no need of it.
        from gp_tail.fits.pooled.groups import groups_of_maxima

        target = None if parts.is_unsaved(self.prior) else self._annual.target(self.prior)
        sources = [source_of(each) for each in self._fits.values()]
        return groups_of_maxima(self._posterior, sources, target, self._coords, self.sampling)

    def _description(self, prob: float, interval: str) -> Description:
        maxima, sharing, count = self._annual.maxima, self._annual.sharing, len(self)
        lengths, years = (
            sorted(x.n for x in self._fits.values()),
            by_year(self._annual.records).index,
        )
        span = " to ".join(dict.fromkeys(f"{n:,}" for n in (lengths[0], lengths[-1])))
        paragraphs = [
            f"This is a fit of the annual {'maxima' if maxima.sign > 0 else 'minima'} of "
            f"{count:,} sites, with {span} years each. Each site has a Generalized Extreme Value "
            "(GEV) distribution, whose location, scale and shape gamma are partially pooled.",
            "The location is log(mu + sigma), and the scale is the log of sigma over that sum."
            if maxima.is_log
            else "The location is mu, and the scale is the log of sigma.",
            *self._about_formulas(),
            "Once shared events are allowed for, the sites say as much about gamma as "
            f"{self.effective_sites:.1f} independent ones would.",
        ]
        if sharing.worth < 0.95:
            paragraphs.append(
                f"Successive years are correlated, so each counts as {sharing.worth:.2f} of an "
                "independent one."
            )
        if maxima.low_floods:
            paragraphs.append(
                f"{maxima.low_floods:,} of the values are among their site's mildest, and count "
                "only as being so."
            )
        if np.isfinite(maxima.cap):
            paragraphs.append(f"No level passes {maxima.sign * maxima.cap + 0.0:.6g}.")
        if (month := self._evaluator.source.record.year_start) > 1:
            paragraphs.append(f"Each year begins in {pd.Timestamp(2000, month, 1).month_name()}.")
        if (gamma := as_prior(self.prior).gamma) is None:
            paragraphs.append(about_weather("annual extremes are mostly of those"))
        else:
            paragraphs.append(f"The prior for the regional gamma is {prior_name(gamma, False)}.")
        if self._left_out:
            paragraphs.append(f"The fit leaves out {listed(self._left_out)}.")
        caption = f"The region's formulas. {about_draws(prob, self.sampling)}"
        tables = {caption: self._coefficients.table(prob, interval)}
        tables |= self._shapes(prob, interval, n=[each.n for each in self._fits.values()])
        dates = f" from {years[0]} to {years[-1]}" * bool(years[0] > 1)
        record = f"There are {count:,} sites, with {sum(lengths):,} annual extremes{dates}."
        return Description(paragraphs, tables, self.warnings, record=record)


def pooled_maxima(
    annual: AnnualRegion,
    posterior: MaximaPosterior,
    sampling: Sampling,
    prior: PriorLike,
    warnings: tuple[TailWarning, ...],
    by_site: Mapping[Hashable, tuple[TailWarning, ...]],
    left_out: Mapping[Hashable, str],
) -> PooledMaximaFit:
    maxima, point, count = annual.maxima, posterior.region, len(annual.records)
    location, scale, shape = np.moveaxis(posterior.sites, 1, -1)
    mu, sigma = mu_and_sigma(location, scale, maxima.is_log)
    named = {"gamma": maxima.reaching_the_records(mu, sigma, shape), "sigma": sigma, "mu": mu}
    fits: dict[Hashable, Any] = {}
    for place, (name, record) in enumerate(annual.records.items()):
        source = AnnualSource(record, maxima, {x: y[..., place] for x, y in named.items()})
        origin = (
            f"This is a GEV distribution of the site's annual extremes, from "
            f"{record.values.size:,} years of its own, pooled with {count - 1:,} other "
            f"site{'s' * (count > 2)}."
        )
        fits[name] = SiteTail(sampling, prior, by_site.get(name, ()), source, origin)
    of_shape = point.slopes[len(point.slopes) - annual.descriptors.centred[2].shape[1] :]
    region = RegionalPosterior(point.centres[2], point.scatter[2], posterior.statistics, of_shape)
    return PooledMaximaFit(
        fits, sampling, prior, warnings, annual.sharing.effective_sites, left_out,
        annual.sharing.correlation, region, _descriptors=annual.descriptors,
        _link="log" if maxima.is_log else "identity", _annual=annual, _posterior=posterior,
    )  # fmt: skip


def annual_region_of(fit: PooledMaximaFit) -> AnnualRegion:
    return fit._annual


def unpack_pooled_maxima(tree: Tree, prior: PriorLike) -> PooledMaximaFit:
    records = {unpack_name(site): labels.unpack_record(own) for site, own, _ in tree["sites"]}
    by_site = {unpack_name(site): parts.unpack_warnings(own) for site, _, own in tree["sites"]}
    sampling, warnings, left_out, descriptors = unpack_region(tree)
    values, sharing = by_year(records).to_numpy(), Sharing(**tree["sharing"])
    maxima = SiteMaxima(values, tree["sign"], tree["link"] == "log", tree["bound"])
    annual = AnnualRegion(records, descriptors, maxima, sharing, SiteEstimates(**tree["estimates"]))
    posterior = MaximaPosterior(RegionPoint(**tree["region"]), **tree["posterior"])
    prior = parts.unpack_prior(tree["prior"], prior, None)
    fit = pooled_maxima(annual, posterior, sampling, prior, warnings, by_site, left_out)
    return replace(fit, saved_with=tree["versions"])
