"""The energy that each final state takes from the nuclei, and the channels that a collision is too slow to open.

A prescribed trajectory supplies any energy that the electrons ask of it, so it can leave a little probability in a
channel that the real collision cannot reach.
"""

from collections.abc import Iterator

import numpy as np

from scatter.collision.collision import Encounter
from scatter.electronic.states.channels import Process
from scatter.electronic.states.pair import Nelec, PairStates
from scatter.electronic.states.spectrum import Spectrum
from scatter.recipes.recipe import Recipe

#: A collision with more energy than this in its centre of mass, in Eh (272 eV), is taken to open every channel. One
#: that needs more has no probability to speak of at such a speed.
OPENS_ALL = 10.0
#: Capture to a resonant level changes the energy by no more than this, in Eh, and is open at any speed.
_RESONANT = 1e-6


def centre_of_mass_energy(recipe: Recipe, speed: float) -> float:
    return speed**2 / 2 / (1 / recipe.projectile.species.mass + 1 / recipe.target.species.mass)


def _initial_energy(states: PairStates) -> float:
    total = 0.0
    for index, spectrum in enumerate(states.spectra):
        nelec = spectrum.fragment.nelec
        total += spectrum.at_rest(nelec).energies[spectrum.levels(nelec).index(states.initial_level(index))]
    return total


def _least_energies(spectrum: Spectrum, nelec: Nelec) -> np.ndarray:
    """Return the least energy of what each state stands for. An unbound one stands for the whole continuum."""
    electrons = sum(nelec)
    threshold = spectrum.threshold(electrons)
    return np.minimum(spectrum.at_rest(nelec).energies, threshold if threshold > -np.inf else np.inf)


def _thresholds(states: PairStates, division: tuple[Nelec, Nelec]) -> np.ndarray:
    """Return the energy that each pair of the target's and the projectile's states needs, in Eh."""
    target, projectile = (_least_energies(*each) for each in zip(states.spectra, division, strict=True))
    return np.add.outer(target, projectile) - _initial_energy(states)


def lowest_threshold(states: PairStates) -> float:
    """Return the least energy that any inelastic channel needs, in Eh. It is negative if one gives energy off."""
    counts, lowest = [sum(each.fragment.nelec) for each in states.spectra], np.inf
    start = states.initial_level(0), states.initial_level(1)
    for moved in (-1, 0, 1):
        electrons = counts[0] - moved, counts[1] + moved
        if all(0 <= count <= 2 * each.fragment.norb for count, each in zip(electrons, states.spectra, strict=True)):
            first, second = (((count + 1) // 2, count // 2) for count in electrons)
            needed = _thresholds(states, (first, second))
            if not moved:
                own = [
                    np.array([each == level for each in spectrum.levels(nelec)])
                    for spectrum, nelec, level in zip(states.spectra, (first, second), start, strict=True)
                ]
                needed[np.ix_(*own)] = np.inf
            lowest = min(lowest, needed.min())
    return float(lowest)


def is_elastic(recipe: Recipe, states: PairStates, speed: float) -> bool:
    """Whether a collision at that `speed` is too slow to open any inelastic channel."""
    energy = centre_of_mass_energy(recipe, speed)
    return energy < OPENS_ALL and lowest_threshold(states) > max(energy, _RESONANT)


def open_part(encounter: Encounter, state: np.ndarray) -> np.ndarray:
    """Return a final `state` without its components in closed channels."""
    states, trajectory = encounter.states, encounter.trajectory
    if (energy := centre_of_mass_energy(encounter.recipe, trajectory.start.speed)) >= OPENS_ALL:
        return state
    positions, velocities = trajectory.seen_by_fragments(trajectory.duration)
    kept = state.astype(complex)
    for division, amplitudes in states.amplitudes(state, positions, velocities):
        left, right = (
            spectrum.moving(nelec, positions[states.system.atoms(i)], velocities[states.system.atoms(i)])
            for i, (spectrum, nelec) in enumerate(zip(states.spectra, division, strict=True))
        )
        closed = _thresholds(states, division) > max(energy, _RESONANT)
        kept[states.block(*division)] -= left @ (closed * amplitudes) @ right.T
    return kept


def energy_gains(encounter: Encounter, state: np.ndarray) -> Iterator[tuple[Process, float]]:
    """Yield parts of the mean energy that the electrons have gained in a final `state`, each with its process.

    Energies are in Eh, in the target's frame. So an electron that the projectile takes along has gained v²/2 too.
    """
    states, trajectory = encounter.states, encounter.trajectory
    motion, start = trajectory.seen_by_fragments(trajectory.duration), _initial_energy(states)
    for division, amplitudes in states.amplitudes(state, *motion):
        pairs = list(zip(states.spectra, division, strict=True))
        moved = sum(division[1]) - sum(states.system.fragments[1].nelec)
        gains = np.add.outer(*(each.at_rest(nelec).energies for each, nelec in pairs)) - start
        gains = np.abs(amplitudes) ** 2 * (gains + moved * trajectory.start.speed**2 / 2)
        bound = np.logical_and.outer(*([level.bound for level in each.levels(nelec)] for each, nelec in pairs))
        yield Process.CAPTURE if moved else Process.EXCITATION, float(gains[bound].sum())
        yield Process.IONISATION, float(gains[~bound].sum())
