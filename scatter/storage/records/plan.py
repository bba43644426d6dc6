"""The shape of what `scatter plan --json` prints. docs/reference/cli.md says what each key holds."""

from collections.abc import Mapping
from typing import TypedDict


class FragmentSizes(TypedDict):
    """The `orbitals` and `electrons` are the active ones."""

    basis_functions: int
    frozen_core: int
    orbitals: int
    electrons: int


class PlanRecord(TypedDict):
    projectile: FragmentSizes
    target: FragmentSizes
    qubits: int
    determinants: int
    seconds: float
    bytes: float
    stages: dict[str, float]
    choice: str | None
    refusal: str | None
    warnings: list[str]
    recipe: Mapping[str, object]
