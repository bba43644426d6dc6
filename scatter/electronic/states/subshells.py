"""How capture, loss and excitation divide among the n and l of an atom that is left with one active electron."""

from collections import defaultdict

import numpy as np
import scipy.linalg

from scatter.electronic.states.channels import Process, Subshell
from scatter.electronic.states.pair import Nelec, PairStates
from scatter.electronic.states.quantum_numbers import QuantumNumbers

ROLES = ("target", "projectile")
_LEAST = 1e-12
#: The other fragment's field mixes a shell's states only if they lie this close, in Eh.
_DEGENERATE = 2e-3


def subshells(
    pair: PairStates, state: np.ndarray, positions: np.ndarray, velocities: np.ndarray
) -> dict[Subshell, float]:
    """The probability of each subshell in a final `state`, for nuclei at `positions` with `velocities`.

    A transfer is counted on the atom that gains, and an excitation on an atom that has left its first level. The other
    fragment may be in any bound state.
    """
    found: dict[Subshell, float] = defaultdict(float)
    for division, amplitudes in pair.amplitudes(state, positions, velocities):
        channels, indices = pair.channels(*division)
        for index, spectrum in enumerate(pair.spectra):
            gained = sum(division[index]) - sum(spectrum.fragment.nelec)
            if sum(division[index]) != 1 or gained < 0 or (numbers := spectrum.orbital_numbers) is None:
                continue
            unitary = _to_subshells(pair, index, division, numbers, positions, velocities)
            shares = pair.shared_out(division, np.abs(amplitudes @ unitary.T if index else unitary @ amplitudes) ** 2)
            shares, places = (each.T[: len(unitary)] if index else each[: len(unitary)] for each in (shares, indices))
            levels = spectrum.levels(division[index])
            for row, column in np.argwhere(shares > _LEAST):
                channel = channels[places[row, column]]
                excited = channel.process is Process.EXCITATION and levels[row] != pair.initial_level(index)
                if channel.process.transfers or excited:
                    n, momentum = int(numbers.n[row]), int(numbers.momenta[row])
                    for place in ((n, momentum), (n, None)) if numbers.placed[row] else ((None, None),):
                        found[Subshell(channel.kind, ROLES[index], *place)] += shares[row, column]
    return {subshell: float(probability) for subshell, probability in found.items()}


def _to_subshells(
    pair: PairStates,
    index: int,
    division: tuple[Nelec, Nelec],
    numbers: QuantumNumbers,
    positions: np.ndarray,
    velocities: np.ndarray,
) -> np.ndarray:
    """Return the unitary from a moving atom's states to those of definite l, once the other fragment is far away.

    It acts within each shell of a bare nucleus. There the motion mixes the l, and so does the other fragment's charge
    q, through the potential -q r·R/R³. Along the rest of a straight line ∫ R/R³ dt = (R̂ + v̂) / (v R (1 + R̂·v̂)).
    """
    spectrum, nelec, unitary = pair.spectra[index], division[index], np.eye(len(numbers.n), dtype=complex)
    shells = [members for n in np.unique(numbers.n) if (members := (numbers.n == n) & numbers.placed).sum() > 1]
    if spectrum.fragment.ncore or not shells:
        return unitary
    ours, theirs = pair.system.atoms(index), pair.system.atoms(1 - index)
    rest, moving = spectrum.at_rest(nelec).vectors, spectrum.moving(nelec, positions[ours], velocities[ours])
    overlaps = spectrum.translated(nelec, rest, velocities[ours][0]).conj().T @ moving
    apart, leaving = (each[theirs].mean(axis=0) - each[ours][0] for each in (positions, velocities))
    distance, speed = np.linalg.norm(apart), np.linalg.norm(leaving)
    impulse = (apart / distance + leaving / speed) / (speed * distance + apart @ leaving)
    charge = pair.system.fragments[1 - index].core_charge - sum(division[1 - index])
    phase = charge * rest.T @ np.tensordot(impulse, spectrum.dipoles, 1) @ rest
    for members in shells:
        shell = np.ix_(members, members)
        degenerate = np.abs(np.subtract.outer(*2 * [numbers.energies[members]])) < _DEGENERATE
        unitary[shell] = scipy.linalg.expm(1j * phase[shell] * degenerate) @ scipy.linalg.polar(overlaps[shell])[0]
    return unitary
