"""Qubitization as a method that can be simulated. docs/explanation/qubitization.md describes it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scatter.emulation.interaction_picture import MAX_STATES
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian, in_strings, round_off
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.methods.checks import check_count, check_steps_or_error, warn_if_missed
from scatter.methods.method import Method, Result
from scatter.methods.qubitization.plan import KINDS, SHARES, Bounds, Plan, plan, rules, shared_out
from scatter.methods.qubitization.walk import Walker
from scatter.numerics.progress import Progress

# Given `steps`, the window, the polynomials and the tables are those of this error, so that the pieces' error shows.
_ERROR_OF_THE_REST = 1e-8
# The emulation refuses more steps of the walk than this in a shot, and more pieces than a tenth of it.
_MAX_QUERIES = 1e9


@dataclass(frozen=True, eq=False)
class SetUp:
    """A Hamiltonian's `bounds`, the `plan` of its circuit, and the `walker` that emulates that circuit."""

    bounds: Bounds
    plan: Plan
    walker: Walker


@dataclass(frozen=True)
class Qubitization(Method):
    """Qubitization, which holds H constant on pieces of time and evolves each piece by quantum signal processing.

    Give either `error` or `steps`. The Hamiltonian must be a `PauliHamiltonian`. The result's `details` hold the `rule`
    by which H was held constant, the `window` of time, and the `queries` to the block encoding.

    Args:
        error: The guaranteed diamond-norm distance from the exact evolution. For a random kind it is that of the mean
            over shots.
        steps: The number of pieces. Each interpolation interval of H takes at least one.
        kind: "uniform" takes equal pieces along the whole trajectory, and pays for the largest norm throughout.
            "window" skips the times at which V is negligible, and shortens its pieces where H changes fast.
            "rescaled" also pays for the norm as it is at each time. "random" is "rescaled" with pieces that switch at
            random times, and "random-uniform" is "uniform" with such pieces.
        shots: The number of independent runs of a random kind.
        seed: The seed of the switching times.
    """

    error: float | None = None
    steps: int | None = None
    kind: str = "rescaled"
    shots: int = 1
    seed: int = 0

    post_selected = True

    def __post_init__(self) -> None:
        check_steps_or_error(self, "Qubitization", "Qubitization(error=1e-3)")
        if not isinstance(self.kind, str) or self.kind not in KINDS:
            raise InputError(f"kind is {self.kind!r}. Choose from {', '.join(KINDS)}.")
        object.__setattr__(self, "shots", check_count("shots", self.shots))
        object.__setattr__(self, "seed", check_count("seed", self.seed, 0))

    @property
    def random(self) -> bool:  # type: ignore[override]
        return KINDS[self.kind].random

    def plan(self, bounds: Bounds) -> Plan:
        """Choose the circuit for a Hamiltonian with these `bounds`."""
        chosen = plan(bounds, KINDS[self.kind], self.error or _ERROR_OF_THE_REST)
        if self.steps is None:
            return chosen
        lowest = rules(chosen.kind, bounds, chosen.window)[0]
        return replace(chosen, rule=lowest, cells=shared_out(lowest, chosen.kind, self.steps))

    def generator(self, shot: int) -> np.random.Generator:
        """Return the source of one shot's switching times."""
        return np.random.default_rng([self.seed, shot])

    def run(self, hamiltonian: Hamiltonian, state: np.ndarray, progress: Progress | None) -> Result:
        """Return each shot's state, given that the ancillas of every piece are found in |0⟩, and the chance of that."""
        found = self.set_up(hamiltonian, state)
        chosen, walker, pauli = found.plan, found.walker, found.walker.hamiltonian
        check_size(chosen)
        (start, stop), shots = chosen.window, self.shots if self.random else 1
        (entering,) = walker.frame_alone(0.0, start, state[None, walker.states])
        walked = [
            walker.walk(chosen, entering, self.generator(shot), progress and partial(_report, progress, shot, shots))
            for shot in range(shots)
        ]
        leaving = walker.frame_alone(stop, pauli.duration, np.array([vector for vector, _ in walked]))
        lengths, states = np.linalg.norm(leaving, axis=1), np.zeros((shots, len(state)), dtype=complex)
        states[:, walker.states] = leaving / lengths[:, None] * pauli.identity_phase()

        neglected = pauli.outflow(walker.states) + walker.entries.residual + round_off(pauli, chosen.queries)
        bound = chosen.error(found.bounds) + 2 * neglected
        if self.error is not None:
            warn_if_missed("Qubitization", self.error, bound)
        pieces = int(chosen.pieces.sum())
        details = {
            "kind": self.kind,
            "rule": chosen.rule.name,
            "window": [start, stop],
            "weight": chosen.weight,
            "pieces": pieces,
            "queries": float(np.mean([queries for _, queries in walked])),
            "entries": len(walker.entries),
            "threshold_bits": chosen.threshold_bits,
            "neglected": neglected,
            "subspace": len(walker.states),
        }
        return Result(states, pieces, bound, min(float(np.mean(lengths**2)), 1.0), details)

    def work(self, hamiltonian: Hamiltonian, state: np.ndarray) -> float:
        """Count the operations of every piece's matrix, and of every step of the walk."""
        found = self.set_up(hamiltonian, state)
        return found.walker.work(found.plan, self.shots if self.random else 1)

    def set_up(self, hamiltonian: Hamiltonian, state: np.ndarray) -> SetUp:
        """Measure the Hamiltonian, choose its circuit, and find the basis states that `state` can reach."""
        pauli = check_strings(hamiltonian)
        bounds = Bounds.of(pauli)
        # The emulation's rotations are exact, so its own approximations may take the share of synthesis.
        walker = Walker.of(pauli, state, SHARES["synthesis"] * (self.error or _ERROR_OF_THE_REST) / 2)
        if pauli.frame is not None and len(walker.states) > MAX_STATES:
            raise InputError(
                f"Qubitization in a frame is emulated on up to {MAX_STATES:,} basis states, and this evolution reaches "
                f"{len(walker.states):,}. Use the lab frame or fewer qubits, or ask for costs alone."
            )
        return SetUp(bounds, self.plan(bounds), walker)


def check_strings(hamiltonian: Hamiltonian) -> PauliHamiltonian:
    """Return the Hamiltonian, if it is one of Pauli strings."""
    if (pauli := in_strings(hamiltonian)) is None:
        raise InputError("Qubitization needs Pauli strings for its block encoding. Use a PauliHamiltonian.")
    return pauli


def check_size(chosen: Plan) -> None:
    """Refuse a plan whose pieces are too many to go through."""
    if chosen.queries > _MAX_QUERIES or chosen.pieces.sum() > _MAX_QUERIES / 10:
        raise InputError(
            f"This qubitization takes {chosen.pieces.sum():.2g} pieces and {chosen.queries:.2g} steps of the walk, "
            "which are too many to go through. Ask for a larger error or fewer steps, or for costs alone."
        )


def _report(progress: Progress, shot: int, shots: int, fraction: float) -> None:
    progress((shot + fraction) / shots)
