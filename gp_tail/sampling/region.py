"""Posterior draws for a region: the shapes by NUTS, then each site's scale given its shape."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, read_only
from gp_tail.model.inputs import region_structure
from gp_tail.model.marginal import Marginal
from gp_tail.model.region import Region
from gp_tail.sampling.grid import Grid, cell_shares, draw_each
from gp_tail.sampling.posterior import Posterior, RegionalPosterior, Sampling, whole_tails
from gp_tail.tail.estimate import Estimate

_CELLS, _SPREADS_COVERED, _DRAWS_A_BATCH = 40, 6, 20_000


def sample_region(
    region: Region, estimates: Sequence[Estimate], sampling: Sampling, progressbar: bool = False
) -> tuple[RegionalPosterior, list[Posterior]]:
    # nutpie imports ArviZ; doing so first keeps its daily notice quiet.
    arviz_compat.import_arviz()
    from gp_tail.sampling.compiled.models import Model
    from gp_tail.sampling.nuts import run_nuts

    def build() -> Any:
        from gp_tail.model.graph import region_model

        return region_model(region)

    rng = np.random.default_rng(sampling.random_seed)
    model = Model(region_structure(region), build, region.data())
    free, statistics = run_nuts(model, sampling.draws, sampling.chains, rng, progressbar)
    regional, spread, shapes = region.shapes_at(free)
    sites = []
    for place, (estimate, marginal) in enumerate(zip(estimates, region.marginals, strict=True)):
        # The first knot is at the edge of the support, if any draw comes near it.
        gamma = np.maximum(shapes[..., place], marginal.knots[0])
        batches = np.array_split(gamma.ravel(), 1 + gamma.size // _DRAWS_A_BATCH)
        scale = np.concatenate([draw_scale(marginal, each, rng) for each in batches])
        noise = rng.standard_normal(gamma.shape)
        sites.append(Posterior(*whole_tails(estimate, gamma, scale.reshape(gamma.shape), noise)))
    slopes = read_only(np.moveaxis(region.slopes_at(free), -1, 0))
    return RegionalPosterior(read_only(regional), read_only(spread), statistics, slopes), sites


def draw_scale(marginal: Marginal, gamma: Floats, rng: np.random.Generator) -> Floats:
    """One adjusted σ/σ̂ for each γ, from its conditional posterior."""
    conditional = marginal.conditional
    centre, spread = (
        np.interp(gamma, marginal.knots, each) for each in (marginal.centre, marginal.spread)
    )
    grid = Grid(centre - _SPREADS_COVERED * spread, centre + _SPREADS_COVERED * spread, _CELLS)
    shares = cell_shares(conditional.log_density(gamma[:, None], grid.midpoints))
    unadjusted = conditional.unadjusted(gamma, draw_each(grid, shares, rng)[0])
    return conditional.target.affine_map.adjusted(*unadjusted[:2])[1]
