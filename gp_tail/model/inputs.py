"""What tells one compiled model from another, and the numbers that each takes.

None of it needs PyMC, which a fit whose compiled model is on disk never loads.
"""

from collections.abc import Hashable

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import Parametrisation
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.region import Region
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


def model_data(target: Target, parametrisation: Parametrisation) -> dict[str, Floats]:
    """Every number that changes from one series to the next."""
    numbers = np.array(list(named_numbers(target, parametrisation).values()), dtype=np.float64)
    events = {} if target.events is None else target.events._asdict()
    return {"scaled_excesses": target.excesses, "numbers": numbers, **events}


def model_structure(target: Target, parametrisation: Parametrisation) -> Hashable | None:
    """Equal for models that differ only in `model_data`; None when a prior is the user's graph."""
    prior = target.prior
    families = prior.gamma.family, prior.scale.family
    if None in families:
        return None
    flags = prior.unadjusted, target.affine_map.can_reach_zero, parametrisation.shape_first
    return *families, *map(bool, flags), target.events is None


def gev_data(target: GevTarget) -> dict[str, Floats]:
    """Every number that changes from one record to the next."""
    data = {"residuals": target.residuals, "exact": target.exact}
    data["numbers"] = np.append(target.limits, target.prior_numbers)
    return data | {f"column_{place}": each for place, each in enumerate(target.columns)}


def gev_structure(target: GevTarget) -> Hashable | None:
    """Equal for models that differ only in `gev_data`; None for the user's own prior."""
    return target.prior.family and ("gev", target.prior.family, target.slope_count)


def region_structure(region: Region) -> Hashable | None:
    """Equal for regions whose models differ only in their data; None for the user's own prior."""
    return region.prior.family and ("region", region.prior.family, len(region.marginals))
