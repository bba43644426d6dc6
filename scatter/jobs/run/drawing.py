"""Drawing a run's figures on other cores. This module is light, so that a command can use it before its slow imports.

Importing Matplotlib and drawing take a quarter of a small run's time. So the command line starts a server that imports
it while the run is computed, and processes forked from that server share the figures. A program's own call of `run`
draws in its own process, where its Matplotlib settings are.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import TypeVar

from scatter.jobs import processes

Item = TypeVar("Item")
Answer = TypeVar("Answer")
#: More processes than this would not repay their start.
_MOST_PROCESSES = 3
_prepared = 0


def prepare(module: str) -> None:
    """Start the server, which imports this `module`, if there is more than one core."""
    global _prepared
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores > 1:
        processes.prepare_workers(module)
        if processes.context() is multiprocessing.get_context("forkserver"):
            _prepared = min(cores, _MOST_PROCESSES)


def shared(draw: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """Return `draw` of each item: from the server's processes if it was prepared and works, and else from this one."""
    if _prepared:
        # Ctrl-C is left to this process.
        pool = ProcessPoolExecutor(_prepared, processes.context(), signal.signal, (signal.SIGINT, signal.SIG_IGN))
        with suppress(BrokenExecutor, OSError, EOFError), pool:
            return list(pool.map(draw, items))
    return list(map(draw, items))
