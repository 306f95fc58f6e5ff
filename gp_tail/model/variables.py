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

from gp_tail.arguments import Floats
from gp_tail.model.coordinates import fold, unfold
from gp_tail.model.potentials import double, growth, independence_terms, transformed
from gp_tail.tail.families import FAMILIES, Family, Logistic, LogPearson
from gp_tail.tail.gev import AnnualSample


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
        noise = pm.Normal.dist(shape=numbers[1].type.shape)
        return cls.rv_op(cls.coordinate.backward(noise, None, *numbers), *numbers)

    @classmethod
    def log_density(cls, value: Any, *inputs: Any) -> Any:
        score = cls.coordinate.forward(value, *inputs)
        return -0.5 * (score**2 + np.log(2 * np.pi)) - cls.coordinate.log_jac_det(score, *inputs)


class NormalCoordinate(Transform):
    """A standard score, about where the posterior is expected to be."""

    name = "score"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value - inputs[-2]) / inputs[-1]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return inputs[-2] + inputs[-1] * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-1]) + pt.zeros_like(value)


class NormalRV(PassedOn):
    """A normal variable of some mean and sd. The other inputs are its score's origin and unit."""

    name, _print_name = "scaled_normal", ("Normal", "\\operatorname{Normal}")
    coordinate = NormalCoordinate()

    @classmethod
    def of(cls, mean: Any, sd: Any, centre: Any, spread: Any) -> Any:
        return cls.rv_op(pm.Normal.dist(mean, sd), mean, sd, centre, spread)

    @classmethod
    def beside(cls, mean: Any, sd: Any, estimates: Floats, errors: Floats) -> Any:
        """One for each estimate. Its score makes no funnel, however large or small the sd is."""
        mean, sd = (double(each) + np.zeros(estimates.size) for each in (mean, sd))
        share = 1 / (1 + (errors / sd) ** 2)
        return cls.of(mean, sd, mean + share * (estimates - mean), errors * pt.sqrt(share))

    @staticmethod
    def log_density(value: Any, _: Any, mean: Any, sd: Any, *__: Any) -> Any:
        return -0.5 * (((value - mean) / sd) ** 2 + np.log(2 * np.pi)) - pt.log(sd)


class MaximumRV(PassedOn):
    """Each year's extreme. One that is not exact counts by the chance of its interval.

    There is a subclass for each `family`. μ and the ends are times the tail's sign.
    """

    family: Family

    @classmethod
    def of(cls, shape: Any, mu: Any, sigma: Any, sample: AnnualSample, weight: float) -> Any:
        family, rows, size = cls.family, sample.gauged, sample.values.size
        edge = family.edge(shape)
        if isinstance(family, LogPearson):
            edge = pt.switch(pt.abs(edge) < 1e-4, 1e-4, edge)
            scores = (pm.Gamma.dist(edge**-2, edge**-2, shape=size) - 1) / edge
        else:
            noise = pm.Logistic if isinstance(family, Logistic) else pm.Gumbel
            scores = growth(edge, noise.dist(0.0, 1.0, shape=size))
        draws = family.outer(family.sign * pt.maximum(mu + sigma * scores, sample.ties.floor), pt)
        ends = *sample.unscaled(rows.finite_ends), *1.0 * np.isfinite(rows.ends)
        return cls.rv_op(draws, shape, mu, sigma, weight, 1.0 * rows.is_exact, *ends)

    @classmethod
    def log_density(cls, value: Any, _: Any, *inputs: Any) -> Any:
        family, (shape, mu, sigma, weight, is_exact, *ends) = cls.family, inputs
        inner = pt.log10(value) if isinstance(family, LogPearson) else value
        scores = [(pt.switch(is_exact, family.sign * inner, x) - mu) / sigma for x in ends[:2]]
        log_sigma = pt.log(sigma) - family.log_slope(inner)
        return weight * log_chances(family, shape, scores, ends[2:], is_exact, log_sigma)


def _maximum_rv(family: Family) -> type[MaximumRV]:
    title = family.name.upper()
    names = {"name": family.name, "_print_name": (title, f"\\operatorname{{{title}}}")}
    return type(f"{title}RV", (MaximumRV,), {"family": family, **names})


MAXIMUM_RVS = {x(sign): _maximum_rv(x(sign)) for x in FAMILIES.values() for sign in (1, -1)}


def log_chances(
    family: Family, shape: Any, scores: Any, has_ends: Any, is_exact: Any, log_sigma: Any
) -> Any:
    """Each row's log-density, or the log of the chance of its interval."""
    is_inside = family.edge(shape) * scores[0] > -1
    density = pt.switch(is_inside, family.log_density(shape, scores[0], pt) - log_sigma, -np.inf)
    # An exact row is taken as open below, or its NaN would reach the gradient.
    has_lower = has_ends[0] * (1 - double(is_exact))
    return pt.switch(
        is_exact, density, family.log_between(shape, scores, (has_lower, has_ends[1]), pt)
    )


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
