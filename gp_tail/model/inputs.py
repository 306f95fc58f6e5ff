"""What tells one compiled model from another, and the numbers that each takes.

None of it needs PyMC, which a fit whose compiled model is on disk never loads.
"""

from collections.abc import Hashable

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import Parametrisation
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.region import Region
from gp_tail.model.slope_target import SlopeTarget
from gp_tail.model.target import Target
from gp_tail.tail.affine_map import MAP_NUMBERS

FREE = "free"


def named_numbers(
    target: Target, parametrisation: Parametrisation
) -> dict[tuple[str, Hashable], float]:
    """By owner and name. One vector holds them all, as each input slows every call."""
    return {
        **{("map", name): getattr(target.affine_map, name) for name in MAP_NUMBERS},
        **{("coordinates", name): value for name, value in parametrisation.numbers.items()},
        **{("prior", place): value for place, value in enumerate(target.gamma_prior_numbers)},
    }


def model_data(
    target: Target, parametrisation: Parametrisation, slopes: SlopeTarget | None = None
) -> dict[str, Floats]:
    """Every number that changes from one series to the next."""
    numbers = np.array(list(named_numbers(target, parametrisation).values()), dtype=np.float64)
    data = {"scaled_excesses": target.excesses, "numbers": numbers}
    for part in (target.events, slopes):
        data |= {} if part is None else part._asdict()
    return data


def model_structure(
    target: Target, parametrisation: Parametrisation, slopes: SlopeTarget | None = None
) -> Hashable | None:
    """Equal for models that differ only in `model_data`; None when a prior is the user's graph."""
    prior = target.prior
    families = prior.gamma.family, prior.scale.family
    if None in families:
        return None
    flags = prior.unadjusted, target.affine_map.can_reach_zero, parametrisation.shape_first
    sizes = () if slopes is None else (slopes.size, slopes.smooths)
    return *families, *map(bool, flags), target.events is None, *sizes


def gev_structure(target: GevTarget) -> Hashable | None:
    """Equal for models that differ only in their data; None for the user's own prior."""
    return target.prior.family and ("gev", target.prior.family, *target.shape, *target.data)


def region_structure(region: Region) -> Hashable | None:
    """Equal for regions whose models differ only in their data; None for the user's own prior."""
    return region.prior.family and ("region", region.prior.family, *region.matrix.shape)
