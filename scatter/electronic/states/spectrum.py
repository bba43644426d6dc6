"""A fragment's own exact (FCI) states, at rest and in motion, for any number of electrons on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from scatter.electronic.integrals.system import System
from scatter.electronic.states.lowest import SPIN_SPLIT, lowest_states
from scatter.electronic.states.quantum_numbers import QuantumNumbers, quantum_numbers
from scatter.electronic.states.sector import Sector, sector
from scatter.recipes.units import convert

MULTIPLICITIES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet")
#: Energies this close, in Eh, form one level.
DEGENERATE = 1e-6
#: A state's label is carried from rest to its speed in steps of this size, in atomic units.
_SPEED_STEP = 0.05
#: A moving state counts as mixed if less than this share of it has the character that its label names.
_UNMIXED = 0.8
#: A sweep meets each of its speeds again at every impact parameter. So a sector's moving states are kept for as many
#: motions as fit in `_KEPT_AMPLITUDES`, but for no fewer and no more than these.
_FEWEST_MOTIONS, _MOST_MOTIONS = 32, 4096
_KEPT_AMPLITUDES = 4_000_000
#: The letters of an atom's terms, by L.
_TERMS = "SPDFGHIK"


def multiplicity(spin: int) -> str:
    return MULTIPLICITIES[spin] if spin < len(MULTIPLICITIES) else f"multiplicity {spin + 1}"


@dataclass(frozen=True, eq=False)
class States:
    """Columns `vectors`, in order of spin (2S) and then of energy at rest, with each one's level in its spin."""

    vectors: np.ndarray
    energies: np.ndarray
    spins: np.ndarray
    levels: np.ndarray


@dataclass(frozen=True)
class Level:
    """A set of degenerate states. It is `bound` if it lies below the ion with one electron fewer.

    A one-electron atom's bound levels are its shells n, which only the basis splits.
    """

    label: str
    bound: bool


class Spectrum:
    """The states of the one fragment in `system`, found when first needed."""

    def __init__(self, system: System) -> None:
        self.system, self.fragment = system, system.fragments[0]
        self.at_rest = lru_cache(maxsize=None)(self._at_rest)
        self.levels = lru_cache(maxsize=None)(self._levels)
        self._moving = lru_cache(maxsize=None)(self._remembered_motions)
        self._mixed = lru_cache(maxsize=_MOST_MOTIONS)(self._mixed_at)
        self._integrals = lru_cache(maxsize=8)(self._integrals_of)

    def _integrals_of(self, motion: bytes) -> tuple[np.ndarray, np.ndarray]:
        """Return H at fixed nuclei, and the coupling -iD of their motion, for positions and velocities as bytes."""
        positions, velocities = np.frombuffer(motion).reshape(2, 1, -1, 3)
        still = self.system.integrals(positions, velocities)[0]
        motion_term = np.zeros_like(still)
        coupling = self.system.layout.coupling
        motion_term[coupling], still[coupling] = still[coupling], 0.0
        return still, motion_term

    def _still(self, positions: np.ndarray) -> np.ndarray:
        return self._integrals(np.array([positions, np.zeros_like(positions)]).tobytes())[0]

    def _at_rest(self, nelec: tuple[int, int]) -> States:
        return _solve(sector(self.system.layout, nelec), self._still(self.fragment.coordinates))

    def energy(self, positions: np.ndarray, level: int) -> float:
        """The energy of a level of the initial charge and spin, at rest at another geometry."""
        nelec, spin = self.fragment.nelec, self.fragment.species.spin
        reference = self.at_rest(nelec)
        rank = np.argmax(reference.levels[reference.spins == spin] == level)
        states = _solve(sector(self.system.layout, nelec), self._still(positions))
        return float(states.energies[states.spins == spin][rank])

    def ground_energy(self, electrons: int) -> float:
        return float(self.at_rest(((electrons + 1) // 2, electrons // 2)).energies.min())

    def threshold(self, electrons: int) -> float:
        """The energy above which a state with this many active electrons can lose one."""
        if electrons > self.fragment.core_charge + 1:
            return -np.inf
        return self.ground_energy(electrons - 1) if electrons else np.inf

    def ion_name(self, electrons: int) -> str:
        return self.fragment.species.ion_name(self.fragment.core_charge - electrons)

    @property
    def _spherical(self) -> bool:
        return len(self.fragment.coordinates) == 1 and self.fragment.rotates_freely

    @cached_property
    def orbital_numbers(self) -> QuantumNumbers | None:
        """The n and l of each state with one active electron. Only a spherical atom has them."""
        if not self._spherical:
            return None
        states = self.at_rest((1, 0))
        return quantum_numbers(self.fragment, states.vectors, states.energies - self.threshold(1))

    @cached_property
    def dipoles(self) -> np.ndarray:
        """The electron's position among the active orbitals, with shape (3, norb, norb)."""
        orbitals = self.fragment.orbitals[:, self.fragment.ncore :]
        return orbitals.T @ self.fragment.mol.intor("int1e_r") @ orbitals

    def _levels(self, nelec: tuple[int, int]) -> tuple[Level, ...]:
        """The level of each column of `at_rest(nelec)` and of `moving(nelec, ...)`."""
        states, electrons = self.at_rest(nelec), sum(nelec)
        if not electrons:
            return (Level(self.ion_name(0), True),)
        numbers = self.orbital_numbers if electrons == 1 and not self.fragment.ncore else None
        ground, threshold = self.ground_energy(electrons), self.threshold(electrons)
        found = []
        for column, (spin, level) in enumerate(zip(states.spins, states.levels, strict=True)):
            members = (states.spins == spin) & (states.levels == level)
            energy, size = states.energies[members][0], int(members.sum())
            term = multiplicity(spin)
            if self._spherical and size % 2 and size // 2 < len(_TERMS):
                term += f" {_TERMS[size // 2]}"
            height = "ground" if energy - ground < DEGENERATE else f"{convert(energy - ground, 'eV'):.2f} eV"
            name = f"{term} {height}"
            if numbers is not None and energy < threshold:
                name = f"n={numbers.n[column]}"
            found.append(Level(f"{self.ion_name(electrons)}({name})", bool(energy < threshold)))
        return tuple(found)

    def translated(self, nelec: tuple[int, int], vectors: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """Apply exp(i v · Σr) to states at rest, which gives the moving states that a complete basis would have."""
        space = sector(self.system.layout, nelec)
        if not space.small or self.system.travelling:
            return vectors
        along = np.tensordot(velocity, self.dipoles, 1)
        values, axes = np.linalg.eigh(space.dense(space.layout.pack(0.0, along, None)).real)
        return axes * np.exp(1j * values) @ (axes.T @ vectors)

    def mixed(self, nelec: tuple[int, int], positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Flag the bound states of a moving atom that have lost too much of the character that their label names."""
        levels = self.levels(nelec)
        if len(positions) > 1 or sum(nelec) == 0 or self.system.travelling:
            return np.zeros(len(levels), dtype=bool)
        return self._mixed(nelec, (velocities.round(10) + 0.0).tobytes())

    def _mixed_at(self, nelec: tuple[int, int], motion: bytes) -> np.ndarray:
        levels, velocities = self.levels(nelec), np.frombuffer(motion).reshape(1, 3)
        ideal = self.translated(nelec, self.at_rest(nelec).vectors, velocities[0])
        overlaps = np.abs(self.moving(nelec, self.fragment.coordinates, velocities).conj().T @ ideal) ** 2
        labels, bound = np.array([level.label for level in levels]), np.array([level.bound for level in levels])
        return bound & ((overlaps * (labels[:, None] == labels)).sum(axis=1) < _UNMIXED * overlaps @ bound)

    def moving(self, nelec: tuple[int, int], positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return the eigenvectors of the moving fragment, in the order of the states at rest that they come from."""
        relative = positions - positions[0] + self.fragment.coordinates[0]
        # Rounded, so that equal motions find each other in the cache.
        return self._moving(nelec)((np.array([relative, velocities]).round(10) + 0.0).tobytes())

    def _remembered_motions(self, nelec: tuple[int, int]) -> Callable[[bytes], np.ndarray]:
        """Return `_moving_states` for one sector, with a cache that suits its size."""
        motions = np.clip(_KEPT_AMPLITUDES // self.at_rest(nelec).vectors.size, _FEWEST_MOTIONS, _MOST_MOTIONS)
        return lru_cache(maxsize=int(motions))(partial(self._moving_states, nelec))

    def _moving_states(self, nelec: tuple[int, int], motion: bytes) -> np.ndarray:
        positions, velocities = np.frombuffer(motion).reshape(2, -1, 3)
        space, rest = sector(self.system.layout, nelec), self.at_rest(nelec)
        still, motion_term = self._integrals(motion)
        vectors = rest.vectors
        if np.abs(positions - self.fragment.coordinates).max() > 1e-9:
            vectors = _relabelled(rest, _solve(space, still, whole_levels=False), None)
        if np.abs(motion_term).max() <= 1e-13:
            return vectors
        if not space.small:
            return _relabelled(rest, _solve(space, still + motion_term, whole_levels=False), vectors)
        # A finite basis shifts each level differently, so labels are carried along in small steps of speed.
        count = int(np.ceil(np.abs(velocities).max() / _SPEED_STEP))
        matrix, moving = space.dense(still + motion_term), np.zeros(vectors.shape, dtype=complex)
        for spin, basis in space.spin_bases.items():
            members = rest.spins == spin
            energy, coupling = (basis.T @ np.ascontiguousarray(part) @ basis for part in (matrix.real, matrix.imag))
            own = basis.T @ vectors[:, members]
            for fraction in np.arange(1, count + 1) / count:
                own = _matched(own, rest.levels[members], np.linalg.eigh(energy + 1j * fraction * coupling)[1])
            moving[:, members] = (basis @ np.ascontiguousarray(own).view(float)).view(complex)
        return moving


def _relabelled(rest: States, new: States, like: np.ndarray | None) -> np.ndarray:
    """The new vectors in the order of the states at `rest`, within each spin: by overlap with `like`, or by rank."""
    vectors = np.zeros(rest.vectors.shape, dtype=new.vectors.dtype)
    for spin in np.unique(rest.spins):
        ours, theirs = np.flatnonzero(rest.spins == spin), new.vectors[:, new.spins == spin]
        if like is None:
            vectors[:, ours[: theirs.shape[1]]] = theirs[:, : len(ours)]
        else:
            vectors[:, ours] = _matched(like[:, ours], rest.levels[ours], theirs)
    return vectors


def _matched(old: np.ndarray, levels: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The columns of `new` in the places of the `old` ones whose `levels` they overlap most; zero if there is none."""
    overlaps = (levels[:, None] == levels) @ np.abs(old.conj().T @ new) ** 2
    rows, columns = linear_sum_assignment(overlaps, maximize=True)
    matched = np.zeros(old.shape, dtype=new.dtype)
    matched[:, rows] = new[:, columns]
    return matched


def _solve(space: Sector, vector: np.ndarray, whole_levels: bool = True) -> States:
    """Find every state of a small sector, or the lowest of a large one without a last level that may be incomplete."""
    real = not vector[space.layout.coupling].any()
    blocks = []
    if space.small:
        matrix = np.ascontiguousarray(space.dense(vector).real) if real else space.dense(vector)
        for spin, basis in space.spin_bases.items():
            energies, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
            blocks.append((spin, energies, basis @ vectors))
    else:
        energies, vectors, spins = lowest_states(space, vector, real)
        keep = energies < (energies.max() - 10 * SPIN_SPLIT if whole_levels else np.inf)
        for spin in np.unique(spins[keep]):
            members = keep & (spins == spin)
            blocks.append((spin, energies[members], vectors[:, members]))
    return States(
        np.hstack([vectors for _, _, vectors in blocks]),
        np.concatenate([energies for _, energies, _ in blocks]),
        np.concatenate([np.full(len(energies), spin) for spin, energies, _ in blocks]),
        np.concatenate([np.cumsum(np.diff(e, prepend=e[0]) > DEGENERATE) for _, e, _ in blocks]),
    )
