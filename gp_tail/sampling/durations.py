"""Draws of the model of all durations, by NUTS."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, read_only
from gp_tail.model.duration_target import DurationTarget
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Sampling, free_by_nuts
from gp_tail.sampling.streams import Stream, generator
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.durations.likelihood import DurationSample

_TARGET_ACCEPT = 0.95


@dataclass(frozen=True, eq=False)
class Curves:
    """How the depth grows with the duration. The last two axes are the chain and the draw.

    `log_factors` turn the reference duration's μ, and then its σ, into those of each of the
    `hours`, whose shapes are `gammas`. `bends` are standard normal, and say how the curve departs
    from the scaling law before, between and after those durations, where no record speaks.
    """

    hours: Floats
    alpha: Floats
    delta: Floats
    gammas: Floats
    log_factors: Floats
    bends: Floats

    def thinned(self, some: Any) -> "Curves":
        drawn = self.alpha, self.delta, self.gammas, self.log_factors, self.bends
        return Curves(self.hours, *(each[some] for each in drawn))


def sample_durations(
    sample: DurationSample,
    target: DurationTarget,
    of_slopes: SlopePrior,
    sampling: Sampling,
    progressbar: bool,
) -> tuple[Coefficients, Curves]:
    """The reference duration's coefficients, and the curves that lead from it to the others."""
    shape, count = (sampling.chains, sampling.draws), sample.hours.size

    def by_draw(rows: Floats) -> Floats:
        return read_only(np.moveaxis(rows, 0, -1).reshape(*rows.shape[1:], *shape))

    free, statistics = free_by_nuts(
        target, target.structure, sampling, _TARGET_ACCEPT, 1, progressbar
    )
    found = target.under_the_prior(free, np)
    gammas, levels, slopes = np.split(found.point, [count, sample.first_slope], axis=1)
    levels = levels.reshape(-1, 2, count)
    reference = levels[..., sample.reference]
    log_mu, log_sigma = reference.T
    blocks = np.split(slopes, [sample.design.location.shape[1] - 1], axis=1)
    location, scale = (
        by_draw(np.column_stack(each))
        for each in zip(sample.intercepts(log_mu, log_sigma, slopes), blocks, strict=True)
    )
    roughness = of_slopes.units * np.exp(np.hstack([free[:, :0], *found.log_roughness]))
    coefficients = Coefficients(
        by_draw(found.gamma[:, 0]), location, scale, statistics,
        roughness=by_draw(roughness) if roughness.size else None,
    )  # fmt: skip
    bends = generator(sampling.random_seed, Stream.BENDS).standard_normal((len(free), count + 1))
    drawn = found.alpha[:, 0], found.delta[:, 0], gammas, levels - reference[..., None], bends
    return coefficients, Curves(sample.hours, *map(by_draw, drawn))
