"""The likelihood of annual extremes, in any of the families, and its maximum."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Basis, Design
from gp_tail.spelling import option
from gp_tail.tail.annual_rows import FEWEST_MAXIMA, Rows, Ties
from gp_tail.tail.covariates.likelihood import LOWEST_GAMMA
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.families import Family
from gp_tail.tail.newton import smooth_minimum
from gp_tail.tail.ranks import median

Smooths = tuple[Mapping[str, list[int]], ...]
_FEWEST_A_TERM, _FEWEST_A_CURVE = 5, 2
# The peak of the likelihood only starts the samplers and the checks, so its roughness is fixed.
ROUGHNESS_AT_THE_PEAK = 0.3


@dataclass(frozen=True, eq=False)
class AnnualSample:
    """The gauged years' `values`, on the family's scale and times the tail's sign, less `centre`
    and over `unit`.

    `rows` has what is known of each of them in the same units, and then what is known of any other
    years. If it `is_log`, the location formula is for log μ, and multiplies σ too. A point has the
    coefficients of each formula's basis, and then the shape.
    """

    family: Family
    values: Floats
    rows: Rows
    ties: Ties
    smooths: Smooths
    is_log: bool
    centre: float
    unit: float

    @classmethod
    def of(
        cls,
        family: Family,
        outward: Floats,
        gauged: Rows,
        others: Rows | None,
        ties: Ties,
        smooths: Smooths,
        is_log: bool,
    ) -> "AnnualSample":
        sign, design = family.sign, gauged.design
        if is_log and ((sign * outward).min() < 0 or np.median(outward) == 0):
            raise TailError(
                f"{option('link', 'log')} needs extremes that are never negative, and are mostly "
                f"positive. Use {option('link', 'identity')}."
            )
        columns, centre = Basis.of(design.location).columns, median(outward)
        spread = np.abs(outward - centre).mean()
        if not 1e-150 < spread < 1e150:
            raise TailError("The values are beyond what floating point can fit. Rescale them.")
        rest = outward if is_log else outward - sign * design.location_offset
        rest = np.abs(rest - columns @ np.linalg.lstsq(columns, rest)[0])
        if rest.max() < 1e-9 * spread:
            raise TailError("The location formula explains the values exactly, so no tail is left.")
        usual = median(np.abs(outward[outward > ties.floor] - centre)) or spread
        unit, centre = float(min(usual, rest.mean())), 0.0 if is_log else centre
        rows = gauged if others is None else gauged.beside(others)
        rows = rows._replace(ends=(rows.ends - centre) / unit)
        return cls(family, (outward - centre) / unit, rows, ties, smooths, is_log, centre, unit)

    @property
    def sign(self) -> int:
        return self.family.sign

    @cached_property
    def gauged(self) -> Rows:
        return self.rows.at(slice(self.values.size))

    @property
    def design(self) -> Design:
        return self.gauged.design

    @property
    def maxima(self) -> Floats:
        """In the user's units and sign."""
        return self.family.outer(self.sign * self.unscaled(self.values))

    def unscaled(self, values: Floats) -> Floats:
        return self.centre + self.unit * values

    def weighted(self, weight: float) -> Rows:
        """Wet years come in runs, which says little of the rare floods of a long history."""
        is_gauged = np.arange(self.rows.counts.size) < self.values.size
        return self.rows._replace(counts=np.where(is_gauged, weight, 1) * self.rows.counts)

    @cached_property
    def bases(self) -> tuple[Basis, Basis]:
        return Basis.of(self.design.location), Basis.of(self.design.scale)

    def offsets(self, design: Design) -> tuple[Floats, Floats]:
        """Those of the location and of log σ, centred and in the sample's units."""
        location, scale = self._centred(design)[2:]
        return (location, scale + location) if self.is_log else (location / self._to_user, scale)

    def slope_designs(self, design: Design) -> tuple[Floats, Floats]:
        """What the slopes of both formulas, in the user's units, add to each of the `offsets`."""
        location, scale = (x[:, 1:] for x in self._centred(design).matrices)
        of_scale = np.hstack([self.is_log * location, scale])
        return np.hstack([location / self._to_user, 0 * scale]), of_scale

    def _centred(self, design: Design) -> Design:
        return Design(*(x - mean for x, mean in zip(design, self._mean, strict=True)))

    @cached_property
    def _mean(self) -> Design:
        return self.design.mean()

    @property
    def smooth_unit(self) -> float:
        """That of the roughness of the location's smooth terms."""
        return 1 / abs(float(np.median(self.values))) if self.is_log else self.unit

    def log_likelihood(self, point: Floats) -> float:
        return float(self._log_likelihoods(point[None])[0])

    def _log_likelihoods(self, points: Floats) -> Floats:
        """For the point in each row."""
        rows, family, shape = self.rows, self.family, points[:, -1:]
        mu, log_sigma = self._by_row(points)
        scores = (self._finite_ends[:, None] - mu) * np.exp(-log_sigma)
        is_exact, is_inside = rows.is_exact, 1 + family.edge(shape) * scores[0] > 0
        (low, high), shapes = family.limits, points[:, -1]
        is_allowed = (is_inside | ~is_exact).all(axis=1)
        is_allowed &= (-LOWEST_GAMMA * low <= shapes) & (shapes <= high)
        if not is_allowed.any():
            return np.full(len(points), -np.inf)
        terms = family.log_density(shape, scores[0], np) - log_sigma
        if not is_exact.all():
            between = family.log_between(shape, scores, np.isfinite(rows.ends), np)
            terms = np.where(is_exact, terms, between)
        # A family with no shape holds that place at 0.
        totals = terms @ rows.counts - (0 if family.shape_name else shapes**2)
        return np.where(is_allowed, totals, -np.inf)

    def gumbel_variates(self, point: Floats) -> Floats:
        """The gauged maxima as standard Gumbel variates."""
        mu, log_sigma = (each[: self.values.size] for each in self._by_row(point))
        with np.errstate(all="ignore"):
            rates = self.family.rate(point[-1], (self.values - mu) * np.exp(-log_sigma))
            return -np.log(rates.clip(1e-100, 1e100))

    @cached_property
    def _finite_ends(self) -> Floats:
        return self.rows.finite_ends

    def log_sigma_of(self, point: Floats) -> float:
        """At the mean covariates."""
        return float(point[self.design.location.shape[1]])

    def error(self, weight: float) -> float:
        """Roughly that of γ and of log σ, when the likelihood is raised to this power."""
        return float(weight * np.isfinite(self.gauged.ends[0]).sum()) ** -0.5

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

    @cached_property
    def _is_slope(self) -> np.ndarray:
        return np.concatenate([*(np.arange(x.shape[1]) > 0 for x in self.design.matrices), [False]])

    @cached_property
    def _to_coefficients(self) -> tuple[Floats, Floats]:
        """The matrix and the constant that turn a point into the design's coefficients and γ."""
        (location, scale), first = self.bases, self.design.location.shape[1]
        matrix = np.eye(first + len(scale.matrix) + 1)
        matrix[:first, :first] = self._to_user * location.matrix
        matrix[first:-1, first:-1] = scale.matrix
        constant, means = np.zeros(len(matrix)), [x.mean() for x in self.design[2:]]
        constant[0] = (np.log(self.unit) if self.is_log else self.sign * self.centre) - means[0]
        constant[first] = np.log(self.unit) - means[1]
        if self.is_log:
            matrix[first, 1:first] = matrix[0, 1:first]
            constant[first] -= means[0]
        return matrix, constant

    @cached_property
    def _columns(self) -> tuple[Floats, ...]:
        """Every row's, in each basis, and then its offsets."""
        design, (location, scale) = self.rows.design, self.bases
        return design.location @ location.matrix, design.scale @ scale.matrix, *self.offsets(design)

    def _by_row(self, point: Floats) -> tuple[Floats, Floats]:
        """μ and log σ, for one point or for one in each row."""
        (location, scale, offset, log_w), first = self._columns, self.design.location.shape[1]
        eta, log_sigma = point[..., :first] @ location.T, point[..., first:-1] @ scale.T + log_w
        if self.is_log:
            return self.sign * np.exp(eta + offset), log_sigma + eta - point[..., :1]
        return eta + offset, log_sigma

    @cached_property
    def peak(self) -> Floats:
        """The local maximum of the likelihood that is reached from a Gumbel or a heavy tail."""
        response, (location, scale) = self.values, self.bases
        if self.is_log:
            response = np.log(np.maximum(np.abs(response), np.median(np.abs(response)) / 10))
        response = response - self.offsets(self.design)[0]
        response = np.minimum(response, np.sort(response)[int(0.9 * (response.size - 1))])
        first = np.linalg.lstsq(location.columns, response)[0]
        point = np.append(first, np.zeros(len(scale.matrix) + 1))
        mu, log_w = self._by_row(point)
        residuals, heavy = (self._finite_ends - mu) * np.exp(-log_w), point.copy()
        point[first.size] = np.log(max(np.abs(residuals).max() / 4, 1))
        # One far value makes a Gumbel so wide that the search would end at the largest shape.
        heavy[[first.size, -1]] = np.log(max(-residuals.min(), 1)), 0.5
        with np.errstate(all="ignore"):
            point = heavy if np.diff(self._log_likelihoods(np.array([point, heavy]))) > 0 else point
        of_location = SlopePrior.of_smooths(first.size - 1, self.smooths[0], self.smooth_unit)
        of_scale = SlopePrior.of_smooths(len(scale.matrix) - 1, self.smooths[1], 1.0)
        prior = SlopePrior.joined([of_location, of_scale])
        to_slopes = self._to_coefficients[0][self._is_slope]
        penalty = (to_slopes.T * prior.precisions) @ to_slopes / ROUGHNESS_AT_THE_PEAK**2

        # A logarithm of μ is known far better than the rest, so the search stretches it.
        units = np.ones(point.size)
        units[: first.size] = self.smooth_unit if self.is_log else 1
        point /= units

        def cost(free: Floats) -> float:
            x = units * free
            return float(x @ penalty @ x / 2 - self.log_likelihood(x))

        def costs(free: Floats) -> Floats:
            x = units * free
            return (x @ penalty * x).sum(axis=1) / 2 - self._log_likelihoods(x)

        with np.errstate(all="ignore"):
            if (found := smooth_minimum(costs, point)) is not None:
                return units * found
            from scipy.optimize import minimize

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
        """The coefficients of the location and of log σ, then the shape, in the user's units."""
        matrix, constant = self._to_coefficients
        sigma = float(self.unit * np.exp(self.log_sigma_of(self.peak)))
        found = Maximum.at(
            self.peak, self.log_likelihood, matrix, sigma, self.family.edge(self.peak[-1])
        )
        exact = self.rows.at(self.rows.is_exact)
        slopes = self.family.log_slope(self.sign * self.unscaled(exact.ends[0])) - np.log(self.unit)
        in_units = found.log_likelihood + exact.counts @ slopes
        return found._replace(values=found.values + constant, log_likelihood=float(in_units))


def check_length(years: int, design: Design, smooths: Smooths) -> None:
    terms = design.location.shape[1] + design.scale.shape[1] - 1
    curves = sum(len(columns) for each in smooths for columns in each.values())
    fewest = max(FEWEST_MAXIMA, _FEWEST_A_TERM * (terms - curves) + _FEWEST_A_CURVE * curves)
    if years < fewest:
        kind = "a location" if design.scale.shape[1] == 1 else "a fit"
        need = f"{kind} with {terms} terms" if fewest > FEWEST_MAXIMA else "a fit"
        raise TailError(f"There are {years} years, and {need} needs at least {fewest}.")
