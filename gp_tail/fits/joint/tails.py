"""The tails that make up a joint fit: each series' own, each ray's and each direction's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError
from gp_tail.fits.result import packed, source_of
from gp_tail.fits.series.fit import Fit, unpack_fit
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.sampling.pairing import in_order, paired_ranks
from gp_tail.sampling.posterior import Sampling, sample_posterior
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.pairs import Pairs, pairs_of
from gp_tail.series.record import Record
from gp_tail.storage import labels
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail
from gp_tail.tail.joint import (
    DIRECTIONS,
    RAY_SHAPE,
    RAYS,
    along_ray,
    error_correlation,
    estimate_ray,
    exponential_scores,
    in_direction,
)

MARGINS = "first", "second"


@dataclass(frozen=True, eq=False)
class Tails:
    """`records` are the two series with their shared labels, and `window` is in steps.

    A direction has no tail where it is a series' own, or where the values stop at a floor.
    """

    records: list[Record]
    window: int
    pairs: Pairs
    scores: Floats
    margins: list[Fit]
    rays: Mapping[float, Fit]
    directions: Mapping[float, Fit]

    @classmethod
    def of(
        cls, records: list[Record], window: int, margins: list[Fit], sampling: Sampling
    ) -> "Tails":
        signs, seed = _signs_of(margins), sampling.random_seed + len(MARGINS)
        pairs = pairs_of(records[0], records[1], signs, window)
        scores, first = exponential_scores(pairs, signs), source_of(margins[0]).posterior
        rng = generator(seed, Stream.PAIRING)
        of_second, of_rays = paired_ranks(first, error_correlation(scores), rng)
        # The draws of each tail are exact, so NUTS could add nothing but time.
        sampling = replace(sampling, sampler="direct", random_seed=seed)
        rays, directions = {}, {}
        for ray in RAYS.tolist():
            fit = _fitted(estimate_ray(pairs, scores, ray), Prior(RAY_SHAPE), sampling)
            rays[ray] = _in_order(fit, of_rays)
        for direction in (x for x in DIRECTIONS.tolist() if x not in _axes_of(signs)):
            if (estimate := _estimate_direction(pairs, direction)) is not None:
                directions[direction] = _fitted(estimate, None, sampling)
        margins = [margins[0], _in_order(margins[1], of_second)]
        return cls(records, window, pairs, scores, margins, rays, directions)

    @property
    def names(self) -> list[str]:
        return [str(record.name) for record in self.records]

    @property
    def signs(self) -> tuple[int, ...]:
        return _signs_of(self.margins)

    @property
    def axes(self) -> list[float]:
        """The direction of each series' own tail."""
        return _axes_of(self.signs)

    @property
    def by_name(self) -> dict[str, Fit]:
        """As in the model."""
        rays = {f"ray_{x:g}": fit for x, fit in self.rays.items()}
        directions = {f"direction_{x:g}": fit for x, fit in self.directions.items()}
        return dict(zip(MARGINS, self.margins, strict=True)) | rays | directions

    def pack(self) -> Tree:
        """The series of a ray or a direction is made again from the pairs."""

        def without_records(fits: Mapping[float, Fit]) -> list[Any]:
            return [[key, packed(fit) | {"record": None}] for key, fit in fits.items()]

        return {
            "records": list(map(labels.pack_record, self.records)),
            "window": self.window,
            "margins": list(map(packed, self.margins)),
            "rays": without_records(self.rays),
            "directions": without_records(self.directions),
        }

    @classmethod
    def unpack(cls, tree: Tree) -> "Tails":
        records = list(map(labels.unpack_record, tree["records"]))
        margins = [unpack_fit(each, None) for each in tree["margins"]]
        pairs = pairs_of(records[0], records[1], _signs_of(margins), tree["window"])
        scores = exponential_scores(pairs, _signs_of(margins))

        def restored(part: Tree, values: Floats) -> Fit:
            return unpack_fit(part | {"record": labels.pack_record(pairs.record_of(values))}, None)

        rays = {x: restored(part, along_ray(scores, x)) for x, part in tree["rays"]}
        directions = {x: restored(part, in_direction(pairs, x)) for x, part in tree["directions"]}
        return cls(records, tree["window"], pairs, scores, margins, rays, directions)


def _signs_of(margins: list[Fit]) -> tuple[int, ...]:
    return tuple(source_of(fit).sign for fit in margins)


def _axes_of(signs: tuple[int, ...]) -> list[float]:
    return [90.0 * (place + 1 - sign) for place, sign in enumerate(signs)]


def _fitted(estimate: Estimate, prior: PriorLike, sampling: Sampling) -> Fit:
    """Its warnings would be about a series that the user never sees."""
    posterior = sample_posterior(estimate, prior, sampling)
    return Fit(estimate, sampling, prior, (), estimate.whole_record, posterior)


def _in_order(fit: Fit, ranks: Integers) -> Fit:
    posterior, record = in_order(source_of(fit).posterior, ranks), source_of(fit).record
    return Fit(fit.estimate, fit.sampling, fit.prior, fit.warnings, record, posterior)


def _estimate_direction(pairs: Pairs, direction: float) -> Estimate | None:
    values = in_direction(pairs, direction)
    if np.count_nonzero(values == values.max()) > np.sqrt(values.size):
        return None
    try:
        return estimate_tail(pairs.record_of(values), TailOptions())
    except TailError:
        return None
