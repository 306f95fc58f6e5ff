"""The library's one error and its warnings."""

import warnings
from pathlib import Path
from sys import _getframe

_PACKAGE = str(Path(__file__).parent)


class TailError(ValueError):
    """The input or the request cannot be answered; the message says why and what to do."""


class TailWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""


class DataWarning(TailWarning):
    """The series could not be used quite as it was given or as was asked."""


class ShortTailWarning(TailWarning):
    """The shape estimate is near or below −½, where the theory of the adjustment ends."""


class DependenceWarning(TailWarning):
    """The record says too little about how its extremes cluster."""


class StationarityWarning(TailWarning):
    """The series seems to change with time, so no one tail describes it."""


class ExtrapolationWarning(TailWarning):
    """The question is about a time or covariates far outside the record."""


class PoorFitWarning(TailWarning):
    """The excesses do not look Generalized Pareto."""


class PriorWarning(TailWarning):
    """The data contradict the prior."""


class PoolingWarning(TailWarning):
    """A site's tail is unlike those that it was pooled with."""


class FilterWarning(TailWarning):
    """The model of the mean or the volatility may not be reliable."""


class SamplingWarning(TailWarning):
    """The draws may not represent the posterior."""


class InfiniteShortfallWarning(TailWarning):
    """The tail may have no mean, so an expected shortfall is reported as infinite."""


def reason_for(error: Exception) -> str:
    """Why one of many fits failed, to be kept in place of its result."""
    return str(error) if isinstance(error, TailError) else f"{type(error).__name__}: {error}"


def warn(warning: TailWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
