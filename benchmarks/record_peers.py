"""Annual levels by the usual methods, each as rows of estimate, lower and upper."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
ENDS = [0.025, 0.975]
PEAKS_A_YEAR, DAYS_APART = 4, 7


def gev_by_l_moments(maxima: Floats, gamma: float | None = None) -> tuple[Floats, Floats, Floats]:
    """SciPy's c, location and scale for each row, by Hosking, Wallis and Wood (1985)."""
    rising, size = np.sort(maxima), maxima.shape[-1]
    ranks = np.arange(size)
    b0, b1, b2 = (
        rising @ special.comb(ranks, order) / special.comb(size - 1, order) / size
        for order in range(3)
    )
    z = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    c = np.maximum(7.859 * z + 2.9554 * z**2, -0.95) if gamma is None else np.array(-gamma)
    scale = (2 * b1 - b0) * c / (special.gamma(1 + c) * (1 - 2**-c))
    return c, b0 + scale * (special.gamma(1 + c) - 1) / c, scale


def gev(maxima: Floats, periods: Floats, rng: np.random.Generator) -> Floats:
    """The hydrologists' usual answer, with a parametric bootstrap."""
    fitted = stats.genextreme(*gev_by_l_moments(maxima))
    again = stats.genextreme(*gev_by_l_moments(fitted.rvs((500, maxima.size), random_state=rng)))
    ends = np.quantile(again.isf(1 / periods[:, None]), ENDS, axis=1)
    return np.column_stack([fitted.isf(1 / periods), *ends])


def pyextremes(series: pd.Series, years: int, periods: Floats) -> Floats:
    """Declustered peaks by maximum likelihood, with the library's own bootstrap."""
    from pyextremes import EVA, get_extremes

    apart = f"{DAYS_APART}D"
    # The threshold falls until it has enough runs above it, or as many as it ever will.
    counts, shares = {}, np.geomspace(1, 20, 15) * PEAKS_A_YEAR * years / series.size
    for threshold in series.quantile(1 - shares.clip(max=0.5)).unique():
        counts[threshold] = get_extremes(series, "POT", threshold=threshold, r=apart).size
        if counts[threshold] >= PEAKS_A_YEAR * years:
            break
    model = EVA(series)
    model.get_extremes("POT", threshold=max(counts, key=counts.__getitem__), r=apart)
    model.fit_model()
    between_events = -1 / np.log1p(-1 / periods)
    return np.column_stack(model.get_return_value(between_events, alpha=0.95))
