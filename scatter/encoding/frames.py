"""A collision's Pauli coefficient functions, in each frame."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from scatter.encoding.families import families, one_electron_strings
from scatter.encoding.family_sums import ROUND_OFF
from scatter.encoding.jordan_wigner import pauli_map
from scatter.encoding.path import PathIntegrals
from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.numerics.curve import DEGREE, Curve
from scatter.recipes.schema import FRAMES


@dataclass(frozen=True, eq=False)
class Encoding:
    """One list of `strings` for the whole path and all frames; `matrix` takes integrals to their coefficients."""

    path: PathIntegrals
    strings: PauliStrings
    matrix: scipy.sparse.csr_array
    identity: Curve

    def hamiltonian(self, frame: str) -> PauliHamiltonian:
        """V(t) = H(t) - H0(t) as coefficients, with H0 as its frame."""
        path, edges = self.path, self.path.integrals.edges
        static, coulomb = taken_away(path, check_frame(frame))
        series, peaks = np.empty((len(edges) - 1, DEGREE + 1, len(self.strings))), np.zeros(len(self.strings))
        for interval, piece in enumerate(path.piece(edges[:-1])):
            rest = path.integrals.interval(interval).series[0] - path.inverse_distance.series[interval] * coulomb
            rest[0] -= static[piece]
            series[interval] = (self.matrix @ rest.T).T
            peaks = np.maximum(peaks, np.abs(series[interval]).max(axis=0))
        series[:, :, peaks < ROUND_OFF] = 0.0
        exact = None
        if frame == "diagonal":
            which = ~self.strings.flips.any(axis=1) & (peaks >= ROUND_OFF)
            exact = Frame.of_z_strings(which, Curve(edges, series[..., which]))
            series[..., which] = 0.0
        elif frame != "lab":
            fixed, diagonal = (self.matrix @ static.T).T, self.matrix @ coulomb
            fixed[np.abs(fixed) < ROUND_OFF] = 0.0
            free = not path.layout.two_body
            exact = Frame(path.registers, path.switches, fixed, diagonal, path.inverse_distance, free)
        return PauliHamiltonian(self.strings, Curve(edges, series), self.identity, exact)


def check_frame(frame: str) -> str:
    if frame not in FRAMES:
        raise InputError(f"There is no frame {frame!r}. Choose from {', '.join(FRAMES)}.")
    return frame


def encode(path: PathIntegrals) -> Encoding:
    """Apply the Jordan-Wigner map to a path, keeping every string that matters at any time."""
    transform, curve = pauli_map(path.layout), path.integrals
    sizes = np.max([curve.peaks(), np.abs(path.coulomb), *np.abs(path.static)], axis=0)
    kept = np.flatnonzero(abs(transform.matrix) @ sizes >= ROUND_OFF)
    identity = np.array([curve.interval(index).series[0] @ transform.identity for index in range(len(curve.widths))])
    return Encoding(
        path, transform.strings.select(kept), transform.matrix[kept], Curve(curve.edges, identity[..., None])
    )


def one_electron_coefficients(path: PathIntegrals, lab: Curve, frame: str) -> tuple[PauliStrings, Curve]:
    """One string for each t_pq and D_pq, and its coefficient in V(t), from the amplitudes `lab` of `PathNorms`."""
    strings, places, factors = one_electron_strings(path.layout)
    taken = families(path.layout).amplitudes(np.vstack(taken_away(path, frame)))[places].T
    series = lab.series[..., places] - path.inverse_distance.series * taken[-1]
    series[:, 0] -= taken[path.piece(lab.edges[:-1])]
    if frame == "diagonal":
        series[..., ~strings.flips.any(axis=1)] = 0.0
    return strings, Curve(lab.edges, series * factors)


def taken_away(path: PathIntegrals, frame: str) -> tuple[np.ndarray, np.ndarray]:
    """The fragments' part of the frame's H0: its static pieces, and what multiplies 1/R."""
    return path.static * (frame in ("interaction", "coulomb")), path.coulomb * (frame == "coulomb")
