"""One question put to the fit of every site, with the answers in one table."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import check_size, finite_numbers, one_of
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.fits.series.draws import Answer, Draws
from gp_tail.fits.series.fit import EQUAL_TAILED, Fit, warn_if_infinite
from gp_tail.questions.intervals import Interval
from gp_tail.questions.levels import Per

if TYPE_CHECKING:
    import xarray

SITE = "site"
BySite: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False, repr=False)
class SiteFits:
    """A fit for each site. `fits[site]` is that site's own `Fit`, for its plots and the rest.

    The methods are those of `Fit`, with a row for each site and level. A site that cannot answer,
    as when a value lies below its threshold, gets rows of NaN and a warning.
    """

    _fits: Mapping[Hashable, Fit]

    @property
    def sites(self) -> pd.Index:
        """The names of the sites that were fitted."""
        return _site_index(self._fits)

    @property
    def tail(self) -> str:
        """Which tail was fitted: "upper" or "lower"."""
        return next(iter(self._fits.values())).tail

    def __getitem__(self, site: Hashable) -> Fit:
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
        evaluator: Any = self._evaluator
        return _SiteDraws(evaluator)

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
        tables = [fit.summary(prob, interval=interval) for fit in self._fits.values()]
        rows = _rows(self._fits, [table.index.rename("parameter") for table in tables])
        return pd.concat(tables).set_axis(rows)

    def quantile(
        self, levels: ArrayLike, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """Each site's quantiles, as in `Fit.quantile`.

        Parameters
        ----------
        levels, prob, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        return self._evaluator.quantile(levels).warned().table(prob, interval)

    def return_level(
        self,
        years: ArrayLike,
        per_year: float | None = None,
        prob: float = 0.95,
        *,
        per: Per = "observation",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Each site's return levels, as in `Fit.return_level`. Use per="year" for design levels.

        Parameters
        ----------
        years, per_year, prob, per, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        return self._evaluator.return_level(years, per_year, per).warned().table(prob, interval)

    def check_return_levels(
        self,
        years: ArrayLike,
        *,
        per_year: float | None = None,
        prob: float = 0.95,
        per: Literal["year", "event"] = "year",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Annual levels and the years that exceeded them, as in `Fit.check_return_levels`.

        Parameters
        ----------
        years, per_year, prob, per, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        kind = one_of("per", per, ("year", "event"))
        answer = self._evaluator.return_level(years, per_year, kind).warned()
        return answer.checked_table(prob, interval)

    def expected_shortfall(
        self, levels: ArrayLike, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The mean beyond each site's quantiles, as in `Fit.expected_shortfall`.

        Parameters
        ----------
        levels, prob, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        answer = self._evaluator.expected_shortfall(levels).warned()
        return warn_if_infinite(answer.table(prob, interval))

    def exceedance_probability(
        self, values: BySite, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """Each site's answer to `Fit.exceedance_probability`.

        Parameters
        ----------
        values : array_like, dict or Series
            The values for all sites, or each site's own.
        prob, interval
            As in that method.

        Returns
        -------
        DataFrame
            A row for each site and value.
        """
        return self._evaluator.exceedance_probability(values).warned().table(prob, interval)

    def return_period(
        self,
        values: BySite,
        per_year: float | None = None,
        prob: float = 0.95,
        *,
        per: Per = "observation",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Each site's answer to `Fit.return_period`.

        Parameters
        ----------
        values : array_like, dict or Series
            The values for all sites, or each site's own.
        per_year, prob, per, interval
            As in that method.

        Returns
        -------
        DataFrame
            A row for each site and value.
        """
        return self._evaluator.return_period(values, per_year, per).warned().table(prob, interval)

    def endpoint(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The most extreme value possible at each site, as in `Fit.endpoint`.

        Parameters
        ----------
        prob, interval
            As in that method.

        Returns
        -------
        DataFrame
            The rows of that method, for each site.
        """
        return self._evaluator.endpoint().table(prob, interval)

    def predictive_quantile(self, levels: ArrayLike) -> pd.Series:
        """Quantiles of a new observation at each site, as in `Fit.predictive_quantile`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        Series
        """

        def ask(fit: Fit, levels: ArrayLike) -> Answer:
            found = fit.predictive_quantile(levels)
            return Answer(found.name, found.index, found.to_numpy()[:, None, None])

        answer = self._evaluator.of_each(ask, "levels", levels).warned()
        return pd.Series(answer.draws[:, 0, 0], answer.rows, name=answer.name)

    @property
    def _shapes(self) -> Answer:
        return Answer("gamma", self.sites, np.array([self[x]._posterior.gamma for x in self]))

    @property
    def _evaluator(self) -> "_SiteEvaluator":
        return _SiteEvaluator(self)


@dataclass(frozen=True, eq=False)
class _SiteEvaluator:
    """`Evaluator`, put to every site."""

    fits: SiteFits

    def quantile(self, levels: ArrayLike) -> Answer:
        return self.of_each(lambda fit, x: fit._evaluator.quantile(x), "levels", levels)

    def expected_shortfall(self, levels: ArrayLike) -> Answer:
        return self.of_each(lambda fit, x: fit._evaluator.expected_shortfall(x), "levels", levels)

    def return_level(self, years: ArrayLike, per_year: float | None, per: str) -> Answer:
        return self.of_each(
            lambda fit, x: fit._evaluator.return_level(x, per_year, per), "years", years
        )

    def exceedance_probability(self, values: BySite) -> Answer:
        return self.of_each(
            lambda fit, x: fit._evaluator.exceedance_probability(x), "values", values
        )

    def return_period(self, values: BySite, per_year: float | None, per: str) -> Answer:
        return self.of_each(
            lambda fit, x: fit._evaluator.return_period(x, per_year, per), "values", values
        )

    def endpoint(self) -> Answer:
        return _joined({site: self.fits[site]._evaluator.endpoint() for site in self.fits})

    def of_each(self, ask: Callable[[Fit, Any], Answer], name: str, asked: Any) -> Answer:
        if getattr(asked, "ndim", None) == 1 and getattr(asked, "indexes", None):
            asked = asked.to_series()
        by_site = name == "values" and self._is_by_site(asked)
        given = dict(asked.items()) if by_site else dict.fromkeys(self.fits, asked)
        # The table's own maxima have an entry for each site that was left out too.
        given = {site: x for site, x in given.items() if site not in self._left_out} or given
        numbers = {site: finite_numbers(name, values) for site, values in given.items()}
        if not numbers:
            raise TailError(f"{name} names no site.")
        fits = {site: self.fits[site] for site in numbers}
        sampling = next(iter(fits.values())).sampling
        check_size(sum(map(len, numbers.values())), sampling.chains * sampling.draws)
        parts: dict[Hashable, list[Answer | None]] = {}
        refusals = {}
        for site, fit in fits.items():
            try:
                parts[site] = [ask(fit, numbers[site])]
            except TailError as error:
                # One value that a site cannot answer must not cost it the others.
                refusals[site] = error
                parts[site] = [_or_none(ask, fit, x) for x in numbers[site]]
        like = next((x for each in parts.values() for x in each if x is not None), None)
        if like is None:
            site, reason = next(iter(refusals.items()))
            raise TailError(f"No site can answer. At {site!r}: {reason}")
        answer = _joined({site: _filled(parts[site], numbers[site], like) for site in parts})
        missing = {site: [DataWarning(str(error))] for site, error in refusals.items()}
        warnings = grouped(missing, "Some rows are NaN. ")
        return answer._replace(warnings=(*warnings, *answer.warnings))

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


class _SiteDraws(Draws):
    def exceedance_probability(self, values: ArrayLike) -> "xarray.DataArray":
        return super().exceedance_probability(_same_for_all(values))

    def return_period(
        self, values: ArrayLike, per_year: float | None = None, *, per: Per = "observation"
    ) -> "xarray.DataArray":
        return super().return_period(_same_for_all(values), per_year, per=per)

    def __repr__(self) -> str:
        return "The draws of every site; ask for .quantile(level), .return_level(years), …"


def _same_for_all(values: ArrayLike) -> ArrayLike:
    if isinstance(values, Mapping | pd.Series):
        raise TailError(
            "Draws have one list of values for all sites. For a site's own values, use "
            "pooled[site].draws."
        )
    return values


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


def _or_none(ask: Callable[[Fit, Any], Answer], fit: Fit, number: float) -> Answer | None:
    try:
        return ask(fit, number)
    except TailError:
        return None


def _filled(parts: list[Answer | None], numbers: ArrayLike, like: Answer) -> Answer:
    """One site's answers in turn, with NaN for each that it refused."""
    checks = like.checks and dict.fromkeys(like.checks, np.full(1, np.nan))
    unknown = np.full_like(like.draws[:1], np.nan)
    blank = like._replace(draws=unknown, warnings=(), checks=checks, empirical=None)
    answer = _stacked([part or blank for part in parts])
    return answer._replace(rows=pd.Index(numbers, name=like.rows.name))


def _joined(answers: Mapping[Hashable, Answer]) -> Answer:
    warnings = grouped({site: answer.warnings for site, answer in answers.items()})
    rows = _rows(answers, [answer.rows for answer in answers.values()])
    return _stacked(list(answers.values()))._replace(rows=rows, warnings=warnings)


def _stacked(answers: list[Answer]) -> Answer:
    first = answers[0]
    checks = first.checks and {
        name: np.concatenate([(answer.checks or {})[name] for answer in answers])
        for name in first.checks
    }
    warnings = tuple(warning for answer in answers for warning in answer.warnings)
    draws = np.concatenate([answer.draws for answer in answers])
    empirical = np.concatenate(
        [np.zeros(len(x.draws), bool) if x.empirical is None else x.empirical for x in answers]
    )
    return first._replace(draws=draws, warnings=warnings, checks=checks, empirical=empirical)


def _rows(sites: Iterable[Hashable], rows: list[pd.Index]) -> pd.MultiIndex:
    names = _site_index(sites).repeat(list(map(len, rows)))
    return pd.MultiIndex.from_arrays([names, rows[0].append(rows[1:])])


def _site_index(sites: Iterable[Hashable]) -> pd.Index:
    return pd.Index(list(sites), name=SITE, tupleize_cols=False)
