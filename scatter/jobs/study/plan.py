"""Which experiments a study makes. Its time budgets count work, so the plan is the same on every machine."""

from dataclasses import dataclass

from scatter.collision.partners import Partners
from scatter.jobs.study.experiments.algorithms import DysonSeries, MeasuredWindow, Predictions, Product, Sampling
from scatter.jobs.study.experiments.experiment import Experiment
from scatter.jobs.study.experiments.gains import NormsAndCosts, OtherPair, Scan
from scatter.jobs.study.experiments.nuclei import HeliumPotential, NuclearPath, PaperFigure
from scatter.jobs.study.experiments.rankings import Guaranteed, Measured
from scatter.methods.catalogue import DYSON, HYBRID, PLAIN_DYSON, QDRIFT, UNIFORM
from scatter.recipes.recipe import Recipe, load_recipe, shipped_recipes
from scatter.recipes.trajectories import EHRENFEST, LENNARD_JONES, STRAIGHT


@dataclass(frozen=True)
class Extent:
    """How far a study goes. Lengths are in bohr, and energies in keV/u."""

    shots: int
    infidelities: tuple[float, ...]
    sampling_budget: float
    dyson_errors: tuple[float, ...]
    dyson_budget: float
    product_budget: float
    ranked: tuple[str, ...]
    ranking_budget: float
    window_rounds: int
    helium_distances: tuple[float, ...]
    helium_bases: tuple[str, ...]
    larger_bases: tuple[str, ...]
    ehrenfest_energies: tuple[float, ...]
    impact_parameters: tuple[float, ...]
    separations: tuple[float, ...]
    costly_pairs: bool


_ADAPTIVE = ("product1-adaptive", "product2-adaptive", "product4-adaptive")
_WALKS = ("qubitization-rescaled", "qubitization-random", "qubitization-uniform")
#: A thermal collision ends where it began. So the methods are also ranked on this one, which transfers charge.
_TRANSFER = "alpha-helium"

QUICK = Extent(
    shots=4,
    infidelities=(0.3, 0.1, 0.03),
    sampling_budget=5.0,
    dyson_errors=(1e-2,),
    dyson_budget=8.0,
    product_budget=2.0,
    ranked=(DYSON.name, "product2-adaptive", "product4-adaptive", "qubitization-rescaled"),
    ranking_budget=1.5,
    window_rounds=4,
    helium_distances=(3.0, 4.0, 5.0, 5.6, 7.0, 9.0),
    helium_bases=("6-31g", "cc-pvdz"),
    larger_bases=("cc-pvdz",),
    ehrenfest_energies=(1e-5, 1e-3, 1.0),
    impact_parameters=(1.0, 4.0, 8.0),
    separations=(15.0, 40.0, 400.0),
    costly_pairs=False,
)
FULL = Extent(
    shots=4,
    infidelities=(1.0, 0.5, 0.25, 0.1, 0.03, 0.01),
    sampling_budget=120.0,
    dyson_errors=(1e-1, 1e-5),
    dyson_budget=150.0,
    product_budget=60.0,
    ranked=(DYSON.name, PLAIN_DYSON.name, QDRIFT.name, UNIFORM.name, HYBRID.name, "product4", *_ADAPTIVE, *_WALKS),
    ranking_budget=60.0,
    window_rounds=9,
    helium_distances=(2.0, 3.0, 4.0, 4.5, 5.0, 5.3, 5.6, 6.0, 6.5, 7.0, 8.0, 9.0),
    helium_bases=("6-31g", "cc-pvdz", "aug-cc-pvdz", "cc-pvtz"),
    larger_bases=("cc-pvdz", "cc-pvtz"),
    ehrenfest_energies=(1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0),
    impact_parameters=(0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0),
    separations=(12.0, 18.0, 25.0, 40.0, 100.0, 400.0),
    costly_pairs=True,
)
_STRAIGHT_ENERGIES = (0.25, 1.0, 10.0)
_CURVE_DISTANCES = tuple(2 + index / 20 for index in range(141))
#: Ehrenfest's equations are integrated where the fragments are far apart too, so its scans stop at this many bohr.
_FARTHEST_EHRENFEST_START = 40


def plan(recipe: Recipe, both: Partners, extent: Extent) -> list[Experiment]:
    """List the experiments: the norms first, and then the longest experiments early."""
    kind = recipe.collision.kind
    steps = [NormsAndCosts(), *_algorithms(extent), *_rankings(recipe, extent), NuclearPath(kind.name)]
    # A second path is drawn only for two atoms, whose forces are cheap.
    cheap_forces = both.table is not None and both.states.sector.dimension <= 100
    if cheap_forces:
        steps.append(NuclearPath(LENNARD_JONES.name if kind.follows_electrons else EHRENFEST.name))
    if (recipe.projectile.species.name, recipe.target.species.name) == ("He", "He"):
        steps += [PaperFigure(), HeliumPotential("published", _CURVE_DISTANCES)]
        steps += [HeliumPotential(basis, extent.helium_distances) for basis in extent.helium_bases]
    # Thermal Ehrenfest paths are affordable only for inert atoms in a small basis. Others fall into each other's well.
    inert = not any(each.species.charge or each.species.spin for each in (recipe.projectile, recipe.target))
    steps += _scans(recipe, extent, thermal=inert and cheap_forces and both.system.mol.nao <= 10)
    for name in shipped_recipes():
        other = load_recipe(name)
        # A recipe whose model was chosen no longer equals the shipped one that it came from.
        is_this_one = other == recipe or (other.qubits is not None and other.name == recipe.name)
        costly = other.collision.kind.follows_electrons or other.qubits is not None
        if not is_this_one and (extent.costly_pairs or not costly):
            steps.append(OtherPair(name))
    return steps


def _algorithms(extent: Extent) -> list[Experiment]:
    loosest = extent.infidelities[0]
    sampling = [
        Sampling(method.name, infidelity, extent.shots, extent.sampling_budget, required=infidelity == loosest)
        for method in (UNIFORM, QDRIFT)
        for infidelity in reversed(extent.infidelities)
    ]
    series = [
        DysonSeries(method.name, error, extent.dyson_budget)
        for method in (PLAIN_DYSON, DYSON)
        for error in extent.dyson_errors
    ]
    formulas = [Product(order, rescaled, extent.product_budget) for order in (1, 2, 4) for rescaled in (False, True)]
    return [*sampling, *series, *formulas, Predictions(), MeasuredWindow(extent.window_rounds)]


def _rankings(recipe: Recipe, extent: Extent) -> list[Experiment]:
    collisions = [""] if recipe.name == _TRANSFER else ["", _TRANSFER]
    measured = [Measured(each, method, extent.ranking_budget) for each in collisions for method in extent.ranked]
    return [*measured, *map(Guaranteed, collisions)]


def _scans(recipe: Recipe, extent: Extent, thermal: bool) -> list[Scan]:
    """Vary one setting at a time. The energies reach `thermal` ones on Ehrenfest paths, or else stay on lines."""
    ehrenfest = recipe.collision.kind.follows_electrons
    # On an Ehrenfest path each basis would need its own wavefunction.
    bases = ("sto-3g", "6-31g", *(() if ehrenfest else extent.larger_bases))
    scans = [Scan("basis", basis, {"basis": basis}) for basis in bases]
    if recipe.collision.kind.recorded:
        return scans
    path = {
        "collision.trajectory": EHRENFEST.name if thermal else STRAIGHT.name,
        "collision.impact_parameter": f"{max(recipe.collision.impact_parameter, 1.0)} bohr",
    }
    for energy in extent.ehrenfest_energies if thermal else _STRAIGHT_ENERGIES:
        scans.append(Scan("energy", energy, {"collision.energy": f"{energy} keV/u", **path}))
    for variable, lengths in (("impact_parameter", extent.impact_parameters), ("separation", extent.separations)):
        scans += [
            Scan(variable, length, {f"collision.{variable}": f"{length} bohr"})
            for length in lengths
            if length <= _FARTHEST_EHRENFEST_START or not ehrenfest
        ]
    return scans
