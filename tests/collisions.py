"""Collisions that many tests share."""

from functools import cache

import numpy as np

from scatter.collision.partners import partners
from scatter.jobs.prepare import prepare
from scatter.recipes.recipe import load_recipe


def recipe(projectile, target, basis="6-31g", extra=None, **collision):
    document = {"projectile": projectile, "target": target, "basis": basis, "collision": collision}
    return load_recipe(document, extra)


def states_of(projectile, target, basis="6-31g", extra=None, **collision):
    return partners(recipe(projectile, target, basis, extra, speed="0.2 a.u.", **collision)).states


@cache
def shipped(name):
    return prepare(load_recipe(name))


def final_state(collision, error=1e-8):
    return collision.evolve(np.array([collision.trajectory.duration]), error)[0]


def final_counts(collision):
    return collision.states.electrons_on_projectile(final_state(collision)[None])[0]


def placed(system, offset):
    """The fragments as they are oriented, with the projectile at `offset`."""
    target, projectile = system.fragments
    return np.vstack([target.coordinates, projectile.coordinates + offset])


def pyscf_molecule(system, positions, basis):
    """The pair as PySCF builds it for itself."""
    from pyscf import gto

    species = [fragment.species for fragment in system.fragments]
    symbols = [symbol for each in species for symbol in each.symbols]
    electrons = sum(each.electrons for each in species)
    atoms = list(zip(symbols, positions.tolist(), strict=True))
    charge = sum(each.charge for each in species)
    return gto.M(atom=atoms, unit="bohr", basis=basis, charge=charge, spin=electrons % 2, verbose=0)
