"""The operations and bytes that a path's integrals, norms and strings will take, estimated before any of the work.

A number takes 8 bytes, and a *node* is the integrals of one geometry.
"""

from scatter.electronic.integrals.effort import node_work
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.on_axis import table_node_work
from scatter.encoding.families import FAMILY, family_count
from scatter.encoding.path import LOOSE_TOLERANCE, MAX_HELD, is_large
from scatter.encoding.reductions import cells_per_interval
from scatter.numerics import operations
from scatter.numerics.curve import DEGREE
from scatter.recipes.trajectories import STRAIGHT, TrajectoryKind

#: The work of two atoms' integrals from their table, as a share of the work of fresh ones.
TABLE_SHARE = 0.2
#: About how many nodes a fit evaluates for each interval that it accepts, and how many two atoms' table takes.
_NODES_PER_INTERVAL, _TABLE_NODES = 16, 200
_TERMS = DEGREE + 1
# The share of those nodes that a straight line takes at a loose tolerance.
_LOOSE_SHARE = 0.45

# A sweep of n energies computes about n ** this points at each impact parameter.
_RECURRENCE = 0.7
# How many nodes are in memory at once: an interval's samples, its series and its checks, H0, and each thread's work.
_WORKING_NODES = 40
# The share of the integrals that a plane of symmetry leaves.
_PRESENT = 0.55


def integrals_work(system: System, kind: TrajectoryKind, tolerance: float) -> float:
    """Count the operations of fitting fresh integrals along a trajectory of that `kind`."""
    loose = tolerance >= LOOSE_TOLERANCE and kind.straight and system.needs_eri
    return kind.intervals * _NODES_PER_INTERVAL * node_work(system) * (_LOOSE_SHARE if loose else 1.0)


def table_work(system: System, gridded: bool) -> tuple[float, float]:
    """Count the operations of making two atoms' table, which may be `gridded`, and of one straight line from it."""
    layout = system.layout
    each = operations.TABULATED_ENTRY * layout.size + operations.TABULATED_ROTATION * layout.two_body * layout.npair**3
    return _TABLE_NODES * table_node_work(system, gridded), STRAIGHT.intervals * _NODES_PER_INTERVAL * each


def shared_fits(energies: int) -> float:
    """The share of a straight-line sweep's points that need a fit of their own, since most impact parameters recur."""
    return float(max(energies, 1) ** -_RECURRENCE)


def norms_work(layout: Layout, kind: TrajectoryKind, coarse: bool = False) -> float:
    """Count the operations of the norms and costs in all frames, at a run's tolerance or a sweep's `coarse` one."""
    each = (
        operations.LARGE_FAMILY if is_large(layout) else operations.COARSE_FAMILY if coarse else operations.SMALL_FAMILY
    )
    return operations.NORMS + kind.intervals * family_count(layout) * each


def reductions_work(system: System, kind: TrajectoryKind) -> float:
    """Count the operations of a run's shifts and factorisations. A large pair's integrals are computed afresh."""
    layout = system.layout
    each = operations.REDUCTION + operations.REDUCTION_FAMILY * family_count(layout)
    each += operations.REDUCTION_PAIRS * layout.two_body * layout.npair**3 + is_large(layout) * node_work(system)
    return kind.intervals * cells_per_interval(layout) * each


def path_bytes(system: System, kind: TrajectoryKind, hold: bool, gridded: bool = False) -> float:
    """Estimate the peak bytes of the integrals and norms. With `hold` a large pair's curve is kept too.

    A `gridded` table holds its own curves in place of the (μν|κλ).
    """
    layout, curve = system.layout, kind.intervals * _TERMS * system.layout.size
    atomic = 5 * curve if gridded else system.needs_eri * float(system.mol.nao) ** 4 / 4
    held = hold * min(_PRESENT * curve, MAX_HELD) if is_large(layout) else 2 * curve
    return 8 * (atomic + _WORKING_NODES * layout.size + held) + FAMILY.itemsize * family_count(layout)


def strings_bytes(layout: Layout, intervals: int) -> float:
    """Estimate the bytes of sorting all strings, or of one frame's coefficients on so many `intervals` if more."""
    strings = (12 * _PRESENT if layout.two_body else 2) * layout.size
    return strings * 8 * max(layout.qubits, _TERMS * intervals)
