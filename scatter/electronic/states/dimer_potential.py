"""The interaction energy of two like closed-shell atoms, from PySCF's FCI."""

from pyscf import fci, gto, scf

from scatter.errors import ComputationError


def _energy(atoms: list[tuple[str, tuple[float, float, float]]], basis: str, group: str) -> float:
    molecule = gto.M(atom=atoms, unit="bohr", basis=basis, symmetry=group, verbose=0)
    solver = fci.FCI(scf.RHF(molecule).set(conv_tol=1e-12, chkfile=None).run(), singlet=True).set(conv_tol=1e-12)
    energy = solver.kernel()[0]
    if not solver.converged:
        raise ComputationError(f"The FCI energy in {basis} did not converge. Choose another basis.")
    return float(energy)


def interaction_energy(symbol: str, basis: str, distance: float) -> tuple[float, float]:
    """Return two atoms' interaction in hartree, without and with Boys and Bernardi's counterpoise correction.

    A collision feels the first. The difference is the superposition error: each atom borrows the other's functions.
    """
    here, there = (0.0, 0.0, 0.0), (0.0, 0.0, distance)
    both = _energy([(symbol, here), (symbol, there)], basis, "D2h")
    alone = _energy([(symbol, here)], basis, "D2h")
    return both - 2 * alone, both - 2 * _energy([(symbol, here), (f"ghost-{symbol}", there)], basis, "C2v")
