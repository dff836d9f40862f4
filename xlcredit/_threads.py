"""Uses several cores for one job. NumPy and Arrow release Python's lock while they work on a column."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

from xlcredit._progress import listening, progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4
_SECONDS_BETWEEN_REPORTS = 0.1


class _AbandonedError(Exception):
    """Nobody waits for the result any longer."""


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the result of `work` for each item, in order. Only a few items are taken ahead of their turn."""
    rest = iter(items)
    first = list(islice(rest, 2))
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    if min(threads, len(first)) < 2:
        yield from map(work, chain(first, rest))
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in chain(first, rest):
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def started(work: Callable[[], Result]) -> Future[Result]:
    """Start a short piece of work in a thread of its own, which ends with it."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


@contextmanager
def in_background(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `work`, and give a function that waits for its result, or raises its error.

    Its progress is shown while that function waits. If the block is left early, it stops at its next `progress`.
    """
    latest: deque[tuple[str, float]] = deque(maxlen=1)
    abandoned = False

    def listener(step: str, done: float) -> None:
        if abandoned:
            raise _AbandonedError
        latest.append((step, done))

    def run() -> Result:
        with listening(listener):
            return work()

    def result() -> Result:
        while True:
            finished = wait([future], _SECONDS_BETWEEN_REPORTS).done
            if latest:
                progress(*latest.pop())
            if finished:
                return future.result()

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run)
        try:
            yield result
        finally:
            abandoned = True
