"""A collision's Pauli coefficient functions, in each frame."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from scatter.encoding.jordan_wigner import pauli_map
from scatter.encoding.path import PathIntegrals
from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import Curve
from scatter.recipes.recipe import FRAMES

#: A coefficient that never exceeds this, in hartree, is a zero of symmetry seen through round-off.
ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Encoding:
    """One list of `strings` for the whole path and all frames; `matrix` takes integrals to their coefficients."""

    path: PathIntegrals
    strings: PauliStrings
    matrix: scipy.sparse.csr_array
    identity: Curve

    def hamiltonian(self, frame: str) -> PauliHamiltonian:
        """V(t) = H(t) - H0(t) as coefficients, with H0 as its frame."""
        if frame not in FRAMES:
            raise InputError(f"There is no frame {frame!r}. Choose lab, interaction or coulomb.")
        path = self.path
        edges, integrals = path.integrals.edges, path.integrals.series
        series = np.empty((*integrals.shape[:2], len(self.strings)))
        block = max(1, 1_000_000 // max(series[0].size, 1))
        exact = None
        if frame != "lab":
            static, diagonal = (
                (self.matrix @ path.static.T).T,
                self.matrix @ path.coulomb * (frame == "coulomb"),
            )
            registers = tuple(norb * path.layout.qubits // path.layout.norb for norb in path.norb)
            static[np.abs(static) < ROUND_OFF] = 0.0
            exact = Frame(registers, path.switches, static, diagonal, path.inverse_distance, not path.layout.two_body)
        peaks = np.zeros(len(self.strings))
        for first in range(0, len(series), block):
            panels = slice(first, first + block)
            part = integrals[panels].copy()
            if exact is not None:
                part[:, 0] -= path.static[exact.piece(edges[:-1][panels])]
                part -= exact.strength.series[panels] * path.coulomb * (frame == "coulomb")
            mapped = self.matrix @ part.reshape(-1, path.layout.size).T
            series[panels] = mapped.T.reshape(series[panels].shape)
            peaks = np.maximum(peaks, np.abs(series[panels]).max(axis=(0, 1)))
        series[:, :, peaks < ROUND_OFF] = 0.0
        coefficients = Curve(edges, series)
        return PauliHamiltonian(self.strings, coefficients, self.identity, exact)


def encode(path: PathIntegrals) -> Encoding:
    """Apply the Jordan-Wigner map to a path, keeping every string that matters at any time."""
    transform = pauli_map(path.layout)
    sizes = np.max([path.integrals.peaks(), np.abs(path.coulomb), *np.abs(path.static)], axis=0)
    kept = np.flatnonzero(abs(transform.matrix) @ sizes >= ROUND_OFF)
    identity = Curve(path.integrals.edges, (path.integrals.series @ transform.identity)[..., None])
    return Encoding(path, transform.strings.select(kept), transform.matrix[kept], identity)
