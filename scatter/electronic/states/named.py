"""Which of an atom's states in a basis is the excited one that its name gives, as in H(2p) or He(2^3S)."""

from math import comb

import numpy as np

from scatter.electronic.determinants.strings import annihilations
from scatter.electronic.orbitals.excited import excited_binding, lowest_n
from scatter.electronic.states.lowest import LOWEST
from scatter.electronic.states.sector import sector
from scatter.electronic.states.spectrum import Spectrum
from scatter.errors import InputError
from scatter.recipes.excitation import Excitation
from scatter.recipes.units import convert

#: A basis holds a state if it gives the electron at least this share of its binding energy.
_HELD = 0.9
#: A level has one excited electron if at least this share of it leaves the ion in its ground state.
_SINGLY_EXCITED = 0.5


def named_columns(spectrum: Spectrum, excitation: Excitation) -> list[np.ndarray]:
    """Find the named state among the states at rest, and refuse a basis that does not hold it.

    Returns:
        The columns of `spectrum.at_rest` for each l of the `excitation`.
    """
    fragment, species = spectrum.fragment, spectrum.fragment.species
    remedy = "Give --basis auto, or a basis with more diffuse functions and all its empty orbitals active."
    if not fragment.rotates_freely:
        raise InputError(
            f"The active orbitals of {species.name} split its subshells, so it has no such state. {remedy}"
        )
    found = [_columns(spectrum, excitation.n, momentum) for momentum in excitation.momenta]
    if not all(map(len, found)) and not sector(spectrum.system.layout, fragment.nelec).small:
        raise InputError(
            f"{species.name} has so many determinants in this basis that only its lowest {LOWEST} states are found, "
            "and this one is not among them. Set frozen_core, or choose a smaller basis."
        )
    expected, binding = excited_binding(species, excitation), 0.0
    if all(map(len, found)):
        highest = spectrum.at_rest(fragment.nelec).energies[np.concatenate(found)].max()
        binding = spectrum.threshold(sum(fragment.nelec)) - highest
    if binding < _HELD * expected:
        held = (
            f"binds its electron by only {convert(binding, 'eV'):.3g} eV" if binding > 0 else "has no such bound state"
        )
        raise InputError(
            f"{species.name} binds its outermost electron by about {convert(expected, 'eV'):.3g} eV, and this basis "
            f"{held}. {remedy}"
        )
    return found


def _columns(spectrum: Spectrum, n: int, momentum: int) -> np.ndarray:
    """Return the columns of the level whose outermost electron has that n and l, or none if there is no such level."""
    fragment = spectrum.fragment
    if sum(fragment.nelec) == 1 and (numbers := spectrum.orbital_numbers):
        return np.flatnonzero((numbers.n == n) & (numbers.momenta == momentum))
    states, shares = spectrum.at_rest(fragment.nelec), _ground_ion_shares(spectrum)
    own = states.spins == fragment.species.spin
    levels = [np.flatnonzero(own & (states.levels == level)) for level in np.unique(states.levels[own])]
    # The ion is spherical, so the atom's L is the outermost electron's l.
    series = [each for each in levels if len(each) == 2 * momentum + 1 and shares[each[0]] > _SINGLY_EXCITED]
    rank = n - lowest_n(fragment.species, momentum)
    return series[rank] if rank < len(series) else np.zeros(0, dtype=int)


def _ground_ion_shares(spectrum: Spectrum) -> np.ndarray:
    """Return the share of each state that is the ion's ground state and one more electron: Σ_p |⟨ion|a_p|state⟩|²."""
    norb, (up, down) = spectrum.fragment.norb, spectrum.fragment.nelec
    ion, vectors = spectrum.at_rest((up - 1, down)), spectrum.at_rest((up, down)).vectors
    ground = ion.vectors[:, ion.energies.argmin()].reshape(comb(norb, up - 1), -1)
    amplitudes = [(each.T @ ground).ravel().conj() @ vectors for each in annihilations(norb, up)]
    # In a singlet the outermost electron has either spin, and only α is removed here.
    return np.sum(np.abs(amplitudes) ** 2, axis=0) * (2 if up == down else 1)
