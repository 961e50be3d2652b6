"""Run independent tasks on an executor, in a way that never lets the number of workers show in the result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import takewhile
from typing import NamedTuple, Protocol, TypeVar

from dnavt.errors import OptionError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Progress(Protocol):
    def __call__(self, items: Sequence[Item], activity: str, /) -> Iterable[Item]:
        """Pass the items on, and show how many have been taken."""


def silently(items: Sequence[Item], _: str) -> Iterable[Item]:
    return items


class Workers(NamedTuple):
    executor: Executor
    lookahead: int  # Tasks in flight. It bounds the memory that waiting inputs and results hold.
    progress: Progress = silently

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in the order of `items`, which are drawn only as they are needed."""
        running: deque[Future[Result]] = deque()
        try:
            for item in items:
                running.append(self.executor.submit(task, item))
                if len(running) > self.lookahead:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()

    def run(self, task: Callable[[Item], Result], items: Sequence[Item], activity: str) -> Iterator[Result]:
        """`map`, with its progress shown."""
        for _, result in zip(self.progress(items, activity), self.map(task, items), strict=True):
            yield result

    def run_until(
        self,
        task: Callable[[Item], Result],
        items: Sequence[Item],
        activity: str,
        enough: Callable[[Result], bool],
        drop: Callable[[Result], None],
    ) -> int:
        """Hand each result in turn to `enough`, until that says so. Returns how many it was handed.

        Which tasks are in flight by then depends on the workers, so their results go to `drop`.
        """
        handed, ended = 0, False
        wanted = takewhile(lambda _: not ended, self.progress(items, activity))
        for result in self.map(task, wanted):
            if ended:
                drop(result)
            else:
                handed, ended = handed + 1, enough(result)
        return handed

    def gather(self, task: Callable[[Item], list[Result]], items: Sequence[Item], activity: str) -> list[Result]:
        return [result for results in self.run(task, items, activity) for result in results]


@contextmanager
def thread_workers(threads: int | None = None, progress: Progress = silently) -> Iterator[Workers]:
    if threads is None:
        threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int) or threads < 1:
        raise OptionError(f"the number of threads must be at least 1, not {threads!r}")
    executor = ThreadPoolExecutor(threads)
    try:
        yield Workers(executor, threads + 1, progress)
    except KeyboardInterrupt:
        executor.shutdown(wait=False, cancel_futures=True)
        raise
    except BaseException:
        executor.shutdown(cancel_futures=True)
        raise
    executor.shutdown(cancel_futures=True)
