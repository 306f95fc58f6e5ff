"""The file: ArviZ's groups, beside a tree of plain values and arrays that restores the result.

The root's attributes hold the format version, the tree as JSON and a checksum. Each array in the
tree is a variable of the group `gp_tail`.
"""

import hashlib
import io
import json
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from gp_tail.arguments import read_only
from gp_tail.atomic import PathLike, as_path, check_writable, write_atomically
from gp_tail.errors import TailError
from gp_tail.files.formats.hdf5 import HDF5, check_self_contained
from gp_tail.storage.migration import migrated

Tree: TypeAlias = dict[str, Any]
FORMAT = 7
_GROUP, _ARRAY = "gp_tail", "$array"
_ATTRS = "gp_tail_format", "gp_tail_content", "gp_tail_checksum"
_ARRAY_NAME, _NUMBERS = re.compile(r"array_\d+"), re.compile(r"[<>|][biuf][1248]")
# gp_tail compresses nothing, but another program may have repacked the file.
_MOST_COMPRESSION = 50
_LIBRARIES = ("gp-tail", "numpy", "scipy", "pandas", "pymc", "nutpie", "arviz", "arch")
_hdf5_lock = threading.Lock()


def library_versions() -> dict[str, str]:
    versions = {}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def write(path: PathLike, tree: Tree, groups: Mapping[str, Any]) -> None:
    """`groups` are xarray Datasets for other programs; only `tree` is read back."""
    import h5netcdf

    check_writable(path)
    arrays: dict[str, np.ndarray] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        name = f"array_{len(arrays)}"
        arrays[name] = _storable(value)
        return {_ARRAY: name, "dtype": value.dtype.str}

    text = json.dumps(tree, default=set_aside)
    # Built in memory, so that the only write to disk is one that can be made atomic.
    content = io.BytesIO()
    with _hdf5_lock, h5netcdf.File(content, "w") as file:
        file.attrs["gp_tail_format"] = FORMAT
        file.attrs["gp_tail_content"] = text
        file.attrs["gp_tail_checksum"] = _checksum(text, arrays)
        for name, dataset in groups.items():
            _write_dataset(file.create_group(name), dataset)
        own = file.create_group(_GROUP)
        for name, array in arrays.items():
            _write_variable(own, name, [f"{name}_{axis}" for axis in range(array.ndim)], array)
    write_atomically(path, content.getvalue())


def read(path: PathLike) -> Tree:
    foreign = TailError(
        f"{path} was not saved by gp_tail. To read a file of data, use read_series."
    )
    try:
        opened = as_path(path).open("rb")
    except OSError as error:
        raise TailError(f"Cannot read {path}: {error.strerror}.") from None
    with opened, reporting_damage(path):
        start = opened.read(len(HDF5))
        if not HDF5.startswith(start):
            raise foreign
        with _hdf5_lock:
            check_self_contained(opened)
            attrs, arrays = _contents(path, opened)
        if "gp_tail_format" not in attrs:
            raise foreign
        text = str(attrs["gp_tail_content"])
        if attrs["gp_tail_checksum"] != _checksum(text, arrays):
            raise ValueError("The checksum is wrong.")

        def put_back(node: Tree) -> Any:
            if node.keys() != {_ARRAY, "dtype"} or not isinstance(node[_ARRAY], str):
                return node
            # Each array is used once, so that a short text cannot fill the memory with copies.
            array = arrays.pop(node[_ARRAY])
            if not _NUMBERS.fullmatch(node["dtype"]):
                raise ValueError("An array must hold numbers.")
            return read_only(array.astype(node["dtype"]))

        return migrated(json.loads(text, object_hook=put_back), int(attrs["gp_tail_format"]))


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    """HDF5, and whatever is built from a file's values, may fail with any kind of exception."""
    try:
        yield
    except TailError:
        raise
    except Exception as error:
        raise TailError(
            f"{path} is damaged or was cut short. Restore it from a copy, or refit."
        ) from error


def _contents(path: PathLike, opened: BinaryIO) -> tuple[Tree, dict[str, np.ndarray]]:
    import h5py

    size = opened.seek(0, io.SEEK_END)
    with h5py.File(opened, "r") as file:
        attrs = {name: _one_value(file.attrs[name]) for name in _ATTRS if name in file.attrs}
        if "gp_tail_format" not in attrs:
            return attrs, {}
        if (version := int(attrs["gp_tail_format"])) > FORMAT:
            raise TailError(
                f"{path} is in format {version}, from a newer gp_tail; this one reads up to format "
                f"{FORMAT}. Upgrade gp_tail."
            )
        stored = {name: x for name, x in file[_GROUP].items() if _ARRAY_NAME.fullmatch(name)}
        if sum(each.nbytes for each in stored.values()) > _MOST_COMPRESSION * size:
            raise ValueError("The arrays are larger than the file could hold.")
        return attrs, {name: each[...] for name, each in stored.items()}


def _one_value(attribute: Any) -> Any:
    value = np.ravel(attribute)[0]
    return value.decode() if isinstance(value, bytes) else value


def _checksum(text: str, arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        digest.update(arrays[name].astype(arrays[name].dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def _storable(array: np.ndarray) -> np.ndarray:
    return array.astype(np.int8) if array.dtype == bool else array


def _write_dataset(group: Any, dataset: Any) -> None:
    group.attrs.update(dataset.attrs)
    for name, variable in dataset.variables.items():
        written = _write_variable(group, name, variable.dims, _storable(variable.to_numpy()))
        if variable.dtype == bool:
            written.attrs["dtype"] = "bool"


def _write_variable(group: Any, name: str, dims: Any, array: np.ndarray) -> Any:
    for dim, size in zip(dims, array.shape, strict=True):
        if dim not in group.dimensions:
            group.dimensions[dim] = size
    if array.dtype.kind in "OU":
        import h5py

        return group.create_variable(name, tuple(dims), h5py.string_dtype(), array.astype(object))
    return group.create_variable(name, tuple(dims), data=array)
