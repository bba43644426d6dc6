"""From a recipe whose model is named to a trajectory, its integrals and their Pauli coefficients."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scatter import readable
from scatter.collision import validity
from scatter.collision.exact import evolve
from scatter.collision.model import SHRINK
from scatter.collision.partners import Partners, lone_table_work
from scatter.collision.probabilities import channel_probabilities
from scatter.costs.measurement import BlockEncoding, Sizes, few_coefficients, sizes_in
from scatter.electronic.integrals.fcidump import write_fcidump
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.integrals.system import System
from scatter.electronic.states.pair import PairStates
from scatter.encoding.estimates import strings_bytes
from scatter.encoding.fit_error import FitError, tolerance_for
from scatter.encoding.frames import Encoding, check_frame, encode
from scatter.encoding.jordan_wigner import qubit_state
from scatter.encoding.norms import PathNorms
from scatter.encoding.operators import check_time
from scatter.encoding.path import PathIntegrals, path_integrals
from scatter.encoding.reductions import reductions
from scatter.encoding.sizes import collision_sizes, fragment_sizes
from scatter.errors import ComputationError, InputError
from scatter.hamiltonians.norms.curve_norm import TOLERANCE
from scatter.hamiltonians.norms.kinds import MAX_MATRIX_QUBITS
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.numerics import machine
from scatter.numerics.machine import cores
from scatter.numerics.progress import Progress, Reporter, stage
from scatter.recipes.recipe import Recipe
from scatter.recipes.schema import SPEED_KEYS, Simulation
from scatter.trajectories.trajectory import Launch, Trajectory

#: Intrinsic z-y-z Euler angles, in radians.
Angles = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Encounter:
    """The part of a `Collision` that needs no integrals along the path."""

    recipe: Recipe
    states: PairStates
    trajectory: Trajectory

    @cached_property
    def initial_state(self) -> np.ndarray:
        """The electrons' state at time 0, over the determinants of their sector."""
        return self.states.initial_state(*self.trajectory.seen_by_fragments(0.0))


@dataclass(frozen=True, eq=False, repr=False)
class Collision(Encounter):
    """One collision's trajectory and Hamiltonian, as `prepare` returns them. Everything is in atomic units.

    Attributes:
        recipe: The `Recipe` from which it was made.
        trajectory: The path of the nuclei. It has a `duration`, and called with times it gives the nuclei's positions
            and velocities.
    """

    path: PathIntegrals

    def __repr__(self) -> str:
        pair = f"{self.recipe.projectile.species.name} on {self.recipe.target.species.name}"
        return f"<Collision {pair}: {self.path.layout.qubits} qubits, duration {self.trajectory.duration:.3g}>"

    @cached_property
    def encoding(self) -> Encoding:
        """The Pauli strings of the whole path, and the map from integrals to their coefficients."""
        check_strings(self.path.layout, len(self.path.errors))
        return encode(self.path)

    def hamiltonian(self, frame: str = "coulomb") -> PauliHamiltonian:
        """Write the Hamiltonian as Pauli strings. This is refused if the strings do not fit in memory.

        Args:
            frame: The interaction picture. "lab" takes nothing out of V(t), and "interaction" takes out the isolated
                fragments. "coulomb" also takes out the 1/R energy of their charges. "diagonal" takes out the strings
                that hold only Z.

        Returns:
            V(t) as Pauli strings, with what was taken out as its `frame`.
        """
        return self.encoding.hamiltonian(frame)

    @cached_property
    def norms(self) -> PathNorms:
        """λ(t) and the other norms of V(t) in each frame. They come from the integrals, and need no strings."""
        return self.path.norms(TOLERANCE)

    @cached_property
    def reductions(self) -> dict[str, tuple[BlockEncoding, ...]]:
        """Each frame's shifted and factorised block encodings, which hold for the pair's number of electrons."""
        path = self.path
        # A large pair's curve would compute a whole interval for one time.
        integrals = path.integrals if path.streamed_norms is None else lambda time: self._fresh(np.array([time]))[0]
        return reductions(path, self.norms, sum(self.states.sector.nelec), integrals)

    @cached_property
    def fit_error(self) -> float:
        """∫‖fitted H - H from fresh integrals‖ dt, summed over the Pauli strings and measured with a margin."""
        if self.path.streamed_fit_error is not None:
            return self.path.streamed_fit_error
        misses = FitError(self.path.layout, self._fresh, self.trajectory.duration, self.path.mirror is not None)
        misses.add(self.path.integrals)
        return misses.total

    def _fresh(self, times: np.ndarray) -> np.ndarray:
        """Compute the packed integrals at these `times`, with no fit."""
        system = self.states.system.with_regularisation if self.path.regularised else self.states.system
        return system.integrals(*self.trajectory.seen_by_electrons(times), self.trajectory.rotations(times))

    def sizes(self, frame: str = "coulomb") -> Sizes:
        """Measure the norms and counts on which the costs depend, even if the strings do not fit in memory.

        Unlike `costs.measure`, this knows the number of electrons and the error of the integrals' fit. So it adds the
        shifted and factorised block encodings, and the fit's share of the error.

        Args:
            frame: As for `hamiltonian`.

        Returns:
            The norms and counts that `costs.table` prices.
        """
        if check_frame(frame) not in self._sizes:
            self._sizes[frame] = self._measured(frame)
        return self._sizes[frame]

    @cached_property
    def _sizes(self) -> dict[str, Sizes]:
        """The sizes of the frames that have been asked for so far."""
        return {}

    def _measured(self, frame: str) -> Sizes:
        layout, nelec = self.path.layout, self.states.sector.nelec
        sizes = collision_sizes(self.norms, frame, layout, nelec, reductions=self.reductions)
        sizes = replace(sizes.changed(fit_error=self.fit_error), fragments=fragment_sizes(self.states))
        if sizes.qubits > MAX_MATRIX_QUBITS:
            return sizes
        hamiltonian = self.hamiltonian(frame)
        exact = sizes_in(hamiltonian, ("sparse",), TOLERANCE)
        sizes = replace(sizes, course=replace(sizes.shape, coefficients=few_coefficients(hamiltonian)))
        return replace(sizes, sparsity=exact.sparsity, exact_matrix=True, rates=sizes.rates | exact.rates)

    def qubit_state(self) -> np.ndarray:
        """Write the initial state on the qubits, as `simulate` takes it.

        Returns:
            Its amplitudes over all 2**qubits basis states. Qubit 0 is the most significant bit.
        """
        validity.check_states(self.recipe, self.states)
        return qubit_state(self.states.sector, self.initial_state)

    def probabilities(self, state: ArrayLike) -> dict[str, float]:
        """Find the probability of each channel in a state of the qubits at the end of the trajectory.

        Args:
            state: Amplitudes over all 2**qubits basis states, or one row of them for each shot, as in `Result.states`.

        Returns:
            The mean probabilities by the names of a run's `totals`, such as "elastic" and "capture_1". What an
            algorithm has left with the wrong number of electrons of either spin is under "unphysical".
        """
        return channel_probabilities(self.states, self.trajectory, state)

    def write_fcidump(self, path: str | Path, time: float) -> None:
        """Write the real part of H(time) as FCIDUMP, with a warning if that drops the orbitals' motion.

        Args:
            path: The file to write.
            time: From 0 to `trajectory.duration`.
        """
        vector = self.path.integrals(check_time(time, self.trajectory.duration))
        write_fcidump(Path(path), self.path.layout, vector, self.states.sector.nelec)

    def evolve(self, times: np.ndarray, error: float, progress: Progress | None = None) -> np.ndarray:
        """Solve Schrödinger's equation from `initial_state`.

        Args:
            times: Ascending, from 0 to `trajectory.duration`.
            error: About how far each state may be from the exact one, in its 2-norm.
            progress: Told the fraction that is done.

        Returns:
            The states over determinants: shape (times, determinants).
        """
        speed, integrals = self.trajectory.start.speed, self.path.integrals
        return evolve(self.states, speed, integrals, self.initial_state, times, error, progress=progress).states


def check_strings(layout: Layout, intervals: int) -> None:
    """Refuse to list a pair's Pauli strings if they and their coefficients would not fit in memory."""
    needed, there = strings_bytes(layout, intervals), machine.memory()
    if needed > machine.USABLE_MEMORY * there:
        raise InputError(
            f"The Pauli strings of {layout.qubits} qubits would take about {readable.memory(needed)}, and this machine "
            f"allows {readable.memory(there)}. {SHRINK}. Norms and costs need no strings, nor does "
            "scatter.prepare(recipe).write_fcidump."
        )


def with_motion(recipe: Recipe, speed: float, impact_parameter: float, orientations: tuple[Angles, Angles]) -> Recipe:
    """Return the recipe of one collision in a sweep. The `orientations` are the target's and the projectile's.

    Its values were checked with the sweep's, and are not read again.
    """
    motion = dict.fromkeys(SPEED_KEYS) | {"speed": speed, "impact_parameter": impact_parameter}
    tables: dict[str, Any] = {"collision": recipe.collision.model_copy(update=motion)}
    for role, angles in zip(("target", "projectile"), orientations, strict=True):
        tables[role] = getattr(recipe, role).model_copy(update={"orientation": angles})
    return recipe.model_copy(update=tables)


def trajectory_of(recipe: Recipe, both: Partners, reporter: Reporter | None = None) -> Trajectory:
    """Move the nuclei as the recipe's kind of trajectory says."""
    kind = recipe.collision.kind
    progress = stage(reporter, f"{kind.label} trajectory") if kind.follows_electrons else None
    return resolve_name(kind.builder)(Launch(recipe, both.states, both.table, progress))


def collide(
    recipe: Recipe, both: Partners, reporter: Reporter | None = None, tabulated: bool = False, hold: bool = False
) -> Collision:
    """Compute a collision's trajectory, and the integrals along it.

    With `tabulated`, two atoms' integrals come from their table, which pays off over many trajectories. A large pair's
    integrals are kept only for the recipe's methods, or with `hold`. Unless `tabulated`, the fit is tightened as far as
    the recipe's error needs.
    """
    trajectory = trajectory_of(recipe, both, reporter)
    progress, hold = stage(reporter, "integrals"), hold or bool(recipe.simulation.methods)
    fitted = partial(path_integrals, both.system, trajectory, progress=progress, threads=cores(), hold=hold)
    tolerance, path = both.model.integral_tolerance, None
    needed = tolerance_for(recipe.simulation.least_error, trajectory.duration, both.system.layout.qubits)
    # A tolerance that is looser than the default was chosen on purpose, and is kept.
    if not tabulated and needed < tolerance <= Simulation().integral_tolerance:
        # The integrals may be too noisy for that. The costs then say what error they can guarantee.
        with suppress(ComputationError):
            path = fitted(needed)
    if path is None:
        pays = tabulated or lone_table_work(recipe, both.system, both.states.sector.dimension)
        path = fitted(tolerance, both.table if pays else None)
    # A sweep's series of bases measures the effect of a regularised overlap with the rest of its error.
    if path.regularised and not (tabulated and both.model.has_pseudostates):
        _warn_of_dependence(both.system, tolerance)
    return Collision(recipe, both.states, trajectory, path)


def _warn_of_dependence(system: System, tolerance: float) -> None:
    """Say what a nearly dependent basis has cost. Travelling orbitals lose no more than the integrals' last digits."""
    regular, cause = system.with_regularisation, "The basis is nearly linearly dependent at close approach, so "
    if not system.travelling:
        validity.warn(
            f"{cause}combinations of orbitals with an overlap eigenvalue under about {regular.regularisation:.0e} take "
            "no part there. Like any change of basis, that can move a close collision's probabilities by 0.01. A basis "
            "with fewer diffuse functions avoids it."
        )
    elif tolerance < regular.round_off:
        validity.warn(f"{cause}the integrals are fitted to {regular.round_off:.0e} Eh only.")
