"""Any continuous PyMC distribution as a prior density."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from pymc.pytensorf import rvs_in_graph

from gp_tail.errors import TailError
from gp_tail.model.densities import Density

# NumPy-backed evaluation starts at once, where a compiled one would take seconds.
_UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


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
            return pm.logp(self._distribution, x * self._unit)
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
