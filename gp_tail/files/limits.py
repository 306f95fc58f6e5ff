"""How much the reader takes on before it refuses."""

from gp_tail.errors import TailError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000
_WAY_OUT = "Save only the rows and columns that you need, or load it yourself and pass a Series."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise TailError(
            f"The file, unpacked, is larger than the limit of {MAX_BYTES / 2**20:g} MiB. {_WAY_OUT}"
        )


def check_shape(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise TailError(f"The file has more than the limit of {limit:,} {unit}. {_WAY_OUT}")
