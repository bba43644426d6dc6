"""States of the pair as products of the fragments' states: how a collision starts, and how it ends."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from scatter.electronic.determinants.strings import addresses, spin_lowered, strings
from scatter.electronic.integrals.system import System
from scatter.electronic.orbitals.canonical import canonical_mixing
from scatter.electronic.states.channels import Channel, Process
from scatter.electronic.states.named import named_columns
from scatter.electronic.states.quantum_numbers import QuantumNumbers
from scatter.electronic.states.sector import sector
from scatter.electronic.states.spectrum import DEGENERATE, Level, Spectrum, multiplicity
from scatter.errors import InputError

Nelec = tuple[int, int]
#: A division of the electrons between the fragments is not resolved into states below the first probability. If a
#: fragment has more determinants than the third number, its states are costly, and the second probability applies.
_NEGLIGIBLE, _NOT_WORTH_SOLVING, _COSTLY = 1e-14, 1e-5, 1000


class PairStates:
    """The sector of total spin `spin` (2S, with the projection S) and its product states.

    `initial` gives the target's and the projectile's (level within its spin, component of that level). A species whose
    name gives its state, as H(2p) does, starts in that level instead. Where an atom with one electron is `divided`,
    each of its pseudostates is partly bound, whatever the sign of its energy.
    """

    def __init__(
        self, system: System, spin: int, initial: tuple[tuple[int, int], ...], divided: Sequence[bool] = (False, False)
    ) -> None:
        self.system, self.spin, self.initial, self.divided = system, spin, initial, divided
        self.spectra = Spectrum(system.parts[0]), Spectrum(system.parts[1])
        self.electrons = sum(sum(fragment.nelec) for fragment in system.fragments)
        self.sector = sector(system.layout, ((self.electrons + spin) // 2, (self.electrons - spin) // 2))
        self._subshells = lru_cache(maxsize=None)(self._subshells_of)
        self.block = lru_cache(maxsize=None)(self._block_of)
        self.channels = lru_cache(maxsize=None)(self._channels_of)
        # The channels, the subshells and each observable all ask about the same final state.
        self._amplitudes = lru_cache(maxsize=1)(self._amplitudes_of)

    def _divisions(self) -> Iterator[tuple[Nelec, Nelec]]:
        """The ways to share the electrons between target and projectile."""
        norb = [fragment.norb for fragment in self.system.fragments]
        up, down = self.sector.nelec
        for a, b in product(*(range(max(0, count - norb[1]), min(count, norb[0]) + 1) for count in (up, down))):
            yield (a, b), (up - a, down - b)

    def _block_of(self, target: Nelec, projectile: Nelec) -> np.ndarray:
        """Return the pair's determinant for each (target's, projectile's). Their products share one overall sign."""
        first, second = (fragment.norb for fragment in self.system.fragments)
        joined = []
        for left, right in zip(target, projectile, strict=True):
            low, high = strings(first, left), strings(second, right) + first
            both = np.hstack([np.repeat(low, len(high), axis=0), np.tile(high, (len(low), 1))])
            joined.append(addresses(both).reshape(len(low), len(high)))
        block = joined[0][:, None, :, None] * self.sector.shape[1] + joined[1][None, :, None, :]
        return block.reshape(block.shape[0] * block.shape[1], -1)

    def _subshells_of(self, index: int) -> list[np.ndarray]:
        """Return the columns of a fragment's initial level. A whole shell, as in H(n=2), has one set for each l."""
        fragment, (level, component) = self.system.fragments[index], self.initial[index]
        if fragment.species.excitation:
            name, found = fragment.species.name, named_columns(self.spectra[index], fragment.species.excitation)
        else:
            name, found = f"State {level} of {fragment.species.name}", [self._counted_level(index, level)]
        if component >= (count := sum(map(len, found))):
            raise InputError(f"{name} has {count} component(s), so no component {component}. Components count from 0.")
        return found

    def _counted_level(self, index: int, level: int) -> np.ndarray:
        """Return the columns of a fragment's `level`, counted from the lowest of its spin."""
        fragment = self.system.fragments[index]
        states = self.spectra[index].at_rest(fragment.nelec)
        same_spin = states.spins == fragment.species.spin
        members = np.flatnonzero(same_spin & (states.levels == level))
        if not len(members):
            raise InputError(
                f"{fragment.species.name} has {len(set(states.levels[same_spin]))} "
                f"{multiplicity(fragment.species.spin)} levels available in this basis, so no state {level}. "
                "States count from 0; choose a lower one, or a larger basis."
            )
        return members

    def _members(self, index: int) -> np.ndarray:
        """Return the columns of a fragment's initial level."""
        return np.concatenate(self._subshells(index))

    def starting_in(self, components: Sequence[int]) -> PairStates:
        """Return these states with other `components` of the target's and the projectile's initial levels."""
        other = copy(self)
        other.initial = tuple((level, each) for (level, _), each in zip(self.initial, components, strict=True))
        return other

    def initial_binding(self, index: int) -> float:
        """Return the energy that ionises a fragment from its initial level, in Eh. It is infinite with no electron."""
        spectrum, nelec = self.spectra[index], self.system.fragments[index].nelec
        return spectrum.threshold(sum(nelec)) - float(spectrum.at_rest(nelec).energies[self._members(index)].mean())

    def ground_spin_in_basis(self, index: int) -> int | None:
        """Return the 2S of a fragment's lowest state, if that has more spin than the fragment starts with."""
        fragment = self.system.fragments[index]
        states = self.spectra[index].at_rest(fragment.nelec)
        own = states.energies[states.spins == fragment.species.spin].min()
        return int(states.spins[states.energies.argmin()]) if states.energies.min() < own - DEGENERATE else None

    def initial_level(self, index: int) -> Level:
        return self.spectra[index].levels(self.system.fragments[index].nelec)[self._members(index)[0]]

    def initial_label(self, index: int) -> str:
        """The level's label, with the orbital of a one-electron atom, since the basis decides their order."""
        label, species = self.initial_level(index).label, self.system.fragments[index].species
        if species.excitation and species.electrons == 1:
            return species.name
        return re.sub(r"\(n=(\d+)\)", lambda shell: f"({shell[1]}{'spdfghik'[self.components(index) // 2]})", label)

    def components(self, index: int) -> int:
        """The degeneracy of a fragment's initial state."""
        return len(self._members(index))

    def _start(self, index: int, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return a fragment's initial state: the chosen component, set in motion and projected on its moving level."""
        spectrum, atoms, chosen = self.spectra[index], self.system.atoms(index), self.initial_level(index)
        nelec = spectrum.fragment.nelec
        level = [each == chosen for each in spectrum.levels(nelec)]
        moving = spectrum.moving(nelec, positions[atoms], velocities[atoms])[:, level]
        still = [spectrum.at_rest(nelec).vectors[:, members] for members in self._subshells(index)]
        state = np.hstack([each @ canonical_mixing(each) for each in still])[:, self.initial[index][1]]
        if sum(level) > 1:
            state = spectrum.translated(nelec, state, velocities[atoms].mean(axis=0))
        state = moving @ (moving.conj().T @ state)
        return state / np.linalg.norm(state)

    def initial_state(self, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Return the antisymmetrised product of the moving fragments' states, coupled to the total spin."""
        target, projectile = self.system.fragments
        first, second = (self._start(index, positions, velocities) for index in (0, 1))
        return self._coupled(first, target.nelec, second, projectile.nelec)

    def _coupled(self, first: np.ndarray, target: Nelec, second: np.ndarray, projectile: Nelec) -> np.ndarray:
        """Couple the fragments' states, each with its largest spin projection, to the pair's total spin."""
        highest = target[0] - target[1] + projectile[0] - projectile[1]
        for _ in range((highest - self.spin) // 2):
            second = spin_lowered(second, self.system.fragments[1].norb, projectile)
            projectile = projectile[0] - 1, projectile[1] + 1
        state = np.zeros(self.sector.dimension, dtype=complex)
        state[self.block(target, projectile)] = np.outer(first, second)
        for other in range(self.spin + 2, highest + 1, 2):
            state = other * (other + 2) / 4 * state - self.sector.spin_squared @ state
        return state / np.linalg.norm(state)

    def neighbours(self, window: float) -> np.ndarray:
        """The pair's states at rest, as rows, whose energies far apart lie within `window` of the initial one's.

        They have the fragments' initial charges and spins or, for like nuclei, those exchanged.
        """
        fragments = self.system.fragments
        own = fragments[0].nelec, fragments[1].nelec
        like = len({(each.species.symbols, each.ncore, each.norb) for each in fragments}) == 1
        start = sum(self.spectra[i].at_rest(own[i]).energies[self._members(i)[0]] for i in (0, 1))
        found = []
        for division in dict.fromkeys((own, own[::-1]) if like else (own,)):
            rest = [spectrum.at_rest(nelec) for spectrum, nelec in zip(self.spectra, division, strict=True)]
            first, second = (
                np.where(each.spins == up - down, each.energies, np.inf)
                for each, (up, down) in zip(rest, division, strict=True)
            )
            for i, j in np.argwhere(np.abs(first[:, None] + second - start) < window):
                found.append(self._coupled(rest[0].vectors[:, i], division[0], rest[1].vectors[:, j], division[1]))
        return np.array(found)

    def electrons_on_projectile(self, states: np.ndarray) -> np.ndarray:
        """The probability of 0, 1, ... electrons on the projectile, frozen ones included: (states, counts)."""
        probabilities = np.zeros((len(states), self.electrons + 2 * self.system.ncore + 1))
        frozen = 2 * self.system.fragments[1].ncore
        for target, projectile in self._divisions():
            block = states[:, self.block(target, projectile)]
            probabilities[:, frozen + sum(projectile)] += (np.abs(block) ** 2).sum(axis=(1, 2))
        return probabilities

    @cached_property
    def has_continuum(self) -> bool:
        """Whether two atoms' pseudostates can stand for ionisation.

        That needs translation factors, without which motion lifts bound levels among the pseudostates. The initial
        state must not be a pseudostate either.
        """
        if not self.system.travelling or any(spectrum.orbital_numbers is None for spectrum in self.spectra):
            return False
        donor = sum(self.system.fragments[1].nelec)
        numbers = self.spectra[donor].orbital_numbers
        return bool(numbers and numbers.has_continuum and numbers.placed[self._members(donor)].all())

    def _to_divide(self, index: int, nelec: Nelec) -> QuantumNumbers | None:
        """Return a fragment's quantum numbers if its pseudostates are divided between bound levels and continuum."""
        spectrum = self.spectra[index]
        if sum(nelec) != 1 or spectrum.fragment.ncore or not (self.divided[index] or self.has_continuum):
            return None
        numbers = spectrum.orbital_numbers
        return numbers if numbers and (self.has_continuum or numbers.placed[0]) else None

    def _levels(self, index: int, nelec: Nelec) -> Sequence[Level]:
        """Return the energy level of each of a fragment's states.

        If its pseudostates are divided, their bound parts form one level, and their continuum parts are listed last.
        """
        spectrum = self.spectra[index]
        levels = spectrum.levels(nelec)
        if (numbers := self._to_divide(index, nelec)) is None:
            return levels
        other = Level(f"{spectrum.ion_name(1)}(other n)", bound=True)
        named = [level if placed else other for level, placed in zip(levels, numbers.placed, strict=True)]
        return [*named, Level(f"{spectrum.ion_name(1)}(continuum)", bound=False)]

    def shared_out(self, division: tuple[Nelec, Nelec], probabilities: np.ndarray) -> np.ndarray:
        """The `probabilities` of pairs of states, with a last row or column for a divided fragment's continuum."""
        for index, nelec in enumerate(division):
            if numbers := self._to_divide(index, nelec):
                shares = numbers.bound_shares(probabilities.sum(axis=1))
                probabilities = np.vstack([shares[:, None] * probabilities, (1 - shares) @ probabilities])
            probabilities = probabilities.T
        return probabilities

    def _channels_of(self, target: Nelec, projectile: Nelec) -> tuple[list[Channel], np.ndarray]:
        """The distinct channels of one division, and the channel of each pair of fragment states."""
        transfer = sum(projectile) - sum(self.system.fragments[1].nelec)
        start = self.initial_level(0), self.initial_level(1)
        first, second = self._levels(0, target), self._levels(1, projectile)
        found: dict[Channel, int] = {}
        indices = []
        for levels in product(first, second):
            if transfer == 0 and levels == start:
                process = Process.ELASTIC
            elif not (levels[0].bound and levels[1].bound):
                process = Process.IONISATION if self.has_continuum else Process.UNBOUND
            elif transfer:
                process = Process.CAPTURE if transfer > 0 else Process.LOSS
            else:
                process = Process.EXCITATION
            indices.append(found.setdefault(Channel(transfer, levels[1].label, levels[0].label, process), len(found)))
        return list(found), np.reshape(indices, (len(first), -1))

    def amplitudes(
        self, state: np.ndarray, positions: np.ndarray, velocities: np.ndarray
    ) -> Sequence[tuple[tuple[Nelec, Nelec], np.ndarray]]:
        """List each division of the electrons that matters, with its amplitudes on (target's, projectile's) states."""
        motion = np.array([positions, velocities], dtype=float)
        return self._amplitudes(np.asarray(state, dtype=complex).tobytes(), motion.tobytes())

    def _amplitudes_of(self, state_bytes: bytes, motion: bytes) -> Sequence[tuple[tuple[Nelec, Nelec], np.ndarray]]:
        state, (positions, velocities) = np.frombuffer(state_bytes, complex), np.frombuffer(motion).reshape(2, -1, 3)
        found = []
        for division in self._divisions():
            block = state[self.block(*division)]
            size = max(sector(s.system.layout, n).dimension for s, n in zip(self.spectra, division, strict=True))
            if np.vdot(block, block).real > (_NEGLIGIBLE if size <= _COSTLY else _NOT_WORTH_SOLVING):
                left, right = (
                    spectrum.moving(nelec, positions[self.system.atoms(i)], velocities[self.system.atoms(i)])
                    for i, (spectrum, nelec) in enumerate(zip(self.spectra, division, strict=True))
                )
                found.append((division, left.conj().T @ block @ right.conj()))
        return found

    def outcome(self, state: np.ndarray, positions: np.ndarray, velocities: np.ndarray) -> dict[Channel, float]:
        """The probability of each channel, for nuclei at `positions` with `velocities`."""
        probabilities: dict[Channel, float] = defaultdict(float)
        resolved = dict(self.amplitudes(state, positions, velocities))
        for division in self._divisions():
            block = state[self.block(*division)]
            rest = float(np.vdot(block, block).real)
            if division in resolved:
                (channels, indices), amplitudes = self.channels(*division), resolved[division]
                found = self.shared_out(division, np.abs(amplitudes) ** 2)
                shares = np.bincount(indices.ravel(), found.ravel())
                for channel, share in zip(channels, shares.tolist(), strict=True):
                    probabilities[channel] += share
                rest -= float(shares.sum())
            if rest > 1e-12:
                target, projectile = (
                    f"{s.ion_name(sum(n))}(other)" for s, n in zip(self.spectra, division, strict=True)
                )
                transfer = sum(division[1]) - sum(self.system.fragments[1].nelec)
                probabilities[Channel(transfer, projectile, target, Process.UNRESOLVED)] += rest
        return dict(probabilities)

    def ambiguous(self, state: np.ndarray, positions: np.ndarray, velocities: np.ndarray) -> float:
        """The probability in bound levels that motion mixes with their neighbours: see `Spectrum.mixed`."""
        total = 0.0
        for division in self._divisions():
            block = state[self.block(*division)]
            for index, nelec in enumerate(division if np.vdot(block, block).real > 1e-3 else ()):
                spectrum, atoms = self.spectra[index], self.system.atoms(index)
                mixed = spectrum.mixed(nelec, positions[atoms], velocities[atoms])
                vectors = spectrum.moving(nelec, positions[atoms], velocities[atoms])[:, mixed]
                total += np.linalg.norm(vectors.conj().T @ (block.T if index else block)) ** 2
        return float(total)
