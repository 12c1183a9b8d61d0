"""Write a file whole or not at all."""

import os
import secrets
from pathlib import Path

from lolpkit.errors import InputError


def check_writable(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Refuse a path that `write_file` would refuse, before any long work is done."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a directory")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the directory {path.parent} does not exist")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: already exists; --force (overwrite=True) replaces it")


def write_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool) -> None:
    check_writable(path, overwrite)
    draft = Path(path).with_name(f".lolpkit-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if overwrite or not _link(draft, path):
            check_writable(path, overwrite)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def _link(draft: Path, path: str | os.PathLike[str]) -> bool:
    """Unlike a rename, a link cannot replace a newcomer. Some file systems have no links."""
    try:
        os.link(draft, path)
    except OSError:
        return False
    return True
