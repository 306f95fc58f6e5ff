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

    Parameters
    ----------
    parameters : ndarray
        The estimates.
    covariance : ndarray, optional
        Their covariance. With it, forecasts under "calibrated" carry the filter's own error.
    names : tuple of str, optional
        A name for each parameter.
    warnings : tuple of str, optional
        Reasons to distrust the fit. Each becomes a `FilterWarning`.
    robust : bool, default False
        Whether the covariance still holds when the errors' variance changes with time.

    Examples
    --------
    >>> import numpy as np, gp_tail as gt
    >>> gt.FilterFit(np.array([0.94]), names=("decay",)).names
    ('decay',)
    """

    parameters: Floats
    covariance: Floats | None = None
    names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    robust: bool = field(default=False, kw_only=True)


@runtime_checkable
class Filter(Protocol):
    """A model that predicts each value's mean and scale. Any object with these methods is one.

    A filter may also have `predict_sum`, with the arguments of `predict`. Its entry t is for the
    sum of the `horizon` values that end at t. Without it, a sum's mean is the sum of the steps'
    means, and its scale is the root of the sum of their squared scales.

    For paths of more than one step it needs `simulate(parameters, y, exog, residuals)`. The array
    `residuals` has a row for each path and a column for each step. The result has the same shape:
    each value is the one-step mean plus the one-step scale times its residual, given the series
    and the path so far.

    Examples
    --------
    >>> import gp_tail as gt
    >>> isinstance(gt.ARMA(1, 0), gt.Filter)
    True
    """

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        """Estimate the filter's parameters.

        Parameters
        ----------
        y : ndarray
            The series, with NaN where a value is missing.
        exog : dict of ndarray
            Each regressor's values, by name.

        Returns
        -------
        FilterFit
        """
        ...

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[ArrayLike, ArrayLike]:
        """Predict the mean and the scale at each time, and at `horizon` times after the last.

        Entry t may use the series up to t − horizon, and the regressors up to t.

        Parameters
        ----------
        parameters : ndarray
            Those that `fit` gave.
        y : ndarray
            The series, with NaN where a value is missing.
        exog : dict of ndarray
            Each regressor's len(y) + horizon values, by name.
        horizon : int
            The number of steps ahead.

        Returns
        -------
        tuple of array_like
            The means and the scales. Each has len(y) + horizon entries, with NaN where it is
            unknown, or is one number for every time.
        """
        ...
