"""The library's one error and its warnings."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from sys import _getframe

_PACKAGE = str(Path(__file__).parent)
_mentioned: set[str] = set()


class TailError(ValueError):
    """The input or the request cannot be answered. The message says why, and what to do."""


class NoModelError(TailError, AttributeError):
    """Draws that the user supplied have no `model`, and `hasattr` says so."""


class TailWarning(UserWarning):
    """A result was returned, but there is a reason to distrust it. The message says what to try."""


class DataWarning(TailWarning):
    """The series could not be used quite as it was given, or as was asked.

    For example, the reader made a guess that could matter; ties changed the `k` that was asked for;
    a given threshold ignores coarse rounding; values lie on the bound; the series looks like annual
    maxima; years or historic peaks were left out; or an annual level rests on part of the year, or
    on a `per_year` that the dates contradict.
    """


class ShortTailWarning(TailWarning):
    """The estimate of the shape is below −0.45, near −½, where the adjustment's theory ends."""


class DependenceWarning(TailWarning):
    """The record says too little about how its extremes cluster.

    It has fewer than five independent exceedances, clusters or a seasonal lag as long as the block,
    or a fixed cycle.
    """


class StationarityWarning(TailWarning):
    """The series seems to change with time, so no one tail describes it.

    It looks like a price, has a strong trend, or has its exceedances bunched in one part. Or a
    fit's formulas leave a trend or a season unexplained.
    """


class ExtrapolationWarning(TailWarning):
    """The question is about a time or covariates far outside the record."""


class PoorFitWarning(TailWarning):
    """The fitted tail does not describe the record.

    Either the excesses' Anderson–Darling statistic is above twice their cluster size, or the
    record's largest events contradict an answer. The second is issued with that answer.
    """


class PriorWarning(TailWarning):
    """The data contradict a named prior."""


class PoolingWarning(TailWarning):
    """A site's tail is unlike those that it was pooled with."""


class FilterWarning(TailWarning):
    """A filter did not converge, or is explosive or not invertible."""


class SamplingWarning(TailWarning):
    """NUTS diverged, R-hat is above 1.01, or there are fewer than 400 effective draws."""


class InfiniteShortfallWarning(TailWarning):
    """The tail may have no mean, so an expected shortfall or an unlimited layer is unbounded."""


class SpeedWarning(TailWarning):
    """The answer is sound, but takes longer than it should. Each cause is mentioned once.

    Either gp_tail's own compiler could not be used, or the folder of compiled code is not private.
    """


def reason_for(error: Exception) -> str:
    """Why one of many fits failed, to be kept in place of its result."""
    return str(error) if isinstance(error, TailError) else f"{type(error).__name__}: {error}"


def warn(warning: TailWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warn_once(topic: str, warning: TailWarning) -> None:
    """For this process, whatever its filters are."""
    if topic not in _mentioned:
        _mentioned.add(topic)
        warn(warning)


def warn_all(found: Iterable[TailWarning]) -> None:
    for warning in found:
        warn(warning)
