"""Posterior draws for a region of annual extremes: the region by NUTS, then each site given it."""

from typing import Any, NamedTuple

import numpy as np

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, read_only
from gp_tail.model.maxima_region import MaximaRegion, RegionPoint, scatter_root
from gp_tail.sampling.posterior import Sampling


class MaximaPosterior(NamedTuple):
    """`sites` has the location, the scale and γ, by site. All end in chains and draws."""

    region: RegionPoint
    sites: Floats
    statistics: dict[str, Any]


def sample_maxima_region(
    region: MaximaRegion, sampling: Sampling, progressbar: bool = False
) -> MaximaPosterior:
    # nutpie imports ArviZ; doing so first keeps its daily notice quiet.
    arviz_compat.import_arviz()
    from gp_tail.sampling.compiled.models import Model
    from gp_tail.sampling.nuts import run_nuts

    def build() -> Any:
        from gp_tail.model.graph import maxima_region_model

        return maxima_region_model(region)

    rng, shape = np.random.default_rng(sampling.random_seed), (sampling.chains, sampling.draws)
    model = Model(region.structure, build, region.data)
    free, statistics = run_nuts(model, sampling.draws, sampling.chains, rng, progressbar)
    point = region.at(free.reshape(-1, region.size).T)
    sites = draw_sites(region, point, rng).reshape(3, -1, *shape)
    point = RegionPoint(*(read_only(each.reshape(len(each), *shape)) for each in point))
    return MaximaPosterior(point, read_only(sites), statistics)


def square_root_of(point: RegionPoint) -> Floats:
    """That of the covariance between sites, with its rows and columns in front."""
    rows = scatter_root(point.scatter, point.dependence, np)
    return np.array([[*row, *[0 * row[0]] * (3 - len(row))] for row in rows])


def draw_sites(region: MaximaRegion, point: RegionPoint, rng: np.random.Generator) -> Floats:
    """Exactly: a draw from the prior is moved by what its own noisy estimate would miss by."""
    root = np.moveaxis(square_root_of(point), -1, 0)
    between, count = root @ root.transpose(0, 2, 1), len(point.storms)
    formulas, sites = np.vstack([point.centres, point.slopes]), []
    for design, offset, estimate, own in zip(
        region.design, region.offsets, region.estimates.centres, region.own_covariances, strict=True
    ):
        noise = rng.standard_normal((2, len(root), 3, 1))
        drawn = offset + (design[:, count:] @ formulas).T + (root @ noise[0])[..., 0]
        errors = (design[:, :count] @ point.storms).T + noise[1, ..., 0] @ np.linalg.cholesky(own).T
        gaps = np.linalg.solve(between + own, (estimate - drawn - errors)[..., None])
        sites.append((drawn + (between @ gaps)[..., 0]).T)
    return np.stack(sites, axis=1)
