"""What is known of each site, such as its area, and the formulas that use it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import ExtrapolationWarning, TailError, TailWarning
from gp_tail.series.containers import is_one_value
from gp_tail.series.covariates.design import Design
from gp_tail.series.covariates.formula import Formula
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.covariates.tables import typed
from gp_tail.spelling import keyword

ROLES = "location", "scale", "shape"
# With fewer sites than its terms and these, a formula leaves nothing to measure the scatter by.
SPARE_SITES = 2
_CONSTANT = Formula("scale", "1")


@dataclass(frozen=True, eq=False)
class Descriptors:
    """`frame` has a row for each fitted site. `key` is any column that named them."""

    formulas: tuple[Formula, ...]
    frame: pd.DataFrame
    key: str | None = None

    @classmethod
    def of(
        cls, table: Any, texts: Sequence[str | None], sites: Sequence[Hashable]
    ) -> "Descriptors":
        """With a row for each of the sites, which is NaN if the table lacks it."""
        formulas = tuple(
            Formula.checked(role, "1" if text is None else text)
            for role, text in zip(ROLES, texts, strict=True)
        )
        if table is None:
            if names := [name for each in formulas for name in each.names]:
                raise TailError(
                    f"A formula uses {names[0]!r}, so give {keyword('sites')}, a table with a row "
                    "of descriptors for each site."
                )
            return cls(formulas, pd.DataFrame(index=range(len(sites))))
        given = as_table(table, keyword("sites"))
        if not (frame := _used(given, formulas, keyword("sites"))).shape[1]:
            raise TailError(
                f"No formula uses any of the descriptors, which are {list(given)}. Name those that "
                f"you want in {keyword('location')}."
            )
        key, rows = _rows_of(given.drop(columns=list(frame)), sites)
        return cls(formulas, frame.reindex(rows).reset_index(drop=True), key)

    def missing(self) -> dict[int, str]:
        """By its place, the reason for each site that lacks a descriptor."""
        absent = self.frame.isna() | self.frame.isin([np.inf, -np.inf])
        return {
            place: f"Its descriptor {row.idxmax()!r} is missing or infinite."
            for place, row in absent[absent.any(axis=1)].iterrows()
        }

    def of_sites(self, places: Sequence[int]) -> "Descriptors":
        """Those of the sites that are fitted, which must be able to tell every term's effect."""
        frame = self.frame.iloc[list(places)].reset_index(drop=True)
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        kept = Descriptors(self.formulas, frame, self.key)
        for formula, each in zip(self.formulas, kept._regressors, strict=True):
            if each.smooths[0]:
                raise TailError(
                    f"The {formula.role} formula has a smooth term, which a region cannot take. "
                    "Write the curve as cr(x, df=3)."
                )
            if 1 < (terms := len(each.terms[0])) > len(frame) - SPARE_SITES:
                raise TailError(
                    f"The {formula.role} formula has {terms} terms, and so needs at least "
                    f"{terms + SPARE_SITES} sites. There are {len(frame)}."
                )
            each.check_rank(each.design, "over the sites")
        return kept

    @property
    def texts(self) -> list[str]:
        return [each.text for each in self.formulas]

    @property
    def terms(self) -> list[list[str]]:
        return [each.terms[0] for each in self._regressors]

    @property
    def matrices(self) -> list[Floats]:
        return [each.design.location for each in self._regressors]

    @property
    def centred(self) -> list[Floats]:
        """The columns of the slopes, less their means."""
        return [each[:, 1:] - each[:, 1:].mean(axis=0) for each in self.matrices]

    @property
    def offsets(self) -> Floats:
        return np.column_stack([each.design.location_offset for each in self._regressors])

    @property
    def warnings(self) -> list[TailWarning]:
        return [warning for each in self._regressors for warning in each.warnings]

    def like(self, table: Any) -> tuple[pd.Index, "Descriptors"]:
        """The names of other sites, and their descriptors."""
        given = as_table({"site": ["new"]} if table is None else table, "descriptors")
        if table is None:
            given = given.set_index("site")
        elif self.key in given and isinstance(given.index, pd.RangeIndex):
            given = given.set_index(self.key, drop=False)
        elif isinstance(given.index, pd.RangeIndex) and (key := self._names_in(given)):
            given = given.set_index(key)
        if not self.frame.shape[1] and (unused := list(given.select_dtypes("number"))):
            raise TailError(
                f"The region has no formula, so {unused} would count for nothing. Fit it with "
                f"{keyword('location')} and {keyword('sites')}, or give only the sites' names."
            )
        names = given.index.to_flat_index()
        if not len(names):
            raise TailError("The descriptors have no rows.")
        if not names.is_unique:
            raise TailError(
                f"The descriptors have several rows for {names[names.duplicated()][0]!r}."
            )
        return names, Descriptors(self.formulas, _used(given, self.formulas, "descriptors"))

    def _names_in(self, given: pd.DataFrame) -> str | None:
        """The first column of different texts that no formula uses."""
        texts = (x for x, y in given.items() if y.dtype.kind == "O" and y.is_unique)
        return next((str(name) for name in texts if name not in self.frame), None)

    def designs_at(self, frame: pd.DataFrame) -> list[Design]:
        """The same terms for other sites, as the location of a design for each formula."""
        return [each.design_at(frame, None) for each in self._regressors]

    def warnings_at(
        self, frame: pd.DataFrame, designs: Sequence[Design]
    ) -> Iterator[tuple[int, ExtrapolationWarning]]:
        """By its place, each site that is unlike all the fitted ones."""
        numbers = self.frame.select_dtypes("number")
        low, high, asked = numbers.min(), numbers.max(), frame[list(numbers)]
        is_outside = ((asked < low) | (asked > high)).to_numpy()
        is_odd = np.zeros(len(frame), dtype=bool)
        for own, other in zip(self.matrices, designs, strict=True):
            inverse = np.linalg.pinv(own / np.linalg.norm(own, axis=0))
            reach = [
                np.linalg.norm(x / np.linalg.norm(own, axis=0) @ inverse, axis=1)
                for x in (own, other.location)
            ]
            is_odd |= reach[1] > 1.5 * reach[0].max()
        for place in np.flatnonzero(is_outside.any(axis=1) | is_odd).tolist():
            found = "No gauged site has a combination of descriptors like this one."
            if is_outside[place].any():
                name = numbers.columns[is_outside[place].argmax()]
                found = (
                    f"Its {name} is {asked[name].iloc[place]:.6g}, outside the range of the gauged "
                    f"sites, which is {low[name]:.6g} to {high[name]:.6g}."
                )
            advice = (
                "The prediction assumes that the formulas still hold there, and its interval does "
                "not allow for their being wrong."
            )
            yield place, ExtrapolationWarning(f"{found} {advice}")

    @cached_property
    def _regressors(self) -> list[Regressors]:
        return [Regressors((each, _CONSTANT), self.frame, (), None) for each in self.formulas]


def as_table(data: Any, what: str) -> pd.DataFrame:
    """Unlike a series' table, it is never searched for dates, as a gauge's number may look so."""
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    elif isinstance(data, Mapping):
        try:
            data = pd.DataFrame(data, [0] if all(map(is_one_value, data.values())) else None)
        except (ValueError, TypeError):
            raise TailError(f"The columns of {what} must have one length.") from None
    elif hasattr(data, "data_vars") and len(data.dims) == 1:
        data = data.to_dataframe()
    elif not isinstance(data, pd.DataFrame):
        import narwhals

        found = narwhals.from_native(data, pass_through=True)
        if not isinstance(found, narwhals.DataFrame):
            raise TailError(
                f"{what} must be a table or a dict, with a named column for each descriptor, not a "
                f"{type(data).__name__}."
            )
        data = found.to_pandas()
    frame = data.rename(columns=str)
    if not frame.columns.is_unique:
        raise TailError(f"Each column of {what} needs its own name, not {list(frame.columns)}.")
    return frame


def _used(given: pd.DataFrame, formulas: Sequence[Formula], what: str) -> pd.DataFrame:
    for formula in formulas:
        for name in (name for name in formula.names if name not in given):
            raise TailError(
                f"The {formula.role} formula uses {name!r}, which is not among the columns of "
                f"{what}." + f" They are {list(given)}." * bool(given.shape[1])
            )
    names = [name for name in given if any(each.uses(name) for each in formulas)]
    return pd.DataFrame({name: typed(given[name]) for name in names}, range(len(given)))


def _rows_of(given: pd.DataFrame, sites: Sequence[Hashable]) -> tuple[str | None, list[int]]:
    """The column that names the sites, unless the index does, and each site's row or −1."""
    is_counted = isinstance(given.index, pd.RangeIndex) or given.index.tolist() == [0]
    labels = {None: given.index.to_flat_index(), **dict(given.items())}
    spell = str if len(set(map(_plain, sites))) < len(sites) else _plain
    names = list(map(spell, sites))
    spelt = {key: pd.Index(list(map(spell, each))) for key, each in labels.items()}
    counts = {key: int(pd.Index(names).isin(each).sum()) for key, each in spelt.items()}
    # Numbers may match a few of the names by chance, and a count of rows yields to any column.
    counts = {key: x for key, x in counts.items() if 2 * x > min(len(names), len(given))}
    if is_counted and (len(counts) > 1 or counts.get(None, 0) < len(names)):
        counts.pop(None, None)
    if counts:
        key = max(counts, key=lambda x: counts[x])
        if (repeated := spelt[key].duplicated() & spelt[key].isin(names)).any():
            name = np.asarray(labels[key], dtype=object)[repeated][0]
            raise TailError(f"The descriptors have several rows for the site {name!r}.")
        rows = {name: row for row, name in enumerate(spelt[key])}
        return key, [rows.get(name, -1) for name in names]
    has_names = any(x.dtype.kind == "O" and x.is_unique for _, x in given.items())
    if is_counted and len(given) == len(sites) and not has_names:
        return None, list(range(len(sites)))
    raise TailError(
        f"The {len(given)} rows of descriptors cannot be matched with the {len(sites)} sites, such "
        f"as {sites[0]!r}. Put the sites' names in the table's index, or in one of its columns."
    )


def _plain(name: Hashable) -> str:
    """A gauge's number is the same as text or as a number, and with or without leading zeros."""
    text = str(name).strip().removesuffix(".0")
    return text.lstrip("0") if text.isdecimal() else text
