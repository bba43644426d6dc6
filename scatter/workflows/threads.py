"""How many threads the numerical work gets."""

import os
from contextlib import AbstractContextManager

import numba
from threadpoolctl import threadpool_limits

#: Shorter vectors do not repay the overhead of a second thread.
THREADED_SIZE = 20_000


def cores() -> int:
    """The threads that one collision may use: 1 in a sweep's worker, else the cores or OMP_NUM_THREADS if fewer."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    usable = numba.get_num_threads()
    return max(1, min(usable, int(asked))) if asked.isdecimal() else usable


def threads_for(size: int) -> AbstractContextManager:
    """One thread of BLAS and OpenMP, unless vectors of `size` elements can repay the threads' overhead."""
    return threadpool_limits(1 if size < THREADED_SIZE else None)
