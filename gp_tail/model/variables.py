"""A tail's parameters and excesses as random variables, so that forward sampling works on them.

Each passes on the draws of its first input. The others shape its density, or the coordinate in
which NUTS moves it, and may depend on other variables of the model.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform

from gp_tail.model.coordinates import fold, unfold
from gp_tail.model.potentials import double, growth, independence_terms, transformed


class PassedOn(SymbolicRandomVariable):
    coordinate: Any = None

    @classmethod
    def rv_op(cls, draws: Any, *numbers: Any) -> Any:
        given = [draws, *map(double, numbers)]
        inputs = [each.type() for each in given]
        signature = f"{','.join(['()'] * len(given))}->()"
        return cls(inputs, [inputs[0].copy()], extended_signature=signature)(*given)


class ScaleCoordinate(Transform):
    """The standard score of log σ given γ, folded smoothly between the ends of its support."""

    name = "score"

    def forward(self, value: Any, *inputs: Any) -> Any:
        _, low, high, centre, spread = inputs
        return unfold((pt.log(value) - centre) / spread, low, high, pt)

    def backward(self, value: Any, *inputs: Any) -> Any:
        _, low, high, centre, spread = inputs
        return pt.exp(centre + spread * fold(value, low, high, pt)[0])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        _, low, high, centre, spread = inputs
        score, log_slope = fold(value, low, high, pt)
        return centre + spread * score + pt.log(spread) + log_slope


class ScaleRV(PassedOn):
    """σ under its prior. The other inputs are its score's two ends, origin and unit."""

    name, _print_name = "tail_scale", ("TailScale", "\\operatorname{TailScale}")
    coordinate = ScaleCoordinate()

    @staticmethod
    def log_density(value: Any, prior: Any, *_: Any) -> Any:
        return pm.logp(prior, value, warn_rvs=False)


class ThresholdCoordinate(Transform):
    """The standard score of the threshold's error, given γ and σ."""

    name = "score"

    def forward(self, value: Any, *inputs: Any) -> Any:
        _, mean, sd, observed, sign, bend = inputs
        return (transformed(bend, sign * (value - observed)) - mean) / sd

    def backward(self, value: Any, *inputs: Any) -> Any:
        _, mean, sd, observed, sign, bend = inputs
        return observed + sign * growth(bend, mean + sd * value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        _, mean, sd, _, _, bend = inputs
        return pt.log(sd) + bend * (mean + sd * value)


class ThresholdRV(PassedOn):
    """The true threshold, whose excess over the observed one is normal.

    The last input is −1 over the distance to a physical bound, and 0 if there is none.
    """

    name, _print_name = "tail_threshold", ("TailThreshold", "\\operatorname{TailThreshold}")
    coordinate = ThresholdCoordinate()

    @classmethod
    def of(cls, *numbers: Any) -> Any:
        numbers = tuple(map(double, numbers))
        return cls.rv_op(cls.coordinate.backward(pm.Normal.dist(), None, *numbers), *numbers)

    @classmethod
    def log_density(cls, value: Any, *inputs: Any) -> Any:
        score = cls.coordinate.forward(value, *inputs)
        return -0.5 * (score**2 + np.log(2 * np.pi)) - cls.coordinate.log_jac_det(score, *inputs)


class ExcessRV(PassedOn):
    """Generalized Pareto excesses, whose density is taken at the unadjusted γ and σ.

    The last input is each one's share of the potential for the largest events. As a `pm.Potential`
    of its own, that would make forward sampling warn.
    """

    name, _print_name = "adjusted", ("Adjusted", "\\operatorname{Adjusted}")

    @staticmethod
    def log_density(value: Any, _: Any, gamma: Any, sigma: Any, share: Any) -> Any:
        return independence_terms(value, gamma, sigma) + share


@_logprob.register(PassedOn)
def _log_density(op: Any, values: Any, *inputs: Any, **_: Any) -> Any:
    return op.log_density(values[0], *inputs)


@_support_point.register(PassedOn)
def _start(op: Any, rv: Any, *inputs: Any) -> Any:
    return op.coordinate.backward(pt.zeros_like(inputs[-1]), *inputs)


_default_transform.register(PassedOn, lambda op, rv: op.coordinate)
