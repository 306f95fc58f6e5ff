"""Translated models on disk. Whatever goes wrong here costs only the time to translate again."""

import hashlib
import json
import os
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_dir

from gp_tail.atomic import is_private, may_hold_code, write_atomically
from gp_tail.errors import TailError
from gp_tail.sampling.compiled.program import Program

_MOST_FILES, _SUFFIX, _SETTING = 200, ".gp-tail-model", "GP_TAIL_CACHE"
# RuntimeError is pathlib's word for a user with no home, and ImportError a version's absence.
_TROUBLE = (OSError, TailError, RuntimeError, ImportError)


def load(structure: Hashable) -> Program | None:
    with suppress(*_TROUBLE):
        path = _path(structure)
        if not may_hold_code(path.parent, _SETTING):
            return None
        with path.open("rb") as file:
            # The open file is checked too, as its folder may have been swapped since.
            if not is_private(os.fstat(file.fileno())):
                return None
            checksum, _, content = file.read().partition(b"\n")
        if checksum == _checksum(path, content):
            return Program(*json.loads(content))
    return None


def save(structure: Hashable, program: Program) -> None:
    with suppress(*_TROUBLE):
        path = _path(structure)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not may_hold_code(path.parent, _SETTING):
            return
        content = json.dumps([program.code, program.size, program.names]).encode()
        write_atomically(path, _checksum(path, content) + b"\n" + content, private=True)
        newest_first = sorted(path.parent.glob(f"*{_SUFFIX}"), key=os.path.getmtime, reverse=True)
        for old in newest_first[_MOST_FILES:]:
            old.unlink()


def _path(structure: Hashable) -> Path:
    folder = os.environ.get(_SETTING) or user_cache_dir("gp_tail")
    name = hashlib.sha256(repr((structure, _installation())).encode()).hexdigest()[:32]
    return Path(folder).expanduser() / f"{name}{_SUFFIX}"


def _checksum(path: Path, content: bytes) -> bytes:
    """It covers the name too, so that no file can pass for another model's."""
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


@cache
def _installation() -> tuple[str, ...]:
    """Changes with any code that could change a translation, even between releases."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for stage in ("tail", "model", "sampling"):
        for path in sorted((package / stage).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest(), *map(version, ("gp-tail", "pymc", "pytensor", "llvmlite", "nutpie"))
