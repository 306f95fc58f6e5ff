"""The posterior of a GEV, in coordinates where its support has no edge.

Given the rest, the largest or the least residual sets a floor under σ, and log σ is folded smoothly
above it. The prior is flat in μ and in log σ at the mean covariates.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import fold
from gp_tail.model.densities import Density, softplus
from gp_tail.model.slopes import Placed, Placement, entry, summed, times
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
from gp_tail.tail.gev import HIGHEST_GAMMA, AnnualSample

_LARGEST_TABLE = 2**20
# γ, σ and μ come before any roughness and slopes.
_FIRST = 3


class GevShape(NamedTuple):
    """What a compiled model cannot leave to its data."""

    is_log: bool
    slopes: int
    smooths: int
    scale_varies: bool


class GevPoint(NamedTuple):
    """In the sample's units. `centre` is μ at the mean covariates, or its log under that link."""

    gamma: Any
    log_sigma: Any
    centre: Any
    slopes: Any
    log_roughness: Any
    log_density: Any


@dataclass(frozen=True, eq=False)
class GevTarget:
    """Its `data` are arrays for the direct sampler and tensors inside a PyMC model."""

    shape: GevShape
    prior: Density
    data: dict[str, Any]

    @classmethod
    def of(
        cls, sample: AnnualSample, prior: Density, of_slopes: SlopePrior, weight: float
    ) -> "GevTarget":
        """The likelihood is raised to the power `weight`."""
        low, high = limits_of(prior)
        peak, error = sample.peak, sample.error(weight)
        share = np.clip((peak[-1] - low) / (high - low), 0.1, 0.9)
        numbers = [low, high, np.log(share / (1 - share)), weight, error, sample.sign]
        numbers += [peak[0], sample.log_sigma_of(peak), sample.location_error(weight)]
        rows = [sample.values, sample.exact, *sample.offsets]
        data = {"numbers": np.append(numbers, prior.numbers), "years": np.array(rows)}
        location, scale = sample.slope_designs
        if location.size:
            estimates, root = sample.slope_errors(weight)
            vectors, mixing, _ = Placement.of(Shrinkage(estimates, root, of_slopes))
            data |= {"slope_vectors": vectors, "mixing": mixing, "location": location}
            data |= {"of_location": location.any(axis=0).astype(np.float64)}
            data |= {"scale": scale} if scale.any() else {}
        shape = GevShape(sample.is_log, location.shape[1], len(of_slopes.members), "scale" in data)
        return cls(shape, prior, data)

    @property
    def size(self) -> int:
        return _FIRST + self.shape.smooths + self.shape.slopes

    def point(self, free: Any, xp: Any) -> GevPoint:
        shape, data = self.shape, self.data
        numbers = [data["numbers"][place] for place in range(9 + len(self.prior.numbers))]
        low, high, usual, weight, error, sign, centre, log_sigma, of_centre = numbers[:9]
        values, exact, eta, log_w = (data["years"][row] for row in range(4))
        first, second, third = (entry(free, place, xp) for place in range(_FIRST))
        first = usual + error * first
        gamma = low + (high - low) / (1 + xp.exp(-first))
        log_prior = self.prior.log_density(gamma, numbers[9:], xp) + first - 2 * softplus(first, xp)
        # The location is known the better the smaller σ is, so it moves in those units.
        centre = centre + of_centre * xp.exp(error * second) * third
        log_prior += error * second + (centre if shape.is_log else 0.0)
        placed = Placed(None, [], 0.0)
        if shape.slopes:
            strength = 1 + data["of_location"] * xp.expm1(-2 * error * second)
            placement = Placement(data["slope_vectors"], data["mixing"], shape.smooths)
            placed = placement.at(free, _FIRST, strength, 0.0, xp)
            eta = eta + times(data["location"], placed.slopes, xp)
        if shape.scale_varies:
            log_w = log_w + times(data["scale"], placed.slopes, xp)
        mu = sign * xp.exp(centre + eta) if shape.is_log else centre + eta
        residuals = (values - mu) * xp.exp(-log_w)
        floor = (-gamma * residuals).max(axis=-1, keepdims=xp is np)
        lowest = (xp.log(xp.maximum(floor, 1e-30)) - log_sigma) / error
        score, log_slope = fold(second, lowest, None, xp)
        log_sigma = log_sigma + error * score
        # A series near γ = 0 would double the time to compile, for points that are never drawn.
        variates = xp.log1p(gamma * xp.exp(-log_sigma) * residuals) / gamma
        terms = -exact * (log_sigma + log_w + (1 + gamma) * variates) - xp.exp(-variates)
        log_density = weight * summed(terms, xp) + log_prior + log_slope + placed.log_prior
        return GevPoint(gamma, log_sigma, centre, placed.slopes, placed.log_roughness, log_density)

    def at(self, free: Floats) -> GevPoint:
        """For many points, each of which is a row. They are taken in parts, to bound the memory."""
        points = []
        for part in np.array_split(free, 1 + len(free) * self.data["years"].size // _LARGEST_TABLE):
            with np.errstate(all="ignore"):
                point = self.point(part, np)
            slopes = part[:, :0] if point.slopes is None else point.slopes
            log_roughness = np.hstack([part[:, :0], *point.log_roughness])
            log_density = np.where(np.isfinite(point.log_density), point.log_density, -np.inf)
            points.append((*(x[:, 0] for x in point[:3]), slopes, log_roughness, log_density[:, 0]))
        return GevPoint(*map(np.concatenate, zip(*points, strict=True)))


def limits_of(prior: Density) -> tuple[float, float]:
    low, high = max(prior.low, -1.0), min(prior.high, HIGHEST_GAMMA)
    if high <= low:
        raise TailError(
            f"The prior for gamma gives no weight to shapes from -1 to {HIGHEST_GAMMA:g}."
        )
    return low, high
