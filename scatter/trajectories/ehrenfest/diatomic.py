"""Ehrenfest's equations for two atoms in the plane y = 0, compiled, with operators from their axis table.

The operators are cheap, so nuclei and electrons share the steps of one adaptive Runge-Kutta integration. The electrons
are followed in orbitals that rotate with the internuclear axis, which adds -θ̇ Λ to D.
"""

from collections.abc import Iterator
from math import atan2, hypot

import numpy as np
import scipy.linalg
from scipy.integrate import DOP853

from scatter.electronic.integrals.two_atoms.distance_table import DistanceTable
from scatter.electronic.states.sector import Sector
from scatter.numerics.compiler import kernel
from scatter.numerics.curve import NODES
from scatter.trajectories.ehrenfest.mean_field import NuclearStep, stalled

_TOLERANCE = 1e-10
#: Where the parts of the integrated vector y begin, after the two atoms' positions; and an atom's axes in the plane.
_VELOCITIES, _STATE = 6, 12
_X, _Z = 0, 2
#: The table's coordinates: across the internuclear axis and along it, for each atom in turn.
_COORDINATES = 4


def steps(
    sector: Sector,
    masses: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    state: np.ndarray,
    end: float,
    table: DistanceTable,
) -> Iterator[NuclearStep]:
    """The steps from `positions` and `velocities` (2, 3) and the electrons' `state`, up to the time `end`."""
    field = _Field(sector, masses, table)
    inertia, count = np.repeat(masses, 3), positions.size

    def report(time: float, y: np.ndarray) -> NuclearStep:
        """Report a step that ends where the slope was last evaluated."""
        return NuclearStep(
            time, None, float(inertia @ y[count : 2 * count] ** 2 / 2), field.measured[0], field.measured[1:].copy()
        )

    y = np.concatenate([positions.ravel(), velocities.ravel(), field.entering(state, positions).view(float)])
    speed = np.abs(velocities).max()
    field.slope(0.0, y)
    yield report(0.0, y)
    # A velocity matters through the kinetic energy, and SciPy takes a mean over all components.
    scale = np.concatenate([np.ones(count), 1 / (1 + inertia * speed), np.ones(2 * len(state))])
    atol = _TOLERANCE * scale * np.sqrt(32 / len(y))
    solver = DOP853(
        field.slope, 0.0, y, end, rtol=1e-13, atol=atol, max_step=0.5 / max(speed, 1e-3), first_step=min(1e-2, end)
    )
    while solver.status == "running":
        if solver.step() is not None:
            raise stalled(solver.t)
        reached = report(solver.t, solver.y)
        times = solver.t_old + (solver.t - solver.t_old) * (NODES + 1) / 2
        yield reached._replace(motion=solver.dense_output()(times)[: 2 * count].T)


class _Field:
    """Ehrenfest's equations for y = (positions, velocities, ψ as pairs of reals).

    `measured` holds ⟨H⟩ and the total momentum at the latest `slope`.
    """

    def __init__(self, sector: Sector, masses: np.ndarray, table: DistanceTable) -> None:
        self.sector, self.table, self.measured = sector, table, np.zeros(4)
        layout, matrix = sector.layout, sector.matrix
        self.generator = np.zeros(layout.size)
        self.generator[layout.coupling] = layout.pack_coupling(table.generator)
        entries = matrix.entry_map.tocoo()
        places = np.array([matrix.rows[entries.row], matrix.columns[entries.row], entries.col], dtype=np.int64)
        self._fixed = (
            masses,
            self.generator[layout.coupling].copy(),
            layout.coupling.start,
            layout.size,
            places,
            entries.data,
        )

    def entering(self, state: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The state in the orbitals that follow the axis."""
        x, _, z = positions[1] - positions[0]
        return scipy.linalg.expm(1j * atan2(x, z) * self.sector.dense(self.generator)) @ state

    def slope(self, _: float, y: np.ndarray) -> np.ndarray:
        curve, out = self.table.forces(hypot(y[3 + _X] - y[_X], y[3 + _Z] - y[_Z])), np.zeros(len(y))
        _slope(y, curve.edges, curve.series, *self._fixed, out, self.measured)
        return out


@kernel
def _row(edges: np.ndarray, series: np.ndarray, distance: float) -> np.ndarray:
    interval = 0
    while interval < len(series) - 1 and distance > edges[interval + 1]:
        interval += 1
    x = (2 * distance - edges[interval] - edges[interval + 1]) / (edges[interval + 1] - edges[interval])
    row, previous, current = np.zeros(series.shape[2]), x, 1.0
    for term in series[interval]:
        for index in range(len(row)):
            row[index] += current * term[index]
        previous, current = current, 2 * x * current - previous
    return row


@kernel
def _dot(row: np.ndarray, first: int, vector: np.ndarray) -> float:
    total = 0.0
    for index in range(len(vector)):
        total += row[first + index] * vector[index]
    return total


@kernel
def _slope(
    y: np.ndarray,
    edges: np.ndarray,
    series: np.ndarray,
    masses: np.ndarray,
    generator: np.ndarray,
    coupling: int,
    size: int,
    places: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    measured: np.ndarray,
) -> None:
    """Put dy/dt in `out`, and ⟨H⟩ and the momentum in `measured`.

    H[places[0, e], places[1, e]] takes weights[e] × the integral places[2, e]. There are `size` integrals, and D's
    start at `coupling`.
    """
    x, z = y[3 + _X] - y[_X], y[3 + _Z] - y[_Z]
    distance = np.hypot(x, z)
    sin, cos, pairs = x / distance, z / distance, len(generator)
    # A row holds `ForceOperators`: the energy, then a gradient and a coupling for each coordinate, and a curvature for
    # two.
    row, gradients = _row(edges, series, distance), size
    couplings = gradients + _COORDINATES * size
    curvatures = couplings + _COORDINATES * pairs
    speeds = np.zeros(_COORDINATES)
    for atom in range(2):
        vx, vz = y[_VELOCITIES + 3 * atom + _X], y[_VELOCITIES + 3 * atom + _Z]
        speeds[2 * atom], speeds[2 * atom + 1] = cos * vx - sin * vz, sin * vx + cos * vz
    vector, across = row[:size].copy(), speeds[0] - speeds[2]
    for pair in range(pairs):
        vector[coupling + pair] = across / distance * generator[pair]
        for a in range(_COORDINATES):
            vector[coupling + pair] += speeds[a] * row[couplings + a * pairs + pair]

    psi, change, density = y[_STATE:].view(np.complex128), out[_STATE:].view(np.complex128), np.zeros(size)
    for entry in range(len(weights)):
        target, source, integral = places[0, entry], places[1, entry], places[2, entry]
        image = weights[entry] * psi[source]
        change[target] += vector[integral] * image
        density[integral] += (psi[target].conjugate() * image).real
    norm = density[0]  # The first integral is the constant.
    energy = _dot(vector, 0, density) / norm
    for index in range(len(psi)):
        change[index] = -1j * (change[index] - energy * psi[index])

    current, total = density[coupling : coupling + pairs], measured[1:]
    measured[0], total[_X], total[_Z] = _dot(row, 0, density) / norm, 0.0, 0.0
    for a in range(_COORDINATES):
        force = -_dot(row, gradients + a * size, density)
        for b in range(_COORDINATES):
            force -= speeds[b] * _dot(row, curvatures + (_COORDINATES * a + b) * pairs, current)
        atom, (along_x, along_z) = a // 2, (sin, cos) if a % 2 else (cos, -sin)
        out[_VELOCITIES + 3 * atom + _X] += along_x * force / (norm * masses[atom])
        out[_VELOCITIES + 3 * atom + _Z] += along_z * force / (norm * masses[atom])
        momentum = masses[atom] * speeds[a] - _dot(row, couplings + a * pairs, current) / norm
        total[_X] += along_x * momentum
        total[_Z] += along_z * momentum
    for index in range(_VELOCITIES):
        out[index] = y[_VELOCITIES + index]
