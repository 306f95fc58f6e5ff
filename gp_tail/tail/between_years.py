"""How much a table of annual extremes repeats itself: between its sites, and between its years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gp_tail.arguments import Floats

FACTORS = 3
_FEWEST_YEARS, _FACTOR_STEPS, _MOST_SHARED, _STRONGEST_RUNS = 4, 30, 0.95, 0.8


class Sharing(NamedTuple):
    """`correlation` is that between the errors of any two sites' γ.

    `loadings` gives each parameter's errors by a few common factors, for each of the three
    independent errors of a site. `worth` is that of a year, beside an independent one, and
    `by_year` is the mean of the sites' normal scores.
    """

    correlation: Floats
    loadings: Floats
    effective_sites: float
    worth: float
    by_year: Floats

    @classmethod
    def of(cls, outward: Floats, years: Floats, matrices: Sequence[Floats]) -> "Sharing":
        """`outward` has a row for each of the rising years. `matrices` are the three designs."""
        seen, scores = 1.0 * ~np.isnan(outward), _normal_scores(outward)
        lengths = np.sqrt(seen.sum(axis=0))
        overlap, steady = seen.T @ seen / np.outer(lengths, lengths), _correlation(scores, seen)
        # The estimate of γ hangs on the rarest years, which are shared less.
        of_shapes = overlap * steady * (1 + steady) / 2
        first, last = _loadings(overlap * steady), _loadings(of_shapes)
        # Left as they are, their noise would pass for news of how severe the shared storms were.
        present = np.sqrt(overlap @ lengths / lengths.sum())[:, None]
        loadings = [
            [_explained(each, present * matrix) for each in (first, first, last)]
            for matrix in matrices
        ]
        effective = lengths.size * (lengths @ lengths) / (lengths @ of_shapes @ lengths)
        return cls(
            of_shapes,
            np.array(loadings),
            float(np.clip(effective, 1, lengths.size)),
            _worth_of_a_year(scores, years),
            scores.sum(axis=1) / np.maximum(seen.sum(axis=1), 1),
        )


def _explained(loadings: Floats, matrix: Floats) -> Floats:
    columns = np.linalg.qr(matrix)[0]
    found = columns @ (columns.T @ loadings)
    return found * np.sqrt(_MOST_SHARED / np.maximum((found**2).sum(axis=1), _MOST_SHARED))[:, None]


def _normal_scores(outward: Floats) -> Floats:
    """By rank within each site, with a mean square of 1. Gaps and very short records have 0."""
    from scipy.stats import rankdata

    counts = (~np.isnan(outward)).sum(axis=0)
    scores = ndtri((rankdata(outward, axis=0, nan_policy="omit") - 0.5) / counts)
    scores = np.nan_to_num(scores - np.nanmean(scores, axis=0)) * (counts >= _FEWEST_YEARS)
    return scores / np.sqrt(np.maximum((scores**2).sum(axis=0) / counts, 1e-300))


def _correlation(scores: Floats, seen: Floats) -> Floats:
    """That of each pair's common years, drawn towards the mean by empirical Bayes."""
    squares, counts = (scores**2).T @ seen, seen.T @ seen
    sizes = np.sqrt(squares * squares.T)
    is_known = (counts >= _FEWEST_YEARS) & (sizes > 0) & ~np.eye(len(counts), dtype=bool)
    if not is_known.any():
        return np.eye(len(counts))
    raw, weights = scores.T @ scores / np.where(is_known, sizes, 1), is_known * (counts - 1)
    mean = np.average(raw, weights=weights)
    noise = (1 - mean**2) ** 2 / np.maximum(counts - 1, 1)
    real = max(np.average((raw - mean) ** 2 - noise, weights=weights), 0)
    steady = max(mean, 0) + is_known * real / np.maximum(real + noise, 1e-300) * (raw - mean)
    np.fill_diagonal(steady, 1)
    return steady.clip(-1, 1)


def _loadings(correlation: Floats) -> Floats:
    """By principal axes, which fit the correlations off the diagonal."""
    from scipy.linalg import eigh

    size, matrix = len(correlation), correlation.copy()
    common = np.abs(matrix - np.eye(size)).sum(axis=1) / (size - 1)
    for _ in range(_FACTOR_STEPS if size < 100 else 3):
        np.fill_diagonal(matrix, np.minimum(common, _MOST_SHARED))
        sizes, axes = eigh(matrix, subset_by_index=(max(size - FACTORS, 0), size - 1))
        loadings = (axes * np.sqrt(np.maximum(sizes, 0)))[:, ::-1]
        common = (loadings**2).sum(axis=1)
    return np.pad(loadings, ((0, 0), (0, FACTORS - loadings.shape[1])))


def _worth_of_a_year(scores: Floats, years: Floats) -> float:
    """From the correlation of successive years, over all the sites."""
    follows = np.diff(years) == 1
    before, after = scores[:-1][follows], scores[1:][follows]
    size = np.sqrt((before**2 * (after != 0)).sum() * (after**2 * (before != 0)).sum())
    correlation = np.clip((before * after).sum() / max(size, 1e-300), 0, _STRONGEST_RUNS)
    return float((1 - correlation) / (1 + correlation))
