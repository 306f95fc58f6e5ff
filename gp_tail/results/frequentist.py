"""The frequentist answers as tables, to set beside a fit's."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers
from gp_tail.risk import wald
from gp_tail.risk.ellipse import Ellipse
from gp_tail.risk.levels import depth_of_levels
from gp_tail.tail.estimate import Estimate

_COLUMNS = ["estimate", "lower", "upper", "standard_error"]


@dataclass(frozen=True, eq=False, repr=False)
class Frequentist:
    """The paper's confidence intervals, which allow for dependence under any adjustment."""

    _estimate: Estimate

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        rows = wald.parameter_intervals(self._estimate, prob)
        return pd.DataFrame(rows, index=["gamma", "sigma"], columns=_COLUMNS)

    def quantile(self, levels: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        levels = finite_numbers("levels", levels)
        depth = depth_of_levels(self._estimate.exceedances, levels)
        rows = wald.quantile_intervals(self._estimate, depth, prob)
        return pd.DataFrame(rows, index=pd.Index(levels, name="level"), columns=_COLUMNS)

    def region(self, prob: float = 0.95) -> Ellipse:
        return wald.confidence_ellipse(self._estimate, prob)

    def __repr__(self) -> str:
        return f"Maximum likelihood, with 95% confidence intervals\n{self.summary()}"
