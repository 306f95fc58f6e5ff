"""Forecasts from every origin of a fitted `arch` model, simulated where it has no closed form."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats

# The residuals' tail is fitted to whatever w is, so the paths need only give its proportions.
_PATHS = 200
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class ArchForecasts:
    """A row for each origin and a column for each step, in the model's own rescaled units.

    `variance` is that of each step's shock, and `impulse` has a shock's weights in later values.
    """

    mean: Floats
    variance: Floats
    impulse: Floats

    @classmethod
    def of(cls, result: Any, parameters: Floats, steps: int) -> "ArchForecasts":
        model = result.model
        # Its lags, `hold_back` and `first_obs` all leave the first residuals out.
        first = int(np.isfinite(np.asarray(result.resid)).argmax())
        options = {"horizon": steps, "start": first, "reindex": True}
        try:
            forecast = model.forecast(parameters, **options)
            mean, variance = forecast.mean.to_numpy(), forecast.residual_variance.to_numpy()
        except ValueError:
            if steps == 1:
                raise
            mean = _mean_alone(model, parameters, options)
            variance = _simulated_variance(result, parameters, mean, first)
        return cls(mean, variance, _impulse_response(model, mean))

    @property
    def steps(self) -> int:
        return self.impulse.size

    def mean_and_deviation(self, steps: int, cumulative: bool) -> tuple[Floats, Floats]:
        """Those of the value so many steps after each origin, or of the sum up to it."""
        weights = self.impulse[:steps].cumsum() if cumulative else self.impulse[:steps]
        mean = self.mean[:, :steps].sum(axis=1) if cumulative else self.mean[:, steps - 1]
        return mean, np.sqrt(self.variance[:, :steps] @ np.square(weights[::-1]))


def _mean_alone(model: Any, parameters: Floats, options: dict[str, Any]) -> Floats:
    from arch.univariate import ConstantVariance, Normal

    plain = copy.copy(model)
    plain.volatility, plain.distribution = ConstantVariance(), Normal()
    return plain.forecast(np.append(parameters[: model.num_params], 1.0), **options).mean.to_numpy()


def _shocks(model: Any, mean: Floats) -> Floats:
    """The one-step errors, from the second time on."""
    return model.scale * np.asarray(model.y, dtype=np.float64).ravel()[1:] - mean[:-1, 0]


def _impulse_response(model: Any, mean: Floats) -> Floats:
    """A shock revises the forecast of each later value by its weight in that value."""
    shocks, revisions = _shocks(model, mean), mean[1:, :-1] - mean[:-1, 1:]
    known = ~np.isnan(shocks)
    return np.append(1.0, shocks[known] @ revisions[known] / (shocks[known] @ shocks[known]))


def _simulated_variance(result: Any, parameters: Floats, mean: Floats, first: int) -> Floats:
    model, steps = result.model, mean.shape[1]
    process, fitted = model.volatility, np.asarray(model.resids(parameters[: model.num_params]))
    own = parameters[model.num_params :][: process.num_params]
    shocks = np.append(fitted[0], _shocks(model, mean)[first:])
    backcast, bounds = process.backcast(fitted), process.variance_bounds(shocks)
    paths = _standardised_paths(np.asarray(result.std_resid), steps)
    variance, stride = np.full(mean.shape, np.nan), max(_VALUES_AT_ONCE // paths.size, 1)
    for start in range(0, shocks.size, stride):
        stop = min(start + stride, shocks.size)
        variance[first + start : first + stop] = process.forecast(
            own, shocks[:stop], backcast, bounds[:stop], start=start, horizon=steps,
            method="simulation", simulations=_PATHS, rng=lambda _: paths,
        ).forecasts[start - stop :]  # fmt: skip
    return variance


def _standardised_paths(residuals: Floats, steps: int) -> Floats:
    """Each step holds the residuals' evenly spaced quantiles, in an order of its own.

    Every origin and every set of parameters gets the same paths, so w is smooth in both.
    """
    quantiles = np.nanquantile(residuals, (np.arange(_PATHS) + 0.5) / _PATHS)
    rng = np.random.default_rng(0)
    return np.column_stack([rng.permutation(quantiles) for _ in range(steps)])
