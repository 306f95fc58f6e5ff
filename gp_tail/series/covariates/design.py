"""The covariates as numbers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats

# Leap days leave about 1e-4 of a count of days unexplained by a count of years.
_LEAST_OWN_SHARE = 5e-4


class Design(NamedTuple):
    """A row for each time, in the terms of each formula. The first column of each is 1.

    The offsets are added to the formulas with no coefficient.
    """

    location: Floats
    scale: Floats
    location_offset: Floats
    scale_offset: Floats

    @property
    def matrices(self) -> tuple[Floats, Floats]:
        return self.location, self.scale

    @property
    def most_terms(self) -> int:
        return max(self.location.shape[1], self.scale.shape[1])

    def at(self, rows: np.ndarray | slice) -> "Design":
        return Design(*(each[rows] for each in self))

    def mean(self) -> "Design":
        return Design(*(each.sum(axis=0, keepdims=True) / len(each) for each in self))

    def of_location(self, coefficients: Floats) -> Floats:
        """The formula's value by row, and then by any further axes of the coefficients."""
        return _predictor(self.location, self.location_offset, coefficients)

    def of_scale(self, coefficients: Floats) -> Floats:
        return _predictor(self.scale, self.scale_offset, coefficients)


def _predictor(matrix: Floats, offset: Floats, coefficients: Floats) -> Floats:
    values = matrix @ coefficients.reshape(len(coefficients), -1) + offset[:, None]
    return values.reshape(len(values), *coefficients.shape[1:])


@dataclass(frozen=True, eq=False)
class Basis:
    """Columns that are centred, uncorrelated and of unit variance, after a first column of 1.

    They are the design times `matrix`, which also turns their coefficients into the design's.
    """

    columns: Floats
    matrix: Floats

    @classmethod
    def of(cls, design: Floats) -> "Basis":
        matrix = np.eye(design.shape[1])
        if design.shape[1] == 1:
            return cls(design, matrix)
        # Centring first keeps the digits of a covariate that is far from 0, such as a year.
        matrix[0, 1:] = -design[:, 1:].mean(axis=0)
        columns, triangle = np.linalg.qr(design @ matrix)
        factors = np.sign(triangle.diagonal()) * np.sqrt(len(design))
        return cls(columns * factors, matrix @ np.linalg.inv(triangle) * factors)


def dependent_column(design: Floats) -> int | None:
    """The first column that is constant, or very nearly a combination of those before it."""
    centred = design[:, 1:] - design[:, 1:].mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-12 * np.linalg.norm(design[:, 1:], axis=0)
    left = np.zeros(lengths.size)
    triangle = np.linalg.qr(centred / np.where(varies, lengths, np.inf))[1].diagonal()
    left[: triangle.size] = np.abs(triangle)
    dependent = np.flatnonzero(left < _LEAST_OWN_SHARE)
    return int(dependent[0]) + 1 if dependent.size else None
