"""GARCH and GJR volatility, fitted by `arch`, alone or under an ARMA mean."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import lfilter, lfiltic

from gp_tail.arguments import Floats, apart_from, one_of, whole_number
from gp_tail.errors import TailError
from gp_tail.filters.arma import ARMA
from gp_tail.filters.protocol import FilterFit, Regressors
from gp_tail.quiet import quietly
from gp_tail.spelling import either

_FEWEST_VALUES = 100
_NEAR_ONE = 0.9999
# The variance starts from a mean of the first squares with these weights, as in `arch`.
_BACKCAST = 0.94 ** np.arange(75)


@dataclass(frozen=True, repr=False)
class GARCH:
    """A filter for the volatility, which `arch` fits to the errors of a model of the mean.

    Parameters
    ----------
    p : int, default 1
        The number of lagged squared shocks.
    q : int, default 1
        The number of lagged variances.
    o : int, default 0
        The number of lagged squared negative shocks. With 1, the model is GJR.
    mean : ARMA, optional
        The model of the mean, which also takes any regressors. By default it is a constant.
    distribution : {"normal", "t"}, default "normal"
        It only weights the fit. The tail comes from the residuals.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.GARCH(1, 1, o=1, mean=gt.ARMA(1, 0))
    GARCH(1, 1, o=1, mean=ARMA(1, 0))
    """

    p: int = 1
    q: int = 1
    _: KW_ONLY
    o: int = 0
    mean: ARMA = field(default_factory=ARMA)
    distribution: Literal["normal", "t"] = "normal"

    def __post_init__(self) -> None:
        for name in "pqo":
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 0, 20))
        if not self.p + self.o:
            raise TailError(
                either(
                    "GARCH needs p or o of at least 1. For a constant scale, use ARMA.",
                    "In --garch P,Q,O either P or O must be at least 1. For a constant scale, use "
                    "--arma alone.",
                )
            )
        if not isinstance(self.mean, ARMA):
            raise TailError(f"mean must be an ARMA, such as ARMA(1, 0), not {self.mean!r}.")
        one_of("distribution", self.distribution, ("normal", "t"))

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
        from arch import arch_model
        from arch.utility.exceptions import ConvergenceWarning

        mean = self.mean.fit(y, exog)
        with_next = {name: np.append(values, np.nan) for name, values in exog.items()}
        errors = self.mean.forecasts(mean.parameters, y, with_next, 1)[2]
        errors = errors[~np.isnan(errors)]
        if errors.size < _FEWEST_VALUES or not errors.any():
            raise TailError(f"{self} needs at least {_FEWEST_VALUES} values that vary.")
        # The optimiser works well only near unit scale; ω is put back in the user's units.
        unit = np.abs(errors).mean()
        # Its failures are read from the result instead. Older versions leave a filter behind.
        with quietly(undo_filters_of=ConvergenceWarning):
            model = arch_model(
                errors / unit, mean="Zero", p=self.p, o=self.o, q=self.q, dist=self.distribution,
                rescale=False,
            )  # fmt: skip
            result = model.fit(disp="off", show_warning=False)
            sizes = np.append(unit**2, np.ones(self._size - 1))
            try:
                covariance = result.param_cov.to_numpy()[: self._size, : self._size]
            except np.linalg.LinAlgError:
                covariance = np.zeros((self._size, self._size))
        parameters = result.params.to_numpy()[: self._size] * sizes

        warnings = list(mean.warnings)
        if result.convergence_flag:
            other = either(", or distribution='t'", "")
            warnings.append(f"{self} did not converge. Try lower orders{other}.")
        if self._feedback(parameters).sum() > _NEAR_ONE:
            warnings.append(
                f"{self} is explosive or nearly so: shocks to its variance never fade. Look for "
                "a change of regime or an outlier, and distrust long horizons."
            )
        of_mean = np.zeros((0, 0)) if mean.covariance is None else mean.covariance
        own = [name.replace("[", "").replace("]", "") for name in result.params.index[: self._size]]
        names: list[str] = []
        for name in mean.names:
            names.append(apart_from(name, [*own, *names]))
        return FilterFit(
            np.append(mean.parameters, parameters),
            block_diag(of_mean, np.nan_to_num(covariance) * np.outer(sizes, sizes)),
            (*names, *own),
            tuple(warnings),
            robust=True,
        )

    def predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int
    ) -> tuple[Floats, Floats]:
        """Predict each mean, and the standard deviation of its error.

        Parameters
        ----------
        parameters, y, exog, horizon
            As in `Filter.predict`.

        Returns
        -------
        tuple of array_like
            The means and the scales.
        """
        return self._predict(parameters, y, exog, horizon, cumulative=False)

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
        return self._predict(parameters, y, exog, horizon, cumulative=True)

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
        of_mean, own = np.split(parameters, [parameters.size - self._size])
        with_next = {name: values[: y.size + 1] for name, values in exog.items()}
        past = self._past(own, self.mean.forecasts(of_mean, y, with_next, 1)[2])[0]
        by_lag, errors = self._by_lag(own), np.empty_like(residuals)
        # By kind of term, lag and path, with the latest first.
        recent = np.repeat(past[:, ::-1][:, : by_lag.shape[1], None], len(residuals), axis=2)
        for step, residual in enumerate(residuals.T):
            variance = own[0] + np.tensordot(by_lag, recent)
            errors[:, step] = error = np.sqrt(variance.clip(0)) * residual
            recent = np.roll(recent, 1, axis=1)
            recent[:, 0] = error**2, error**2 * (error < 0), variance
        return self.mean.simulate(of_mean, y, exog, errors)

    def __repr__(self) -> str:
        plain = {"o": 0, "mean": ARMA(), "distribution": "normal"}
        changed = [f", {k}={getattr(self, k)!r}" for k, v in plain.items() if getattr(self, k) != v]
        return f"GARCH({self.p}, {self.q}{''.join(changed)})"

    def _predict(
        self, parameters: Floats, y: Floats, exog: Regressors, horizon: int, cumulative: bool
    ) -> tuple[Floats, Floats]:
        of_mean, own = np.split(parameters, [parameters.size - self._size])
        mean, widening, errors, weights = self.mean.forecasts(of_mean, y, exog, horizon, cumulative)
        variance = np.square(weights[::-1]) @ self._expected_variances(own, errors, horizon)
        return mean, widening * np.append(np.full(horizon - 1, np.nan), np.sqrt(variance.clip(0)))

    @property
    def _size(self) -> int:
        return 1 + self.p + self.o + self.q

    def _by_lag(self, parameters: Floats) -> Floats:
        """Rows for squares, negative squares and variances; a column for each lag."""
        table = np.zeros((3, max(self.p, self.o, self.q)))
        for row, part in enumerate(np.split(parameters[1:], [self.p, self.p + self.o])):
            table[row, : part.size] = part
        return table

    def _feedback(self, parameters: Floats) -> Floats:
        """Each lag's weight on a shock not yet seen, which is taken to be as often negative."""
        return np.array([1, 0.5, 1]) @ self._by_lag(parameters)

    def _past(self, parameters: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The rows of `_by_lag` at each time, and the variances on to the next time."""
        by_lag = self._by_lag(parameters)
        # A missing value stops the clock, as it did in the fit.
        lags, errors = by_lag.shape[1], errors[~np.isnan(errors)]
        squares = np.square(errors)
        backcast = np.average(squares[: _BACKCAST.size], weights=_BACKCAST[: squares.size])
        past = np.empty((3, lags + squares.size))
        past[:, :lags] = backcast * np.array([[1], [0.5], [1]])
        past[0, lags:], past[1, lags:] = squares, squares * (errors < 0)
        drive = parameters[0] + sum(np.convolve(past[row], by_lag[row], "valid") for row in (0, 1))
        decay = np.append(1, -by_lag[2])
        variances = lfilter([1], decay, drive, zi=lfiltic([1], decay, past[2, :lags]))[0]
        past[2, lags:] = variances[:-1]
        return past, variances

    def _expected_variances(self, parameters: Floats, errors: Floats, horizon: int) -> Floats:
        """Row j, column t: the variance expected at t + j, given the errors before t."""
        by_lag, feedback = self._by_lag(parameters), self._feedback(parameters)
        past, first = self._past(parameters, errors)
        lags, known, variances = feedback.size, ~np.isnan(errors), [first]
        for step in range(1, horizon):
            expected = np.full(first.size, parameters[0])
            for lag in range(1, lags + 1):
                if lag <= step:
                    expected += feedback[lag - 1] * variances[step - lag]
                else:
                    expected += (
                        by_lag[:, lag - 1] @ past[:, lags - lag + step :][:, : expected.size]
                    )
            variances.append(expected)
        return np.array(variances)[:, np.append(0, known.cumsum())]
