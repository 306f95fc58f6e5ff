"""What a filter must do. Users may write their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, runtime_checkable

from numpy.typing import ArrayLike

from gp_tail.arguments import Floats

Regressors: TypeAlias = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class FilterFit:
    """A filter's estimated parameters.

    covariance: of the parameters. With it, "calibrated" forecasts carry the filter's error.
    names: one for each parameter.
    warnings: reasons to doubt the fit; each becomes a `FilterWarning`.
    robust: whether the covariance still holds when the errors' variance changes with time.
    """

    parameters: Floats
    covariance: Floats | None = None
    names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    robust: bool = field(default=False, kw_only=True)


@runtime_checkable
class Filter(Protocol):
    """`y` has NaN where a value is missing. `exog` maps each regressor's name to its values.

    A filter may also have `predict_sum`, with the arguments of `predict`. Its entry t is for the
    sum of the `horizon` values that end at t. Without it, a sum's v is the sum of the steps' v,
    and its w is the root of the sum of their w².
    """

    def fit(self, y: Floats, exog: Regressors) -> FilterFit: ...

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[ArrayLike, ArrayLike]:
        """v and w for each of the len(y) + horizon times, with NaN where they are unknown.

        Entry t may use y up to t − horizon, and the regressors, which here have len(y) + horizon
        values, up to t. A single number stands for every time.
        """
        ...
