"""The recipe: everything a user asks for, checked, in atomic units, and with its files read in."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, ValidationError, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.basis import AUTOMATIC, Basis, load_basis
from scatter.recipes.document import FORMAT_VERSION, FRAGMENTS, flatten, nested, overridden, read_document
from scatter.recipes.lennard_jones import tabulated_parameters
from scatter.recipes.notices import Notices, gathered
from scatter.recipes.readers.text import choice, integer, label, located, shown, suggestion
from scatter.recipes.readers.xyz import NuclearPath
from scatter.recipes.schema import (
    CORRELATED,
    INDEPENDENT,
    SPEED_KEYS,
    Collision,
    FragmentTable,
    LennardJones,
    Simulation,
    Sweep,
    Table,
)
from scatter.recipes.species import spin_name
from scatter.recipes.trajectories import LENNARD_JONES
from scatter.recipes.units import SPEED_OF_LIGHT, kev_per_u, speed_from_energy

AUTO = "auto"
MIN_SPEED = 1e-12
MAX_SPEED = SPEED_OF_LIGHT / 10
#: The keys that are chosen along with an automatic basis, unless they are named.
_CHOSEN_WITH_BASIS = ("frozen_core", "separation", "integral_tolerance")


def _description(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{shown(value)} is not text. Put it in quotes.")
    return value.strip()


def _qubits(value: object) -> int | str:
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    try:
        return integer(value, minimum=1)
    except InputError:
        raise InputError(f"Cannot use {shown(value)}. Give a number of qubits, such as 12, or auto.") from None


class Recipe(Table):
    """The settings of one collision or sweep. Make a recipe with `load_recipe`, and vary it with `changed`.

    Its attributes are the keys and tables of a recipe file, such as `recipe.collision.impact_parameter`. Every quantity
    is in atomic units.
    """

    name: Annotated[str, BeforeValidator(label)] = ""
    description: Annotated[str, BeforeValidator(_description)] = ""
    #: A budget, or "auto", within which the fragments' orbitals are still to be chosen.
    qubits: Annotated[int | str | None, BeforeValidator(_qubits)] = None
    electrons: Annotated[str | None, BeforeValidator(lambda value: choice(value, (CORRELATED, INDEPENDENT, AUTO)))] = (
        None
    )
    #: This picks one basis of the independent electrons' convergence series.
    basis_level: Annotated[int | None, BeforeValidator(lambda value: integer(value, minimum=1))] = None
    projectile: FragmentTable
    target: FragmentTable
    collision: Collision
    lennard_jones: LennardJones
    simulation: Simulation
    sweep: Sweep
    _notices: Notices = PrivateAttr(default_factory=Notices)

    def __repr__(self) -> str:
        pair, bases = _pair_name(self), dict.fromkeys((self.projectile.basis.name, self.target.basis.name))
        title = pair if self.name == pair else f"{self.name}: {pair}"
        return f"<Recipe {title}, {' and '.join(bases)}, {self.collision.trajectory}; see .resolved()>"

    def __str__(self) -> str:
        return repr(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the files that were read, such as an implausible geometry. Equality ignores them."""
        return tuple(self._notices.messages)

    @property
    def speed(self) -> float:
        """The initial relative speed. For a path, it is that of the centres of mass over the first step."""
        collision, mass = self.collision, self.projectile.species.mass
        if collision.speed is not None:
            return collision.speed
        if collision.energy is not None:
            return speed_from_energy(collision.energy, mass)
        if collision.centre_of_mass_energy is not None:
            return math.sqrt(2 * collision.centre_of_mass_energy * (1 / mass + 1 / self.target.species.mass))
        if collision.path is not None:
            times, positions = self.path
            target, projectile = (np.array(f.species.nuclear_masses) for f in (self.target, self.projectile))
            weights = np.concatenate([-target / target.sum(), projectile / projectile.sum()])
            return float(np.linalg.norm(weights @ (positions[1] - positions[0])) / times[1])
        raise InputError(
            "The collision has no speed. Give one of collision.energy, collision.centre_of_mass_energy and "
            'collision.speed, such as energy = "1 keV/u".'
        )

    @property
    def sweep_speeds(self) -> tuple[float, ...]:
        """The speeds of `sweep.energies`, rising. One energy typed in two units counts once."""
        speeds: list[float] = []
        for speed in sorted(speed_from_energy(e, self.projectile.species.mass) for e in self.sweep.energies):
            if not speeds or not math.isclose(speed, speeds[-1], rel_tol=1e-12):
                speeds.append(speed)
        return tuple(speeds)

    @property
    def total_spins(self) -> tuple[int, ...]:
        """The values of 2S that the pair may have: the stated one, or all that the fragments' spins allow."""
        stated, possible = self.collision.total_spin, _couplings(self)
        if stated is None:
            return possible
        if stated not in possible:
            raise _spin_needed(self, f"cannot have a total spin (2S) of {stated}")
        return (stated,)

    @property
    def total_spin(self) -> int:
        """2S of one collision: as stated, or the only value that the fragments' spins allow."""
        if len(self.total_spins) > 1:
            raise _spin_needed(self, "both have open shells")
        return self.total_spins[0]

    @property
    def has_automatic_basis(self) -> bool:
        """Whether a fragment's basis is still to be chosen."""
        return AUTOMATIC in (self.projectile.basis, self.target.basis)

    @property
    def has_chosen_basis(self) -> bool:
        """Whether a fragment's basis has pseudostates, as every automatic basis does."""
        return self.projectile.basis.pseudostates or self.target.basis.pseudostates

    @property
    def is_independent(self) -> bool:
        """Whether the recipe names independent electrons."""
        return self.electrons == INDEPENDENT

    @property
    def can_travel(self) -> bool:
        """Whether `collision.translation_factors` may be set: for one electron in all, on a straight line."""
        electrons = self.projectile.species.electrons + self.target.species.electrons
        return electrons == 1 and self.collision.kind.straight

    @property
    def path(self) -> tuple[np.ndarray, np.ndarray]:
        """A file trajectory's times (n,), from zero, and positions (n, atoms, 3), the target's first."""
        path, time_step = self.collision.path, self.collision.time_step
        if path is None:
            raise InputError("The recipe has no path. Set collision.path to a multi-frame XYZ file.")
        times = np.array(path.times) if time_step is None else time_step * np.arange(len(path.positions))
        return times - times[0], np.array(path.positions)

    def lennard_jones_parameters(self) -> tuple[float, float]:
        """(ε, σ): the recipe's, else the table's, mixed as ε = √(ε₁ε₂) and σ = (σ₁ + σ₂)/2."""
        given = self.lennard_jones
        well_depth, sigma = given.well_depth, given.sigma if given.r_m is None else given.r_m / 2 ** (1 / 6)
        if well_depth is not None and sigma is not None:
            return well_depth, sigma
        first, second = tabulated_parameters(self.projectile.species), tabulated_parameters(self.target.species)
        return well_depth or math.sqrt(first[0] * second[0]), sigma or (first[1] + second[1]) / 2

    def resolved(self) -> dict[str, Any]:
        """Return every setting and file in JSON's types, from which `load_recipe` makes an equal recipe."""
        document: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for key, value in self:
            if isinstance(value, Table):
                left_open = set(_CHOSEN_WITH_BASIS if self.has_automatic_basis else ()) - value.model_fields_set
                document[key] = {
                    inner: entry.resolved() if isinstance(entry, Basis | NuclearPath) else entry
                    for inner, entry in value.entries().items()
                    if inner not in left_open
                }
            elif value is not None:
                document[key] = value
        return document

    def changed(self, overrides: Mapping[str, object]) -> "Recipe":
        """Return a copy with other values, which `overrides` gives by dotted keys as for `load_recipe`."""
        entries: dict[str, Any] = {"description": self.description}
        if self.name != _pair_name(self):
            entries["name"] = self.name
        entries |= {key: value for key in ("qubits", "electrons", "basis_level") if (value := getattr(self, key))}
        for name, table in self:
            # A default stays a default, since only what a user has named is kept when the model is chosen.
            if isinstance(table, Table):
                named = table.model_fields_set | {"charge", "spin"}
                entries |= {f"{name}.{key}": entry for key, entry in table.entries().items() if key in named}
        return _build(overridden(entries, overrides), self._notices)

    @model_validator(mode="wrap")
    @classmethod
    def _from_dump(cls, value: Any, validate: ModelWrapValidatorHandler["Recipe"]) -> "Recipe":
        """Accept the output of `model_dump`, whose quantities lack the units that a recipe's keys need."""
        try:
            dumped = "nuclear_charges" in value["projectile"]["species"]
        except (TypeError, KeyError):
            dumped = False
        if not dumped:
            return validate(value)
        fields = dict(value)
        for name, field in cls.model_fields.items():
            if isinstance(field.annotation, type) and issubclass(field.annotation, Table):
                fields[name] = field.annotation.from_dump(fields[name])
        return cls.model_construct(**fields).changed({})

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.projectile.species.electrons + self.target.species.electrons == 0:
            raise InputError(f"{_pair_name(self)} has no electrons to simulate. Lower one of the charges.")
        if self.projectile.active_electrons + self.target.active_electrons == 0:
            raise InputError(f"{_pair_name(self)} has no active electrons. Lower frozen_core.")
        _ = self.total_spins
        for role in FRAGMENTS:
            if (fragment := getattr(self, role)).state and fragment.species.excitation:
                raise InputError(f"{fragment.species.name} already names a state. Remove {role}.state.")
        _check_shared_orbitals(self.projectile, self.target)
        _check_travelling(self)
        if self.basis_level and not self.is_independent:
            raise InputError('basis_level picks a basis of independent electrons. Add electrons = "independent".')
        for key in self.collision.model_fields_set.intersection(SPEED_KEYS):
            _check_speed(self.speed, f"collision.{key}")
        for speed in self.sweep_speeds:
            _check_speed(speed, "sweep.energies")
        if self.collision.kind is LENNARD_JONES:
            self.lennard_jones_parameters()
        if self.collision.path is not None:
            expected, found = (
                self.target.species.symbols + self.projectile.species.symbols,
                self.collision.path.symbols,
            )
            if found != expected:
                raise InputError(
                    f"collision.path: The frames hold {' '.join(found)}. "
                    f"List the target's atoms and then the projectile's: {' '.join(expected)}."
                )
        return self


def starts_in_ground_state(fragment: FragmentTable) -> bool:
    """Whether a recipe's target or projectile starts in its ground state, by its name, its spin and its `state`."""
    return not (fragment.state or fragment.species.is_excited)


def _pair_name(recipe: Recipe) -> str:
    return f"{recipe.projectile.species.name} on {recipe.target.species.name}"[:255].strip()


def _check_shared_orbitals(projectile: FragmentTable, target: FragmentTable) -> None:
    borrowers = [each.orbitals for each in (projectile, target)].count("partner")
    if borrowers > 1 or (borrowers and not projectile.is_like(target)):
        raise InputError(
            'orbitals = "partner" is for one of two fragments with the same nuclei, geometry and basis, as in Ar+ on '
            "Ar. Remove it."
        )


def _check_travelling(recipe: Recipe) -> None:
    if not recipe.collision.translation_factors or recipe.can_travel or recipe.is_independent:
        return
    electrons = recipe.projectile.species.electrons + recipe.target.species.electrons
    if electrons > 1:
        raise InputError(
            f"collision.translation_factors: Translation factors are for pairs with one electron in all, and "
            f"{_pair_name(recipe)} has {electrons}. Leave it out, to use a basis without them."
        )
    raise InputError(
        f"collision.translation_factors: Translation factors need constant velocities, and the trajectory is "
        f"{recipe.collision.trajectory}. Use --trajectory straight, or --no-translation-factors."
    )


def _couplings(recipe: Recipe) -> tuple[int, ...]:
    first, second = recipe.projectile.species.spin, recipe.target.species.spin
    return tuple(range(abs(first - second), first + second + 1, 2))


def _spin_needed(recipe: Recipe, cause: str) -> InputError:
    choices = " or ".join(f"{spin} ({spin_name(spin)})" for spin in _couplings(recipe))
    pair = f"{recipe.projectile.species.name} and {recipe.target.species.name}"
    return InputError(f"{pair} {cause}. Set collision.total_spin: {choices}.")


def _check_speed(speed: float, key: str) -> None:
    if speed > MAX_SPEED:
        raise InputError(
            f"{key}: The speed is over a tenth of light's, and the model is not relativistic. "
            f"Stay under {MAX_SPEED:.1f} a.u. ({kev_per_u(MAX_SPEED):.0f} keV/u)."
        )
    if speed < MIN_SPEED:
        raise InputError(f"{key}: The speed is under {MIN_SPEED:g} a.u. Check the number and its unit.")


def _build(entries: dict[str, Any], earlier: Notices | None = None) -> Recipe:
    with gathered(earlier) as notices:
        recipe = _validated(entries)
    recipe._notices = notices
    return recipe


def _validated(entries: dict[str, Any]) -> Recipe:
    document = nested(entries)
    shared_basis = document.pop("basis", None)
    if shared_basis is not None:
        with located("basis"):
            shared_basis = load_basis(shared_basis)
        for fragment in FRAGMENTS:
            document[fragment].setdefault("basis", shared_basis)
    try:
        recipe = Recipe.model_validate(document)
    except ValidationError as failure:
        first = failure.errors()[0]
        key, cause = ".".join(map(str, first["loc"])), first.get("ctx", {}).get("error", first["msg"])
        raise InputError(f"{key}: {cause}" if key else str(cause)) from None
    return recipe if recipe.name else recipe.model_copy(update={"name": _pair_name(recipe)})


def shipped_recipes() -> dict[str, Path]:
    """The recipes that come with scatter, by name."""
    return {path.stem: path for path in sorted(shipped.folder("pipelines").glob("*.toml"))}


def _recipe_file(source: str | Path) -> Path:
    if isinstance(source, Path) or any(mark in source for mark in "./\\"):
        return Path(source)
    recipes = shipped_recipes()
    for name, path in recipes.items():
        if name.lower().replace("_", "-") == source.strip().lower().replace("_", "-"):
            return path
    if len(source) < 255 and Path(source).is_file():
        return Path(source)
    raise InputError(
        f"There is no recipe {shown(source)}.{suggestion(source, recipes)} "
        f"Name two species as separate words, a TOML file, or one of {', '.join(recipes)}."
    )


def load_recipe(source: str | Path | Mapping[str, Any], overrides: Mapping[str, object] | None = None) -> Recipe:
    """Read and check a recipe, which holds the settings of a collision or a sweep.

    Args:
        source: The name of a shipped recipe, the path of a TOML or JSON file, or nested dictionaries of the same keys.
            A file names other files from its own folder. Dictionaries name them from the working directory.
        overrides: Values that replace the recipe's, by dotted keys such as "collision.energy". A value of None is
            ignored. Files are named from the working directory.

    Returns:
        The checked recipe.

    Raises:
        InputError: The recipe cannot be read, or has an unknown key or an impossible value.
    """
    if isinstance(source, Mapping):
        entries, notices = flatten(source, Path()), None
    else:
        path = _recipe_file(source)
        with gathered() as notices:
            document = read_document(path)
        with located(str(path)):
            entries = {"name": path.stem} | flatten(document, path.parent)
    return _build(overridden(entries, overrides or {}), notices)


RecipeLike = Recipe | str | Path | Mapping[str, Any]


def as_recipe(source: RecipeLike) -> Recipe:
    return source if isinstance(source, Recipe) else load_recipe(source)
