"""The sentences on the model and the algorithms that several kinds of report share."""

from collections.abc import Mapping
from typing import Any

from scatter.recipes.trajectories import EHRENFEST, FILE, LENNARD_JONES, STRAIGHT
from scatter.reports.words import basis_title, counted, path_name, species_name, three_digits
from scatter.storage.records.shared import FragmentRecord

FRAMES = (
    "A quantum algorithm's work grows with the size of the Hamiltonian, λ(t). An L∞ method pays for the peak "
    "at all times, and an L1 method only for the area under the curve. A frame here is a picture, and not a "
    "frame of reference. The lab frame is Schrödinger's picture. The others are interaction pictures, which take a "
    "part out of λ(t) and evolve it separately, at a price in gates: the separate fragments (interaction), their 1/R "
    "energy as well (Coulomb), or the terms that are diagonal in the qubits (diagonal)."
)
PROCESSES = (
    "An experiment sees charges, and so counts processes that overlap: one collision may capture an electron and set "
    "another free. Single and double capture count collisions, and the other processes count electrons."
)
ALGORITHMS = (
    "The Hamiltonian was mapped to qubits by the Jordan-Wigner transformation. Its size λ(t) is the sum of the "
    "magnitudes of its Pauli coefficients, without the identity. The L1 norm is the integral of λ(t) over time, as in "
    "Berry, Childs, Su, Wang and Wiebe, Quantum 4, 254 (2020), and the L∞ norm is its peak times the duration."
)
TOFFOLIS = (
    "Toffoli counts are for circuits that guarantee the stated error in the diamond norm. They include loading the "
    "coefficients and evolving the frame, and leave out preparing the initial state and reading the final one."
)
INDEPENDENT = (
    "The electrons were treated as independent. Each moved in the local potentials of both fragments, which were "
    "derived from their Hartree-Fock orbitals, and was expanded in orbitals on both, with plane-wave electron "
    "translation factors and with pseudostates for the continuum. The probabilities of several electrons followed from "
    "their determinant."
)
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
    basis = f"the Gaussian basis {basis_title(fragment['basis'])}"
    if "orbitals" not in fragment:
        return basis
    frozen = f" and {fragment['frozen_core']} frozen" if fragment.get("frozen_core") else ""
    return f"{counted(fragment['orbitals'], 'active orbital')}{frozen} from {basis}"


def gains(ratios: Mapping[str, Any]) -> str:
    """State the three ratios of what L1 scaling gains in Toffoli gates. A run's name the baseline of the first."""
    adapting, rescaling, behind = (three_digits(ratios[key], 2) for key in ("adapting", "rescaling", "paper_over_best"))
    baseline = f" ({ratios['unadapted']['method']})" if "unadapted" in ratios else ""
    standing = (
        "and is then the best" if ratios["paper_over_best"] == 1 else f"but takes {behind} times the best one's gates"
    )
    return (
        f"The best method with equal time steps{baseline} takes {adapting} times as many Toffolis. Berry et al.'s "
        f"algorithm gains {rescaling} times by L1 scaling, {standing}."
    )
