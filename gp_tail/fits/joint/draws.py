"""The draws behind the answers of a joint fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import apart_from
from gp_tail.fits.joint.questions import JointQuestions
from gp_tail.questions.answers import Answer
from gp_tail.questions.levels import Per, PerChance
from gp_tail.typing import How, Levels

if TYPE_CHECKING:
    from xarray import DataArray


@dataclass(frozen=True, eq=False, repr=False)
class JointDraws:
    """Each method is the fit's own, and gives a DataArray of (chain, draw, row) for ArviZ."""

    _questions: JointQuestions

    def exceedance_probability(
        self,
        values: Levels,
        *,
        how: How = "all",
        per: PerChance = "observation",
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `JointFit.exceedance_probability`.

        Parameters
        ----------
        values, how, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return _by_pair(self._questions.exceedance_probability(values, how, per, per_year))

    def return_period(
        self,
        values: Levels,
        *,
        how: How = "all",
        per: Per = "observation",
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `JointFit.return_period`.

        Parameters
        ----------
        values, how, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return _by_pair(self._questions.return_period(values, how, per, per_year))

    def design_life_probability(
        self, values: Levels, years: int, *, how: How = "all", per_year: float | None = None
    ) -> DataArray:
        """The draws behind `JointFit.design_life_probability`.

        Parameters
        ----------
        values, years, how, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return _by_pair(self._questions.design_life_probability(values, years, how, per_year))

    def conditional_quantile(self, levels: ArrayLike, *, given: Levels) -> DataArray:
        """The draws behind `JointFit.conditional_quantile`.

        Parameters
        ----------
        levels, given
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.conditional_quantile(levels, given).warned().array()

    def dependence(self, levels: ArrayLike) -> DataArray:
        """The draws behind `JointFit.dependence`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.dependence(levels).array()

    def __repr__(self) -> str:
        chains, draws = self._questions.diagonal.shape
        return f"{chains} chains of {draws:,} draws; ask for .exceedance_probability(), and so on"


def _by_pair(answer: Answer) -> DataArray:
    rows = answer.warned().rows
    array = answer._replace(rows=pd.RangeIndex(len(rows), name="pair")).array()
    levels = {apart_from(x, array.coords): ("pair", rows.get_level_values(x)) for x in rows.names}
    return array.assign_coords(levels)
