"""The futures of a forecast's regressors: one, or an ensemble that are equally likely."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.filters.prediction import Prediction
from gp_tail.fits.forecasts.forecaster import Forecaster
from gp_tail.laws.rescaled import Forecast
from gp_tail.series.dates import is_dated
from gp_tail.typing import TableLike

Ensemble: TypeAlias = Sequence[TableLike] | np.ndarray


@dataclass(frozen=True, eq=False)
class Futures:
    """Each member has every regressor's next values. `dates` are those of the steps, if known."""

    forecaster: Forecaster
    steps: int
    dates: pd.Index | None
    members: list[dict[str, Floats]]

    @classmethod
    def of(cls, forecaster: Forecaster, horizon: int, exog: Any, ensemble: Any) -> "Futures":
        steps, history = forecaster.horizons.checked(horizon), forecaster.horizons.history
        if ensemble is None:
            try:
                found = [history.future(steps, exog)]
            except TailError as error:
                if not (history.exog and _is_list(exog) and np.iterable(exog[0])):
                    raise
                raise TailError(f"{error} Give several futures as ensemble.") from error
        else:
            _check(ensemble, exog, bool(history.exog))
            found = []
            for number, member in enumerate(ensemble):
                try:
                    found.append(history.future(steps, member))
                except TailError as error:
                    raise TailError(f"In member {number} of the ensemble: {error}") from error
            _check_alike(found)
        labels = found[0][0]
        dates = labels if labels is not None and is_dated(labels) else None
        return cls(forecaster, steps, dates, [future for _, future in found])

    @property
    def mean(self) -> dict[str, Floats]:
        return {name: np.mean([x[name] for x in self.members], axis=0) for name in self.members[0]}

    def laws(self, step: int) -> list[Forecast]:
        """Each member's law at that step.

        The filter's own error is that at the members' mean, as it is slow to work out.
        """
        horizons, central = self.forecaster.horizons, self.forecaster.predict(step, self.mean)
        if len(self.members) == 1:
            return [horizons.at(step).law(central)]
        each = (horizons.predict(step, member, with_error=False) for member in self.members)
        return [horizons.at(step).law(Prediction(x.mean, x.scale, central.error)) for x in each]


def _is_list(given: Any) -> bool:
    is_array = isinstance(given, np.ndarray) and given.ndim > 1
    return (is_array or isinstance(given, list | tuple)) and len(given) > 0


def _check(ensemble: Any, exog: Any, has_regressors: bool) -> None:
    if not has_regressors:
        raise TailError("The fit has no regressors, so leave ensemble out.")
    if exog is not None:
        raise TailError("Give exog or ensemble, not both. Each member holds every regressor.")
    if not _is_list(ensemble) or any(member is None for member in ensemble):
        raise TailError(
            "ensemble must be a list with the regressors' future in each member, in any form that "
            "exog takes, or an array with the members along its first axis."
        )


def _check_alike(found: list[tuple[pd.Index | None, dict[str, Floats]]]) -> None:
    first = found[0][0]
    for number, (labels, _) in enumerate(found):
        if first is not None and not first.equals(labels):
            raise TailError(f"Member {number} of the ensemble is for other times than member 0.")
