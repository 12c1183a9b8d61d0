"""Write files atomically, and read files of bounded size.

A file is first written as a temporary *draft* beside its target, and then renamed. A failure or an
interrupt therefore never leaves half a file.
"""

import codecs
import os
import secrets
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from lolpkit.support.errors import InputError

_drafts: set[Path] = set()  # These drafts are being written now.
_drafts_lock = threading.Lock()


def read_limited(file: IO[bytes], limit: int) -> bytes:
    """Return all the bytes of a file or a stream, and refuse more than ``limit``.

    It reads in blocks, because asking for ``limit`` bytes at once would reserve that much memory.
    """
    blocks, size = [], 0
    while block := file.read(1 << 20):
        blocks.append(block)
        size += len(block)
        if size > limit:
            raise InputError(f"holds more than the limit of {limit >> 20:,} MB")
    return b"".join(blocks)


def read_text(path: str | os.PathLike[str], limit: int) -> str:
    """Return the text of a file in UTF-8, or in UTF-16 with a byte-order mark.

    Raise `InputError` if the file cannot be read or has over ``limit`` bytes.
    """
    try:
        with Path(path).open("rb") as file:
            data = read_limited(file, limit)
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line}: is not UTF-8 text; save the file as UTF-8"
        ) from None


def check_writable(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Refuse a path that `write_file` would refuse, before any long work is done."""
    target = _target(path)
    try:
        mode = Path(path).stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        mode = None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if mode is not None and stat.S_ISDIR(mode):
        raise InputError(f"{path}: is a directory")
    if mode is not None and not stat.S_ISREG(mode):
        raise InputError(f"{path}: is a pipe, a socket or a device; name an ordinary file")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the directory {target.parent} does not exist")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: already exists; --force (overwrite=True) replaces it")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the directory {target.parent} is read-only")
    if mode is not None and not os.access(target, os.W_OK):
        raise InputError(f"{path}: is read-only")
    try:
        with _draft(target, 0o600):  # Permissions do not show every reason for a refusal.
            pass
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool) -> None:
    """Write a file atomically, or raise `InputError` and leave any old file as it was.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing to it.
    """
    check_writable(path, overwrite)
    target = _target(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        old = target.stat() if target.exists() else None
        with _draft(target, 0o666 if old is None else 0o600) as (draft, file):
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if old is not None:
                _inherit(draft, old)
            if overwrite or not _link(draft, target):
                check_writable(path, overwrite)
                draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


@contextmanager
def _draft(target: Path, mode: int) -> Iterator[tuple[Path, IO[bytes]]]:
    """Open a temporary file beside the target, and remove it afterwards unless it was renamed."""
    draft = target.with_name(f".lolpkit-{secrets.token_hex(8)}")
    try:
        with _drafts_lock:
            _drafts.add(draft)
            file = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
        with file:
            yield draft, file
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


def abandon_drafts() -> None:
    """Remove unfinished files and block new ones, in a process that is about to exit abruptly."""
    _drafts_lock.acquire()
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


def _target(path: str | os.PathLike[str]) -> Path:
    """Return the path that a write would change, which for a symbolic link is its destination."""
    return Path(os.path.realpath(path) if os.path.islink(path) else path)  # noqa: PTH114


def _inherit(draft: Path, old: os.stat_result) -> None:
    """Give the draft the owner, the group and the permissions of the file that it will replace."""
    mode, new = stat.S_IMODE(old.st_mode), draft.stat()
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        try:
            os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
        except OSError:  # The old group's rights must not pass to another group.
            mode &= ~stat.S_IRWXG
    draft.chmod(mode)


def _link(draft: Path, path: Path) -> bool:
    """Hard-link the draft to the path, and return whether that worked.

    Unlike a rename, a link cannot replace a file that has appeared meanwhile. Some file systems
    have no links.
    """
    try:
        os.link(draft, path)
    except OSError:
        return False
    return True
