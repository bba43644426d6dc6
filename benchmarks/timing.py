"""What every benchmark shares."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numba
from threadpoolctl import threadpool_limits


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Limit Numba, BLAS and OpenMP, which Qulacs uses."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(count):
            yield
    finally:
        numba.set_num_threads(before)


def best(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def row(work: str, peer: str, ours: float, theirs: float, difference: float, limit: float) -> dict:
    """`ratio` is the peer's time over ours. Raises if the two results differ by more than `limit`."""
    if not difference <= limit:
        raise AssertionError(f"{work}: the results differ by {difference:.2e}, more than {limit:.2e}.")
    return {
        "work": work,
        "peer": peer,
        "ours_seconds": ours,
        "peer_seconds": theirs,
        "ratio": theirs / ours,
        "difference": difference,
    }
