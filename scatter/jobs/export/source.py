"""What an export is made from: a run's integrals and exact states, as stored or computed again."""

from contextlib import suppress
from dataclasses import dataclass
from math import isclose

import numpy as np

from scatter.collision import validity
from scatter.collision.collision import Collision
from scatter.collision.outcome import exact_outcome
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import Sector, sector
from scatter.encoding.jordan_wigner import MAX_STATE_QUBITS, qubit_state
from scatter.encoding.path import LARGE_NORM_TOLERANCE, PathIntegrals
from scatter.errors import ComputationError
from scatter.jobs.prepare import prepare
from scatter.models.workload import EVOLUTION, workload_of
from scatter.numerics.curve import Curve
from scatter.numerics.operations import PER_SECOND
from scatter.storage.records.run import Outcome
from scatter.storage.run_file import StoredRun

#: If a run has no exact evolution, an export makes one that takes up to this time budget, in seconds.
_EVOLUTION_BUDGET = 60.0


@dataclass(frozen=True, eq=False)
class Source:
    """A `run` with its integrals, and what is known of its `initial` and `final` states over determinants."""

    run: StoredRun
    path: PathIntegrals
    initial: np.ndarray | None = None
    final: np.ndarray | None = None
    outcome: Outcome | None = None

    @property
    def nelec(self) -> tuple[int, int]:
        return tuple(self.run.summary["nelec"])

    @property
    def sector(self) -> Sector:
        return sector(self.path.layout, self.nelec)

    @property
    def fits_a_state(self) -> bool:
        """Whether a vector over all the qubits' basis states can be held."""
        return self.path.layout.qubits <= MAX_STATE_QUBITS

    @property
    def projectile_qubits(self) -> np.ndarray:
        return np.arange(self.path.registers[0], self.path.layout.qubits)

    @property
    def frozen_on_projectile(self) -> int:
        """The electrons of the projectile's frozen core, which no qubit holds."""
        return 2 * self.run.summary["projectile"]["frozen_core"]

    def on_qubits(self, state: np.ndarray) -> np.ndarray:
        """Return a state over determinants as one over all the qubits' basis states."""
        return qubit_state(self.sector, state)


def layout_of(run: StoredRun) -> Layout:
    """Return the layout of a run's integrals."""
    return Layout(sum(_orbitals(run)), sum(run.summary["nelec"]) > 1)


def source_of(run: StoredRun) -> Source:
    """Read the run's integrals and states, and compute those that it lacks if that is practical."""
    if "integrals/series" not in run.arrays:
        # The stored states, if any, are over orbitals whose signs may differ from those that are found now.
        return Source(run, _recomputed(run).path, outcome=run.summary["outcome"])
    stored = Source(run, _stored_path(run), outcome=run.summary["outcome"])
    if "states/final" in run.arrays:
        return Source(run, stored.path, run.arrays["states/initial"], run.arrays["states/final"], stored.outcome)
    if stored.fits_a_state:
        with suppress(ComputationError):
            return _with_states(run, _recomputed(run))
    return stored


def _orbitals(run: StoredRun) -> tuple[int, ...]:
    return tuple(run.summary[role]["orbitals"] for role in ("target", "projectile"))


def _stored_path(run: StoredRun) -> PathIntegrals:
    stored = {name.split("/")[1]: array for name, array in run.arrays.items() if name.startswith("integrals/")}
    return PathIntegrals(
        layout=layout_of(run),
        norb=_orbitals(run),
        integrals=Curve(stored["edges"], stored["series"]),
        inverse_distance=Curve(stored["edges"], stored["inverse_distance"]),
        switches=stored["switches"],
        static=stored["static"],
        coulomb=stored["coulomb"],
        errors=stored["errors"],
    )


def _recomputed(run: StoredRun) -> Collision:
    collision = prepare(run.recipe)
    for frame, stored in run.summary["norms"].items():
        found, then = collision.norms.frames[frame].profile.l1, stored["l1"]
        if not isclose(found, then, rel_tol=LARGE_NORM_TOLERANCE):
            raise ComputationError(
                f"The run's integrals were too many to store, and computed again they give another Hamiltonian: its L1 "
                f"norm in the {frame} frame is {found:,.6g}, not {then:,.6g}. Repeat the run with --overwrite."
            )
    return collision


def _with_states(run: StoredRun, collision: Collision) -> Source:
    validity.check_states(collision.recipe, collision.states)
    work = workload_of(collision.recipe.changed({"simulation.methods": "exact"})).run().stages[EVOLUTION]
    if work > _EVOLUTION_BUDGET * PER_SECOND:
        return Source(run, collision.path, collision.initial_state)
    outcome, arrays = exact_outcome(collision, None)
    return Source(run, collision.path, collision.initial_state, arrays["states/final"], outcome)
