"""Y = u(x) + w(x)·Z: the threshold u, the scale w, and the tail of the Z that they leave."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import numpy as np
from scipy.special import logit

from gp_tail.arguments import Floats, Integers, one_of, read_only
from gp_tail.errors import TailError
from gp_tail.series.bounds import Bound, bound_of
from gp_tail.series.covariates.design import Basis, Design
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.dates import is_dated
from gp_tail.series.record import Record
from gp_tail.spelling import function, keyword
from gp_tail.tail.blocks import length_of
from gp_tail.tail.clustering import BlockChoice
from gp_tail.tail.covariates.counts import Counts
from gp_tail.tail.covariates.likelihood import (
    fit_rate,
    fit_scale,
    learnt_penalty,
    neighbours_pull,
    rate_terms,
    scale_terms,
)
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.covariates.threshold import (
    LINKS,
    Link,
    LinkName,
    Regression,
    Threshold,
    best_threshold,
    check_link,
    without_ties,
)
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail
from gp_tail.tail.exceedances import (
    FEWEST_EXCEEDANCES,
    Exceedances,
    exceedances_beyond,
    most_extreme_values,
)
from gp_tail.tail.mle import maximum_likelihood
from gp_tail.tail.selection import pilot_k, raised_k

# The slopes of the scale are fitted as if γ were at least this, so that no cluster can bend them.
ROBUST_GAMMA = 0.5
# Found by simulation; see docs/method.md.
_LEAST_PULL_UNDONE, _MARGIN_A_SLOPE = 0.25, 1.5
_LARGEST_LEVERAGE = 0.4
# The automatic k is at least so many for each term, as far as this share of the series allows.
_EXCEEDANCES_A_TERM, _LARGEST_SHARE = 15, 0.25


@dataclass(frozen=True, eq=False)
class CovariateEstimate:
    """`location` and `scale` are the coefficients of the two designs; the second gives log w.

    `excesses` are the distances beyond u. `residuals` is Z, and `tail` is its estimate, whose
    threshold is 0. Z has the series' units, since w is 1 at the exceedances' mean covariates.
    `resolution` is the step of rounded values. Under a `bound`, all of this is on the scale that
    puts it at infinity. With constant formulas, `plain` is the same tail in the series' own values.
    """

    link: Link
    location: Floats
    scale: Floats
    excesses: Floats
    residuals: Record
    tail: Estimate
    resolution: float
    bound: Bound | None = None
    plain: Estimate | None = None
    # In an older file, each time's tail runs on inside its threshold.
    has_body: bool = True
    # How many slopes' worth of freedom the smooth terms' penalties take away.
    shrunk: float = 0.0
    counts: Counts | None = None

    def without_bound(self, given: Floats | None) -> Floats | None:
        return given if given is None or self.bound is None else self.bound.removed(given)

    @property
    def sign(self) -> int:
        return self.tail.exceedances.sign

    @property
    def positions(self) -> Integers:
        return self.tail.exceedances.positions

    @property
    def slope_count(self) -> int:
        return self.location.size + self.scale.size - 2

    @property
    def effective_slopes(self) -> float:
        return self.slope_count - self.shrunk

    def rates(self, design: Design) -> Floats:
        """The fitted chance of an exceedance at each row."""
        return self.link.rate(design.of_location(self.location), self.tail.exceedances.rate)

    def responses(self, design: Design) -> tuple[Floats, Floats]:
        """How a rise in the location moves the threshold outwards, in σ, and the log-rate."""
        of_threshold, of_rate = self.link.slopes(design.of_location(self.location))
        return self.sign * of_threshold / self.sigmas(design), of_rate

    def sigmas(self, design: Design) -> Floats:
        return self.tail.mle.sigma * np.exp(design.of_scale(self.scale))


def check_options(options: TailOptions, link: LinkName | None, threshold: object) -> None:
    if link is not None:
        one_of("link", link, get_args(LinkName))
    if link == "log" and options.bound is not None:
        raise TailError("A bound already puts the series on a logarithmic scale. Leave link out.")
    for name, option in (("k", options.k), ("link", link)):
        if option is not None and threshold is not None:
            raise TailError(
                f"{name} is for a fitted threshold. Give {name} or threshold, not both."
            )


def constant_estimate(
    plain: Estimate, regressors: Regressors, link: LinkName | None
) -> CovariateEstimate:
    beyond, record = plain.exceedances, plain.whole_record
    values = (record if beyond.limit is None else beyond.limit.removed_from(record)).values
    residuals = residual_record(record, values - beyond.threshold)
    farthest = beyond.sign * float((beyond.sign * residuals.values).max())
    about_zero = replace(beyond, threshold=0.0, most_extreme=farthest, bound=None)
    if regressors.threshold is None:
        check_link(link, values, beyond.k)
        chosen = LINKS[link or "identity"]
        location = chosen.response(np.array([beyond.threshold]))
    else:
        chosen, location = LINKS["rate"], logit([min(beyond.rate, 1 - 1e-12)])
    return CovariateEstimate(
        link=chosen, location=location, scale=np.zeros(1), excesses=beyond.excesses,
        residuals=residuals, tail=replace(plain, exceedances=about_zero, record=residuals),
        resolution=beyond.resolution, bound=beyond.limit, plain=plain,
    )  # fmt: skip


def early_check(n: int, options: TailOptions, threshold: object) -> Callable[[int], None] | None:
    """Refuses more terms than a fitted threshold's exceedances can bear, given only their count."""
    return partial(_check_terms, n, options.k) if threshold is None else None


def _check_terms(n: int, k: int | None, terms: int) -> None:
    check_count(k or _least_k(n, terms), terms)


def _least_k(n: int, terms: int) -> int:
    return max(pilot_k(n), min(_EXCEEDANCES_A_TERM * terms, round(_LARGEST_SHARE * n)))


def estimate_with_covariates(
    record: Record, regressors: Regressors, options: TailOptions, link: LinkName | None
) -> CovariateEstimate:
    sign, design, given = options.sign, regressors.design, regressors.given
    options.check_length(record.values.size)
    if (bound := bound_of(record, options.bound, sign)) is not None:
        record, options = bound.removed_from(record), replace(options, bound=None)
        given, link = (None, "identity") if given is None else (bound.removed(given), None)
    values, basis, resolution = record.values, Basis.of(design.location), 0.0
    if given is None:
        _check_terms(values.size, options.k, design.most_terms)
        values, resolution = without_ties(values, sign)
        regression = Regression(basis, design.location_offset, values, sign)
        threshold = _fitted_threshold(record, regression, regressors, options, link)
    else:
        threshold = _given_threshold(record, values - given, basis, regressors, options)
    beyond = exceedances_beyond(threshold.distances, 0.0, sign, record.times)
    check_count(beyond.k, design.most_terms)
    scale, pull, shrunk = _fitted_scale(record, beyond, regressors, options)
    shrunk += threshold.shrunk

    standardised = threshold.distances * np.exp(-design.of_scale(scale))
    standardised[beyond.positions] *= np.exp(pull)
    residuals = residual_record(record, standardised)
    tail = estimate_tail(residuals, replace(options, k=None, threshold=0.0))
    # Fitted slopes make the residuals look more regular than they are.
    slopes = design.location.shape[1] + design.scale.shape[1] - 2 - shrunk
    margin = tail.calibrated.margin * (1 + _MARGIN_A_SLOPE * slopes / tail.effective_k)
    tail = replace(tail, calibrated=replace(tail.calibrated, margin=margin))
    tail = replace(tail, is_weather=tail.is_weather or _follows_the_seasons(record, options))
    if given is None and options.k is None:
        tail = replace(tail, automatic=tail.automatic | {"k"})
    location = basis.matrix @ threshold.coefficients
    return CovariateEstimate(
        link=threshold.link, location=location, scale=scale, excesses=beyond.excesses,
        residuals=residuals, tail=tail, resolution=resolution, bound=bound, shrunk=shrunk,
    )  # fmt: skip


def residual_record(record: Record, values: Floats) -> Record:
    rows = np.full(record.rows.size, np.nan)
    rows[record.observed] = values
    twin = record if is_dated(record.index) else None
    return Record(
        read_only(rows), record.index, "standardised excess", record.units, twin=twin,
        year_start=record.year_start, record_years=record.record_years,
    )  # fmt: skip


def _follows_the_seasons(record: Record, options: TailOptions) -> bool:
    """The formulas may have taken them out of the residuals."""
    outward = options.sign * record.values
    least = most_extreme_values(record.values, pilot_k(outward.size), options.sign)[-1]
    positions = np.flatnonzero(outward >= least)
    ones = np.ones(positions.size)
    largest = Exceedances(
        ones, ones, positions, least, outward.size, options.sign, least, record.times
    )
    return (
        positions.size < outward.size / 2
        and options.method.clustering(largest, BlockChoice(), record).is_yearly
    )


def _cluster_size(record: Record, distances: Floats, options: TailOptions) -> float:
    pilot = exceedances_beyond(distances, 0.0, options.sign, record.times)
    return max(options.method.size_for_k(record, pilot), 1.0)


def _fitted_threshold(
    record: Record,
    regression: Regression,
    regressors: Regressors,
    options: TailOptions,
    link: LinkName | None,
) -> Threshold:
    n = record.values.size
    k = options.k or _least_k(n, regressors.design.most_terms)
    threshold, size = best_threshold(
        regression, k, link, lambda each: _cluster_size(record, each.distances, options)
    )
    if (wanted := options.k or max(raised_k(n, size), k)) != k:
        threshold = regression.fitted(wanted, threshold.link, threshold)
    smooths = regressors.smooths[0]
    return regression.smoothed(threshold, smooths, size) if smooths else threshold


def _given_threshold(
    record: Record, distances: Floats, basis: Basis, regressors: Regressors, options: TailOptions
) -> Threshold:
    exceeds, design = options.sign * distances > 0, regressors.design
    if exceeds.mean() > 0.5:
        raise TailError(
            f"{exceeds.mean():.0%} of the values lie beyond the threshold, so it does not mark a "
            "tail. Pass the whole series, with a threshold that few values exceed. For a record "
            f"of peaks alone, use {function('fit')} with {keyword('record_years')}."
        )
    check_count(int(exceeds.sum()), design.most_terms)
    regressors.check_rank(design.at(exceeds), "among the exceedances", ", or move the threshold")
    offset, smooths = design.location_offset, regressors.smooths[0]
    penalty, shrunk = learnt_penalty(
        basis,
        rate_terms(exceeds, offset),
        logit(exceeds.mean()) - offset.mean(),
        SlopePrior.of_smooths(len(basis.matrix) - 1, smooths, 1.0),
        _cluster_size(record, distances, options) if smooths else 1.0,
    )
    coefficients = fit_rate(basis.columns, exceeds, offset, penalty)
    return Threshold(LINKS["rate"], coefficients, distances, shrunk)


def _fitted_scale(
    record: Record, beyond: Exceedances, regressors: Regressors, options: TailOptions
) -> tuple[Floats, Floats, float]:
    """The coefficients of log w, the log of the factor that each excess is owed, and `shrunk`.

    A large cluster raises the scale around itself, and would leave the tail looking too light.
    """
    design, smooths = regressors.design, regressors.smooths[1]
    rows, offset = design.scale[beyond.positions], design.scale_offset[beyond.positions]
    centring = -offset.mean() * np.eye(rows.shape[1])[0]
    if rows.shape[1] == 1:
        return centring, np.zeros(beyond.k), 0.0
    regressors.check_rank(
        design._replace(scale=rows), "among the exceedances", ", or use a larger k"
    )
    prior = SlopePrior.of_smooths(rows.shape[1] - 1, smooths, 1.0)
    unpenalised = Basis.of(rows[:, np.append(True, prior.precisions == 0)])
    if np.square(unpenalised.columns).sum(axis=1).max() > _LARGEST_LEVERAGE * beyond.k:
        raise TailError(
            "A term of the scale formula rests on one or two exceedances, as a rare category, an "
            "outlying covariate or a season with few exceedances would. Use fewer terms, transform "
            "the covariate, or use a milder threshold or a larger k."
        )
    among, excesses = Basis.of(rows), beyond.excesses * np.exp(offset.mean() - offset)
    reach, size = 0, 1.0
    if options.method.allows_for_clusters:
        clustering = options.method.clustering(beyond, BlockChoice(options.block), record)
        reach, size = length_of(clustering.blocks), max(clustering.size, 1.0)
    terms, middle = scale_terms(excesses, ROBUST_GAMMA), np.log(np.median(excesses))
    penalty, shrunk = learnt_penalty(among, terms, middle, prior, (1 + size) / 2)
    gamma, coefficients = fit_scale(among.columns, excesses, ROBUST_GAMMA, penalty)
    scaled = excesses * np.exp(-among.columns @ coefficients)
    at = beyond.clock(reach)[beyond.positions]
    near = np.array([at.searchsorted(at - reach), at.searchsorted(at + reach, side="right")])
    share = np.clip(1 + 2 * maximum_likelihood(scaled).gamma, _LEAST_PULL_UNDONE, 1)
    pull = neighbours_pull(among.columns, scaled, gamma, near, 0.0 if penalty is None else penalty)
    return among.matrix[:, 1:] @ coefficients[1:] + centring, share * pull, shrunk


def check_count(k: int, terms: int) -> None:
    if k < FEWEST_EXCEEDANCES * terms:
        raise TailError(
            f"There are {k:,} exceedances, and a formula with {terms} terms needs at least "
            f"{FEWEST_EXCEEDANCES * terms}. Use a larger k, a milder threshold or fewer terms."
        )
