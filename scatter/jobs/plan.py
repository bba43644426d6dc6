"""A job's plan: the model that it will run with, and what that takes."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from scatter import readable
from scatter.collision import independent, validity
from scatter.collision.collision import trajectory_of
from scatter.collision.partners import partners
from scatter.errors import InputError
from scatter.jobs import estimates, limits
from scatter.jobs.estimates import Estimate, estimate, note_on
from scatter.models.choice import choose_for_run
from scatter.models.electrons import AnyWorkload
from scatter.models.independent import IndependentWorkload
from scatter.models.menu import menu_of
from scatter.models.workload import USUAL_IMPACT, Workload, workload_of
from scatter.recipes.recipe import Recipe
from scatter.storage.records.plan import FragmentSizes, PlanRecord

#: A job that is expected to take more seconds than this is told of a smaller model.
_SLOW = 300.0
#: A straight line that passes this near a nucleus, in bohr, goes through it, and is moved to the second distance.
_THROUGH, _CLEAR = 0.05, 1.0


@dataclass(frozen=True, eq=False)
class Plan:
    """The `recipe` with its model named, its largest collision's `workload`, and the whole job's `estimate`.

    If the model was chosen, `choice` says what it is and what it leaves out. A sweep brings its own way to `foresee`
    its warnings, and may have a `refusal` of its own.
    """

    recipe: Recipe
    workload: AnyWorkload
    estimate: Estimate
    choice: str | None = None
    foresee: Callable[[], Iterable[str]] | None = None
    refusal: str | None = None

    def warn(self) -> None:
        """Warn of a model that was chosen."""
        if self.choice:
            validity.warn(self.choice)

    def announce(self) -> None:
        """Log how long the job takes, if its model was chosen or it is long."""
        if self.choice:
            logging.getLogger(__name__).info(f"With the chosen model, {self.size}: {self.estimate}.")
        elif self.estimate.seconds > estimates.LONG:
            slow = isinstance(self.workload, Workload) and self.workload.evolves and self.estimate.seconds > _SLOW
            hint = " --qubits auto chooses a smaller model." if slow and menu_of(self.recipe).options else ""
            logging.getLogger(__name__).info(f"{self.size}: {self.estimate}.{hint}")

    def record(self) -> PlanRecord:
        """Return what `scatter plan --json` prints."""
        (target, projectile), correlated = (
            _sizes(self.workload),
            self.workload if isinstance(self.workload, Workload) else None,
        )
        refusal = self.refusal or limits.refusal(self.workload)
        warnings = () if refusal else self.foresee() if self.foresee else _foreseen(self.recipe)
        return {
            "projectile": projectile,
            "target": target,
            "qubits": correlated.qubits if correlated else 0,
            "determinants": correlated.size.determinants if correlated else 1,
            "seconds": self.estimate.seconds,
            "bytes": self.estimate.bytes,
            "stages": self.estimate.stages,
            "choice": self.choice,
            "refusal": refusal,
            "warnings": list(dict.fromkeys(warnings)),
            "recipe": self.recipe.resolved(),
        }

    @property
    def size(self) -> str:
        if not isinstance(self.workload, Workload):
            return "independent electrons"
        qubits, determinants = f"{self.workload.qubits} qubits", readable.count(self.workload.size.determinants)
        return f"{qubits}, {determinants} determinants" if self.workload.evolves else qubits


def _sizes(workload: AnyWorkload) -> list[FragmentSizes]:
    """Return the target's and the projectile's sizes."""
    if isinstance(workload, Workload):
        return [
            FragmentSizes(
                basis_functions=int(each.mol.nao), frozen_core=each.ncore, orbitals=each.norb, electrons=sum(each.nelec)
            )
            for each in workload.system.fragments
        ]
    records = independent.fragment_records(workload.recipe)
    return [
        FragmentSizes(
            basis_functions=each["orbitals"],
            frozen_core=each["frozen_core"],
            orbitals=each["orbitals"],
            electrons=count,
        )
        for each, count in zip(
            (records["target"], records["projectile"]), independent.active_electrons(workload.recipe), strict=True
        )
    ]


def plan_run(recipe: Recipe) -> Plan:
    """Plan one collision."""
    _ = recipe.total_spin
    choice = choose_for_run(recipe)
    chosen, note = choice.model.applied_to(recipe), note_on(choice)
    if chosen.is_independent:
        return Plan(chosen, IndependentWorkload(chosen), estimate(IndependentWorkload(chosen).run()), note)
    left_open = "impact_parameter" not in recipe.collision.model_fields_set and recipe.collision.kind.straight
    if note and left_open and _nearest_nuclei(workload_of(chosen), 0.0) < _THROUGH:
        impact = USUAL_IMPACT
        while _nearest_nuclei(workload_of(chosen), impact) < _CLEAR:
            impact += 1.0
        chosen = chosen.changed({"collision.impact_parameter": f"{impact} bohr"})
        note += f" Head on, the line would pass through a nucleus, so --impact-parameter is '{impact:g} bohr'."
    workload = workload_of(chosen)
    return Plan(chosen, workload, estimate(workload.run()), note)


def _foreseen(recipe: Recipe) -> list[str]:
    """List the warnings of a run that need neither its integrals nor its evolution."""
    if recipe.is_independent:
        return [each.message for each in (*validity.energy_doubts(recipe), *independent.doubts(recipe))]
    with validity.collected(repeat=False) as warnings:
        validity.check_energy(recipe)
        both = partners(recipe)
        if recipe.simulation.methods:
            validity.check_states(recipe, both.states)
        if not recipe.collision.kind.follows_electrons:
            try:
                validity.check_path(both.system, trajectory_of(recipe, both))
            except InputError as error:
                validity.warn(f"The run would be refused. {error}")
    return warnings


def _nearest_nuclei(workload: Workload, impact_parameter: float) -> float:
    """Return how near two nuclei come on the straight line."""
    target, projectile = (fragment.coordinates[:, :2] for fragment in workload.system.fragments)
    return float(np.linalg.norm(projectile + np.array([impact_parameter, 0.0]) - target[:, None], axis=2).min())
