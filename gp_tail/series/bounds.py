"""A physical limit that no value can cross.

With the limit at a distance D beyond an origin, a distance e is fitted as −D·log(1 − e/D). That
equals e near the origin and is infinite at the limit, so every fitted tail stays inside. A limit
that is far away changes nothing, and a tail that ends at it is the ordinary case γ = 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats, finite_number, read_only
from gp_tail.errors import DataWarning, TailError
from gp_tail.series.record import Record
from gp_tail.spelling import option


class Bound(NamedTuple):
    origin: float
    limit: float

    @classmethod
    def checked(cls, limit: float, origin: float, farthest: float, sign: int) -> "Bound":
        """`farthest` is the record's most extreme value."""
        tail, other, side = ("upper", "lower", "above") if sign > 0 else ("lower", "upper", "below")
        if sign * (farthest - limit) > 0:
            raise TailError(
                f"The series reaches {farthest:.10g}, {side} the bound of {limit:.10g}. The bound "
                f"is a limit of the {tail} tail that no value can cross. Correct it or the data, "
                f"or use {option('tail', other)} if it limits the other tail."
            )
        if origin == limit:
            raise TailError(f"Half of the values or more lie on the bound of {limit:.10g}.")
        return cls(origin, limit)

    def removed(self, values: Floats) -> Floats:
        """On the scale that is fitted, where a value at or past the limit is infinite."""
        reach = self.limit - self.origin
        with np.errstate(divide="ignore"):
            return self.origin - reach * np.log1p(-np.minimum((values - self.origin) / reach, 1))

    def restored(self, values: Any, xp: Any = np) -> Any:
        """The inverse of `removed`. `xp` is NumPy or `pytensor.tensor`."""
        reach = np.float64(self.limit - self.origin)
        log_share = xp.minimum((self.origin - values) / reach, 300)
        # Each form keeps the digits of the values at its own end.
        far, near = (
            self.limit - reach * xp.exp(log_share),
            self.origin - reach * xp.expm1(log_share),
        )
        return xp.where(log_share < -1, far, near)

    def fitted(self, distances: Floats, recorded: Floats) -> Floats:
        """Distances beyond the origin, as fitted. Those on the limit share the last gap evenly."""
        reach, distances = abs(self.limit - self.origin), distances.copy()
        on_bound = np.flatnonzero(np.maximum(distances, recorded) >= reach * (1 - 1e-12))
        if on_bound.size:
            last = np.delete(distances, on_bound).max(initial=0)
            shares = np.arange(1, on_bound.size + 1) / (on_bound.size + 1)
            distances[on_bound] = last + shares * (reach - last)
        return -reach * np.log1p(-distances / reach)

    def removed_from(self, record: Record) -> Record:
        """The whole record as it is fitted, for a fit that has no one threshold."""
        sign, rows = np.sign(self.limit - self.origin), record.rows.copy()
        # A fixed shuffle, so that the values on the limit show no trend.
        order = np.random.default_rng(0).permutation(np.flatnonzero(record.observed))
        distances = sign * (rows[order] - self.origin)
        rows[order] = self.origin + sign * self.fitted(distances, distances)
        return replace(record, rows=read_only(rows))

    def warnings_about(self, values: Floats) -> Iterator[DataWarning]:
        if count := np.count_nonzero(values == self.limit):
            yield DataWarning(
                f"The series is at the bound of {self.limit:.6g} in {count:,} of its "
                f"{values.size:,} values. They were taken to be rounded from just inside it. If it "
                "truly gets there, every level that is rarer than they are is the bound itself."
            )


def bound_of(record: Record, limit: float | None, sign: int) -> Bound | None:
    """About the record's median."""
    if limit is None:
        return None
    farthest = sign * float((sign * record.values).max())
    return Bound.checked(
        finite_number("bound", limit), float(np.median(record.values)), farthest, sign
    )
