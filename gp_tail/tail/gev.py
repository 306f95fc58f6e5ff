"""The Generalized Extreme Value (GEV) likelihood of annual maxima, and its maximum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Basis
from gp_tail.tail.covariates.likelihood import LOWEST_GAMMA
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.pareto import growth, hazard_of

FEWEST_MAXIMA, _FEWEST_A_TERM, _FEWEST_DISTINCT = 10, 5, 5
# The likelihood grows without limit at very large shapes, which no real record has.
HIGHEST_GAMMA = 3.0
# This many ties at the mildest value, and this share of the record, make it a floor.
_TIES_OF_A_FLOOR, _SHARE_OF_A_FLOOR = 3, 0.1
# With fewer ties at any one value, the density stands well for the chance of an interval.
_SHARE_OF_COARSE_TIES, _ROUNDS = 0.15, 2


@dataclass(frozen=True, eq=False)
class AnnualSample:
    """The maxima times `sign`, less `centre`, over `unit`, with the basis of their location.

    Those that are not `exact` sit on a floor, such as 0, and count only as lying at or below it.
    Coarsely rounded maxima are spread over their `step`, which is 0 for any others.
    """

    values: Floats
    exact: Floats
    basis: Basis
    centre: float
    unit: float
    sign: int
    # In the user's units; infinitely mild if there is none.
    floor: float
    step: float

    @classmethod
    def of(cls, maxima: Floats, design: Floats, sign: int) -> "AnnualSample":
        outward, terms = sign * maxima, design.shape[1]
        if outward.size < (fewest := max(FEWEST_MAXIMA, _FEWEST_A_TERM * terms)):
            need = f"a location with {terms} terms" if fewest > FEWEST_MAXIMA else "a fit"
            raise TailError(f"There are {outward.size} years, and {need} needs at least {fewest}.")
        if (distinct := np.unique(outward).size) < _FEWEST_DISTINCT:
            raise TailError(
                f"The years' extremes take only {distinct} different values, which say too little "
                "of the tail's shape. Check whether the series is capped or coarsely rounded."
            )
        mildest = outward == outward.min()
        # Ties from rounding thin out towards the end, and those on a floor outnumber the next.
        next_ties = np.count_nonzero(outward == outward[~mildest].min())
        is_floor = mildest.sum() >= max(
            _TIES_OF_A_FLOOR, _SHARE_OF_A_FLOOR * outward.size, 2 * next_ties
        )
        exact = ~mildest if is_floor else np.ones(outward.size, dtype=bool)
        if exact.sum() < FEWEST_MAXIMA:
            raise TailError(
                f"{mildest.sum()} of the {outward.size} years stop at {maxima[mildest][0]:.6g}, "
                f"and a fit needs {FEWEST_MAXIMA} that go beyond it."
            )
        basis, centre = Basis.of(design), float(np.median(outward))
        spread = np.abs(outward - centre).mean()
        if not 1e-150 < spread < 1e150:
            raise TailError("The values are beyond what floating point can fit. Rescale them.")
        rest = np.abs(outward - basis.columns @ np.linalg.lstsq(basis.columns, outward)[0])
        if rest.max() < 1e-9 * spread:
            raise TailError("The location formula explains the values exactly, so no tail is left.")
        unit = float(min(np.median(np.abs(outward[exact] - centre)) or spread, rest.mean()))
        floor, step = sign * (outward.min() if is_floor else -np.inf), _coarse_step(outward, exact)
        values = (outward - centre) / unit
        sample = cls(
            values, exact.astype(np.float64), basis, centre, unit, sign, float(floor), step
        )
        return sample._spread() if step else sample

    def _spread(self) -> "AnnualSample":
        """Ties lie across their interval as the fit would put them, which is the EM algorithm."""
        half, places = self.step / self.unit / 2, np.empty(self.values.size)
        # A fixed shuffle, so that the places within a tie follow no trend.
        order = np.random.default_rng(0).permutation(self.values.size)
        for value in np.unique(self.values):
            tied = order[self.values[order] == value]
            places[tied] = (np.arange(tied.size) + 0.5) / tied.size
        # A year on the floor lies anywhere below the top of its interval.
        places = np.where(self.exact, places, 1)
        sample = replace(self, values=self.values + half * (2 * places - 1))
        for _ in range(_ROUNDS):
            gamma, sigma = sample.peak[-1], np.exp(sample.peak[-2])
            location = self.basis.columns @ sample.peak[:-2]
            with np.errstate(all="ignore"):
                low, high = (
                    np.exp(-np.exp(-hazard_of(gamma, (self.values + end - location) / sigma)))
                    for end in (-half, half)
                )
                variates = -np.log(-np.log(low + places * (high - low)))
                values = location + sigma * growth(gamma, variates)
            is_inside = np.abs(values - self.values) <= half
            sample = replace(self, values=np.where(is_inside & (places < 1), values, sample.values))
        return sample

    def log_likelihood(self, point: Floats) -> float:
        """At the location's coefficients in the basis, then log σ and γ, in the sample's units."""
        gumbel_variates = self.gumbel_variates(point)
        if not LOWEST_GAMMA <= point[-1] <= HIGHEST_GAMMA or not np.isfinite(gumbel_variates).all():
            return -np.inf
        return float(
            -self.exact @ (point[-2] + (1 + point[-1]) * gumbel_variates)
            - np.exp(-gumbel_variates).sum()
        )

    def gumbel_variates(self, point: Floats) -> Floats:
        """The maxima as standard Gumbel variates."""
        scaled = (self.values - self.basis.columns @ point[:-2]) * np.exp(-point[-2])
        return hazard_of(point[-1], scaled)

    def location_of(self, coefficients: Floats) -> Floats:
        """The design's coefficients in the user's units, from the basis's, along the first axis."""
        location = self.unit * np.tensordot(self.basis.matrix, coefficients, 1)
        location[0] += self.centre
        return self.sign * location

    @cached_property
    def peak(self) -> Floats:
        """The local maximum of the likelihood that is reached from a Gumbel distribution."""
        from scipy.optimize import minimize

        columns = self.basis.columns
        point = np.append(
            np.linalg.lstsq(columns, self.values.clip(*np.quantile(self.values, [0, 0.9])))[0],
            [0, 0],
        )
        point[-2] = np.log(max(np.abs(self.values - columns @ point[:-2]).max() / 4, 1))

        def cost(x: Floats) -> float:
            return -self.log_likelihood(x)

        with np.errstate(all="ignore"):
            for _ in range(5):
                # The simplex copes with the edges of the support, and the gradient finishes.
                simplex = point + np.vstack([np.zeros(point.size), 0.2 * np.eye(point.size)])
                options = {
                    "initial_simplex": simplex,
                    "adaptive": True,
                    "xatol": 1e-2,
                    "fatol": 1e-2,
                }
                rough = minimize(cost, point, method="Nelder-Mead", options=options)
                fine = minimize(cost, rough.x, method="BFGS")
                before, point = cost(point), fine.x if fine.fun <= rough.fun else rough.x
                if fine.success or before - cost(point) < 1e-3:
                    break
        return point

    @cached_property
    def maximum(self) -> Maximum:
        """The coefficients of the location, then log σ and γ, in the user's units."""
        from scipy.linalg import block_diag

        matrix = block_diag(self.unit * self.basis.matrix, 1, 1)
        sigma = float(self.unit * np.exp(self.peak[-2]))
        found = Maximum.at(self.peak, self.log_likelihood, matrix, sigma)
        values = np.append(self.location_of(self.peak[:-2]), [np.log(sigma), self.peak[-1]])
        in_units = found.log_likelihood - self.exact.sum() * np.log(self.unit)
        return found._replace(values=values, log_likelihood=float(in_units))


def _coarse_step(outward: Floats, exact: np.ndarray) -> float:
    """The step of values that tie so often that a fit could collapse onto one of them; or 0."""
    distinct, counts = np.unique(outward, return_counts=True)
    # Ties at the largest value are those of a cap, and a floor is allowed for already.
    own = counts[int(not exact.all()) : -1]
    if own.max() < max(_TIES_OF_A_FLOOR, _SHARE_OF_COARSE_TIES * outward.size):
        return 0.0
    tied = distinct[counts > 1]
    gaps = np.diff(distinct)
    beside = gaps[np.isin(distinct[1:], tied) | np.isin(distinct[:-1], tied)]
    return float(min(np.diff(tied).min(initial=np.inf), np.median(beside)))
