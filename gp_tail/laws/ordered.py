"""A record's ordered values, as a quantile function and its inverse."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats


@dataclass(frozen=True, eq=False)
class OrderedValues:
    """Values in falling order. The i-th of n, from 0, is exceeded with chance (i + ½)/n."""

    falling: Floats

    @classmethod
    def of(cls, values: Floats, resolution: float) -> "OrderedValues":
        """Values that were rounded to `resolution` have their ties spread out, as in the tail."""
        falling = np.sort(values)[::-1]
        return cls(_spread_out(falling, resolution) if resolution else falling)

    def value_at(self, chances: Floats) -> Floats:
        last = self.falling.size - 1
        place = np.clip(chances * self.falling.size - 0.5, 0, last)
        before = np.minimum(place.astype(int), last - 1)
        high, low = self.falling[before], self.falling[before + 1]
        return high + (place - before) * (low - high)

    def chance_of(self, values: Floats) -> Floats:
        """The chance of a value strictly above each of these."""
        n = self.falling.size
        above = n - self.falling[::-1].searchsorted(values, side="right")
        high, low = self.falling[(above - 1).clip(0)], self.falling[above.clip(max=n - 1)]
        share = np.divide(high - values, high - low, out=np.zeros(high.shape), where=high > low)
        return np.clip(above - 0.5 + share, 0.5, n - 0.5) / n


def _spread_out(falling: Floats, resolution: float) -> Floats:
    """Each tie covers its own step. The least value stays, as it is often a true zero."""
    starts = np.flatnonzero(np.diff(falling, prepend=np.inf))
    counts = np.diff(starts, append=falling.size)
    # Records kept to a few significant digits have finer steps here than in the tail.
    steps = np.minimum(-np.diff(falling[starts]), resolution)
    tied = np.append(counts[:-1] > 1, False)
    up, down = tied * np.append(resolution, steps) / 2, tied * np.append(steps, 0) / 2
    share = (np.arange(falling.size) - starts.repeat(counts) + 0.5) / counts.repeat(counts)
    return falling + up.repeat(counts) - share * (up + down).repeat(counts)
