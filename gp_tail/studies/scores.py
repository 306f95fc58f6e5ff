"""How well forecasts of a quantile and of the expected shortfall did."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.studies.calibration import Flags, exceedance_tests, shortfall_test


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Forecasts at one level, `horizon` steps ahead, beside what then happened."""

    observed: Floats
    quantile: Floats
    shortfall: Floats | None
    level: float
    sign: int
    horizon: int

    @property
    def chance(self) -> float:
        return 1 - self.level if self.sign > 0 else self.level

    @cached_property
    def excess(self) -> Floats:
        """How far each value went beyond its quantile; NaN where either is unknown."""
        with np.errstate(invalid="ignore"):
            return self.sign * (self.observed - self.quantile)

    @property
    def known(self) -> Flags:
        return ~np.isnan(self.excess)

    def losses(self) -> dict[str, Floats]:
        """Each time's scores, by name. Lower is better, and the truth is best on average."""
        losses = {"quantile_score": self.excess * ((self.excess > 0) - self.chance)}
        if self.shortfall is not None:
            losses["joint_score"] = self._joint_loss(self.sign * self.shortfall)
        return losses

    def summary(self) -> dict[str, float]:
        """Counts, p-values and mean scores, over the times that have a forecast and a value."""
        known, exceeded = self.known, self.excess > 0
        counts = {
            "forecasts": int(known.sum()),
            "expected": int(known.sum()) * self.chance,
            "exceedances": int(exceeded.sum()),
        }
        if not known.any():
            return counts
        means = {name: float(losses[known].mean()) for name, losses in self.losses().items()}
        found = counts | exceedance_tests(exceeded, known, self.chance, self.horizon)
        found["quantile_score"] = means["quantile_score"]
        if self.shortfall is not None:
            with np.errstate(invalid="ignore"):
                expected_excess = self.sign * (self.shortfall - self.quantile)
            found |= shortfall_test(self.excess, expected_excess, self.chance, self.horizon)
        return found | means

    def _joint_loss(self, shortfall: Floats) -> Floats:
        """The FZ0 loss of Patton, Ziegel and Chen, which needs a shortfall beyond 0."""
        shortfall = np.where(shortfall > 0, shortfall, np.nan)
        realised = self.sign * self.quantile + self.excess.clip(0) / self.chance
        with np.errstate(invalid="ignore"):
            return realised / shortfall + np.log(shortfall) - 1
