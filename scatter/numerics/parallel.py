"""Running work that releases the GIL on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Value = TypeVar("Value")


class Crew(ThreadPoolExecutor):
    """The `threads` that work on one state, the caller's included."""

    def __init__(self, threads: int) -> None:
        super().__init__(max(threads - 1, 1))
        self.threads = threads

    def run(self, function: Callable[..., Value], *arguments: object) -> Value:
        """Call function(*arguments, share, shares) once on each thread, and return the first share's value."""
        others = [self.submit(function, *arguments, share, self.threads) for share in range(1, self.threads)]
        value = function(*arguments, 0, self.threads)
        for other in others:
            other.result()
        return value


def thread_map(function: Callable[[Item], Value], items: Sequence[Item], threads: int) -> list[Value]:
    """`function` of each item, in order, on at most that many `threads`."""
    if threads == 1 or len(items) == 1:
        return [function(item) for item in items]
    # OpenMP's limit belongs to a thread, so a new thread would start a team of its own.
    with ThreadPoolExecutor(threads, initializer=partial(threadpool_limits, 1, "openmp")) as pool:
        return list(pool.map(function, items))
