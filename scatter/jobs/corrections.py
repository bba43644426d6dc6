"""Which values each revision of the model changed, so that a resumed job keeps the rest of its checkpoints.

A change that moves a computed value raises `MODEL_REVISION` in `storage/checkpoints.py`, and adds a row here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from functools import lru_cache
from math import comb

from scatter.collision import validity
from scatter.collision.model import Model
from scatter.collision.partners import fragments_of
from scatter.collision.thresholds import OPENS_ALL, centre_of_mass_energy
from scatter.electronic.orbitals.fragment import Fragment
from scatter.electronic.orbitals.symmetry import linear_axis
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.methods.catalogue import EXACT, METHODS, Request
from scatter.recipes.recipe import Recipe


class Values(Flag):
    """The kinds of value that a checkpoint holds."""

    #: Whatever follows from the orbitals and the path: norms, and the exact evolution.
    MODEL = auto()
    #: The states, errors and bounds of the random methods, of the Dyson series, and of the other algorithms.
    SAMPLING = auto()
    DYSON = auto()
    FORMULAS = auto()
    #: The probabilities of a sweep's channels.
    CHANNELS = auto()
    #: Counts of gates.
    GATES = auto()
    ALL = MODEL | SAMPLING | DYSON | FORMULAS | GATES

    @classmethod
    def of_method(cls, name: str) -> "Values":
        """Return the values on which the final state of the method of that `name` depends."""
        if name == EXACT.name:
            return cls.MODEL
        method = METHODS[name].build(Request())
        return cls.MODEL | (cls.SAMPLING if method.random else cls.DYSON if method.post_selected else cls.FORMULAS)


@dataclass(frozen=True)
class Correction:
    """A correction, named by `what`: from its `revision` on, the `values` of each job that it `applies` to differ."""

    revision: int
    what: str
    values: Values
    applies: Callable[[Recipe, Fragment], bool] = lambda recipe, fragment: True


def _has_another_mean_field(recipe: Recipe, fragment: Fragment) -> bool:
    return not fragment.first_guess_held


def _turns_with_some_orbitals(recipe: Recipe, fragment: Fragment) -> bool:
    free_to_turn = len(fragment.coordinates) > 1 and not recipe.collision.kind.rigid
    return free_to_turn and fragment.norb < fragment.mol.nao


def _has_more_states(recipe: Recipe, fragment: Fragment) -> bool:
    """Whether a fragment can end with so many determinants that revision 1 found only its lowest states."""
    electrons = recipe.projectile.active_electrons + recipe.target.active_electrons
    sizes = (
        comb(fragment.norb, alpha) * comb(fragment.norb, beta)
        for alpha in range((electrons + max(recipe.total_spins)) // 2 + 1)
        for beta in range((electrons - min(recipe.total_spins)) // 2 + 1)
    )
    return any(1000 < size <= SMALL_SECTOR for size in sizes)


def _has_pseudostates_at_rest(recipe: Recipe, fragment: Fragment) -> bool:
    return Model.of(recipe).has_pseudostates and not recipe.collision.translation_factors


def _averages_over_a_point_group(recipe: Recipe, fragment: Fragment) -> bool:
    """Whether a molecule that is not linear has averaged orbitals, which revision 4 left as they were."""
    asked = "averaged" in (recipe.target.orbitals, recipe.projectile.orbitals)
    return asked and len(fragment.coordinates) > 2 and linear_axis(fragment.mol) is None


def _has_closed_channels(recipe: Recipe, fragment: Fragment) -> bool:
    return recipe.collision.has_speed and centre_of_mass_energy(recipe, recipe.speed) < OPENS_ALL


CORRECTIONS = (
    Correction(2, "which of a fragment's final states are resolved", Values.MODEL, _has_more_states),
    Correction(2, "a fragment's mean-field state", Values.ALL, _has_another_mean_field),
    Correction(2, "how an active space turns with its molecule", Values.ALL, _turns_with_some_orbitals),
    Correction(2, "qDRIFT's samples", Values.SAMPLING),
    Correction(2, "the Dyson series' bound", Values.DYSON),
    Correction(2, "the gates of a frame", Values.GATES),
    Correction(3, "the gates of the oracles", Values.GATES),
    Correction(4, "how much of a pseudostate is bound", Values.MODEL, _has_pseudostates_at_rest),
    Correction(5, "the channels that a slow collision cannot open", Values.CHANNELS, _has_closed_channels),
    Correction(5, "the averaged orbitals of a degenerate open shell", Values.ALL, _averages_over_a_point_group),
    Correction(5, "the gates of the oracles, and the error of the fit in their budget", Values.GATES),
)


def corrected_since(revision: int, values: Values, recipe: Recipe) -> list[str]:
    """List what has changed any of these `values` of the recipe, since a checkpoint of that `revision` was stored."""
    later = (row for row in CORRECTIONS if row.revision > revision and row.values & values)
    return [row.what for row in later if _applies(row, recipe)]


@lru_cache(maxsize=64)
def _applies(row: Correction, recipe: Recipe) -> bool:
    with validity.collected(repeat=False):
        return any(row.applies(recipe, fragment) for fragment in fragments_of(recipe))
