"""The entry point from the draws of a user's own model to a fit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, Seed, read_only, seed_number
from gp_tail.errors import PoorFitWarning, TailError, TailWarning, warn_all
from gp_tail.fits.series.fit import DrawnFit, Fit, warnings_of
from gp_tail.sampling.posterior import FEWEST_DRAWS, Posterior, Sampling, whole_tails
from gp_tail.tail.estimate import Estimate, require_estimate
from gp_tail.tail.pareto import hazard_of

_MOST_ERRORS, _LEAST_MISFIT = 4, 0.15


def from_draws(
    estimate: Estimate,
    gamma: ArrayLike,
    sigma: ArrayLike,
    *,
    scale_factor: ArrayLike | None = None,
    random_seed: Seed = None,
) -> Fit:
    """Turn your own model's draws of γ and σ into a fit, with all of its tables and plots.

    Parameters
    ----------
    estimate : Estimate
        The result of `gp_tail.estimate` that the model was built on.
    gamma, sigma : DataArray or array_like
        Draws for this one series, by chain and draw, as in ``idata.posterior["gamma"]``. A number
        stands for a parameter that the model held fixed. If σ varied with a covariate, give its
        geometric mean over the exceedances, which is the intercept when the covariate is centred.
    scale_factor : DataArray or array_like, optional
        Draws of the factor that multiplies `sigma` at the value of a covariate that the answers are
        for. Exceedances are still taken to come at the record's mean rate.
    random_seed : int or Generator, optional
        For the error in the threshold, which is drawn here, and for the sizes of clusters.

    Returns
    -------
    Fit

    Warns
    -----
    PoorFitWarning
        If the draws plainly do not describe the estimate's excesses.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> draws = gt.fit(flow, sampler="direct").idata.posterior
    >>> fit = gt.from_draws(gt.estimate(flow), draws["gamma"], draws["sigma"])
    >>> fit.return_level(100, per="year").shape
    (1, 3)
    """
    conditional, record = scale_factor is not None, require_estimate(estimate).whole_record
    if conditional and estimate.adjustment == "cholesky":
        raise TailError(
            'Under "cholesky", quantiles are rescaled about those of the whole record, which would '
            "distort scale_factor. Use the default adjustment."
        )
    gammas, scales, factors = by_chain_and_draw(
        gamma=gamma, sigma=sigma, scale_factor=scale_factor if conditional else 1.0
    )
    chains, draws = gammas.shape
    sampling = Sampling("given", draws, chains, seed_number(random_seed))
    noise = np.random.default_rng(sampling.random_seed).standard_normal(gammas.shape)
    shift = whole_tails(estimate, gammas, scales / estimate.mle.sigma, noise)[2]
    posterior = Posterior(gammas, read_only(scales * factors), read_only(shift * factors))
    origin = "The draws of gamma and sigma come from your own model."
    if conditional:
        origin += (
            f" Sigma was multiplied by about {np.median(factors):.3g} for one value of a covariate."
            " Answers hold for that value, with exceedances at the record's mean rate."
        )
    misfits = tuple(_warnings_about_draws(estimate, gammas, scales))
    # The other warnings were issued when the estimate was made.
    warn_all(misfits)
    warnings = (*warnings_of(estimate), *misfits)
    return DrawnFit(
        estimate,
        sampling,
        None,
        warnings,
        record,
        posterior,
        origin=origin,
        conditional=conditional,
    )


def by_chain_and_draw(**given: Any) -> list[Floats]:
    arrays = {name: _checked(name, values) for name, values in given.items()}
    shapes = {name: array.shape for name, array in arrays.items() if array.size > 1}
    if len(set(shapes.values())) > 1:
        raise TailError(f"The draws must come from one run, but their shapes differ: {shapes}.")
    labelled = [each.indexes for each in given.values() if hasattr(each, "indexes")]
    for dim in ("chain", "draw", "sample"):
        labels = [each[dim] for each in labelled if dim in each]
        if not all(each.equals(labels[0]) for each in labels):
            raise TailError(
                f"The draws differ in their labels along {dim!r}, so they are not of the same "
                "points of the posterior. Select them together, as in one call of arviz.extract."
            )
    shape = next(iter(shapes.values()), (1, 1))
    if shape[1] < FEWEST_DRAWS:
        raise TailError(
            f"There must be at least {FEWEST_DRAWS} draws in each chain, with the chains along the "
            f"first axis, but the shape is {shape}."
        )
    return [read_only(np.broadcast_to(array, shape).copy()) for array in arrays.values()]


def _checked(name: str, values: Any) -> Floats:
    if not isinstance(values, Mapping) and (dims := getattr(values, "dims", None)):
        others = [dim for dim in dims if dim not in ("chain", "draw", "sample")]
        if others and len(dims) > 1:
            raise TailError(
                f"{name} also has the dimension {others[0]!r}. Select one series, as with .sel."
            )
        values = values.transpose("chain", ..., missing_dims="ignore")
    try:
        array = np.array(values, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError, KeyError):
        raise TailError(
            f'{name} must hold draws, as idata.posterior["{name}"] does, and not be a '
            f"{type(values).__name__}."
        ) from None
    if array.ndim > 2 or not array.size:
        raise TailError(f"{name} must be by chain and draw, but its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise TailError(f"Every draw of {name} must be finite.")
    if name not in ("gamma", "threshold") and array.min() <= 0:
        raise TailError(
            f"Every draw of {name} must be positive, but one is {array.min():.3g}. If these are "
            "logarithms, take their exponential."
        )
    return array


def _warnings_about_draws(
    estimate: Estimate, gamma: Floats, sigma: Floats
) -> Iterator[TailWarning]:
    """Half of the excesses lie above their median, whatever else the model has in it."""
    middle = np.median(estimate.excesses)
    share = float(np.median(np.exp(-hazard_of(gamma, middle / sigma))))
    if abs(share - 0.5) > max(_MOST_ERRORS * 0.5 / math.sqrt(estimate.effective_k), _LEAST_MISFIT):
        yield PoorFitWarning(
            f"These draws put {share:.0%} of the excesses above {middle:.4g}, where half of them "
            "lie, so they do not describe this series. Check that they are for the same series and "
            "threshold, and in its units. For the scale at one value of a covariate, use "
            "scale_factor."
        )
