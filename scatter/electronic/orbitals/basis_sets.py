"""A basis' functions for one element, looked up by name and checked."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np
from pyscf import gto

from scatter.errors import InputError
from scatter.recipes.basis import AUTOMATIC, Basis
from scatter.recipes.readers.basis_exchange import from_library, library_names, squashed
from scatter.recipes.readers.text import suggestion
from scatter.recipes.species import Species

# Pople's names that PySCF composes. It would ignore anything else in the brackets.
_POPLE = re.compile(r"(?:321|431|6311?)\+{0,2}g\*{0,2}\((?=[^)])(?:[23]?d)?(?:2?f)?(?:,(?=[^)])(?:[23]?p)?(?:2?d)?)?\)")
# The least share of the 1s binding energy, Z²/2, that an all-electron basis holds. Every such basis in the Basis Set
# Exchange has 0.9 or more, and a single Gaussian can have 0.85. Most valence bases have under 0.3.
_CORE_BINDING = 0.8
#: A combination of functions whose overlap eigenvalue is below this is left out of that test.
_DEPENDENT = 1e-9


def species_shells(basis: Basis, species: Species) -> dict[str, list]:
    """The functions of each of a species' elements, which have to be able to hold its core electrons."""
    shells = {symbol: basis_shells(basis, symbol) for symbol in dict.fromkeys(species.symbols)}
    for symbol, functions in shells.items():
        # Hydrogen and helium have no core, and a bare nucleus may need only the diffuse levels that it captures into.
        if species.electrons and gto.charge(symbol) > 2 and (share := core_binding(symbol, functions)) < _CORE_BINDING:
            raise InputError(
                f"{basis.name} binds a 1s electron to {symbol} with {share:.0%} of the true energy, so it is made for "
                "a core potential or lacks tight functions, and scatter has no core potentials. Choose an "
                "all-electron basis, with frozen_core if need be."
            )
    return shells


def core_binding(symbol: str, shells: list) -> float:
    """The lowest level of the bare nucleus in these functions, as a share of the exact -Z²/2."""
    charge, spherical = gto.charge(symbol), [shell for shell in shells if shell[0] == 0]
    if not spherical:
        return 0.0
    atom = gto.Mole(atom=[(symbol, (0, 0, 0))], basis={symbol: spherical}, spin=charge % 2, verbose=0)
    atom.build(dump_input=False, parse_arg=False)
    weights, vectors = np.linalg.eigh(atom.intor("int1e_ovlp"))
    orthonormal = vectors[:, weights > _DEPENDENT] / np.sqrt(weights[weights > _DEPENDENT])
    hamiltonian = orthonormal.T @ (atom.intor("int1e_kin") + atom.intor("int1e_nuc")) @ orthonormal
    return max(float(np.linalg.eigvalsh(hamiltonian)[0]) / (-(charge**2) / 2), 0.0)


def basis_shells(basis: Basis, symbol: str) -> list:
    """An element's functions in PySCF's internal form. A name is PySCF's, or else the Basis Set Exchange's."""
    shells = basis.shells(symbol)
    if shells is not None:
        return shells
    if basis == AUTOMATIC:
        raise InputError('basis = "auto" is chosen for a pair at a speed, by a run or a sweep. Name a basis here.')
    found = _from_pyscf(basis.name, symbol) or _from_exchange(basis.name, symbol)
    if found is None:
        raise InputError(
            f"There is no basis named {basis.name!r} for {symbol}.{_hint(basis.name)} Check the spelling (sto-3g, "
            "6-31g, cc-pvdz, aug-cc-pvdz), or give a basis file."
        )
    shells, core_potential = found
    if core_potential or any(mark in basis.name for mark in ("gth", "ecp", "bfd", "-pp")):
        raise InputError(
            f"{basis.name} is made for a core potential on {symbol}, and scatter has none. Choose an "
            "all-electron basis, with frozen_core if need be."
        )
    return shells


def _hint(name: str) -> str:
    names = library_names()
    return " It lacks that element." if squashed(name) in names else suggestion(name, names.values())


def _from_pyscf(name: str, symbol: str) -> tuple[list, bool] | None:
    """Look a basis up in PySCF. Return its functions, and whether a core potential comes with them."""
    listed = squashed(name) in gto.basis.ALIAS
    # PySCF would read a file of that name, with a parser that evaluates its text.
    if not (listed or "gth" in name or _POPLE.fullmatch(squashed(name))) or Path(name).is_file():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            shells = gto.basis.load(name, symbol)
        except Exception:  # PySCF's lookup fails in many ways, all of which mean the same.
            return None
        try:
            core_potential = listed and bool(gto.basis.load_ecp(name, symbol))
        except Exception:
            core_potential = False
    return (shells, core_potential) if shells else None


def _from_exchange(name: str, symbol: str) -> tuple[list, bool] | None:
    found = from_library(name, symbol)
    if found is None or not (found.shells or found.with_potential):
        return None
    ordered = sorted(found.shells.get(symbol, []), key=lambda shell: shell[0])
    return [[momentum, *map(list, rows)] for momentum, rows in ordered], bool(found.with_potential)
