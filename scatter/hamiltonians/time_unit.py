"""A Hamiltonian in a unit of time in which its numbers are moderate.

H(t) over a duration T and s H(s t) over T / s give the same evolution. Error bounds take high powers of H and of its
derivatives, which overflow or vanish in extreme units, so the algorithms change the unit first.
"""

from dataclasses import replace
from math import frexp, ldexp
from typing import Any, TypeVar

from scatter.hamiltonians.linear import LinearCombination
from scatter.hamiltonians.models import check_hamiltonian
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.numerics.curve import Curve

AnyHamiltonian = TypeVar("AnyHamiltonian")
#: Durations in this range are left as they are. It holds every collision, in atomic units.
_MODERATE = 1e-4, 1e10


def in_moderate_units(hamiltonian: AnyHamiltonian) -> AnyHamiltonian:
    """Return a Hamiltonian with the same evolution and a moderate duration. A power of two adds no round-off."""
    check_hamiltonian(hamiltonian)
    given: Any = hamiltonian
    if _MODERATE[0] <= given.duration <= _MODERATE[1]:
        return hamiltonian
    unit = ldexp(1.0, frexp(given.duration)[1] - 1)

    def scaled(curve: Curve) -> Curve:
        return Curve(curve.edges / unit, curve.series * unit)

    changes: dict[str, Any] = {}
    if given.bound is not None:
        changes["bound"] = Profile(given.bound.times / unit, given.bound.values * unit, given.bound.slack * unit)
    curve = scaled(given.coefficients)
    if isinstance(hamiltonian, LinearCombination):
        return replace(given, terms=tuple(term.with_coefficients(curve) for term in given.terms), **changes)
    if isinstance(hamiltonian, PauliHamiltonian):
        changes["identity"] = scaled(given.identity)
    if (frame := given.frame) is not None:
        changes["frame"] = replace(
            frame, switches=frame.switches / unit, static=frame.static * unit, strength=scaled(frame.strength)
        )
    return replace(given, coefficients=curve, **changes)
