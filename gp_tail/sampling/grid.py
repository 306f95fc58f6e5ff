"""Drawing from one-dimensional densities on adaptive grids, many densities at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats

# Cells this far below the peak's log-density hold no mass worth drawing.
_NEGLIGIBLE = 18.0
_SEARCH_CELLS = 48
_MOST_ZOOMS = 14

LogDensity = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Grid:
    """Equal cells from `low` to `high`, with one row for each density."""

    low: Floats
    high: Floats
    cells: int

    @property
    def width(self) -> Floats:
        return (self.high - self.low) / self.cells

    @property
    def midpoints(self) -> Floats:
        return self.low[:, None] + self.width[:, None] * (np.arange(self.cells) + 0.5)


def zoom(log_density: LogDensity, low: Floats, high: Floats, cells: int) -> Grid:
    """Narrow each range until the density's mass fills a good part of it."""
    for _ in range(_MOST_ZOOMS):
        grid = Grid(low, high, _SEARCH_CELLS)
        values = log_density(grid.midpoints)
        heavy = values >= values.max(axis=1, keepdims=True) - _NEGLIGIBLE
        first = np.maximum(heavy.argmax(axis=1) - 1, 0)
        last = np.minimum(_SEARCH_CELLS - heavy[:, ::-1].argmax(axis=1) + 1, _SEARCH_CELLS)
        low, high = low + first * grid.width, low + last * grid.width
        if (last - first).min() >= _SEARCH_CELLS // 4:
            break
    return Grid(low, high, cells)


def cell_shares(log_density: Floats) -> Floats:
    mass = np.exp(log_density - log_density.max(axis=-1, keepdims=True))
    return mass / mass.sum(axis=-1, keepdims=True)


def draw_many(grid: Grid, shares: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Stratified draws, in rising order, from a grid of one row."""
    edges = np.linspace(grid.low[0], grid.high[0], grid.cells + 1)
    uniforms = (np.arange(size) + rng.random(size)) / size
    return np.interp(uniforms, np.append(0.0, shares.cumsum()), edges)


def draw_each(grid: Grid, shares: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One draw from each row, and the density with which it was drawn."""
    rows = len(shares)
    cell = (shares.cumsum(axis=1)[:, :-1] < rng.random((rows, 1))).sum(axis=1)
    share = shares[np.arange(rows), cell]
    return grid.low + grid.width * (cell + rng.random(rows)), share / grid.width
