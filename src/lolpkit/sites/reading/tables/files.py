"""Get the tables out of a file, judging its format by its content and not by its name.

A *member* is a plain file, one file of an archive or one sheet of a workbook. Its *label* names it
in messages.
"""

import bz2
import codecs
import functools
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import NoSuchData
from lolpkit.sites.reading.tables.epw import epw_table, is_epw
from lolpkit.sites.reading.tables.frames import FrameTable
from lolpkit.sites.reading.tables.json_tables import is_json, json_table
from lolpkit.sites.reading.tables.layout import find_table
from lolpkit.sites.reading.tables.nem12 import is_nem12, nem12_table
from lolpkit.sites.reading.tables.numbers import in_plain_digits
from lolpkit.sites.reading.tables.table import Table, Text
from lolpkit.sites.reading.tables.tmy2 import is_tmy2, tmy2_table
from lolpkit.sites.reading.tables.workbooks import MAX_CELLS, check_extent, check_xls_extent, sheets
from lolpkit.support.errors import InputError
from lolpkit.support.output import read_limited
from lolpkit.support.scalars import brief

MAX_BYTES = 500 * 2**20

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MARKS = {
    **dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    **dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
}
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "big5")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)

# Binary formats, by how they begin. Of these only Parquet is read.
_SIGNATURES = {
    "Parquet": rb"PAR1[\0-\x1f]",
    "PDF": rb"%PDF",
    "HDF5 or NetCDF-4": rb"\x89HDF",
    "NetCDF": rb"CDF[\1\2\5]",
    "GRIB": rb"GRIB.{3}[\1\2]",
    "Arrow or Feather": rb"ARROW1|FEA1",
    "SQLite": rb"SQLite format",
    "MATLAB": rb"MATLAB \d",
    "NumPy": rb"\x93NUMPY",
    "pickle": rb"\x80[\2-\5]",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
}
_TEXT_FORMATS = {
    "NEM13": r"100,NEM13",
    "HTML": r"<(!doctype html|html|table)\b",
    "XML": r"<\?xml|<(\w[\w:.-]*)[^>]*>.*</",
}


class Binary(NamedTuple):
    """A member in a binary format, such as Parquet, whose name is in ``format``."""

    label: str
    content: bytes
    format: str


class File:
    """A path whose content is read only once, since a pipe cannot be read again."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def __fspath__(self) -> str:
        return str(self.path)

    @functools.cached_property
    def content(self) -> bytes:
        """The bytes of the file. More than `MAX_BYTES` are refused."""
        if self.path.is_file():
            _check_size(self.path.stat().st_size, str(self.path))
        with self.path.open("rb") as file:
            return _read(file, str(self.path))


def members(file: File, options: Options) -> list[Text | Binary]:
    """Return the file's members, unpacked: itself, the files of an archive, or its sheets."""
    try:
        return list(_unpack(file.content, str(file.path), options, depth=0))
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{file.path}: cannot be read: {cause}") from None


def table_in(member: Text | Binary) -> Table:
    """Return the table in a member, by the reader for its format."""
    if isinstance(member, Binary):
        if member.format != "Parquet":
            raise _not_read(member.label, member.format)
        return _parquet(member)
    for name, start in _TEXT_FORMATS.items():
        if re.match(start, member.content[:2000].lstrip(), re.I | re.S):
            raise _not_read(member.label, name)
    member = member._replace(content=in_plain_digits(member.content))
    if is_tmy2(member):
        return tmy2_table(member)
    if is_nem12(member):
        return nem12_table(member)
    if is_epw(member):
        return epw_table(member)
    return json_table(member) if is_json(member) else find_table(member)


def _not_read(label: str, name: str) -> NoSuchData:
    """Return the error for a member in the named format, which is not supported."""
    return NoSuchData(
        f"{label}: is in the {name} format, which is not read; "
        "export it as CSV, a spreadsheet, JSON or Parquet"
    )


def _parquet(member: Binary) -> Table:
    """Return the table in a Parquet member. This needs pyarrow."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{member.label}: is Parquet, which needs lolpkit's extra 'parquet'; "
            "install that, or run pip install pyarrow"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(member.content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise InputError(f"{member.label}: has more than the limit of {MAX_CELLS:,} cells")
        return FrameTable(file.read().to_pandas(), member.label)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{member.label}: cannot be read as Parquet: {error}") from None


def _check_size(size: int, label: str) -> None:
    """Refuse a size of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise InputError(f"{label}: holds more than the limit of {MAX_BYTES >> 20} MB, unpacked")


def _read(file: Any, label: str) -> bytes:
    """Return the bytes of an open file, refusing more than `MAX_BYTES`."""
    try:
        return read_limited(file, MAX_BYTES)
    except InputError as error:
        raise InputError(f"{label}: {error}, unpacked") from None


def _unpack(data: bytes, label: str, options: Options, depth: int) -> Iterator[Text | Binary]:
    """Yield the members in these bytes, opening archives recursively and decoding any text."""
    if depth > 3:
        raise InputError(f"{label}: archives are nested too deeply")
    module = next((m for magic, m in _COMPRESSED.items() if data.startswith(magic)), None)
    if module is not None:
        yield from _unpack(_read(module.open(io.BytesIO(data)), label), label, options, depth + 1)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        check_xls_extent(data, label)
        yield from sheets(data, label, options.sheet)
    elif data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(member.file_size for member in archive.infolist()), label)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            check_extent(archive, label)
            yield from sheets(data, label, options.sheet)
            return
        total = 0
        for member in archive.infolist():
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("."):
                inner = f"{label}, {member.filename}"
                for text in _unpack(_read(archive.open(member), inner), inner, options, depth + 1):
                    total += len(text.content)
                    _check_size(total, label)
                    yield text
    elif name := next((n for n, start in _SIGNATURES.items() if re.match(start, data)), None):
        yield Binary(label, data, name)
    else:
        content, notes = _decode(data, label, options)
        yield Text(label, content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes)


def _decode(data: bytes, label: str, options: Options) -> tuple[str, tuple[str, ...]]:
    """Return the decoded text, and a note if its code page had to be guessed."""
    encoding = options.encoding or next((e for m, e in _MARKS.items() if data.startswith(m)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), ()
    except LookupError:
        raise InputError(f"--encoding: {brief(encoding)} is unknown") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"{label}: is not {encoding} text: {error}; see --encoding") from None
    # Digits and delimiters are the same in every code page, so only names depend on this choice.
    wanted = str(options.column or "").casefold()
    pages = ("cp1252", "utf-8", *_CODE_PAGES)
    fitting = (p for p in pages if wanted in data[:100_000].decode(p, "replace").casefold())
    page = next(fitting, pages[0])
    return data.decode(page, "replace"), (f"not valid UTF-8; read as {page} (see --encoding)",)
