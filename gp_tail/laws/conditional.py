"""Risk measures of Y = mean + scale·X, from those of X and the filter's own error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.filters.prediction import Prediction
from gp_tail.laws.spliced import SplicedMeasures

_LAST = np.array([-1])


@dataclass(frozen=True, eq=False)
class ConditionalMeasures:
    measures: SplicedMeasures
    random_seed: int

    def on_series_scale(self, draws: Floats, prediction: Prediction, at: Integers) -> Floats:
        """Draws of a measure of X by (row, chain, draw), as Y's by (time, row, chain, draw)."""
        location, scale = self._location_and_scale(prediction, at)
        return location[:, None] + scale[:, None] * draws

    def next_value(self, draws: Floats, prediction: Prediction) -> Floats:
        return self.on_series_scale(draws, prediction, _LAST)[0]

    def exceedance_probability(self, values: Floats, prediction: Prediction) -> Floats:
        location, scale = self._location_and_scale(prediction, _LAST)
        return self.measures.exceedance_probability((values[:, None, None] - location) / scale)

    def _location_and_scale(self, prediction: Prediction, at: Integers) -> tuple[Floats, Floats]:
        mean, scale = prediction.mean[at, None, None], prediction.scale[at, None, None]
        if prediction.error is None:
            return mean, scale
        of_location, shared, of_scale = prediction.error[:, at, None, None]
        first = np.sqrt(of_location)
        slope = np.divide(shared, first, out=np.zeros_like(first), where=first > 0)
        rest = np.sqrt(np.maximum(of_scale - slope**2, 0))
        one, other = self._noise
        with np.errstate(over="ignore"):
            return mean + scale * first * one, scale * np.exp(slope * one + rest * other)

    @cached_property
    def _noise(self) -> Floats:
        rng = np.random.default_rng(np.random.SeedSequence(self.random_seed, spawn_key=(1,)))
        return rng.standard_normal((2, *self.measures.tail.posterior.gamma.shape))
