"""PySCF's integrals over the basis functions, wherever their nuclei are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from pyscf import ao2mo, gto, lib

from scatter.electronic.integrals.layout import pair_index

# Functions that overlap by less than this have no product that adds to an integral.
_APART = 1e-15
# If one fragment has under this share of the functions, computing only the integrals that involve it is quicker.
_MINOR = 0.25


@dataclass(frozen=True, eq=False)
class AtomicBasis:
    """The basis functions of one or two `molecules`, in order. Positions (atoms, 3) list their nuclei likewise.

    Every product of one molecule's function with the other's is reduced by the share `regularisation` (see `System`).
    """

    molecules: tuple[gto.Mole, ...]
    regularisation: float = 0.0

    @cached_property
    def mol(self) -> gto.Mole:
        return reduce(gto.conc_mol, self.molecules)

    @cached_property
    def _starts(self) -> np.ndarray:
        """The index of each shell's first function, followed by the number of functions."""
        return self.mol.ao_loc_nr()

    @cached_property
    def _kept(self) -> np.ndarray:
        """The factor by which the regularisation multiplies each product of two functions."""
        second = np.arange(self._starts[-1]) >= self.molecules[0].nao
        return 1 - self.regularisation * (second[:, None] != second)

    def integral(
        self,
        name: str,
        positions: np.ndarray,
        aosym: str = "s1",
        origin: int | None = None,
        shells: tuple[int, ...] | None = None,
    ) -> np.ndarray:
        """A PySCF integral over all functions, or over the ranges `shells`; 1/r is centred on the nucleus `origin`."""
        # Moving the nuclei in a copy of libcint's table skips Mole.build, which costs more than the integrals.
        table = self.mol._env.copy()
        table[self.mol._atm[:, gto.PTR_COORD, None] + np.arange(3)] = positions
        if origin is not None:
            table[gto.PTR_RINV_ORIG : gto.PTR_RINV_ORIG + 3] = positions[origin]
        # libcint's optimiser takes longer to build than a one-electron integral takes to compute.
        optimiser = None if name.startswith("int2e") else lib.c_null_ptr()
        symmetric = int(name in ("int1e_ovlp", "int1e_kin", "int1e_nuc"))
        found = gto.getints(
            name + "_sph", self.mol._atm, self.mol._bas, table, shells, hermi=symmetric, aosym=aosym, cintopt=optimiser
        )
        return found * self._kept if self.regularisation and name.startswith("int1e") else found

    def core_hamiltonian(self, positions: np.ndarray) -> np.ndarray:
        return self.integral("int1e_kin", positions) + self.integral("int1e_nuc", positions)

    def eri(self, positions: np.ndarray, overlap: np.ndarray) -> np.ndarray:
        """The eightfold packed (μν|κλ), given the functions' `overlap`.

        A fragment's own integrals depend on its shape alone, and are kept for the next geometry where that pays:
        when the fragments are apart, or one is much the smaller.
        """
        cut, end = self.molecules[0].nbas, self.mol.nbas
        if cut == end:
            return self.integral("int2e", positions, "s8")
        split, count = self._starts[[cut, end]]
        apart = np.abs(overlap[split:, :split]).max() < _APART
        if not apart and not self.regularisation and min(split, count - split) > _MINOR * count:
            return self.integral("int2e", positions, "s8")
        npair = count * (count + 1) // 2
        eri = np.zeros(npair * (npair + 1) // 2)
        own = _pairs(0, split), _pairs(split, count)
        for molecule, pairs, places in zip(
            self.molecules, own, np.split(positions, [self.molecules[0].natm]), strict=True
        ):
            packed = _own_eri(molecule, ((places - places[0]).round(13) + 0.0).tobytes())
            eri[pair_index(*(pairs[index] for index in np.tril_indices(len(pairs))))] = packed
        eri[pair_index(own[1][:, None], own[0])] = self.integral(
            "int2e", positions, "s4", shells=(cut, end, cut, end, 0, cut, 0, cut)
        )
        if not apart:
            mixed = pair_index(np.arange(split, count)[:, None], np.arange(split))
            rows = self.integral("int2e", positions, "s2kl", shells=(cut, end, 0, cut, 0, end, 0, end))
            if self.regularisation:
                rows *= (1 - self.regularisation) * self._kept[np.tril_indices(count)]
            eri[pair_index(mixed[..., None], np.arange(npair))] = rows
        return eri


def _pairs(first: int, last: int) -> np.ndarray:
    """The packed places of the pairs among a range of functions."""
    return pair_index(*(index + first for index in np.tril_indices(last - first)))


@lru_cache(maxsize=2)
def _own_eri(molecule: gto.Mole, shape: bytes) -> np.ndarray:
    return AtomicBasis((molecule,)).integral("int2e", np.frombuffer(shape).reshape(-1, 3), "s8")


def transformed(eri: np.ndarray, orbitals: np.ndarray) -> np.ndarray:
    """Return the eightfold packed (pq|rs) among the columns `orbitals`, from those among the basis functions."""
    # PySCF takes a lone function's integral for an unpacked array, on which older versions fail with NumPy 2.4.
    if len(orbitals) == 1:
        return eri * orbitals[0] ** 4
    return ao2mo.restore(8, ao2mo.incore.full(eri, orbitals), orbitals.shape[1])


def mean_field_of(eri: np.ndarray, density: np.ndarray) -> np.ndarray:
    """J - K/2 of a symmetric, spin-summed `density`, from eightfold packed integrals in the same basis."""
    from pyscf.scf.hf import dot_eri_dm

    coulomb, exchange = dot_eri_dm(eri, density, hermi=1)
    return coulomb - exchange / 2


def direct_mean_field(mol: gto.Mole, density: np.ndarray) -> np.ndarray:
    """Return J - K/2 from only the integrals that meet the `density`. For a core these are few of a large basis'."""
    from pyscf.scf.hf import SCF

    coulomb, exchange = SCF(mol).set(chkfile=None).get_jk(mol, density)
    return coulomb - exchange / 2
