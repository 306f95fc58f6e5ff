"""The entry point from two series to their joint fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from datetime import timedelta
from typing import Any

import numpy as np

from gp_tail.arguments import Seed
from gp_tail.errors import DataWarning, TailError, TailWarning, warn_all
from gp_tail.fits.joint.fit import JointFit
from gp_tail.fits.joint.questions import about
from gp_tail.fits.joint.tails import Tails
from gp_tail.fits.series.fit import Fit, estimate_series, run_fit
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.conversion import counted_once
from gp_tail.series.pairs import two_records, window_in_steps
from gp_tail.series.record import Record
from gp_tail.spelling import keyword
from gp_tail.tail.estimate import TailOptions
from gp_tail.typing import Sampler, TableLike, Tail

# Fewer separate times than this should have both series among their most extreme 5%.
_FEWEST_JOINT, _EXTREME = 5, 0.05
_LEAST_OVERLAP = 0.5


def fit_joint(
    frame: TableLike,
    *,
    window: int | str | timedelta | None = None,
    tail: Tail | Mapping[str, Tail] = "upper",
    prior: PriorLike | Mapping[str, PriorLike] = None,
    k: int | Mapping[str, int] | None = None,
    threshold: float | Mapping[str, float] | None = None,
    bound: float | Mapping[str, float] | None = None,
    year_start: int | None = None,
    sampler: Sampler = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
) -> JointFit:
    """Fit two series that can be extreme together, such as rain and the sea's level.

    Each has its own tail, from all of its values. Their dependence comes from the times that they
    share, and may fade or last as the levels rise. Every interval allows for both tails'
    uncertainty, and for clustering.

    Parameters
    ----------
    frame : DataFrame, Dataset or dict of Series
        Two columns, which align by time and must have the same step. Either may have gaps.
    window : int, str or timedelta, optional
        How far apart two values may be and still count as together, in steps or as in "2d".
    tail, prior, k, threshold, bound : optional
        As in `fit`. Each is one value for both series, or a dict by name.
    year_start : int, optional
        As in `fit`.
    sampler, draws, chains, random_seed, progressbar : optional
        As in `fit`. `sampler` is for the two series' own tails, and the rest are drawn directly.

    Returns
    -------
    JointFit

    Warns
    -----
    DataWarning
        If the series overlap little, or are seldom extreme together.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gp_tail as gt
    >>> values = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
    >>> frame = pd.DataFrame(values, pd.date_range("2000", periods=5000), ["rain", "sea"])
    >>> joint = gt.fit_joint(frame, sampler="direct", draws=200, random_seed=0)
    >>> joint.exceedance_probability({"rain": 2.5, "sea": 2}, per="year").columns.tolist()
    ['median', 'lower', 'upper']
    """
    sampling, records = (
        Sampling.checked(sampler, draws, chains, random_seed),
        two_records(frame, year_start),
    )
    names, steps = [str(x.name) for x in records], window_in_steps(window, records[0])
    choices = {"k": k, "threshold": threshold, "tail": tail, "bound": bound, "prior": prior}
    margins = []
    for place, (record, own) in enumerate(zip(records, _by_series(names, choices), strict=True)):
        seeded = replace(sampling, random_seed=sampling.random_seed + place)
        margins.append(_margin(record, own, seeded, progressbar))
    tails = Tails.of(records, steps, margins, sampling)
    of_margins = (
        x for name, fit in zip(names, margins, strict=True) for x in about(name, fit.warnings)
    )
    result = JointFit(sampling, (*of_margins, *_warnings(tails)), tails)
    warn_all(result.warnings)
    return result


def _by_series(names: list[str], choices: Mapping[str, Any]) -> list[dict[str, Any]]:
    own: dict[str, dict[str, Any]] = {name: {} for name in names}
    for option, choice in choices.items():
        by_name = dict.fromkeys(names, choice)
        if isinstance(choice, Mapping):
            given = {str(name): x for name, x in choice.items()}
            # A prior may itself be a dict of its parts.
            is_one_prior = (
                option == "prior" and given.keys() <= {x.name for x in fields(Prior)} - own.keys()
            )
            by_name = by_name if is_one_prior and given else given
        for name, value in by_name.items():
            if name not in own:
                raise TailError(f"{keyword(option)} names {name!r}, and the series are {names}.")
            own[name][option] = value
    return list(own.values())


def _margin(record: Record, options: dict[str, Any], sampling: Sampling, progressbar: bool) -> Fit:
    start, end = np.flatnonzero(record.observed)[[0, -1]]
    own, prior = counted_once(record.at(np.arange(start, end + 1)))[0], options.pop("prior", None)
    try:
        estimate = estimate_series(own, TailOptions(**options))
        if estimate.whole_record.record_years is not None:
            raise TailError("It holds only peaks, and a joint fit needs the quiet values too.")
        return run_fit(estimate, prior, sampling, progressbar)
    except TailError as error:
        raise TailError(f"For {record.name!r}: {error}") from None


def _warnings(tails: Tails) -> Iterator[TailWarning]:
    count, fewest = tails.pairs.both.values.size, min(fit.n for fit in tails.margins)
    if count < _LEAST_OVERLAP * fewest:
        yield DataWarning(
            f"The series share only {count:,} times, though the shorter has {fewest:,} values. "
            "Their dependence rests on those times alone, so check that they hold every season."
        )
    together = np.flatnonzero((tails.scores > -np.log(_EXTREME)).all(axis=0))
    separate = np.count_nonzero(np.diff(together, prepend=-np.inf) > tails.rays[0.5].block)
    if separate < _FEWEST_JOINT:
        yield DataWarning(
            f"Both series were among their most extreme {_EXTREME:.0%} on only {separate} separate "
            "occasions, so a joint chance is extrapolated from far milder values. If one should "
            f"be low when the other is high, give {keyword('tail')} for each. If one lags the "
            f"other, give {keyword('window')}."
        )
