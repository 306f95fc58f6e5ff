"""The finished series of a grid on disk, so that an interrupted run can go on."""

import hashlib
import io
import json
import re
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.atomic import PathLike, as_path, write_atomically
from gp_tail.errors import TailError
from gp_tail.grids.cells import Cells
from gp_tail.grids.each import FAILED, Job
from gp_tail.grids.each_with_covariates import CovariateJob
from gp_tail.model.priors import as_prior
from gp_tail.series.covariates.tables import as_covariates
from gp_tail.series.dates import elapsed, is_dated
from gp_tail.storage.netcdf import library_versions
from gp_tail.terminal import progress_bar

_RUN, _SEED = "grid.json", "random_seed"
_PART = re.compile(r"[0-9a-f]{16}-(\d+)-(\d+)\.npz")
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
Parts = tuple[NDArray[Any], ...]


@dataclass(frozen=True)
class Checkpoint:
    """A folder with a description of one run, and a file for each of its finished tasks.

    The files' names begin with a `digest` of that description, so no other run can read them.
    """

    folder: Path
    digest: str

    @classmethod
    def opened(
        cls, path: PathLike, job: Job, cells: Cells, has_seed: bool, progressbar: bool
    ) -> tuple[Self, Job]:
        """With the job, which takes the earlier run's seed unless it `has_seed`."""
        folder = as_path(path)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise TailError(f"Cannot use {path} as a folder: {error.strerror}.") from None
        earlier = _earlier_run(folder)
        if earlier is not None and not has_seed:
            job = replace(job, sampling=replace(job.sampling, random_seed=earlier[_SEED]))
        run = _options_of(job)
        # The options come first, since the data take long to read.
        _check_same(folder, earlier, run)
        run["data"] = _digest_of_data(cells, progressbar)
        _check_same(folder, earlier, run)
        content = json.dumps(run, indent=1).encode()
        saved = cls(folder, _digest(content))
        if earlier is None:
            write_atomically(folder / _RUN, content)
        elif not saved._is_repeated_by(job, cells):
            raise _refusal(folder, "prior or software")
        return saved, job

    def read(self, task: range) -> Parts | None:
        """None if the task is not there, or is damaged, and so must be run."""
        try:
            with self._path(task).open("rb") as file, np.load(file) as saved:
                return saved["numbers"], *np.array(json.loads(saved["texts"].tobytes()), object)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, task: range, parts: Parts) -> None:
        content, texts = io.BytesIO(), json.dumps([each.tolist() for each in parts[1:]]).encode()
        np.savez(content, numbers=parts[0], texts=np.frombuffer(texts, np.uint8))
        write_atomically(self._path(task), content.getvalue())

    def _path(self, task: range) -> Path:
        return self.folder / f"{self.digest}-{task.start}-{task.stop}.npz"

    def _is_repeated_by(self, job: Job, cells: Cells) -> bool:
        """Code and PyMC's priors cannot be compared, so one finished series stands for them."""
        for path in self.folder.glob(f"{self.digest}-*.npz"):
            found = _PART.fullmatch(path.name)
            task = range(*map(int, found.groups())) if found else range(0)
            if (parts := self.read(task)) is not None and (is_fitted := parts[1] != FAILED).any():
                place = int(is_fitted.argmax())
                at = np.unravel_index(task[place], tuple(cells.sizes.values()) or 1)
                slab = tuple(slice(x, x + 1) for x in at[: len(cells.sizes)])
                again = job.run(cells.rows(slab))[0][0]
                return np.allclose(again, parts[0][place], rtol=1e-5, atol=0, equal_nan=True)
        return True


def _earlier_run(folder: Path) -> dict[str, Any] | None:
    try:
        run = json.loads((folder / _RUN).read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError):
        run = None
    if not isinstance(run, dict) or type(run.get(_SEED)) is not int or run[_SEED] < 0:
        raise TailError(
            f"{folder / _RUN} cannot be read as the record of a grid's run. Name another folder."
        )
    return run


def _check_same(folder: Path, earlier: dict[str, Any] | None, run: dict[str, Any]) -> None:
    if earlier is not None and (names := [x for x in run if earlier.get(x) != run[x]]):
        raise _refusal(folder, ", ".join(names))


def _refusal(folder: Path, differences: str) -> TailError:
    return TailError(
        f"The checkpoint in {folder} is of a run that differs in its {differences}, so this one "
        "cannot go on from it. Repeat that run, name another folder, or delete that one."
    )


def _options_of(job: Job) -> dict[str, Any]:
    """Whatever decides the numbers, by the name that the user knows it by."""
    (years, per_year, per), index = job.periods, job.index
    described = {
        "levels": job.levels.tolist(), "years": years.tolist(), "per_year": per_year, "per": per,
        "values": [job.values.shared.tolist(), job.values.is_own], "prob": job.prob,
        **vars(job.options), "prior": as_prior(job.prior), "year_start": job.year_start,
        "draws": job.sampling.draws, "sampler": job.attrs["sampler"],
        "maxima": "distribution" in job.attrs, "software": library_versions(),
    }  # fmt: skip
    changing: list[Any] = [None] * 5
    if isinstance(job, CovariateJob):
        frame = (
            None if job.covariates is None else as_covariates(job.covariates, "covariates").frame
        )
        table = None if frame is None else _digest(frame.to_csv().encode())
        changing = [job.formulas, job.chosen_link, table, job.at, job.versus]
    described |= zip(("formulas", "link", "covariates", "at", "versus"), changing, strict=True)
    if is_dated(index):
        times = repr([index[0], index[-1]]).encode() + elapsed(index).tobytes()
    else:
        times = pd.util.hash_pandas_object(index).to_numpy().tobytes()
    texts = {name: _ADDRESS.sub("", str(x)) for name, x in described.items()}
    return texts | {"times": _digest(times), _SEED: job.sampling.random_seed}


def _digest_of_data(cells: Cells, progressbar: bool) -> str:
    digest = hashlib.sha256(repr(list(cells.sizes.values())).encode())
    with progress_bar("Reading", cells.count, progressbar) as advance:
        for slab in cells.slabs():
            for row in cells.rows(slab):
                digest.update(np.ascontiguousarray(row, np.float64).data)
            advance(steps=len(cells.places(slab)))
    return digest.hexdigest()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
