"""A regression with seasonal ARIMA errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.polynomial.polynomial import polypow
from scipy.signal import lfilter

from gp_tail.arguments import Floats, apart_from, whole_number
from gp_tail.errors import TailError
from gp_tail.filters.least_squares import LeastSquares
from gp_tail.filters.prediction import trailing_sums
from gp_tail.filters.protocol import FilterFit, Regressors
from gp_tail.filters.recursion import Recursion
from gp_tail.spelling import option

_NEAR_ONE = 0.999
_NEAR_START = 0.1
_VALUES_A_PARAMETER = 5
_HIGHEST_ORDER = 100


@dataclass(frozen=True, repr=False)
class ARMA:
    """A filter for the mean: a regression with seasonal ARIMA errors.

    It is fitted by conditional least squares.

    Parameters
    ----------
    p : int, default 0
        The autoregressive order.
    q : int, default 0
        The moving-average order.
    d : int, default 0
        The number of differences.
    seasonal : tuple of int, optional
        (P, D, Q, period), as in statsmodels' SARIMAX.
    mean : bool, optional
        Whether there is a constant. Under differencing it is a drift, and is off by default.
    exog_lags : sequence or dict, default (0,)
        The lags at which the regressors enter, or a dict of them by name.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.ARMA(2, 1, seasonal=(0, 1, 1, 7))
    ARMA(2, 1, seasonal=(0, 1, 1, 7))
    """

    p: int = 0
    q: int = 0
    _: KW_ONLY
    d: int = 0
    seasonal: tuple[int, int, int, int] = (0, 0, 0, 0)
    mean: bool | None = None
    exog_lags: Sequence[int] | Mapping[str, Sequence[int]] = (0,)

    def __post_init__(self) -> None:
        for name, highest in (("p", _HIGHEST_ORDER), ("q", _HIGHEST_ORDER), ("d", 2)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 0, highest))
        if not isinstance(self.seasonal, tuple | list) or len(self.seasonal) != 4:
            raise TailError(f"seasonal must be (P, D, Q, period), not {self.seasonal!r}.")
        orders = [whole_number("Each seasonal order", each, 0, 10) for each in self.seasonal[:3]]
        period = whole_number("The seasonal period", self.seasonal[3], 2 * any(orders), 10_000)
        object.__setattr__(self, "seasonal", (*orders, period))
        if self.mean not in (None, True, False):
            raise TailError(f"mean must be True or False, not {self.mean!r}.")
        lags = self.exog_lags
        by_name = isinstance(lags, Mapping) and {str(k): _lags(v) for k, v in lags.items()}
        object.__setattr__(self, "exog_lags", by_name or _lags(lags))

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        """Estimate the parameters.

        Parameters
        ----------
        y, exog
            As in `Filter.fit`.

        Returns
        -------
        FilterFit
        """
        names, columns = self._columns(exog, y.size)
        usable = ~np.isnan(y + columns.sum(axis=1))
        coefficient_names = list(self._coefficient_names())
        needed = self.recursion(np.zeros(len(coefficient_names))).order
        needed += _VALUES_A_PARAMETER * (len(names) + len(coefficient_names) + 1)
        if usable.sum() < needed:
            raise TailError(f"{self} needs {needed} complete rows, but there are {usable.sum()}.")
        if not names and not coefficient_names:
            return FilterFit(np.empty(0))

        # Standardising makes the fit the same in any units and at any level.
        centre = float(np.nanmedian(y)) if self._has_level else 0.0
        plain = Recursion(self._differencing, np.ones(1))
        changes = plain.innovations(np.column_stack([y - centre, columns]))[0][usable]
        units = np.abs(changes).mean(axis=0)
        if not units[0]:
            raise TailError("The series is constant, or is so once differenced: it has no tail.")
        changes /= units.clip(1e-300)
        _require_distinct(names, changes[:, 1:])
        slopes = np.linalg.lstsq(changes[:, 1:], changes[:, 0])[0]
        starts = self._starts(changes[:, 0] - changes[:, 1:] @ slopes, len(coefficient_names))
        problem = LeastSquares((y - centre) / units[0], columns / units[1:], self.recursion)
        judged = []
        for start in starts:
            minimum = problem.minimum_from(np.append(slopes, start))
            coefficients = minimum.parameters[len(names) :]
            judged.append((tuple(self._warnings(coefficients, minimum.converged)), minimum))
            # A minimum beside a consistent estimate is the right one; otherwise try the next start.
            if not judged[-1][0] and np.abs(coefficients - start).max(initial=0) < _NEAR_START:
                break
        warnings, (found, _, _) = min(judged, key=lambda each: (bool(each[0]), each[1].squares))

        sizes = np.append(units[0] / units[1:], np.ones(len(coefficient_names)))
        parameters = found * sizes + centre * np.eye(1, found.size)[0]
        covariance = problem.covariance(found) * np.outer(sizes, sizes)
        return FilterFit(
            parameters, covariance, (*names, *coefficient_names), warnings, robust=True
        )

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        """Predict each mean. The scale is 1, or more just after a missing value.

        Parameters
        ----------
        parameters, y, exog, horizon
            As in `Filter.predict`.

        Returns
        -------
        tuple of array_like
            The means and the scales.
        """
        mean, widening, _, _ = self.forecasts(parameters, y, exog, horizon)
        return mean, widening

    def predict_sum(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        """Predict the sum of the `horizon` values that end at each time.

        Parameters
        ----------
        parameters, y, exog, horizon
            As in `Filter.predict`.

        Returns
        -------
        tuple of array_like
            The means and the scales.
        """
        mean, widening, _, _ = self.forecasts(parameters, y, exog, horizon, cumulative=True)
        return mean, widening

    def simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats:
        """Continue the series, with these residuals in place of those that are to come.

        Parameters
        ----------
        parameters, y, exog
            As in `Filter.predict`.
        residuals : ndarray
            A row for each path, and a column for each step.

        Returns
        -------
        ndarray
            The paths' values, in the same shape.
        """
        steps = residuals.shape[1]
        columns = self._columns(exog, y.size + steps)[1]
        slopes, coefficients = np.split(parameters, [columns.shape[1]])
        recursion, regression = self.recursion(coefficients), np.dot(columns, slopes)
        u = y - regression[: y.size]
        expected = regression + recursion.innovations(np.append(u, np.full(steps, np.nan)))[1]
        extra = recursion.extra_variance(np.append(np.isnan(u), np.zeros(steps, dtype=bool)))
        errors = residuals * np.sqrt(1 + extra[y.size :])
        return expected[y.size :] + lfilter(recursion.impulse_response(steps), [1, 0], errors)

    def forecasts(
        self,
        parameters: Floats,
        y: Floats,
        exog: Regressors,
        horizon: int,
        cumulative: bool = False,
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The predictions, with the errors that a model of the variance is fitted to.

        Parameters
        ----------
        cumulative : bool, default False
            Whether a forecast is of the sum of the values up to its step.
        parameters, y, exog, horizon
            As in `Filter.predict`.

        Returns
        -------
        tuple of ndarray
            The means, the scales, the standardised one-step errors, and the weights of those errors
            in one that is `horizon` steps ahead.
        """
        columns = self._columns(exog, y.size + horizon)[1]
        slopes, coefficients = parameters[: columns.shape[1]], parameters[columns.shape[1] :]
        recursion, regression = self.recursion(coefficients), np.dot(columns, slopes)
        u = y - regression[: y.size]
        # A forecast takes out the last `horizon` errors, so any values will do for the future.
        u = np.concatenate([u, np.full(horizon, u[-1])])
        errors, filled = recursion.innovations(u)
        weights = recursion.impulse_response(horizon)
        if cumulative:
            weights = weights.cumsum()
            regression, filled = (trailing_sums(each, horizon) for each in (regression, filled))
        mean = regression + (filled - np.convolve(errors, weights)[: u.size])
        mean[: recursion.order + horizon - 1] = np.nan

        missing = np.isnan(u)
        missing[y.size] = False
        extra = recursion.extra_variance(missing[: y.size + 1])
        added = extra * weights[-1] ** 2 if cumulative else extra
        widening = np.sqrt(1 + np.append(np.zeros(horizon - 1), added) / (weights @ weights))
        errors = np.where(np.isnan(u), np.nan, errors)[: y.size] / np.sqrt(1 + extra[:-1])
        errors[: recursion.order] = np.nan
        return mean, widening, errors, weights

    def recursion(self, shape: Floats) -> Recursion:
        """The model's lag polynomials, multiplied out.

        Parameters
        ----------
        shape : ndarray
            The autoregressive and moving-average coefficients.

        Returns
        -------
        Recursion
        """
        ar, ma, seasonal_ar, seasonal_ma = self._factors(shape)
        if self._differencing.size > 1:
            ar = np.convolve(ar, self._differencing)
        if period := self.seasonal[3]:
            ar = np.convolve(ar, _at_period(seasonal_ar, period))
            ma = np.convolve(ma, _at_period(seasonal_ma, period))
        return Recursion(ar, ma)

    def __repr__(self) -> str:
        plain = {"d": 0, "seasonal": (0, 0, 0, 0), "mean": None, "exog_lags": (0,)}
        changed = [f", {k}={getattr(self, k)}" for k, v in plain.items() if getattr(self, k) != v]
        return f"ARMA({self.p}, {self.q}{''.join(changed)})"

    @cached_property
    def _differencing(self) -> Floats:
        _, differences, _, period = self.seasonal
        if not (self.d or differences):
            return np.ones(1)
        seasonal = _at_period(polypow([1.0, -1.0], differences).astype(float), period or 1)
        return np.convolve(polypow([1.0, -1.0], self.d), seasonal)

    @property
    def _has_level(self) -> bool:
        return self._differencing.size == 1 and self.mean is not False

    def _factors(self, coefficients: Floats) -> list[Floats]:
        factors, start = [], 0
        for order, sign in zip(self._orders, (-1, 1, -1, 1), strict=True):
            factors.append(np.concatenate(((1.0,), sign * coefficients[start : start + order])))
            start += order
        return factors

    @property
    def _orders(self) -> tuple[int, int, int, int]:
        return self.p, self.q, self.seasonal[0], self.seasonal[2]

    def _coefficient_names(self) -> Iterator[str]:
        for name, order in zip(("ar", "ma", "sar", "sma"), self._orders, strict=True):
            yield from (f"{name}{lag}" for lag in range(1, order + 1))

    def _columns(self, exog: Regressors, length: int) -> tuple[list[str], Floats]:
        differencing, columns = self._differencing, []
        if self._has_level:
            columns.append(("mean", np.ones(length)))
        elif self.mean:
            columns.append(("drift", lfilter([1.0], differencing, np.ones(length))))
        by_name = self.exog_lags
        if not isinstance(by_name, Mapping):
            by_name = dict.fromkeys(exog, by_name)
        if unknown := [name for name in by_name if name not in exog]:
            raise TailError(f"exog_lags names {unknown}, but the regressors are {list(exog)}.")
        taken = {*self._coefficient_names(), *(name for name, _ in columns)}
        for name, values in exog.items():
            for lag in by_name.get(name, (0,)):
                lagged = np.append(np.full(lag, np.nan), values)[:length] if lag else values
                label = apart_from(f"{name} (lag {lag})" if lag else name, taken)
                taken.add(label)
                columns.append((label, lagged))
        table = np.array([values for _, values in columns]).reshape(-1, length).T
        return [name for name, _ in columns], table

    def _starts(self, u: Floats, size: int) -> list[Floats]:
        """Hannan and Rissanen's estimate, as moving averages have local minima; then zeros."""
        long_order = min(self.p + self.q + 8, u.size // 4)
        if not self.q or long_order < max(self.p, self.q):
            return [np.zeros(size)]
        past = np.lib.stride_tricks.sliding_window_view(u, long_order + 1)[:, ::-1]
        errors = past[:, 0] - past[:, 1:] @ _regress(past[:, 1:], past[:, 0])
        past_errors = np.lib.stride_tricks.sliding_window_view(errors[:-1], self.q)[:, ::-1]
        both = np.column_stack([past[self.q :, 1 : self.p + 1], past_errors])
        start = np.append(_regress(both, past[self.q :, 0]), np.zeros(size - self.p - self.q))
        shrink = min(0.95 / max(_largest_root(self._factors(start)[1]), 0.95), 1)
        start[self.p : self.p + self.q] *= shrink ** np.arange(1, self.q + 1)
        return [start, np.zeros(size)]

    def _warnings(self, coefficients: Floats, converged: bool) -> Iterator[str]:
        ar, ma, seasonal_ar, seasonal_ma = map(_largest_root, self._factors(coefficients))
        if not converged:
            yield f"{self} did not converge. Try lower orders."
        if max(ar, seasonal_ar) > _NEAR_ONE:
            yield (
                f"{self} is explosive or nearly so: an autoregressive root has size "
                f"{max(ar, seasonal_ar):.4f}. Difference the series with {option('d', 1)}, or take "
                "logarithms."
            )
        if max(ma, seasonal_ma) > _NEAR_ONE:
            yield (
                f"{self} is not invertible or nearly so: a moving-average root has size "
                f"{max(ma, seasonal_ma):.4f}. Use fewer differences or lower orders."
            )


def _lags(lags: object) -> tuple[int, ...]:
    if isinstance(lags, Integral) or not isinstance(lags, Sequence) or not lags:
        raise TailError(f"exog_lags must list the lags, such as (0, 1), not {lags!r}.")
    return tuple(sorted({whole_number("Each of exog_lags", lag, 0, 10_000) for lag in lags}))


def _at_period(polynomial: Floats, period: int) -> Floats:
    spread = np.zeros((polynomial.size - 1) * period + 1)
    spread[::period] = polynomial
    return spread


def _largest_root(polynomial: Floats) -> float:
    if polynomial.size < 3:
        return float(np.abs(polynomial[1:]).sum())
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def _regress(columns: Floats, target: Floats) -> Floats:
    return np.linalg.lstsq(columns.T @ columns, columns.T @ target)[0].astype(np.float64)


def _require_distinct(names: list[str], columns: Floats) -> None:
    if names:
        unexplained = np.abs(np.diagonal(np.linalg.qr(columns, mode="r")))
        if unexplained.min() < 1e-8 * np.sqrt(len(columns)):
            raise TailError(
                f"The regressor {names[unexplained.argmin()]!r} is constant, or is a combination "
                "of the others, after any differencing. Leave it out."
            )
