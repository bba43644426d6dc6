"""Warnings for results that are right for the model, where the model may not be right."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scatter.electronic.integrals.system import System
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.orbitals.levels import shell_energy
from scatter.electronic.orbitals.receiving import PLACED, Transfer, binding_energy
from scatter.electronic.states.channels import Process
from scatter.electronic.states.pair import PairStates
from scatter.electronic.states.spectrum import Spectrum
from scatter.errors import AccuracyWarning
from scatter.recipes.recipe import Recipe
from scatter.recipes.species import spin_name
from scatter.recipes.units import convert, kev_per_u
from scatter.storage.records.quality import Grade, Quality
from scatter.trajectories.trajectory import Trajectory

#: The range in which docs/explanation/validation.md finds straight lines with no translation factors to hold.
FASTEST_KEV_PER_U = 10.0
SLOWEST_STRAIGHT_KEV_PER_U = 0.25
#: Without translation factors, results are a guide up to this energy. Capture is twice too high soon after it.
_FASTEST_GUIDE_KEV_PER_U = 25.0
#: Below this a straight line is no guide, since a potential of a few eV deflects the nuclei.
_SLOWEST_GUIDE_KEV_PER_U = 0.025
#: Below this a passing ion takes over a tenth of a hydride's period of vibration.
_SLOWEST_RIGID_KEV_PER_U = 1.0
#: Below this docs/explanation/validation.md finds no ionisation by a multiply charged ion that holds.
_SLOWEST_IONISING_KEV_PER_U = 50.0
#: The centre-of-mass energy up to which a potential that was fitted to a gas's properties holds.
_THERMAL_EV = 0.25
# Factors by which a distance within a molecule may change: along the path with an active space, and by the end.
_STRETCHED, _BREAKING = 1.2, 1.4
#: Orbitals that differ by more than this from their images under a rotation about the molecule's axis are asymmetric.
_ASYMMETRIC = 1e-3
#: Orbitals of the two fragments that overlap by more than this are not clear of each other.
_OVERLAPPING = 0.01
#: The drifts that are warned of: the energy's as a share of the collision's and in Eh, and the momentum's as a share.
_ENERGY_DRIFT_SHARE, _ENERGY_DRIFT, _MOMENTUM_DRIFT_SHARE = 1e-3, 1e-4, 1e-4
_USE_AUTO = "--basis auto makes one for this pair."


@dataclass(frozen=True)
class Doubt:
    """A warning's `message`, and the `grade` that it gives the results of some `processes`, or by default of all."""

    message: str
    grade: Grade
    processes: Collection[Process] = tuple(Process)


def _rough(reason: str) -> Grade:
    return Grade(Quality.ROUGH, reason)


def _unreliable(reason: str) -> Grade:
    return Grade(Quality.UNRELIABLE, reason)


def warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)


@contextmanager
def collected(repeat: bool = True) -> Iterator[list[str]]:
    """Collect the block's distinct accuracy warnings in a list, and issue them again afterwards if `repeat`."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield messages
    messages += dict.fromkeys(str(each.message) for each in caught if each.category is AccuracyWarning)
    for each in caught:
        if each.category is not AccuracyWarning:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    for message in messages if repeat else ():
        warnings.warn(message, AccuracyWarning, stacklevel=4)


def check_energy(recipe: Recipe) -> None:
    """Warn outside the range in which docs/explanation/validation.md shows the model to hold, and of doubtful files."""
    for doubt in energy_doubts(recipe):
        warn(doubt.message)


def energy_doubts(recipe: Recipe) -> Iterator[Doubt]:
    """Yield the doubts that a collision's recipe raises by itself."""
    for message in recipe.warnings:
        yield Doubt(message, _rough("the input drew a warning"))
    energy, kind = float(f"{kev_per_u(recipe.speed):.6g}"), recipe.collision.kind
    masses = recipe.projectile.species.mass, recipe.target.species.mass
    if energy > FASTEST_KEV_PER_U and not recipe.collision.translation_factors:
        grade = _rough if energy <= _FASTEST_GUIDE_KEV_PER_U else _unreliable
        yield Doubt(
            f"{energy:.3g} keV/u is above {FASTEST_KEV_PER_U:g} keV/u. The basis has no plane-wave translation factors "
            "and only a crude continuum, so capture and ionisation are a rough guide at best."
            + f" Give {'--basis auto' if recipe.can_travel else '--electrons independent'}, which has both.",
            grade(f"without translation factors the model holds only up to {FASTEST_KEV_PER_U:g} keV/u"),
        )
    if kind.straight and energy < SLOWEST_STRAIGHT_KEV_PER_U:
        grade = _rough if energy >= _SLOWEST_GUIDE_KEV_PER_U else _unreliable
        yield Doubt(
            f"{energy:.3g} keV/u is below {SLOWEST_STRAIGHT_KEV_PER_U:g} keV/u, the lowest energy at which straight "
            "lines are taken to hold. Slow nuclei are deflected: compare with --trajectory ehrenfest.",
            grade(f"straight lines hold only from {SLOWEST_STRAIGHT_KEV_PER_U:g} keV/u"),
        )
    if kind.thermal and convert(recipe.speed**2 / 2 / sum(1 / mass for mass in masses), "eV") > _THERMAL_EV:
        yield Doubt(
            f"{kind.label} is far too repulsive at short range for collisions above {_THERMAL_EV:g} eV. Use "
            "--trajectory ehrenfest.",
            _unreliable(f"the {kind.label} potential is too repulsive above {_THERMAL_EV:g} eV"),
        )
    species = recipe.projectile.species, recipe.target.species
    ion_on_molecule = any(each.charge for each in species) and any(len(each.symbols) > 1 for each in species)
    if kind.straight and ion_on_molecule and SLOWEST_STRAIGHT_KEV_PER_U <= energy < _SLOWEST_RIGID_KEV_PER_U:
        yield Doubt(
            f"A straight line holds a molecule rigid, and below {_SLOWEST_RIGID_KEV_PER_U:g} keV/u it has time to "
            "vibrate while the ion passes. Charge transfer may be far off: compare with --trajectory ehrenfest.",
            _rough("the molecule is held rigid, though it has time to vibrate"),
        )


def listed(items: Sequence[str], most: int = 5) -> str:
    """Join the first few `items` for a warning."""
    return ", ".join(items[:most]) + ", and so on" * (len(items) > most)


def ionisation_doubts(recipe: Recipe, energies: Sequence[float]) -> Iterator[Doubt]:
    """Doubt the `energies` with an ionisation cross section, in keV/u, at which no basis has given a good one."""
    slow = ", ".join(f"{energy:g}" for energy in energies if energy < _SLOWEST_IONISING_KEV_PER_U)
    if slow and max(recipe.projectile.species.charge, recipe.target.species.charge) > 1:
        yield Doubt(
            f"At {slow} keV/u ionisation by a multiply charged ion is not reliable. Below "
            f"{_SLOWEST_IONISING_KEV_PER_U:g} keV/u it can be several times too small or far too large, whatever its "
            "errors.",
            _unreliable(
                f"ionisation by a multiply charged ion is not reliable below {_SLOWEST_IONISING_KEV_PER_U:g} keV/u"
            ),
            [Process.IONISATION],
        )


def transfer_faults(recipe: Recipe, fragments: Sequence[Fragment]) -> Iterator[str]:
    """Say why the fragments' orbitals cannot describe electron capture, in words that follow "This basis"."""
    given = recipe.target, recipe.projectile
    for ion, orbitals, donor in zip(given, fragments, given[::-1], strict=True):
        if ion.species.charge < 1 or not donor.active_electrons or donor.state:
            continue
        transfer = Transfer(ion.species, donor.species, binding_energy(donor.species, donor.basis))
        taken, giver = ion.species.ion_name(ion.species.charge - 1), donor.species.name
        if found := transfer.misplaced(orbitals):
            n, held = found
            count = f"only {held} of the {n**2} orbitals" if held else f"no {'excited ' * (n > 1)}level"
            depth = convert(-shell_energy(ion.species.charge, n), "eV")
            yield (
                f"misplaces the shell that receives {giver}'s electron: it gives {taken} {count} within {PLACED:.0%} "
                f"of n = {n}, which binds by {depth:.3g} eV"
            )
        elif transfer.is_weak(ion.basis) and not ion.basis.pseudostates:
            yield (
                f"gives {taken} no level near that of {giver}'s electron, and so weak a transfer as {ion.species.name} "
                f"on {giver} depends on how the basis polarises"
            )


def check_states(recipe: Recipe, states: PairStates) -> None:
    """Warn of initial states and bases that cannot describe the collision."""
    for doubt in state_doubts(recipe, states):
        warn(doubt.message)


def state_doubts(recipe: Recipe, states: PairStates, averaged: bool = False) -> Iterator[Doubt]:
    """Yield the doubts about a collision's initial states and bases. `averaged` is over all rotations."""
    faults = list(transfer_faults(recipe, states.system.fragments))
    for fault in faults:
        yield Doubt(
            f"This basis {fault}. Capture may be wrong by a large factor, which no stated error shows. {_USE_AUTO}",
            _unreliable("the basis lacks the levels that receive the electron"),
        )
    for index, (spectrum, other) in enumerate((states.spectra, states.spectra[::-1])):
        fragment, level = spectrum.fragment, states.initial_level(index)
        species = fragment.species
        if len(species.symbols) > 1 and not species.is_excited and (spin := states.ground_spin_in_basis(index)):
            yield Doubt(
                f"{species.name} starts as a {spin_name(species.spin)}, but in this basis a {spin_name(spin)} lies "
                "lower. Check which is its ground state, and set spin.",
                _rough("a molecule may not start in its ground state"),
            )
        if not level.bound:
            yield Doubt(
                f"The initial state {level.label} is not bound in this basis. Use a more diffuse one.",
                _unreliable("the initial state is not bound in this basis"),
            )
        if states.components(index) > 1 and not averaged:
            yield Doubt(
                f"The initial state of {fragment.species.name} has {states.components(index)} components, and results "
                f"hold for component {states.initial[index][1]} alone. Average over `component` for an unpolarised "
                "beam.",
                _rough("it is for one component of a degenerate initial state"),
            )
        if fragment.splits_a_shell and (len(fragment.coordinates) > 1 or fragment.rotates_freely):
            yield Doubt(
                f"The frozen and active orbitals of {fragment.species.name} split a shell that is degenerate, or "
                "nearly so, or follow an open shell that points one way. Results then depend on which orbitals were "
                'kept, perhaps by a large factor. Keep whole shells, with orbitals = "averaged" for an open shell.',
                _unreliable("the active orbitals split a degenerate shell")
                if fragment.parts_close_orbitals
                else _rough("the active orbitals lack the molecule's symmetry"),
            )
        if len(fragment.coordinates) == 1 and not fragment.rotates_freely:
            yield Doubt(
                f"The frozen and active orbitals of {fragment.species.name} are not spherical, so its degenerate "
                "levels are split, results depend on how its open shell points, and turning that shell counts as "
                "excitation. Keep all its orbitals to avoid this.",
                _rough("an atom's active orbitals are not spherical"),
            )
        if not faults and _lacks_capture_level(spectrum, other, states.initial_binding(1 - index)):
            yield Doubt(
                f"This basis gives {spectrum.ion_name(sum(fragment.nelec) + 1)} no excited level near the binding "
                f"energy of {other.fragment.species.name}'s electron, so the transfer of one electron may be far too "
                "weak. Add diffuse s and p functions.",
                _unreliable("the basis lacks the levels that receive the electron"),
                [Process.CAPTURE, Process.LOSS],
            )


def _lacks_capture_level(ion: Spectrum, donor: Spectrum, donated: float) -> bool:
    """Whether an ion binds an electron far more tightly than the donor, and has no level within a factor of 2 of it."""
    have, given = sum(ion.fragment.nelec), sum(donor.fragment.nelec)
    if ion.fragment.species.charge < 1 or not given or have == 2 * ion.fragment.norb:
        return False
    binding = ion.ground_energy(have) - ion.at_rest(((have + 2) // 2, (have + 1) // 2)).energies
    return bool(binding.max() > 2 * donated > 0 and not np.any((binding > donated / 2) & (binding < 2 * donated)))


@lru_cache(maxsize=2)
def _largest_overlap(system: System, positions: bytes, rotations: bytes | None) -> float:
    """Return the largest overlap between an orbital of the target and one of the projectile."""
    riding = system.rotated(None if rotations is None else np.frombuffer(rotations).reshape(1, 2, 3, 3))[0]
    overlaps = riding.T @ system.atomic.integral("int1e_ovlp", np.frombuffer(positions).reshape(-1, 3)) @ riding
    return float(np.abs(overlaps[system.owners == 0][:, system.owners == 1]).max())


def check_path(system: System, trajectory: Trajectory) -> None:
    """Warn of a path whose ends are not free fragments, or whose dynamics drifted."""
    if not trajectory.separated:
        warn(
            "The fragments have not separated at the end: the pair is bound, or the duration is too short. The outcome "
            "and the deflection describe that moment, and are not final."
        )
    for time in (0.0, trajectory.duration) if trajectory.separated else (0.0,):
        positions, rotations = trajectory(time)[0], trajectory.rotations(np.array([time]))
        # Rounded, so that the straight lines of a sweep, which differ in speed alone, find each other in the cache.
        geometry = ((positions - positions[0]).round(8) + 0.0).tobytes()
        if _largest_overlap(system, geometry, None if rotations is None else rotations.tobytes()) > _OVERLAPPING:
            warn(
                f"The fragments' orbitals still overlap by over {_OVERLAPPING} at the {'end' if time else 'start'}, "
                "so their own states are not well defined there. Raise --separation."
            )
    energy = trajectory.start.reduced_mass * trajectory.start.speed**2 / 2
    momentum = trajectory.start.reduced_mass * trajectory.start.speed
    drifted = trajectory.energy_drift > min(_ENERGY_DRIFT_SHARE * energy, _ENERGY_DRIFT)
    if drifted or trajectory.momentum_drift > _MOMENTUM_DRIFT_SHARE * momentum:
        warn(
            f"Energy drifted by {trajectory.energy_drift:.1e} Eh, of a collision energy of {energy:.3g} Eh, and "
            f"momentum by {trajectory.momentum_drift:.1e} a.u. Do not trust effects that small."
        )
    for index in range(0 if trajectory.rigid else 2):
        _check_shape(system, trajectory, index)


def _check_shape(system: System, trajectory: Trajectory, index: int) -> None:
    """Warn of a molecule that its own states and orbitals no longer describe."""
    fragment = system.fragments[index]
    first, second = np.triu_indices(len(fragment.coordinates), 1)
    places = trajectory(trajectory.motion.nodes())[0][:, system.atoms(index)]
    lengths, given = (
        np.linalg.norm(x[..., first, :] - x[..., second, :], axis=-1) for x in (places, fragment.coordinates)
    )
    stretches = np.exp(np.abs(np.log(lengths / given))).max(axis=1, initial=1.0)
    if stretches[-1] > _BREAKING:
        warn(
            f"{fragment.species.name} ends far from its first shape, and may be breaking apart. Its states are "
            "counted in order of energy, but their labels, and whether they are bound, belong to the first shape."
        )
    if fragment.orbitals.shape[0] > fragment.norb and stretches.max() > _STRETCHED:
        warn(
            f"A distance within {fragment.species.name} changes by a factor of {stretches.max():.2f}, but its frozen "
            "and active orbitals are those of its first shape. That makes it too stiff: compare with a larger active "
            "space."
        )
    if index in system.bodies and system.bodies[index].asymmetry > _ASYMMETRIC:
        warn(
            f"The frozen and active orbitals of {fragment.species.name} are not symmetric about its axis, and do not "
            "spin about it. Results depend on how its open shell points, and angular momentum about the axis is not "
            "conserved. Keep whole degenerate shells, or all its orbitals."
        )
