"""The solvers that step through an evolution, the work that each takes, and the choice among them."""

from dataclasses import dataclass
from enum import StrEnum

from scatter.numerics import operations
from scatter.numerics.curve import DEGREE
from scatter.propagation.adams import WORK_VECTORS

#: The largest dimension whose matrices are diagonalised.
MAX_DENSE = 1000
#: This many standard deviations of a spectrum stand for its range.
DEVIATIONS = 4
#: Adams steps for each radian of the fastest phase.
ADAMS_STEPS_PER_RADIAN = 0.75
#: The steps that each method takes to follow H itself across one interpolation interval.
_ADAMS_STEPS_PER_INTERVAL, _MAGNUS_STEPS_PER_INTERVAL = 25, 15
#: Those counts of steps were measured at this error, and scale by each method's order.
_USUAL_ERROR = 1e-7
_ADAMS_ORDER, _MAGNUS_ORDER = 12, 4
#: Moving one interval's matrices into the subspace that the state can reach takes this share of a Magnus step.
_REDUCTION = 0.3
#: Dense matrices are held this many times over while an interval's series is built, and may take this many bytes.
_DENSE_COPIES, _MAX_DENSE_BYTES = 3, 1e9


class Solver(StrEnum):
    """A way to step through i dψ/dt = H(t) ψ."""

    #: Adams steps, with H applied to the state and never held as a matrix.
    MATRIX_FREE = "matrix-free"
    #: Adams steps on dense matrices.
    DENSE = "dense"
    #: Magnus steps, which diagonalise H and so need not resolve its periods.
    MAGNUS = "magnus"


@dataclass(frozen=True)
class Dimensions:
    """The sizes of an evolution that decide its work.

    Attributes:
        amplitudes: The length of a state.
        independent: How many of the amplitudes are independent, which is the dimension of the dense matrices.
        operator_work: The work of making H at one time and applying it twice.
        operator_bytes: The tables behind that operator.
        radians: The fastest phase over the whole evolution: the duration times the range of H's diagonal.
        intervals: The interpolation intervals of H(t).
        matrix_work: What each interval adds for turning H into dense matrices.
    """

    amplitudes: int
    independent: int
    operator_work: float
    operator_bytes: float
    radians: float
    intervals: int
    matrix_work: float = 0.0


@dataclass(frozen=True)
class Effort:
    """The `work` of an evolution by one `solver`, and its `bytes` beside those of H's coefficients."""

    solver: Solver
    work: float
    bytes: float


def cheapest_solver(sizes: Dimensions, error: float, oscillating: bool = False) -> Effort:
    """Choose the solver that reaches the `error` with the least work, among those whose matrices are small enough.

    Magnus steps cannot span the periods of a state that is `oscillating` by more than the error.
    """
    tightening, size = _USUAL_ERROR / error, sizes.independent
    adams_steps = ADAMS_STEPS_PER_RADIAN * sizes.radians + _ADAMS_STEPS_PER_INTERVAL * sizes.intervals
    adams_steps *= tightening ** (1 / _ADAMS_ORDER)
    step = operations.INTERPRETED_STEP + _adams_work(sizes.amplitudes) + sizes.operator_work
    vectors = 16 * WORK_VECTORS * sizes.amplitudes
    efforts = [Effort(Solver.MATRIX_FREE, adams_steps * step, sizes.operator_bytes + vectors)]
    matrices = 8 * _DENSE_COPIES * (DEGREE + 1) * size**2
    if matrices <= _MAX_DENSE_BYTES:
        building = sizes.intervals * (operations.DENSE_INTERVAL_ENTRY * size**2 + sizes.matrix_work)
        efforts.append(Effort(Solver.DENSE, adams_steps * dense_step_work(size) + building, matrices))
    if size <= MAX_DENSE and not oscillating:
        magnus_steps = sizes.intervals * (_MAGNUS_STEPS_PER_INTERVAL * tightening ** (1 / _MAGNUS_ORDER) + _REDUCTION)
        efforts.append(Effort(Solver.MAGNUS, magnus_steps * operations.magnus_step(size), _DENSE_COPIES * matrices))
    return min(efforts, key=lambda effort: effort.work)


def _adams_work(amplitudes: int) -> float:
    return operations.ADAMS_STEP + operations.ADAMS_AMPLITUDE * amplitudes


def dense_step_work(size: int) -> float:
    """Count the operations of one Adams step on dense matrices of that dimension."""
    return _adams_work(size) + operations.DENSE_STEP_ENTRY * size**2
