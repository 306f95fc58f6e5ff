"""The tables behind the choices of k and of the block length."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, finite_numbers, probability, whole_number
from gp_tail.errors import TailError
from gp_tail.fits.series.evidence import with_evidence
from gp_tail.fits.series.source import SeriesSource
from gp_tail.laws.law import by_row
from gp_tail.model.priors import PriorLike
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import chances_of, hazard_of_levels
from gp_tail.sampling.posterior import Sampling, sample_posterior
from gp_tail.series.record import Record
from gp_tail.tail import clusters
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.covariance import estimate_dependence
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail
from gp_tail.tail.exceedances import FEWEST_EXCEEDANCES

_POINTS = 25
_SIGMA_ENTRIES = {"sigma11": (0, 0), "sigma12": (0, 1), "sigma22": (1, 1)}


def stability(
    record: Record,
    estimate: Estimate,
    prior: PriorLike,
    sampling: Sampling,
    level: float | None,
    counts: ArrayLike | None,
    prob: float,
) -> pd.DataFrame:
    n, exceedances = estimate.n, estimate.exceedances
    default = 1 - 1 / n if exceedances.sign > 0 else 1 / n
    levels = np.array([default if level is None else probability("level", level)])
    hazard_of_levels(exceedances, levels)
    if counts is None:
        ends = max(estimate.k / 5, 2 * FEWEST_EXCEEDANCES), min(5 * estimate.k, n / 2)
        counts = np.append(np.geomspace(*ends, _POINTS).round(), min(estimate.k, n - 1))
    block = None if "block" in estimate.automatic else estimate.blocks
    options = TailOptions(
        block=block, tail=exceedances.tail, adjustment=estimate.adjustment, bound=exceedances.bound
    )
    sampling = replace(sampling, sampler="direct", chains=1, draws=4000)

    rows = {}
    for count in _whole_numbers("k", counts, FEWEST_EXCEEDANCES, n - 1):
        try:
            refit = with_evidence(estimate_tail(record, replace(options, k=count)), prior)
        except TailError:
            # Ties can leave too few distinct values at a small k; such a k has no row.
            continue
        if refit.k not in rows:
            rows[refit.k] = dict(_stability_row(refit, prior, sampling, levels, prob))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("k")
    table.attrs["level"] = float(levels[0])
    return table


def covariance_by_block(estimate: Estimate, lengths: ArrayLike | None) -> pd.DataFrame:
    if lengths is None:
        longest = min(max(5 * estimate.block, 50), estimate.n // 2)
        lengths = np.append(np.linspace(1, longest, 2 * _POINTS).round(), estimate.block)
    rows = {}
    for length in _whole_numbers("block", lengths, 1, estimate.n // 2):
        for kind, blocks in (("sliding", length), ("disjoint", DisjointBlocks(length))):
            sigma = estimate_dependence(
                estimate.exceedances, estimate.mle.gamma, blocks
            ).covariance()
            rows[kind, length] = {name: sigma[at] for name, at in _SIGMA_ENTRIES.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["blocks", "block"])
    return table.sort_index()


def extremogram(estimate: Estimate, max_lag: int | None, prob: float) -> pd.DataFrame:
    from scipy.stats import binom

    longest = estimate.n // 2
    default = min(max(2 * estimate.block, 50), longest)
    max_lag = default if max_lag is None else whole_number("max_lag", max_lag, 1, longest)
    rate = estimate.exceedances.rate
    columns = {
        "extremogram": clusters.extremogram(estimate.exceedances, max_lag),
        "independent": rate,
        "independent_upper": binom.ppf(probability("prob", prob), estimate.k, rate) / estimate.k,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, max_lag + 1, name="lag"))


def _stability_row(
    estimate: Estimate, prior: PriorLike, sampling: Sampling, levels: Floats, prob: float
) -> Iterator[tuple[str, float]]:
    yield from {"threshold": estimate.threshold, "block": estimate.block}.items()
    yield "mle_gamma", estimate.mle.gamma
    posterior = sample_posterior(estimate, prior, sampling)
    law = SeriesSource(estimate.whole_record, estimate, posterior, sampling.random_seed).law
    chances, quantile = chances_of(levels, law.sign), np.full(3, math.nan)
    if not law.is_common(chances).any():
        quantile = summarise(law.quantile(by_row(chances)), prob)[0]
    for name, row in (("gamma", summarise(posterior.gamma[None], prob)[0]), ("quantile", quantile)):
        yield from zip((name, f"{name}_lower", f"{name}_upper"), row, strict=True)
    yield "mean_excess", float(estimate.excesses.mean())
    yield "mean_excess_error", float(estimate.excesses.std() / math.sqrt(estimate.effective_k))


def _whole_numbers(name: str, values: ArrayLike, low: int, high: int) -> list[int]:
    numbers = np.unique(finite_numbers(name, values)).tolist()
    return [whole_number(name, int(x) if x % 1 == 0 else x, low, high) for x in numbers]
