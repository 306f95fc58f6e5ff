"""The plain series of a grid in batches, by compiled kernels and quadrature.

Any series that has a gap, a tie or a warning is left to the ordinary `Job`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.annual_levels import AnnualLevels
from gp_tail.grids.each import OK, Job
from gp_tail.grids.kernels.estimate import Estimates, estimate_tails
from gp_tail.grids.kernels.seasons import Calendar
from gp_tail.grids.quadrature import weighted_quantiles, weighted_tails
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.densities import Density, Formula, normals
from gp_tail.model.priors import as_prior, gamma_density
from gp_tail.questions import understatement
from gp_tail.series.cycles import have_undated_cycles
from gp_tail.series.dates import is_dated
from gp_tail.tail.adjustment import EVENT_FACTOR
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.tail.faulty_values import may_be_faulty
from gp_tail.tail.largest_events import RANKS, LargestEvents
from gp_tail.tail.pareto import growth

# Batches this small keep their arrays in the processor's cache.
_VALUES_A_BATCH, _SERIES_A_BATCH = 250_000, 24


@dataclass(frozen=True, eq=False)
class QuadratureJob(Job):
    """A job in which `samplers` finds no obstacle."""

    @property
    def attrs(self) -> dict[str, Any]:
        return {"sampler": "quadrature"}

    @property
    def series_a_task(self) -> int:
        return 500

    def compile(self) -> None:
        """Now and once, so that workers find the kernels on disk."""
        estimate_tails(np.zeros((1, len(self.index))), self.options, self._calendar, 1)

    def run(self, rows: NDArray[Any]) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        numbers, left = np.empty((len(rows), self.width)), np.ones(len(rows), dtype=bool)
        status, message = np.full(len(rows), OK, dtype=object), np.full(len(rows), "", dtype=object)
        size = min(max(_VALUES_A_BATCH // rows.shape[1], 1), _SERIES_A_BATCH)
        for start in range(0, len(rows), size):
            with np.errstate(all="ignore"):
                places, fitted = self._batch(np.asarray(rows[start : start + size], np.float64))
            numbers[start + places], left[start + places] = fitted, False
        numbers[left], status[left], message[left] = super().run(rows[left])
        return numbers, status, message

    def _batch(self, rows: Floats) -> tuple[Integers, Floats]:
        """The places of the series that are plain, and their rows of numbers."""
        n, sign = rows.shape[1], TAIL_SIGNS[self.options.tail]
        every, grids, peaks = estimate_tails(
            rows, self.options, self._calendar, understatement.MOST_EVENTS
        )
        # A level inside the threshold comes from the ordered values.
        is_plain = every.k[:, 0] / n > self._chances.max(initial=0)
        is_plain &= ~may_be_faulty(rows, sign)
        if not is_dated(self.index):
            is_plain &= ~have_undated_cycles(rows)
        places = np.flatnonzero(is_plain)
        if not places.size:
            return places, np.empty((0, self.width))
        found = Estimates(*(column[places] for column in every))
        choice, weight = (
            as_prior(self.prior).gamma,
            EVENT_FACTOR * (1 - found.effective_k / found.k),
        )
        ranked = peaks[places].T[RANKS - 1, :, None] / found.sigma
        events = LargestEvents.of(ranked, found.k, weight, found.affine_map)
        prior = self._prior(choice, found)
        tails = weighted_tails(found, grids[places], prior, events, self.sampling.random_seed)

        hazards = np.log(found.k / n / self._chances).T[:, :, None]
        of_years = None
        if self._annual is not None:
            of_years = self._annual.of(sign * rows[places], found, tails)
            hazards = np.concatenate(
                [np.broadcast_to(hazards, (len(hazards), *tails.gamma.shape)), of_years.hazards]
            )
        excesses = tails.shift + tails.sigma * growth(tails.gamma, hazards)
        ends = np.array([0.5, (1 - self.prob) / 2, (1 + self.prob) / 2])
        gamma, sigma, *levels = (
            weighted_quantiles(values, tails.weights, ends)
            for values in (tails.gamma, tails.sigma, *sign * (found.threshold + excesses))
        )
        facts = {**found._asdict(), "n": np.full_like(found.k, n)}
        facts["threshold"] = sign * found.threshold
        flags = np.zeros((places.size, self._chances.size))
        checks, is_answered = np.empty((places.size, 0)), np.ones(places.size, dtype=bool)
        if of_years is not None:
            checks, is_answered = of_years.checked(
                sign * np.array(levels[self.levels.size :])[:, :, 0].T
            )
        numbers = np.hstack(
            [gamma, sigma, *levels, checks, flags, *(facts[name] for name in self.facts)]
        )

        # The shift is nearly symmetric, and its mean needs no sorting.
        medians = gamma[:, :1], sigma[:, :1], (tails.weights * tails.shift).sum(axis=1)[:, None]
        rarest = self._chances.min(initial=1) * n
        chance = understatement.chances_of_peaks(peaks[places], found.k, *medians, rarest)[0]
        # Where draws might put a series on either side of the limit, they decide.
        is_sound = (chance > 2 * understatement.VERY_UNLIKELY).all(axis=1)
        is_sound &= np.isfinite(excesses).all(axis=(0, 2)) & is_answered
        if sign < 0 and levels:
            is_negative = np.min([level[:, 0] for level in levels], axis=0) < 0
            is_sound &= ~is_negative | (rows[places].min(axis=1) < 0)
        is_sound &= (
            tails.is_accurate & np.isfinite(numbers).all(axis=1) & self._agrees(choice, found)
        )
        return places[is_sound], numbers[is_sound]

    def _prior(self, choice: Any, found: Estimates) -> Density:
        """With a row of numbers for each series, if they have different defaults."""
        if choice is not None:
            return gamma_density(choice)
        method, cycles = self.options.method, self.complete.cycles if is_dated(self.index) else ()
        yearly = sum(1 << place for place, cycle in enumerate(cycles) if cycle.name == "yearly")
        both = np.array([normals(x).numbers for x in (method.gamma_prior, method.weather_prior)])
        is_weather = (found.cycles.astype(np.intp) & yearly) > 0
        return Formula("normals", -np.inf, tuple(both.T[:, is_weather.astype(np.intp)]))

    def _agrees(self, prior: Any, found: Estimates) -> NDArray[np.bool_]:
        at = found.gamma_of_covariance
        shapes = np.hstack([found.gamma + found.lift, found.m11 * (1 + at) / np.sqrt(found.k), at])
        return np.array([not any(warnings_about_shape(prior, *each)) for each in shapes.tolist()])

    @cached_property
    def _chances(self) -> Floats:
        """That one value exceeds each level, and then each return level of observations."""
        years, per_year, _ = self.periods
        years = years[:0] if self.by_year else years
        by_period = 1 / (years * (per_year or self.complete.per_year)) if years.size else years
        return np.append(
            1 - self.levels if self.options.tail == "upper" else self.levels, by_period
        )

    @cached_property
    def _annual(self) -> AnnualLevels | None:
        if not (self.by_year and self.periods.years.size):
            return None
        return AnnualLevels(self.complete, self.periods, self.sampling.random_seed)

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar.of(self.complete.cycles if is_dated(self.index) else (), len(self.index))
