"""Priors for the shape γ that are plain numbers, and so need no PyMC."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, TypeAlias

from gp_tail.arguments import finite_number, positive_number
from gp_tail.errors import TailError

_PYMC_NAMES = {"mu": "mean", "sigma": "sd"}


def _with_pymc_names(initialise: Callable[..., None]) -> Callable[..., None]:
    """Lets a keyword go by PyMC's name, and leaves the signature as it was released."""

    @wraps(initialise)
    def renamed(self: Any, *numbers: float, **named: float) -> None:
        for theirs, ours in _PYMC_NAMES.items():
            if theirs in named:
                if ours in named or ours in list(_PYMC_NAMES.values())[: len(numbers)]:
                    raise TailError(f"Give {ours} or {theirs}, not both: they are the same thing.")
                named[ours] = named.pop(theirs)
        initialise(self, *numbers, **named)

    return renamed


@dataclass(frozen=True, init=False)
class Normal:
    """A normal prior, for γ or for a slope, that needs neither PyMC nor a new compilation.

    Parameters
    ----------
    mean : float
        It may also be given as `mu`, as in PyMC.
    sd : float
        The standard deviation. It may also be given as `sigma`.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.Normal(mu=0.1, sigma=0.2)
    Normal(mean=0.1, sd=0.2)
    """

    mean: float
    sd: float

    @_with_pymc_names
    def __init__(self, mean: float, sd: float) -> None:
        object.__setattr__(self, "mean", mean)
        object.__setattr__(self, "sd", sd)
        self.__post_init__()

    def __post_init__(self) -> None:
        finite_number("The prior's mean", self.mean)
        positive_number("The prior's sd", self.sd)


@dataclass(frozen=True)
class Mixture:
    """A `usual` range of shapes, with a wider one that lets the data overrule it."""

    usual: Normal
    unusual: Normal
    usual_share: float


# Most real tails are near 0.1. The second part keeps the density nearly level out to γ = 1, since
# a short record of a heavier tail looks just like an ordinary one.
ANY_TAIL = Mixture(Normal(0.1, 0.3), Normal(0.9, 0.6), 1 / 3)
# A record with seasons is of rain, rivers, heat, wind or waves, which are mostly near γ = 0. The
# second part is for the few as heavy as a desert river.
WEATHER = Mixture(Normal(0.04, 0.2), Normal(0.65, 0.2), 0.85)

PriorName: TypeAlias = Literal["rainfall", "streamflow", "temperature", "wind", "waves", "returns"]
# From benchmarks/named_priors.py. A file holds only names, so a change here needs a new format.
USUAL_SHAPES: dict[str, Normal] = {
    "rainfall": Normal(0.09, 0.08),
    "streamflow": Normal(0.15, 0.15),
    "temperature": Normal(-0.14, 0.08),
    "wind": Normal(-0.05, 0.08),
    "waves": Normal(0.06, 0.15),
    "returns": Normal(0.25, 0.12),
}
_UNUSUAL_SD, _USUAL_SHARE = 0.4, 0.95


def named_prior(name: str) -> Mixture:
    """One record in twenty is allowed to be unlike the others of its kind."""
    usual = USUAL_SHAPES[name]
    return Mixture(usual, Normal(usual.mean, _UNUSUAL_SD), _USUAL_SHARE)


@dataclass(frozen=True)
class FormerDefault(Normal):
    """The default that a saved fit was made with. It holds under that `adjustment` alone."""

    adjustment: str
