"""A mean and a scale that some other model has already worked out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.filters.protocol import FilterFit, Regressors


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """One-step forecasts from any model: Y = v + w·X.

    Each of `v` and `w` is one number, a Series that aligns by index, or an array with a value for
    each row. To forecast, give one more value, for the next time.
    """

    v: Any = 0.0
    w: Any = 1.0

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        """Check that there are no regressors. There is nothing to estimate.

        Parameters
        ----------
        y, exog
            As in `Filter.fit`.

        Returns
        -------
        FilterFit
        """
        if exog:
            raise TailError("Given values of v and w take no regressors. Leave exog out.")
        return FilterFit(np.empty(0))

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        """Return the mean and the scale that were given, which are for one step only.

        Parameters
        ----------
        parameters, y, exog, horizon
            As in `Filter.predict`.

        Returns
        -------
        tuple of array_like
            The means and the scales.
        """
        if horizon > 1:
            raise TailError(
                "This model gave one-step forecasts only, and their errors understate those of a "
                "longer horizon. Use ARMA, GARCH or a Filter of your own."
            )
        return self.v, self.w

    def __repr__(self) -> str:
        return "Given(v, w)"
