"""Results that the user has already fitted with statsmodels or arch, as filters."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, reason_for
from gp_tail.filters.arch_forecasts import ArchForecasts
from gp_tail.filters.arma import ARMA
from gp_tail.filters.prediction import warm_up
from gp_tail.filters.protocol import FilterFit, Regressors
from gp_tail.quiet import quietly

# Nine in ten of our v and w must lie this near the result's own, as shares of the errors' size.
# The rest leaves room for a recursion that started from other values.
_TOLERANCE, _SHARE_COMPARED = 0.01, 0.9
# Horizons are asked for in turn, so an arch model forecasts this many at once, or a multiple.
_FEWEST_STEPS = 12
_USE_GIVEN = "Pass its predictions in Given instead, with NaN for the times that have none."


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel(ABC):
    """Works a result's v and w out again, for other parameters and longer horizons."""

    result: Any

    def __repr__(self) -> str:
        return f"a fitted {type(self.result.model).__name__} model"

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        with self._refusing():
            self._check_series(y)
            covariance, converged = self._covariance_and_convergence(exog)
            parameters = np.array(self.result.params, dtype=np.float64)
            self._check_reproduced(parameters, y, exog)
        names = getattr(self.result.params, "index", None)
        names = getattr(self.result, "param_names", ()) if names is None else names
        return FilterFit(
            parameters,
            None if covariance is None else np.nan_to_num(np.array(covariance, dtype=np.float64)),
            tuple(map(str, names)),
            () if converged else ("The model did not converge when it was fitted. Refit it.",),
            robust=self._is_robust(),
        )

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        with self._refusing():
            return self._predict(parameters, y, exog, horizon)

    def simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats:
        with self._refusing():
            return self._simulate(parameters, y, exog, residuals)

    @abstractmethod
    def _simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats: ...

    @abstractmethod
    def _covariance_and_convergence(self, exog: Regressors) -> tuple[Any, bool]:
        """Refuses a model, or regressors, that cannot be used."""

    @abstractmethod
    def _predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _own_v_and_w(self) -> tuple[Any, Any]:
        """The result's one-step values, up to its last time. Any constant may multiply w."""

    def _own_series(self) -> Any:
        return self.result.model.endog

    def _is_robust(self) -> bool:
        return str(getattr(self.result, "cov_type", "")).startswith("robust")

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            with quietly():
                yield
        except TailError:
            raise
        except Exception as error:
            # Those libraries have many kinds of model, and fail on them in many ways.
            reason = reason_for(error).rstrip(".")
            raise TailError(f"Cannot forecast from {self} ({reason}). {_USE_GIVEN}") from error

    def _check_series(self, y: Floats) -> None:
        theirs = np.asarray(self._own_series(), dtype=np.float64).ravel()
        if theirs.size != y.size or not np.allclose(theirs, y, 1e-9, 0, equal_nan=True):
            raise TailError(
                f"This is not the series that the model was fitted to, which has {theirs.size:,} "
                "values. Pass that one, in the same units, and fit the model to it oldest first."
            )

    def _check_reproduced(self, parameters: Floats, y: Floats, exog: Regressors) -> None:
        with_next = {name: np.append(values, np.nan) for name, values in exog.items()}
        ours = self._predict(parameters, y, with_next, 1)
        v, w = (np.broadcast_to(each, y.size + 1)[:-1] for each in ours)
        their_v, their_w = (_ending_with(y.size, each) for each in self._own_v_and_w())
        compared = np.flatnonzero(~np.isnan(y + v + w + their_v + their_w))
        compared = compared[warm_up(compared.size) :]
        if not compared.size:
            raise TailError(f"There are too few predictions from {self} to fit a tail to.")
        v, w, their_v, their_w, y = (each[compared] for each in (v, w, their_v, their_w, y))
        size = their_w * np.abs((y - their_v) / their_w).mean()
        ratio = w / their_w
        gaps = {"fitted values": (v - their_v) / size, "variances": ratio / np.median(ratio) - 1}
        for name, gap in gaps.items():
            if np.quantile(np.abs(gap), _SHARE_COMPARED) > _TOLERANCE:
                raise TailError(
                    f"The {name} of {self} cannot be reproduced from its parameters, so it has a "
                    f"setting that forecasts would lose. {_USE_GIVEN}"
                )


class StateSpaceModel(FittedModel):
    """statsmodels' ARIMA, SARIMAX, UnobservedComponents and their kin.

    w is the forecast's standard deviation over its least value, so it is 1 in a steady state and
    the residuals keep the series' units.
    """

    def _check_series(self, y: Floats) -> None:
        if getattr(self.result.model, "simple_differencing", False):
            raise TailError("Refit the model with simple_differencing=False, to keep its units.")
        super()._check_series(y)

    def _covariance_and_convergence(self, exog: Regressors) -> tuple[Any, bool]:
        result, model = self.result, self.result.model
        # Our regressors must be theirs, since only ours can be given values for the future.
        # ARIMA holds its trend as the first columns of its regressors.
        trend = model.k_trend if type(model).__name__ == "ARIMA" else 0
        theirs = [] if model.exog is None else model.exog.T[trend:].tolist()
        if theirs != [values.tolist() for values in exog.values()]:
            raise TailError("exog must hold just the regressors that the model was fitted with.")
        converged = (getattr(result, "mle_retvals", None) or {}).get("converged", True)
        return None if result.cov_type == "none" else result.cov_params(), converged

    def _own_v_and_w(self) -> tuple[Any, Any]:
        variances = self.result.forecasts_error_cov
        # A fit with low_memory=True keeps no variances to compare with.
        kept = variances is not None and not self.result.filter_results.memory_no_forecast_cov
        return self.result.fittedvalues, np.sqrt(variances[0, 0]) if kept else 1.0

    def _predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        columns = np.column_stack([np.zeros(y.size + horizon), *exog.values()])
        system = self._filtered(parameters, np.append(y, np.full(horizon, np.nan)), columns[:, 1:])
        if max(x.shape[-1] for x in (system.transition, system.selection, system.state_cov)) > 1:
            raise TailError(f"The transition of {self} varies with time. {_USE_GIVEN}")
        transition, selection = system.transition[..., 0], system.selection[..., 0]
        noise = selection @ system.state_cov[..., 0] @ selection.T

        # Each target's weights on the state are carried back to the step after its origin.
        origins, shape = y.size + 1, (system.k_states, y.size + horizon)
        weights = np.broadcast_to(system.design[0], shape)[:, horizon - 1 :]
        drift = np.broadcast_to(system.state_intercept, shape)
        mean = np.broadcast_to(system.obs_intercept[0], shape[1])[horizon - 1 :]
        variance = np.broadcast_to(system.obs_cov[0, 0], shape[1])[horizon - 1 :]
        for step in reversed(range(horizon - 1)):
            mean = mean + (weights * drift[:, step : step + origins]).sum(axis=0)
            variance = variance + (weights * (noise @ weights)).sum(axis=0)
            weights = transition.T @ weights
        mean = mean + (weights * system.predicted_state[:, :origins]).sum(axis=0)
        states = system.predicted_state_cov[..., :origins]
        variance = variance + np.einsum("it,ijt,jt->t", weights, states, weights)

        unknown = np.isnan(columns.sum(axis=1))[horizon - 1 :]
        unknown[: self._start_up(y, system)] = True
        mean, variance = (np.where(unknown, np.nan, each) for each in (mean, variance))
        before, least = np.full(horizon - 1, np.nan), np.nanmin(variance[: origins - horizon])
        return np.append(before, mean), np.append(before, np.sqrt(variance / least))

    def _simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats:
        steps, paths = residuals.shape[1], np.empty_like(residuals)
        columns = np.column_stack([np.zeros(y.size + steps), *exog.values()])[:, 1:]
        # The gains and the variances are the same whatever the values will be.
        system = self._filtered(parameters, np.append(y, np.zeros(steps)), columns)
        with_next = {name: values[: y.size + 1] for name, values in exog.items()}
        variances = system.forecasts_error_cov[0, 0, y.size :]
        scales = self._predict(parameters, y, with_next, 1)[1][-1] * np.sqrt(
            variances / variances[0]
        )
        design, drift, level = (
            np.broadcast_to(each, (len(each), y.size + steps))[:, y.size :].T
            for each in (system.design[0], system.state_intercept, system.obs_intercept)
        )
        states = system.predicted_state[:, y.size]
        for step, errors in enumerate((residuals * scales).T):
            paths[:, step] = level[step] + states @ design[step] + errors
            revision = np.outer(errors, system.kalman_gain[:, 0, y.size + step])
            states = drift[step] + states @ system.transition[..., 0].T + revision
        return paths

    def _filtered(self, parameters: Floats, y: Floats, columns: Floats) -> Any:
        original = self.result.model
        options = {"exog": np.nan_to_num(columns)} if columns.size else {}
        if hasattr(original, "_spec_arima"):
            # ARIMA's `clone` forgets it.
            options["trend_offset"] = original._spec_arima.trend_offset
        model = original.clone(y, **options)
        start = original.ssm.initialization
        if getattr(start, "initialization_type", None) in (
            "diffuse",
            "approximate_diffuse",
            "known",
        ):
            model.ssm.initialization = start
        return model.filter(parameters, return_ssm=True, conserve_memory=0)

    def _start_up(self, y: Floats, system: Any) -> int:
        """The rows before the state is known. Missing values do nothing to settle it."""
        needed, seen = int(self.result.loglikelihood_burn), np.flatnonzero(~np.isnan(y))
        burnt = seen[:needed][-1] + 1 if needed else 0
        return int(max(burnt, system.nobs_diffuse, self.result.nobs_diffuse))


class AutoRegModel(FittedModel):
    """statsmodels' AutoReg, with at most a constant."""

    def _covariance_and_convergence(self, exog: Regressors) -> tuple[Any, bool]:
        model = self.result.model
        if model.trend not in ("c", "n") or model.seasonal or model.exog is not None or exog:
            raise TailError(
                "Only an AutoReg with no trend, seasons or regressors is usable. Fit ARIMA or "
                "SARIMAX instead, or pass its predictions in Given."
            )
        return self.result.cov_params(), True

    def _own_v_and_w(self) -> tuple[Any, Any]:
        return self.result.fittedvalues, 1.0

    def _is_robust(self) -> bool:
        """The result forgets its `cov_type`, but only the plain one is a multiple of (X′X)⁻¹."""
        covariance, plain = self.result.cov_params(), self.result.normalized_cov_params
        ratios = np.diagonal(covariance) / np.diagonal(plain)
        return bool(ratios.size and not np.allclose(ratios, ratios[0], 1e-9, 0))

    def _predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        model, own = self._as_arma(parameters)
        return model.predict(own, y, {}, horizon)

    def _simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats:
        model, own = self._as_arma(parameters)
        return model.simulate(own, y, {}, residuals)

    def _as_arma(self, parameters: Floats) -> tuple[ARMA, Floats]:
        model = self.result.model
        lags, constant = np.array(model.ar_lags or [], dtype=int), int(model.trend == "c")
        ar = np.zeros(lags.max(initial=0))
        ar[lags - 1] = parameters[constant:]
        mean = parameters[:constant].sum() / (1 - ar.sum())
        return ARMA(ar.size), np.append(mean, ar)


@dataclass(frozen=True, eq=False, repr=False)
class ArchModel(FittedModel):
    """Any result of `arch`, in the units of the series however it was rescaled."""

    # By parameters. Each horizon needs the same few sets, and simulating one takes seconds.
    _forecasts: dict[bytes, ArchForecasts] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"a fitted {type(self.result.model.volatility).__name__} model"

    def predict_sum(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        with self._refusing():
            return self._predict(parameters, y, exog, horizon, cumulative=True)

    def _own_series(self) -> Any:
        return self.result.model.y

    def _covariance_and_convergence(self, exog: Regressors) -> tuple[Any, bool]:
        result = self.result
        if result.model.x is not None or exog:
            raise TailError(
                "An arch model with regressors is not usable. Use GARCH(mean=ARMA(...)) with exog."
            )
        return getattr(result, "param_cov", None), not getattr(result, "convergence_flag", 0)

    def _own_v_and_w(self) -> tuple[Any, Any]:
        result, scale = self.result, self.result.model.scale
        errors = np.asarray(result.resid) / scale
        return np.asarray(self._own_series()).ravel() - errors, result.conditional_volatility

    def _predict(
        self,
        parameters: Floats,
        y: Floats,
        exog: Regressors,
        horizon: int,
        cumulative: bool = False,
    ) -> tuple[Floats, Floats]:
        key = parameters.tobytes()
        if key not in self._forecasts or self._forecasts[key].steps < horizon:
            steps = 1 if horizon == 1 else _FEWEST_STEPS
            while steps < horizon:
                steps *= 2
            self._forecasts[key] = ArchForecasts.of(self.result, parameters, steps)
        mean, deviation = (
            np.append(np.full(horizon, np.nan), each / self.result.model.scale)
            for each in self._forecasts[key].mean_and_deviation(horizon, cumulative)
        )
        return mean, deviation

    def _simulate(
        self, parameters: Floats, y: Floats, exog: Regressors, residuals: Floats
    ) -> Floats:
        model, (paths, steps) = self.result.model, residuals.shape
        forecast = model.forecast(
            parameters, horizon=steps, start=y.size - 1, method="simulation", simulations=paths,
            rng=lambda _: residuals, reindex=False,
        )  # fmt: skip
        return forecast.simulations.values[-1] / model.scale


def fitted_model(result: Any) -> FittedModel | None:
    """The filter for a result of statsmodels or arch, or None for anything else."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(result).__mro__}
    if not libraries & {"statsmodels", "arch"}:
        return None
    if not hasattr(result, "model") or not hasattr(result, "params"):
        raise TailError(
            "That model is not fitted yet. To forecast, pass the result of its fit(). A backtest "
            "refits only ARMA, GARCH or a Filter; to test another library's own forecasts, use "
            "Backtest.from_forecasts."
        )
    if "arch" in libraries:
        return ArchModel(result)
    model = result.model
    if hasattr(model, "ssm") and model.k_endog == 1:
        return StateSpaceModel(result)
    if type(model).__name__ == "AutoReg":
        return AutoRegModel(result)
    raise TailError(
        f"statsmodels' {type(model).__name__} is not a state-space model of one series or an "
        f"AutoReg. {_USE_GIVEN}"
    )


def _ending_with(length: int, values: Any) -> Floats:
    """AutoReg leaves out the times that have no prediction."""
    values = np.asarray(values, dtype=np.float64)
    if not values.ndim:
        return np.full(length, values)
    return np.append(np.full(length - values.size, np.nan), values)
