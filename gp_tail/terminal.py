"""A progress bar that shows only where someone is watching."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class Advance(Protocol):
    def __call__(self, description: str | None = None, steps: int = 1) -> None: ...


@contextmanager
def progress_bar(description: str, total: int, show: bool = True) -> Iterator[Advance]:
    from rich import console, progress

    stream = console.Console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    watched = show and (stream.is_terminal or stream.is_jupyter)
    with progress.Progress(
        *columns, console=stream, transient=True, disable=not watched, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=total)

        def advance(description: str | None = None, steps: int = 1) -> None:
            bar.update(task, advance=steps, description=description)

        yield advance
