"""The time and the diagnostics of pooled fits of 30 sites with 50 years of daily values each."""

import time
import warnings

import numpy as np
import pandas as pd

import gp_tail as gt
from gp_tail import arviz_compat
from shared_with_models import Region

SITES, YEARS = 30, 50
REGIONS = {
    "Half shared, with imports and compilation": Region(0.5, 0.05, 0.5, sites=SITES, years=YEARS),
    "Independent and equal": Region(0, sites=SITES, years=YEARS),
    "Nearly all shared and unequal": Region(0.95, 0.15, 0.7, sites=SITES, years=YEARS),
    "Short tails, ragged": Region(0.5, 0.05, gamma=-0.35, sites=SITES, years=YEARS, ragged=True),
}


def measure(region: Region, seed: int) -> dict[str, float]:
    frame = region.simulate(np.random.default_rng(seed))[0]
    start = time.perf_counter()
    pooled = gt.fit_pooled(frame, random_seed=seed)
    fitted = time.perf_counter()
    pooled.return_level([10, 100], per="year")
    answered, posterior = time.perf_counter(), pooled.idata.posterior
    chains = [posterior[name].to_numpy() for name in ("regional_gamma", "spread")]
    chains.extend(np.moveaxis(posterior["gamma"].to_numpy(), -1, 0))
    return {
        "fit (s)": fitted - start,
        "annual levels (s)": answered - fitted,
        "divergences": int(pooled.idata.sample_stats["diverging"].sum()),
        "r_hat": max(map(arviz_compat.r_hat, chains)),
        "ess_bulk": min(map(arviz_compat.bulk_ess, chains)),
    }


def main() -> None:
    warnings.simplefilter("ignore", gt.TailWarning)
    rows = {name: measure(region, seed) for seed, (name, region) in enumerate(REGIONS.items())}
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
