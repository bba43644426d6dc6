"""The orientations over which a sweep averages."""

from itertools import product
from math import acos, pi

import numpy as np
from scipy.spatial.transform import Rotation

from scatter.collision.collision import Angles
from scatter.electronic.states.pair import PairStates
from scatter.errors import InputError
from scatter.recipes.recipe import Recipe

#: The number of rotations about the beam, for a fixed orientation that is not along it.
_AZIMUTHS = 8
_IRRATIONAL_STEPS = ((5**0.5 - 1) / 2, 2**0.5, 3**0.5, 7**0.5, 11**0.5)


def _by_components(recipe: Recipe, states: PairStates) -> list[bool]:
    """Flag the atoms whose named level each point averages over, which is exact and needs no rotations.

    All components share one trajectory, so a trajectory that follows the electrons is averaged over rotations instead.
    """
    excitations = [each.species.excitation for each in states.system.fragments]
    averages, shared = recipe.sweep.orientations > 1, not recipe.collision.kind.follows_electrons
    if averages and not shared and any(each and each.momentum is None for each in excitations):
        raise InputError(
            f"On a {recipe.collision.trajectory} trajectory each subshell moves the nuclei differently. Sweep each "
            "one, as H(2s) and H(2p), and weight it by 2l + 1."
        )
    return [averages and shared and each is not None for each in excitations]


def components(recipe: Recipe, states: PairStates) -> list[tuple[int, ...]]:
    """List the components of the target's and the projectile's initial levels over which each point is averaged."""
    flags = enumerate(_by_components(recipe, states))
    return list(product(*(range(states.components(i)) if whole else [states.initial[i][1]] for i, whole in flags)))


def _polarised(recipe: Recipe, states: PairStates) -> list[bool]:
    """Flag the fragments whose orbitals, or whose initial state as a point has it, change under a rotation."""
    fragments = zip(states.system.fragments, _by_components(recipe, states), strict=True)
    return [
        (states.components(index) > 1 and not whole) or not each.rotates_freely
        for index, (each, whole) in enumerate(fragments)
    ]


def orientations(recipe: Recipe, states: PairStates | None) -> list[tuple[Angles, Angles]]:
    """List the Euler angles to average over, for fragments that are not spherical.

    They cover all rotations evenly, by strata in one tilt and irrational steps in the rest. A fixed orientation
    still rotates about the beam, since the impact parameter may point anywhere. Independent electrons have no
    `states`, and average over an atom's open shells themselves.
    """
    given, count = (recipe.target, recipe.projectile), recipe.sweep.orientations
    polarised = _polarised(recipe, states) if states else [False, False]
    averaged = [len(each.species.symbols) > 1 or lopsided for each, lopsided in zip(given, polarised, strict=True)]
    if count == 1 or not any(averaged):
        nuclei = (
            Rotation.from_euler("ZYZ", each.orientation).apply(np.array(each.species.coordinates)) for each in given
        )
        off_axis = any(polarised) or any(np.abs(each[:, :2]).max() > 1e-9 for each in nuclei)
        (a, *first), (b, *second) = (each.orientation for each in given)
        azimuths = [2 * pi * index / _AZIMUTHS for index in range(_AZIMUTHS if off_axis else 1)]
        return [((a + azimuth, first[0], first[1]), (b + azimuth, second[0], second[1])) for azimuth in azimuths]
    found = []
    for index in range(count):
        even = [(index + 0.5) / count, *(((index + 0.5) * step) % 1 for step in _IRRATIONAL_STEPS)]
        angles = [(2 * pi * azimuth, acos(1 - 2 * tilt), 2 * pi * spin) for tilt, azimuth, spin in (even[:3], even[3:])]
        target, projectile = (
            angles.pop(0) if free else each.orientation for each, free in zip(given, averaged, strict=True)
        )
        found.append((target, projectile))
    return found
