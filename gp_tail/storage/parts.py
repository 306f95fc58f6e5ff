"""Estimates, draws and settings as plain trees, and back.

The keys are the file format, so they are spelled out here and do not follow the classes.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from gp_tail.errors import TailError, TailWarning
from gp_tail.laws.events import ClusterSizes
from gp_tail.model.priors import Prior, PriorLike, as_prior
from gp_tail.sampling.posterior import Posterior, Sampling
from gp_tail.series.record import Record
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.blocks import Blocks, DisjointBlocks
from gp_tail.tail.clusters import Memory
from gp_tail.tail.covariance import Dependence
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.mle import MLE
from gp_tail.tail.shape_priors import FormerDefault, Normal

_EXCEEDANCES = ("excesses", "recorded", "positions", "threshold", "n", "sign", "most_extreme")
_MLE = ("gamma", "sigma", "log_likelihood")
_MEMORY = ("mean_lag", "season", "echo", "oscillates")
_DEPENDENCE = ("gamma", "r", "j", "d", "shape_share", "margin", "lift_factor", "event_factor")
_POSTERIOR = ("gamma", "sigma", "shift", "statistics", "gamma_limits")
_SAMPLING = ("sampler", "draws", "chains", "random_seed")


@dataclass(frozen=True)
class UnsavedPrior:
    """Stands for a prior that was code, which a file does not hold."""

    description: str

    def __call__(self, mle: MLE) -> NoReturn:
        raise TailError(
            f"This needs the prior {self.description}, which a file cannot hold. Give it again, "
            "as in load(path, prior=...)."
        )


def pick(source: Any, names: Iterable[str]) -> Tree:
    return {name: getattr(source, name) for name in names}


def pack_estimate(estimate: Estimate) -> Tree:
    return {
        "exceedances": pick(estimate.exceedances, (*_EXCEEDANCES, "resolution", "bound")),
        "mle": pick(estimate.mle, _MLE),
        "blocks": pack_blocks(estimate.blocks),
        "adjustment": estimate.adjustment,
        "memory": pick(estimate.memory, _MEMORY),
        "plug_in": pick(estimate.plug_in, _DEPENDENCE),
        "calibrated": pick(estimate.calibrated, _DEPENDENCE),
        "requested_k": estimate.requested_k,
        "automatic": sorted(estimate.automatic),
        "cycles": list(estimate.cycles),
        "is_weather": estimate.is_weather,
    }


def unpack_estimate(tree: Tree, record: Record) -> Estimate:
    blocks = tree["blocks"]
    return Estimate(
        exceedances=Exceedances(**tree["exceedances"], times=record.times),
        mle=MLE(**tree["mle"]),
        blocks=DisjointBlocks(*blocks) if isinstance(blocks, list) else blocks,
        adjustment=tree["adjustment"],
        memory=Memory(**tree["memory"]),
        plug_in=Dependence(**tree["plug_in"]),
        calibrated=Dependence(**tree["calibrated"]),
        requested_k=tree["requested_k"],
        automatic=frozenset(tree["automatic"]),
        cycles=tuple(tree["cycles"]),
        record=record,
        is_weather=tree["is_weather"],
    )


def pack_blocks(blocks: Blocks | None) -> Any:
    return [blocks.length, blocks.gap] if isinstance(blocks, DisjointBlocks) else blocks


def pack_posterior(posterior: Posterior) -> Tree:
    return pick(posterior, _POSTERIOR)


def pack_sampling(sampling: Sampling) -> Tree:
    return pick(sampling, _SAMPLING)


def unpack_sampling(tree: Tree) -> Sampling:
    """A loaded fit may be sampled again, so the limits on draws hold for a file too."""
    if tree["sampler"] == "given":
        return Sampling(**tree)
    return Sampling.checked(**tree)


def pack_warnings(warnings: Iterable[TailWarning]) -> list[list[str]]:
    return [[type(warning).__name__, str(warning)] for warning in warnings]


def unpack_warnings(pairs: Iterable[list[str]]) -> tuple[TailWarning, ...]:
    kinds = {kind.__name__: kind for kind in TailWarning.__subclasses__()}
    return tuple(kinds.get(kind, TailWarning)(message) for kind, message in pairs)


def pack_prior(prior: PriorLike) -> Any:
    if prior is None or isinstance(prior, str):
        return prior
    prior = Prior(**prior) if isinstance(prior, Mapping) else prior
    parts = {"gamma": _pack_density(prior.gamma), "sigma": _pack_density(prior.sigma)}
    if prior.coefficients:
        slopes = sorted(prior.coefficients.items())
        parts["coefficients"] = [[*key, _pack_density(normal)] for key, normal in slopes]
    if prior.return_levels:
        parts["return_levels"] = [[x, _pack_density(y)] for x, y in prior.return_levels.items()]
    if prior.skew is not None:
        parts["skew"] = _pack_density(prior.skew)
    return parts | {"unadjusted": bool(prior.unadjusted)}


def pack_former_default(prior: PriorLike) -> Tree | None:
    gamma = as_prior(prior).gamma
    return pick(gamma, ("mean", "sd", "adjustment")) if isinstance(gamma, FormerDefault) else None


def unpack_prior(tree: Any, given_again: PriorLike, former_default: Tree | None) -> PriorLike:
    prior = given_again
    if given_again is not None and pack_prior(given_again) != tree:
        raise TailError(f"That is not the prior that this fit was made with, which is {tree}.")
    if given_again is None:
        prior = tree
        if isinstance(tree, dict):
            densities = _unpack_density(tree["gamma"]), _unpack_density(tree["sigma"])
            slopes = {(x, y): _unpack_density(z) for x, y, z in tree.get("coefficients", ())}
            levels = {x: _unpack_density(y) for x, y in tree.get("return_levels", ())}
            prior = Prior(
                *densities, tree["unadjusted"], coefficients=slopes or None,
                return_levels=levels or None, skew=_unpack_density(tree.get("skew")),
            )  # fmt: skip
    if former_default is None:
        return prior
    return replace(as_prior(prior), gamma=FormerDefault(**former_default))


def is_unsaved(prior: PriorLike) -> bool:
    chosen = as_prior(prior)
    return isinstance(chosen.gamma, UnsavedPrior) or isinstance(chosen.sigma, UnsavedPrior)


def holds_code(prior: PriorLike) -> bool:
    tree = pack_prior(prior)
    parts = tree.values() if isinstance(tree, dict) else ()
    return any(isinstance(part, dict) and "code" in part for part in parts)


def _pack_density(density: Any) -> Any:
    if density is None or isinstance(density, str):
        return density
    if isinstance(density, FormerDefault):
        return None
    if isinstance(density, Normal):
        return {"mean": float(density.mean), "sd": float(density.sd)}
    if isinstance(density, UnsavedPrior):
        return {"code": density.description}
    return {"code": getattr(density, "__name__", None) or str(density)}


def _unpack_density(tree: Any) -> Any:
    if not isinstance(tree, dict):
        return tree
    return UnsavedPrior(tree["code"]) if "code" in tree else Normal(tree["mean"], tree["sd"])


def pack_sizes(sizes: Mapping[float | None, ClusterSizes]) -> list[Any]:
    return [[per_year, each.at_threshold, each.fall] for per_year, each in sizes.items()]


def unpack_sizes(rows: Iterable[Any]) -> dict[float | None, ClusterSizes]:
    return {per_year: ClusterSizes(*arrays) for per_year, *arrays in rows}
