"""ArviZ's groups for a fit of several durations."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.fits import inference_data
from gp_tail.fits.durations.source import DURATION, DurationSource
from gp_tail.fits.inference_data import Groups
from gp_tail.laws.gev import mu_and_sigma
from gp_tail.model.densities import Density
from gp_tail.model.duration_target import LOG_DELTA_SD
from gp_tail.sampling.posterior import Sampling


def groups_of_durations(
    sources: dict[str, DurationSource], sampling: Sampling, adjustment: str, prior: Density | None
) -> Groups:
    """The maxima lie one duration after another. Their replicates share no storm."""
    first = next(iter(sources.values()))
    draws, curves = first.coefficients, first.curves
    usual = np.log(mu_and_sigma(draws, first.regressors.design.mean(), first.is_log))
    log_mu, log_sigma = usual + curves.log_factors
    by_duration = {"duration_gamma": curves.gammas, "log_mu": log_mu, "log_sigma": log_sigma}
    variables = {"gamma": draws.gamma, "alpha": curves.alpha, "delta": curves.delta}
    variables |= {name: np.moveaxis(x, 0, -1) for name, x in by_duration.items()}
    groups = inference_data.sampled(variables, draws.statistics, sampling, adjustment, DURATION)
    groups["posterior"] = groups["posterior"].assign_coords({DURATION: list(sources)})
    groups["posterior"]["bends"] = ("chain", "draw", "gap"), np.moveaxis(curves.bends, 0, -1).copy()
    inference_data.mark_as_drawn_after(groups, "bends")
    if prior is not None:
        of_delta = np.log(curves.delta / curves.hours[0]) / LOG_DELTA_SD
        of_gamma = prior.log_density(draws.gamma, prior.numbers, np)
        log_priors = {"gamma": of_gamma, "delta": -0.5 * of_delta**2 - np.log(curves.delta)}
        groups["log_prior"] = inference_data.by_draw(log_priors)
    records = [source.record for source in sources.values()]
    observed = np.concatenate([record.values for record in records])
    found = inference_data.replicated(
        "maxima", pd.RangeIndex(observed.size, name="maximum"), observed,
        partial(_drawn, list(sources.values())), sampling,
    )  # fmt: skip
    labels = {
        "maximum_year": np.concatenate([x.index[x.observed] for x in records]),
        "maximum_duration": np.repeat(list(sources), [x.values.size for x in records]),
    }
    coords = {name: ("maximum", each) for name, each in labels.items()}
    return groups | {name: each.assign_coords(coords) for name, each in found.items()}


def _drawn(sources: Sequence[DurationSource], some: slice, seed: int) -> Floats:
    rng, parts = np.random.default_rng(seed).spawn(1)[0], []
    for source in sources:
        few = source.at_draws((..., some))
        design = source.regressors.design.at(source.record.observed)
        rates = rng.standard_exponential((len(design.location), *few.shape))
        parts.append(few.law_of(design).level(rates))
    return np.moveaxis(np.concatenate(parts), 0, -1)
