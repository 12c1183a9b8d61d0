"""Get the text out of a file, whatever its name says it is."""

import bz2
import codecs
import csv
import datetime
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from lolpkit.errors import InputError
from lolpkit.reading.options import Options
from lolpkit.scalars import brief

MAX_BYTES = 500 * 2**20
MAX_CELLS = 50_000_000

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MARKS = {
    **dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    **dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "big5")
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Text(NamedTuple):
    label: str  # the file, and the member or sheet in it
    content: str  # with "\n" between lines
    notes: tuple[str, ...] = ()
    from_cells: bool = False  # written here from typed cells, so "." is the decimal mark


def texts(path: Path, options: Options) -> list[Text]:
    """One text for a plain file, or one for each member of an archive or sheet of a workbook."""
    try:
        if path.is_file():
            _check_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            return list(_unpack(_read(file, str(path)), str(path), options, depth=0))
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot be read: {getattr(error, 'strerror', 0) or error}"
        ) from None


def _check_size(size: int, label: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{label}: holds more than the limit of {MAX_BYTES >> 20} MB, unpacked")


def _read(file: Any, label: str) -> bytes:
    data = io.BytesIO()
    while block := file.read(1 << 24):
        _check_size(data.tell() + len(block), label)
        data.write(block)
    return data.getvalue()


def _unpack(data: bytes, label: str, options: Options, depth: int) -> Iterator[Text]:
    if depth > 3:
        raise InputError(f"{label}: archives are nested too deeply")
    module = next((m for magic, m in _COMPRESSED.items() if data.startswith(magic)), None)
    if module is not None:
        yield from _unpack(_read(module.open(io.BytesIO(data)), label), label, options, depth + 1)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        yield from _sheets(data, label, options)
    elif data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(member.file_size for member in archive.infolist()), label)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            _check_extent(archive, label)
            yield from _sheets(data, label, options)
            return
        total = 0
        for member in archive.infolist():
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("."):
                inner = f"{label}, {member.filename}"
                for text in _unpack(_read(archive.open(member), inner), inner, options, depth + 1):
                    _check_size(total := total + len(text.content), label)
                    yield text
    else:
        content, notes = _decode(data, label, options)
        yield Text(label, content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), notes)


def _decode(data: bytes, label: str, options: Options) -> tuple[str, tuple[str, ...]]:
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
    pages = (*_CODE_PAGES[:1], "utf-8", *_CODE_PAGES[1:])
    fitting = (p for p in pages if wanted in data[:100_000].decode(p, "replace").casefold())
    page = next(fitting, pages[0])
    return data.decode(page, "replace"), (f"not valid UTF-8; read as {page} (see --encoding)",)


def _check_extent(workbook: zipfile.ZipFile, label: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away can exhaust memory."""
    for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, workbook.namelist()):
        xml = workbook.read(name)
        rows = max(map(int, re.findall(rb'row r="(\d{1,9})"', xml)), default=0)
        letters = {b"A", *re.findall(rb' r="([A-Z]{2,3})\d', xml)}
        columns = max(sum((c - 64) * 26**k for k, c in enumerate(reversed(x))) for x in letters)
        if rows * columns > MAX_CELLS:
            raise InputError(f"{label}: a sheet spans more than the limit of {MAX_CELLS:,} cells")


def _sheets(data: bytes, label: str, options: Options) -> Iterator[Text]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if options.sheet is not None and options.sheet not in names:
            raise InputError(f"--sheet: {label} has only {', '.join(map(brief, names))}")
        for name in names if options.sheet is None else [options.sheet]:
            text = io.StringIO()
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
            yield Text(f"{label}, sheet {brief(name)}", text.getvalue(), from_cells=True)
    except CalamineError as error:
        raise InputError(f"{label}: cannot be read as a workbook: {error}") from None


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime):  # stored as a float, so a hair off the second
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())
