"""Nuclei that feel the electrons: the forces, and their integrators."""
