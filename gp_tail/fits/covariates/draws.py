"""The draws behind the answers of a fit with covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.levels import Per, PerChance
from gp_tail.typing import Conditions

if TYPE_CHECKING:
    from xarray import DataArray


@dataclass(frozen=True, eq=False, repr=False)
class CovariateDraws:
    """Each method is the fit's own, and gives a DataArray of (chain, draw, row) for ArviZ."""

    _evaluator: Evaluator

    def quantile(self, levels: ArrayLike, *, at: Conditions | None = None) -> DataArray:
        """The draws behind `CovariateFit.quantile`.

        Parameters
        ----------
        levels, at
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.quantile(levels, at).warned().array()

    def expected_shortfall(self, levels: ArrayLike, *, at: Conditions | None = None) -> DataArray:
        """The draws behind `CovariateFit.expected_shortfall`.

        Parameters
        ----------
        levels, at
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.expected_shortfall(levels, at).warned().array()

    def endpoint(self, *, at: Conditions | None = None) -> DataArray:
        """The draws behind `CovariateFit.endpoint`.

        Parameters
        ----------
        at
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.endpoint(at).warned().array()

    def exceedance_probability(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        per: PerChance | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.exceedance_probability`.

        Parameters
        ----------
        values, at, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.exceedance_probability(values, at, per, per_year).warned().array()

    def return_level(
        self,
        years: ArrayLike,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.return_level`.

        Parameters
        ----------
        years, at, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.return_level(years, at, per, per_year).warned().array()

    def return_period(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.return_period`.

        Parameters
        ----------
        values, at, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.return_period(values, at, per, per_year).warned().array()

    def design_life_probability(
        self,
        values: ArrayLike,
        years: int,
        *,
        at: Conditions | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.design_life_probability`.

        Parameters
        ----------
        values, years, at, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.design_life_probability(values, years, at, per_year).warned().array()

    def layer_loss(
        self,
        attachment: ArrayLike,
        limit: float | None = None,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.layer_loss`.

        Parameters
        ----------
        attachment, limit, at, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.layer_loss(attachment, limit, at, per, per_year).warned().array()

    def risk_ratio(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        versus: Conditions,
        per: PerChance | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.risk_ratio`.

        Parameters
        ----------
        values, at, versus, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.risk_ratio(values, at, versus, per, per_year).warned().array()

    def intensity_change(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        versus: Conditions,
        per: PerChance | None = None,
        per_year: float | None = None,
    ) -> DataArray:
        """The draws behind `CovariateFit.intensity_change`.

        Parameters
        ----------
        values, at, versus, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._evaluator.intensity_change(values, at, versus, per, per_year).warned().array()

    def __repr__(self) -> str:
        chains, draws = self._evaluator.source.shape
        return f"{chains} chains of {draws:,} draws; ask for .quantile(level, at=...), and so on"
