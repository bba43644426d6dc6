"""The orientations over which a sweep averages."""

from math import acos, pi

import numpy as np

from scatter.collision.collision import Angles
from scatter.electronic.states.pair import PairStates
from scatter.recipes.recipe import Recipe

#: Turns about the beam, of a fixed orientation that is not along it.
_AZIMUTHS = 8
_IRRATIONAL_STEPS = ((5**0.5 - 1) / 2, 2**0.5, 3**0.5, 7**0.5, 11**0.5)


def is_averaged(recipe: Recipe, states: PairStates) -> bool:
    """Whether the sweep averages over all rotations of a fragment."""
    molecules = (len(each.coordinates) > 1 for each in states.system.fragments)
    return recipe.sweep.orientations > 1 and (any(molecules) or any(_polarised(states)))


def _polarised(states: PairStates) -> list[bool]:
    """Flag the fragments whose initial state or orbitals change under a rotation."""
    return [
        states.components(index) > 1 or not each.rotates_freely for index, each in enumerate(states.system.fragments)
    ]


def orientations(recipe: Recipe, states: PairStates) -> list[tuple[Angles, Angles]]:
    """List the Euler angles to average over, for fragments that are not spherical.

    They cover all rotations evenly, by strata in one tilt and irrational steps in the rest. A fixed orientation
    still turns about the beam, since the impact parameter may point anywhere.
    """
    given, count = (recipe.target, recipe.projectile), recipe.sweep.orientations
    fragments = states.system.fragments
    polarised = _polarised(states)
    turning = [len(each.coordinates) > 1 or lopsided for each, lopsided in zip(fragments, polarised, strict=True)]
    if not is_averaged(recipe, states):
        off_axis = any(polarised) or any(np.abs(each.coordinates[:, :2]).max() > 1e-9 for each in fragments)
        (a, *first), (b, *second) = (each.orientation for each in given)
        azimuths = [2 * pi * index / _AZIMUTHS for index in range(_AZIMUTHS if off_axis else 1)]
        return [((a + turn, first[0], first[1]), (b + turn, second[0], second[1])) for turn in azimuths]
    found = []
    for index in range(count):
        even = [(index + 0.5) / count, *(((index + 0.5) * step) % 1 for step in _IRRATIONAL_STEPS)]
        turns = [(2 * pi * turn, acos(1 - 2 * tilt), 2 * pi * spin) for tilt, turn, spin in (even[:3], even[3:])]
        target, projectile = (
            turns.pop(0) if free else each.orientation for each, free in zip(given, turning, strict=True)
        )
        found.append((target, projectile))
    return found
