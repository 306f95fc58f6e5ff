"""The slopes of a fit's formulas: their names, their priors, and the coordinates that move them.

`xp` is NumPy or `pytensor.tensor`. A tensor holds one point, and an array one in each row.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import PriorWarning, TailError, TailWarning
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior, log_roughness_prior

# A prior and an estimate that are this many of their joint errors apart contradict each other.
_FAR_APART = 3.0
_OWN_ROWS = 5


class Block(NamedTuple):
    """One formula. `parameter` names its rows in a table, and `role` is the option that gave it.

    `unit` is that of the roughness of its smooth terms.
    """

    parameter: str
    role: str
    terms: Sequence[str]
    smooths: Mapping[str, list[int]]
    unit: float = 1.0


@dataclass(frozen=True, eq=False)
class Slopes:
    """Those of each block in turn, which are all of its coefficients but the intercept."""

    blocks: Sequence[Block]
    prior: SlopePrior

    @classmethod
    def of(cls, blocks: Sequence[Block], given: PriorLike) -> "Slopes":
        parts = [SlopePrior.of_smooths(len(x.terms) - 1, x.smooths, x.unit) for x in blocks]
        prior = SlopePrior.joined(parts)
        rows = [(block, term) for block in blocks for term in block.terms[1:]]
        is_open = prior.precisions == 0
        # A term's own key comes later, and so overrules one for its whole group.
        for (name, term), normal in sorted((as_prior(given).coefficients or {}).items()):
            is_named = [
                name in (block.parameter, block.role)
                and (own == term or own.startswith(f"{term}["))
                for block, own in rows
            ]
            if not any(is_named) or not is_open[is_named].all():
                offered = [
                    (x.parameter, own) for (x, own), y in zip(rows, is_open, strict=True) if y
                ]
                raise TailError(
                    f"The prior names {(name, term)}, which is not a slope that takes one. "
                    + (f"Those of this fit are {offered}." if offered else "This fit has none.")
                )
            prior.means[is_named], prior.precisions[is_named] = normal.mean, normal.sd**-2.0
        return cls(blocks, prior)

    @property
    def labels(self) -> list[str]:
        return [f"{x.parameter}[{term}]" for x in self.blocks for term in x.terms[1:]]

    @property
    def smooths(self) -> list[str]:
        return [f"{x.parameter}[{term}]" for x in self.blocks for term in x.smooths]

    @property
    def coords(self) -> dict[str, list[str]]:
        """The dimensions of a fit's model and of its draws."""
        coords = {f"{x.parameter}_term": list(x.terms) for x in self.blocks if len(x.terms) > 1}
        named = {"slope": self.labels, "smooth": self.smooths}
        return coords | {name: labels for name, labels in named.items() if labels}

    @property
    def has_own_prior(self) -> np.ndarray:
        return (self.prior.precisions > 0) & ~self.prior.members.any(axis=0)

    def log_priors(self, slopes: Floats, roughness: Floats) -> dict[str, Floats]:
        """Those that are not flat, up to constants. Slopes and smooths lie along the last axis."""
        prior, found = self.prior, {}
        log_roughness = np.log(roughness / prior.units)
        if prior.precisions.any():
            precisions = prior.precisions_at(log_roughness)
            found["slopes"] = -0.5 * precisions * (slopes - prior.means) ** 2
            found["slopes"] -= log_roughness @ prior.members
        if self.smooths:
            found["roughness"] = log_roughness_prior(log_roughness) - log_roughness
        return found

    def warnings(self, estimates: Floats, errors: Floats) -> Iterator[TailWarning]:
        for place in np.flatnonzero(self.has_own_prior):
            mean, sd = self.prior.means[place], self.prior.precisions[place] ** -0.5
            if abs(estimates[place] - mean) > _FAR_APART * np.hypot(sd, errors[place]):
                yield PriorWarning(
                    f"The data contradict the prior for {self.labels[place]}. They put it near "
                    f"{estimates[place]:.3g}, give or take {errors[place]:.2g}, where the prior "
                    f"expects {mean:.3g}, give or take {sd:.2g}. Check the prior's units, and "
                    "compare with a fit that leaves it out."
                )


class Placed(NamedTuple):
    """`log_prior` includes the Jacobian."""

    slopes: Any
    log_roughness: list[Any]
    log_prior: Any


class Placement(NamedTuple):
    """Coordinates in which the slopes are nearly standard normal, whatever the roughness.

    A slope's spread is what its prior and its estimate would leave if it were alone, so that
    neither a rough curve nor a flat one makes a funnel. `mixing` and a pull allow for the others.
    The last rows of `vectors` are the prior's `members`.
    """

    vectors: Any
    mixing: Any
    smooths: int

    @classmethod
    def of(cls, shrinkage: Shrinkage) -> "Placement":
        prior, estimates = shrinkage.prior, shrinkage.estimates
        information = 1 / np.square(shrinkage.root).sum(axis=1)
        total = np.exp(shrinkage.usual[0]) * information + shrinkage.precisions
        mean, root = shrinkage.posterior
        alone = estimates + shrinkage.precisions * (prior.means - estimates) / total
        # The symmetric root, so that each coordinate stays nearest to its own slope.
        left, sizes, _ = np.linalg.svd(np.sqrt(total)[:, None] * root)
        pull = (mean - alone) * total * np.exp(-shrinkage.usual[0])
        rows = [information, estimates, pull, prior.means, prior.precisions, *prior.members]
        return cls(np.array(rows), left * sizes @ left.T, len(prior.members))

    @staticmethod
    def smooths_in(vectors: Floats) -> int:
        return len(vectors) - _OWN_ROWS

    @property
    def estimates(self) -> Any:
        return self.vectors[1]

    def at(self, free: Any, first: int, strength: Any, moved: Any, xp: Any) -> Placed:
        """From the place `first` on, `free` has each log τ and then a score for each slope.

        The estimates are `moved`, and their precision is multiplied by `strength`.
        """
        information, estimates, pull, means, precisions = (
            self.vectors[x] for x in range(_OWN_ROWS)
        )
        log_roughness = [entry(free, first + place, xp) - 1 for place in range(self.smooths)]
        by_slope = sum(x * self.vectors[_OWN_ROWS + place] for place, x in enumerate(log_roughness))
        if self.smooths:
            precisions = precisions * xp.exp(-2 * by_slope)
        total, estimates = strength * information + precisions, estimates + moved
        scores = free[:, first + self.smooths :] if xp is np else free[first + self.smooths :]
        slopes = estimates + (strength * pull + precisions * (means - estimates)) / total
        slopes += times(self.mixing, scores, xp) / xp.sqrt(total)
        terms = -0.5 * (precisions * (slopes - means) ** 2 + xp.log(total)) - by_slope
        log_prior = summed(terms, xp) + sum(log_roughness_prior(x, xp) for x in log_roughness)
        return Placed(slopes, log_roughness, log_prior)


def entry(free: Any, place: int, xp: Any) -> Any:
    return free[:, place, None] if xp is np else free[place]


def summed(terms: Any, xp: Any) -> Any:
    return terms.sum(axis=-1, keepdims=True) if xp is np else terms.sum()


def largest(terms: Any, xp: Any) -> Any:
    if xp is np:
        return terms.max(axis=-1, keepdims=True)
    # The gradient of PyTensor's own maximum is counted once for each term that ties.
    is_largest = 1.0 * xp.eq(terms, terms.max())
    return (is_largest * terms).sum() / is_largest.sum()


def times(matrix: Any, vector: Any, xp: Any) -> Any:
    # A product that needs no BLAS, which a pip install of PyTensor may lack.
    return vector @ matrix.T if xp is np else (matrix * vector).sum(axis=1)
