"""The window, the pieces, the degrees and the bits of qubitization. The simulator and the costs share this choice."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter.hamiltonians.norms.curve_norm import Roughness
from scatter.hamiltonians.norms.kinds import curve_norm
from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.qubitization.pieces import FourthOrder, Intervals, Midpoint, RandomSwitching, Rule
from scatter.methods.qubitization.polynomial import DIAMOND_ERROR_PER_TAIL, EXTRA_STEPS, degrees, mean_degrees
from scatter.methods.window import extremes, shortest_window
from scatter.numerics.curve import derivative_peaks

#: The shares of the error for the sources whose cost grows only as its logarithm. Each is about the fraction by which
#: the gates grow when that source's error is divided by e, as Lagrange's condition asks.
SHARES = {"series": 0.08, "coefficients": 0.04, "synthesis": 0.01, "angles": 0.005}
# The window and the pieces share the rest. These parts of it are tried for the window.
_WINDOW_PARTS = (0.05, 0.3, 0.65, 0.95)
# A window that fills more than this share of the trajectory saves too little to be worth the frame's calls.
_LONGEST_WINDOW = 0.95

Window = tuple[float, float]


@dataclass(frozen=True)
class Kind:
    """How far a kind of qubitization adapts to H(t), and whether it is random.

    Attributes:
        adapts: Whether it skips the times at which V is negligible, and shortens its pieces where H changes fast.
        rescaled: Whether a piece pays for its own interval's norm, and not for the largest in the window.
        random: Whether it switches between pieces at random times.
    """

    adapts: bool
    rescaled: bool
    random: bool


KINDS = {
    "uniform": Kind(adapts=False, rescaled=False, random=False),
    "window": Kind(adapts=True, rescaled=False, random=False),
    "rescaled": Kind(adapts=True, rescaled=True, random=False),
    "random": Kind(adapts=True, rescaled=True, random=True),
    "random-uniform": Kind(adapts=False, rescaled=False, random=True),
}


@dataclass(frozen=True, eq=False)
class Bounds:
    """All that a plan needs to know of a Hamiltonian.

    Attributes:
        intervals: Bounds on the whole H = H0 + V, in each of its interpolation intervals.
        interaction: A bound on ‖V(t)‖, which is what is dropped outside the window.
        mixable: Whether a mean of H over time has a block encoding as good as H's own, as fourth order needs.
    """

    intervals: Intervals
    interaction: Profile
    mixable: bool = True

    @classmethod
    def of(cls, hamiltonian: PauliHamiltonian) -> "Bounds":
        """Measure a Hamiltonian, for a block encoding of its Pauli strings."""
        whole = curve_norm(hamiltonian.without_frame(), "alpha-1")
        interaction = whole if hamiltonian.frame is None else curve_norm(hamiltonian, "alpha-1")
        return cls(intervals_of(whole.profile.upper(), whole.roughness), interaction.profile.upper())

    @property
    def trajectory(self) -> Window:
        return float(self.interaction.times[0]), float(self.interaction.times[-1])


def intervals_of(ceiling: Profile, roughness: Roughness) -> Intervals:
    """Bound H on each interpolation interval, from a `ceiling` on its normalisation and its Chebyshev terms' norms."""
    edges, sizes, widths = roughness.edges, roughness.sizes, np.diff(roughness.edges)
    speeds, curvatures = (sizes @ derivative_peaks(sizes.shape[1], order) * (2 / widths) ** order for order in (1, 2))
    norms = extremes(ceiling, edges, np.maximum)
    return Intervals(np.arange(len(widths)), edges[:-1], widths, norms, speeds, curvatures)


@dataclass(frozen=True, eq=False)
class Plan:
    """One circuit of qubitization.

    Attributes:
        kind: How it adapts.
        window: The times between which the whole H is simulated. Outside them the frame acts alone.
        rule: How H is held constant, on the intervals within the window.
        cells: The number of cells in each of those intervals.
        budget: Each source's part of the diamond-norm error. It sets the polynomials' tail and the tables' bits.
    """

    kind: Kind
    window: Window
    rule: Rule
    cells: np.ndarray
    budget: dict[str, float]

    @cached_property
    def pieces(self) -> np.ndarray:
        """The number of pieces in each interval."""
        return self.rule.pieces(self.cells)

    @cached_property
    def norms(self) -> np.ndarray:
        """The normalisation λ that each interval's pieces pay for."""
        own = self.rule.norms(self.cells)
        return own if self.kind.rescaled else np.full_like(own, own.max(initial=0.0))

    @property
    def weight(self) -> float:
        """The integral of that normalisation over the window."""
        return float(self.norms @ self.rule.intervals.widths)

    @property
    def tail(self) -> float:
        """How much of its Jacobi-Anger series each piece may drop."""
        return self.budget["series"] / (DIAMOND_ERROR_PER_TAIL * max(float(self.pieces.sum()), 1.0))

    @cached_property
    def degrees(self) -> np.ndarray:
        """The degree of each interval's polynomials, or if their lengths are random, a bound on its mean."""
        weights = self.norms * self.rule.intervals.widths / self.pieces
        return (mean_degrees if self.kind.random else degrees)(weights, self.tail)

    @property
    def queries(self) -> float:
        """The steps of the walk, each of which uses the block encoding once."""
        return float(self.pieces @ (self.degrees + EXTRA_STEPS))

    @property
    def precision(self) -> float:
        """How far a table may be from its Hamiltonian, as a share of its normalisation."""
        return self.budget["coefficients"] / max(2 * self.weight, 4 * self.budget["coefficients"])

    @property
    def threshold_bits(self) -> int:
        """The bits μ of alias sampling's thresholds, with which a table of Pauli strings errs by at most λ / 2^μ."""
        return math.ceil(-math.log2(self.precision))

    def error(self, bounds: Bounds) -> float:
        """Bound the diamond-norm error of this circuit, if its rotations and its frame are exact."""
        before, by_the_end = bounds.interaction.clock(np.array(self.window))
        dropped = max(float(before + bounds.interaction.l1 - by_the_end), 0.0)
        tables = self.weight * 2.0**-self.threshold_bits
        return 2 * (dropped + tables) + float(self.rule.errors(self.cells).sum()) + self.budget["series"]


def windows(interaction: Profile, error: float) -> dict[float, Window]:
    """List the windows that are worth trying for a diamond-norm `error`, by the part of it that each takes."""
    rest, longest = error * (1 - sum(SHARES.values())), _LONGEST_WINDOW * np.ptp(interaction.times)
    found = {}
    for part in reversed(_WINDOW_PARTS):
        start, stop = shortest_window(interaction, part * rest / 2)
        if stop - start > longest:
            break
        found[part * rest] = start, stop
    return found


def rules(kind: Kind, bounds: Bounds, window: Window) -> list[Rule]:
    """List the rules that a `kind` may use within a `window`. The first is the one of lowest order."""
    inside = bounds.intervals.within(window)
    if kind.random:
        return [RandomSwitching(inside)]
    return [Midpoint(inside), FourthOrder(inside)] if bounds.mixable else [Midpoint(inside)]


def plan(bounds: Bounds, kind: Kind, error: float) -> Plan:
    """Choose the window and the rule with which a `kind` meets a diamond-norm `error` in the fewest queries."""
    fixed, plans = {source: share * error for source, share in SHARES.items()}, []
    choices = windows(bounds.interaction, error) if kind.adapts else {}
    for dropped, window in (choices or {0.0: bounds.trajectory}).items():
        budget = {"pieces": error - sum(fixed.values()) - dropped, "window": dropped} | fixed
        for rule in rules(kind, bounds, window):
            cells = (rule.cells if kind.adapts else rule.equal_cells)(budget["pieces"])
            plans.append(Plan(kind, window, rule, cells, budget))
    return min(plans, key=lambda each: each.queries)


def shared_out(rule: Rule, kind: Kind, pieces: int) -> np.ndarray:
    """Return each interval's cells, for so many `pieces` in all. Every interval takes at least one cell."""
    each, one = rule.intervals, np.ones_like(rule.intervals.widths)
    # A piece's real error goes as h³ times H' or H'', so the total is least when h goes as the cube root.
    density = np.cbrt(each.speeds * each.norms + each.curvatures) if kind.adapts else one
    shares = np.cumsum(each.widths * (density if density.any() else one))
    if not len(shares):
        return one
    spare = max(pieces - rule.pieces(one).sum(), 0) / (rule.pieces(2 * one) - rule.pieces(one))[0]
    return one + np.diff(np.round(shares / shares[-1] * spare), prepend=0.0)
