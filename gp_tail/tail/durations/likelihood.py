"""The independence likelihood of a table of annual maxima, with a column for each duration.

A point holds each duration's γ, then its log μ and log σ at the mean covariates, and then the
slopes. `xp` is NumPy or `pytensor.tensor`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.covariates.design import Design
from gp_tail.tail.families import divisible

# NUTS would diverge at the walls of the likelihood. So log(1 + γz) runs on straight once 1 + γz is
# this small, and so does the rate of a depth whose Gumbel variate is this low.
_NEAR_THE_END, _MILDEST = 0.1, -2.5


@dataclass(frozen=True, eq=False)
class DurationSample:
    """`depths` has a row for each year, with NaN for what is missing, and `hours` rise.

    The formulas are for the `reference` duration, and the others change in proportion. If it
    `is_log`, the location formula is for log μ, and multiplies σ too.
    """

    depths: Floats
    hours: Floats
    design: Design
    is_log: bool

    @property
    def reference(self) -> int:
        return reference_of(self.hours)

    @property
    def first_slope(self) -> int:
        return 3 * self.hours.size

    @property
    def size(self) -> int:
        return self.first_slope + sum(x.shape[1] - 1 for x in self.design.matrices)

    @cached_property
    def data(self) -> dict[str, Floats]:
        """What `by_cell` needs. Each matrix has a column for each entry of a point."""
        count, first, is_seen = self.hours.size, self.first_slope, ~np.isnan(self.depths)
        centred = Design(*(x - y for x, y in zip(self.design, self.design.mean(), strict=True)))
        location, scale = (x[:, 1:] for x in centred.matrices)
        each, blank = np.eye(self.size), np.zeros((len(location), first))
        data = {
            "depths": np.where(is_seen, self.depths, np.nanmedian(self.depths, axis=0)),
            "is_seen": 1.0 * is_seen,
            "gamma": each[:count],
            "log_mu": each[count : 2 * count],
            "log_sigma": each[2 * count : first],
            "reference": each[count + self.reference],
            "location_offset": centred.location_offset,
            "scale_offset": centred.scale_offset + self.is_log * centred.location_offset,
        }
        designs = {
            "location": np.hstack([blank, location, 0 * scale]),
            "scale": np.hstack([blank, self.is_log * location, scale]),
        }
        return data | {name: x for name, x in designs.items() if x.any()}

    def log_likelihood(self, point: Floats) -> float:
        return float(log_terms(point, self.data, self.is_log, np).sum())

    def variates(self, point: Floats) -> Floats:
        """Each depth as a standard Gumbel variate."""
        mu, log_sigma = by_cell(point, self.data, self.is_log, np)
        gamma = self.data["gamma"] @ point
        return gumbel_variates(gamma, (self.depths - mu) * np.exp(-log_sigma), np)

    def gradient(self, point: Floats) -> Floats:
        scores = np.nan_to_num(scores_of(self.data["gamma"] @ point, self.variates(point)))
        return np.tensordot(scores, self.derivatives(point), 3)

    def derivatives(self, point: Floats) -> Floats:
        """By year and duration, those of μ in units of σ, of log σ and of γ. A gap has none."""
        data = self.data
        mu, log_sigma = by_cell(point, data, self.is_log, np)
        location, scale = (
            data.get(name, np.zeros((1, self.size)))[:, None] for name in ("location", "scale")
        )
        if self.is_log:
            of_mu = mu[..., None] * (data["log_mu"] + location)
        else:
            usual = np.exp(data["log_mu"] @ point)[:, None]
            of_slopes = (mu[..., None] - usual) * data["reference"]
            of_mu = mu[..., None] * data["log_mu"] - of_slopes
            of_mu = of_mu + usual * np.exp(-data["reference"] @ point) * location
        parts = of_mu * np.exp(-log_sigma)[..., None], data["log_sigma"] + scale, data["gamma"]
        return np.stack(np.broadcast_arrays(*parts), axis=2) * data["is_seen"][..., None, None]

    def intercepts(self, log_mu: Any, log_sigma: Any, slopes: Any, xp: Any = np) -> tuple[Any, Any]:
        """The intercepts of the two formulas, from the reference duration's log μ and log σ.

        The slopes lie along the last axis.
        """
        mean = self.design.mean()
        location, scale = mean.location[0, 1:], mean.scale[0, 1:]
        of_location = (np.append(location, 0 * scale) * slopes).sum(-1) + mean.location_offset[0]
        of_scale = (np.append(0 * location, scale) * slopes).sum(-1) + mean.scale_offset[0]
        if self.is_log:
            return log_mu - of_location, log_sigma - of_scale - of_location
        return xp.exp(log_mu) - of_location, log_sigma - of_scale


def reference_of(hours: Floats) -> int:
    """The place of the duration that is nearest to an hour."""
    return int(np.abs(np.log(hours)).argmin())


def by_cell(point: Any, data: Mapping[str, Any], is_log: bool, xp: Any) -> tuple[Any, Any]:
    """μ and log σ, by year and duration."""

    def of(name: str) -> Any:
        return (data[name] * point).sum(axis=-1) if name in data else 0.0

    location, scale = of("location") + data["location_offset"], of("scale") + data["scale_offset"]
    factor = xp.exp(location) if is_log else 1 + location * xp.exp(-of("reference"))
    return factor[:, None] * xp.exp(of("log_mu")), scale[:, None] + of("log_sigma")


def log_terms(point: Any, data: Mapping[str, Any], is_log: bool, xp: Any) -> Any:
    gamma, (mu, log_sigma) = (data["gamma"] * point).sum(axis=-1), by_cell(point, data, is_log, xp)
    return data["is_seen"] * log_densities(data["depths"], gamma, mu, log_sigma, xp)


def log_densities(depths: Any, gamma: Any, mu: Any, log_sigma: Any, xp: Any) -> Any:
    variates = gumbel_variates(gamma, (depths - mu) * xp.exp(-log_sigma), xp)
    held = xp.maximum(variates, _MILDEST)
    rates = xp.exp(-held) * (1 + held - variates)
    # Below −1, γ would reward a depth for lying past the end.
    return -xp.maximum(1 + gamma, 0.5) * variates - rates - log_sigma


def gumbel_variates(gamma: Any, z: Any, xp: Any) -> Any:
    """log(1 + γz)/γ."""
    gamma = divisible(gamma, xp)
    held = xp.maximum(gamma * z, _NEAR_THE_END - 1)
    return (xp.log1p(held) + (gamma * z - held) / _NEAR_THE_END) / gamma


def scores_of(gamma: Floats | float, variates: Floats) -> Floats:
    """Those of μ in units of σ, of log σ and of γ, along a new last axis."""
    # The score of γ is 0/0 at 0, and good to five digits this near to it.
    gamma = np.where(np.abs(gamma) > 1e-5, gamma, 1e-5)
    logs = np.maximum(gamma * variates, np.log(_NEAR_THE_END))
    z = (np.expm1(logs) + (gamma * variates - logs) * _NEAR_THE_END) / gamma
    slope, stretch = 1 + gamma - np.exp(-np.maximum(variates, _MILDEST)), np.exp(-logs)
    of_gamma = -variates - slope * (z * stretch - variates) / gamma
    return np.stack([slope * stretch, z * slope * stretch - 1, of_gamma], axis=-1)
