"""The tables of a recipe. Each takes values as they are typed, and holds them in atomic units."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, TypeAdapter, model_validator

from scatter.errors import InputError
from scatter.methods import catalogue
from scatter.recipes.basis import Basis, load_basis
from scatter.recipes.readers.text import choice, integer, located, number, shown, typed
from scatter.recipes.readers.xyz import MAX_LENGTH, NuclearPath, load_path
from scatter.recipes.species import Species, load_species, read_spin
from scatter.recipes.trajectories import FILE, STRAIGHT, TRAJECTORIES, TrajectoryKind
from scatter.recipes.units import (
    MAX_LIST_VALUES,
    Kind,
    expand_range,
    positive_quantity,
    quantity,
    seconds,
    speed_from_energy,
    split_list,
)

FRAMES = ("lab", "interaction", "coulomb", "diagonal")
#: Stands for the frame with the fewest Toffolis, until a job has priced them.
AUTOMATIC_FRAME = "auto"
#: The choices of the mean field from which a fragment's orbitals come.
ORBITALS = ("own", "averaged", "partner")
#: How the electrons move: exactly together within a basis, or each alone in one potential.
CORRELATED, INDEPENDENT = "correlated", "independent"
SPEED_KEYS = ("energy", "centre_of_mass_energy", "speed")
# The keys that a path from a file replaces.
MOTION_KEYS = (*SPEED_KEYS, "impact_parameter", "separation", "duration")

_AXES = {"x": (0.0, math.pi / 2, 0.0), "y": (math.pi / 2, math.pi / 2, 0.0), "z": (0.0, 0.0, 0.0)}


def _positive(kind: Kind) -> BeforeValidator:
    return BeforeValidator(lambda value: positive_quantity(value, kind))


def _at_least(minimum: int) -> BeforeValidator:
    return BeforeValidator(lambda value: integer(value, minimum))


def _one_of(choices: Collection[str]) -> BeforeValidator:
    return BeforeValidator(lambda value: choice(value, tuple(choices)))


def _within(read: Callable[[object], float], allowed: Callable[[float], bool], remedy: str) -> BeforeValidator:
    def validate(value: object) -> float:
        if not allowed(result := read(value)):
            raise InputError(f"{shown(value)} is out of range. Use {remedy}.")
        return result

    return BeforeValidator(validate)


def _words(value: object, example: str) -> list[object]:
    """A list, or text with commas or spaces between its items."""
    if isinstance(value, list | tuple):
        return list(value)
    return re.findall(r"[^,;\s]+", typed(value, example))


def _active_orbitals(value: object) -> int | tuple[int, ...]:
    if not isinstance(value, list | tuple) and not (isinstance(value, str) and re.search("[,;]", value)):
        return integer(value, minimum=1)
    indices = sorted(integer(index, minimum=0) for index in _words(value, '"1, 2, 3"'))
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"Cannot use {shown(value)}. Give a count, or list each orbital's index once.")
    return tuple(indices)


def _orientation(value: object) -> tuple[float, ...]:
    if isinstance(value, str) and value.strip().lower() in _AXES:
        return _AXES[value.strip().lower()]
    angles = split_list(value) if isinstance(value, str) and re.search("[,;]", value) else value
    if not isinstance(angles, list | tuple) or len(angles) != 3:
        raise InputError(f'Cannot read {shown(value)}. Write "x", "y", "z" or three Euler angles: "0, 90, 0 deg".')
    return tuple(quantity(angle, "angle") for angle in angles)


def _methods(value: object) -> tuple[str, ...]:
    methods = dict.fromkeys(
        choice(word, (*catalogue.simulated_names(), "none")) for word in _words(value, '"exact, qdrift"')
    )
    if "none" in methods and len(methods) > 1:
        raise InputError("'none' cannot go with other methods. Remove it or them.")
    return tuple(method for method in methods if method != "none")


def _lab_energy(value: object) -> str:
    """Check a lab energy, and keep it as text, since the speed that it stands for depends on the projectile."""
    speed_from_energy(value, 1.0)
    return typed(value, '"1 keV/u"')


def _energies(value: object) -> tuple[str, ...]:
    energies = split_list(value) if isinstance(value, str) else value
    if not isinstance(energies, list | tuple):
        raise InputError(f'Cannot read {shown(value)}. Write a list with a unit: "0.25, 1, 5 keV/u".')
    energies = [each for item in energies for each in (expand_range(item) if isinstance(item, str) else [item])]
    if len(energies) > MAX_LIST_VALUES:
        raise InputError(f"There are {len(energies)} energies; the limit is {MAX_LIST_VALUES}. Split the sweep.")
    if isinstance(value, str) and re.search(r"(^|[\s,])0,[0-9]", value) and ";" not in value:
        raise InputError(f"The commas in {shown(value)} separate energies. Use decimal points, as in 0.25.")
    return tuple(map(_lab_energy, energies))


def _fraction(value: object) -> float:
    if isinstance(value, str) and value.strip().endswith("%"):
        return number(value.strip()[:-1]) / 100
    return number(value)


def _switch(value: object) -> bool:
    return value if isinstance(value, bool) else choice(value, ("true", "false")) == "true"


_length = partial(quantity, kind="length")
Fraction = Annotated[float, _within(_fraction, lambda value: 0 < value < 1, "a number between 0 and 1")]


def method_errors(value: object) -> dict[str, float]:
    """An error for each method that is named in a table, or in text such as "qdrift=0.1, dyson=1e-3"."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        words = _words(re.sub(r"\s*=\s*", "=", typed(value, '"qdrift=0.1"')), '"qdrift=0.1"')
        pairs = [str(word).partition("=")[::2] for word in words]
    errors = {}
    for written, error in pairs:
        if error == "":
            raise InputError(f"Cannot read {shown(value)}. Give each method its error, as in qdrift=0.1.")
        if (name := choice(written, catalogue.simulated_names())) == catalogue.EXACT.name:
            raise InputError("exact takes no error of its own: it stays far below the least of the others. Remove it.")
        if name in errors:
            raise InputError(f"{name} is given two errors. Keep one.")
        with located(name):
            errors[name] = _fraction(error)
            if not 0 < errors[name] < 1:
                raise InputError(f"{shown(error)} is out of range. Use a number between 0 and 1.")
    return errors


def _sorted_errors(value: object) -> tuple[tuple[str, float], ...] | None:
    """Return the methods' errors as hashable pairs, or None if there are none, so that the key is not stored."""
    return tuple(sorted(method_errors(value).items())) or None


class Table(BaseModel):
    """An immutable table that can write itself back as typed values."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def from_dump(cls, dump: dict[str, Any]) -> Self:
        """Rebuild a table from its `model_dump`. Only the types of its values are checked."""
        if unknown := dump.keys() - cls.model_fields.keys():
            raise InputError(f"Unknown key {shown(min(unknown))}. Remove it.")
        types: dict[str, Any] = {key: field.annotation for key, field in cls.model_fields.items()}
        return cls.model_construct(
            **{key: TypeAdapter(types[key]).validate_python(value) for key, value in dump.items() if value is not None}
        )

    def entries(self) -> dict[str, Any]:
        """The keys that have a value, as they would be typed."""
        return self._entries()

    def _entries(self, **units: str) -> dict[str, Any]:
        """The keys that have a value. Those named in `units` become text with all their digits."""
        return {
            key: f"{value!r} {units[key]}" if key in units else list(value) if type(value) is tuple else value
            for key, value in self
            if value is not None
        }


class FragmentTable(Table):
    """The projectile or the target: a species, its orbitals, and the state in which it starts.

    `frozen_core` counts doubly occupied orbitals. `active_orbitals` is a count above the core, or indices
    from 0, and `natural_orbitals` adds some that are made from the rest. All are cut from the mean field that
    `orbitals` names. `state` is a level among those of the species' spin, and `component` a member of that level.
    `orientation` holds intrinsic z-y-z Euler angles in radians.
    """

    species: Annotated[Species, BeforeValidator(lambda species: species)]
    basis: Annotated[Basis, BeforeValidator(load_basis)] = Basis("6-31g")
    frozen_core: Annotated[int, _at_least(0)] = 0
    active_orbitals: Annotated[int | tuple[int, ...] | None, BeforeValidator(_active_orbitals)] = None
    natural_orbitals: Annotated[int | tuple[int, ...] | None, BeforeValidator(_active_orbitals)] = None
    orbitals: Annotated[str | None, _one_of(ORBITALS)] = None
    state: Annotated[int, _at_least(0)] = 0
    component: Annotated[int, _at_least(0)] = 0
    orientation: Annotated[tuple[float, float, float], BeforeValidator(_orientation)] = (0.0, 0.0, 0.0)

    @property
    def active_electrons(self) -> int:
        return self.species.electrons - 2 * self.frozen_core

    def is_like(self, other: "FragmentTable") -> bool:
        """Whether both have the same nuclei, geometry and basis, so that one set of orbitals can serve both."""
        ours, theirs = self.species, other.species
        if ours.symbols != theirs.symbols or self.basis != other.basis:
            return False
        # Isotopes shift the centre of mass, and leave the shape.
        shifts = np.subtract(ours.coordinates, theirs.coordinates)
        return bool(np.ptp(shifts, axis=0).max() < 1e-9)

    @model_validator(mode="before")
    @classmethod
    def _fold_into_species(cls, keys: dict[str, Any]) -> dict[str, Any]:
        keys = dict(keys)
        if "species" not in keys:
            raise InputError('The species is missing. Add one, such as species = "He".')
        with located("charge"):
            charge = _charge(keys.pop("charge")) if "charge" in keys else None
        spin = read_spin(keys.pop("spin")) if "spin" in keys else None
        return keys | {"species": load_species(keys["species"], charge, spin)}

    @model_validator(mode="after")
    def _check_orbitals(self) -> Self:
        species, active = self.species, self.active_orbitals
        for symbol in set(species.symbols):
            self.basis.shells(symbol)
        pairs = (species.electrons - species.spin) // 2
        if self.frozen_core > pairs:
            raise InputError(
                f"frozen_core = {self.frozen_core} counts doubly occupied orbitals, and {species.name} has "
                f"{pairs}. Use {pairs} at most."
            )
        if isinstance(active, tuple) and active[0] < self.frozen_core:
            raise InputError(
                f"Orbital {active[0]} is both frozen and active. Start active_orbitals at {self.frozen_core}."
            )
        if self.natural_orbitals is not None and active is None:
            raise InputError(
                "natural_orbitals are made from what active_orbitals leaves out. Set active_orbitals too, to the "
                "number of occupied orbitals above the core."
            )
        needed = pairs - self.frozen_core + species.spin
        if active is not None and (active if isinstance(active, int) else len(active)) < needed:
            raise InputError(
                f"The {self.active_electrons} active electrons of {species.name} need {needed} orbitals or "
                "more. Raise active_orbitals or frozen_core."
            )
        if self.active_electrons == 0 and (self.state or self.component):
            raise InputError(f"{species.name} has no active electrons to excite. Remove state and component.")
        return self

    def entries(self) -> dict[str, Any]:
        angles = [f"{angle!r} rad" for angle in self.orientation]
        return self._entries() | self.species.resolved() | {"orientation": angles}


def _charge(value: object) -> int:
    """A whole number, whose sign may come last: `2+`."""
    if isinstance(value, str) and (match := re.fullmatch("([0-9]*)([+-])", typed(value, "1"))):
        return integer(match[2] + (match[1] or "1"))
    return integer(value)


class Collision(Table):
    """How the nuclei move. `Recipe.speed`, `Recipe.total_spin` and `Recipe.path` give the derived values."""

    trajectory: Annotated[str, _one_of(TRAJECTORIES)] = STRAIGHT.name
    energy: Annotated[str | None, BeforeValidator(_lab_energy)] = None
    centre_of_mass_energy: Annotated[float | None, _positive("energy")] = None
    speed: Annotated[float | None, _positive("speed")] = None
    impact_parameter: Annotated[
        float, _within(_length, lambda value: 0 <= value <= MAX_LENGTH, f"0 to {MAX_LENGTH:g} bohr")
    ] = 0.0
    separation: Annotated[
        float, _within(_length, lambda value: 0 < value <= MAX_LENGTH, f"above 0, up to {MAX_LENGTH:g} bohr")
    ] = 25.0
    duration: Annotated[float | None, _positive("time")] = None
    total_spin: Annotated[int | None, BeforeValidator(read_spin)] = None
    path: Annotated[NuclearPath | None, BeforeValidator(load_path)] = None
    time_step: Annotated[float | None, _positive("time")] = None
    translation_factors: Annotated[bool | None, BeforeValidator(_switch)] = None

    @property
    def kind(self) -> TrajectoryKind:
        """The properties of the named `trajectory`."""
        return TRAJECTORIES[self.trajectory]

    @property
    def has_speed(self) -> bool:
        return any(getattr(self, key) is not None for key in (*SPEED_KEYS, "path"))

    @model_validator(mode="before")
    @classmethod
    def _path_implies_file(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return {"trajectory": FILE.name, **keys} if "path" in keys else keys

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if len(given := [key for key in SPEED_KEYS if key in self.model_fields_set]) > 1:
            raise InputError(f"{' and '.join(given)} each set the speed. Keep one.")
        if self.path is None:
            if self.kind.recorded or self.time_step is not None:
                key = "time_step" if self.time_step else 'trajectory = "file"'
                raise InputError(f'{key} needs a multi-frame XYZ file. Add path = "frames.xyz".')
        elif not self.kind.recorded:
            raise InputError(f"A path cannot go with the trajectory {self.trajectory}. Remove one.")
        elif given := [key for key in MOTION_KEYS if key in self.model_fields_set]:
            raise InputError(f"The path already sets the motion. Remove {' and '.join(given)}.")
        elif self.path.times is None and self.time_step is None:
            raise InputError('The frames have no time_au in their comments. Add time_step, such as "0.1 fs".')
        return self

    def entries(self) -> dict[str, Any]:
        entries = self._entries(
            centre_of_mass_energy="Eh",
            speed="a.u.",
            impact_parameter="bohr",
            separation="bohr",
            duration="a.u.",
            time_step="a.u.",
        )
        return {key: value for key, value in entries.items() if self.path is None or key not in MOTION_KEYS}


class LennardJones(Table):
    """Replacements for the tabulated parameters of V = 4ε[(σ/R)¹² - (σ/R)⁶], least at r_m = 2^(1/6) σ."""

    well_depth: Annotated[float | None, _positive("energy")] = None
    sigma: Annotated[float | None, _positive("length")] = None
    r_m: Annotated[float | None, _positive("length")] = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.sigma is not None and self.r_m is not None:
            raise InputError("sigma and r_m each set the range. Keep one.")
        return self

    def entries(self) -> dict[str, Any]:
        return self._entries(well_depth="Eh", sigma="bohr", r_m="bohr")


class Simulation(Table):
    """Which simulators run, and how hard they try. `time_budget` is seconds of one core for each.

    `errors` holds the methods that aim for an error of their own, in place of `error`.
    """

    methods: Annotated[tuple[str, ...], BeforeValidator(_methods)] = ("exact",)
    frame: Annotated[str, _one_of((*FRAMES, AUTOMATIC_FRAME))] = "coulomb"
    error: Fraction = 0.01
    errors: Annotated[tuple[tuple[str, float], ...] | None, BeforeValidator(_sorted_errors)] = None
    steps: Annotated[int | None, _at_least(1)] = None
    shots: Annotated[int, _at_least(2)] = 16
    seed: Annotated[int, _at_least(0)] = 0
    time_budget: Annotated[float, _within(seconds, lambda value: value > 0, "a time above zero")] = 10.0
    integral_tolerance: Annotated[
        float,
        _within(partial(quantity, kind="energy"), lambda value: 1e-11 <= value <= 1e-3, "1e-11 to 1e-3 Eh"),
    ] = 1e-8

    @property
    def least_error(self) -> float:
        """The smallest of `error` and those of the `methods`."""
        return min([self.error, *map(self.error_of, self.methods)])

    def error_of(self, method: str) -> float:
        """The error that the method of that name aims for."""
        return dict(self.errors or ()).get(method, self.error)

    def request_of(self, method: str) -> catalogue.Request:
        """Return the settings for the method of that name. Unless the recipe gives its steps, they are 1."""
        return catalogue.Request(self.error_of(method), self.steps or 1, self.shots, self.seed)

    def entries(self) -> dict[str, Any]:
        own = {"errors": dict(self.errors)} if self.errors else {}
        return self._entries(time_budget="s", integral_tolerance="Eh") | own


class Sweep(Table):
    """The energies of a cross-section sweep, as typed (see `Recipe.sweep_speeds`), and its accuracy.

    `time_limit` is the seconds on two cores that each energy may spend on its series of automatic bases.
    """

    energies: Annotated[tuple[str, ...], BeforeValidator(_energies)] = ()
    tolerance: Fraction = 0.02
    orientations: Annotated[int, _at_least(1)] = 8
    max_points: Annotated[int, _at_least(1)] = 100_000
    time_limit: Annotated[float | None, _within(seconds, lambda value: value > 0, "a time above zero")] = None

    def entries(self) -> dict[str, Any]:
        return self._entries(time_limit="s")
