"""A collision's Hamiltonian in one block of its symmetries, in the forms that the exact solvers take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from scatter.electronic.determinants.block import Block, Operator
from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.determinants.strings import occupations
from scatter.electronic.states.sector import Sector
from scatter.numerics import operations
from scatter.numerics.curve import Curve
from scatter.numerics.machine import cores
from scatter.numerics.parallel import Crew
from scatter.numerics.progress import Progress
from scatter.propagation.dispatch import Problem
from scatter.propagation.matrices import propagate_dense, reachable_basis
from scatter.propagation.slow import SlowPart, SlowProblem, follow_slowly
from scatter.propagation.slow_subspace import Operators
from scatter.propagation.solvers import Dimensions, Solver

#: An integral whose whole effect is below this share of the error breaks no symmetry, and such a part of the state is
#: left out.
_NEGLIGIBLE = 0.01
#: Whatever the error, an integral that can move an amplitude by this much is kept.
_ALWAYS_KEPT = 1e-8
#: Levels outside the adiabatic subspace are expected to lie this far from it or more, in Eh.
_GAP = 0.1
#: The adiabatic subspace of a block up to this dimension is found with dense matrices.
_MOST_AS_MATRICES = 100
#: A neighbouring level belongs to a block's adiabatic subspace if this much of it lies in the block.
_IN_BLOCK = 0.01


def symmetry_parts(sector: Sector, integrals: Curve, state: np.ndarray, error: float) -> list[tuple[Block, np.ndarray]]:
    """Split a state among the blocks that the integrals do not mix, as far as a result within `error` can tell."""
    return sector.parts(state, integrals.areas() > min(_NEGLIGIBLE * error, _ALWAYS_KEPT), _NEGLIGIBLE * error)


def block_dimensions(size: BlockSize, radians: float, intervals: int) -> Dimensions:
    """Return the sizes that decide the work of a block's evolution, in which the fastest phase turns by `radians`."""
    work = operations.SERIES_COMPONENT * size.integrals + size.set_up_work + 2 * size.product_work
    return Dimensions(size.amplitudes, size.dimension, work, size.table_bytes, radians, intervals)


@dataclass(frozen=True, eq=False)
class BlockProblem(Problem):
    """The evolution within one `block` of a `sector`, under the integrals of the `curve`.

    A slow collision has `neighbours`: the levels near the initial one, as states over the sector's determinants.
    """

    sector: Sector
    block: Block
    neighbours: np.ndarray | None

    @property
    def _size(self) -> BlockSize:
        return BlockSize(self.block.layout.norb, self.block.nelec, mirror=any(self.block.symmetry.parities))

    def dimensions(self) -> Dimensions:
        start, stop = self.curve.edges[[0, -1]].tolist()
        radians = (stop - start) * np.ptp(self.block.diagonal(self.curve(start)))
        return block_dimensions(self._size, radians, len(self.curve.widths))

    @contextmanager
    def operators(self) -> Iterator[Callable[[np.ndarray], Operator]]:
        if self._size.product_work < operations.THREADED_PRODUCT or cores() == 1:
            yield self.block.operator
        else:
            # Idle threads of BLAS would spin on the cores that the products need.
            with threadpool_limits(1), Crew(cores()) as crew:
                yield partial(self.block.operator, crew=crew)

    def density(self, state: np.ndarray) -> np.ndarray:
        whole = np.zeros(self.sector.dimension, dtype=complex)
        whole[self.block.places] = state / np.linalg.norm(state)
        return self.sector.density(whole)

    def on_matrices(
        self, solver: Solver, state: np.ndarray, times: np.ndarray, error: float, progress: Progress | None
    ) -> np.ndarray:
        matrix, curve, reduced = self.block.matrix, self.curve, self.block.projection @ state
        # Total spin shrinks the matrices further, which repays finding it only if they are to be diagonalised.
        basis = reachable_basis(matrix.with_coefficients(curve), reduced, error) if solver is Solver.MAGNUS else None
        return (self.block.basis @ propagate_dense(matrix, curve, basis, reduced, times, error, progress).T).T

    def adiabatically(
        self, state: np.ndarray, times: np.ndarray, error: float, negligible: float, progress: Progress | None
    ) -> SlowPart | None:
        if self.neighbours is None:
            return None
        # The block's basis has its exchange symmetry too, which `places` alone do not select.
        block, basis = self.block, self.block.basis
        rows = np.vstack([state / np.linalg.norm(state), self.neighbours[:, block.places]]) @ basis
        _, sizes, span = np.linalg.svd(rows, full_matrices=False)
        span = span[sizes > _IN_BLOCK]
        if basis.shape[1] <= _MOST_AS_MATRICES:
            axes = np.linalg.eigh(block.matrix.dense(self.curve(0.0)))[1]
            problem = SlowProblem(self.curve, partial(_dense_operators, block, axes), span @ axes.conj(), _GAP)
            found = follow_slowly(problem, state @ basis @ axes.conj(), times, error, negligible, progress)
            *states, last = np.array([*found.states, found.last]) @ axes.T @ basis.T
            return replace(found, states=states, last=last)
        with self.operators() as operator:
            operators = partial(_spin_averaged_operators, operator, _configurations(block))
            problem = SlowProblem(self.curve, operators, span @ basis.T, _GAP)
            return follow_slowly(problem, state, times, error, negligible, progress)


def _dense_operators(block: Block, axes: np.ndarray, values: np.ndarray) -> Operators:
    """Return H at several times in the basis `axes` of the separate fragments' states, where it is nearly diagonal."""
    transposed = axes.T @ block.matrix.dense(values).conj() @ axes.conj()
    return Operators(lambda vectors: vectors @ transposed, transposed[len(values) // 2].diagonal().real)


def _spin_averaged_operators(
    operator: Callable[[np.ndarray], Operator], configurations: np.ndarray, values: np.ndarray
) -> Operators:
    """Return H at several times, with its diagonal averaged over each configuration so as to conserve total spin."""
    plain = Operators.applying(operator, values)
    means = np.bincount(configurations, plain.diagonal) / np.bincount(configurations)
    return Operators(plain.apply, means[configurations])


def _configurations(block: Block) -> np.ndarray:
    """Give each determinant a number, which it shares with those that have as many electrons in each orbital."""
    marks = np.random.default_rng(0).integers(2**55, size=block.layout.norb)
    alpha, beta = (occupations(block.layout.norb, count).astype(np.int64) @ marks for count in block.nelec)
    return np.unique(np.add.outer(alpha, beta).ravel()[block.places], return_inverse=True)[1]
