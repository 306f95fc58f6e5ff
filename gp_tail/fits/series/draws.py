"""The draws behind the answers of a stationary fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.levels import Per, PerChance

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The draws behind each of a fit's tables, as DataArrays of (chain, draw, row) for ArviZ."""

    # The released constructor has this name.
    _questions: Evaluator

    def quantile(self, levels: ArrayLike) -> "xarray.DataArray":
        """The draws behind `Fit.quantile`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.quantile(levels).warned().array()

    def expected_shortfall(self, levels: ArrayLike) -> "xarray.DataArray":
        """The draws behind `Fit.expected_shortfall`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.expected_shortfall(levels).warned().array()

    def return_level(
        self, years: ArrayLike, per_year: float | None = None, *, per: Per = "observation"
    ) -> "xarray.DataArray":
        """The draws behind `Fit.return_level`.

        Parameters
        ----------
        years, per_year, per
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.return_level(years, None, per, per_year).warned().array()

    def exceedance_probability(
        self, values: ArrayLike, *, per: PerChance = "observation", per_year: float | None = None
    ) -> "xarray.DataArray":
        """The draws behind `Fit.exceedance_probability`.

        Parameters
        ----------
        values, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.exceedance_probability(values, None, per, per_year).warned().array()

    def design_life_probability(
        self, values: ArrayLike, years: int, *, per_year: float | None = None
    ) -> "xarray.DataArray":
        """The draws behind `Fit.design_life_probability`.

        Parameters
        ----------
        values, years, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        answer = self._questions.design_life_probability(values, years, None, per_year)
        return answer.warned().array()

    def return_period(
        self, values: ArrayLike, per_year: float | None = None, *, per: Per = "observation"
    ) -> "xarray.DataArray":
        """The draws behind `Fit.return_period`.

        Parameters
        ----------
        values, per_year, per
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.return_period(values, None, per, per_year).warned().array()

    def layer_loss(
        self,
        attachment: ArrayLike,
        limit: float | None = None,
        *,
        per: Per | None = None,
        per_year: float | None = None,
    ) -> "xarray.DataArray":
        """The draws behind `Fit.layer_loss`.

        Parameters
        ----------
        attachment, limit, per, per_year
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.layer_loss(attachment, limit, None, per, per_year).warned().array()

    def endpoint(self) -> "xarray.DataArray":
        """The draws behind `Fit.endpoint`.

        Returns
        -------
        DataArray
        """
        return self._questions.endpoint().array()

    def __repr__(self) -> str:
        chains, draws = self._questions.source.shape
        return (
            f"{chains} chains of {draws:,} draws; ask for .quantile(level), .return_level(years), …"
        )
