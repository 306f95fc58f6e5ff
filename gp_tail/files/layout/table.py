"""Named columns of cells, whatever the format that they came from."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError
from gp_tail.files.layout.grid import SAMPLE_SIZE, Texts, sample_of, spread, texts
from gp_tail.files.layout.kinds import MISSING, Kind, kind_of, plain_name, text_of
from gp_tail.files.values.notation import evident_mark
from gp_tail.files.wording import listed, quoted

_UNIT_IN_NAME = re.compile(r"\s*[\[(].*")
_SAMPLED_CELLS = 100_000
_SMALLEST_SAMPLE = 10


@dataclass(frozen=True)
class Table:
    """A column of `data` is Arrow text, `Converted` text, or an Index of values that have types.

    `labels` has the other spellings of each name, and `notes` the rows and comments above the data.
    A publisher's layout may say which columns are meant, and give `attrs` and a code for each row.
    """

    names: Sequence[str]
    data: Sequence[Any]
    lines: np.ndarray
    missing: Sequence[str] = ()
    separator: str | None = None
    labels: Mapping[int, Sequence[str]] = field(default_factory=dict)
    units: Mapping[int, str] = field(default_factory=dict)
    notes: Sequence[list[str]] = ()
    usual_column: str | None = None
    usual_date: str | None = None
    attrs: Mapping[str, Any] = field(default_factory=dict)
    peak_codes: Texts | None = None
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)
    _kinds: dict[int, Kind] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> range:
        return range(len(self.names))

    def cells(self, column: int) -> Texts:
        data = self.data[column]
        if isinstance(data, pd.Index):
            return texts(map(text_of, data))
        return data if isinstance(data, pa.ChunkedArray) else data.texts()

    def converted(self, column: int) -> pd.Index | None:
        """The values of a column of text, if they were read along with the file."""
        return getattr(self.data[column], "typed", None)

    def cell(self, position: int, column: int) -> str:
        return text_of(self.data[column][position])

    def keep(self, rows: Integers) -> "Table":
        return replace(self, data=[cells.take(rows) for cells in self.data], lines=self.lines[rows])

    def is_missing(self, cell: str) -> bool:
        return cell in MISSING or cell in self.missing

    def sample(self, column: int) -> list[str]:
        """Cells that are not missing, from all over the column."""
        if column not in self._samples:
            rows = spread(len(self), sample_size(len(self.names)))
            present = self._present([self.cell(row, column) for row in rows])
            self._samples[column] = present or sample_of(
                self._present(self.cells(column).to_pylist())
            )
        return self._samples[column]

    def kind(self, column: int) -> Kind:
        if column not in self._kinds:
            self._kinds[column] = usual_kind([kind_of(cell) for cell in self.sample(column)])
        return self._kinds[column]

    def typed_numbers(self, column: int) -> Floats | None:
        """None for a column of text. NaN stands for a cell of any other type."""
        data = self.data[column]
        if not isinstance(data, pd.Index):
            return None
        if pd.api.types.is_numeric_dtype(data):
            return data.to_numpy(float, copy=True, na_value=np.nan)
        return np.array([cell if type(cell) in (int, float) else np.nan for cell in data], float)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that the columns evidently have. A typed number has none, however it is shown."""
        marks = set()
        for at in self.columns:
            typed = self.typed_numbers(at)
            if self.kind(at) is Kind.NUMBER and (typed is None or not has_fraction(typed).any()):
                marks.add(evident_mark(self.sample(at)))
        return set(filter(None, marks))

    def find(self, name: str) -> int:
        return find_name(name, self.names, self.labels)

    def place(self, position: int) -> str:
        return f"{'Line' if self.separator else 'Row'} {self.lines[position]}"

    def fault(self, position: int, column: int, problem: str) -> TailError:
        cell, name = quoted(self.cell(position, column)), quoted(self.names[column])
        return TailError(f"{self.place(position)}: {cell} in column {name} {problem}")

    def refuse(self, faulty: np.ndarray, column: int, problem: str) -> None:
        if faulty.any():
            raise self.fault(int(faulty.argmax()), column, problem)

    def _present(self, cells: list[str]) -> list[str]:
        return [cell for cell in cells if not self.is_missing(cell)]


def find_name(name: str, names: Sequence[str], labels: Mapping[int, Sequence[str]]) -> int:
    """The column that a user means, by the strictest comparison that finds one."""
    if name in names:
        return names.index(name)
    own = {at: [known] for at, known in enumerate(names)}
    bare = {at: [_UNIT_IN_NAME.sub("", known)] for at, known in enumerate(names)}
    for spellings in (own, labels, bare):
        found = [at for at in spellings if plain_name(name) in map(plain_name, spellings[at])]
        if len(found) == 1:
            return found[0]
        if found:
            choices = listed(names[at] for at in found)
            raise TailError(f"{quoted(name)} fits the columns {choices}. Name one in full.")
    raise TailError(f"There is no column {quoted(name)}. Choose from {listed(names)}.")


def has_fraction(values: Floats) -> np.ndarray:
    return np.abs(np.modf(values)[0]) > 0


def sample_size(width: int) -> int:
    return min(SAMPLE_SIZE, max(_SMALLEST_SAMPLE, _SAMPLED_CELLS // max(width, 1)))


def usual_kind(kinds: Sequence[Kind]) -> Kind:
    """Values outrank an equal share of text, which may be a header or a slip."""
    counts = Counter(kind for kind in kinds if kind is not Kind.MISSING)
    return max(counts, key=lambda kind: (counts[kind], -kind.value), default=Kind.MISSING)


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name of its own for every column, counting from 1 where one is absent or shared."""
    counts = Counter(names)
    return [
        (f"{name} (column {at})" if counts[name] > 1 else name) if name else f"column {at}"
        for at, name in enumerate(names, 1)
    ]
