"""The Generalized Pareto distribution, as a PyMC distribution."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from gp_tail.errors import TailError
from gp_tail.model.potentials import double, growth, loglik_of_total, transformed

_POSITIVE = "sigma > 0"


class GenParetoRV(SymbolicRandomVariable):
    name = "gen_pareto"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("GenPareto", "\\operatorname{GenPareto}")

    @classmethod
    def rv_op(cls, gamma: Any, sigma: Any, mu: Any, *, size: Any = None, rng: Any = None) -> Any:
        parameters = [pt.as_tensor(each) for each in (gamma, sigma, mu)]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        next_rng, hazard = pm.Exponential.dist(1.0, size=size, rng=rng).owner.outputs
        draws = pt.switch(parameters[1] > 0, _value_at(hazard, *parameters), np.nan)
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=[next_rng, draws])(*inputs)


class GenPareto(Continuous):
    """The Generalized Pareto distribution, accurate in value and gradient through γ = 0.

    A value x ≥ μ is exceeded with chance (1 + γ(x − μ)/σ)^(−1/γ), which is exp(−(x − μ)/σ) at
    γ = 0. When γ is negative, the support ends at μ − σ/γ. It is SciPy's
    ``genpareto(gamma, loc=mu, scale=sigma)``.

    Observed values count as independent. For a series whose extremes cluster, use `add_tail` or
    `adjusted_loglik`.

    Parameters
    ----------
    gamma : tensor_like of float
        The shape, which is often written ξ.
    sigma : tensor_like of float
        The scale, which is positive.
    mu : tensor_like of float, default 0
        The threshold. Leave it at 0 to observe excesses.
    xi : tensor_like of float, optional
        Another name for `gamma`.

    Notes
    -----
    The ``GenPareto`` of pymc-extras takes ``(mu, sigma, xi)``, which is the reverse order. With the
    keywords `mu`, `sigma` and `xi`, a call means the same in both.

    Examples
    --------
    >>> import pymc as pm, gp_tail as gt
    >>> with pm.Model():
    ...     gamma, sigma = pm.Normal("gamma", 0.1, 0.2), pm.LogNormal("sigma")
    ...     excess = gt.GenPareto("excess", gamma=gamma, sigma=sigma, observed=[0.4, 2.1, 0.9])
    """

    rv_type = GenParetoRV
    rv_op = GenParetoRV.rv_op

    @classmethod
    def dist(
        cls, gamma: Any = None, sigma: Any = None, mu: Any = 0.0, *, xi: Any = None, **kwargs: Any
    ) -> Any:
        """The distribution on its own, outside any model.

        Parameters
        ----------
        gamma, sigma, mu, xi
            As in the class.

        Returns
        -------
        TensorVariable
        """
        if (gamma is None) == (xi is None):
            raise TailError("Give the shape once, as gamma or as xi.")
        if sigma is None:
            raise TailError("Give the scale, sigma.")
        gamma = xi if gamma is None else gamma
        return super().dist([double(gamma), double(sigma), double(mu)], **kwargs)

    # PyMC calls these as plain functions, with the value in the place of `self`.
    def support_point(rv: Any, size: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
        """The median, from which samplers start."""
        median = _value_at(np.float64(math.log(2)), gamma, sigma, mu)
        return median if rv_size_is_none(size) else pt.full(size, median)

    def logp(value: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
        """The log-density, which `pymc.logp` calls."""
        hazard, below, beyond = _hazard_at(value, gamma, sigma, mu)
        inside = loglik_of_total(sigma * hazard, 1, gamma, sigma)
        return check_parameters(
            pt.switch(below | beyond, -np.inf, inside), sigma > 0, msg=_POSITIVE
        )

    def logcdf(value: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
        """The log of the distribution function, which `pymc.logcdf` calls."""
        hazard, _, beyond = _hazard_at(value, gamma, sigma, mu)
        inside = pt.log1mexp(-pt.switch(hazard <= 0, 1.0, hazard))
        chance = pt.switch(beyond, 0.0, pt.switch(hazard <= 0, -np.inf, inside))
        return check_parameters(chance, sigma > 0, msg=_POSITIVE)

    def logccdf(value: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
        """The log of the chance of a larger value, which `pymc.logccdf` calls."""
        hazard, _, beyond = _hazard_at(value, gamma, sigma, mu)
        return check_parameters(pt.switch(beyond, -np.inf, -hazard), sigma > 0, msg=_POSITIVE)

    def icdf(value: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
        """The quantile function, which `pymc.icdf` calls."""
        value, short = double(value), gamma < 0
        end = pt.switch(short, mu - sigma / pt.switch(short, gamma, -1.0), np.inf)
        inside = _value_at(-pt.log1p(-pt.switch(value < 1, value, 0.5)), gamma, sigma, mu)
        quantile = check_icdf_value(pt.switch(value < 1, inside, end), value)
        return check_icdf_parameters(quantile, sigma > 0, msg=_POSITIVE)


class LogHazard(Transform):
    """log(−log of the chance of a larger value), whose distribution is free of the parameters."""

    name = "log_hazard"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return pt.log(_hazard_at(value, *inputs[-3:])[0])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return _value_at(pt.exp(value), *inputs[-3:])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        gamma, sigma, _ = inputs[-3:]
        return pt.log(sigma) + gamma * pt.exp(value) + value


_default_transform.register(GenParetoRV, lambda op, rv: LogHazard())


def _value_at(hazard: Any, gamma: Any, sigma: Any, mu: Any) -> Any:
    return mu + sigma * growth(gamma, hazard)


def _hazard_at(value: Any, gamma: Any, sigma: Any, mu: Any) -> tuple[Any, Any, Any]:
    """−log of the chance of a larger value, and whether it is below or beyond the support.

    The hazard is 0 outside the support, so that no NaN reaches a gradient.
    """
    value = double(value)
    below, infinite = value < mu, pt.isinf(value)
    scaled = (pt.switch(below | infinite, mu, value) - mu) / sigma
    beyond = (infinite & ~below) | (gamma * scaled <= -1)
    return transformed(gamma, pt.switch(beyond, 0.0, scaled)), below, beyond
