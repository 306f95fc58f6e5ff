"""Independent tasks on this machine's cores or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeAlias, TypeVar

from gp_tail.arguments import whole_number
from gp_tail.spelling import current_flags, spelled_with

Task = TypeVar("Task")
Result = TypeVar("Result")
# A number of processes, None for every core, or a `dask.distributed.Client`.
Workers: TypeAlias = Any


def check_workers(workers: Workers) -> None:
    if workers is not None and not _is_client(workers):
        whole_number("workers, unless it is a dask.distributed Client,", workers, 1)


def as_finished(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: Workers
) -> Iterator[tuple[int, Result]]:
    """Each task's place in `tasks` with its result, in whatever order they finish."""
    check_workers(workers)
    if _is_client(workers):
        return _on_cluster(function, tasks, workers)
    if workers == 1 or len(tasks) < 2:
        return enumerate(map(function, tasks))
    from joblib import Parallel, delayed

    # Arrays are pickled and not memory-mapped, so that nothing is left in a temporary folder.
    pool = Parallel(workers or -1, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    flags = current_flags()
    return pool(delayed(_placed)(function, place, task, flags) for place, task in enumerate(tasks))


class SentOnce:
    """A function that is pickled once for all its tasks, and unpickled once by each worker.

    A grid's job holds its calendar, which can take longer to send and work out than a task takes.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, task: Any) -> Any:
        return self._function(task)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        from joblib import wrap_non_picklable_objects

        return pickle.dumps(wrap_non_picklable_objects(self._function, keep_wrapper=False))


@lru_cache(maxsize=1)
def _unpickled(content: bytes) -> Any:
    return pickle.loads(content)


def _is_client(workers: Workers) -> bool:
    return hasattr(workers, "submit") and hasattr(workers, "scheduler_info")


def _placed(
    function: Callable[[Task], Result], place: int, task: Task, flags: frozenset[str]
) -> tuple[int, Result]:
    """Another process must be told whether its messages are for the command line."""
    with spelled_with(flags):
        return place, function(task)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], client: Any
) -> Iterator[tuple[int, Result]]:
    from distributed import as_completed

    # Submitted and not scattered: the scheduler can then redo the work of a worker that is lost.
    futures = [
        client.submit(_placed, function, place, task, current_flags(), pure=False)
        for place, task in enumerate(tasks)
    ]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)
