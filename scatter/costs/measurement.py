"""Everything about a Hamiltonian that its costs depend on. Measuring it needs no state."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from scatter.errors import InputError
from scatter.hamiltonians.frame import Frame
from scatter.hamiltonians.models import Hamiltonian, in_strings
from scatter.hamiltonians.norms.curve_norm import TOLERANCE, Roughness
from scatter.hamiltonians.norms.kinds import Rates, curve_norm, has_matrix, rates, sparsity
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import PauliStrings
from scatter.hamiltonians.time_unit import in_moderate_units
from scatter.methods.formulas.bound import Smoothness, smoothness_from
from scatter.methods.qubitization.tables import families_of
from scatter.numerics.curve import Curve, derivative_peaks, polynomials

_POINTS, _WEIGHTS = legendre.leggauss(12)
# A truncation may take up to this share of the error.
_MOST_TRUNCATED = 0.8
#: The hybrid's bound uses each string's own coefficient only up to this many intervals, and this many series in all.
_FEW_INTERVALS, _FEW_SERIES = 200, 100_000


@dataclass(frozen=True)
class RateSizes:
    """∫Λ dt and duration × max Λ for one model's rate Λ(t), and the variation of V_I / Λ in rescaled and plain time."""

    l1: float
    linf: float
    variation: float
    plain_variation: float
    ceiling: Profile = field(compare=False, repr=False)

    def weight(self, rescaled: bool) -> float:
        """Return the norm with which the cost grows: L1 in rescaled time, and L∞ in plain time."""
        return self.l1 if rescaled else self.linf


@dataclass(frozen=True)
class FrameSizes:
    """The `registers` on which the static part acts, its `switches`, and the diagonal part's strings.

    `diagonal_cnots` counts the CNOTs of one rotation about each of those strings. `radians` bounds duration × ‖H0‖. If
    the registers are fragments whose evolution conserves the electrons of each spin, `electrons` counts the pair's α
    and β electrons.
    """

    registers: tuple[int, ...]
    quadratic: bool
    switches: int
    diagonal_strings: int
    diagonal_cnots: int
    radians: float
    electrons: tuple[int, int] | None = None

    @cached_property
    def structure(self) -> FrameSizes:
        """These sizes without `radians`, on which no call's circuit depends. The points of a sweep share them."""
        return replace(self, radians=0.0)


@dataclass(frozen=True, eq=False)
class DerivativeBounds:
    """Bounds on V(t) and on its time derivatives, summed over its Pauli strings.

    Attributes:
        ceiling: A Λ(t) ≥ Σ|α_l(t)| that stays close to it, even where V dies away.
        roughness: The 1-norms of V's Chebyshev coefficients, and of its jumps.
        frame_sizes: Bounds on the 1-norms of H0's Chebyshev coefficients on the same intervals, if there is a frame.
        coefficients: The coefficients of the active strings, if they are few. They sharpen the hybrid's bound.
    """

    ceiling: Profile
    roughness: Roughness
    frame_sizes: np.ndarray | None = None
    coefficients: Curve | None = None

    @cached_property
    def smoothness(self) -> Smoothness:
        """The bounds on Taylor coefficients that the product formulas' guarantee needs."""
        return smoothness_from(self.ceiling, self.roughness, self.frame_sizes)

    @cached_property
    def speeds(self) -> np.ndarray:
        """A bound on ‖V'‖ in each interval."""
        return self._derivative(self.roughness.sizes, 1)

    @cached_property
    def curvatures(self) -> np.ndarray:
        """A bound on ‖V''‖ in each interval."""
        return self._derivative(self.roughness.sizes, 2)

    @cached_property
    def frame_speeds(self) -> np.ndarray:
        """A bound on ‖H0'‖ in each interval."""
        return np.zeros_like(self.speeds) if self.frame_sizes is None else self._derivative(self.frame_sizes, 1)

    def _derivative(self, sizes: np.ndarray, order: int) -> np.ndarray:
        """Bound a first or second derivative in each interval, from the norms `sizes` of a series' terms."""
        return sizes @ derivative_peaks(sizes.shape[1], order) * (2 / np.diff(self.roughness.edges)) ** order


@dataclass(frozen=True)
class Factors:
    """The shape of a double factorisation of so many spatial `orbitals`, at its largest along a path.

    `rank` counts the first factors, `vectors` the eigenvectors kept in all of them, and `widest` the most in one.
    """

    orbitals: int
    rank: int
    vectors: int
    widest: int


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """A block encoding of V. The shifted and factorised ones hold only among states with the pair's electron number.

    Attributes:
        model: "factorised", with its `factors`; or "shifted", "lcu" or "lcu-max", for so many Pauli `strings`.
        ceiling: The block encoding's normalisation.
        truncation: A bound on ∫‖H - what is kept of it‖ dt.
        families: How many families of equal coefficients the strings form, if they are those of electrons.
    """

    model: str
    ceiling: Profile
    strings: int = 0
    factors: Factors | None = None
    truncation: float = 0.0
    families: int = 0


@dataclass(frozen=True)
class FragmentSizes:
    """What preparing and reading a collision's states depends on.

    Attributes:
        orbitals: The orbitals of the target and of the projectile.
        electrons: The pair's electrons of each spin.
        products: How many products of the fragments' states the coupling of their spins adds up in the initial state.
    """

    orbitals: tuple[int, ...]
    electrons: tuple[int, int]
    products: int = 1


@dataclass(frozen=True)
class Sizes:
    """The norms and counts of a Hamiltonian on which its costs depend.

    Get them from `measure` or from `Collision.sizes`, and give them to `table`, `price_steps` or `price_answer`.

    Attributes:
        qubits: The number of qubits of the system.
        duration: The time at which the evolution ends.
        sparsity: The most entries in a row of the matrix, or for a large Hamiltonian a bound on that number.
        strings: The number of Pauli strings whose coefficients are not zero throughout.
    """

    qubits: int
    duration: float
    sparsity: int
    #: If this is False, d and ‖H‖_max are bounded from the strings alone.
    exact_matrix: bool
    #: Upper bounds in the models that apply: "lcu" (Σ|α_l|), "lcu-max" (L max|α_l|) and "sparse" (d ‖H‖_max).
    rates: dict[str, RateSizes]
    strings: int = 0
    #: The strings' total weight, and the largest weight of one.
    letters: int = 0
    heaviest: int = 0
    #: The mean CNOT count of one sampled rotation when time is drawn by its weight, and when it is drawn uniformly.
    cnots: float = 0.0
    uniform_cnots: float = 0.0
    frame: FrameSizes | None = None
    #: For the strings of electrons, this is 4 if there are two spins and otherwise 2.
    majoranas: int = 0
    course: DerivativeBounds | None = field(default=None, compare=False, repr=False)
    #: The block encodings that lower the norm in this frame.
    reductions: tuple[BlockEncoding, ...] = field(default=(), compare=False, repr=False)
    #: The lab frame's sizes, if these are another frame's.
    whole: Sizes | None = field(default=None, compare=False, repr=False)
    #: How many families of equal coefficients the strings form, if they are those of electrons.
    families: int = 0
    fragments: FragmentSizes | None = None
    #: For a collision, ∫‖fitted H - H from fresh integrals‖ dt.
    fit_error: float = 0.0
    #: A lookup of coefficients may hold up to so many qubits of spare words, which save it Toffoli gates.
    lookup_qubits: float = math.inf

    @property
    def spins(self) -> int:
        """The qubits of one orbital, if the strings are those of electrons."""
        return self.majoranas // 2

    def changed(self, **changes: float) -> Sizes:
        """Return these sizes with another `fit_error` or `lookup_qubits`, in their frame and in the lab frame."""
        fields: dict[str, Any] = changes
        return replace(self, whole=self.whole and replace(self.whole, **fields), **fields)

    @property
    def shape(self) -> DerivativeBounds:
        """The bounds on V's derivatives in `course`, which only a Hamiltonian of Pauli strings has."""
        if self.course is None:
            raise InputError("Oracles are priced for Pauli strings only. Measure a PauliHamiltonian.")
        return self.course

    @property
    def in_the_lab(self) -> Sizes:
        """The sizes of H0 + V."""
        return self.whole or self

    def models(self, allowed: float) -> list[str]:
        """The models with a block encoding whose truncation fits an error that is `allowed` in the spectral norm."""
        names = ["lcu", "lcu-max", *(each.model for each in self.reductions)]
        return [model for model in dict.fromkeys(names) if self.encodings(model, allowed)]

    def encodings(self, model: str, allowed: float) -> list[BlockEncoding]:
        """List the block encodings in one `model` whose truncation fits the spectral-norm error that is `allowed`."""
        if model in self.rates:
            return [BlockEncoding(model, self.rates[model].ceiling, self.strings, families=self.families)]
        return [
            each for each in self.reductions if each.model == model and each.truncation <= _MOST_TRUNCATED * allowed
        ]


def measure(hamiltonian: Hamiltonian) -> Sizes:
    """Find the norms and counts that a Hamiltonian's costs depend on.

    Args:
        hamiltonian: H(t), in any model. Its `bound`, if it has one, takes the place of each norm.

    Returns:
        The Hamiltonian's sizes in its frame, for `table` and `price_steps`.
    """
    hamiltonian = in_moderate_units(hamiltonian)
    if (pauli := in_strings(hamiltonian)) is None:
        return sizes_in(hamiltonian, ("sparse",), TOLERANCE)
    sizes = _with_families(sizes_in(hamiltonian, ("lcu", "lcu-max", "sparse"), TOLERANCE), pauli)
    if pauli.frame is None:
        return replace(sizes, course=_derivative_bounds(pauli))
    held = pauli.frame.coefficients()
    lab = replace(
        pauli, coefficients=Curve(held.edges, held.series + pauli.coefficients.series), frame=None, bound=None
    )
    whole = replace(_with_families(sizes_in(lab, ("lcu",), TOLERANCE), lab), course=_derivative_bounds(lab))
    return replace(sizes, course=_derivative_bounds(pauli, np.abs(held.series).sum(axis=2)), whole=whole)


def _with_families(sizes: Sizes, hamiltonian: PauliHamiltonian) -> Sizes:
    found = families_of(hamiltonian)
    return sizes if found is None else replace(sizes, families=len(found), majoranas=2 * found.spins)


def _derivative_bounds(hamiltonian: PauliHamiltonian, frame_sizes: np.ndarray | None = None) -> DerivativeBounds:
    norm = curve_norm(hamiltonian, "alpha-1")
    return DerivativeBounds(norm.profile.upper(), norm.roughness, frame_sizes, few_coefficients(hamiltonian))


def few_coefficients(hamiltonian: PauliHamiltonian) -> Curve | None:
    """The active strings' coefficients, unless they are too many to go through quickly."""
    curve = hamiltonian.coefficients
    if len(curve.series) > _FEW_INTERVALS or len(curve.series) * curve.components > _FEW_SERIES:
        return None
    return curve.select(np.flatnonzero(hamiltonian.active()))


def sizes_in(hamiltonian: Hamiltonian, models: tuple[str, ...], tolerance: float) -> Sizes:
    """The sizes in some models, as upper bounds within about `tolerance`. Only "sparse" finds the sparsity."""
    most = sparsity(hamiltonian) if "sparse" in models else 0
    found = {model: rate_sizes(rates(hamiltonian, model, tolerance)) for model in models}
    qubits = max(1, (int(hamiltonian.dimension) - 1).bit_length())
    if (pauli := in_strings(hamiltonian)) is None:
        return Sizes(qubits, hamiltonian.duration, most, True, found)
    weights = pauli.strings.weights[pauli.active()]
    cnots, uniform_cnots = _mean_cnots(pauli)
    frame = hamiltonian.frame
    return Sizes(
        qubits,
        hamiltonian.duration,
        most,
        has_matrix(hamiltonian),
        found,
        strings=len(weights),
        letters=int(weights.sum()),
        heaviest=int(weights.max(initial=0)),
        cnots=cnots,
        uniform_cnots=uniform_cnots,
        frame=None if frame is None else _frame_sizes(frame, pauli.strings, hamiltonian.duration),
    )


def rate_sizes(rate: Rates) -> RateSizes:
    """What the costs need of one model's rates."""
    rescaled, plain = rate.rescaled, rate.plain
    return RateSizes(rescaled.profile.l1, plain.profile.l1, rescaled.variation, plain.variation, rescaled.profile)


def _cnot_counts(strings: PauliStrings) -> np.ndarray:
    """Count the CNOTs of a rotation about each string. A string of weight w takes w - 1 on each side."""
    return 2 * np.maximum(strings.weights - 1, 0)


def _mean_cnots(hamiltonian: PauliHamiltonian) -> tuple[float, float]:
    curve, cnot_counts = hamiltonian.coefficients, _cnot_counts(hamiltonian.strings).astype(float)
    at_points = polynomials(_POINTS, curve.series.shape[1])
    totals, counted = np.zeros((2, len(curve.series), len(_POINTS)))
    for interval in range(len(curve.series)):
        sizes = np.abs(at_points @ curve.series[interval])
        totals[interval], counted[interval] = sizes.sum(axis=1), sizes @ cnot_counts
    if not totals.any():
        return 0.0, 0.0
    lengths = np.outer(curve.widths / 2, _WEIGHTS)
    means = counted / np.where(totals > 0, totals, 1.0)
    return float(np.average(means, weights=lengths * totals)), float(np.average(means, weights=lengths))


def _frame_sizes(frame: Frame, strings: PauliStrings, duration: float) -> FrameSizes:
    touched = strings.letters[frame.static.any(axis=0)].any(axis=0)
    registers = [len(own) for own in np.split(touched, np.cumsum(frame.registers)[:-1]) if own.any()]
    diagonal = (frame.diagonal != 0) & (strings.weights > 0) & frame.strength.series.any()
    return FrameSizes(
        tuple(registers),
        bool(frame.quadratic),
        len(frame.switches),
        int(diagonal.sum()),
        int(_cnot_counts(strings)[diagonal].sum()),
        frame.peak() * duration,
    )
