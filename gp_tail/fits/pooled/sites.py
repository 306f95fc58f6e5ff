"""One question put to the fit of every site, with the answers in one table."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, check_size, finite_numbers
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.fits.covariates.maxima_source import MaximaSource
from gp_tail.fits.pooled.site import SiteEvaluator
from gp_tail.fits.result import source_of
from gp_tail.fits.series.draws import Draws
from gp_tail.fits.series.questions import Questions
from gp_tail.fits.series.source import SeriesSource
from gp_tail.questions.answers import Answer, stacked
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.source import Source

SITE = "site"
# The chance that a region whose sites all belong gets a warning about one of them.
FALSE_ALARMS = 0.05
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False, repr=False)
class SiteFits(Questions):
    """A fit for each site. `fits[site]` is that site's own `Fit`, for its plots and the rest.

    The methods are those of `Fit`, with a row for each site and level. A site that cannot answer,
    as when a value lies below its threshold, gets rows of NaN and a warning. `values` may also
    be a dict or a Series that has each site's own.
    """

    _fits: Mapping[Hashable, Any]

    @property
    def sites(self) -> pd.Index:
        """The names of the sites that were fitted."""
        return _site_index(self._fits)

    def __getitem__(self, site: Hashable) -> Any:
        if isinstance(site, Hashable) and site in (left_out := getattr(self, "left_out", {})):
            raise TailError(f"The site {site!r} was left out. {left_out[site]}")
        if not isinstance(site, Hashable) or site not in self._fits:
            raise TailError(f"There is no fitted site {site!r}. There are {listed(self._fits)}.")
        return self._fits[site]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        return f"Fits of {listed(self._fits)}; ask for [site], .return_level(years), …"

    @property
    def draws(self) -> Draws:
        """The draws behind each table, with a dimension `site`."""
        return Draws(replace(self._evaluator, asked_alike=True))

    def summary(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """Each site's γ and σ, as in `Fit.summary`.

        Parameters
        ----------
        prob, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        tables = [fit.summary(prob=prob, interval=interval) for fit in self._fits.values()]
        rows = _rows(self._fits, [table.index.rename("parameter") for table in tables])
        return pd.concat(tables).set_axis(rows)

    @property
    def _evaluator(self) -> "_RegionEvaluator":
        return _RegionEvaluator(source_of(next(iter(self._fits.values()))), self)


def shapes_of(fits: SiteFits) -> Answer:
    def gamma(source: Any) -> Floats:
        if isinstance(source, SeriesSource):
            return source.posterior.gamma
        is_alone = isinstance(source, MaximaSource)
        return source.coefficients.gamma if is_alone else source.parameters["gamma"]

    return Answer("gamma", fits.sites, np.array([gamma(source_of(fits[x])) for x in fits]))


@dataclass(frozen=True, eq=False)
class _RegionEvaluator(SiteEvaluator):
    """Puts each question to every site. For draws, all sites must be `asked_alike`."""

    fits: SiteFits
    asked_alike: bool = False

    def of_each(self, argument: str, asked: Any, ask: Callable[[Source, Floats], Answer]) -> Answer:
        is_value = argument in ("values", "attachment")
        if self.asked_alike and is_value and isinstance(asked, Mapping | pd.Series):
            raise TailError(
                "Draws have one list of values for all sites. For a site's own values, use "
                "pooled[site].draws."
            )
        if getattr(asked, "ndim", None) == 1 and getattr(asked, "indexes", None):
            asked = asked.to_series()
        by_site = is_value and self._is_by_site(asked)
        given = dict(asked.items()) if by_site else dict.fromkeys(self.fits, asked)
        # The table's own maxima have an entry for each site that was left out too.
        given = {site: x for site, x in given.items() if site not in self._left_out} or given
        numbers = {site: finite_numbers(argument, values) for site, values in given.items()}
        if not numbers:
            raise TailError(f"{argument} names no site.")
        sources = {site: source_of(self.fits[site]) for site in numbers}
        check_size(sum(map(len, numbers.values())), math.prod(self.source.shape))
        parts, refusals = {}, {}
        for site, source in sources.items():
            parts[site] = [_or_refusal(ask, source, numbers[site])]
            if isinstance(parts[site][0], TailError):
                # One value that a site cannot answer must not cost it the others.
                refusals[site] = [DataWarning(str(parts[site][0]))]
                parts[site] = [_or_refusal(ask, source, x) for x in numbers[site][:, None]]
        like = next((x for each in parts.values() for x in each if isinstance(x, Answer)), None)
        if like is None:
            site, (reason,) = next(iter(refusals.items()))
            raise TailError(f"No site can answer. At {site!r}: {reason}")
        answers = {site: _filled(parts[site], numbers[site], like) for site in parts}
        warnings = grouped({site: answer.warnings for site, answer in answers.items()})
        return stacked(list(answers.values()))._replace(
            rows=_rows(answers, [answer.rows for answer in answers.values()]),
            warnings=(*grouped(refusals, "Some rows are NaN. "), *warnings),
        )

    def _is_by_site(self, values: Any) -> bool:
        """Labels that do more than number the rows are taken as sites, and so are checked."""
        if not isinstance(values, pd.Series):
            return isinstance(values, Mapping)
        every_site = {*self.fits, *self._left_out}
        return not isinstance(values.index, pd.RangeIndex) or set(values.index) in (
            every_site,
            {*self.fits},
        )

    @property
    def _left_out(self) -> Collection[Hashable]:
        return getattr(self.fits, "left_out", ())


def grouped(
    by_site: Mapping[Hashable, Iterable[TailWarning]], opening: str = ""
) -> tuple[TailWarning, ...]:
    """One warning of each kind, which names its sites and quotes the first of them."""
    kinds: dict[type[TailWarning], dict[Hashable, list[str]]] = {}
    for site, each in by_site.items():
        for warning in each:
            kinds.setdefault(type(warning), {}).setdefault(site, []).append(str(warning))
    warnings = []
    for kind, sites in kinds.items():
        (first, messages), *others = sites.items()
        also = f" A warning of this kind also holds at {listed(dict(others))}." if others else ""
        warnings.append(kind(f"{opening}At {first!r}: {' '.join(dict.fromkeys(messages))}{also}"))
    return tuple(warnings)


def listed(sites: Iterable[Hashable]) -> str:
    names = [repr(site) for site in sites]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _or_refusal(
    ask: Callable[[Source, Floats], Answer], source: Source, numbers: Floats
) -> Answer | TailError:
    try:
        return ask(source, numbers)
    except TailError as error:
        return error


def _filled(parts: list[Answer | TailError], numbers: Floats, like: Answer) -> Answer:
    """One site's answers in turn, with NaN for each that it refused."""
    if len(parts) == 1 and isinstance(parts[0], Answer):
        return parts[0]
    checks = like.checks and dict.fromkeys(like.checks, np.full(1, np.nan))
    unknown = np.full_like(like.draws[:1], np.nan)
    blank = like._replace(draws=unknown, warnings=(), checks=checks, empirical=None)
    answer = stacked([part if isinstance(part, Answer) else blank for part in parts])
    return answer._replace(rows=pd.Index(numbers, name=like.rows.name))


def _rows(sites: Iterable[Hashable], rows: list[pd.Index]) -> pd.MultiIndex:
    names = _site_index(sites).repeat(list(map(len, rows)))
    return pd.MultiIndex.from_arrays([names, rows[0].append(rows[1:])])


def _site_index(sites: Iterable[Hashable]) -> pd.Index:
    return pd.Index(list(sites), name=SITE, tupleize_cols=False)
