"""A mean and a scale that some other model has already worked out."""

from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.filters.protocol import FilterFit, Regressors


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """One-step predictions from any other model, to be used as a filter.

    Each of `mean` and `scale` is one number, a Series that aligns by index, or an array with a
    value for each row. To forecast, give one more value, for the next time.

    Parameters
    ----------
    v : float, Series or array_like, default 0
        Another name for `mean`, which may be given by position.
    w : float, Series or array_like, default 1
        Another name for `scale`, which may be given by position.
    mean : float, Series or array_like, optional
        The prediction of each value.
    scale : float, Series or array_like, optional
        The predicted size of each error.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> yesterday = flow.shift(1, freq="D")
    >>> dynamic = gt.fit_dynamic(flow[1:], gt.Given(mean=0.6 * yesterday), sampler="direct")
    >>> len(dynamic.forecast(0.99))
    1
    """

    v: Any = 0.0
    w: Any = 1.0
    _: KW_ONLY
    mean: InitVar[Any] = None
    scale: InitVar[Any] = None

    def __post_init__(self, mean: Any, scale: Any) -> None:
        for name, named, letter, default in (("mean", mean, "v", 0.0), ("scale", scale, "w", 1.0)):
            if named is None:
                continue
            lettered = getattr(self, letter)
            if not (isinstance(lettered, float) and lettered == default):
                raise TailError(f"Give {name} or {letter}, not both: they are the same thing.")
            object.__setattr__(self, letter, named)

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
            raise TailError("Given predictions take no regressors. Leave exog out.")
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
        return "Given(mean, scale)"
