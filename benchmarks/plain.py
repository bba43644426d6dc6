"""Collisions as a user would script them: PySCF for each geometry, and SciPy's solve_ivp.

This shares no code with scatter, so it also checks its results.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from pyscf import gto
from pyscf.fci import cistring, direct_nosym, direct_spin1
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline

PROTON = 1836.152673


def contraction_loop(
    integrals: Callable[[float], tuple], nelec: tuple[int, int], state: np.ndarray, span: np.ndarray, tolerance: float
) -> np.ndarray:
    """A state (α strings, β strings) at the end of the `span`, less its energy as it goes.

    `integrals(t)` gives the constant, h, the antisymmetric D and (pq|rs) of H - iD.
    """
    norb = len(integrals(span[0])[1])
    packed, plain = (
        [make(range(norb), count) for count in nelec]
        for make in (cistring.gen_linkstr_index_trilidx, cistring.gen_linkstr_index)
    )

    def product(time: float, flat: np.ndarray) -> np.ndarray:
        constant, h, coupling, eri = integrals(time)
        eri, out = direct_spin1.absorb_h1e(h, eri, norb, nelec, 0.5), constant * flat
        for unit, part in ((1, flat.real.copy()), (1j, flat.imag.copy())):
            out += unit * np.ravel(direct_spin1.contract_2e(eri, part, norb, nelec, packed))
            out -= 1j * unit * np.ravel(direct_nosym.contract_1e(coupling, part, norb, nelec, plain))
        return out

    start = state.ravel()
    energy = np.vdot(start, product(span[0], start)).real
    solved = solve_ivp(
        lambda t, y: -1j * (product(t, y) - energy * y), span, start, "DOP853", rtol=1e-13, atol=tolerance
    )
    return solved.y[:, -1].reshape(state.shape) * np.exp(-1j * energy * (span[1] - span[0]))


class ProtonOnHydrogen:
    """Coordinates are (x, z) of the target and then of the projectile; velocities are in the mid-velocity frame."""

    def __init__(self, basis: str) -> None:
        atom = gto.M(atom="H 0 0 0", basis=basis, spin=1)
        own = scipy.linalg.eigh(atom.intor("int1e_kin") + atom.intor("int1e_nuc"), atom.intor("int1e_ovlp"))[1]
        self.size, self.riding = len(own), scipy.linalg.block_diag(own, own)
        self.mol = gto.M(atom=[("H", (0, 0, 0)), ("H", (0, 0, 1))], unit="bohr", basis=basis, verbose=0)

    def matrices(self, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """H, and d_a for each coordinate."""
        mol, riding = self.mol.set_geom_(np.insert(coordinates.reshape(2, 2), 1, 0.0, axis=1)), self.riding
        values, vectors = np.linalg.eigh(riding.T @ mol.intor("int1e_ovlp") @ riding)
        roots = np.sqrt(values)
        x, root = vectors / roots @ vectors.T, vectors * roots @ vectors.T
        h = x @ riding.T @ (mol.intor("int1e_kin") + mol.intor("int1e_nuc")) @ riding @ x
        moved = -(riding.T @ mol.intor("int1e_ipovlp")[::2] @ riding).swapaxes(1, 2)
        first = np.arange(2 * self.size) < self.size
        b = np.concatenate([moved * first, moved * ~first])
        change = vectors.T @ (b + b.swapaxes(1, 2)) @ vectors / (-np.outer(roots, roots) * np.add.outer(roots, roots))
        repulsion = np.eye(len(h)) / np.linalg.norm(coordinates[2:] - coordinates[:2])
        return h + repulsion, x @ b @ x + root @ vectors @ change @ vectors.T

    def atom_state(self, velocities: np.ndarray, atom: int) -> np.ndarray:
        """The moving atom's ground state."""
        h, d = self.matrices(np.array([0.0, 0.0, 0.0, 1e6]))
        own, state = slice(atom * self.size, (atom + 1) * self.size), np.zeros(2 * self.size, dtype=complex)
        state[own] = np.linalg.eigh((h - 1j * np.tensordot(velocities, d, 1))[own, own])[1][:, 0]
        return state

    def straight(self, speed: float, impact_parameter: float, separation: float, nodes: int, tolerance: float) -> float:
        """The probability of capture into 1s, by a quintic spline whose nodes crowd at the closest approach."""
        velocities, scale = np.array([0, -speed / 2, 0, speed / 2]), min(impact_parameter, 2.0)
        heights = scale * np.sinh(np.linspace(-1, 1, nodes) * np.arcsinh(separation / scale))
        found = [self.matrices(np.array([0, 0, impact_parameter, z])) for z in heights]
        generators = [-1j * (h + 0.5 * np.eye(len(h))) - np.tensordot(velocities, d, 1) for h, d in found]
        spline = make_interp_spline(heights / speed, generators, k=5)
        span, start = heights[[0, -1]] / speed, self.atom_state(velocities, 0)
        solved = solve_ivp(lambda t, y: spline(t) @ y, span, start, "DOP853", rtol=tolerance, atol=tolerance)
        return abs(np.vdot(self.atom_state(velocities, 1), solved.y[:, -1])) ** 2

    def ehrenfest(
        self, speed: float, impact_parameter: float, separation: float, duration: float, tolerance: float
    ) -> float:
        """The deflection in radians, with the forces from central differences."""

        def slope(_: float, y: np.ndarray) -> np.ndarray:
            places, velocities, state = y[:4].real, y[4:8].real, y[8:]
            h, d = self.matrices(places)
            moved = [[self.matrices(places + sign * step) for sign in (1, -1)] for step in 1e-4 * np.eye(4)]
            dh, dd = (np.array([(ahead[k] - behind[k]) / 2e-4 for ahead, behind in moved]) for k in (0, 1))
            coupling = np.tensordot(velocities, d, 1)
            curl = np.tensordot(velocities, dd, (0, 1)) - np.tensordot(velocities, dd, 1) + d @ coupling - coupling @ d
            force = ((1j * curl - dh - d @ h + h @ d) @ state @ state.conj()).real
            return np.concatenate([velocities, force / PROTON, -1j * (h @ state + state / 2) - coupling @ state])

        velocities = np.array([0, -speed / 2, 0, speed / 2])
        start = np.concatenate([[0, 0, impact_parameter, -separation], velocities, self.atom_state(velocities, 0)])
        last = solve_ivp(slope, (0, duration), start, "DOP853", rtol=tolerance, atol=tolerance).y[4:8, -1].real
        return abs(np.arctan2(*(last[2:] - last[:2])))
