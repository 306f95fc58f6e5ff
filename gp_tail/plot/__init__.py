"""Pictures of fits, forecasts and studies. Each takes and returns matplotlib axes."""

from gp_tail.plot.changing import levels_over_time, seasonal_curve
from gp_tail.plot.choosing import choices, covariance_by_block, extremogram, mean_excess, stability
from gp_tail.plot.durations import duration_curves
from gp_tail.plot.fitted import exceedances, qq
from gp_tail.plot.forecasts import conditional_quantile, forecast, scenarios
from gp_tail.plot.joint import contours, dependence
from gp_tail.plot.maps import grid_map
from gp_tail.plot.overview import diagnostics
from gp_tail.plot.periods import return_levels
from gp_tail.plot.posteriors import posterior, quantile_density, regions
from gp_tail.plot.simulated import annual_losses, paths
from gp_tail.plot.sites import forest, predicted_levels
from gp_tail.plot.studies import backtest, coverage

__all__ = [
    "annual_losses", "backtest", "choices", "conditional_quantile", "contours",
    "covariance_by_block", "coverage", "dependence", "diagnostics", "duration_curves",
    "exceedances", "extremogram", "forecast", "forest", "grid_map", "levels_over_time",
    "mean_excess", "paths", "posterior", "predicted_levels", "qq", "quantile_density", "regions",
    "return_levels", "scenarios", "seasonal_curve", "stability",
]  # fmt: skip
