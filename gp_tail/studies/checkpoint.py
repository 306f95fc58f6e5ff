"""Finished batches of a coverage study on disk, so that an interrupted study can go on."""

import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np

from gp_tail.atomic import PathLike, as_path, write_atomically
from gp_tail.errors import TailError
from gp_tail.studies.replication import Design, Replication


class Checkpoint:
    """A folder of batches. Their names hold a digest of the study, so studies can share it."""

    def __init__(self, folder: PathLike, design: Design) -> None:
        self._folder, self._digest = as_path(folder), _digest(design)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise TailError(f"Cannot use {folder} as a folder: {error.strerror}.") from None

    def read(self, batch: range) -> list[Replication] | None:
        """None if the batch is not there, or is damaged, and so must be run."""
        try:
            with self._path(batch).open("rb") as file, np.load(file) as saved:
                outcomes, *rest = (saved[name] for name in Replication._fields)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return list(map(Replication, outcomes, *(column.tolist() for column in rest)))

    def write(self, batch: range, replications: list[Replication]) -> None:
        content, columns = io.BytesIO(), map(np.array, zip(*replications, strict=True))
        np.savez(
            content, allow_pickle=False, **dict(zip(Replication._fields, columns, strict=True))
        )
        write_atomically(self._path(batch), content.getvalue())

    def _path(self, batch: range) -> Path:
        return self._folder / f"{self._digest}-{batch.start}-{batch.stop}.npz"


def _digest(design: Design) -> str:
    """Code and priors cannot be compared, so the first replications' results stand for them."""
    settings = design.process.name, design.n, design.prob, design.methods, design.options
    digest = hashlib.sha256(repr((settings, design.sampling)).encode())
    for replication in design.run(range(5)):
        digest.update(replication.outcomes.astype(np.float32).tobytes())
        digest.update((replication.warnings + replication.failure).encode())
    return digest.hexdigest()[:16]
