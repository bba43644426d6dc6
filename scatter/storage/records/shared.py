"""The parts that the summaries of runs, sweeps and studies share. docs/reference/formats.md says what each key holds.

A key that the first release did not write is `NotRequired`, so that its files still pass when they are read.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NotRequired

from typing_extensions import TypedDict

if TYPE_CHECKING:  # Drawing stored results needs no chemistry.
    from scatter.electronic.orbitals.fragment import Fragment
    from scatter.recipes import schema
    from scatter.recipes.recipe import Recipe


class FragmentRecord(TypedDict):
    """How a projectile or target was understood."""

    species: str
    understood_as: str
    basis: str
    orbitals: NotRequired[int]
    frozen_core: NotRequired[int]
    scf_energy: NotRequired[float]


def fragment_records(recipe: "Recipe", fragments: "Sequence[Fragment]") -> dict[str, FragmentRecord]:
    """Return a summary's `projectile` and `target`, from the solved target and projectile."""
    return {"projectile": _record(recipe.projectile, fragments[1]), "target": _record(recipe.target, fragments[0])}


def _record(given: "schema.FragmentTable", solved: "Fragment") -> FragmentRecord:
    return {
        "species": given.species.name,
        "understood_as": given.species.describe(),
        "basis": given.basis.name,
        "orbitals": solved.norb,
        "frozen_core": solved.ncore,
        "scf_energy": solved.scf_energy,
    }


class Norms(TypedDict):
    """The integral of the Pauli 1-norm λ(t), and its peak times the duration."""

    l1: float
    linf: float


class CostRow(TypedDict):
    """The fields of a `scatter.costs.Cost`."""

    method: str
    model: str
    scaling: str
    label: str
    error: float
    steps: float | None
    queries: float | None
    frame_calls: float | None
    rotations: float | None
    two_qubit_gates: float | None
    t_gates: float | None
    ancillas: int | None
    frame_gates: float | None
    gate_scaling: float | None
    total_gates: float | None
    toffolis: NotRequired[float | None]
    logical_qubits: NotRequired[int | None]
    parts: NotRequired[dict[str, float] | None]
    budget: NotRequired[dict[str, float] | None]
    worksheet: NotRequired[dict[str, object] | None]
