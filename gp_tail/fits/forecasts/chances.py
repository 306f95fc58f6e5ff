"""The chance that each of the next steps passes a limit, or that any of them does.

Each step's chance comes from its own tail. Paths say only how the steps go together, so the chance
of any lies between the largest of the steps' chances and their sum.
"""

import math
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gp_tail.arguments import Floats, check_size, one_of
from gp_tail.fits.forecasts.ensembles import Futures
from gp_tail.fits.forecasts.forecaster import Forecaster
from gp_tail.fits.forecasts.paths import continued, residuals_of
from gp_tail.laws.law import by_row
from gp_tail.questions.answers import Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.sentences import Subject
from gp_tail.sampling.streams import Stream, draws_in_turn, generator

How: TypeAlias = Literal["each", "any"]

# The steps' dependence is counted among so many paths, at a level that at least so many pass.
_PATHS, _FEWEST_PASSES = 40_000, 400
# It changes slowly with the chances, so it is counted at these quantiles of the draws alone.
_KNOTS = ndtr(np.linspace(-3, 3, 7))
_ALL_BUT_SURE = 1 - 2.0**-53


def chances(
    forecaster: Forecaster, values: Any, horizon: int, exog: Any, ensemble: Any, how: str
) -> Answer:
    of_any = one_of("how", how, get_args(How)) == "any"
    futures = Futures.of(forecaster, horizon, exog, ensemble)
    of_any = of_any and futures.steps > 1
    scores = _scores(futures) if of_any else None
    first = exog if ensemble is None else ensemble[0]
    answer = forecaster.ask(Evaluator.exceedance_probability, values, horizon, first)
    if ensemble is None and not of_any:
        return answer
    shape = (futures.steps, -1, math.prod(answer.draws.shape[1:]))
    by_member, inside = (
        answer.draws.reshape(1, *shape),
        np.asarray(answer.empirical).reshape(shape[:2]),
    )
    if ensemble is not None:
        by_member, inside = _of_members(futures, answer.rows[: len(inside[0])])
    if scores is not None:
        inside = np.logical_or.accumulate(inside)
        for each in by_member:
            for row in range(each.shape[1]):
                each[:, row] = _chance_of_any(each[:, row], scores)
    draws = by_member.mean(axis=0).reshape(answer.draws.shape)
    return answer._replace(draws=draws, empirical=inside.ravel(), of_any=of_any)


def findings_about_values(
    forecaster: Forecaster, asked: Asked, subject: Subject, interval: str
) -> Findings:
    """The last table has the sentence."""
    kind, steps = "running sum" if asked.cumulative else "value", asked.horizon
    found, hows = {}, get_args(How) if steps > 1 else ("each",)
    for how in hows:
        answer = chances(forecaster, asked.values, steps, asked.exog, None, how)
        table, sentence = answer.table(subject.prob, interval), ""
        if how == hows[-1]:
            target = f"any of the next {steps} {kind}s" if steps > 1 else "the next value"
            sentence = subject.of_value(table, f"The chance that {target} {subject.exceeds}", None)
        of = f"each step's {kind}" if how == "each" else f"any {kind} up to each step"
        caption = f"The chance that {of} {subject.exceeds} a limit"
        found[f"chances_of_{how}"] = Finding(caption, table, sentence, answer.warnings)
    return found


def _of_members(futures: Futures, rows: pd.Index) -> tuple[Floats, np.ndarray]:
    """Chances by member, step, value and draw, and whether a value is inside for any member."""
    values, size = rows.get_level_values("value").to_numpy(), len(futures.members)
    draws = math.prod(futures.forecaster.horizons.at(1).source.shape)
    check_size(size * futures.steps * values.size, draws)
    found = np.empty((size, futures.steps, values.size, draws))
    inside = np.empty((futures.steps, values.size), dtype=bool)
    for step in range(futures.steps):
        laws = futures.laws(step + 1)
        residuals = np.concatenate([law.inner(by_row(values)) for law in laws])
        found[:, step] = laws[0].law.chance(residuals).reshape(size, values.size, -1)
        inside[step] = np.any([law.is_inside(values) for law in laws], axis=0)
    return found, inside


def _scores(futures: Futures) -> Floats:
    """By step and path, −log of the share of the paths that are no more extreme at that step."""
    horizons = futures.forecaster.horizons
    source, rng = horizons.at(1).source, generator(horizons.sampling.random_seed, Stream.PATHS)
    pool = residuals_of(source, draws_in_turn(source.shape, _PATHS, rng), 1, rng)[:, 0]
    # Residuals that shared a draw would seem to depend on each other.
    residuals = np.column_stack([rng.permutation(pool) for _ in range(futures.steps)])
    paths = continued(futures, futures.mean, residuals)
    outward = source.sign * (paths.cumsum(axis=1) if horizons.cumulative else paths).T
    scores, by_rank = np.empty(outward.shape), -np.log((np.arange(_PATHS) + 0.5) / _PATHS)
    np.put_along_axis(scores, outward.argsort(axis=1), by_rank, axis=1)
    return scores


def _chance_of_any(each: Floats, scores: Floats) -> Floats:
    """From each step's chance by draw, that of any step up to it.

    The steps' tails were fitted to one record, so they err together, and their draws are matched
    by rank. The result is in the order of the first step's draws.
    """
    ordered, size = np.sort(each, axis=1), each.shape[1]
    rates = -np.log1p(-np.minimum(ordered, _ALL_BUT_SURE))
    knots = np.unique((_KNOTS * size).astype(int))
    indices = np.transpose([_extremal_indices(rates[:, knot], scores) for knot in knots])
    index = np.array([np.interp(np.arange(size), knots, row) for row in indices])
    found = -np.expm1(-index * rates.cumsum(axis=0))
    found = np.maximum.accumulate(found.clip(ordered, ordered.cumsum(axis=0)))
    return found[:, each[0].argsort(kind="stable").argsort()]


def _extremal_indices(rates: Floats, scores: Floats) -> Floats:
    """For each step, −log of the chance that none so far passes, over the sum of their `rates`.

    A step's rate is −log of the chance that it does not pass. Rates that are too small for the
    paths are all raised by one factor, which leaves the index of extreme values as it is.
    """
    totals = rates.cumsum()
    raised = np.maximum(totals, _FEWEST_PASSES / _PATHS)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # The factor at which each path would first pass.
        factors, escapes = np.full(_PATHS, np.inf), np.empty(rates.size)
        for step, rate in enumerate(rates):
            np.minimum(factors, scores[step] / rate, out=factors)
            escapes[step] = np.count_nonzero(factors > raised[step] / totals[step]) / _PATHS
        # With no chance, or no path that escapes, the paths cannot tell.
        return np.where(escapes > 0, -np.log(escapes) / raised, 1.0)
