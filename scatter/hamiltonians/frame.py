"""The part H0(t) of a Hamiltonian whose evolution is applied exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scatter.numerics.curve import Curve


@dataclass(frozen=True, eq=False)
class Frame:
    """H0(t) = Σ_l (static[piece(t), l] + strength_l(t) diagonal[l]) P_l, over its Hamiltonian's strings.

    The qubits fall into consecutive `registers` (their sizes). Each static string acts within one
    register. The diagonal strings hold only Z, and their sum commutes with every register's part, so
    the evolution factorises into one unitary a register and a diagonal phase. The static part changes
    at the times `switches`, which are edges of the Hamiltonian's curves. `quadratic` says that the static
    part describes free fermions, which makes it cheap to diagonalise on a quantum computer.

    `strength` has those same edges. It has one component, which all diagonal strings share; or, in a frame
    with no registers and so no static part, one for each of `diagonal_strings`.
    """

    registers: tuple[int, ...]
    switches: np.ndarray
    static: np.ndarray
    diagonal: np.ndarray
    strength: Curve
    quadratic: bool = False

    @classmethod
    def of_z_strings(cls, which: np.ndarray, coefficients: Curve) -> Frame:
        """The frame of the Z-only strings that the flags `which` mark, with one of `coefficients` for each."""
        return cls((), np.zeros(0), np.zeros((1, len(which))), which.astype(float), coefficients)

    @property
    def diagonal_strings(self) -> np.ndarray:
        """The indices of the strings in the diagonal part."""
        return np.flatnonzero(self.diagonal)

    def piece(self, times: float | np.ndarray) -> np.ndarray:
        """Which row of `static` holds at each time."""
        return np.searchsorted(self.switches, times, side="right")

    def peak(self) -> float:
        """An upper bound on ‖H0(t)‖ at all times."""
        static = np.abs(self.static).sum(axis=1).max()
        return float(static + np.abs(self.diagonal_coefficients().series).sum(axis=(1, 2)).max())

    def diagonal_coefficients(self) -> Curve:
        """Return the coefficients of the `diagonal_strings` as functions of time."""
        return Curve(self.strength.edges, self.strength.series * self.diagonal[self.diagonal_strings])

    def at(self, time: float) -> np.ndarray:
        """Return H0's Pauli coefficients at one time."""
        values = self.static[self.piece(time)].copy()
        values[self.diagonal_strings] += self.strength(time) * self.diagonal[self.diagonal_strings]
        return values

    def coefficients(self) -> Curve:
        """H0's Pauli coefficients."""
        series = np.zeros((*self.strength.series.shape[:2], len(self.diagonal)))
        series[..., self.diagonal_strings] = self.diagonal_coefficients().series
        series[:, 0] += self.static[self.piece(self.strength.edges[:-1])]
        return Curve(self.strength.edges, series)
