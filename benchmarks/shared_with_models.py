"""The data loaders and the simulated regions, which the worked models use too."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "models"))

from marginal_returns import sp500_returns
from regions import DAYS_A_YEAR, Catchments, Floats, Region
from sources import local_copy, run

__all__ = ["DAYS_A_YEAR", "Catchments", "Floats", "Region", "local_copy", "run", "sp500_returns"]
