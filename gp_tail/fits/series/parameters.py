"""A tail that is given by draws of its parameters, with no record."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, one_of
from gp_tail.errors import ExtrapolationWarning, NoModelError, TailError, TailWarning
from gp_tail.fits.series.from_draws import by_chain_and_draw
from gp_tail.fits.series.questions import StationaryResult
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws
from gp_tail.laws.events import SINGLE_VALUES, Events
from gp_tail.laws.law import Law
from gp_tail.laws.pareto import Pareto
from gp_tail.model.priors import PriorLike
from gp_tail.questions.answers import Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.source import Case, Cases, Source, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.posterior import FEWEST_DRAWS, Posterior, Sampling
from gp_tail.series.record import Record
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.typing import Tail

_PARAMETERS = ("threshold", "rate", "gamma", "sigma")
_OFTEN = 0.025


def from_parameters(
    *,
    threshold: ArrayLike,
    gamma: ArrayLike,
    sigma: ArrayLike,
    rate: ArrayLike,
    tail: Tail = "upper",
    name: str | None = None,
    units: str | None = None,
) -> "ParameterFit":
    """Turn draws of a tail's parameters into a fit, with its tables, plots and report.

    Use it for a model that `from_draws` cannot take, such as one of censored claims. Events come
    independently, and their excesses over the threshold are Generalized Pareto.

    Parameters
    ----------
    threshold, gamma, sigma : DataArray, array_like or float
        Draws of the threshold, the shape and the scale, by chain and draw. A number stands for a
        parameter that the model held fixed. If all four are numbers, the intervals have no width.
    rate : DataArray, array_like or float
        Draws of the mean number of events a year beyond the threshold.
    tail : {"upper", "lower"}, default "upper"
        With "lower", events fall below the threshold.
    name, units : str, optional
        For the printed fit, the plots and the report.

    Returns
    -------
    ParameterFit

    Examples
    --------
    >>> import numpy as np, gp_tail as gt
    >>> gamma = np.random.default_rng(0).normal(0.5, 0.1, 2000)
    >>> claims = gt.from_parameters(threshold=10, gamma=gamma, sigma=7, rate=10)
    >>> claims.return_level(200, per="year").shape
    (1, 3)
    """
    if all(isinstance(x, Real) for x in (threshold, gamma, sigma, rate)):
        gamma = np.full(FEWEST_DRAWS, gamma)
    given = by_chain_and_draw(threshold=threshold, rate=rate, gamma=gamma, sigma=sigma)
    name, units = (None if text is None else str(text) for text in (name, units))
    record = Record(np.empty(0), pd.RangeIndex(0), name, units)
    sign = TAIL_SIGNS[one_of("tail", tail, TAIL_SIGNS)]
    return ParameterFit(ParameterSource(record, dict(zip(_PARAMETERS, given, strict=True)), sign))


@dataclass(frozen=True, eq=False)
class ParameterSource(Source):
    """One observation is one event. The record holds only a name and units."""

    record: Record
    parameters: dict[str, Floats]
    side: int
    shown_pers = ("year",)

    @property
    def sign(self) -> int:
        return self.side

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parameters["gamma"].shape

    @cached_property
    def law(self) -> Pareto:
        threshold, _, gamma, sigma = self.parameters.values()
        middle = float(np.median(threshold))
        return Pareto(
            Posterior(gamma, sigma, self.sign * (threshold - middle)), middle, 1.0, self.sign
        )

    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        return Cases([Case(self, self.law)])

    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
        return Events(law, self.observations_a_year(per_year), 1.0, SINGLE_VALUES, self.sign)

    def years(self, per_year: float | None) -> AnnualRecord:
        highest, none = float(np.median(self.observations_a_year(per_year))), np.empty(0)
        return AnnualRecord(
            pd.Index([]), none, none, self.sign, highest, self.law.threshold, comparable=False
        )

    def observations_a_year(self, per_year: float | None) -> Floats:
        if per_year is not None:
            raise TailError("The rate already says how many events a year has. Leave per_year out.")
        return self.parameters["rate"]

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        is_inside = self.sign * (draws - self.parameters["threshold"]) < 0
        if (share := is_inside.mean(axis=(1, 2)).max()) < _OFTEN:
            return ()
        message = (
            f"In {share:.0%} of the draws, events are so rare that this level "
            "lies inside the threshold. The tail was run on inwards, so that end of the interval "
            "rests on no data. Ask for a longer period."
        )
        return (ExtrapolationWarning(message),)

    def thinned(self, most: int) -> "ParameterSource":
        some = thinning(self.shape, most)
        return replace(self, parameters={name: x[some] for name, x in self.parameters.items()})


@dataclass(frozen=True, eq=False, repr=False)
class ParameterFit(StationaryResult):
    """A tail with no record, made by `gp_tail.from_parameters`.

    It answers the questions of `Fit`. One observation is one event beyond the threshold, so a
    quantile is that of one event. Nothing can be asked inside the threshold.
    """

    _source: ParameterSource
    saved_with: dict[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[TailWarning, ...]:
        """There are none, as there is no record to check."""
        return ()

    def summary(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The threshold, the rate, γ and σ, with ArviZ's diagnostics.

        Parameters
        ----------
        prob, interval
            As in `quantile`.

        Returns
        -------
        DataFrame
        """
        return self._parameters.summary(prob, interval)

    @property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._source)

    @property
    def _threshold(self) -> Floats:
        return self._source.parameters["threshold"]

    @property
    def _parameters(self) -> Answer:
        return Answer(
            "parameters", pd.Index(_PARAMETERS), np.array([*self._source.parameters.values()])
        )

    def _description(self, prob: float, interval: str) -> Description:
        record, (chains, draws) = self._source.record, self._source.shape
        name = "" if record.title is None else f" of {record.label}"
        sentence = (
            f"This is the {self.tail} tail{name}, from draws of a threshold, the rate of events a "
            "year beyond it, and their shape gamma and scale sigma. No record has checked it."
        )
        caption = about_draws(prob, Sampling("given", draws, chains, 0))
        return Description(
            [sentence], {caption: self._parameters.table(prob, interval)}, name=record.title
        )

    def _pack(self) -> Tree:
        record = self._source.record
        return {
            "kind": "parameters",
            "tail": self.tail,
            "name": record.name,
            "units": record.units,
            "parameters": self._source.parameters,
        }

    def _model(self) -> Any:
        raise NoModelError(
            "These draws came from a model of your own, which the fit does not hold."
        )

    def _groups(self) -> dict[str, Any]:
        import xarray

        dims = ("chain", "draw")
        variables = {name: (dims, x.copy()) for name, x in self._source.parameters.items()}
        coords = dict(zip(dims, map(np.arange, self._source.shape), strict=True))
        return {"posterior": xarray.Dataset(variables, coords, {"inference_library": "gp_tail"})}


def unpack_parameters(tree: Tree, prior: PriorLike) -> ParameterFit:
    if prior is not None:
        raise TailError("A tail from parameters has no prior, so leave that option out.")
    fit = from_parameters(
        **tree["parameters"], tail=tree["tail"], name=tree["name"], units=tree["units"]
    )
    return replace(fit, saved_with=tree["versions"])
