"""The posterior of a GEV as a PyMC model."""

from dataclasses import replace

import pymc as pm
import pytensor.tensor as pt

from gp_tail.model.gev_target import GevTarget
from gp_tail.model.inputs import FREE, gev_data


def gev_model(target: GevTarget) -> pm.Model:
    """The rate λ is integrated out, and is drawn exactly afterwards."""
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, each) for name, each in gev_data(target).items()}
        held = data.pop("numbers")
        numbers = [held[place] for place in range(2 + target.prior_numbers.size)]
        free = pm.Flat(FREE, shape=2 + target.slope_count)
        # Vectors compile in half the time that a matrix takes.
        columns = [data.pop(f"column_{place}") for place in range(target.slope_count)]
        target = replace(
            target, **data, columns=columns, limits=numbers[:2], prior_numbers=numbers[2:]
        )
        pm.Potential("posterior", target.point(free, pt).log_density)
    return model
