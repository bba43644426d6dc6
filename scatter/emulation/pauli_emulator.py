"""Applies a schedule of Pauli rotations, and the frame's evolution between them, to a state."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from scatter.emulation import frame_tables
from scatter.emulation.frame_tables import DiagonalPiece, PieceMatrices, PieceTables
from scatter.emulation.kernels.diagonal import rotate_diagonal
from scatter.emulation.kernels.frames import rotate_framed
from scatter.emulation.kernels.rotations import BLOCK, cos_sin, empty_plan, rotate_large, rotate_small, workspace
from scatter.emulation.kernels.simd import aligned
from scatter.emulation.registers import check_commutation, diagonal_part, register_leak, split_frame
from scatter.emulation.rotation_stream import Rotations, Stretch, stretches
from scatter.emulation.shots import without_drift
from scatter.emulation.taper import GENERATOR, Taper
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.numerics import operations
from scatter.numerics.parallel import Crew

#: Below this many amplitudes, waking a thread for each batch costs more than it saves.
MIN_THREADED = 2**17
#: Below this many amplitudes, one kernel takes whole chunks, since the interpreter would dominate a frame's call.
MIN_UNFUSED = 2**14

#: Applies the rotations (terms, cosines, sines) to one state.
_Rotator = Callable[..., None]


class PauliEmulator:
    """Applies Pauli rotations and a frame to one initial state. Shots may call `evolve` on several threads at once.

    A schedule may name only the active strings, unless the emulator is made for `every_string`.
    """

    def __init__(self, hamiltonian: PauliHamiltonian, state: np.ndarray, every_string: bool = False) -> None:
        self.hamiltonian, self.state = hamiltonian, state
        strings, frame = hamiltonian.strings, hamiltonian.frame
        self.registers = [] if frame is None else split_frame(strings, frame, hamiltonian.duration)
        flips, groups = (
            strings.masks[0][hamiltonian.active() | every_string],
            [register.flips for register in self.registers],
        )
        self.taper = Taper.spanning(strings.qubits, flips, np.flatnonzero(state), groups)
        # A schedule's pauses name string 0, so there must be one.
        self.generators = self.taper.generators(strings) if len(strings) else np.zeros(1, GENERATOR)
        #: A bound on ∫ ‖the tiny couplings that are left out‖ dt.
        self.leak = register_leak(self.registers)
        self.phase = hamiltonian.identity_phase()

    def __len__(self) -> int:
        return int(self.hamiltonian.active().sum())

    def rotation_work(self, sampled: bool = False) -> float:
        """Count the operations of one rotation. In a frame, `sampled` rotations cannot be batched for the cache."""
        cached = self.hamiltonian.frame is None or (self._blocked and not sampled)
        per_vector = operations.BLOCKED_VECTOR if cached else self._vector_work()
        return operations.ROTATION + self.taper.vectors * per_vector

    def frame_call_work(self) -> float:
        """Count the operations of one evolution of the frame: into each register's eigenbasis, phases, and back."""
        if self.hamiltonian.frame is None:
            return 0.0
        if not self.registers:
            return operations.diagonal_frame_call(self.taper.size, len(self.hamiltonian.frame.diagonal_strings))
        products = sum(
            2 * 2 ** len(register.flips) * (1 if register.is_real() else 2)
            for register in self.registers
            if register.flips
        )
        slowdown = 1 if frame_tables.fits_tables(self.taper, self.registers) else operations.UNTABULATED_SLOWDOWN
        phases = operations.FRAME_PHASES_IN_ROTATIONS * self._vector_work()
        return operations.FRAME_CALL + self.taper.vectors * (phases + operations.VECTOR_PRODUCT * products * slowdown)

    def _vector_work(self) -> float:
        return next(work for most, work in operations.UNBLOCKED_VECTOR if self.taper.size <= most)

    def prepare(self) -> None:
        """Build the frame's tables before threads can race for them. A count of work does not need them."""
        _ = self._pieces, self.taper.states

    def evolve(self, schedule: Iterable[Rotations], threads: int = 1) -> np.ndarray:
        """The final state in the Schrödinger picture. It does not depend on the number of `threads`."""
        frame = self.hamiltonian.frame
        buffers = aligned((1 if self._blocked and not self.registers else 2, self.taper.size), complex)
        self.taper.compress(self.state, buffers[0])
        with Crew(threads if self.taper.size >= MIN_THREADED else 1) as crew:
            rotate = self._rotator(buffers, crew)
            if frame is None:
                for chunk in schedule:
                    rotate(*_with_cos_sin(chunk))
            else:
                strength = frame.strength if self.registers else frame.diagonal_coefficients()
                for stretch in stretches(schedule, frame.switches, strength.integral()):
                    self._framed(buffers, stretch, rotate, crew)
        return self.taper.expand(self.phase * without_drift(buffers[0], self.state))

    @property
    def _blocked(self) -> bool:
        """Whether rotations take the state in blocks that fit the cache."""
        return self.taper.vectors > BLOCK if self.hamiltonian.frame is None else self.taper.size >= MIN_UNFUSED

    def _rotator(self, buffers: np.ndarray, crew: Crew) -> _Rotator:
        if not self._blocked:
            scratch = workspace()
            return lambda *rotations: rotate_small(buffers, self.generators, *rotations, scratch)
        rooms = [(workspace(buffers=2), empty_plan()) for _ in range(crew.threads)]

        def batches(rotations: tuple[np.ndarray, ...], first: int, share: int, shares: int) -> int:
            return int(rotate_large(buffers[0], self.generators, *rotations, first, *rooms[share], share, shares))

        def rotate(*rotations: np.ndarray) -> None:
            first = 0
            while first < len(rotations[0]):
                first = crew.run(batches, rotations, first)

        return rotate

    def _framed(self, buffers: np.ndarray, stretch: Stretch, rotate: _Rotator, crew: Crew) -> None:
        piece, rotations = self._pieces[stretch.piece], _with_cos_sin(stretch.rotations)
        durations, phases = stretch.durations, stretch.phases
        if isinstance(piece, PieceTables) and not self._blocked:
            tables = piece.passes, piece.rates, *piece.peaks
            rotate_framed(buffers, self.generators, *rotations, workspace(), durations, phases[0], *tables)
        elif isinstance(piece, DiagonalPiece) and not self._blocked:
            rotate_diagonal(buffers, self.generators, *rotations, workspace(), phases, piece.masks, piece.signs)
        else:
            for first, last in pairwise([0, *np.flatnonzero(durations[1:]) + 1, len(durations)]):
                if durations[first]:
                    piece.evolve(buffers, durations[first], phases[:, first], crew)
                rotate(*(array[first:last] for array in rotations))

    @cached_property
    def _pieces(self) -> list[PieceTables | PieceMatrices | DiagonalPiece]:
        frame, strings = self.hamiltonian.frame, self.hamiltonian.strings
        if frame is None:
            return []
        if not self.registers:
            masks, signs = self.taper.signs(strings.masks[1][frame.diagonal_strings])
            return [DiagonalPiece(masks, signs.astype(float)) for _ in frame.static]
        check_commutation(strings, frame, self.registers, self.taper.states)
        diagonal = diagonal_part(strings, frame, self.taper.states)
        fits = frame_tables.fits_tables(self.taper, self.registers)
        build = frame_tables.piece_tables if fits else frame_tables.piece_matrices
        return [build(self.taper, self.registers, diagonal, piece) for piece in range(len(frame.static))]


def _with_cos_sin(chunk: Rotations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cos, sin = np.empty((2, len(chunk.angles)))
    cos_sin(chunk.angles, cos, sin)
    return chunk.terms, cos, sin
