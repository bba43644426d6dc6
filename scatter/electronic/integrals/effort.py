"""The operations that a *node* takes, which is the integrals of one geometry."""

from scatter.electronic.integrals.system import System
from scatter.numerics import operations


def node_work(system: System) -> float:
    """Count the operations of one geometry's analytic integrals."""
    mol, layout = system.mol, system.layout
    primitives = sum(int(mol.bas_nprim(shell)) * (2 * int(mol.bas_angular(shell)) + 1) for shell in range(mol.nbas))
    if system.travelling:
        molecular = (mol.natm > 2) * mol.natm * (primitives / 2) ** 2 * operations.TRAVELLING_PRIMITIVE_PAIR
        return operations.NODE + operations.TRAVELLING_PAIR * layout.norb**2 + molecular
    work = _one_body_work(system)
    if system.needs_eri:
        work += operations.NODE_PRIMITIVE_QUARTET * primitives**4 + operations.NODE_QUARTET * float(mol.nao) ** 4
        work += operations.NODE_TRANSFORMED * layout.two_body * float(mol.nao * layout.norb) ** 2
    return float(work)


def gridded_work(system: System, points: int) -> float:
    """Count the operations of two atoms' integrals, when their repulsion comes from a grid of so many `points`."""
    norb = system.layout.norb
    each = operations.GRID_FUNCTION * system.mol.nao + operations.GRID_PRODUCT * norb * (
        system.ncore + system.two_body * norb
    )
    each += operations.GRID_QUARTET * system.two_body * norb**4
    return float(_one_body_work(system) + operations.GRID + points * each)


def _one_body_work(system: System) -> float:
    return float(operations.NODE + operations.NODE_PAIR * system.mol.nao**2)
