"""Two series that can be extreme together."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import one_of
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning, warn_all
from gp_tail.fits.joint.contour import contour_of
from gp_tail.fits.joint.draws import JointDraws
from gp_tail.fits.joint.findings import USUAL_LEVELS, joint_findings
from gp_tail.fits.joint.questions import JointQuestions
from gp_tail.fits.joint.tails import Tails
from gp_tail.fits.result import Result, groups_of, source_of
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_years
from gp_tail.model.priors import PriorLike
from gp_tail.questions.answers import Answer
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.levels import PERS, Per, PerChance
from gp_tail.questions.sentences import span_of
from gp_tail.sampling.direct import likely_gamma
from gp_tail.sampling.posterior import Sampling
from gp_tail.storage import parts
from gp_tail.storage.netcdf import Tree
from gp_tail.typing import How, Levels


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(Result):
    """The tails of two series and of their joint extremes, made by `gp_tail.fit_joint`.

    `joint[name]` is one series' own `Fit`, whose draws these answers use. Levels are given by name,
    as in ``{"rain": 5, "sea": 3}``, and two lists are taken in pairs. Tables have the columns
    median, lower and upper, and `joint.draws` has the draws behind them.
    """

    sampling: Sampling
    warnings: tuple[TailWarning, ...]
    _tails: Tails
    saved_with: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, name: Any) -> Fit:
        if str(name) not in self.names:
            raise TailError(f"There is no series {name!r}. There are {self.names}.")
        return self._tails.margins[self.names.index(str(name))]

    # Without this, Python would iterate by asking for the series 0, 1 and so on.
    __iter__ = None

    @property
    def names(self) -> list[str]:
        """Those of the two series."""
        return self._tails.names

    @property
    def tail(self) -> dict[str, str]:
        """Each series' own, by name."""
        return {name: self[name].tail for name in self.names}

    @property
    def prior(self) -> dict[str, PriorLike]:
        """Each that was given, by its series' name."""
        return {name: self[name].prior for name in self.names if self[name].prior is not None}

    @property
    def n(self) -> int:
        """The number of times at which both were observed."""
        return self._tails.pairs.both.values.size

    @property
    def window(self) -> int:
        """The number of steps by which two values may be apart, and still count as together."""
        return self._tails.window

    @property
    def pairs(self) -> pd.DataFrame:
        """The values at those times. With a window, the second may be from a time nearby."""
        pairs = self._tails.pairs
        index = pairs.both.index[pairs.both.observed]
        return pd.DataFrame(pairs.values.T, index, self.names, copy=True)

    @property
    def draws(self) -> JointDraws:
        """The draws behind each table, for ArviZ."""
        return JointDraws(self._evaluator)

    def exceedance_probability(
        self,
        values: Levels,
        *,
        how: How = "all",
        per: PerChance = "observation",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance that both series pass their levels together, or that either does.

        Parameters
        ----------
        values : dict or DataFrame
            A level, or a list of them, for each series. A lower tail passes a level by falling
            below it.
        how : {"all", "any"}, default "all"
            Whether both must pass, or one is enough.
        per : {"observation", "year"}, default "observation"
            The chance for one observation, or for a whole year.
        per_year : float, optional
            The number of observations in a year, if the dates do not tell.
        prob : float, default 0.95
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            A row for each pair of levels.
        """
        answer = self._evaluator.exceedance_probability(values, how, per, per_year)
        return answer.warned().table(prob, interval)

    def return_period(
        self,
        values: Levels,
        *,
        how: How = "all",
        per: Per = "observation",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The return period in years of both passing their levels, or of either.

        Parameters
        ----------
        per : {"observation", "event", "year"}, default "observation"
            What is counted, as in `Fit.return_level`. "year" is one over the chance for a year.
        values, how, per_year, prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.return_period(values, how, per, per_year)
        return answer.warned().table(prob, interval)

    def design_life_probability(
        self,
        values: Levels,
        years: int,
        *,
        how: How = "all",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance that it happens at least once during a design life.

        Parameters
        ----------
        years : int
            The length of the design life.
        values, how, per_year, prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.design_life_probability(values, years, how, per_year)
        return answer.warned().table(prob, interval)

    def check_counts(
        self,
        values: Levels,
        *,
        how: How = "all",
        per: PerChance = "observation",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """How many of the record's observations or years should pass the levels, and how many did.

        Parameters
        ----------
        values, how, per, per_year, prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
            The expected number with its interval, then `observed`, and then `if_independent`. That
            is the number if every value were independent of every other, with no window.
        """
        answer = self._evaluator.counts(values, how, per, per_year)
        return answer.warned().checked_table(prob, interval)

    def conditional_quantile(
        self,
        levels: ArrayLike,
        *,
        given: Levels,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The quantiles of one series, among the observations at which the other passes a level.

        Parameters
        ----------
        levels : array_like
            Such as 0.5 for the median, and 0.9 for a severe case of an upper tail.
        given : dict
            The other series' name with its level, as in ``{"rain": 5}``.
        prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
            A row for each given level and each of `levels`.
        """
        return self._evaluator.conditional_quantile(levels, given).warned().table(prob, interval)

    def dependence(
        self,
        levels: ArrayLike = USUAL_LEVELS,
        *,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance χ that one series passes its own quantile, when the other passes its own.

        It is 1 less the level for independent series. It falls towards 0 where the dependence
        fades, and stays up where it lasts.

        Parameters
        ----------
        levels : array_like, default (0.9, 0.99, 0.999)
            They count towards each series' own tail, so 0.99 means the most extreme 1%.
        prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
            The column `observed` has the record's own share.
        """
        return self._evaluator.dependence(levels).checked_table(prob, interval)

    def contour(
        self,
        years: float,
        *,
        per: Per = "year",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The environmental contour: each straight line that touches it is passed once in `years`.

        Parameters
        ----------
        years : float
            The return period.
        per : {"year", "event", "observation"}, default "year"
            What is counted, as in `Fit.return_level`.
        per_year, prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
            A row for each point of a closed curve. ``contour["median"]`` has a column for each
            series, and so have the band's inner edge "lower" and its outer edge "upper".
        """
        one_of("per", per, PERS)
        table, warnings = contour_of(self._tails, years, per, per_year, prob, interval)
        warn_all(warnings)
        return table

    def summary(self, *, prob: float = 0.95, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """Each series' γ and σ, and η, with ArviZ's diagnostics.

        The chance that both pass levels of chance p falls as p to the power 1/η. So η is ½ for
        independent series, and 1 where the dependence lasts.

        Parameters
        ----------
        prob, interval
            As in `exceedance_probability`.

        Returns
        -------
        DataFrame
        """
        return self._parameters.summary(prob, interval)

    def report(
        self,
        path: PathLike,
        *,
        values: Levels | None = None,
        years: ArrayLike | None = None,
        design_life: int | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
    ) -> None:
        """Write one self-contained HTML page with the answer, its checks and the settings.

        Parameters
        ----------
        path : str or path
        values : dict or DataFrame, optional
            The levels to ask about. By default they are each series' own 2-year and 10-year ones.
        years : array_like, optional
            The return periods of the contours that are drawn. The default is 20.
        design_life : int, optional
            Adds the chance of both in so many years.
        per, per_year : optional
            As in `return_period`, except that years are counted by default.
        prob : float, default 0.95
        """
        given: Any = values
        asked = Asked(years, None, given, per, per_year, design_life=design_life)
        self._write_report(path, asked, prob)

    @cached_property
    def _evaluator(self) -> Any:
        return JointQuestions(self._tails)

    @property
    def _parameters(self) -> Answer:
        rows: dict[str, Any] = {}
        for name in self.names:
            posterior = source_of(self[name]).posterior
            rows |= {f"gamma of {name}": posterior.gamma, f"sigma of {name}": posterior.sigma}
        rows["eta"] = np.minimum(self._evaluator.diagonal.posterior.sigma / 2, 1)
        return Answer("parameters", pd.Index(list(rows)), np.array(list(rows.values())))

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return joint_findings(self._evaluator, asked, prob, interval)

    def _description(self, prob: float, interval: str) -> Description:
        both, (first, second) = self._tails.pairs.both, self.names
        paragraphs = [
            f"{name} has its own {fit.tail} tail, fitted to {fit.k:,} of its {fit.n:,} values, "
            f"which are worth about {fit.effective_k:,.0f} independent ones."
            for name, fit in zip(self.names, self._tails.margins, strict=True)
        ]
        joint = self._tails.rays[0.5]
        paragraphs.append(
            f"Their dependence rests on the {joint.k:,} times at which both were most extreme, "
            f"which are worth about {joint.effective_k:,.0f} independent ones. Eta is 0.5 for "
            "independent series, and 1 where the dependence lasts however rare the levels are."
        )
        if self.window:
            steps = "step" if self.window == 1 else "steps"
            paragraphs.append(f"Values count as together if up to {self.window:,} {steps} apart.")
        tables = {about_draws(prob, self.sampling): self._parameters.table(prob, interval)}
        record = f"Both series have values at {self.n:,} times{span_of(both)}."
        return Description(
            [*paragraphs, *about_years(both)], tables, self.warnings,
            name=f"{first} and {second}", record=record,
        )  # fmt: skip

    def _model(self) -> Any:
        from gp_tail.model.tails import model_of_many

        own = {name: (fit.estimate, fit.prior) for name, fit in self._tails.by_name.items()}
        return model_of_many({name: (*each, likely_gamma(*each)) for name, each in own.items()})

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of chances has no need of it.
        from gp_tail.fits.inference_data import side_by_side

        return side_by_side({name: groups_of(fit) for name, fit in self._tails.by_name.items()})

    def _pack(self) -> Tree:
        return {
            "kind": "joint",
            "sampling": parts.pack_sampling(self.sampling),
            "warnings": parts.pack_warnings(self.warnings),
            "tails": self._tails.pack(),
        }


def unpack_joint(tree: Tree, prior: PriorLike) -> JointFit:
    if prior is not None:
        raise TailError("A joint fit answers from its saved draws alone, so it takes no prior.")
    sampling, warnings = (
        parts.unpack_sampling(tree["sampling"]),
        parts.unpack_warnings(tree["warnings"]),
    )
    return JointFit(sampling, warnings, Tails.unpack(tree["tails"]), tree["versions"])
