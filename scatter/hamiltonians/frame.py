"""The part H0(t) of a Hamiltonian whose evolution is applied exactly."""

from dataclasses import dataclass

import numpy as np

from scatter.numerics.curve import Curve


@dataclass(frozen=True, eq=False)
class Frame:
    """H0(t) = Σ_l (static[piece(t), l] + strength(t) diagonal[l]) P_l, over its Hamiltonian's strings.

    The qubits fall into consecutive `registers` (their sizes). Each static string acts within one
    register. The diagonal strings hold only Z, and their sum commutes with every register's part, so
    the evolution factorises into one unitary a register and a diagonal phase. The static part changes
    at the times `switches`, which are edges of the Hamiltonian's curves. `strength` has one component
    and those same edges. `quadratic` says that the static part describes free fermions, which makes
    it cheap to diagonalise on a quantum computer.
    """

    registers: tuple[int, ...]
    switches: np.ndarray
    static: np.ndarray
    diagonal: np.ndarray
    strength: Curve
    quadratic: bool = False

    def piece(self, times: float | np.ndarray) -> np.ndarray:
        """Which row of `static` holds at each time."""
        return np.searchsorted(self.switches, times, side="right")

    def peak(self) -> float:
        """An upper bound on ‖H0(t)‖ at all times."""
        static = np.abs(self.static).sum(axis=1).max()
        return float(static + self.strength.peaks()[0] * np.abs(self.diagonal).sum())

    def coefficients(self) -> Curve:
        """H0's Pauli coefficients."""
        series = self.strength.series * self.diagonal
        series[:, 0] += self.static[self.piece(self.strength.edges[:-1])]
        return Curve(self.strength.edges, series)
