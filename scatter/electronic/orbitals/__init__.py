"""Each fragment's orbitals: its basis, mean field and active space."""
