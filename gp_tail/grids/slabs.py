"""A grid cut into boxes that are small enough to read at once."""

from collections.abc import Iterator
from itertools import product


def slabs(shape: tuple[int, ...], most_cells: int) -> Iterator[tuple[slice, ...]]:
    """Boxes that hold each cell once. The last axes stay whole if they can, as files store them."""
    cuts: list[list[slice]] = []
    for length in reversed(shape):
        step = min(length, most_cells)
        cuts.insert(0, [slice(start, start + step) for start in range(0, length, step)])
        most_cells //= step
    return product(*cuts)
