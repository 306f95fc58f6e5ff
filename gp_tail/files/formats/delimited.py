"""Lines split at a separator: by Arrow where they are regular, and one by one elsewhere."""

import csv
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gp_tail.errors import TailError
from gp_tail.files.formats.separators import ONE_COLUMN, split_line
from gp_tail.files.layout.grid import BLOCK_ROWS, Block, Row, row_blocks
from gp_tail.files.layout.kinds import MISSING, is_value
from gp_tail.files.limits import check_shape


def delimited_blocks(
    numbers: np.ndarray, lines: pa.Array, separator: str, bare: np.ndarray
) -> Iterator[Block]:
    """`bare` marks the lines that may be empty rows or rules."""
    done = 0
    while done < len(lines):
        span = slice(done, done + BLOCK_ROWS)
        if not bare[span].any() and (columns := regular_columns(lines[span], separator)):
            yield numbers[span], np.full(len(columns[0]), len(columns), np.int32), columns
            done = span.stop
        else:
            rows, count = _rows(numbers[done:], lines[done:], separator)
            yield from row_blocks(rows)
            done += count


def regular_columns(
    lines: pa.Array, separator: str, types: Sequence[pa.DataType] = ()
) -> list[pa.Array] | None:
    """None unless each line is one row of the same width, with quotes only round whole fields."""
    _, offsets, buffer = lines.buffers()
    starts = np.frombuffer(offsets, np.int32, len(lines) + 1, 4 * lines.offset)
    text = buffer[int(starts[0]) : int(starts[-1])].to_pybytes()
    if np.diff(starts).max() > csv.field_size_limit() or separator not in "\t;|," + ONE_COLUMN:
        return None
    if not types and separator.encode() not in text and b'"' not in text:
        return [lines]
    types = types or [pa.string()] * len(split_line(str(lines[0]), separator))
    check_shape(columns=len(types))
    named = {str(at): kind for at, kind in enumerate(types)}
    try:
        table = pa.csv.read_csv(
            pa.py_buffer(text),
            pa.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=named),
            pa.csv.ParseOptions(delimiter=separator),
            pa.csv.ConvertOptions(check_utf8=False, column_types=named, null_values=MISSING),
        )
    except pa.ArrowInvalid:
        return None
    columns = [x.chunk(0) if x.num_chunks == 1 else x.combine_chunks() for x in table.columns]
    quoted = (x.buffers()[2] for x in columns if x.type == pa.string() and b'"' in text)
    cells = b"".join(quoted)
    return None if len(table) != len(lines) or b'"' in cells or b"\n" in cells else columns


def _rows(numbers: np.ndarray, lines: pa.Array, separator: str) -> tuple[list[Row], int]:
    """A block of rows and the count of its lines, which a quoted line break may lengthen."""
    batches = (lines[at : at + BLOCK_ROWS].to_pylist() for at in range(0, len(lines), BLOCK_ROWS))
    stream = (line for batch in batches for line in batch)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows, done = [], 0
    try:
        while done < BLOCK_ROWS and (row := next(reader, None)) is not None:
            check_shape(columns=len(row))
            if reader.line_num > done + 1:
                check_quotes(numbers[done], row, separator)
            rows.append((numbers[done], row))
            done = reader.line_num
    except csv.Error:
        raise TailError(
            f"Line {numbers[done]} has a quotation mark that is never closed, or a field too long "
            "for a table. Correct that line."
        ) from None
    return rows, done


def check_quotes(number: int, row: list[str], separator: str) -> None:
    """A quoted field may hold line breaks, but a stray quote swallows the rows after it."""
    swallowed = (line for cell in row for line in cell.split("\n")[1:])
    if any(is_value(cell) for line in swallowed for cell in line.split(separator)):
        raise TailError(f"Line {number} has a quotation mark that is not closed. Remove it.")
