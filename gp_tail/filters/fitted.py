"""Results that the user has already fitted with statsmodels or arch, as filters."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.filters.arma import ARMA
from gp_tail.filters.protocol import FilterFit, Regressors


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    result: Any

    def __repr__(self) -> str:
        return f"a fitted {type(self.result.model).__name__} model"

    def _fit(self, y: Floats, their_y: Any, covariance: Any, converged: bool) -> FilterFit:
        their_y = np.asarray(their_y, dtype=np.float64).ravel()
        if their_y.size != y.size or not np.allclose(their_y, y, 1e-9, 0, equal_nan=True):
            raise TailError(
                f"This is not the series that the model was fitted to, which has {their_y.size:,} "
                "values. Pass that one, in the same units and order."
            )
        parameters = self.result.params
        names = getattr(parameters, "index", None)
        names = getattr(self.result, "param_names", ()) if names is None else names
        return FilterFit(
            np.array(parameters, dtype=np.float64),
            None if covariance is None else np.nan_to_num(np.array(covariance, dtype=np.float64)),
            tuple(map(str, names)),
            () if converged else ("The model did not converge when it was fitted. Refit it.",),
        )

    def _check_regressors(self, theirs: Any, exog: Regressors) -> None:
        """Ours must be theirs, since only ours can be given values for the future."""
        model = self.result.model
        # ARIMA holds its trend as the first columns of its regressors.
        trend = model.k_trend if type(model).__name__ == "ARIMA" else 0
        theirs = [] if theirs is None else theirs.T[trend:].tolist()
        if theirs != [values.tolist() for values in exog.values()]:
            raise TailError("exog must hold just the regressors that the model was fitted with.")


class StateSpaceModel(FittedModel):
    """statsmodels' ARIMA, SARIMAX, UnobservedComponents and their kin."""

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        result, model = self.result, self.result.model
        if getattr(model, "simple_differencing", False):
            raise TailError("Refit the model with simple_differencing=False, to keep its units.")
        self._check_regressors(model.exog, exog)
        converged = (getattr(result, "mle_retvals", None) or {}).get("converged", True)
        return self._fit(y, model.endog, result.cov_params(), converged)

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        columns = np.column_stack([np.zeros(y.size + horizon), *exog.values()])
        options = {"exog": np.nan_to_num(columns[:, 1:])} if exog else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = self.result.model.clone(np.append(y, np.full(horizon, np.nan)), **options)
            system = model.filter(parameters, return_ssm=True)
        if system.transition.shape[-1] > 1:
            raise TailError("A state-space model whose transition varies with time is not usable.")
        state = system.predicted_state[:, : y.size + 1]
        drift = np.broadcast_to(system.state_intercept, (len(state), y.size + horizon))
        for step in range(horizon - 1):
            state = system.transition[..., 0] @ state + drift[:, step : step + y.size + 1]
        state = np.pad(state, ((0, 0), (horizon - 1, 0)), constant_values=np.nan)
        mean = (system.design[0] * state).sum(axis=0) + system.obs_intercept[0]
        mean[: self.result.loglikelihood_burn + horizon - 1] = np.nan
        return np.where(np.isnan(columns.sum(axis=1)), np.nan, mean), np.ones(1)


class AutoRegModel(FittedModel):
    """statsmodels' AutoReg, whose constant, trend and regressors drive the recursion."""

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        model = self.result.model
        if model.trend not in ("c", "n") or model.seasonal or model.exog is not None or exog:
            raise TailError(
                "Only an AutoReg with no trend, seasons or regressors is usable. Fit ARIMA or "
                "SARIMAX instead, or pass its predictions in Given."
            )
        return self._fit(y, model.endog, self.result.cov_params(), True)

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        model = self.result.model
        lags, constant = np.array(model.ar_lags or [], dtype=int), int(model.trend == "c")
        ar = np.zeros(lags.max(initial=0))
        ar[lags - 1] = parameters[constant:]
        mean = parameters[:constant].sum() / (1 - ar.sum())
        return ARMA(ar.size).predict(np.append(mean, ar), y, {}, horizon)


class ArchModel(FittedModel):
    """Any result of `arch`, in the units of the series however it was rescaled."""

    def fit(self, y: Floats, exog: Regressors) -> FilterFit:
        result = self.result
        if result.model.x is not None or exog:
            raise TailError(
                "An arch model with regressors is not usable. Use GARCH(mean=ARMA(...)) with exog."
            )
        converged = not getattr(result, "convergence_flag", 0)
        return self._fit(y, result.model.y, getattr(result, "param_cov", None), converged)

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        model = self.result.model
        lags = getattr(model, "lags", None)
        first = 0 if lags is None else int(np.max(lags, initial=1)) - 1
        try:
            forecast = model.forecast(parameters, horizon=horizon, start=first, reindex=True)
        except ValueError as error:
            raise TailError(f"arch cannot forecast this model {horizon} steps: {error}.") from None
        mean, variance = (
            np.append(np.full(horizon, np.nan), table.to_numpy()[:, -1])
            for table in (forecast.mean, forecast.variance)
        )
        return mean / model.scale, np.sqrt(variance) / model.scale


def fitted_model(result: Any) -> FittedModel | None:
    """The filter for a result of statsmodels or arch, or None for anything else."""
    library = type(result).__module__.partition(".")[0]
    if library not in ("statsmodels", "arch"):
        return None
    if not hasattr(result, "model") or not hasattr(result, "params"):
        raise TailError("That model is not fitted yet. Pass the result of its fit().")
    if library == "arch":
        return ArchModel(result)
    if hasattr(result, "filter_results") and result.model.k_endog == 1:
        return StateSpaceModel(result)
    if type(result.model).__name__ == "AutoReg":
        return AutoRegModel(result)
    raise TailError(
        f"statsmodels' {type(result.model).__name__} is not a state-space model or an AutoReg. "
        "Pass its predictions instead, as Given(v=result.fittedvalues)."
    )
