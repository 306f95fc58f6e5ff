"""The covariance of Σ xₜsₜ, for covariates x and stationary, serially dependent scores s.

It is Σ w(h)·C(h)·G(h) over the lags h, where C is the scores' autocovariance, G that of the
covariates, and w a Parzen window. So a trend feels the whole of the clustering, and a covariate
that changes at every step feels none of it.
"""

from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats, Integers

# The integral of the square of the Parzen window.
_AREA_OF_SQUARE = 151 / 280
_LEAST_LEFT = 0.3


class ScoreCovariance(NamedTuple):
    """`matrix` has a row for each column of each design, in order."""

    matrix: Floats
    degrees_of_freedom: float


def score_covariance(
    designs: list[Floats], scores: list[Floats], clock: Integers, reach: int
) -> ScoreCovariance:
    """Each design goes with one series of scores. Lags from `reach` on get no weight.

    `clock` is each row's step in time. The scores are residuals of a regression on their design.
    """
    from scipy import fft

    n, size = clock.size, fft.next_fast_len(int(clock[-1]) + 1 + reach, real=True)

    def transform(columns: Floats) -> np.ndarray:
        padded = np.zeros((columns.shape[1], size))
        padded[:, clock] = columns.T
        return fft.rfft(padded)

    lags = np.minimum(np.arange(size), size - np.arange(size)) / reach
    window = np.where(lags < 0.5, 1 - 6 * lags**2 + 6 * lags**3, 2 * np.maximum(1 - lags, 0) ** 3)
    # A real transform holds one of each pair of frequencies, but for the first and perhaps last.
    pairs = np.where(2 * np.arange(size // 2 + 1) % size == 0, 1, 2) / size

    def spectrum(product: np.ndarray) -> np.ndarray:
        return fft.rfft(fft.irfft(product, size) * window) / n

    of_scores, of_designs = transform(np.column_stack(scores)), []
    for design in designs:
        # The regression took some of the scores' power at its own frequencies, which are the
        # ones that count.
        fitted = np.linalg.qr(np.column_stack([np.ones(n), design]))[0]
        taken = spectrum(np.square(np.abs(transform(fitted))).sum(axis=0)).real
        of_designs.append(transform(design) * np.sqrt(pairs / np.maximum(1 - taken, _LEAST_LEFT)))
    blocks = [
        [
            (one.conj() * spectrum(of_scores[a] * of_scores[b].conj()) @ other.T).real
            for b, other in enumerate(of_designs)
        ]
        for a, one in enumerate(of_designs)
    ]
    return ScoreCovariance(np.block(blocks), n / (_AREA_OF_SQUARE * reach))
