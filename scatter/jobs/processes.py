"""How local workers are started. This module is light, so that a command can use it before its own slow imports."""

import multiprocessing
import multiprocessing.forkserver
import os
from multiprocessing.context import BaseContext

#: What keeps a worker's libraries to one thread.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_method = "spawn"


def context() -> BaseContext:
    return multiprocessing.get_context(_method)


def prepare_workers(module: str) -> None:
    """Begin to import the workers' `module` in a server, from which they will then be forked with no delay.

    A process has only one such server, so the command line alone does this, and never a program's call of scatter.
    """
    global _method
    multiprocessing.set_forkserver_preload([module])
    own = dict(os.environ)
    os.environ.update(ONE_THREAD)
    try:
        multiprocessing.forkserver.ensure_running()
        _method = "forkserver"
    except OSError:
        pass  # It needs a socket in the temporary folder. Without one, the workers import for themselves.
    finally:
        os.environ.clear()
        os.environ.update(own)
