"""The frequentist answers as tables, to set beside a fit's."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers
from gp_tail.questions import wald
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.levels import hazard_of_levels
from gp_tail.tail.estimate import Estimate

_COLUMNS = ["estimate", "lower", "upper", "standard_error"]


@dataclass(frozen=True, eq=False, repr=False)
class Frequentist:
    """The confidence intervals of Carl, Padoan and Rizzelli, which allow for clustering."""

    _estimate: Estimate

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The maximum-likelihood shape γ and scale σ.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.

        Returns
        -------
        DataFrame
            The estimate, the ends of its interval and its standard error.
        """
        rows = wald.parameter_intervals(self._estimate, prob)
        return pd.DataFrame(rows, index=["gamma", "sigma"], columns=_COLUMNS)

    def quantile(self, levels: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The quantiles at levels beyond the threshold.

        Parameters
        ----------
        levels : array_like
            Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
        prob : float, default 0.95
            The probability of each interval.

        Returns
        -------
        DataFrame
            The estimate, the ends of its interval and its standard error.
        """
        levels = finite_numbers("levels", levels)
        hazard = hazard_of_levels(self._estimate.exceedances, levels)
        rows = wald.quantile_intervals(self._estimate, hazard, prob)
        return pd.DataFrame(rows, index=pd.Index(levels, name="level"), columns=_COLUMNS)

    def region(self, prob: float = 0.95) -> Ellipse:
        """The joint confidence ellipse of γ and σ.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.

        Returns
        -------
        Ellipse
        """
        return wald.confidence_ellipse(self._estimate, prob)

    def __repr__(self) -> str:
        return f"Maximum likelihood, with 95% confidence intervals\n{self.summary()}"
