"""A fragment's orbitals over primitive Gaussians, and an atom's as radial functions times spherical harmonics."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from pyscf import gto
from scipy.special import gamma

from scatter.electronic.orbitals.canonical import orders_in_shell
from scatter.electronic.orbitals.fragment import Fragment

#: What is left of an orbital below this norm is round-off.
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class PrimitiveShell:
    """The functions r^l Y_lm exp(-a r²) of one `atom` and angular `momentum`, for each of the `exponents` a.

    `coefficients` (exponents, 2l + 1, orbitals) expand the orbitals in these functions, with m in PySCF's order.
    """

    atom: int
    momentum: int
    exponents: np.ndarray
    coefficients: np.ndarray


def shells_of(fragment: Fragment) -> list[PrimitiveShell]:
    """One shell for each atom and angular momentum, with no exponent twice."""
    mol, starts = fragment.mol, fragment.mol.ao_loc_nr()
    found: dict[tuple[int, int], dict[float, np.ndarray]] = {}
    for index in range(mol.nbas):
        momentum, exponents = int(mol.bas_angular(index)), mol.bas_exp(index)
        contraction = mol.bas_ctr_coeff(index) * gto.gto_norm(momentum, exponents)[:, None]
        own = fragment.orbitals[starts[index] : starts[index + 1]].reshape(contraction.shape[1], 2 * momentum + 1, -1)
        rows = found.setdefault((int(mol.bas_atom(index)), momentum), {})
        for exponent, row in zip(exponents.tolist(), np.tensordot(contraction, own, 1), strict=True):
            rows[exponent] = rows.get(exponent, 0.0) + row
    return [PrimitiveShell(*key, np.array(list(rows)), np.array(list(rows.values()))) for key, rows in found.items()]


class Radials(NamedTuple):
    """An atom's radial functions Σ_a c_a r^l exp(-a r²), in arrays that are padded for a kernel.

    Attributes:
        primitives: How many exponents each l has.
        levels: How many radial functions each l has.
        exponents: The exponents a, with the axes (l, primitive).
        coefficients: The coefficients c_a, with the axes (l, primitive, level).
        states: The place of each state, with the axes (l, level, 0 for cos mφ or 1 for sin mφ, m).
    """

    primitives: np.ndarray
    levels: np.ndarray
    exponents: np.ndarray
    coefficients: np.ndarray
    states: np.ndarray


class State(NamedTuple):
    """A radial function times a real spherical harmonic, which is `odd` in y if it goes as sin mφ."""

    odd: int
    momentum: int
    level: int
    order: int


@dataclass(frozen=True, eq=False)
class Levels:
    """The orbitals of an atom as whole shells of `states`, the even ones first.

    Its orbitals are the states times the orthogonal matrix `mixing`.
    """

    fragment: Fragment
    states: list[State]
    radials: Radials
    mixing: np.ndarray

    @cached_property
    def halves(self) -> tuple[slice, slice]:
        """The states that are even in y, and the odd ones."""
        even = sum(not state.odd for state in self.states)
        return slice(0, even), slice(even, len(self.states))

    def over_states(self, matrix: np.ndarray) -> np.ndarray:
        """An operator's matrix over the states, from that over the basis functions."""
        states = self.fragment.orbitals @ self.mixing.T
        return states.T @ matrix @ states


@lru_cache(maxsize=8)
def levels_of(fragment: Fragment) -> Levels | None:
    """Arrange an atom's orbitals in whole shells. Return None for a molecule, or if a shell is incomplete."""
    if len(fragment.coordinates) > 1:
        return None
    shells = {shell.momentum: shell for shell in shells_of(fragment)}
    functions, rows = {}, {}
    for momentum, shell in shells.items():
        functions[momentum], shares = _radial_functions(shell)
        for level, amplitudes in enumerate(shares):
            for order, row in zip(orders_in_shell(momentum), amplitudes, strict=True):
                rows[State(int(order < 0), momentum, level, abs(order))] = row
    if len(rows) != fragment.norb:
        return None
    states = sorted(rows)
    top, (longest, most) = max(state.momentum for state in states), np.max([f.shape for f in functions.values()], 0)
    radials = Radials(
        np.zeros(top + 1, dtype=np.int64),
        np.zeros(top + 1, dtype=np.int64),
        np.ones((top + 1, longest)),
        np.zeros((top + 1, longest, most)),
        np.zeros((top + 1, most, 2, top + 1), dtype=np.int64),
    )
    for place, state in enumerate(states):
        momentum, (primitives, levels) = state.momentum, functions[state.momentum].shape
        radials.primitives[momentum], radials.levels[momentum] = primitives, levels
        radials.exponents[momentum, :primitives] = shells[momentum].exponents
        radials.coefficients[momentum, :primitives, :levels] = functions[momentum]
        radials.states[momentum, state.level, state.odd, state.order] = place
    return Levels(fragment, states, radials, np.array([rows[state] for state in states]))


def _radial_functions(shell: PrimitiveShell) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal radial functions (exponents, levels) that span a shell's part of the orbitals, by Gram and Schmidt.

    Also returns the orbitals' amplitudes on them: shape (levels, 2l + 1, orbitals).
    """
    power = shell.momentum + 1.5
    metric = gamma(power) / 2 / np.add.outer(shell.exponents, shell.exponents) ** power
    parts = shell.coefficients.reshape(len(metric), -1)
    functions, rest = np.zeros((len(metric), 0)), parts
    while (norms := np.sqrt(np.abs((rest * (metric @ rest)).sum(axis=0)))).max() > _ROUND_OFF:
        new = rest[:, norms.argmax(), None] / norms.max()
        functions, rest = np.hstack([functions, new]), rest - new @ (new.T @ metric @ rest)
    return functions, (functions.T @ metric @ parts).reshape(-1, *shell.coefficients.shape[1:])
