"""Draws of a tail with covariates: its shape, and the coefficients of each formula."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, read_only
from gp_tail.errors import TailError
from gp_tail.model.priors import PriorLike
from gp_tail.model.slope_target import ShiftLaw, SlopeTarget
from gp_tail.model.target import Target
from gp_tail.sampling.direct import sample_direct
from gp_tail.sampling.grid import cell_shares
from gp_tail.sampling.posterior import Posterior, Sampling, posterior_of, sample_posterior
from gp_tail.sampling.resampling import batch_sizes, effective_size, resample, weights_of
from gp_tail.sampling.streams import Stream, generator
from gp_tail.spelling import option
from gp_tail.tail.covariates.errors import CoefficientErrors
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.covariates.shrinkage import EDGES, Shrinkage, SlopePrior
from gp_tail.tail.estimate import Estimate

_FEWEST_PROPOSALS, _MOST_PROPOSALS_A_DRAW = 1000, 40
# Each hyperparameter is proposed from this power of its density given the others, which is wider.
_WIDENING = 0.8


@dataclass(frozen=True, eq=False)
class Coefficients:
    """γ by chain and draw, and the coefficients of the location and of log σ by term as well.

    `count` has those of the log of the number of events in a year, and `roughness` has that of
    each smooth term.
    """

    gamma: Floats
    location: Floats
    scale: Floats
    statistics: dict[str, NDArray[Any]] = field(default_factory=dict)
    count: Floats | None = None
    roughness: Floats | None = None

    @property
    def blocks(self) -> list[Floats]:
        return [x for x in (self.location, self.scale, self.count) if x is not None]

    @property
    def slopes(self) -> Floats:
        return np.concatenate([each[1:] for each in self.blocks])

    def thinned(self, some: Any) -> "Coefficients":
        count = None if self.count is None else self.count[some]
        return Coefficients(self.gamma[some], self.location[some], self.scale[some], count=count)


class _Draws(NamedTuple):
    """A row for each draw. γ and the scale are unadjusted, and `noise` is that of the shift."""

    gamma: Floats
    scale: Floats
    noise: Floats
    slopes: Floats
    log_roughness: Floats


def sample_with_covariates(
    estimate: CovariateEstimate,
    errors: CoefficientErrors,
    prior: PriorLike,
    of_slopes: SlopePrior,
    sampling: Sampling,
    progressbar: bool = False,
) -> tuple[Posterior, Coefficients]:
    """The residuals' tail, and the coefficients that go with each of its draws."""
    tail, shape = estimate.tail, (sampling.chains, sampling.draws)
    law, unit = ShiftLaw.of(tail), tail.mle.sigma
    rng = generator(sampling.random_seed, Stream.COEFFICIENTS)
    slopes, roughness = np.zeros((0, *shape)), None
    if errors.estimates.size:
        target = Target.of(tail, prior)
        shrinkage = Shrinkage(errors.estimates, errors.root, of_slopes, errors.degrees_of_freedom)
        statistics: dict[str, NDArray[Any]] = {}
        if sampling.sampler == "direct":
            sizes = batch_sizes(shape[0] * shape[1])
            parts = [_direct(target, shrinkage, errors, law, size, rng) for size in sizes]
            drawn = _Draws(*map(np.concatenate, zip(*parts, strict=True)))
        else:
            joint = SlopeTarget.of(errors, shrinkage, law)
            drawn, statistics = _by_nuts(target, joint, sampling, rng, progressbar)
        gamma, scale, noise = (each.reshape(shape) for each in drawn[:3])
        posterior = posterior_of(tail, target, gamma, scale, noise, statistics)
        slopes = drawn.slopes.T.reshape(-1, *shape)
        if len(of_slopes.members):
            roughness = read_only(
                (of_slopes.units * np.exp(drawn.log_roughness)).T.reshape(-1, *shape)
            )
    else:
        posterior = sample_posterior(tail, prior, sampling, progressbar)
        noise = _noise_beside(tail, posterior, law, rng)
    shift = law.at(posterior.gamma, posterior.sigma / unit, noise)
    constant, per_slope, per_shift = errors.linear_map
    values = np.tensordot(per_slope, slopes, 1) + np.multiply.outer(per_shift, shift)
    sizes = np.cumsum([estimate.location.size, estimate.scale.size]).tolist()
    location, scale, count = np.split(values + constant[:, None, None], sizes)
    scale[0] += np.log(posterior.sigma)
    if not estimate.link.moves_threshold:
        # The rate took up the shift, so σ goes back to the threshold that was given.
        scale[0] -= posterior.gamma * shift
    return posterior, Coefficients(
        posterior.gamma, read_only(location), read_only(scale), posterior.statistics,
        read_only(count) if count.size else None, roughness,
    )  # fmt: skip


def _noise_beside(
    tail: Estimate, drawn: Posterior, law: ShiftLaw, rng: np.random.Generator
) -> Floats:
    """That of the shift: the tail's own, if its draws have one."""
    if not tail.method.draws_threshold or not law.sd:
        return rng.standard_normal(drawn.gamma.shape)
    unit = tail.mle.sigma
    return (drawn.shift / unit - law.at(drawn.gamma, drawn.sigma / unit, 0.0)) / law.sd


def _by_nuts(
    target: Target,
    joint: SlopeTarget,
    sampling: Sampling,
    rng: np.random.Generator,
    progressbar: bool,
) -> tuple[_Draws, dict[str, NDArray[Any]]]:
    # nutpie imports ArviZ; doing so first keeps its daily notice quiet.
    arviz_compat.import_arviz()
    from gp_tail.sampling.nuts import sample_nuts

    found = sample_nuts(target, sampling.draws, sampling.chains, rng, progressbar, joint)
    gamma, scale, free = found.gamma.ravel(), found.scale.ravel(), found.free
    adjusted = target.affine_map.adjusted(gamma[:, None], scale[:, None])
    placed, _ = joint.point(free, joint.smooths, *adjusted, np)
    log_roughness = np.hstack([free[:, :0], *placed.log_roughness])
    drawn = _Draws(gamma, scale, joint.noise_of_shift(free), placed.slopes, log_roughness)
    return drawn, found.statistics


def _direct(
    target: Target,
    shrinkage: Shrinkage,
    errors: CoefficientErrors,
    law: ShiftLaw,
    size: int,
    rng: np.random.Generator,
) -> _Draws:
    """The slopes are exact given the rest, which is resampled if they have a prior."""

    def tails(count: int) -> tuple[Floats, Floats, Floats, Floats]:
        gamma, scale = sample_direct(target, count, rng)
        noise = rng.standard_normal(count)
        return gamma, scale, noise, law.at(*target.affine_map.adjusted(gamma, scale), noise)

    per_shift, freedom = errors.slopes_per_shift, shrinkage.freedom
    if not shrinkage.held.any():
        gamma, scale, noise, shift = tails(size)
        points = np.log(rng.chisquare(freedom, (size, 1)) / freedom)
    else:
        wanted, batches, weights = max(size, _FEWEST_PROPOSALS), [], np.zeros(0)
        while effective_size(weights) < wanted:
            if weights.size >= _MOST_PROPOSALS_A_DRAW * wanted:
                raise TailError(
                    "The direct sampler cannot follow this posterior, as the slopes' priors or the "
                    f"smooth terms depend too much on one another. Use {option('sampler', 'nuts')}."
                )
            drawn = tails(max(weights.size // 2, wanted + wanted // 2))
            points, log_proposal = _proposed(shrinkage, drawn[0].size, rng)
            log_density = shrinkage.log_density(points, np.outer(drawn[-1], per_shift))
            batches.append((*drawn, points, log_density - log_proposal))
            weights = weights_of(np.concatenate([each[-1] for each in batches]))
        kept = resample(weights, size, rng)
        gamma, scale, noise, shift, points, _ = (
            np.concatenate(each)[kept] for each in zip(*batches, strict=True)
        )
    slopes = shrinkage.draw(points, np.outer(shift, per_shift), rng)
    return _Draws(gamma, scale, noise, slopes, points[:, 1:])


def _proposed(shrinkage: Shrinkage, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Independent hyperparameters by row, and the log of the density that they came from."""
    shares = cell_shares(_WIDENING * shrinkage.curves)
    cells = np.column_stack([rng.choice(each.size, size, p=each) for each in shares])
    points = EDGES[cells] + np.diff(EDGES)[cells] * rng.random(cells.shape)
    return points, np.log(shares[np.arange(len(shares)), cells]).sum(axis=1)
