"""The posterior of a tail that has a history, censored values or a prior on a level.

Its coordinates are the adjusted γ, log σ folded above the floor that the largest excess or the
largest historical flood sets, and the noise in the threshold's shift. Everything is in units of σ̂.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import fold
from gp_tail.model.densities import softplus
from gp_tail.model.priors import PriorDensities
from gp_tail.model.slopes import entry, summed
from gp_tail.model.target import Target
from gp_tail.tail.affine_map import MAP_NUMBERS, AffineMap
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.evidence import Curves, Evidence, censored_terms
from gp_tail.tail.largest_events import LargestEvents

_LARGEST_TABLE = 2**20
# No draw of γ lies further above its estimate than this, or than so many of its errors.
_FAR, _FAR_IN_ERRORS = 4.0, 12
_OWN_NUMBERS = 12
_NEWTON_STEPS = 4


class EvidencePoint(NamedTuple):
    gamma: Any
    scale: Any
    shift: Any
    log_density: Any


@dataclass(frozen=True, eq=False)
class EvidenceTarget:
    """Its `data` are arrays for the direct sampler and tensors inside a PyMC model."""

    prior: PriorDensities
    data: dict[str, Any]
    size = 3

    @classmethod
    def of(cls, estimate: Estimate, target: Target, evidence: Evidence) -> "EvidenceTarget":
        own, error = estimate.affine_map, estimate.shape_error
        low, high = map(own.adjusted_gamma, target.gamma_range())
        high = min(high, max(own.centre, low) + max(_FAR, _FAR_IN_ERRORS * error))
        share = np.clip((own.centre + own.lift - low) / (high - low), 0.05, 0.95)
        step = min(error / (share * (1 - share) * (high - low)), 1)
        spread = np.sqrt(estimate.covariance[1, 1] / estimate.k)
        history = evidence.history
        flood = 0.0 if history is None else history[2, history[1] > 0].max(initial=0)
        numbers = [low, high, np.log(share / (1 - share)), step, spread, target.excesses.max()]
        shift = [own.threshold_shift(0.0, 1.0, 0.0), *own.threshold_slopes, own.threshold_sd]
        numbers += [flood, evidence.log_rate, *(x * estimate.method.draws_threshold for x in shift)]
        numbers += [*(getattr(own, name) for name in MAP_NUMBERS), *target.gamma_prior_numbers]
        data = {
            "numbers": np.array(numbers),
            "excesses": np.array([target.excesses, estimate.is_exact]),
        }
        if history is not None or evidence.levels is not None:
            data["curves"] = np.array([each.ravel() for each in evidence.curves[:2]])
        if history is not None:
            data["history"] = history
        if evidence.levels is not None:
            data |= {"levels": evidence.levels, "hazards": evidence.curves.hazards}
        data |= {} if target.events is None else target.events._asdict()
        return cls(target.prior, data)

    @property
    def structure(self) -> tuple[Any, ...] | None:
        families = self.prior.gamma.family, self.prior.scale.family
        structure = "evidence", *families, self.prior.unadjusted, *self.data
        return None if None in families else structure

    def point(self, free: Any, xp: Any) -> EvidencePoint:
        data, count = self.data, _OWN_NUMBERS + len(MAP_NUMBERS)
        numbers = [data["numbers"][x] for x in range(count + len(self.prior.gamma.numbers))]
        low, high, usual, step, of_scale, largest, flood, log_rate = numbers[:8]
        constant, per_gamma, per_scale, sd = numbers[8:_OWN_NUMBERS]
        own = AffineMap(**dict(zip(MAP_NUMBERS, numbers[_OWN_NUMBERS:count], strict=True)))
        first, second, third = (entry(free, place, xp) for place in range(self.size))
        first = usual + step * first
        gamma = low + (high - low) / (1 + xp.exp(-first))
        shift = constant + per_gamma * gamma + sd * third

        unadjusted = own.unadjusted_gamma(gamma)
        floor = own.adjusted(unadjusted, xp.maximum(-unadjusted * largest, 1e-6), xp)[1]
        if "history" in data:
            floor = xp.maximum(floor, _least_scale(gamma, flood - shift, per_scale, xp))
        score, log_slope = fold(second, xp.log(floor) / of_scale, None, xp)
        scale, shift = xp.exp(of_scale * score), shift + per_scale * of_scale * score
        plain = own.unadjusted(gamma, scale, xp)
        excesses, is_exact = data["excesses"][0], data["excesses"][1]
        total = summed(censored_terms(excesses, is_exact, *plain, xp), xp)
        total += Target(excesses, own, self.prior, numbers[count:]).log_prior(*plain, xp)
        total += log_slope + first - 2 * softplus(first, xp) - 0.5 * third**2
        if "peaks" in data:
            events = LargestEvents(*(data[name] for name in LargestEvents._fields))
            total += events.log_potential(gamma, scale, lambda x, y: xp.log1p(x * y) / x, xp)
        if "curves" in data:
            curves = Curves(
                data["curves"][0][:, None], data["curves"][1][:, None], data.get("hazards")
            )
            evidence = Evidence(data.get("history"), data.get("levels"), log_rate, curves)
            wide = [x[..., None, None] if xp is np else x for x in (gamma, scale, shift)]
            total += evidence.log_likelihood(wide[0], wide[1], wide[2], xp)
        return EvidencePoint(gamma, scale, shift, total)

    def at(self, free: Floats) -> EvidencePoint:
        """For many points, each of which is a row. They are taken in parts, to bound the memory."""
        sizes = [np.size(self.data.get(name, 1)) for name in ("excesses", "curves", "history")]
        parts = 1 + len(free) * (sizes[0] + sizes[1] * sizes[2] // 4) // _LARGEST_TABLE
        with np.errstate(all="ignore"):
            points = [self.point(part, np) for part in np.array_split(free, parts)]
        point = EvidencePoint(*(np.concatenate(each)[:, 0] for each in zip(*points, strict=True)))
        is_finite = np.isfinite(point.log_density)
        return point._replace(log_density=np.where(is_finite, point.log_density, -np.inf))


def _least_scale(gamma: Any, excess: Any, slope: Any, xp: Any) -> Any:
    """The σ whose tail just reaches `excess`, if the threshold moves by `slope` times log σ."""
    shortness = xp.maximum(-gamma, 0)
    scale = xp.minimum(xp.maximum(shortness * excess, 1e-6), 1)
    for _ in range(_NEWTON_STEPS):
        gap = shortness * (excess - slope * xp.log(scale)) - scale
        scale = xp.maximum(scale + gap / (1 + shortness * xp.maximum(slope, 0) / scale), 1e-6)
    return scale
