"""Running many independent tasks, here or on an executor, with optional progress reports."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextvars import ContextVar
from typing import Any, TypeVar

from relfit.errors import InputError
from relfit.support import checks, limits
from relfit.wording import WINDOWS, set_spelling, spelling

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# The command line sets this to draw a bar. The library on its own prints nothing.
progress: ContextVar[Callable[[Iterable[Any], int, str], Iterable[Any]] | None] = ContextVar(
    "progress", default=None
)


def tracked(items: Iterable[Task], total: int, label: str) -> Iterator[Task]:
    watcher = progress.get()
    return iter(watcher(items, total, label) if watcher else items)


def workers(wanted: int, windows: bool = WINDOWS) -> int:
    """Windows can wait on no more than 61."""
    return min(wanted, 61) if windows else wanted


def run_all(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    label: str,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Outcome]:
    """The outcomes in the order of the tasks, whatever runs them."""
    jobs = checks.whole("⟦jobs⟧", jobs, limits.JOBS)
    if executor is not None:
        if jobs > 1:
            raise InputError("Give jobs or an executor, not both.")
        futures = [executor.submit(function, task) for task in tasks]
        return [future.result() for future in tracked(futures, len(tasks), label)]
    if min(jobs, len(tasks)) <= 1:
        return [function(task) for task in tracked(tasks, len(tasks), label)]

    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking a process in which Arrow has started threads can deadlock.
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers(min(jobs, len(tasks))), spawn, set_spelling, (spelling.get(),)) as pool:
        return run_all(function, tasks, label, executor=pool)
