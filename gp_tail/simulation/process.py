"""A simulator with the truth that a fit of its output should hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import (
    Floats,
    Seed,
    finite_number,
    one_of,
    positive_number,
    probability,
    seed_number,
    whole_number,
)
from gp_tail.errors import TailError
from gp_tail.filters.protocol import Filter
from gp_tail.questions.levels import PERS, Per
from gp_tail.questions.years import rate_of_period
from gp_tail.series.conversion import convert
from gp_tail.series.dates import DAYS_A_YEAR
from gp_tail.simulation.long_run import simulated_level

_LOG_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Process:
    """A process with a known upper tail, which is stationary or repeats every year.

    Parameters
    ----------
    name : str
    simulator : callable
        Takes a length and a NumPy Generator, and returns that many values. It must draw all its
        randomness from the Generator.
    gamma : float
        The true shape.
    quantile_function : callable
        Takes one level, and returns the true quantile there.
    description : str, optional
    per_year : float, optional
        The number of values in a year, for a simulator that starts on 1 January. A coverage study
        then fits each series with its dates.

    Examples
    --------
    >>> import gp_tail as gt
    >>> from scipy.stats import expon
    >>> waits = gt.Process("waits", lambda n, rng: rng.exponential(size=n), 0, expon.ppf)
    >>> round(waits.quantile(0.99), 2)
    4.61
    """

    name: str
    simulator: Callable[[int, np.random.Generator], Any] = field(repr=False)
    gamma: float
    quantile_function: Callable[[float], float] = field(repr=False)
    description: str = ""
    per_year: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        finite_number("gamma", self.gamma)
        if self.per_year is not None:
            positive_number("per_year", self.per_year)
        if not (callable(self.simulator) and callable(self.quantile_function)):
            raise TailError("A Process needs two functions: simulator and quantile_function.")

    def simulate(self, n: int, random_seed: Seed = None) -> Floats:
        """One simulated series.

        Parameters
        ----------
        n : int
            The number of values.
        random_seed : int or Generator, optional
            Makes the result repeatable.

        Returns
        -------
        ndarray
        """
        return self.simulate_with_next(n, random_seed)[0]

    def simulate_with_next(self, n: int, random_seed: Seed = None) -> tuple[Floats, float, float]:
        """A series, with the true mean and scale of the value to forecast, which here are 0 and 1.

        Parameters
        ----------
        n : int
            The number of values.
        random_seed : int or Generator, optional
            Makes the result repeatable.

        Returns
        -------
        tuple
            The series, the mean and the scale.
        """
        return self._checked(self._run(n, random_seed), n), 0.0, 1.0

    def _run(self, n: int, random_seed: Seed) -> Any:
        if not isinstance(random_seed, np.random.Generator):
            random_seed = np.random.default_rng(seed_number(random_seed))
        return self.simulator(whole_number("n", n, 1), random_seed)

    def _checked(self, values: Any, n: int) -> Floats:
        if type(values) is not np.ndarray:
            values = convert(values, every_row=True).record.rows.copy()
        values = values.astype(np.float64, copy=False)
        if values.shape != (n,):
            raise TailError(
                f"The simulator of {self.name!r} was asked for {n:,} values and returned an array "
                f"of shape {values.shape}."
            )
        return values

    def quantile(self, level: float) -> float:
        """The true quantile.

        Parameters
        ----------
        level : float
            Its level, such as 0.999.

        Returns
        -------
        float
        """
        value = float(self.quantile_function(probability("level", level)))
        return finite_number(f"The quantile of {self.name!r} at {level}", value)

    def dates(self, n: int) -> pd.DatetimeIndex:
        """The dates of n simulated values, at `per_year` a year.

        Parameters
        ----------
        n : int
            The number of values.

        Returns
        -------
        DatetimeIndex
        """
        step = round(86_400 * DAYS_A_YEAR / self._per_year(None))
        return pd.date_range("2001", periods=whole_number("n", n, 1), freq=f"{step}s", unit="s")

    def return_level(
        self, years: float, per_year: float | None = None, *, per: Per = "observation"
    ) -> float:
        """The true level at one return period, as `Fit.return_level` defines it.

        Parameters
        ----------
        years : float
            The return period.
        per_year : float, optional
            The number of values in a year, if the process does not say.
        per : {"observation", "event", "year"}, default "observation"
            The last two are read from the maxima of at least 3,000 simulated years.

        Returns
        -------
        float
        """
        years, per_year = positive_number("years", years), self._per_year(per_year)
        if one_of("per", per, PERS) == "observation":
            return self.quantile(1 - 1 / (years * per_year))
        if per_year < 1 or (per == "year" and years <= 1):
            raise TailError(
                'Such a level needs per_year of 1 or more, and over 1 year with per="year".'
            )
        rate = float(rate_of_period(np.array(years), per))
        return simulated_level(self.simulate, per_year, rate)

    def _per_year(self, per_year: float | None) -> float:
        if per_year is None and self.per_year is None:
            raise TailError(f"{self.name!r} has no dates. Give per_year, its values in a year.")
        return positive_number("per_year", self.per_year if per_year is None else per_year)

    def scale(self, level: float) -> float:
        """The true scale σ of the excesses over a threshold.

        It is sU′(s) at s = 1/(1 − level), where U(s) is the quantile at 1 − 1/s.

        Parameters
        ----------
        level : float
            The threshold's quantile level.

        Returns
        -------
        float
        """
        chance = 1 - probability("level", level)
        high, low = (self.quantile(1 - chance * math.exp(step)) for step in (-_LOG_STEP, _LOG_STEP))
        return (high - low) / (2 * _LOG_STEP)


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastProcess(Process):
    """A process for testing forecasts, whose value past the end is mean + scale × residual.

    It has the arguments of `Process`, but its simulator returns the series with that mean and
    scale. `gamma` and `quantile_function` are those of the residual.

    Parameters
    ----------
    filter : Filter
        The model to fit to each series.
    horizon : int, default 1
        The number of steps ahead.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.processes["garch_forecast"].filter
    GARCH(1, 1)
    """

    filter: Filter
    horizon: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("horizon", self.horizon, 1)

    def simulate_with_next(self, n: int, random_seed: Seed = None) -> tuple[Floats, float, float]:
        """A series, with the true mean and scale of the value `horizon` steps after it.

        Parameters
        ----------
        n : int
            The number of values.
        random_seed : int or Generator, optional
            Makes the result repeatable.

        Returns
        -------
        tuple
            The series, the mean and the scale.
        """
        result = self._run(n, random_seed)
        if not isinstance(result, tuple) or len(result) != 3:
            raise TailError(f"The simulator of {self.name!r} must return (series, v, w).")
        return self._checked(result[0], n), float(result[1]), float(result[2])
