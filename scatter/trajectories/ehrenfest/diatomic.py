"""Ehrenfest's equations for two atoms in the plane y = 0, compiled, with operators from their axis table.

The electrons are followed in orbitals that turn with the internuclear axis, which adds -θ̇ Λ to D.
"""

from math import atan2, hypot

import numpy as np
import scipy.linalg

from scatter.electronic.integrals.distance_table import DistanceTable
from scatter.electronic.states.sector import Sector
from scatter.numerics.compiler import kernel


class TabulatedField:
    """The twin of `mean_field.FreshField`."""

    def __init__(self, sector: Sector, masses: np.ndarray, table: DistanceTable) -> None:
        self.sector, self.table, self.measured = sector, table, np.zeros(4)
        layout, matrix = sector.layout, sector.matrix
        self.turning = np.zeros(layout.size)
        self.turning[layout.coupling] = layout.pack_coupling(table.generator)
        entries = matrix.entry_map.tocoo()
        places = np.array([matrix.rows[entries.row], matrix.columns[entries.row], entries.col], dtype=np.int64)
        self._fixed = (
            masses,
            self.turning[layout.coupling].copy(),
            layout.coupling.start,
            layout.size,
            places,
            entries.data,
        )

    def entering(self, state: np.ndarray, positions: np.ndarray) -> np.ndarray:
        x, _, z = positions[1] - positions[0]
        return scipy.linalg.expm(1j * atan2(x, z) * self.sector.dense(self.turning)) @ state

    def slope(self, _: float, y: np.ndarray) -> np.ndarray:
        curve, out = self.table.forces(hypot(y[3] - y[0], y[5] - y[2])), np.zeros(len(y))
        _slope(y, curve.edges, curve.series, *self._fixed, out, self.measured)
        return out


@kernel
def _row(edges: np.ndarray, series: np.ndarray, distance: float) -> np.ndarray:
    panel = 0
    while panel < len(series) - 1 and distance > edges[panel + 1]:
        panel += 1
    x = (2 * distance - edges[panel] - edges[panel + 1]) / (edges[panel + 1] - edges[panel])
    row, previous, current = np.zeros(series.shape[2]), x, 1.0
    for term in series[panel]:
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
    turning: np.ndarray,
    coupling: int,
    size: int,
    places: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    measured: np.ndarray,
) -> None:
    """H[places[0, e], places[1, e]] takes weights[e] × the integral places[2, e].

    See `DistanceTable.forces` for a row.
    """
    distance = np.hypot(y[3] - y[0], y[5] - y[2])
    sin, cos = (y[3] - y[0]) / distance, (y[5] - y[2]) / distance
    row, pairs, speeds = _row(edges, series, distance), len(turning), np.zeros(4)
    for atom in range(2):
        vx, vz = y[6 + 3 * atom], y[8 + 3 * atom]
        speeds[2 * atom], speeds[2 * atom + 1] = cos * vx - sin * vz, sin * vx + cos * vz
    vector = row[:size].copy()
    for pair in range(pairs):
        vector[coupling + pair] = (speeds[0] - speeds[2]) / distance * turning[pair]
        for a in range(4):
            vector[coupling + pair] += speeds[a] * row[5 * size + a * pairs + pair]

    psi, change, density = y[12:].view(np.complex128), out[12:].view(np.complex128), np.zeros(size)
    for entry in range(len(weights)):
        image = weights[entry] * psi[places[1, entry]]
        change[places[0, entry]] += vector[places[2, entry]] * image
        density[places[2, entry]] += (psi[places[0, entry]].conjugate() * image).real
    norm = density[0]
    energy = _dot(vector, 0, density) / norm
    for index in range(len(psi)):
        change[index] = -1j * (change[index] - energy * psi[index])

    current = density[coupling : coupling + pairs]
    measured[0], measured[1], measured[3] = _dot(row, 0, density) / norm, 0.0, 0.0
    for a in range(4):
        force = -_dot(row, (a + 1) * size, density)
        for b in range(4):
            force -= speeds[b] * _dot(row, 5 * size + (4 + 4 * a + b) * pairs, current)
        atom, (along_x, along_z) = a // 2, (sin, cos) if a % 2 else (cos, -sin)
        out[6 + 3 * atom] += along_x * force / (norm * masses[atom])
        out[8 + 3 * atom] += along_z * force / (norm * masses[atom])
        momentum = masses[atom] * speeds[a] - _dot(row, 5 * size + a * pairs, current) / norm
        measured[1] += along_x * momentum
        measured[3] += along_z * momentum
    for index in range(6):
        out[index] = y[6 + index]
