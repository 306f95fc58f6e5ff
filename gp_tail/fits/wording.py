"""What a fit chose and how much the dependence mattered, in sentences."""

import calendar
import math
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.priors import Prior, PriorLike, as_prior, gamma_choice, is_default
from gp_tail.questions.intervals import summarise
from gp_tail.questions.sentences import span_of
from gp_tail.sampling.posterior import Sampling, sample_posterior
from gp_tail.series.dates import DAYS_A_YEAR
from gp_tail.series.record import Record
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import inverse_fisher_information
from gp_tail.tail.shape_priors import ANY_TAIL, USUAL_SHAPES, WEATHER, FormerDefault, Normal

_FEW = 30
_FLAT_DRAWS = 8000
_LITTLE = 0.1
_SAMPLERS = {"nuts": "NUTS", "direct": "the direct sampler", "given": "your own sampler"}


def about_estimate(record: Record, estimate: Estimate, prior: PriorLike) -> list[str]:
    def origin(option: str) -> str:
        return "chosen from the data" if option in estimate.automatic else "as given"

    exceedances = estimate.exceedances
    name = "" if record.title is None else f" of {record.label}"
    rate = "" if record.known_per_year is None else f", at {record.per_year:,.5g} a year"
    missing = f" (and {record.missing:,} missing)" if record.missing else ""
    blocks = "disjoint" if isinstance(estimate.blocks, DisjointBlocks) else "sliding"
    block = block_in_words(record, estimate.block)
    sentences = [
        f"This is a fit of the {exceedances.tail} tail{name}. The record has {estimate.n:,} "
        f"values{span_of(record)}{missing}{rate}.",
        f"The fit uses the k = {estimate.k:,} values {exceedances.side} the threshold "
        f"{estimate.threshold:.6g} ({origin('k')}).",
        f"These exceedances count as roughly {estimate.effective_k:,.0f} independent ones, when "
        f"their clustering is measured in {blocks} blocks of {block} ({origin('block')}).",
        _widening(estimate),
    ]
    if record.record_years is not None:
        sentences[0] = (
            f"This is a fit of the {exceedances.tail} tail{name}, from {estimate.n:,} peaks in "
            f"{record.record_years:.4g} years. Quantiles are those of one peak."
        )
        sentences[2] = (
            "Judged by their timing and their order, these exceedances count as roughly "
            f"{estimate.effective_k:,.0f} independent ones."
        )
    elif estimate.cycles:
        sentences.insert(
            2,
            f"The extremes follow a {' and a '.join(estimate.cycles)} cycle, which was not "
            "counted as clustering.",
        )
    if exceedances.resolution:
        sentences.insert(
            2,
            f"The values are rounded to steps of about {exceedances.resolution:.3g}"
            f"{f' {record.units}' if record.units else ''}, and the fit allows for that.",
        )
    sentences += [*about_years(record), *about_bound(exceedances.bound, exceedances.sign)]
    clusters = estimate.effective_k / estimate.dependence.shape_share
    is_wide = clusters < _FEW and estimate.calibrated.r > 2 and estimate.method.allows_for_clusters
    if is_wide and as_prior(prior).gamma is None:
        sentences.append(
            "With so few independent exceedances, the tail may be much heavier than the record "
            f"shows. A prior for the kind of record would help: {', '.join(USUAL_SHAPES)}."
        )
    return sentences


def about_years(record: Record) -> list[str]:
    month = calendar.month_name[record.year_start]
    sentence = (
        f"Each year begins in {month}, and is named after the calendar year in which it ends."
    )
    return [sentence] if record.year_start > 1 else []


def about_the_rest(record: Record) -> list[str]:
    sentence = (
        "Cluster sizes, which annual levels need, and the values inside the threshold are drawn "
        "outside the model, given each of its draws."
    )
    return [sentence] if record.record_years is None else []


def about_bound(bound: float | None, sign: int) -> list[str]:
    if bound is None:
        return []
    return [
        f"No value can lie {'above' if sign > 0 else 'below'} the bound of {bound:.6g}. The tail "
        "was fitted to the logarithm of the distance from it, and its parameters are on that "
        "scale."
    ]


def block_in_words(record: Record, length: int) -> str:
    """A length in values, with the time that they span if the dates tell."""
    if record.known_per_year is None:
        return f"{length:,} values"
    days = length * DAYS_A_YEAR / record.per_year
    if math.isclose(days, length, rel_tol=0.02):
        return f"{length:,} days"
    count, unit = (days, "days") if days >= 2 else (24 * days, "hours")
    count, unit = (days / DAYS_A_YEAR, "years") if days > 2 * DAYS_A_YEAR else (count, unit)
    return f"{length:,} values, or about {float(f'{count:.2g}'):g} {unit}"


def about_prior(prior: PriorLike, estimate: Estimate, gamma: Floats) -> str:
    """The prior's name, and the draws of γ beside those under a prior that is flat in it."""
    # A function is not called, since a loaded fit may hold only its name.
    choice = None if callable(as_prior(prior).gamma) else gamma_choice(prior, estimate)
    opening = f"The prior for gamma is {prior_name(choice, is_default(choice, estimate))}."
    if choice is WEATHER:
        opening = about_weather("the record's extremes follow the seasons")
    elif choice is ANY_TAIL and "yearly" not in estimate.cycles:
        opening = f"{opening[:-1]}, as the record's extremes show no yearly cycle."
    if isinstance(choice, str) and choice not in USUAL_SHAPES:
        return opening
    flat = sample_posterior(estimate, Prior("flat"), Sampling("direct", _FLAT_DRAWS, 1, 0)).gamma
    (after, *ends), (before, *flat_ends) = (summarise(x[None], 0.95)[0] for x in (gamma, flat))
    narrowing, width = 1 - np.ptp(ends) / np.ptp(flat_ends), np.ptp(flat_ends)
    without = (
        f"with a flat prior, gamma would be {before:.2f} ({flat_ends[0]:.2f} to {flat_ends[1]:.2f})"
    )
    if abs(narrowing) < _LITTLE and abs(after - before) < _LITTLE * width / 2:
        return f"{opening} It mattered little: {without}."
    change = f"{abs(narrowing):.0%} {'narrower' if narrowing > 0 else 'wider'}"
    return f"{opening} It made the 95% interval for gamma {change}: {without}."


def about_weather(reason: str) -> str:
    usual = WEATHER.usual
    return (
        f"The prior for gamma is the default for weather and water, as {reason}. It expects "
        f"{usual.mean:g}, give or take {usual.sd:g}, and gives way if the data insist."
    )


def about_draws(prob: float, sampling: Sampling) -> str:
    sampler = _SAMPLERS[sampling.sampler]
    count = sampling.chains * sampling.draws
    return (
        f"The parameters' medians and {100 * prob:g}% credible intervals, from {count:,} draws by "
        f"{sampler}"
    )


def prior_name(choice: Any, is_usual: bool) -> str:
    if isinstance(choice, str):
        usual = USUAL_SHAPES.get(choice)
        expects = f", which expects {usual.mean:g}, give or take {usual.sd:g}" if usual else ""
        return f'"{choice}"{expects}'
    if isinstance(choice, Normal):
        origin = "the default: " if is_usual else ""
        origin = "an earlier default: " if isinstance(choice, FormerDefault) else origin
        return f"{origin}normal, with mean {choice.mean:g} and standard deviation {choice.sd:g}"
    return "the default, for any kind of record" if is_usual else "your own"


def _widening(estimate: Estimate) -> str:
    naive = inverse_fisher_information(estimate.dependence.gamma).diagonal()
    gamma, sigma = (estimate.covariance.diagonal()[:2] / naive) ** 0.5
    widths = f"{gamma:.1f} times as wide for the tail's shape, gamma, and "
    widths += f"{sigma:.1f} times as wide for its scale, sigma"
    if not estimate.method.allows_for_clusters:
        return f"These intervals ignore that dependence. Allowing for it would make them {widths}."
    return (
        f'Allowing for that dependence (the "{estimate.adjustment}" adjustment) made the intervals '
        f"about {widths}."
    )
