"""NUTS through nutpie."""

from typing import Any

import numpy as np
import nutpie
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.model.inputs import FREE, model_data, model_structure
from gp_tail.model.target import Target
from gp_tail.sampling.compiled.models import compiled_model
from gp_tail.sampling.direct import pilot_chart
from gp_tail.tail.mle import transformed_total

_TUNE = 400
_TARGET_ACCEPT = 0.95
# nutpie's name for each statistic that is kept, and the name that ArviZ looks for.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def sample_nuts(
    target: Target, draws: int, chains: int, rng: np.random.Generator, progressbar: bool
) -> tuple[Floats, Floats, dict[str, NDArray[Any]]]:
    """The unadjusted (γ, scale) and the sampler's statistics, each by chain and draw."""
    chart = pilot_chart(target)

    def build() -> Any:
        from gp_tail.model.graph import sampling_model

        return sampling_model(target, chart)[0]

    compiled = compiled_model(model_structure(target, chart), build, model_data(target, chart))
    free, statistics = run_nuts(compiled, draws, chains, rng, progressbar)
    x, y = free.reshape(-1, 2).T
    point = chart.point(target, x, y, transformed_total, np)
    return point.gamma.reshape(chains, draws), point.scale.reshape(chains, draws), statistics


def run_nuts(
    compiled: Any,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progressbar: bool,
    target_accept: float = _TARGET_ACCEPT,
) -> tuple[Floats, dict[str, NDArray[Any]]]:
    """The free variables by chain and draw, and the sampler's statistics under ArviZ's names."""
    sampler = nutpie.sample(
        compiled,
        draws=draws,
        tune=_TUNE,
        chains=chains,
        seed=int(rng.integers(2**63)),
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=progressbar,
        # When nutpie itself waits, it answers Ctrl-C with a trace that is padded with NaN.
        blocking=False,
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    statistics = {
        ours: trace.sample_stats[theirs].to_numpy() for theirs, ours in _STATISTICS.items()
    }
    return trace.posterior[FREE].to_numpy(), statistics
