"""The draws behind the tables of a forecast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gp_tail.fits.forecasts.chances import How, chances
from gp_tail.fits.forecasts.ensembles import Ensemble
from gp_tail.fits.forecasts.forecaster import Forecaster
from gp_tail.questions.evaluator import Evaluator
from gp_tail.typing import TableLike

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class ForecastDraws:
    """The draws behind each forecast table, as DataArrays of (chain, draw, horizon, level)."""

    _forecaster: Forecaster

    def quantile(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.forecast`.

        Parameters
        ----------
        levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        return (
            self._forecaster.summed(cumulative)
            .ask(Evaluator.quantile, levels, horizon, exog)
            .warned()
            .array()
        )

    def expected_shortfall(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.expected_shortfall`.

        Parameters
        ----------
        levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.ask(Evaluator.expected_shortfall, levels, horizon, exog).warned().array()

    def exceedance_probability(
        self,
        values: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
        how: How = "each",
        ensemble: Ensemble | None = None,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.exceedance_probability`.

        Parameters
        ----------
        values, horizon, exog, cumulative, how, ensemble
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return chances(forecaster, values, horizon, exog, ensemble, how).warned().array()

    def scenarios(
        self,
        regressor: str,
        values: ArrayLike,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.scenarios`.

        Parameters
        ----------
        regressor, values, levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.scenarios(regressor, values, levels, horizon, exog).warned().array()

    def __repr__(self) -> str:
        return "Forecast draws; ask for .quantile(levels, horizon), .scenarios(...), …"
