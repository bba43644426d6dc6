"""The integrals and the propagation of independent electrons, written plainly with PySCF, NumPy and SciPy.

The tests check the fast versions against these, and `make bench` times both.
"""

import numpy as np
from pyscf import gto
from pyscf.gto import ft_ao
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from scatter.independent.hamiltonian import Hamiltonian
from scatter.independent.orbitals import norms


def gaussians(orbitals, place):
    """Return an atom's normalised Gaussians at a `place` as a PySCF molecule. Its orbitals must have every m."""
    (centre,) = orbitals.centres
    shells = [[each.momentum, [a, 1.0]] for each in centre.shells for a in centre.exponents[each.exponents]]
    return gto.M(atom=[("X", place)], basis={"X": shells}, unit="bohr", verbose=0)


def coefficients(orbitals, kind=0):
    """Return the matrix (Gaussians, orbitals) of one `kind` of an atom's functions."""
    (centre,), blocks = orbitals.centres, []
    for each in centre.shells:
        scale = np.repeat(norms(each.momentum, centre.exponents[each.exponents]), len(each.harmonics))
        blocks.append(np.zeros((len(scale), len(orbitals.n))))
        blocks[-1][:, each.columns] = each.coefficients[kind] / scale[:, None]
    return np.vstack(blocks)


def overlaps(bra, ket, x, places, wave, wanted):
    """Return ∫ f exp(ikz) g for each `wanted` pair of kinds, with the `ket` at (x, 0, z) for each z in `places`."""
    first, second = gaussians(bra, (0, 0, 0)), gaussians(ket, (0, 0, 0))
    both, found = first + second, []
    mixings = [(coefficients(bra, left).T, coefficients(ket, right)) for left, right in wanted]
    for z in places:
        both.set_geom_(np.array([[0, 0, 0], [x, 0, z]]), "bohr")
        (between,) = ft_ao.ft_aopair(both, np.array([[0, 0, -wave]]), (0, first.nbas, first.nbas, both.nbas))
        found.append([left @ between @ right for left, right in mixings])
    return np.swapaxes(found, 0, 1)


def field(orbitals, charge, places):
    """Return the matrices of a screened `charge` at these `places` among an atom's orbitals."""
    mol, mixing = gaussians(orbitals, (0, 0, 0)), coefficients(orbitals)
    total = -charge.charge * mol.intor("int1e_grids", hermi=1, grids=places)
    for exponent, electrons in zip(charge.exponents, charge.electrons, strict=True):
        with mol.with_range_coulomb(np.sqrt(exponent)):
            total += electrons * mol.intor("int1e_grids", hermi=1, grids=places)
    return mixing.T @ np.ascontiguousarray(total) @ mixing


def evolve(donor, ion, line, nodes, tolerance):
    """Solve the equations of the manual for several electrons in one block of orbitals, with both responses."""
    (own,), (theirs,) = donor.blocks, ion.blocks
    z = np.sinh(np.linspace(-1, 1, nodes) * np.arcsinh(line.separation))
    spline = CubicSpline(z, Hamiltonian(donor, ion, 0, line.speed, line.impact_parameter)(z))
    electrons, start = own.filling[:, own.occupied].sum(axis=0), np.eye(spline.c.shape[-1])[:, own.occupied]
    whole, repulsion = electrons.sum(), own.cloud.diagonal()[own.occupied] @ electrons

    def slope(place, flat):
        state = flat.reshape(start.shape)
        fixed, valence, captured = spline(place) @ state
        lost = whole * (1 - np.sum(state.conj() * valence, axis=0).real @ electrons / repulsion)
        gained = theirs.bound @ np.abs(state[len(own.bound) :]) ** 2 @ electrons
        fading = np.cos(np.pi / 2 * max(place / line.separation - 0.25, 0) / 0.75) ** 2
        return (-1j / line.speed * (fixed + fading * (1 - 1 / whole) * (gained * captured - lost * valence))).ravel()

    solved = solve_ivp(slope, z[[0, -1]], start.ravel().astype(complex), "DOP853", rtol=tolerance, atol=tolerance)
    return solved.y[:, -1].reshape(start.shape)
