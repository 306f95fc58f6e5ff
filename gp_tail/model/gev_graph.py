"""The posterior of a GEV as a PyMC model."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gp_tail.arguments import Floats
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.potentials import transformed

_NUMBERS = ("values", "exact", "columns", "fitted_slopes", "weight", "limits", "prior_numbers")


def gev_data(target: GevTarget, centre: Floats, spread: Floats) -> dict[str, Floats]:
    """Every number that changes from one record to the next.

    The free coordinates are `centre` + `spread` × a vector that is roughly standard normal.
    """
    numbers = {name: np.ascontiguousarray(getattr(target, name)) for name in _NUMBERS}
    numbers |= {"centre": centre, "spread": spread}
    return {name: each for name, each in numbers.items() if each.size}


def gev_model(target: GevTarget, centre: Floats, spread: Floats) -> pm.Model:
    """The rate λ is integrated out, and is drawn exactly afterwards."""
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, x) for name, x in gev_data(target, centre, spread).items()}
        standard = pm.Flat("standard", shape=centre.size)
        free = data.pop("centre") + (data.pop("spread") * standard).sum(axis=1)
        target = replace(target, **data | {"weight": data["weight"][0]})
        pm.Potential("posterior", target.point(free, transformed, pt).log_density)
    return model
