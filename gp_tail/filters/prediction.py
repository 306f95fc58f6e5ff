"""A fitted filter's mean and scale at one horizon, with their errors and their residuals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.filters.protocol import Filter, FilterFit, Regressors

# Parameters move by this share of a standard error, so that predictions respond linearly.
_NUDGE = 1e-3
# The covariance of a variance's parameters holds fourth powers of the values.
_LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class Prediction:
    """An entry for each of the series' times and for each step past its end.

    `error` is the covariance of the errors in mean/scale and in log scale, as rows of variance,
    covariance and variance. What all times share is left out, since the residuals' tail moves to
    offset it.
    """

    mean: Floats
    scale: Floats
    error: Floats | None


@dataclass(frozen=True, eq=False)
class FittedFilter:
    model: Filter
    fit: FilterFit

    @classmethod
    def of(cls, model: Filter, y: Floats, exog: Regressors) -> "FittedFilter":
        _check_scale("The series", y)
        for name, values in exog.items():
            _check_scale(f"Regressor {name!r}", values)
        fit = model.fit(y, exog)
        if not isinstance(fit, FilterFit):
            raise TailError(f"A filter's fit must return a FilterFit, not {type(fit).__name__}.")
        parameters = np.array(fit.parameters, dtype=np.float64).ravel()
        covariance = None if fit.covariance is None else np.array(fit.covariance, dtype=np.float64)
        if covariance is not None and covariance.shape != (parameters.size,) * 2:
            raise TailError("A FilterFit's covariance needs a row and a column for each parameter.")
        if not np.isfinite(np.append(parameters, 0 if covariance is None else covariance)).all():
            raise TailError(f"{model} gave parameters that are not finite. Try a simpler model.")
        names = tuple(fit.names) if len(fit.names) == parameters.size else ()
        warnings, robust = tuple(fit.warnings), bool(fit.robust)
        return cls(model, FilterFit(parameters, covariance, names, warnings, robust=robust))

    def predict(
        self, y: Floats, exog: Regressors, horizon: int, with_error: bool, cumulative: bool = False
    ) -> Prediction:
        """With `cumulative`, each entry is for the sum of the `horizon` values that end there."""
        predict = self._predict_sum if cumulative else self._predict
        mean, scale = predict(self.fit.parameters, y, exog, horizon)
        if np.isinf(mean).any() or np.isinf(scale).any() or (scale <= 0).any():
            raise TailError(
                f"{self.model} gave an infinite mean, or a scale that is not positive and finite."
            )
        targets = trailing_sums(y, horizon) if cumulative else y
        used = ~np.isnan(residuals(targets, Prediction(mean, scale, None)))
        if not with_error or self.fit.covariance is None or not used.any():
            return Prediction(mean, scale, None)
        error = np.zeros((3, mean.size))
        for direction in _principal_errors(self.fit.covariance):
            new_mean, new_scale = predict(
                self.fit.parameters + _NUDGE * direction, y, exog, horizon
            )
            moves = np.array([(new_mean - mean) / scale, new_scale / scale - 1]) / _NUDGE
            moves[~np.isfinite(moves)] = 0
            moves -= moves[:, : y.size] @ used[:, None] / used.sum()
            error += moves[[0, 0, 1]] * moves[[0, 1, 1]]
        return Prediction(mean, scale, error)

    def simulate(self, y: Floats, exog: Regressors, residuals: Floats) -> Floats:
        """A row for each path and a column for each step, as `residuals` has."""
        if not hasattr(self.model, "simulate"):
            raise TailError(
                f"{self.model} cannot simulate, so it has no paths of more than one step. Use "
                "ARMA, GARCH, a result of statsmodels or arch, or a Filter that has the method "
                "simulate(parameters, y, exog, residuals)."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            paths = self.model.simulate(self.fit.parameters, y, exog, residuals.copy())
        if (paths := np.asarray(paths, dtype=np.float64)).shape != residuals.shape:
            raise TailError(
                f"{self.model} must simulate an array of shape {residuals.shape}, with a row for "
                f"each path and a column for each step, but gave one of shape {paths.shape}."
            )
        if not np.isfinite(paths).all():
            raise TailError(
                f"Some paths of {self.model} are not finite. If the filter is explosive or the "
                "tail very heavy, use a shorter horizon or a prior that rules out such tails."
            )
        with_next = {name: values[: y.size + 1] for name, values in exog.items()}
        mean, scale = (x[-1] for x in self._predict(self.fit.parameters, y, with_next, 1))
        if not np.allclose(paths[:, 0], mean + scale * residuals[:, 0], 1e-6, 1e-4 * scale):
            raise TailError(
                f"The paths of {self.model} do not start from its own forecast. Their first step "
                "must be the mean plus the scale times the residual, as predict gives them."
            )
        return paths

    def _predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        mean, scale = self.model.predict(parameters, y, exog, horizon)
        return self._full("mean", mean, y.size + horizon), self._full(
            "scale", scale, y.size + horizon
        )

    def _predict_sum(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        length = y.size + horizon
        if hasattr(self.model, "predict_sum"):
            mean, scale = self.model.predict_sum(parameters, y, exog, horizon)
            return self._full("mean", mean, length), self._full("scale", scale, length)
        # The tail is fitted to the errors, so the scale need only be in proportion to them.
        total, variance = np.zeros((2, y.size + 1))
        for steps in range(1, horizon + 1):
            known = {name: values[: y.size + steps] for name, values in exog.items()}
            mean, scale = self._predict(parameters, y, known, steps)
            total += mean[steps - 1 :]
            variance += np.where(scale[steps - 1 :] <= 0, -np.inf, np.square(scale[steps - 1 :]))
        before = np.full(horizon - 1, np.nan)
        return np.append(before, total), np.append(before, np.sqrt(variance.clip(0)))

    def _full(self, name: str, values: Any, length: int) -> Floats:
        values = np.asarray(values, dtype=np.float64)
        if values.shape not in ((), (1,), (length,)):
            raise TailError(
                f"{self.model} must predict {length:,} values of the {name}, one for each time and "
                f"each step ahead, but gave an array of shape {values.shape}."
            )
        return np.broadcast_to(values, length)


def warm_up(n: int) -> int:
    return math.ceil(math.sqrt(n))


def length_with_warm_up(kept: int) -> int:
    """The length of a series that leaves this many residuals."""
    return kept + warm_up(kept + warm_up(kept))


def trailing_sums(values: Floats, count: int) -> Floats:
    """Each value plus the `count` − 1 before it; NaN if any of them is missing."""
    sums = np.convolve(values, np.ones(count))[: values.size]
    sums[: count - 1] = np.nan
    return sums


def residuals(y: Floats, prediction: Prediction) -> Floats:
    """(y − mean)/scale, with NaN during the warm-up and wherever any of them is missing."""
    standardised = (y - prediction.mean[: y.size]) / prediction.scale[: y.size]
    standardised[: warm_up(y.size)] = np.nan
    return standardised


def _check_scale(name: str, values: Floats) -> None:
    size = np.fmax.reduce(np.abs(values))
    if size > _LARGEST or 0 < size < 1 / _LARGEST:
        raise TailError(
            f"{name} has values of size {size:.3g}, beyond what a filter can fit in floating "
            "point. Rescale it, or look for corrupt values."
        )


def _principal_errors(covariance: Floats) -> Floats:
    """Rows that are independent errors of one standard deviation each."""
    sizes = np.sqrt(np.abs(covariance.diagonal()))
    sizes[sizes == 0] = 1
    variances, directions = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    real = variances > 1e-12
    return (directions[:, real] * np.sqrt(variances[real])).T * sizes
