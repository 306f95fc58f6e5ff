"""Sites with no gauge, from a region's formulas and the scatter of its sites about them."""

import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, apart_from, check_size
from gp_tail.errors import DataWarning, TailError, TailWarning, warn_all
from gp_tail.fits.pooled.findings import MOST_PRINTED, findings_of_sites, first_sites
from gp_tail.fits.pooled.site import SiteTail
from gp_tail.fits.pooled.sites import SiteFits, grouped
from gp_tail.fits.result import Printable
from gp_tail.fits.text import Description
from gp_tail.questions.answers import Answer
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import COLUMNS
from gp_tail.questions.source import Source
from gp_tail.sampling.posterior import Sampling
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.covariates.descriptors import ROLES, Descriptors
from gp_tail.series.covariates.design import Design

SCATTER = "scatter between sites"
# From a site's name, the draws of its three parameters, its noise and its warnings.
SourceOf = Callable[[Hashable, Floats, np.random.Generator, tuple[TailWarning, ...]], Source]
_ORIGIN = (
    "Each interval holds the scatter of the region's sites about its formulas, as well as the "
    "uncertainty of those formulas."
)


class Regression(NamedTuple):
    """Draws of each formula's coefficients, and of a root of the covariance between sites."""

    coefficients: Sequence[Floats]
    root: Floats
    is_log: bool

    def answer(self, descriptors: Descriptors) -> Answer:
        rows, draws = [], []
        for place, name in enumerate(parameter_names(self.is_log)):
            rows += [(name, term) for term in (*descriptors.terms[place], SCATTER)]
            draws += [*self.coefficients[place], np.linalg.norm(self.root[place], axis=0)]
        index = pd.MultiIndex.from_tuples(rows, names=["parameter", "term"])
        return Answer("coefficients", index, np.array(draws))

    def new_site(self, designs: Sequence[Design], rng: np.random.Generator) -> Floats:
        """The location, the scale and γ, from the one row of each design."""
        means = [x.of_location(y)[0] for x, y in zip(designs, self.coefficients, strict=True)]
        return np.array(means) + (self.root * rng.standard_normal(self.root.shape[1:])).sum(axis=1)


def parameter_names(is_log: bool) -> tuple[str, str, str]:
    return "log_location" if is_log else "location", "log_scale", "gamma"


def with_intercept(centre: Floats, slopes: Floats, matrix: Floats) -> Floats:
    """The coefficients of a design, from the slopes and the value at its mean row."""
    intercept = centre - np.tensordot(matrix[:, 1:].mean(axis=0), slopes, 1)
    return np.concatenate([intercept[None], slopes])


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(SiteFits, Printable):
    """The tails of sites that have no gauge, made by `PooledFit.predict`.

    It answers the questions that the region does, with a row for each site and level.
    `prediction[site]` is one of them, for its plot.
    """

    sampling: Sampling
    prior: Any
    warnings: tuple[TailWarning, ...]
    _left_out: Mapping[Hashable, str]
    _gauged: int
    # The descriptors of each site that was predicted, and the formulas that use them.
    _descriptors: pd.DataFrame
    _formulas: Mapping[str, str]

    def __repr__(self) -> str:
        return self.describe()

    @property
    def left_out(self) -> Mapping[Hashable, str]:
        """The reason for each site that could not be predicted."""
        return MappingProxyType(dict(self._left_out))

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of_sites(self, asked, prob, interval)

    def _printed(self, prob: float, interval: str) -> Description:
        return first_sites(super()._printed(prob, interval), len(self))

    def _description(self, prob: float, interval: str) -> Description:
        sentence = (
            f"This is a prediction for {len(self):,} site{'s' * (len(self) > 1)} with no gauge, "
            f"from a region of {self._gauged:,}. Its intervals are {100 * prob:g}% credible "
            "intervals."
        )
        formulas = [f'The {x} follows "{y}".' for x, y in self._formulas.items() if y != "1"]
        tables = (
            {"The sites' descriptors": self._descriptors.head(MOST_PRINTED)} if formulas else {}
        )
        return Description([sentence, *formulas, _ORIGIN], tables, self.warnings)


def predicted(
    region: Any, descriptors: Descriptors, table: Any, regression: Regression, source_of: SourceOf
) -> Prediction:
    names, given = descriptors.like(table)
    left_out = {names[place]: reason for place, reason in given.missing().items()}
    if len(left_out) == len(names):
        raise TailError(f"No site can be predicted. At {names.tolist()[0]!r}: {left_out[names[0]]}")
    is_kept = np.array([name not in left_out for name in names])
    kept, frame = names[is_kept].tolist(), given.frame[is_kept].reset_index(drop=True)
    check_size(3 * len(kept), regression.root[0, 0].size)
    designs, sampling = descriptors.designs_at(frame), region.sampling
    doubts = {kept[place]: (x,) for place, x in descriptors.warnings_at(frame, designs)}
    sites = {}
    for place, name in enumerate(kept):
        # By name, so that a site's answer does not depend on which others are asked about.
        rng = generator(sampling.random_seed, Stream.NEW_SITE, zlib.crc32(ascii(name).encode()))
        drawn = regression.new_site([x.at(slice(place, place + 1)) for x in designs], rng)
        own = doubts.get(name, ())
        origin = f"This site has no gauge, and is predicted from {len(region):,} others. {_ORIGIN}"
        sites[name] = SiteTail(
            sampling, region.prior, own, source_of(name, drawn, rng, own), origin
        )
    failures = {name: [DataWarning(reason)] for name, reason in left_out.items()}
    warnings = *grouped(failures, "Some sites cannot be predicted. "), *grouped(doubts)
    warn_all(warnings)
    shown = frame.set_axis(pd.Index(kept, name="site", tupleize_cols=False))
    # A descriptor must not be taken for one of an answer's own columns.
    shown = shown.rename(columns=lambda name: apart_from(name, COLUMNS))
    formulas = dict(zip(ROLES, descriptors.texts, strict=True))
    return Prediction(
        sites, sampling, region.prior, warnings, left_out, len(region), shown, formulas
    )
