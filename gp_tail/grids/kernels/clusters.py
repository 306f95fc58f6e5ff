"""The twin of the indicator's autocorrelation in `clusters`."""

import math

import numba
import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels.compiling import kernel
from gp_tail.tail import clusters


@kernel
def correlations_of(positions: Integers, n: int, relative: Floats) -> Floats:
    k, lags = positions.size, 2 * min(n // 10, 16 * int(math.sqrt(n)))
    rate = k / n
    if relative.size:
        # Seasons need a Fourier transform, which Numba lacks.
        with numba.objmode(transformed="float64[::1]"):
            transformed = _by_transform(positions, relative, lags)
        return transformed
    correlations = np.zeros(lags)
    for first in range(k):
        for second in range(first + 1, k):
            lag = positions[second] - positions[first]
            if lag > lags:
                break
            correlations[lag - 1] += 1
    early, late = 0, 0
    for lag in range(1, lags + 1):
        early += early < k and positions[early] < lag
        late += late < k and positions[k - 1 - late] >= n - lag
        centring = (n - lag) * rate**2 - rate * (2 * k - early - late)
        correlations[lag - 1] = (correlations[lag - 1] + centring) / (k * (1 - rate))
    return correlations


def _by_transform(positions: Integers, relative: Floats, lags: int) -> Floats:
    centred = relative * (-positions.size / relative.size)
    centred[positions] += 1
    return clusters.autocorrelation(centred, lags)[1:]
