"""Runs independent shots on threads, with progress and a prompt stop."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Lock

import numba
import numpy as np

from scatter.emulation.rotation_stream import Rotations
from scatter.errors import ComputationError, InputError
from scatter.numerics import operations

MAX_RESULT_BYTES = 2**33
_AMPLITUDE_BYTES = 16
# Round-off cannot move the norm by this much.
_MAX_DRIFT = 1e-3


def check_shots(shots: int, dimension: int) -> None:
    """Refuse more shots than memory would hold the states of."""
    if shots > 1 and _AMPLITUDE_BYTES * shots * dimension > MAX_RESULT_BYTES:
        raise InputError(
            f"The states of {shots:,} shots would take {_AMPLITUDE_BYTES * shots * dimension / 2**30:,.0f} GiB. "
            "Run fewer shots at a time, with a different seed for each run."
        )


def without_drift(amplitudes: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """Restore the norm, which rounding moves by up to 1e-15 a step and always in the same direction."""
    ratio = np.sqrt(_squared_norm(amplitudes) / _squared_norm(initial))
    if not abs(ratio - 1) < _MAX_DRIFT:
        raise ComputationError(
            f"The state's norm changed by a factor of {ratio:.6g}. Check that the Hamiltonian is finite and "
            "Hermitian, or take fewer steps."
        )
    return amplitudes / ratio


def _squared_norm(vector: np.ndarray) -> float:
    # Not BLAS, whose sums depend on its thread count.
    return float(np.sum(vector.real**2 + vector.imag**2))


def run_shots(
    evolve: Callable[[Iterable[Rotations], int], np.ndarray],
    schedule: Callable[[int], Iterable[Rotations]],
    shape: tuple[int, int],
    rotations: int,
    work: float,
    progress: Callable[[float], None] | None,
) -> np.ndarray:
    """Run `evolve(schedule(shot), threads)` for each shot, and return states of the `shape` (shots, dimension).

    One shot has about `rotations` rotations, and takes about `work` operations. At most `numba.get_num_threads()`
    threads run, and those that no shot needs are offered to `evolve`. `progress` is called by one thread at a time.
    """
    states, shots = np.empty(shape, dtype=complex), shape[0]
    threads = numba.get_num_threads() if work > operations.SHORTEST_THREADED_SHOT else 1
    workers, waiting = min(threads, shots), iter(range(shots))
    # The shots of the last round may be fewer than the workers, and then share all threads among them.
    last_round = shots % workers or workers
    lock, stopped, done = Lock(), Event(), 0

    def watched(shot: int) -> Iterator[Rotations]:
        nonlocal done
        for chunk in schedule(shot):
            if stopped.is_set():
                return
            yield chunk
            if progress:
                with lock:
                    done += len(chunk.terms)
                    progress(min(done / (shots * rotations), 1.0))

    def run_waiting() -> None:
        try:
            while not stopped.is_set():
                with lock:
                    shot = next(waiting, None)
                if shot is None:
                    return
                together = workers if shot < shots - last_round else last_round
                states[shot] = evolve(watched(shot), (threads + shot % together) // together)
        except BaseException:
            stopped.set()
            raise

    with ThreadPoolExecutor(workers) as pool:
        try:
            others = [pool.submit(run_waiting) for _ in range(workers - 1)]
            run_waiting()
            for other in others:
                other.result()
        finally:
            stopped.set()
    if progress:
        progress(1.0)
    return states
