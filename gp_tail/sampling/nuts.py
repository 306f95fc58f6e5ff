"""NUTS through nutpie."""

from typing import Any, NamedTuple

import numpy as np
import nutpie
import pyarrow
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.model.inputs import FREE, model_data, model_structure
from gp_tail.model.slope_target import SlopeTarget
from gp_tail.model.target import Target
from gp_tail.sampling.compiled.models import Model, compiled_by_nutpie, with_own_compiler
from gp_tail.sampling.direct import pilot_parametrisation
from gp_tail.tail.mle import transformed_total

Trace = tuple[Floats, dict[str, NDArray[Any]]]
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


class TailTrace(NamedTuple):
    """The unadjusted γ and scale by chain and draw, and the `free` coordinates of each by row."""

    gamma: Floats
    scale: Floats
    statistics: dict[str, NDArray[Any]]
    free: Floats


def sample_nuts(
    target: Target,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progressbar: bool,
    slopes: SlopeTarget | None = None,
) -> TailTrace:
    parts = target, pilot_parametrisation(target), slopes

    def build() -> Any:
        from gp_tail.model.graph import sampling_model

        return sampling_model(*parts)[0]

    model = Model(model_structure(*parts), build, model_data(*parts))
    free, statistics = run_nuts(model, draws, chains, rng, progressbar)
    free = free.reshape(chains * draws, -1)
    point = parts[1].point(target, free[:, 0], free[:, 1], transformed_total, np)
    gamma, scale = (each.reshape(chains, draws) for each in point[:2])
    return TailTrace(gamma, scale, statistics, free)


def run_nuts(
    model: Model,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    progressbar: bool,
    target_accept: float = _TARGET_ACCEPT,
    thin: int = 1,
) -> Trace:
    """The free variables by chain and draw, and the sampler's statistics under ArviZ's names.

    One draw is kept in every `thin`, and is marked as diverging if any of those did.
    """
    settings = {
        "draws": draws * thin, "tune": _TUNE, "chains": chains, "seed": int(rng.integers(2**63)),
        "target_accept": target_accept, "progress_bar": progressbar,
    }  # fmt: skip
    found = with_own_compiler(model, lambda compiled: _raw_trace(compiled, settings))
    points, every = found or _labelled_trace(compiled_by_nutpie(model), settings)
    kept: dict[str, Any] = {name: each[:, ::thin] for name, each in every.items()}
    kept["diverging"] = every["diverging"].reshape(chains, draws, thin).any(axis=2)
    return points[:, ::thin], kept


def _raw_trace(compiled: Any, settings: dict[str, Any]) -> Trace:
    """Labelling the whole trace for ArviZ takes half as long as sampling it."""
    points, statistics = _sampled(compiled, **settings, return_raw_trace=True).get_arrow_trace()
    draws = settings["draws"]
    every = {ours: _by_chain(statistics, theirs, draws) for theirs, ours in _STATISTICS.items()}
    return _by_chain(points, FREE, draws), every


def _labelled_trace(compiled: Any, settings: dict[str, Any]) -> Trace:
    """Through nutpie's documented interface alone."""
    trace = _sampled(compiled, **settings)
    statistics = trace["sample_stats"]
    every = {
        ours: statistics[name].to_numpy()
        for theirs, ours in _STATISTICS.items()
        for name in (theirs, ours)
        if name in statistics
    }
    return trace["posterior"][FREE].to_numpy(), every


def _sampled(compiled: Any, **settings: Any) -> Any:
    # When nutpie itself waits, it answers Ctrl-C with a trace that is padded with NaN.
    sampler = nutpie.sample(compiled, **settings, blocking=False)
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _by_chain(batches: list[Any], name: str, draws: int) -> NDArray[Any]:
    """One column of every chain, without the draws that tuned it."""
    columns = [pyarrow.array(batch.column(name))[-draws:] for batch in batches]
    if pyarrow.types.is_nested(columns[0].type):
        return np.array([x.flatten().to_numpy().reshape(draws, -1) for x in columns])
    return np.array([x.to_numpy(zero_copy_only=False) for x in columns])
