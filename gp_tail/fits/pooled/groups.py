"""ArviZ's groups for a region of annual extremes, under the names of its model's variables."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray

from gp_tail.arguments import Floats
from gp_tail.fits import inference_data
from gp_tail.fits.inference_data import Groups
from gp_tail.fits.pooled.site import AnnualSource
from gp_tail.model.maxima_region import DEPENDENCE_SD, MaximaRegion, log_scatter_prior
from gp_tail.sampling.maxima_region import MaximaPosterior
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.covariates.descriptors import ROLES

_CENTRES = "regional_location", "regional_scale", "regional_gamma"
_SCATTERS = "location_scatter", "scale_scatter", "spread"
_BY_DRAW = "chain", "draw"


def groups_of_maxima(
    posterior: MaximaPosterior,
    sites: Sequence[AnnualSource],
    target: MaximaRegion | None,
    coords: dict[str, Any],
    sampling: Sampling,
) -> Groups:
    """With no `target`, the prior is not known. The extremes lie one site after another."""
    point = posterior.region
    scalars = dict(zip((*_CENTRES, *_SCATTERS), (*point.centres, *point.scatter), strict=True))
    groups = inference_data.sampled(scalars, posterior.statistics, sampling, "calibrated")
    by_site = dict(zip(ROLES, posterior.sites, strict=True))
    by_site |= {x: np.array([each.parameters[x] for each in sites]) for x in sites[0].parameters}
    others: dict[str, Any] = {name: (("site",), each) for name, each in by_site.items()}
    others["dependence"] = ("pair",), point.dependence
    others["storms"] = ("parameter", "factor"), point.storms.reshape(3, -1, *point.storms.shape[1:])
    others |= {"slopes": (("slope",), point.slopes)} if len(point.slopes) else {}
    groups["posterior"] = _with(groups["posterior"], others, coords)
    inference_data.mark_as_drawn_after(groups, *by_site)
    if target is not None:
        ratios = point.scatter / target.scatter_scales[:, None, None]
        named = dict(
            zip(_SCATTERS, map(partial(log_scatter_prior, xp=np), ratios, range(3)), strict=True)
        )
        named[_CENTRES[2]] = target.prior.log_density(point.centres[2], target.prior.numbers, np)
        others = {"dependence": (("pair",), -0.5 * (point.dependence / DEPENDENCE_SD) ** 2)}
        if (prior := target.of_slopes).precisions.any():
            squares = prior.precisions * (point.slopes.T - prior.means) ** 2
            others["slopes"] = ("slope",), -0.5 * squares.T
        groups["log_prior"] = _with(inference_data.by_draw(named), others, coords)
    records = [each.record for each in sites]
    observed = np.concatenate([each.values for each in records])
    index = pd.Index(np.arange(observed.size), name="extreme")
    found = inference_data.replicated("maxima", index, observed, partial(_drawn, sites), sampling)
    owners = {
        "extreme_site": ("extreme", np.repeat(coords["site"], [x.values.size for x in records])),
        "extreme_year": ("extreme", np.concatenate([x.index[x.observed] for x in records])),
    }
    return groups | {name: each.assign_coords(owners) for name, each in found.items()}


def _with(group: xarray.Dataset, variables: dict[str, Any], coords: dict[str, Any]) -> Any:
    """Each variable has its own dimensions, and then chains and draws."""
    group = group.assign({x: ((*dims, *_BY_DRAW), y.copy()) for x, (dims, y) in variables.items()})
    used = {name: labels for name, labels in coords.items() if name in group.dims}
    return group.assign_coords(used).transpose(*_BY_DRAW, ...)


def _drawn(sites: Sequence[AnnualSource], some: slice, seed: int) -> Floats:
    rng, parts = np.random.default_rng(seed).spawn(1)[0], []
    for site in sites:
        few = site.at((..., some))
        parts.append(few.law.level(rng.standard_exponential((site.record.values.size, *few.shape))))
    return np.moveaxis(np.concatenate(parts), 0, -1)
