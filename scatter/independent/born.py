"""What the first Born approximation adds to a finite basis.

A charge of form factor Z(q) takes an electron from orbital i to f with the cross section
σ = (8π/v²) ∫ dq Z(q)² |F_fi(q)|² / q³, over the momenta q for which qv exceeds the energy. F is the matrix of exp(iqz).
Two sum rules hold for all final states together: Σ|F|² = 1 and Σ (E_f - E_i) |F|² = q²/2. What the basis leaves of them
is the strength, and the mean energy, of the hard collisions that it lacks.

The other fragment's electrons also strike the donor's one by one, and are excited themselves. No potential describes
that. It is the same integral with the |F|² of their own transitions in place of Z², and with both energies together.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from scatter.independent.hamiltonian import Side
from scatter.independent.orbitals import Acted, Orbitals
from scatter.independent.overlaps import Overlaps

#: The momenta reach from this share of the least that can ionise, to this multiple of the most that a free electron
#: takes, with the orbitals' own momentum. There are so many, with evenly spaced logarithms.
_LEAST, _MOST, _MOMENTA = 0.5, 2.0, 40
#: A strength below this is the round-off of the sum rules.
_NO_STRENGTH = 1e-9


class Supplement(NamedTuple):
    """The cross sections that the basis lacks, summed over the donor's electrons.

    Attributes:
        hard: That of ejecting an electron into states beyond the basis, in bohr².
        energy: The same with each state weighted by its energy, in Eh bohr².
        by_electrons: That of ejecting an electron by one of the other fragment's, in bohr².
    """

    hard: float
    energy: float
    by_electrons: float


@dataclass(frozen=True, eq=False)
class _Transitions:
    """The transitions from each occupied orbital. The last final state stands for all that the basis lacks.

    Attributes:
        strengths: |F|² times the electrons that can make it, with shape (momenta, final states, occupied orbitals).
        energies: The energy of each, with the same shape.
        free: How much of each final state is in the continuum, with shape (final states, 1).
        bindings: The binding energy of each occupied orbital.
    """

    strengths: np.ndarray
    energies: np.ndarray
    free: np.ndarray
    bindings: np.ndarray


def supplement(donor: Side, other: Side, striking: Side | None, speed: float) -> Supplement:
    """Find what the `donor`'s basis lacks as the `other` passes. `striking` has the other's own electrons, if any."""
    bindings = -np.concatenate([each.energies[each.occupied] for each in donor.blocks])
    q = np.geomspace(_LEAST * bindings.min() / speed, _MOST * (2 * speed + np.sqrt(2 * bindings.max())), _MOMENTA)
    step = np.log(q[1] / q[0])
    measure = 8 * np.pi / speed**2 * step / q**2
    charges = np.array([each.form_factor(q) for each in other.potential])
    distances = np.linalg.norm(other.nuclei[:, None] - other.nuclei, axis=2)
    coherent = measure * np.einsum("aq,bq,qab->q", charges, charges, np.sinc(q[:, None, None] * distances / np.pi))
    theirs = [_transitions(each, q) for each in striking.blocks] if striking else []
    hard = energy = by_electrons = 0.0
    for own in (_transitions(each, q) for each in donor.blocks):
        # The orbital's own momentum along q spreads the energies about their mean.
        mean, spread = own.energies[:, -1], np.outer(q, np.sqrt(2 * own.bindings / 3))
        reached = coherent[:, None] * own.strengths[:, -1] * ndtr((q[:, None] * speed - mean) / spread)
        hard, energy = hard + reached.sum(), energy + np.sum(reached * mean)
        for each in theirs:
            for index, available in enumerate(q * speed):
                # The threshold is softened over one step in q, so that the sum does not jump with the speed.
                spare = available - np.add.outer(own.energies[index].ravel(), each.energies[index].ravel())
                allowed = np.clip(spare / (step * available) + 0.5, 0, 1) @ each.strengths[index].ravel()
                by_electrons += measure[index] * (own.free * own.strengths[index]).ravel() @ allowed
    return Supplement(float(hard), float(energy), float(by_electrons))


def _transitions(orbitals: Orbitals, q: np.ndarray) -> _Transitions:
    (matrices,) = Overlaps(orbitals, orbitals, 0.0)(0 * q, q, [(Acted.PLAIN, Acted.PLAIN)])
    occupied, squares = orbitals.occupied, np.abs(matrices[:, :, orbitals.occupied]) ** 2
    bindings = -orbitals.energies[occupied]
    gains = np.broadcast_to(orbitals.energies[:, None] + bindings, squares.shape)
    lacking = np.maximum(1 - squares.sum(axis=1), _NO_STRENGTH)
    mean = np.maximum((q[:, None] ** 2 / 2 - np.sum(gains * squares, axis=1)) / lacking, bindings)
    # An electron cannot go where one of its spin is already, and staying in its own orbital is no transition.
    electrons = np.vstack([1 - orbitals.filling.T, [1.0, 1.0]]) @ orbitals.filling[:, occupied]
    electrons[occupied, np.arange(len(occupied))] = 0.0
    return _Transitions(
        np.concatenate([squares, lacking[:, None]], axis=1) * electrons,
        np.concatenate([gains, mean[:, None]], axis=1),
        np.append(1 - orbitals.bound, 1.0)[:, None],
        bindings,
    )
