"""A fragment's self-consistent field: the lowest RHF or ROHF solution that has its state's symmetry.

The equations have many solutions, and the usual guess often leads an open d shell to an excited one. The search
starts from the atoms' orbitals and from the bare nuclei's, follows instabilities downhill, and moves electrons
between the frontier orbitals.

It never leaves the nuclei's Abelian point group. O2 and stretched N2 have lower solutions that break it, but those
give a homonuclear molecule a dipole, which an active space would inherit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import gto, lib

from scatter.electronic.orbitals.canonical import harmonic_orders
from scatter.electronic.orbitals.symmetry import has_full_symmetry, with_abelian_symmetry
from scatter.errors import ComputationError
from scatter.recipes.elements import ground_state_is_spherical, ground_state_spin, in_d_block
from scatter.recipes.species import Species

_SAME_ENERGY = 1e-7  # Eh
# A closed shell of main-group atoms with a gap this wide above it, in Eh, is taken to have no lower solution.
_SAFE_GAP = 0.3
# How far each electron of the neutral atoms lowers its orbital, in Eh, to have it filled first.
_ATOMIC_SHIFT = 2.0
_MAX_DESCENTS = 8
# Electrons move among this many full and empty orbitals: enough for an s, a p and a d shell.
_FRONTIER = 9
# The most that the orbitals' relaxation wins back after one move, in Eh, and how many moves of each kind are relaxed.
_RELAXATION = 0.6
_MOVES_OF_A_KIND = 2
# Every move that costs less than this, in Eh, is relaxed.
_WITHIN_A_SHELL = 0.02
# Rotations within an open d shell cost almost nothing, and the solvers may stall among them with a gradient of up to
# the first number. Such a solution is kept if it lies below the best so far by the second number, in Eh.
_STALLED_GRADIENT, _CLEARLY_LOWER = 1e-4, 1e-3
#: A closed-shell atom with more functions of unoccupied l than this is solved without storing its integrals.
_MANY_EMPTY = 60


@dataclass(frozen=True, eq=False)
class MeanField:
    """The total `energy`, and each orbital's energy, coefficients (a column of `orbitals`) and occupation.

    Energies are in Eh. With fewer than two electrons the orbitals are the bare nuclei's, `energy` is exact in the
    basis, and `occupations` are all zero, since no shell is singled out. `first_guess_held` says that
    one SCF from the usual guess finds the same solution, so that results stored without a search still hold.
    """

    energy: float
    energies: np.ndarray
    orbitals: np.ndarray
    occupations: np.ndarray
    first_guess_held: bool = False


def mean_field(mol: gto.Mole, species: Species, overlap: np.ndarray) -> MeanField:
    """The lowest solution found for `species`, in the basis of `mol`, whose overlap matrix is `overlap`."""
    if species.electrons < 2:
        energies, orbitals = _one_electron_levels(mol, overlap)
        energy = mol.energy_nuc() + species.electrons * energies[0]
        return MeanField(float(energy), energies, orbitals, np.zeros(mol.nao), first_guess_held=True)
    from pyscf.scf import hf

    ion = mol.copy()
    ion.charge, ion.spin = species.charge, species.spin
    ion.build(dump_input=False, parse_arg=False)
    # Newer versions of PySCF would silently drop each combination of functions whose overlap is under 1e-6.
    with lib.with_omp_threads(1), lib.temporary_env(hf, remove_overlap_zero_eigenvalue=False):
        found = _solve(ion, species)
    if found is None:
        raise ComputationError(
            f"The SCF of {species.name} did not converge. Check its geometry, charge and spin, or try another basis."
        )
    return found


def _one_electron_levels(mol: gto.Mole, overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ascending energies and orbitals. An atom's harmonics are solved apart, lest round-off mix their l."""
    core, energies, orbitals = (
        mol.intor("int1e_kin") + mol.intor("int1e_nuc"),
        np.zeros(mol.nao),
        np.zeros_like(overlap),
    )
    kinds = harmonic_orders(mol).T * (mol.natm == 1)
    for kind in np.unique(kinds, axis=0):
        members = (kinds == kind).all(axis=1)
        block = np.ix_(members, members)
        energies[members], orbitals[block] = scipy.linalg.eigh(core[block], overlap[block])
    order = np.argsort(energies, kind="stable")
    return energies[order], orbitals[:, order]


def _solve(ion: gto.Mole, species: Species) -> MeanField | None:
    # Most closed shells need no search, and a molecule then needs no point group either.
    usual = _Equations(with_abelian_symmetry(ion) if ion.natm == 1 else ion).from_guess("minao", _is_sparse(ion))
    symmetric = usual is not None and has_full_symmetry(ion, usual.orbitals, usual.occupations)
    if usual and symmetric and _has_no_rival(usual, species):
        return replace(usual, first_guess_held=True)
    lowest = _search(_Equations(with_abelian_symmetry(ion)), species, usual if ion.natm == 1 else None)
    aligned = symmetric or ion.natm == 1
    if usual and (lowest is None or (aligned and abs(usual.energy - lowest.energy) < _SAME_ENERGY)):
        return replace(usual, first_guess_held=True)
    return lowest


def _is_sparse(ion: gto.Mole) -> bool:
    """Return whether an ion is a closed-shell atom, most of whose integrals involve only functions of an empty l."""
    empty = int(np.count_nonzero(harmonic_orders(ion)[0] > (ion.nelectron > 4)))
    return ion.natm == 1 and not ion.spin and ion.nelectron <= 18 and empty > _MANY_EMPTY


def _has_no_rival(solution: MeanField, species: Species) -> bool:
    occupied = solution.occupations > 0
    gap = solution.energies[~occupied].min(initial=np.inf) - solution.energies[occupied].max()
    return not species.spin and gap > _SAFE_GAP and not any(map(in_d_block, species.nuclear_charges))


def _search(equations: _Equations, species: Species, usual: MeanField | None) -> MeanField | None:
    """The lowest solution with the state's symmetry. Of equal ones it is the first, so the outcome is repeatable."""
    usual = usual or equations.from_guess("minao")
    starts = [start for start in (usual, equations.from_guess("1e"), equations.from_atoms()) if start]
    if not starts:
        return None

    def symmetric(solution: MeanField) -> bool:
        return has_full_symmetry(equations.mol, solution.orbitals, solution.occupations)

    if _state_is_symmetric(species, usual is not None and symmetric(usual)):
        lowest = _descend(equations, starts, symmetric)
        if symmetric(lowest):
            return lowest
    return _descend(equations, starts, lambda _: True)


def _state_is_symmetric(species: Species, usual_is: bool) -> bool:
    """Whether the state has the nuclei's whole symmetry, as an S or Σ state has, and P, D or Π states have not.

    The mean field's energies cannot tell: they put N2+ in a Π state, and Cu in a D state. An atom's symmetry is known.
    A molecule's is that of the usual solution, except for an open d shell, where that solution is no guide.
    """
    if len(species.symbols) == 1:
        atom = species.nuclear_charges[0], species.charge
        return species.spin == ground_state_spin(*atom) and ground_state_is_spherical(*atom)
    return usual_is and not (species.spin and any(map(in_d_block, species.nuclear_charges)))


def _descend(equations: _Equations, starts: list[MeanField], wanted: Callable[[MeanField], bool]) -> MeanField:
    """Go from the best of `starts` to better neighbours until there is none. A `wanted` solution beats any other."""

    def best_of(best: MeanField, others: Iterator[MeanField]) -> MeanField:
        for other in others:
            if (not wanted(other), other.energy + _SAME_ENERGY) < (not wanted(best), best.energy):
                best = other
        return best

    distinct = {round(start.energy, 6): start for start in reversed(starts)}
    best = best_of(starts[0], (each for start in reversed(distinct.values()) for each in equations.downhill(start)))
    for _ in range(_MAX_DESCENTS):
        moved = best_of(best, equations.neighbours(best))
        if moved is best:
            break
        best = best_of(moved, equations.downhill(moved))
    return best


def _gradient(solver: Any) -> float:
    return float(np.linalg.norm(solver.get_grad(solver.mo_coeff, solver.mo_occ)))


class _Equations:
    """The Hartree-Fock equations of one molecule, whose solvers share their two-electron integrals."""

    def __init__(self, mol: gto.Mole) -> None:
        self.mol, self._eri = mol, None

    def _solver(self) -> Any:
        from pyscf import scf

        solver = scf.RHF(self.mol).set(conv_tol=1e-12, conv_tol_grad=1e-8, max_cycle=200, chkfile=None, _eri=self._eri)
        # Recent versions look this correction up, and would import the whole of PySCF on finding it missing.
        return solver.set(gcp=False)

    def _converged(self, solver: Any, rival: float = -np.inf) -> MeanField | None:
        """Return the solution of a solver that has run, with second-order steps if it fell short.

        If those fall short too, a nearly converged solution is still better than a `rival` energy that is far higher.
        """
        self._eri = solver._eri
        if not solver.converged:
            refined = solver.newton().set(conv_tol_grad=1e-6).run(solver.mo_coeff, solver.mo_occ)
            if refined.converged:
                solver = refined
            elif solver.e_tot > rival - _CLEARLY_LOWER or _gradient(solver) > _STALLED_GRADIENT:
                return None
        energies, orbitals, occupations = map(np.asarray, (solver.mo_energy, solver.mo_coeff, solver.mo_occ))
        return MeanField(float(solver.e_tot), energies, orbitals, occupations)

    def from_guess(self, guess: str, direct: bool = False) -> MeanField | None:
        """The solution that one of PySCF's starting guesses leads to. A `direct` one stores no integrals."""
        solver = self._solver().set(init_guess=guess)
        return self._converged((solver.set(max_memory=0) if direct else solver).run())

    def from_atoms(self) -> MeanField | None:
        """The solution that keeps the neutral atoms' shells filled, where the orbital energies would empty them."""
        solver = self._solver()
        density, overlap = solver.get_init_guess(key="minao"), solver.get_ovlp()
        filled = overlap @ density.reshape(-1, *overlap.shape).sum(axis=0) @ overlap
        energies, orbitals = solver.eig(np.asarray(solver.get_fock(dm=density)) - _ATOMIC_SHIFT * filled, overlap)
        rank = np.argsort(np.argsort(energies.round(8), kind="stable"))
        return self._near(orbitals, np.sum([rank < count for count in self.mol.nelec], axis=0, dtype=float))

    def _holding(self, orbitals: np.ndarray, occupations: np.ndarray) -> Any:
        """A solver that fills the orbitals most like these, whatever their energies (maximum overlap)."""
        solver = self._solver()
        reference = solver.get_ovlp() @ orbitals

        def occupy(energies: np.ndarray, new: np.ndarray) -> np.ndarray:
            likeness = occupations @ (reference.T @ new) ** 2
            return np.sort(occupations)[np.argsort(np.argsort(likeness, kind="stable"))]

        solver.get_occ = occupy
        return solver

    def _near(self, orbitals: np.ndarray, occupations: np.ndarray, rival: float = -np.inf) -> MeanField | None:
        solver = self._holding(orbitals, occupations).set(max_cycle=60)
        return self._converged(solver.run(solver.make_rdm1(orbitals, occupations)), rival)

    def downhill(self, solution: MeanField) -> Iterator[MeanField]:
        """Yield the `solution`, and then each lower one to which an instability leads."""
        yield solution
        for _ in range(_MAX_DESCENTS if np.ptp(solution.occupations) else 0):
            solver = self._solver().set(mo_coeff=solution.orbitals, mo_occ=solution.occupations)
            if not self._can_mix(solver):
                return
            rotated, _, stable, _ = solver.stability(return_status=True)
            if stable:
                return
            solver = self._solver().newton().set(conv_tol=1e-9, conv_tol_grad=1e-5, max_cycle=50)
            solver.run(rotated, solution.occupations)
            lower = self._near(solver.mo_coeff, solver.mo_occ)
            if lower is None or lower.energy > solution.energy - _SAME_ENERGY:
                return
            yield (solution := lower)

    def _can_mix(self, solver: Any) -> bool:
        """Whether any two orbitals of one symmetry differ in occupation. In a minimal basis there may be none."""
        irreps = solver.get_orbsym(solver.mo_coeff) if self.mol.symmetry else np.zeros(len(solver.mo_occ))
        return any(np.ptp(solver.mo_occ[irreps == irrep]) for irrep in set(irreps))

    def neighbours(self, solution: MeanField) -> Iterator[MeanField]:
        """The solutions reached by exchanging two orbitals' occupations, where they may be lower than this one."""
        for occupations in self._promising_moves(solution):
            solver = self._holding(solution.orbitals, occupations).set(conv_tol=1e-6, conv_tol_grad=1e-3, max_cycle=20)
            solver.run(solver.make_rdm1(solution.orbitals, occupations), conv_check=False)
            if solver.e_tot < solution.energy + 1e-5 and (
                found := self._near(solver.mo_coeff, solver.mo_occ, solution.energy)
            ):
                yield found

    def _promising_moves(self, solution: MeanField) -> Iterator[np.ndarray]:
        """Yield the occupations after each promising move. A kind of move is a pair of occupations and of l.

        Kinds are ranked apart, because a move between s and d relaxes far more than one within a shell.
        """
        occupations = solution.occupations
        order = np.lexsort((solution.energies, -occupations))
        full, occupied = np.count_nonzero(occupations == 2), np.count_nonzero(occupations)
        frontier = order[max(full - _FRONTIER, 0) : occupied + _FRONTIER]
        cost = self._frozen_costs(solution, frontier)
        momenta = self._angular_momenta(solution.orbitals)
        tried: dict[tuple[float, ...], set[float]] = {}
        for i, j in sorted(combinations(range(len(frontier)), 2), key=lambda move: round(cost[move], 6)):
            source, sink = frontier[[i, j]]
            if occupations[source] == occupations[sink] or cost[i, j] > _RELAXATION:
                continue
            costs = tried.setdefault((*occupations[[source, sink]], *momenta[[source, sink]]), set())
            # Moves of equal cost are mirror images, but within a shell one may lead on where the other cannot.
            is_new = round(cost[i, j], 6) not in costs and len(costs) < _MOVES_OF_A_KIND
            if is_new or abs(cost[i, j]) < _WITHIN_A_SHELL:
                costs.add(round(cost[i, j], 6))
                moved = occupations.copy()
                moved[[source, sink]] = occupations[[sink, source]]
                yield moved

    def _frozen_costs(self, solution: MeanField, frontier: np.ndarray) -> np.ndarray:
        """The energy of exchanging the occupations of frontier orbitals i and j, with every orbital held fixed.

        Moving an electron of one spin costs F_jj - F_ii - J_ij + K_ij, with that spin's Fock matrix. Moving both
        adds their repulsion, J_ii + J_jj - 2 J_ij.
        """
        solver, orbitals = self._solver(), solution.orbitals[:, frontier]
        filled = np.array([solution.occupations > 0, solution.occupations > 1])
        by_spin = np.einsum("pi,si,qi->spq", solution.orbitals, filled, solution.orbitals)
        densities = np.concatenate([by_spin, np.einsum("pi,qi->ipq", orbitals, orbitals)])
        coulomb, exchange = (np.sum(orbitals * (field @ orbitals), axis=1) for field in solver.get_jk(dm=densities))
        core = np.sum(orbitals * (solver.get_hcore() @ orbitals), axis=0)
        fock = core + coulomb[:2].sum(axis=0) - exchange[:2]
        coulomb, exchange = coulomb[2:], exchange[2:]
        moves = filled[:, frontier, None] & ~filled[:, None, frontier]
        single = fock[:, None, :] - fock[:, :, None] - coulomb + exchange
        repulsion = np.add.outer(np.diag(coulomb), np.diag(coulomb)) - 2 * coulomb
        return (moves * single).sum(axis=0) + moves.all(axis=0) * repulsion

    def _angular_momenta(self, orbitals: np.ndarray) -> np.ndarray:
        """The angular momentum of the basis functions that hold most of each orbital."""
        of_function = np.repeat(self.mol._bas[:, gto.ANG_OF], np.diff(self.mol.ao_loc_nr()))
        shares = orbitals * (self.mol.intor("int1e_ovlp") @ orbitals)
        return np.argmax([shares[of_function == each].sum(axis=0) for each in range(of_function.max() + 1)], axis=0)
