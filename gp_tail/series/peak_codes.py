"""What the qualification codes of a USGS peak-flow file mean for a fit."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import DataWarning
from gp_tail.files.publishers.usgs_peaks import CAVEATS, NOT_SYSTEMATIC, codes_of


def systematic_peaks(series: Any) -> tuple[Any, tuple[DataWarning, ...]]:
    """The series without its historic peaks. One with no codes is returned as it is."""
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if not isinstance(series, pd.Series) or not series.attrs.get("peak_codes"):
        return series, ()
    codes, warnings = list(codes_of(series)), []

    def marked(among: tuple[str, ...]) -> np.ndarray:
        return np.array([not each.isdisjoint(among) for each in codes]) & series.notna().to_numpy()

    if (historic := marked(NOT_SYSTEMATIC)).any():
        warnings.append(
            f"{historic.sum()} historic or opportunistic peaks, of up to "
            f"{series[historic].max():,.6g}, were left out. They were recorded because they were "
            "large, so they are no fair sample. Compare them with the fitted levels."
        )
    for caveat, among in CAVEATS.items():
        if count := (marked(among) & ~historic).sum():
            warnings.append(
                f"{count} of the {series[~historic].count()} peaks {caveat} (code "
                f"{' or '.join(among)}). They were fitted like the others."
            )
    return series.mask(historic), tuple(map(DataWarning, warnings))
