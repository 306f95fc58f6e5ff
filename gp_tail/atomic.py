"""Writing a file so that a crash or a full disk leaves the older one whole."""

import os
import shutil
import uuid
from pathlib import Path
from typing import TypeAlias

from gp_tail.errors import TailError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TailError(f"The path must be a file's name, not {path!r}.")
    return Path(path).expanduser()


def check_writable(path: PathLike) -> Path:
    """The file that the path leads to, through any link, if it can be replaced."""
    target = as_path(path).resolve()
    if not target.parent.is_dir():
        raise TailError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if target.exists() and not target.is_file():
        raise TailError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise TailError(f"Cannot write {path}: permission is denied.")
    return target


def write_atomically(path: PathLike, content: bytes) -> None:
    target = check_writable(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise TailError(
            f"Cannot write {path}: {error.strerror}. Any older file of that name is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
