"""Read each file, sheet or in-memory object into a `Part`: one table's values and times."""

import os
from collections.abc import Mapping
from typing import Any

from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.power import power_in
from lolpkit.sites.reading.refusals import NoSuchData
from lolpkit.sites.reading.rows.readings import Part
from lolpkit.sites.reading.tables.files import File, members, table_in
from lolpkit.sites.reading.tables.frames import FrameTable, to_frame
from lolpkit.sites.reading.tables.table import Table
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief


def as_source(source: Any) -> list[File] | Table:
    """Return the user's ``source`` as a list of files to read, or as a table in memory."""
    if isinstance(source, str | os.PathLike):
        return [_file(source)]
    if hasattr(source, "read"):
        raise InputError("source: give the file's path, not an open file")
    is_table = any(hasattr(type(source), name) for name in ("shape", "schema"))
    if not (is_table or isinstance(source, Mapping)):
        try:
            source = list(source)
        except TypeError:
            raise InputError(
                f"source: {brief(source)} is not a path, a table or an array"
            ) from None
        if source and all(isinstance(item, str | os.PathLike) for item in source):
            return list(map(_file, source))
    frame = to_frame(source)
    if frame.empty:
        raise InputError("source: is empty")
    return FrameTable(frame, "the data")


def _file(path: str | os.PathLike[str]) -> File:
    """Return the path as a `File`, keeping one that already is, with its cached content."""
    return path if isinstance(path, File) else File(path)


def read_parts(source: list[File] | Table, options: Options) -> list[Part]:
    """Return a `Part` for each table in the source that holds the wanted series."""
    if isinstance(source, Table):
        return [power_in(source, options)]
    return [part for file in source for part in _from_file(file, options)]


def _from_file(file: File, options: Options) -> list[Part]:
    """Return a `Part` for each sheet or archive member with the series. The others get a note."""
    parts, skipped = [], []
    for member in members(file, options):
        try:
            parts.append(power_in(table_in(member), options))
        except NoSuchData as error:
            skipped.append((member.label, error))
    if len(parts) > 1 and any(part.clock for part in parts):  # Undated sheets are summaries.
        skipped += [(part.label, NoSuchData()) for part in parts if part.clock is None]
        parts = [part for part in parts if part.clock]
    if not parts:
        telling = sorted((str(error) for _, error in skipped), key=lambda m: not m.startswith("--"))
        raise InputError(telling[0] if telling else f"{file.path}: is empty")
    parts[0].notes.extend(f"ignored {label}, which has no such series" for label, _ in skipped)
    return parts
