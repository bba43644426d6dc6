"""A fragment's self-consistent field."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from pyscf import gto, lib

from scatter.errors import ComputationError
from scatter.recipes.species import Species


def mean_field(mol: gto.Mole, species: Species, overlap: np.ndarray) -> tuple[np.ndarray, ...]:
    """Orbital energies, coefficients and occupations."""
    if species.electrons < 2:
        return *scipy.linalg.eigh(mol.intor("int1e_kin") + mol.intor("int1e_nuc"), overlap), np.zeros(mol.nao)
    from pyscf import scf

    ion = mol.copy()
    ion.charge, ion.spin = species.charge, species.spin
    # An atom's partly filled shell would otherwise point wherever round-off sends it.
    ion.symmetry = "D2h" if mol.natm == 1 else False
    ion.build(dump_input=False, parse_arg=False)
    solver = scf.RHF(ion).set(conv_tol=1e-12, conv_tol_grad=1e-8, max_cycle=200, chkfile=None)
    with lib.with_omp_threads(1):
        solver.run()
        if not solver.converged:
            solver = solver.newton().set(conv_tol_grad=1e-6).run(solver.mo_coeff, solver.mo_occ)
    if not solver.converged:
        raise ComputationError(
            f"The SCF of {species.name} did not converge. Check its geometry, charge and spin, or try another basis."
        )
    return np.asarray(solver.mo_energy), np.asarray(solver.mo_coeff), np.asarray(solver.mo_occ)
