"""Experiments on the nuclei: their paths, the paper's Figure 1, and helium's potential."""

from dataclasses import dataclass

import numpy as np

from scatter import shipped
from scatter.collision.collision import trajectory_of
from scatter.collision.partners import partners
from scatter.electronic.states.dimer_potential import interaction_energy
from scatter.jobs.study.experiments.experiment import Experiment, rows
from scatter.recipes.recipe import Recipe, load_recipe
from scatter.recipes.units import convert
from scatter.storage.records.study import PaperAgreement, PaperPoint, PathEnd, PathPoint, PotentialPoint, Tables
from scatter.trajectories.prescribed import lennard_jones_potential

_PAPER_TEXT = {
    "lennard_jones.well_depth": "10 K",
    "lennard_jones.r_m": "2.6 angstrom",
    "collision.speed": "1350 m/s",
}


@dataclass(frozen=True)
class NuclearPath(Experiment):
    """The distance and the driving potential on one kind of `trajectory`."""

    kind = "path"
    trajectory: str

    def subject(self, recipe: Recipe) -> Recipe:
        return recipe.changed({"collision.trajectory": self.trajectory})

    def run(self, recipe: Recipe) -> Tables:
        recipe = self.subject(recipe)
        path = trajectory_of(recipe, partners(recipe))
        times = np.union1d(np.linspace(0, path.duration, 600), path.landmarks())
        potential = np.interp(times, *path.potential) if path.potential else None
        points = rows(
            PathPoint, trajectory=self.trajectory, time=times, distance=path.distance(times), potential=potential
        )
        end = PathEnd(
            trajectory=self.trajectory, closest_approach=path.closest_approach, energy_drift=path.energy_drift
        )
        return {"paths": points, "path_ends": [end]}


@dataclass(frozen=True)
class PaperFigure(Experiment):
    """Figure 1's points, the path that fits them, and the path that the paper's text describes."""

    kind = "paper_figure"

    def run(self, recipe: Recipe) -> Tables:
        published = shipped.table("helium_figure")
        seconds, metres, joules = (
            np.array([float(row[key]) for row in published]) for key in ("time_s", "distance_m", "potential_j")
        )
        kelvin, angstrom = joules * convert(1.0, "K") / convert(1.0, "J"), metres * 1e10
        points = rows(
            PaperPoint, curve="published", time_ps=seconds * 1e12, distance_angstrom=angstrom, potential_kelvin=kelvin
        )
        agreement = []
        for name, changes in (("fitted", {}), ("text", _PAPER_TEXT)):
            helium = load_recipe("helium", changes)
            path = trajectory_of(helium, partners(helium))
            times = np.linspace(0, path.duration, 1001)
            distances = path.distance(times)
            points += rows(
                PaperPoint,
                curve=name,
                time_ps=convert(times, "ps"),
                distance_angstrom=convert(distances, "angstrom"),
                potential_kelvin=convert(lennard_jones_potential(distances, *helium.lennard_jones_parameters()), "K"),
            )
            miss = np.abs(convert(path.distance(seconds / convert(1.0, "s")), "angstrom") - angstrom).max()
            agreement.append(PaperAgreement(curve=name, points=len(published), largest_miss_angstrom=float(miss)))
        return {"paper_figure": points, "paper_agreement": agreement}


@dataclass(frozen=True)
class HeliumPotential(Experiment):
    """The He-He potential by FCI in a `basis`. The basis "published" gives the published and Lennard-Jones curves."""

    kind = "helium_potential"
    basis: str
    distances: tuple[float, ...]

    def run(self, recipe: Recipe) -> Tables:
        if self.basis == "published":
            return {"potential": self._known_curves()}
        energies = np.array([interaction_energy("He", self.basis, distance) for distance in self.distances])
        plain, corrected = convert(energies, "K").T
        return {
            "potential": rows(
                PotentialPoint, basis=self.basis, distance=self.distances, kelvin=plain, counterpoise_kelvin=corrected
            )
        }

    def _known_curves(self) -> list[PotentialPoint]:
        published = [
            PotentialPoint(
                basis=self.basis, distance=float(row["distance_bohr"]), kelvin=float(row["potential_kelvin"])
            )
            for row in shipped.table("helium_potential")
        ]
        model = lennard_jones_potential(np.array(self.distances), *load_recipe("helium").lennard_jones_parameters())
        return published + rows(
            PotentialPoint, basis="Lennard-Jones", distance=self.distances, kelvin=convert(model, "K")
        )
