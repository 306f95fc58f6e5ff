"""Files that a crash or a full disk leaves whole, and that no other user can change."""

import os
import shutil
import stat
import uuid
from pathlib import Path
from typing import TypeAlias

from gp_tail.errors import SpeedWarning, TailError, warn_once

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


def write_atomically(path: PathLike, content: bytes, *, private: bool = False) -> None:
    target = check_writable(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.touch(0o600 if private else 0o666, exist_ok=False)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists() and not private:
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise TailError(
            f"Cannot write {path}: {error.strerror}. Any older file of that name is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def is_private(status: os.stat_result) -> bool:
    """Whether it is this user's, and no other can write to it. Windows does not say."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def may_hold_code(folder: Path, setting: str) -> bool:
    """Whoever can write to a folder of compiled code can run anything as its reader."""
    if is_private(folder.stat()):
        return True
    message = (
        f"Compiled code is not kept in {folder}, as another user owns that folder or can write to "
        f"it. Each run will be slower, until you make it private or set {setting} to one that is."
    )
    warn_once(str(folder), SpeedWarning(message))
    return False
