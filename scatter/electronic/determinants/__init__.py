"""The Hamiltonian among determinants, applied without its matrix, and the symmetries that shrink it."""
