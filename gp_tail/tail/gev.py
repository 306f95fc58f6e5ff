"""The Generalized Extreme Value (GEV) likelihood of annual maxima, and its maximum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Basis, Design
from gp_tail.spelling import option
from gp_tail.tail.covariates.likelihood import LOWEST_GAMMA
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.pareto import growth, hazard_of

FEWEST_MAXIMA, _FEWEST_A_TERM, _FEWEST_A_CURVE, _FEWEST_DISTINCT = 10, 5, 2, 5
# The peak of the likelihood only starts the samplers and the checks, so its roughness is fixed.
_ROUGHNESS_AT_THE_PEAK = 0.3
# The likelihood grows without limit at very large shapes, which no real record has.
HIGHEST_GAMMA = 3.0
# This many ties at the mildest value, and this share of the record, make it a floor.
_TIES_OF_A_FLOOR, _SHARE_OF_A_FLOOR = 3, 0.1
# With fewer ties at any one value, the density stands well for the chance of an interval.
_SHARE_OF_COARSE_TIES, _ROUNDS = 0.15, 2


@dataclass(frozen=True, eq=False)
class AnnualSample:
    """The maxima times `sign`, less `centre`, over `unit`, with the design of their formulas.

    Those that are not `exact` sit on a floor, such as 0, and count only as lying at or below it.
    Coarsely rounded maxima are spread over their `step`, which is 0 for any others. If it `is_log`,
    the location formula is for log μ, and multiplies σ too.

    A point has the coefficients of each formula's basis, and then γ, in the sample's units.
    """

    values: Floats
    exact: Floats
    design: Design
    smooths: tuple[Mapping[str, list[int]], ...]
    is_log: bool
    centre: float
    unit: float
    sign: int
    # In the user's units; infinitely mild if there is none.
    floor: float
    step: float

    @classmethod
    def of(
        cls,
        maxima: Floats,
        design: Design,
        smooths: tuple[Mapping[str, list[int]], ...],
        sign: int,
        is_log: bool,
    ) -> "AnnualSample":
        outward = sign * maxima
        _check_length(outward.size, design, smooths)
        if is_log and (maxima.min() < 0 or np.median(maxima) == 0):
            raise TailError(
                f"{option('link', 'log')} needs extremes that are never negative, and are mostly "
                f"positive. Use {option('link', 'identity')}."
            )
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
        columns, centre = Basis.of(design.location).columns, float(np.median(outward))
        spread = np.abs(outward - centre).mean()
        if not 1e-150 < spread < 1e150:
            raise TailError("The values are beyond what floating point can fit. Rescale them.")
        rest = outward if is_log else outward - sign * design.location_offset
        rest = np.abs(rest - columns @ np.linalg.lstsq(columns, rest)[0])
        if rest.max() < 1e-9 * spread:
            raise TailError("The location formula explains the values exactly, so no tail is left.")
        unit = float(min(np.median(np.abs(outward[exact] - centre)) or spread, rest.mean()))
        floor, step = sign * (outward.min() if is_floor else -np.inf), _coarse_step(outward, exact)
        centre = 0.0 if is_log else centre
        sample = cls(
            (outward - centre) / unit, exact.astype(np.float64), design, smooths, is_log, centre,
            unit, sign, float(floor), step,
        )  # fmt: skip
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
            gamma, (location, log_sigma) = sample.peak[-1], self._by_year(sample.peak)
            sigma = np.exp(log_sigma)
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

    @property
    def maxima(self) -> Floats:
        """In the user's units and sign."""
        return self.sign * (self.centre + self.unit * self.values)

    @cached_property
    def bases(self) -> tuple[Basis, Basis]:
        return Basis.of(self.design.location), Basis.of(self.design.scale)

    @cached_property
    def offsets(self) -> tuple[Floats, Floats]:
        """Those of the location and of log σ, centred and in the sample's units."""
        location, scale = (x - x.mean() for x in self.design[2:])
        return (location, scale + location) if self.is_log else (location / self._to_user, scale)

    @property
    def slope_designs(self) -> tuple[Floats, Floats]:
        """What the slopes of both formulas, in the user's units, add to each of the `offsets`."""
        location, scale = ((x - x.mean(axis=0))[:, 1:] for x in self.design.matrices)
        of_scale = np.hstack([self.is_log * location, scale])
        return np.hstack([location / self._to_user, 0 * scale]), of_scale

    @property
    def smooth_unit(self) -> float:
        """That of the roughness of the location's smooth terms."""
        return 1 / abs(float(np.median(self.values))) if self.is_log else self.unit

    def log_likelihood(self, point: Floats) -> float:
        variates = self.gumbel_variates(point)
        if not LOWEST_GAMMA <= point[-1] <= HIGHEST_GAMMA or not np.isfinite(variates).all():
            return -np.inf
        log_sigma = self._by_year(point)[1]
        return float(
            -self.exact @ (log_sigma + (1 + point[-1]) * variates) - np.exp(-variates).sum()
        )

    def gumbel_variates(self, point: Floats) -> Floats:
        """The maxima as standard Gumbel variates."""
        location, log_sigma = self._by_year(point)
        return hazard_of(point[-1], (self.values - location) * np.exp(-log_sigma))

    def log_sigma_of(self, point: Floats) -> float:
        """At the mean covariates."""
        return float(point[self.design.location.shape[1]])

    def error(self, weight: float) -> float:
        """Roughly that of γ and of log σ, when the likelihood is raised to this power."""
        return float(weight * self.exact.sum()) ** -0.5

    def location_error(self, weight: float) -> float:
        """Roughly that of each coefficient of the location's basis."""
        log_sigma = self.log_sigma_of(self.peak) - self.is_log * self.peak[0]
        return float(np.exp(log_sigma)) * self.error(weight)

    def slope_errors(self, weight: float) -> tuple[Floats, Floats]:
        """The slopes at the peak, and roughly a root of their covariance, in the user's units."""
        matrix, is_slope = self._to_coefficients[0], self._is_slope
        errors = np.full(is_slope.size, self.error(weight))
        errors[: self.design.location.shape[1]] = self.location_error(weight)
        return (matrix @ self.peak)[is_slope], (matrix * errors)[np.ix_(is_slope, is_slope)]

    @property
    def coefficient_map(self) -> tuple[Floats, Floats]:
        """The affine map from the two bases' intercepts, and the slopes, to all coefficients."""
        (matrix, constant), is_slope = self._to_coefficients, self._is_slope
        per_slope = matrix[:-1, is_slope] @ np.linalg.inv(matrix[np.ix_(is_slope, is_slope)])
        return constant[:-1], np.hstack([matrix[:-1, ~is_slope][:, :2], per_slope])

    @property
    def _to_user(self) -> float:
        """The factor from the sample's location, or its logarithm, to the user's."""
        return 1.0 if self.is_log else self.sign * self.unit

    @property
    def _is_slope(self) -> np.ndarray:
        return np.concatenate([*(np.arange(x.shape[1]) > 0 for x in self.design.matrices), [False]])

    @cached_property
    def _to_coefficients(self) -> tuple[Floats, Floats]:
        """The matrix and the constant that turn a point into the design's coefficients and γ."""
        from scipy.linalg import block_diag

        (location, scale), first = self.bases, self.design.location.shape[1]
        matrix = block_diag(self._to_user * location.matrix, scale.matrix, 1)
        constant, means = np.zeros(len(matrix)), [x.mean() for x in self.design[2:]]
        constant[0] = (np.log(self.unit) if self.is_log else self.sign * self.centre) - means[0]
        constant[first] = np.log(self.unit) - means[1]
        if self.is_log:
            matrix[first, 1:first] = matrix[0, 1:first]
            constant[first] -= means[0]
        return matrix, constant

    def _by_year(self, point: Floats) -> tuple[Floats, Floats]:
        """μ and log σ."""
        (location, scale), first = self.bases, self.design.location.shape[1]
        eta = location.columns @ point[:first]
        log_sigma = scale.columns @ point[first:-1] + self.offsets[1]
        if self.is_log:
            return self.sign * np.exp(eta + self.offsets[0]), log_sigma + eta - point[0]
        return eta + self.offsets[0], log_sigma

    @cached_property
    def peak(self) -> Floats:
        """The local maximum of the likelihood that is reached from a Gumbel distribution."""
        from scipy.optimize import minimize

        response, (location, scale) = self.values, self.bases
        if self.is_log:
            response = np.log(np.maximum(np.abs(response), np.median(np.abs(response)) / 10))
        response = response - self.offsets[0]
        first = np.linalg.lstsq(location.columns, response.clip(*np.quantile(response, [0, 0.9])))[
            0
        ]
        point = np.append(first, np.zeros(len(scale.matrix) + 1))
        mu, log_w = self._by_year(point)
        point[first.size] = np.log(max((np.abs(self.values - mu) * np.exp(-log_w)).max() / 4, 1))
        of_location = SlopePrior.of_smooths(first.size - 1, self.smooths[0], self.smooth_unit)
        of_scale = SlopePrior.of_smooths(len(scale.matrix) - 1, self.smooths[1], 1.0)
        prior = SlopePrior.joined([of_location, of_scale])
        to_slopes = self._to_coefficients[0][self._is_slope]
        penalty = (to_slopes.T * prior.precisions) @ to_slopes / _ROUGHNESS_AT_THE_PEAK**2

        # A logarithm of μ is known far better than the rest, so the search stretches it.
        units = np.ones(point.size)
        units[: first.size] = self.smooth_unit if self.is_log else 1
        point /= units

        def cost(free: Floats) -> float:
            x = units * free
            return float(x @ penalty @ x / 2 - self.log_likelihood(x))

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
        return units * point

    @cached_property
    def maximum(self) -> Maximum:
        """The coefficients of the location and of log σ, and then γ, in the user's units."""
        matrix, constant = self._to_coefficients
        sigma = float(self.unit * np.exp(self.log_sigma_of(self.peak)))
        found = Maximum.at(self.peak, self.log_likelihood, matrix, sigma)
        in_units = found.log_likelihood - self.exact.sum() * np.log(self.unit)
        return found._replace(values=found.values + constant, log_likelihood=float(in_units))


def _check_length(years: int, design: Design, smooths: tuple[Mapping[str, list[int]], ...]) -> None:
    terms = design.location.shape[1] + design.scale.shape[1] - 1
    curves = sum(len(columns) for each in smooths for columns in each.values())
    fewest = max(FEWEST_MAXIMA, _FEWEST_A_TERM * (terms - curves) + _FEWEST_A_CURVE * curves)
    if years < fewest:
        kind = "a location" if design.scale.shape[1] == 1 else "a fit"
        need = f"{kind} with {terms} terms" if fewest > FEWEST_MAXIMA else "a fit"
        raise TailError(f"There are {years} years, and {need} needs at least {fewest}.")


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
