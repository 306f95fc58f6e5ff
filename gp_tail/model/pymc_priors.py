"""Any continuous PyMC distribution as a prior density, and any prior as a PyMC distribution."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.utils import ParameterValueError
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.basic import Constant
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from gp_tail.errors import TailError
from gp_tail.model.densities import Density
from gp_tail.tail.shape_priors import USUAL_SHAPES, Mixture, Normal, named_prior

# NumPy-backed evaluation starts at once, where a compiled one would take seconds.
_UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")
# Proper stand-ins for the flat priors, so wide that a posterior cannot tell the difference.
_WIDE_GAMMA_SD, WIDE_LOG_SIGMA_SD, _WIDE_SIGMA_SD = 10.0, 5.0, 100.0


class PymcDensity(Density):
    """The density of `distribution` at x·unit, cut off below `floor`."""

    def __init__(
        self, name: str, distribution: Any, unit: float = 1.0, floor: float = -math.inf
    ) -> None:
        self._distribution, self._unit = distribution, unit
        x = pt.dvector()
        problem = TailError(
            f"The prior for {name} must be a continuous, scalar PyMC distribution with fixed "
            f"parameters, made with .dist as in pm.Gamma.dist(2, 1), not {distribution!r}."
        )
        if not isinstance(distribution, pt.TensorVariable) or distribution.owner is None:
            raise problem
        if distribution.ndim != 0 or not distribution.dtype.startswith("float"):
            raise problem
        try:
            graph = pm.logp(distribution, x * unit, warn_rvs=False)
        except NotImplementedError:
            raise problem from None
        if rvs_in_graph(graph):
            raise problem
        self._evaluate = pytensor.function([x], graph, mode=_UNCOMPILED, on_unused_input="ignore")
        try:
            inside = self._point_inside()
        except ParameterValueError as error:
            raise TailError(f"The prior for {name} has invalid parameters: {error}.") from None
        self.low, self.high = max(self._edge(inside, -1), floor), self._edge(inside, 1)
        if self.high <= self.low:
            raise TailError(f"The prior for {name} gives no weight to values above {floor:g}.")

    def log_density(self, x: Any, numbers: Any, xp: Any) -> Any:
        if xp is not np:
            # Given x itself, PyMC would copy the model's variables into a derived density.
            value = pt.dscalar()
            density = pm.logp(self._distribution, value * self._unit, warn_rvs=False)
            return graph_replace(density, {value: x}, strict=False)
        with np.errstate(all="ignore"):
            return self._evaluate(np.ravel(x)).reshape(np.shape(x))

    def _point_inside(self) -> float:
        try:
            point = support_point(self._distribution)
        except NotImplementedError:
            point = pm.draw(self._distribution, random_seed=0)
        else:
            point = pytensor.function([], point, mode=_UNCOMPILED)()
        inside = float(point) / self._unit
        self.log_density(np.array([inside]), (), np)
        return inside

    def _edge(self, inside: float, direction: int) -> float:
        """Where the density first vanishes. PyMC has no general way to ask for a support."""
        points = inside + direction * np.append(0, np.geomspace(1e-9, 1e3, 64)) * (1 + abs(inside))
        for _ in range(12):
            vanished = ~(self.log_density(points, (), np) > -np.inf)
            if not vanished.any():
                return direction * math.inf
            first = max(int(vanished.argmax()), 1)
            points = np.linspace(points[first - 1], points[first], 64)
        return float(points[0])


def gamma_distribution(choice: Any, lowest: float) -> tuple[Any, float | None]:
    """A checked prior for γ as a distribution of its own, with its mean if that is at hand."""
    match named_prior(choice) if isinstance(choice, str) and choice in USUAL_SHAPES else choice:
        case Normal(mean, sd):
            return pm.Normal.dist(np.float64(mean), np.float64(sd)), mean
        case Mixture(usual, unusual, share):
            weights = np.array([share, 1 - share])
            means, sds = np.array([[usual.mean, unusual.mean], [usual.sd, unusual.sd]])
            return pm.NormalMixture.dist(weights, means, sds), float(weights @ means)
        case str("flat"):
            return pm.TruncatedNormal.dist(0.0, _WIDE_GAMMA_SD, lower=np.float64(lowest)), None
        case str(name):
            return pm.CustomDist.dist(dist=_RULES[name], class_name=name.capitalize()), None
    return _resized(choice, ()), None


def _is_plain(distribution: Any) -> bool:
    return isinstance(getattr(getattr(distribution, "owner", None), "op", None), MeasurableOp)


def _resized(distribution: Any, shape: tuple[int, ...]) -> Any:
    """A fresh copy. A shifted or scaled distribution is wrapped, as PyMC cannot resize it."""
    if _is_plain(distribution):
        return change_dist_size(distribution, shape)
    usual = float(np.median(pm.draw(distribution, 101, random_seed=0, mode=_UNCOMPILED)))

    def random(rng: np.random.Generator, size: Any) -> Any:
        size = () if size is None else tuple(size)
        draws = pm.draw(distribution, math.prod(size), random_seed=rng, mode=_UNCOMPILED)
        return np.reshape(draws, size)

    return pm.CustomDist.dist(
        logp=lambda value: pm.logp(distribution, value, warn_rvs=False),
        random=random,
        support_point=lambda rv, size: pt.full(shape, usual),
        size=shape,
    )


# The densities 1/((1 + γ)·√(1 + 2γ)) above −½, and e^(−γ) above −1.
_RULES = {
    "jeffreys": lambda size: 0.5 / pm.Beta.dist(0.5, 0.5, size=size) - 1,
    "mdi": lambda size: pm.Exponential.dist(1.0, size=size) - 1,
}


def sigma_distribution(choice: Any, sigma_hat: Any) -> tuple[Any, Any, Any]:
    """A prior for σ, with an entry for each σ̂, and the ends of its support if they are fixed."""
    match choice:
        case str("log_flat"):
            return pm.LogNormal.dist(np.log(sigma_hat), WIDE_LOG_SIGMA_SD), 0.0, math.inf
        case str("flat"):
            return pm.HalfNormal.dist(_WIDE_SIGMA_SD * sigma_hat), 0.0, math.inf
        case str("exponential"):
            return pm.Exponential.dist(scale=sigma_hat), 0.0, math.inf
    return _users_sigma(choice, sigma_hat)


def _users_sigma(choice: Any, sigma_hat: Any) -> tuple[Any, Any, Any]:
    shape = np.shape(sigma_hat)
    is_tensor = isinstance(choice, pt.TensorVariable) and choice.owner is not None
    # A model's variables and data have names, and may move the support.
    parents = ancestors(choice.owner.inputs) if is_tensor else ()
    is_fixed = not any(each.name for each in parents if not isinstance(each, Constant))
    is_random = _is_plain(choice) or (is_tensor and is_fixed and not choice.ndim)
    if not is_random or not choice.dtype.startswith("float") or choice.name is not None:
        raise TailError(
            "The prior for sigma must be a continuous PyMC distribution made with .dist, as in "
            f"pm.LogNormal.dist(mean, sd), not {choice!r}. Its parameters may be model variables."
        )
    if choice.ndim > len(shape) or not set(choice.type.shape) <= {None, 1, *shape}:
        raise TailError(
            "The prior for sigma must be a scalar, or have one entry for each series, but its "
            f"shape is {choice.type.shape}."
        )
    if not is_fixed:
        return _resized(choice, shape), 0.0, math.inf
    unit = float(np.mean(sigma_hat))
    entries = (
        [choice[x] for x in range(choice.type.shape[0] or shape[0])] if choice.ndim else [choice]
    )
    densities = [PymcDensity("sigma", entry, unit, floor=0.0) for entry in entries]
    low, high = unit * np.array([(x.low, x.high) for x in densities]).T.squeeze()
    return _resized(choice, shape), low, high
