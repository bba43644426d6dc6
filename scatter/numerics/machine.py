"""How many threads, and how much memory, this process may use."""

import os
import resource
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import numba
from threadpoolctl import threadpool_limits

#: Shorter vectors do not repay the overhead of a second thread.
THREADED_SIZE = 20_000
#: A job may plan to take this share of the memory, which leaves room for the error of its estimate.
USABLE_MEMORY = 0.8


def local_cores() -> int:
    """Count the cores on which this process may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    """Count the threads that one collision may use: 1 in a worker, and otherwise the cores or OMP_NUM_THREADS."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    usable = numba.get_num_threads()
    return max(1, min(usable, int(asked))) if asked.isdecimal() else usable


def threads_for(size: int) -> AbstractContextManager:
    """Limit BLAS and OpenMP to one thread, unless vectors of `size` elements can repay the threads' overhead."""
    return threadpool_limits(1 if size < THREADED_SIZE else None)


def memory(root: Path = Path("/"), all_processes: bool = False) -> int:
    """Return the machine's memory in bytes, or the limit of a container or a batch job if that is less.

    `ulimit -v` holds for each process alone, so it does not limit the memory of `all_processes` together.
    """
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [] if all_processes else [resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limit for limit in limits if limit > 0)


def _limit_files(root: Path) -> list[Path]:
    """List the memory limits of this process's control groups and their ancestors, where a batch job's is set."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        lines = []
    files = []
    for line in ["0::/", "0:memory:/", *lines]:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        files += [root / mount / folder / name for folder in (own, *own.parents)]
    return files
