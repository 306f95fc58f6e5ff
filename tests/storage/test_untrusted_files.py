"""Whatever a file holds is only data: it runs nothing, and makes gp_tail open no other file."""

import copy
import io
import json
import random
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray

import gp_tail as gt
from gp_tail.files.grids import open_grid
from gp_tail.files.options import Options
from gp_tail.storage import netcdf
from tests.helpers import quick_fit

SAVED = sorted(Path(__file__).parent.glob("format_[3-9]/*.nc"))
MARK = "marked_by_a_file"
TEXTS = [
    f"open('{MARK}', 'w')", f"I(x + ('`' == open('{MARK}', 'w').close() == '`'))", f"{MARK}.name",
    f"dateutil//{MARK}", f"../{MARK}", f"{{0.{MARK}}}",
]  # fmt: skip
_watchers = []


def _audit(event, arguments):
    """Parsing a text is harmless. Running, importing, unpickling or opening it is not."""
    if _watchers and event != "compile":
        code = arguments[0] if event == "exec" else None
        seen = (code.co_names, code.co_consts) if hasattr(code, "co_names") else arguments[:2]
        is_risky = event in ("exec", "open", "import") or event.startswith(
            ("os.", "pickle", "subp")
        )
        if is_risky and MARK in repr(seen):
            _watchers[-1].append((event, seen))


sys.addaudithook(_audit)


@pytest.fixture
def acted_on(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    _watchers.append(events := [])
    yield events
    _watchers.pop()


def places(node, path=()):
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(min(len(node), 2)):
            yield (*path, key), node[key]
            yield from places(node[key], (*path, key))


def loads_with(tree, place, value, monkeypatch):
    node = changed = copy.deepcopy(tree)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    monkeypatch.setattr(netcdf, "read", lambda path: changed)
    try:
        with warnings.catch_warnings(action="ignore"):
            gt.load("fit.nc")
    except gt.TailError:
        return False
    return True


def test_the_watch_sees_code_and_files(acted_on):
    eval(f"'{MARK}' + str(1)")
    Path(MARK).write_text("")
    assert [event for event, _ in acted_on] == ["exec", "open"]


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_no_value_of_a_saved_fit_is_acted_on(path, acted_on, monkeypatch):
    tree, rng = netcdf.read(path), random.Random(0)
    every = list(places(tree))
    trials = [(at, x) for at, old in every if isinstance(old, str) or "zone" in at for x in TEXTS]
    wrong = [None, -1, 10**18, 1e300, "text", [], {}, np.zeros(3)]
    trials += [(at, rng.choice(wrong)) for at, _ in rng.sample(every, min(len(every), 60))]
    opened = [loads_with(tree, *trial, monkeypatch) for trial in trials]
    assert not acted_on
    assert any(opened)
    assert not all(opened)


@pytest.fixture
def saved(tmp_path):
    quick_fit(np.random.default_rng(0).standard_t(4, 500), draws=20).save(path := tmp_path / "f.nc")
    return path


def test_a_damaged_byte_of_text_is_a_tail_error(saved):
    content = bytearray(saved.read_bytes())
    content[content.index(b'"numpy"') + 2] ^= 0xFF
    saved.write_bytes(content)
    with pytest.raises(gt.TailError, match="damaged"):
        gt.load(saved)


@pytest.mark.parametrize("dtype", ["|V999999999", "|O", "<U99999999"])
def test_an_array_holds_only_numbers(saved, dtype):
    with h5py.File(saved, "r+") as file:
        text = file.attrs["gp_tail_content"].replace("<f8", dtype)
        arrays = {x: file["gp_tail"][x][...] for x in file["gp_tail"] if x.count("_") == 1}
        assert (
            netcdf._checksum(file.attrs["gp_tail_content"], arrays)
            == file.attrs["gp_tail_checksum"]
        )
        file.attrs.update(gp_tail_content=text, gp_tail_checksum=netcdf._checksum(text, arrays))
    with pytest.raises(gt.TailError, match="damaged"):
        gt.load(saved)


def test_an_array_that_the_file_could_not_hold_is_never_allocated(saved):
    with h5py.File(saved, "r+") as file:
        file["gp_tail"].create_dataset("array_99", (10**9,), "f8", chunks=True)
    with pytest.raises(gt.TailError, match="damaged") as refusal:
        gt.load(saved)
    assert "larger than the file" in str(refusal.value.__cause__)


def test_a_file_cannot_ask_for_more_draws_than_a_user_can(saved):
    tree = netcdf.read(saved)
    tree["sampling"]["draws"] = 10**10
    netcdf.write(saved, tree, {})
    with pytest.raises(gt.TailError, match="exceed the limit"):
        gt.load(saved)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_a_file_that_draws_on_another_is_refused_by_every_reader(saved, tmp_path, way):
    data, other = tmp_path / "data.nc", str(tmp_path / "other.h5")
    days = {"time": pd.date_range("2000", periods=50)}
    xarray.Dataset({"flow": ("time", np.arange(50.0))}, days).to_netcdf(data, engine="h5netcdf")
    assert gt.read_series(data).size == 50
    with h5py.File(other, "w") as file:
        file["values"] = np.arange(50.0)
    for path in (saved, data):
        with h5py.File(path, "r+") as file:
            if way == "link":
                file["more"] = h5py.ExternalLink(other, "values")
            elif way == "storage":
                file.create_dataset("more", (50,), "f8", external=[(other, 0, 400)])
            else:
                layout = h5py.VirtualLayout((50,), "f8")
                layout[:] = h5py.VirtualSource(other, "values", (50,))
                file.create_virtual_dataset("more", layout)
    for read in (
        lambda: gt.load(saved),
        lambda: gt.read_series(data),
        lambda: open_grid(data, None, Options()).__enter__(),
    ):
        with pytest.raises(gt.TailError, match="takes 'more' from another file"):
            read()


def parquet_with(text):
    """Its type, zone and pandas metadata all name the text, and one holds a pickle of a call."""
    pickled = f"cbuiltins\nopen\n(V{MARK}\nVw\ntR.".encode()
    extension = {
        "ARROW:extension:name": "arrow.py_extension_type",
        "ARROW:extension:metadata": pickled,
    }
    table = pa.Table.from_pandas(pd.DataFrame({text: np.arange(30.0)}))
    about = json.loads(table.schema.metadata[b"pandas"])
    about["columns"][0]["numpy_type"] = text
    schema = pa.schema([table.schema[0].with_metadata(extension)], {"pandas": json.dumps(about)})
    pq.write_table(pa.Table.from_arrays(table.columns, schema=schema), file := io.BytesIO())
    return file.getvalue()


def netcdf_with(text):
    attrs = dict.fromkeys(("units", "long_name", "grid_mapping", "coordinates"), text)
    time = ("time", np.arange(30), {"units": "days since 2000-01-01"})
    return bytes(
        xarray.Dataset({"x": ("time", np.arange(30.0), attrs)}, {"time": time}).to_netcdf(
            engine="scipy"
        )
    )


def excel_with(text):
    pd.DataFrame({text: [f"={text}", *range(30)]}).to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


def text_with(text):
    return pd.DataFrame({text: range(30)}).to_csv(index=False).encode()


@pytest.mark.parametrize("written", [parquet_with, netcdf_with, excel_with, text_with])
def test_no_text_of_an_input_file_is_acted_on(written, acted_on):
    sizes = []
    for text in (*TEXTS, "float64"):
        try:
            with warnings.catch_warnings(action="ignore"):
                sizes.append(gt.read_series(io.BytesIO(written(text))).count())
        except gt.TailError:
            continue
    assert not acted_on
    assert set(sizes) == {30}


def test_a_category_or_a_name_from_a_file_is_only_a_label(acted_on):
    years = pd.RangeIndex(1900, 2020)
    table = pd.DataFrame({TEXTS[0]: np.resize(TEXTS[1:4], years.size)}, years)
    maxima = pd.Series(np.random.default_rng(0).gumbel(size=years.size), years, name=TEXTS[5])
    gt.fit_maxima(maxima, f"`{TEXTS[0]}`", table, sampler="direct", draws=50).save("fit.nc")
    assert TEXTS[5] in str(gt.load("fit.nc"))
    assert not acted_on
