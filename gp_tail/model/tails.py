"""Whole tails as parts of a PyMC model: priors that can be drawn from, and observed excesses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import scale_above
from gp_tail.model.distribution import GenPareto
from gp_tail.model.marginal import Marginal
from gp_tail.model.potentials import double, transformed
from gp_tail.model.priors import Prior, PriorLike, as_prior, gamma_choice
from gp_tail.model.pymc_priors import gamma_distribution, sigma_distribution
from gp_tail.model.splines import spline_at, spline_through
from gp_tail.model.target import Target
from gp_tail.model.variables import ExcessRV, ScaleRV, ThresholdRV
from gp_tail.tail.affine_map import AffineMap
from gp_tail.tail.estimate import Estimate, check_plain, require_estimate
from gp_tail.tail.largest_events import LargestEvents
from gp_tail.tail.mle import MLE

# In units of σ̂, σ is kept between the reciprocal of this and this.
_WIDEST_SCALE = 1e30
_LEAST_THRESHOLD_SD = 1e-6


def add_tail(
    name: str,
    estimate: Estimate | Sequence[Estimate] | Mapping[Any, Estimate],
    gamma: Any,
    sigma_prior: Any = None,
    *,
    dims: str | None = None,
) -> Any:
    """Add the adjusted likelihood of one series, or of many, to the current model.

    It adds `{name}_sigma`, which stays inside the support whatever γ is, and so spares NUTS the
    divergences of a free σ. It also adds the observed `{name}_excess`. Several series count as
    independent of one another; for sites that share storms, use `fit_pooled`.

    Parameters
    ----------
    name : str
    estimate : Estimate, or a list or dict of them
        Results of `gp_tail.estimate`. A dict is put in the order of the model's `dims`.
    gamma : tensor_like
        One shape for all the series, or one for each.
    sigma_prior : str, PyMC distribution or callable, optional
        As in `Prior`. A distribution is made with `.dist`, and its parameters may be variables of
        the model, which gives a hierarchical prior. For several series, a function gets an MLE
        whose `gamma` and `sigma` are arrays.
    dims : str, optional
        The model's dimension along the series. If it lacks one of this name, it gets a dict's keys.

    Returns
    -------
    TensorVariable
        σ, with an entry for each series if there are several.

    Examples
    --------
    >>> import numpy as np, pymc as pm, gp_tail as gt
    >>> rng = np.random.default_rng(0)
    >>> estimates = {site: gt.estimate(rng.pareto(5, 3000)) for site in "abc"}
    >>> with pm.Model():
    ...     prior = pm.LogNormal.dist(pm.Normal("mean", -1, 1), pm.HalfNormal("sd", 0.5))
    ...     sigma = gt.add_tail("rain", estimates, pm.Normal("gamma", 0, 0.4), prior, dims="site")
    """
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        raise TailError("add_tail adds to a model, so call it inside `with pm.Model():`.")
    many = isinstance(estimate, Mapping | list | tuple)
    if dims is not None and not many:
        raise TailError("dims labels several series. Give a list or a dict of estimates.")
    dim = dims[0] if isinstance(dims, tuple | list) and len(dims) == 1 else dims
    if isinstance(estimate, Mapping):
        dim = _dimension_of_sites(model, estimate, gamma, dim)
    tails = TailGroup.of(_in_order(model, estimate, dim) if many else [estimate], many)
    for each in tails.estimates:
        check_plain(each)
    gamma, count = double(gamma), len(tails.estimates)
    if gamma.ndim > many or (gamma.ndim and gamma.type.shape[0] not in (None, count)):
        raise TailError(
            f"gamma must be a scalar, or have one entry for each of the {count} series, but its "
            f"shape is {gamma.type.shape}. Give a list or a dict of estimates, or index it."
        )
    scale = tails.scale(gamma, sigma_prior)
    sigma = model.register_rv(scale, f"{name}_sigma", dims=None if dim is None else (dim,))
    tails.observe(model, f"{name}_excess", None, gamma, sigma)
    return sigma


def whole_model(estimate: Estimate, prior: PriorLike, start: float) -> pm.Model:
    """One series' model. `start` is an unadjusted γ that both the prior and the data allow."""
    # With no parent, so that nothing is added to a model that the caller has open.
    with pm.Model(model=None) as model:
        add_one_tail(model, estimate, prior, start, "sigma", estimate.method.draws_threshold)
    return model


def model_of_many(tails: Mapping[str, tuple[Estimate, PriorLike, float]]) -> pm.Model:
    """Each `whole_model` side by side. Its variables begin with its name and "::"."""
    with pm.Model(model=None) as model:
        for name, (estimate, prior, start) in tails.items():
            with pm.Model(name=name) as own:
                add_one_tail(own, estimate, prior, start, "sigma", True, f"{name}::exceedance")
    return model


def add_one_tail(
    model: pm.Model,
    estimate: Estimate,
    prior: PriorLike,
    start: float,
    name: str,
    has_threshold: bool = False,
    dim: str = "exceedance",
) -> tuple[Any, Any]:
    """γ, and σ under this `name`, with the excesses that are observed."""
    given, affine_map = as_prior(prior), estimate.affine_map
    tails, target = TailGroup.of([estimate], many=False), Target.of(estimate, prior)
    ends = (*target.gamma_range(), start)
    choice = gamma_choice(prior, estimate)
    if given.unadjusted:
        free = add_gamma(model, "unadjusted_gamma", choice, *ends)
        gamma = pm.Deterministic("gamma", affine_map.adjusted_gamma(free))
    else:
        gamma = add_gamma(model, "gamma", choice, *map(affine_map.adjusted_gamma, ends))
    sigma = tails.add_sigma(model, name, gamma, given, None)
    shift = tails.add_threshold(model, gamma, sigma, None) if has_threshold else 0.0
    unit, evidence, more = estimate.mle.sigma, estimate.evidence, 0.0
    if not estimate.is_exact.all():
        # A censored excess has its chance in place of its density.
        shape, scale = affine_map.unadjusted(gamma, sigma / unit, pt)
        more = pt.log(unit * scale + shape * estimate.excesses[~estimate.is_exact]).sum()
    if evidence is not None and not (evidence.history is None and evidence.levels is None):
        shape = pt.switch(pt.abs(gamma) < 1e-9, 1e-9, gamma)
        pm.Potential("evidence", evidence.log_likelihood(shape, sigma / unit, shift / unit, pt))
    model.add_coord(dim, estimate.exceedances.positions)
    tails.observe(model, "excess", (dim,), gamma, sigma, more)
    return gamma, sigma


def add_gamma(
    model: pm.Model, name: str, choice: Any, low: float, high: float, start: float
) -> Any:
    """A shape under its prior, between the limits that the likelihood and that prior set."""
    distribution, middle = gamma_distribution(choice, low)
    return model.register_rv(
        distribution, name, default_transform=Interval(low, high if high < np.inf else None),
        # PyMC's tools for changing a model refuse one that has a start of its own.
        initval=None if middle is not None and low < middle < high else start,
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class TailGroup:
    """Several estimates side by side: `affine_map` and `units` have an entry for each."""

    estimates: Sequence[Estimate]
    many: bool
    affine_map: AffineMap
    units: Floats

    @classmethod
    def of(cls, given: Sequence[Any], many: bool) -> "TailGroup":
        estimates = list(map(require_estimate, given))
        if len({each.adjustment for each in estimates}) != 1:
            raise TailError(
                "add_tail needs at least one estimate, and one adjustment for them all."
            )
        affine_map = AffineMap.stacked([each.affine_map for each in estimates])
        return cls(estimates, many, affine_map, np.array([each.mle.sigma for each in estimates]))

    def scale(self, gamma: Any, choice: Any, carried: bool = False) -> Any:
        """σ under the prior `choice`, or the unadjusted σ if the prior is `carried` from there."""
        first = self.estimates[0]
        if callable(choice):
            fields = np.array(
                [[x.mle.gamma, x.mle.sigma, x.mle.log_likelihood] for x in self.estimates]
            )
            choice = choice(MLE(*fields.T) if self.many else first.mle)
        choice = first.method.sigma_prior if choice is None else choice
        if named := isinstance(choice, str):
            Target.of(first, Prior("flat", choice, carried))
        prior, least, most = sigma_distribution(choice, self._outer(self.units))
        floor, centre, spread = map(self._outer, self._given_shape(gamma, carried))
        if not named:
            centre, spread = _drawn_towards(prior, centre, spread)
        low = pt.maximum(floor, np.log(np.maximum(least, 1e-300)))
        high = np.log(np.minimum(most, self._outer(self.units) * _WIDEST_SCALE))
        centre = pt.clip(centre, low, high)
        return ScaleRV.rv_op(
            prior, (low - centre) / spread, (high - centre) / spread, centre, spread
        )

    def add_sigma(self, model: pm.Model, name: str, gamma: Any, prior: Prior, dims: Any) -> Any:
        scale = self.scale(gamma, prior.sigma, prior.unadjusted)
        if not prior.unadjusted:
            return model.register_rv(scale, name, dims=dims)
        scale = self._for_each(model.register_rv(scale, f"unadjusted_{name}", dims=dims))
        gamma = self.affine_map.unadjusted_gamma(self._for_each(gamma))
        sigma = self.units * self.affine_map.adjusted(gamma, scale / self.units, pt)[1]
        return pm.Deterministic(name, self._outer(sigma), dims=dims)

    def add_threshold(self, model: pm.Model, gamma: Any, sigma: Any, dims: Any) -> Any:
        """The result is how far each threshold lies beyond the observed one."""
        rows = []
        for estimate in self.estimates:
            own, beyond = estimate.affine_map, estimate.exceedances
            bend = 0.0 if beyond.bound is None else -1 / abs(beyond.bound - beyond.threshold)
            sd = max(own.threshold_sd, _LEAST_THRESHOLD_SD)
            shift = own.threshold_shift(0.0, 1.0, 0.0), *own.threshold_slopes, sd
            rows.append([estimate.mle.sigma, *shift, beyond.threshold, beyond.sign, bend])
        unit, constant, per_gamma, per_scale, sd, *rest = map(self._outer, np.transpose(rows))
        mean = unit * (constant + per_gamma * gamma + per_scale * pt.log(sigma / unit))
        value = model.register_rv(ThresholdRV.of(mean, unit * sd, *rest), "threshold", dims=dims)
        return transformed(rest[2], rest[1] * (value - rest[0]))

    def observe(
        self, model: pm.Model, name: str, dims: Any, gamma: Any, sigma: Any, more: Any = 0.0
    ) -> None:
        """Add the excesses, one series after another, with `more` in each series' log-density."""
        gamma, sigma = self._for_each(gamma), self._for_each(sigma)
        unadjusted, scale = self.affine_map.unadjusted(gamma, sigma / self.units, pt)
        owner = np.repeat(np.arange(self.units.size), [each.k for each in self.estimates])
        more, events = (
            more + 0 * sigma,
            [x for each in self.estimates if (x := each.largest_events)],
        )
        if len(events) == len(self.estimates):
            more += LargestEvents.stacked(events).log_potential(
                gamma, sigma / self.units, transformed, pt
            )
        gamma, sigma, unadjusted, scale, share = (
            each[owner if self.many else 0]
            for each in (gamma, sigma, unadjusted, scale * self.units, more / np.bincount(owner))
        )
        excesses = ExcessRV.rv_op(
            GenPareto.dist(gamma, sigma, shape=owner.size), unadjusted, scale, share
        )
        observed = np.concatenate([each.excesses for each in self.estimates])
        model.register_rv(excesses, name, observed=observed, dims=dims)

    def _given_shape(self, gamma: Any, carried: bool) -> tuple[Any, Any, Any]:
        """The lowest log σ that the excesses allow at this γ, and its likely value and spread."""
        marginals = [Marginal.of(each, None, carried) for each in self.estimates]
        gamma, affine_map = self._for_each(gamma), self.affine_map
        centres = [spline_through(each.knots, each.centre) for each in marginals]
        widths = [spline_through(each.knots, np.log(each.spread)) for each in marginals]
        middle, log_width = (spline_at(np.stack(x, 1), gamma, pt) for x in (centres, widths))
        unadjusted = affine_map.unadjusted_gamma(gamma)
        floors = (
            affine_map.lowest_scale(unadjusted, pt),
            -unadjusted * [x.conditional.largest for x in marginals],
        )

        def log_sigma(scale: Any) -> Any:
            scale = pt.maximum(scale, 1 / _WIDEST_SCALE)
            scale = scale if carried else affine_map.adjusted(unadjusted, scale, pt)[1]
            return pt.log(self.units * pt.maximum(scale, 1 / _WIDEST_SCALE))

        below, above = (
            log_sigma(scale_above(middle + side * pt.exp(log_width), *floors, pt)[0])
            for side in (-1, 1)
        )
        spread = pt.maximum((above - below) / 2, 1e-9)
        return log_sigma(pt.maximum(*floors)), (below + above) / 2, spread

    def _for_each(self, value: Any) -> Any:
        return pt.specify_shape(value, self.units.size) if value.ndim else value + 0 * self.units

    def _outer(self, values: Any) -> Any:
        """As the user's model holds it, which for one series is as a scalar."""
        return values if self.many else values[0]


def _drawn_towards(prior: Any, centre: Any, spread: Any) -> tuple[Any, Any]:
    """The likely log σ and its spread, once the prior has been taken as a parabola near there.

    Without this, a hierarchical prior that can tighten would make a funnel.
    """
    points = [centre + side * spread for side in (-1, 0, 1)]
    heights = [pm.logp(prior, pt.exp(x), warn_rvs=False) + x for x in points]
    smooth = pt.abs(sum(heights)) < np.inf
    below, at, above = (pt.switch(smooth, height, 0.0) for height in heights)
    tightening = 1 + pt.maximum(2 * at - below - above, 0)
    return centre + spread * (above - below) / (2 * tightening), spread / pt.sqrt(tightening)


def _dimension_of_sites(model: pm.Model, sites: Mapping[Any, Any], gamma: Any, dim: Any) -> Any:
    """A γ that is labelled by the same sites decides their order."""
    own = model.named_vars_to_dims.get(getattr(gamma, "name", None), ())
    labels = model.coords.get(own[0]) if len(own) == 1 else None
    if labels is None or set(labels) != set(sites) or dim == own[0]:
        return dim
    if dim is None:
        return own[0]
    if isinstance(dim, str) and tuple(model.coords.get(dim) or sites) != tuple(labels):
        raise TailError(
            f"gamma has the sites in the order of {own[0]!r}, and dims={dim!r} has them in "
            f"another. Use dims={own[0]!r}."
        )
    return dim


def _in_order(model: pm.Model, estimates: Any, dim: Any) -> list[Any]:
    labelled = isinstance(estimates, Mapping)
    if dim is not None and not isinstance(dim, str):
        raise TailError(f'dims must be the name of one dimension, such as "site", not {dim!r}.')
    if dim is not None and dim not in model.coords:
        model.add_coord(dim, list(estimates) if labelled else range(len(estimates)))
    labels = None if dim is None else model.coords[dim]
    if labels is None:
        return list(estimates.values() if labelled else estimates)
    if len(labels) != len(estimates) or (labelled and set(labels) != set(estimates)):
        given = f"are for {list(estimates)}" if labelled else f"number {len(estimates)}"
        raise TailError(f"The model's {dim!r} is {list(labels)}, but the estimates {given}.")
    return [estimates[label] for label in labels] if labelled else list(estimates)
