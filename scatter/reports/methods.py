"""The sentences on the physical model that the methods paragraphs of runs and sweeps share."""

from collections.abc import Mapping

from scatter.recipes.trajectories import EHRENFEST, FILE, LENNARD_JONES, STRAIGHT
from scatter.reports.words import counted, path_name, species_name
from scatter.storage.records.shared import FragmentRecord

_MOTIONS = {
    STRAIGHT.name: "on straight lines at constant velocity (the impact-parameter method)",
    LENNARD_JONES.name: "in a Lennard-Jones potential between the centres of mass",
    EHRENFEST.name: "under the mean force of the electrons (Ehrenfest dynamics)",
    FILE.name: "along a path that was read from a file",
}


def model(projectile: FragmentRecord, target: FragmentRecord, trajectory: str, versions: Mapping[str, str]) -> str:
    """Name the pair, the program and the motion of the nuclei."""
    program = " ".join(filter(None, ["scatter", versions.get("scatter")]))
    motion = _MOTIONS.get(trajectory, f"on the {path_name(trajectory)} path")
    return (
        f"The collision of {species_name(projectile)} with {species_name(target)} was computed with {program}, by "
        f"semiclassical close coupling. The nuclei moved classically, {motion}."
    )


def orbitals(projectile: FragmentRecord, target: FragmentRecord, translation_factors: bool) -> str:
    """State each fragment's basis and active space, and whether the orbitals have translation factors."""
    return (
        "The electrons were expanded in the orbitals of the separate fragments, which moved with their nuclei "
        f"{'with' if translation_factors else 'without'} plane-wave electron translation factors: "
        f"{_space(projectile)} on the projectile, and {_space(target)} on the target."
    )


def _space(fragment: FragmentRecord) -> str:
    basis = f"the Gaussian basis {fragment['basis']}"
    if "orbitals" not in fragment:
        return basis
    frozen = f" and {fragment['frozen_core']} frozen" if fragment.get("frozen_core") else ""
    return f"{counted(fragment['orbitals'], 'active orbital')}{frozen} from {basis}"
