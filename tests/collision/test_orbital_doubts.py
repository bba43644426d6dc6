"""Orbitals that split a shell, and bases that are nearly linearly dependent."""

import pytest

from scatter.collision.partners import fragments_of, partners
from scatter.collision.validity import state_doubts
from scatter.errors import InputError
from tests.collisions import recipe


@pytest.mark.parametrize(("active", "warnings"), [([1, 2, 3], 1), ([1, 2, 3, 4], 0)])
def test_a_split_shell_warns(active, warnings):
    own = recipe("He", "LiH", "sto-3g", {"target.frozen_core": 1, "target.active_orbitals": active})
    assert sum("split a shell" in each.message for each in state_doubts(own, partners(own).states)) == warnings


def test_a_dense_basis_keeps_its_functions_and_is_refused_by_name():
    dense = {"even_tempered": {"ratio": 1.5, "s": {"count": 12, "smallest": 0.1}}}
    own = recipe("H+", "He", "6-31g", {"target.basis": dense})
    assert fragments_of(own)[0].norb == 12
    with pytest.raises(InputError, match="nearly linearly dependent"):
        partners(own)
    assert partners(own.changed({"simulation.integral_tolerance": "1e-3 Eh"})).system.layout.norb == 14
