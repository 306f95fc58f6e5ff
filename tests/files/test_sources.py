import bz2
import gzip
import io
import lzma
import sys
import zipfile
from pathlib import Path

import pytest

import gp_tail as gt
from gp_tail.files import limits

TEXT = "date,Höhe °C\n2024-01-01,1.5\n2024-01-02,-2\n"
DATA = TEXT.encode()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(only=data)]


class Pipe(io.RawIOBase):
    """Cannot seek, and hands over a few bytes at a time."""

    def __init__(self, content):
        self.content = io.BytesIO(content)

    def read(self, size):
        return self.content.read(min(size, 7))


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_known_by_content(read, refusal, pack):
    assert read(pack(DATA)).tolist() == [1.5, -2]
    assert "cannot be unpacked" in refusal(pack(DATA)[:-9])


def test_open_files_and_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", Pipe(gzip.compress(DATA)))
    for source in (io.StringIO(TEXT), io.BytesIO(DATA), Pipe(DATA), "-"):
        assert gt.read_series(source).tolist() == [1.5, -2]
        assert not getattr(source, "closed", False)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read(TEXT.encode(encoding)).name == "Höhe °C"


def test_another_code_page_is_doubted_until_named(read):
    content = "date,расход\n2024-01-01,1\n".encode("cp1251")
    with pytest.warns(gt.DataWarning, match="encoding="):
        assert read(content).tolist() == [1]
    assert read(content, encoding="cp1251").name == "расход"


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_line_ends(read, ending):
    assert read(TEXT.replace("\n", ending)).tolist() == [1.5, -2]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("https://example.invalid/a.csv", "URL"),
        (Path("https://example.invalid/a.csv"), "URL"),
        ("no such file.csv", "Cannot read"),
        (".", "Cannot read"),
        (TEXT, "StringIO"),
        (3, "must be a path"),
        (io.TextIOWrapper(io.BytesIO(b"\xff1"), encoding="utf-8"), "binary mode"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(gt.TailError, match=message):
        gt.read_series(source)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,flow\n", "no rows"),
        ("<!DOCTYPE html>\n<p>\n404\n", "web page"),
        ('{"flow": [\n1,\n2]}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
        (zipped(a=DATA, b=DATA), "Extract one"),
        (b"PAR1\x15 and no more", "as Parquet"),
        (b"\xd0\xcf\x11\xe0 and no more", "as Excel"),
    ],
)
def test_what_is_not_a_table(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_size_limit_holds_after_unpacking(monkeypatch, refusal, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    assert "larger than the limit" in refusal(pack(b"1\n" * 501))


@pytest.mark.parametrize("unit", ["rows", "columns", "cells"])
def test_limits_on_shape(monkeypatch, refusal, unit):
    monkeypatch.setattr(limits, f"MAX_{unit.upper()}", 2)
    assert f"limit of 2 {unit}" in refusal("a,b,c\n1,2,3\n4,5,6\n")


@pytest.mark.parametrize(
    "option",
    [
        {"column": 1}, {"where": "a=b"}, {"date": True}, {"date_format": "ymd"}, {"dayfirst": "y"},
        {"timezone": "Nowhere/City"}, {"repeats": "drop"}, {"missing": [None]}, {"decimal": ";"},
        {"separator": "ab"}, {"skip": -1}, {"encoding": "hex"}, {"sheet": "a"},
    ],
)  # fmt: skip
def test_a_bad_option_is_named(refusal, option):
    assert next(iter(option)) in refusal(TEXT, **option)
