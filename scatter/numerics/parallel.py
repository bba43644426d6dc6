"""Running work that releases the GIL on several threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_map(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """`function` of each item, in order, on at most that many `threads`."""
    if threads == 1 or len(items) == 1:
        return [function(item) for item in items]
    # OpenMP's limit belongs to a thread, so a new thread would start a team of its own.
    with ThreadPoolExecutor(threads, initializer=partial(threadpool_limits, 1, "openmp")) as pool:
        return list(pool.map(function, items))
