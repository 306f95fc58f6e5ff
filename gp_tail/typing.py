"""The types of public arguments. Nothing here imports pandas or xarray when it runs."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class ArrowData(Protocol):
    """A column or a table of polars, pyarrow, or any other library that can export to Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class FittedResult(Protocol):
    """What the `fit` method of a model of statsmodels or arch returns."""

    @property
    def params(self) -> Any: ...

    @property
    def model(self) -> Any: ...


# One series, with or without dates.
SeriesLike: TypeAlias = (
    "pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | ArrowData | ArrayLike"
)
# Several series that share their times, or just one.
TableLike: TypeAlias = "SeriesLike | Mapping[Any, SeriesLike]"
# A year, a month or a date.
TimeLike: TypeAlias = "str | int | date | pd.Period"
# The times or the covariates that a question is about.
Conditions: TypeAlias = (
    "TimeLike | Sequence[TimeLike] | pd.Index | Mapping[str, Any] | pd.DataFrame"
)
# One duration, such as "30min", or several.
Durations: TypeAlias = "str | timedelta | Sequence[str | timedelta] | pd.Index"
# A level, or several, for each of two series by name.
Levels: TypeAlias = "Mapping[Any, ArrayLike] | pd.Series | pd.DataFrame"

How: TypeAlias = Literal["all", "any"]
Tail: TypeAlias = Literal["upper", "lower"]
AdjustmentName: TypeAlias = Literal["calibrated", "cholesky", "none"]
Sampler: TypeAlias = Literal["nuts", "direct"]
Method: TypeAlias = Literal["calibrated", "cholesky", "none", "frequentist"]
