"""Qubitization of a Hamiltonian that is held constant on pieces: its plan, tables, emulation and circuit."""
