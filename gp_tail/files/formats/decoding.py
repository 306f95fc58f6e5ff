"""Text in any encoding as UTF-8 with one kind of line end."""

import codecs
import re
from contextlib import suppress

import pyarrow as pa

from gp_tail.errors import TailError
from gp_tail.files.wording import warn_about_data
from gp_tail.spelling import option

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    r"\s*<(!doctype|html|\?xml|table|head|body)": "a web page or XML",
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*[\[\d-][^\]]*,': "JSON",
    r"%PDF-": "a PDF document",
    r"(?s).*[\x00-\x08]": "binary data",
}
_OPENING = 4096


def utf8_text(content: bytes, encoding: str | None) -> bytes:
    text = _recode(content, encoding)
    text = (text.replace(codecs.BOM_UTF8, b"") if b"\xef" in text else text).rstrip(b"\x1a\x00")
    for pattern, name in _OTHER_FORMATS.items():
        if re.match(pattern, text[:_OPENING].decode(errors="replace"), re.IGNORECASE):
            raise TailError(f"The file is {name}, not a table. Save it as CSV, Excel or Parquet.")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x00" in text:
        line = text.count(b"\n", 0, text.index(b"\x00")) + 1
        raise TailError(f"Line {line} holds binary data. Download or save the file again.")
    return text


def _recode(content: bytes, encoding: str | None) -> bytes:
    known = encoding or _evident_encoding(content)
    if known in (None, "utf-8"):
        # Arrow checks the bytes where they lie, and Python would copy them twice.
        with suppress(pa.ArrowInvalid):
            ends = pa.array([0, len(content)], pa.int32()).buffers()[1]
            pa.StringArray.from_buffers(1, ends, pa.py_buffer(content)).validate(full=True)
            return content
    if known:
        try:
            return content.decode(known).encode()
        except UnicodeError:
            raise TailError(
                f"The file is not valid {known}. Save it as UTF-8, or give the right "
                f"{option('encoding')}."
            ) from None
    # Digits are the same in every code page, so a wrong guess can garble only words.
    opening = content[:_OPENING]
    if re.search(rb"[\xc0-\xff]{3}", opening) and b"\x00" not in opening:
        warn_about_data(
            "The file is not UTF-8 and was read as Windows-1252, so names may be garbled. Give "
            f"its code page, as in {option('encoding', 'cp1251')}."
        )
    return content.decode("cp1252", errors="replace").encode()


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:_OPENING:2], content[1:_OPENING:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
