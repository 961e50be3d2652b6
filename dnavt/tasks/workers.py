"""Run independent tasks on an executor, in a way that never lets the number of workers show in the result."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import chain, takewhile
from typing import Any, NamedTuple, Protocol, TypeVar

from dnavt.errors import OptionError
from dnavt.tasks.cores import usable_cores
from dnavt.wording import counted

_log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")


Goal = Callable[[], tuple[int, int]]  # It tells how many strands have been found, and how many are needed.


class Progress(Protocol):
    def __call__(self, items: Sequence[Item], activity: str, /, goal: Goal | None = None) -> Iterable[Item]:
        """Pass the items on, and show how many have been taken, or else how near the `goal` is."""


def no_progress(items: Sequence[Item], _: str, /, goal: Goal | None = None) -> Iterable[Item]:
    return items


class Workers(NamedTuple):
    executor: Executor
    lookahead: int  # How many tasks may be in flight. This bounds the memory of waiting inputs and results.
    progress: Progress = no_progress

    def counting(self, goal: Goal) -> "Workers":
        """The same workers, whose progress is shown in strands."""
        return self._replace(progress=partial(self.progress, goal=goal))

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
        """Pass each result in turn to `enough`, until it returns True. Returns how many results it was given.

        Which other tasks are in flight by then depends on the number of workers, so their results go to `drop`.
        """
        used = 0
        stopped = False
        wanted = takewhile(lambda _: not stopped, self.progress(items, activity))
        for result in self.map(task, wanted):
            if stopped:
                drop(result)
            else:
                used += 1
                stopped = enough(result)
        return used

    def gather(self, task: Callable[[Item], list[Result]], items: Sequence[Item], activity: str) -> list[Result]:
        """Run tasks that each return a list, and join the lists."""
        return list(chain.from_iterable(self.run(task, items, activity)))


@contextmanager
def thread_workers(threads: int | None = None, progress: Progress = no_progress) -> Iterator[Workers]:
    if threads is None:
        threads = usable_cores()
    if not isinstance(threads, int) or threads < 1:
        raise OptionError(f"the number of threads must be at least 1, not {threads!r}")
    _log.debug(f"using {counted(threads, 'thread')}")
    executor = _ThreadPool(threads)
    try:
        yield Workers(executor, threads + 1, progress)  # One task waits, ready for the next free thread.
    except KeyboardInterrupt:  # Ctrl-C should not wait for the running tasks.
        executor.shutdown(wait=False, cancel_futures=True)
        raise
    except BaseException:
        executor.shutdown(cancel_futures=True)
        raise
    executor.shutdown(cancel_futures=True)


def refuse_after_fork(owner: int) -> None:
    """A fork copies no threads, so a task given to those of the process `owner` would wait for ever."""
    if os.getpid() != owner:
        raise OptionError(
            "this decoder was made before a fork, and its threads stayed in the parent process; "
            "make a new one in the process that uses it"
        )


class _ThreadPool(ThreadPoolExecutor):
    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._owner = os.getpid()

    def submit(self, task: Callable[..., Result], /, *arguments: Any, **keywords: Any) -> Future[Result]:
        refuse_after_fork(self._owner)
        return super().submit(task, *arguments, **keywords)
