"""The posterior of annual extremes, in coordinates where its support has no edge.

Given the rest, the largest or the least residual sets a floor under σ, and log σ is folded smoothly
above it. The prior is flat in μ and in log σ at the mean covariates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import fold
from gp_tail.model.densities import Density, softplus
from gp_tail.model.slopes import Placed, Placement, entry, largest, summed, times
from gp_tail.series.covariates.design import Design
from gp_tail.tail.annual_rows import Rows
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
from gp_tail.tail.families import Family
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.shape_priors import Normal

_LARGEST_TABLE = 2**20
# The shape, σ and μ come before any roughness and slopes.
_FIRST = 3


class GevShape(NamedTuple):
    """What a compiled model cannot leave to its data, beside their names."""

    family: Family
    is_log: bool
    slopes: int
    smooths: int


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
    """Its `data` are arrays for the direct sampler and tensors inside a PyMC model.

    They hold up to three tables: of "values", of "intervals", and of the "levels" that have priors.
    Each begins with the two offsets of its rows, and has designs beside it if there are slopes.
    """

    shape: GevShape
    prior: Density
    data: dict[str, Any]

    @classmethod
    def of(
        cls,
        sample: AnnualSample,
        prior: Density,
        of_slopes: SlopePrior,
        of_levels: Mapping[float, Normal],
        weight: float,
    ) -> "GevTarget":
        """The likelihood of the gauged years is raised to the power `weight`."""
        low, high = limits_of(prior, sample.family)
        peak, rows = sample.peak, sample.weighted(weight)
        share = np.clip((peak[-1] - low) / (high - low), 0.1, 0.9)
        numbers = [low, high, np.log(share / (1 - share)), sample.error(weight), peak[0]]
        numbers += [sample.log_sigma_of(peak), sample.location_error(weight)]
        data = {"numbers": np.concatenate([numbers, [sample.centre, sample.unit], prior.numbers])}
        exact, others = rows.at(rows.is_exact), rows.at(~rows.is_exact)
        if exact.counts.size:
            data |= _table("values", sample, exact.design, [exact.counts, exact.ends[0]])
        if others.counts.size:
            data |= _intervals(sample, others.merged())
        if of_levels:
            last = sample.design.at(np.full(len(of_levels), -1))
            data |= _table("levels", sample, last, level_numbers(sample.family, of_levels))
        if count := of_slopes.means.size:
            vectors, mixing, _ = Placement.of(Shrinkage(*sample.slope_errors(weight), of_slopes))
            of_location = np.arange(count) < sample.design.location.shape[1] - 1
            data |= {"slope_vectors": vectors, "mixing": mixing, "of_location": 1.0 * of_location}
        return cls(
            GevShape(sample.family, sample.is_log, count, len(of_slopes.members)), prior, data
        )

    @property
    def size(self) -> int:
        return _FIRST + self.shape.smooths + self.shape.slopes

    def point(self, free: Any, xp: Any) -> GevPoint:
        shape, data, family = self.shape, self.data, self.shape.family
        numbers = [data["numbers"][place] for place in range(9 + len(self.prior.numbers))]
        low, high, usual, error, centre, log_sigma, of_centre, origin, unit = numbers[:9]
        first, second, third = (entry(free, place, xp) for place in range(_FIRST))
        first = usual + error * first
        gamma = low + (high - low) / (1 + xp.exp(-first))
        total = self.prior.log_density(gamma, numbers[9:], xp) + first - 2 * softplus(first, xp)
        # The location is known the better the smaller σ is, so it moves in those units.
        centre = centre + of_centre * xp.exp(error * second) * third
        total += error * second + (centre if shape.is_log else 0.0)
        placed = Placed(None, [], 0.0)
        if shape.slopes:
            strength = 1 + data["of_location"] * xp.expm1(-2 * error * second)
            placement = Placement(data["slope_vectors"], data["mixing"], shape.smooths)
            placed = placement.at(free, _FIRST, strength, 0.0, xp)
        by_row = {x: self._by_row(x, centre, placed.slopes, xp) for x in _TABLES if x in data}

        edge, floor = family.edge(gamma), 1e-30
        if "values" in data:
            mu, log_w = by_row["values"]
            residuals = (data["values"][3] - mu) * xp.exp(-log_w)
            floor = xp.maximum(floor, largest(-edge * residuals, xp))
        if "intervals" in data:
            mu, log_w = by_row["intervals"]
            ends = [(data["intervals"][row] - mu) * xp.exp(-log_w) for row in (3, 4)]
            has_ends = data["intervals"][5], data["intervals"][6]
            nearest = xp.where(edge > 0, has_ends[1] * ends[1], has_ends[0] * ends[0])
            floor = xp.maximum(floor, largest(-edge * nearest, xp))
        score, log_slope = fold(second, (xp.log(floor) - log_sigma) / error, None, xp)
        log_sigma, total = log_sigma + error * score, total + log_slope + placed.log_prior

        if "values" in data:
            terms = family.log_density(gamma, residuals * xp.exp(-log_sigma), xp)
            total += summed(data["values"][2] * (terms - log_sigma - by_row["values"][1]), xp)
        if "intervals" in data:
            terms = family.log_between(gamma, [x * xp.exp(-log_sigma) for x in ends], has_ends, xp)
            total += summed(data["intervals"][2] * terms, xp)
        if "levels" in data:
            (mu, log_w), table = by_row["levels"], data["levels"]
            level = mu + xp.exp(log_sigma + log_w) * family.fixed_score(gamma, table[4:], xp)
            level = family.outer(family.sign * (origin + unit * level), xp)
            total -= 0.5 * summed(((level - table[2]) / table[3]) ** 2, xp)
        return GevPoint(gamma, log_sigma, centre, placed.slopes, placed.log_roughness, total)

    def at(self, free: Floats) -> GevPoint:
        """For many points, each of which is a row. They are taken in parts, to bound the memory."""
        points, size = [], sum(self.data[name].size for name in _TABLES if name in self.data)
        for part in np.array_split(free, 1 + len(free) * size // _LARGEST_TABLE):
            with np.errstate(all="ignore"):
                point = self.point(part, np)
            slopes = part[:, :0] if point.slopes is None else point.slopes
            log_roughness = np.hstack([part[:, :0], *point.log_roughness])
            log_density = np.where(np.isfinite(point.log_density), point.log_density, -np.inf)
            points.append((*(x[:, 0] for x in point[:3]), slopes, log_roughness, log_density[:, 0]))
        return GevPoint(*map(np.concatenate, zip(*points, strict=True)))

    def _by_row(self, name: str, centre: Any, slopes: Any, xp: Any) -> tuple[Any, Any]:
        """μ, and the log of the factor on σ."""
        eta, log_w = self.data[name][0], self.data[name][1]
        if f"{name}_location" in self.data:
            eta = eta + times(self.data[f"{name}_location"], slopes, xp)
        if f"{name}_scale" in self.data:
            log_w = log_w + times(self.data[f"{name}_scale"], slopes, xp)
        mu = self.shape.family.sign * xp.exp(centre + eta) if self.shape.is_log else centre + eta
        return mu, log_w


_TABLES = "values", "intervals", "levels"


def _table(name: str, sample: AnnualSample, design: Design, rows: Any) -> dict[str, Floats]:
    named = zip((f"{name}_location", f"{name}_scale"), sample.slope_designs(design), strict=True)
    return {name: np.array([*sample.offsets(design), *rows])} | {x: y for x, y in named if y.any()}


def _intervals(sample: AnnualSample, rows: Rows) -> dict[str, Floats]:
    numbers = [rows.counts, *rows.finite_ends, *np.isfinite(rows.ends)]
    return _table("intervals", sample, rows.design, numbers)


def level_numbers(family: Family, priors: Mapping[float, Normal]) -> Floats:
    """A column for each return level: its prior's mean and sd, and then the family's numbers."""
    rates = -np.log1p(-1 / np.array(list(priors)))
    moments = np.array([[each.mean, each.sd] for each in priors.values()], dtype=np.float64)
    return np.vstack([moments.T, family.score_numbers(rates)])


def limits_of(prior: Density, family: Family) -> tuple[float, float]:
    low, high = max(prior.low, family.limits[0]), min(prior.high, family.limits[1])
    if high <= low:
        raise TailError(
            f"The prior for {family.shape_name} gives no weight to shapes from "
            f"{family.limits[0]:g} to {family.limits[1]:g}."
        )
    return low, high
