"""The blocks in which clustering is measured, and the size of the clusters that they show."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.cycles import Cycle
from gp_tail.tail.blocks import Blocks, block_covariances, length_of
from gp_tail.tail.clusters import Memory, correlations_of, memory_of
from gp_tail.tail.covariance import Dependence, centring_factor, estimate_dependence
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.seasons import Seasons, clear_cycles

_SHORTEST_BLOCK = 10
_SEASONS_IN_A_BLOCK = 3


@dataclass(frozen=True)
class BlockChoice:
    """The user's blocks, or None to choose them from the data, no shorter than `shortest`."""

    given: Blocks | None = None
    shortest: int = 1

    def blocks(self, n: int, memory: Memory) -> Blocks:
        """(1.5 d² n)^⅓, where d is the dependence's mean lag; longer if it returns as an echo."""
        if self.given is not None:
            return self.given
        return max(automatic_block(n, memory.mean_lag, memory.season), self.shortest)


def automatic_block(n: int, mean_lag: float, season: int) -> int:
    block = min(max(round((1.5 * mean_lag**2 * n) ** (1 / 3)), _SHORTEST_BLOCK), n // 10)
    return max(block, min(_SEASONS_IN_A_BLOCK * season, n // 4))


@dataclass(frozen=True, eq=False)
class Clustering:
    """`correlations` are the exceedance indicator's from lag 1, with `seasons` taken out."""

    exceedances: Exceedances
    seasons: Seasons
    correlations: Floats
    memory: Memory
    blocks: Blocks

    @classmethod
    def of(
        cls,
        exceedances: Exceedances,
        choice: BlockChoice,
        cycles: tuple[Cycle, ...] = (),
        may_oscillate: bool = False,
    ) -> "Clustering":
        """Those of `cycles` that the exceedances clearly follow are not counted as clustering."""
        cycles = clear_cycles(exceedances.positions, cycles)
        seasons = Seasons.of(exceedances.positions, cycles)
        correlations = correlations_of(exceedances, seasons.relative)
        memory = memory_of(correlations, exceedances.k, exceedances.n, may_oscillate)
        found = cls(
            exceedances, seasons, correlations, memory, choice.blocks(exceedances.n, memory)
        )
        clear = cycles and clear_cycles(exceedances.positions, cycles, found.size)
        return (
            found
            if len(clear) == len(cycles)
            else cls.of(exceedances, choice, clear, may_oscillate)
        )

    @property
    def is_yearly(self) -> bool:
        return any(cycle.name == "yearly" for cycle in self.seasons.cycles)

    @cached_property
    def size(self) -> float:
        """r, the size of the cluster that a typical exceedance belongs to."""
        ones, relative = np.ones((self.exceedances.k, 1)), self.seasons.relative
        raw = block_covariances(self.exceedances, ones, self.blocks, self.memory, relative)[0]
        return float(raw) / centring_factor(*self._centring)

    @property
    def echo(self) -> float:
        """The correlation at a seasonal lag that the blocks cover, or 0."""
        return self.memory.echo if self.memory.season < length_of(self.blocks) else 0.0

    def dependence(self, gamma: float) -> Dependence:
        """The functionals at this shape, freed of the bias from centring."""
        relative = self.seasons.relative
        raw = estimate_dependence(self.exceedances, gamma, self.blocks, self.memory, relative)
        return raw.calibrated(*self._centring)

    def at(self, others: Exceedances, cycles: tuple[Cycle, ...]) -> "Clustering":
        """The same blocks for the exceedances of another threshold, which may show more cycles."""
        seasons = Seasons.of(others.positions, clear_cycles(others.positions, cycles))
        return replace(self, exceedances=others, seasons=seasons)

    @property
    def _centring(self) -> tuple[float, float]:
        block_share = length_of(self.blocks) / self.exceedances.n
        seasons = self.seasons
        return seasons.typical_rate(self.exceedances.rate), seasons.absorbed_share(block_share)
