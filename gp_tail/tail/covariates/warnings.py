"""Signs that the formulas leave some change unexplained."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning, DependenceWarning, StationarityWarning, TailWarning
from gp_tail.series.covariates.clock import Clock
from gp_tail.series.covariates.regressors import SEASON, TREND, Regressors
from gp_tail.series.record import Record
from gp_tail.spelling import option
from gp_tail.tail.covariates.counts import has_changing_number
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.rounding import resolution_of
from gp_tail.tail.warnings import warnings_about_excesses, warnings_about_ties

_UNLIKELY = 0.002
# A pattern matters when it moves the log of the rate, or of the scale, by this much on average.
_LEAST_CHANGE = {"location": 0.2, "scale": 0.1}
_HARMONICS_TRIED, _PARTS = 3, 20
_FEWEST_CLUSTERS_A_SLOPE = 3
# The risk lies in one season if the mean of its times of year is this far from the circle's centre.
_ONE_SEASON = 0.3
# In standard errors, and as a share of a change.
_HINT, _CLEAR, _PLAIN, _LEAST_GAIN = 0.5, 2.0, 3.0, 0.25
_BOTH = f"{TREND}:{SEASON}(1)"
_PATTERNS = {TREND: "a trend", SEASON: "a season", _BOTH: "a trend that differs between seasons"}
_SUBJECTS = {"location": "rate of the exceedances", "scale": "size of the excesses"}


def warnings_about_covariates(
    record: Record, regressors: Regressors, estimate: CovariateEstimate
) -> Iterator[TailWarning]:
    tail = estimate.tail
    yield from regressors.warnings
    if estimate.bound is not None:
        yield from estimate.bound.warnings_about(record.values)
    yield from _about_residuals(regressors, estimate)
    if estimate.counts is None and has_changing_number(regressors.clock):
        yield StationarityWarning(
            "The number of events in a year has a trend, which the location formula does not "
            f'explain, so every year is given the mean number. Add "{TREND}" to that formula.'
        )
    yield from warnings_about_excesses(estimate.residuals.values, tail)
    if estimate.scale.size > 1 and not estimate.link.moves_threshold:
        # Standardising hides the ties from the check above.
        step = resolution_of(np.sort(estimate.excesses)[::-1])
        yield from warnings_about_ties(tail, step)
    if tail.effective_k < _FEWEST_CLUSTERS_A_SLOPE * estimate.effective_slopes:
        yield DependenceWarning(
            f"The exceedances count as about {tail.effective_k:,.0f} independent ones, which is "
            f"few for {estimate.effective_slopes:.0f} slopes, so the intervals are wide and only "
            "approximate. Use fewer terms, above all in the scale formula."
        )
    if estimate.link.moves_threshold:
        threshold = estimate.link.threshold(regressors.design.of_location(estimate.location), None)
        floor = np.mean(threshold <= 0) if record.values.min() == 0 and estimate.sign > 0 else 0
        if floor > 0.01:
            yield DataWarning(
                f"The fitted threshold is 0 or less at {floor:.0%} of the times, where even a "
                f"value of 0 exceeds it. Use {option('link', 'log')}, give a threshold, or fit the "
                "wet season."
            )


def warnings_about_season(
    regressors: Regressors,
    estimate: CovariateEstimate,
    draws: Floats,
    change: Floats,
    turn: complex,
) -> Iterator[TailWarning]:
    """Whether the season that holds the risk bears out a change that all the seasons share.

    `change` is that in the location's terms, whose coefficients have these `draws`. `turn` is the
    mean of the risk's times of year, as points on the unit circle.
    """
    clock, design = regressors.clock, regressors.design
    moves = np.abs(change) > 1e-6 * design.location.std(axis=0)
    moves &= [SEASON not in names and bool(names) for names in regressors.uses]
    names = set[str]().union(*(x for x, moved in zip(regressors.uses, moves, strict=True) if moved))
    is_modelled = any(SEASON in each and each & names for each in regressors.uses)
    if clock is None or not clock.shows_seasons or is_modelled or abs(turn) < _ONE_SEASON:
        return
    effects = np.tensordot(change[moves], draws[moves], 1)
    if not names or abs(effects.mean()) < _CLEAR * effects.std():
        return
    # The extra column lets the effect be larger by a factor 1 + θ·wave.
    wave = np.cos(2 * np.pi * clock.times.years - np.angle(turn))
    extra = design.location[:, moves] @ estimate.location[moves]
    rates, (of_threshold, of_rate) = estimate.rates(design), estimate.responses(design)
    information = rates * (of_threshold + of_rate)
    root = np.sqrt(np.abs(information))
    wave -= (mean := np.average(wave, weights=root**2))
    extra = (extra - extra.mean()) * wave
    extra -= design.location @ np.linalg.lstsq(root[:, None] * design.location, root * extra)[0]
    score = extra[estimate.positions].sum() - extra @ rates
    per_score = (abs(turn) - mean) / (extra**2 @ information)
    gain = per_score * score
    error = abs(per_score) * np.sqrt(estimate.tail.calibrated.r * extra**2 @ rates)
    is_borne_out = 1 + gain > _CLEAR * np.hypot(error, effects.std() / effects.mean())
    if abs(gain) > max(_PLAIN * error, _LEAST_GAIN) or (gain < -_HINT * error and not is_borne_out):
        terms = " + ".join(f"{name}:{SEASON}(1)" for name in sorted(names))
        yield StationarityWarning(
            "The formula gives every season the same change, but the season in which such values "
            f"come shows {1 + gain:.0%} of it, give or take {error:.0%}. This answer may be "
            f'borrowed from other seasons. Add "{terms}" to the location formula.'
        )


def patterns(clock: Clock | None, size: int) -> Iterator[tuple[str, Floats]]:
    """The columns that would take up each pattern, by the term that stands for it."""
    time = np.arange(size, dtype=np.float64) if clock is None else clock.times.years
    time = (time - time.mean()) / time.std()
    yield TREND, np.column_stack([time, time**2])
    if clock is not None and (clock.shows_seasons or clock.step < 0.3):
        yield SEASON, np.column_stack(list(clock.season(clock.times, _HARMONICS_TRIED).values()))
        yield _BOTH, time[:, None] * np.column_stack(list(clock.season(clock.times, 1).values()))


def left_over(
    design: Floats, candidates: Floats, scores: Floats, weights: Floats, cluster_size: float
) -> tuple[float, float]:
    """A score test of more columns: its p-value, and the root mean square of what they explain.

    Each score has mean 0, and a variance of its weight.
    """
    root = np.sqrt(np.maximum(weights, 1e-12))[:, None]
    fitted = np.linalg.qr(root * design)[0]
    rest = root * candidates - fitted @ (fitted.T @ (root * candidates))
    axes, lengths, _ = np.linalg.svd(rest, full_matrices=False)
    axes = axes[:, lengths > 1e-3 * np.sqrt(weights.sum())]
    if not axes.size:
        return 1.0, 0.0
    statistic = float(np.square(scores / root[:, 0] @ axes).sum())
    return float(chdtrc(axes.shape[1], statistic / cluster_size)), np.sqrt(
        statistic / weights.sum()
    )


def _about_residuals(regressors: Regressors, estimate: CovariateEstimate) -> Iterator[TailWarning]:
    tail, positions, design = estimate.tail, estimate.positions, regressors.design
    rates = estimate.rates(design)
    counts = -rates.copy()
    counts[positions] += 1
    # Ranks, with a variance of 1 as the scale's own scores have at γ = 0, resist a heavy tail.
    sizes = np.sqrt(12) * ((tail.excesses.argsort().argsort() + 0.5) / tail.k - 0.5)
    found = list(patterns(regressors.clock, tail.n))
    size = min(tail.calibrated.r, _cluster_size_without(counts, found[0][1], tail.k))
    for name, columns in found:
        tests = (
            left_over(design.location, columns, counts, np.maximum(rates, rates.mean() / 10), size),
            left_over(
                design.scale[positions], columns[positions], sizes, np.ones(tail.k), (1 + size) / 2
            ),
        )
        for formula, (chance, change) in zip(regressors.formulas, tests, strict=True):
            if chance < _UNLIKELY and change > _LEAST_CHANGE[formula.role]:
                yield StationarityWarning(
                    f"The {_SUBJECTS[formula.role]} still follows {_PATTERNS[name]}, which the "
                    f"{formula.role} formula does not explain, so answers for particular times may "
                    f"be off. {advice(name, name in formula.names)}"
                )


def _cluster_size_without(counts: Floats, trend: Floats, k: int) -> float:
    """A trend that was left out looks like one long cluster, and must not excuse itself.

    The size comes from sums over parts of the record, and is doubled, since they are few.
    """
    columns = np.column_stack([np.ones(counts.size), trend])
    rest = counts - columns @ np.linalg.lstsq(columns, counts)[0]
    sums = np.add.reduceat(rest, np.arange(_PARTS) * counts.size // _PARTS)
    return max(2 * float(sums @ sums) / k, 1.0)


def advice(name: str, is_used: bool) -> str:
    if not is_used:
        return f'Add "{name}" to that formula.'
    if name == SEASON:
        return 'Try more harmonics, as in "season(4)".'
    return 'Try a curve, as in "poly(trend, 2)", or a covariate that explains the change.'
