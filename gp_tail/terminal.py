"""Signs of progress that show only where someone is watching."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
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
    # In a notebook rich draws with ipywidgets, and only warns if that is missing.
    watched = show and (bool(find_spec("ipywidgets")) if stream.is_jupyter else stream.is_terminal)
    with progress.Progress(
        *columns, console=stream, transient=True, disable=not watched, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=total)

        def advance(description: str | None = None, steps: int = 1) -> None:
            bar.update(task, advance=steps, description=description)

        yield advance


@contextmanager
def spinner(description: str) -> Iterator[None]:
    """Say on a terminal what the wait is for. Standard output is left alone."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from rich import console, live, spinner

    with live.Live(
        spinner.Spinner("dots", description),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield
