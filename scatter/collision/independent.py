"""A recipe's collision with independent electrons: what it needs of the recipe, its outcome, and where it holds."""

from collections.abc import Iterator

from scatter.collision.validity import Doubt
from scatter.electronic.states.channels import Process
from scatter.errors import InputError
from scatter.independent import outcome
from scatter.independent.donor import Angles, Donor, donor_of
from scatter.independent.evolution import Line
from scatter.independent.rule import LEVELS, Rule
from scatter.methods.catalogue import EXACT
from scatter.recipes.basis import AUTOMATIC
from scatter.recipes.recipe import Recipe
from scatter.recipes.units import kev_per_u
from scatter.storage.records.quality import Grade, Quality
from scatter.storage.records.shared import FragmentRecord

#: The error of the final orbitals from the interpolation and the steps: over a sweep's points, and at close range.
STATE_ERROR, CLOSE_STATE_ERROR = 1e-4, 5e-3
#: The energies, in keV/u, between which docs/explanation/validation.md has tested several independent electrons.
SLOWEST_KEV_PER_U, FASTEST_KEV_PER_U = 20.0, 1000.0
#: From this energy on they are a rough guide to capture.
GUIDE_KEV_PER_U = 5.0
#: Below this their ionisation is doubtful.
_SLOWEST_IONISING_KEV_PER_U = 50.0
#: From this charge on, slow capture goes over the barrier into many levels, and does not hang on one resonance.
_HIGH_CHARGE = 3
#: The keys of a fragment that only the correlated model has.
_CORRELATED_KEYS = ("frozen_core", "active_orbitals", "natural_orbitals", "orbitals", "state", "component")


def obstacle(recipe: Recipe) -> str | None:
    """Say what in a recipe cannot go with independent electrons, with the remedy, or return None."""
    collision = recipe.collision
    if not collision.kind.straight or collision.duration:
        return "need a whole straight line. Use --trajectory straight with no duration"
    if recipe.simulation.methods != (EXACT.name,) or recipe.qubits is not None:
        return "have no qubits to count or emulate. Remove --methods and --qubits"
    if collision.translation_factors is False:
        return "always have translation factors. Remove --no-translation-factors"
    for role, given in (("target", recipe.target), ("projectile", recipe.projectile)):
        if "basis" in given.model_fields_set and given.basis != AUTOMATIC:
            return f"make their own bases. Remove the basis {given.basis.name}"
        if named := [key for key in _CORRELATED_KEYS if getattr(given, key)]:
            return f"choose their own orbitals, and take excited species by name, as H(2s). Remove {role}.{named[0]}"
    if (recipe.basis_level or 1) > LEVELS:
        return f"have {LEVELS} basis levels. Lower basis_level"
    return None


def check_recipe(recipe: Recipe) -> None:
    if found := obstacle(recipe):
        raise InputError(f"Independent electrons {found}, or use --electrons correlated.")


def rule_of(recipe: Recipe, speed: float) -> Rule:
    """Return the potentials and bases of a recipe that names its basis level."""
    return Rule((recipe.target.species, recipe.projectile.species), speed, (recipe.basis_level or 1) - 1)


def line_of(recipe: Recipe) -> Line:
    return Line(recipe.speed, recipe.collision.impact_parameter, recipe.collision.separation)


def _orientations(recipe: Recipe) -> tuple[Angles, Angles]:
    """Return the target's and the projectile's orientation. An atom is averaged over its own, so it has none."""
    target, projectile = (
        each.orientation if len(each.species.symbols) > 1 else (0.0, 0.0, 0.0)
        for each in (recipe.target, recipe.projectile)
    )
    return target, projectile


def donors_of(recipe: Recipe) -> list[Donor]:
    """List the fragments whose electrons take part in a recipe's collision."""
    rule = rule_of(recipe, recipe.speed)
    return [donor_of(rule, index, _orientations(recipe)) for index in rule.donors]


def outcome_of(recipe: Recipe) -> outcome.Outcome:
    """Compute one collision. The fragments' spins are parallel in the highest total spin, and opposed in any other."""
    parallel = recipe.total_spin == recipe.target.species.spin + recipe.projectile.species.spin
    return outcome.outcome(rule_of(recipe, recipe.speed), _orientations(recipe), line_of(recipe), parallel)


def orbital_counts(recipe: Recipe) -> list[int]:
    """Count the target's and the projectile's orbitals: its own electrons' if they take part, or else the other's."""
    counts = [0, 0]
    for donor in donors_of(recipe):
        counts[donor.index] = donor.side.orbitals
        counts[1 - donor.index] = counts[1 - donor.index] or donor.other.orbitals
    return counts


def active_electrons(recipe: Recipe) -> list[int]:
    """Count the target's and the projectile's electrons that take part."""
    found = {donor.index: donor.side.electrons for donor in donors_of(recipe)}
    return [found.get(index, 0) for index in (0, 1)]


def fragment_records(recipe: Recipe) -> dict[str, FragmentRecord]:
    """Return a summary's `projectile` and `target`."""
    target, projectile = (
        FragmentRecord(
            species=given.species.name,
            understood_as=given.species.describe(),
            basis=f"independent electrons, level {recipe.basis_level}",
            orbitals=orbitals,
            frozen_core=(given.species.electrons - active) // 2,
        )
        for given, orbitals, active in zip(
            (recipe.target, recipe.projectile), orbital_counts(recipe), active_electrons(recipe), strict=True
        )
    )
    return {"projectile": projectile, "target": target}


def initial_label(recipe: Recipe) -> str:
    return f"{recipe.projectile.species.name} + {recipe.target.species.name}"


def doubts(recipe: Recipe) -> Iterator[Doubt]:
    """Yield the doubts about a collision of independent electrons. For one electron the model is exact."""
    energy = float(f"{kev_per_u(recipe.speed):.6g}")
    species = recipe.target.species, recipe.projectile.species
    if energy > FASTEST_KEV_PER_U:
        yield Doubt(
            f"{energy:.3g} keV/u is above {FASTEST_KEV_PER_U:g} keV/u, where independent electrons are not tested.",
            Grade(Quality.ROUGH, f"independent electrons are tested only up to {FASTEST_KEV_PER_U:g} keV/u"),
        )
    if sum(each.electrons for each in species) == 1:
        return
    several = sum(active_electrons(recipe)) > 1
    if energy < SLOWEST_KEV_PER_U and max(each.charge for each in species) < _HIGH_CHARGE and several:
        yield Doubt(
            f"{energy:.3g} keV/u is below {SLOWEST_KEV_PER_U:g} keV/u, where a transfer hangs on a few levels that "
            "independent electrons may misplace. Compare with --electrons correlated.",
            Grade(
                Quality.ROUGH if energy >= GUIDE_KEV_PER_U else Quality.UNRELIABLE,
                f"independent electrons hold only from {SLOWEST_KEV_PER_U:g} keV/u at so low a charge",
            ),
        )
    if energy < _SLOWEST_IONISING_KEV_PER_U and several:
        yield Doubt(
            f"Below {_SLOWEST_IONISING_KEV_PER_U:g} keV/u the ionisation of independent electrons can be off by a "
            "factor of two, however small its errors.",
            Grade(
                Quality.ROUGH if energy >= SLOWEST_KEV_PER_U else Quality.UNRELIABLE,
                f"the ionisation of independent electrons holds only from {_SLOWEST_IONISING_KEV_PER_U:g} keV/u",
            ),
            [Process.IONISATION],
        )


def grades(recipe: Recipe, process: Process, electrons: int = 1) -> Iterator[Grade]:
    """Yield the grades of a `process` that moves so many `electrons`, in a collision of independent electrons."""
    yield from (each.grade for each in doubts(recipe) if process in each.processes)
    if electrons > 1:
        yield Grade(Quality.UNRELIABLE, "independent electrons overrate the transfer of several at once")
    if recipe.target.species.electrons + recipe.projectile.species.electrons > 1:
        yield Grade(Quality.ROUGH, "the electrons are independent, and that error is not measured")
