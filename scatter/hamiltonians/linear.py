"""The LC model: a sum of Hermitian terms, each of which can be exponentiated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from scatter.errors import InputError
from scatter.hamiltonians.functions import Bound, bound_profile
from scatter.hamiltonians.matrices import MatrixTerm, fit_matrices, qutip_terms
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.sparse import SparseHamiltonian, Unframed
from scatter.numerics.curve import Curve


@dataclass(frozen=True, eq=False, repr=False)
class LinearCombination(Unframed):
    """A sum of Hermitian matrices that depend on time: H(t) = Σ_l H_l(t), with ħ = 1.

    qDRIFT and the product formulas evolve under one term at a time. Build one with a method below.

    Attributes:
        terms: The H_l, each as a `SparseHamiltonian`.
        bound: A `Profile` that the algorithms and costs use in place of the norm, or None.
    """

    terms: tuple[SparseHamiltonian, ...]
    bound: Profile | None = None

    @classmethod
    def from_functions(
        cls,
        terms: Sequence[MatrixTerm],
        duration: float,
        *,
        breakpoints: Sequence[float] = (),
        bound: Bound | None = None,
    ) -> LinearCombination:
        """Build a Hamiltonian from terms whose sum is Hermitian. Each term is replaced by its Hermitian part.

        Args:
            terms: Each is a function t → matrix, a constant matrix, or a pair (matrix, function).
            duration: The time at which the evolution ends.
            breakpoints: The times of jumps, and of any pulse narrower than duration / 4,000.
            bound: A Λ(t) ≥ Σ_l ‖H_l(t)‖ to use in place of that sum: a number, a function or a `Profile`.

        Returns:
            The Hamiltonian, with each function fitted by Chebyshev series.
        """
        if not isinstance(terms, list | tuple) or not terms:
            raise InputError("A linear combination needs a list of terms, such as [(matrix, np.cos)].")
        names = [f"Term {index}" for index in range(len(terms))]
        dimension, entries, curve = fit_matrices(terms, names, duration, breakpoints)
        matrices = tuple(SparseHamiltonian(dimension, *own, curve) for own in entries)
        return cls(matrices, bound_profile(bound, duration, breakpoints))

    @classmethod
    def from_qutip(
        cls, hamiltonian: Any, duration: float, *, breakpoints: Sequence[float] = (), bound: Bound | None = None
    ) -> LinearCombination:
        """Build a Hamiltonian from the terms of QuTiP's `QobjEvo`, of any dimensions.

        Args:
            hamiltonian: The `QobjEvo`, with its `args` set.
            duration: The time at which the evolution ends.
            breakpoints: As in `from_functions`.
            bound: As in `from_functions`.

        Returns:
            The Hamiltonian, with the same matrix.
        """
        return cls.from_functions(qutip_terms(hamiltonian), duration, breakpoints=breakpoints, bound=bound)

    def __repr__(self) -> str:
        return (
            f"<LinearCombination: dimension {self.dimension:,}, {len(self.terms):,} terms, duration {self.duration:g}>"
        )

    @property
    def model(self) -> str:
        return "lc"

    @property
    def dimension(self) -> int:
        """The length of a state vector."""
        return self.terms[0].dimension

    @property
    def coefficients(self) -> Curve:
        return self.terms[0].coefficients

    @property
    def duration(self) -> float:
        """The time at which the evolution ends."""
        return self.terms[0].duration

    def restrict(self, support: np.ndarray, allowance: float = np.inf) -> tuple[np.ndarray, SparseHamiltonian]:
        """The basis states that the terms connect to those in `support`, and their sum there."""
        return self.total().restrict(support)

    def summands(self, states: np.ndarray, matrix: SparseHamiltonian) -> list[SparseHamiltonian]:
        """Return each term's block on the basis `states`."""
        return [term.within(states) for term in self.terms]

    def radians(self) -> float:
        """Estimate ∫ Σ_l ‖H_l‖ dt."""
        return sum(term.radians() for term in self.terms)

    def total(self) -> SparseHamiltonian:
        """Return the sum of the terms as one sparse Hamiltonian."""
        places = np.concatenate([term.rows * self.dimension + term.columns for term in self.terms])
        unique, owners = np.unique(places, return_inverse=True)
        merge = scipy.sparse.csr_array(
            (np.ones(len(places)), (owners, np.arange(len(places)))), (len(unique), len(places))
        )
        entry_map = merge @ scipy.sparse.vstack([term.entry_map for term in self.terms], "csr")
        rows, columns = np.divmod(unique, self.dimension)
        return SparseHamiltonian(self.dimension, rows, columns, entry_map, self.coefficients, self.bound)
