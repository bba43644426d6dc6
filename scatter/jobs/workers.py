"""Running independent tasks in this process, on local cores, or on a Dask cluster."""

import logging
import math
import multiprocessing
import os
import pickle
import signal
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import scatter
from scatter.errors import ComputationError, InputError
from scatter.jobs import processes
from scatter.numerics.collector import collect_seldom
from scatter.numerics.machine import local_cores, threads_for
from scatter.storage import checkpoints

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Failure:
    """A task that gave no answer. It is not stored, so a resumed job tries it again.

    A failure `of_machine`, such as a lack of memory, says nothing about the task itself. One `of_input` is a refusal.
    """

    reason: str
    of_machine: bool = False
    of_input: bool = False


class Workers(ABC):
    """Something that runs tasks, `width` of them at once."""

    width: float

    @abstractmethod
    def map(self, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[tuple[Item, Answer | Failure]]:
        """Yield each item with `task(item)`, in any order. One whose worker keeps dying gets a `Failure`."""

    def fit(self, count: Callable[[int], int]) -> None:
        """Keep to as many local processes as `count` allows of those that were asked for."""
        return


_ATTEMPTS = 3
_LOST = Failure("Its worker died each time that it was tried. If memory ran out, use fewer --workers.", of_machine=True)
_QUEUED_FOR_A_PROCESS = 3
_QUEUED_FOR_A_CLUSTER = 4096
# Workers that have several threads would share the warnings filter and the table caches.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _use_one_thread() -> None:
    """Limit this worker to one thread for good, in the libraries that are loaded and in any that load later."""
    threads_for(1)
    os.environ.update(processes.ONE_THREAD)


def _release() -> str:
    return f"scatter {scatter.__version__} (model revision {checkpoints.MODEL_REVISION})"


def _packed(task: Callable[[Item], Answer], item: Item) -> bytes:
    return pickle.dumps(partial(task, item))


def run_for_release(release: str, work: bytes) -> tuple[str, Any]:
    """This worker's own release, and the answer to the `work` if that is the `release` which sent it.

    Other releases call this on our workers, so its name and arguments must stay as they are.
    """
    import numba

    if _release() != release:
        return _release(), None
    # Numba keeps its count for each thread, and on starting resets that of OpenMP, so it comes first.
    numba.set_num_threads(1)
    _use_one_thread()
    with _ONE_AT_A_TIME:
        return release, pickle.loads(work)()


def _answer(reply: tuple[str, Any]) -> Any:
    release, answer = reply
    if release != _release():
        raise ComputationError(
            f"A worker has {release}, and this is {_release()}, so their numbers may differ. None of that worker's "
            "were stored. Install one version everywhere and restart the workers, then repeat the command to resume."
        )
    return answer


def _start_local_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()

    def follow() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class _ThisProcess(Workers):
    width = 1.0

    def map(self, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[tuple[Item, Answer | Failure]]:
        return ((item, task(item)) for item in items)


class _LocalPool(Workers):
    def __init__(self, count: int) -> None:
        self.asked, self.width = count, float(count)
        self.pool: ProcessPoolExecutor | None = None

    def fit(self, count: Callable[[int], int]) -> None:
        if (width := count(self.asked)) != self.width:
            if width < self.asked:
                logging.getLogger(__name__).info(f"Only {width} of the {self.asked} workers fit in memory together.")
            self.close()
            self.width = width

    def close(self) -> None:
        if self.pool is not None:
            for process in list(self.pool._processes.values()):
                process.kill()
            self.pool.shutdown(cancel_futures=True)
            self.pool = None

    def map(self, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[tuple[Item, Answer | Failure]]:
        # Each item goes with the number of crashes that it has seen.
        waiting = deque((item, 0) for item in items)
        running: dict[Future, tuple[Item, int]] = {}
        lost_in_a_row = 0
        while waiting or running:
            broken = not self._submit(task, waiting, running)
            done = wait(running, return_when=FIRST_COMPLETED).done
            if broken or any(map(_crashed, done)):
                done = wait(running).done
                self.close()
            for future in done:
                item, crashes = running.pop(future)
                if not _crashed(future):
                    lost_in_a_row = 0
                    yield item, _answer(future.result())
                elif crashes + 1 < _ATTEMPTS:
                    waiting.appendleft((item, crashes + 1))
                elif (lost_in_a_row := lost_in_a_row + 1) < _ATTEMPTS:
                    yield item, _LOST
                else:
                    raise ComputationError(
                        "Workers keep dying. If memory ran out, use fewer --workers. A script must start a sweep under "
                        "`if __name__ == '__main__':`, or pass workers=1."
                    )

    def _submit(
        self, task: Callable[[Item], Answer], waiting: deque[tuple[Item, int]], running: dict[Future, tuple[Item, int]]
    ) -> bool:
        """Move items from `waiting` to `running` while there is room. False if the pool is broken."""
        if self.pool is None:
            self.pool = ProcessPoolExecutor(int(self.width), processes.context(), _start_local_worker)
        while waiting:
            # A task that has seen a crash runs alone, so that a second crash blames no other.
            alone = any(crashes for _, crashes in (waiting[0], *running.values()))
            if len(running) >= (1 if alone else _QUEUED_FOR_A_PROCESS * self.width):
                break
            try:
                future = self.pool.submit(run_for_release, _release(), _packed(task, waiting[0][0]))
            except BrokenProcessPool:
                return False
            running[future] = waiting.popleft()
        return True


def _crashed(future: Future) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


class _Cluster(Workers):
    # Workers may join at any time.
    width = math.inf

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install scatter with its cluster extra: pip install '.[cluster]'."
            ) from None
        try:
            self.client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, and give the "
                "address that it prints."
            ) from None

    def close(self) -> None:
        self.client.close()

    def map(self, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[tuple[Item, Answer | Failure]]:
        import distributed

        # Dask sends a nested function whole, so this one runs even on a worker that has none of our modules.
        def scatter_task(release: str, work: bytes) -> tuple[str, Any]:
            try:
                from scatter.jobs.workers import run_for_release
            except ImportError:
                return "an earlier scatter, or none", None
            return run_for_release(release, work)

        waiting, finished = deque(items), distributed.as_completed(loop=self.client.loop)
        running: dict[distributed.Future, Item] = {}
        while waiting or running:
            while waiting and len(running) < _QUEUED_FOR_A_CLUSTER:
                future = self.client.submit(scatter_task, _release(), _packed(task, waiting[0]), pure=False)
                running[future] = waiting.popleft()
                finished.add(future)
            future = next(finished)
            try:
                reply = future.result()
            except distributed.KilledWorker:
                reply = _release(), _LOST
            except Exception as error:  # Whatever went wrong on the cluster, finished points are safe.
                raise ComputationError(
                    f"The cluster failed ({type(error).__name__}: {error}). Check that its scheduler runs and that "
                    "its workers have this version of scatter, then repeat the command to resume."
                ) from None
            yield running.pop(future), _answer(reply)


@contextmanager
def workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """The Dask `scheduler`'s workers, or `count` local processes: by default one for each core."""
    count = local_cores() if count is None else count
    if count < 1:
        raise InputError(f"--workers is {count}. Give 1 or more.")
    if scheduler is not None:
        with closing(_Cluster(scheduler)) as cluster:
            yield cluster
    elif count == 1:
        with threads_for(1):
            yield _ThisProcess()
    else:
        with closing(_LocalPool(count)) as pool:
            yield pool
