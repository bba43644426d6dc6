"""The integrals of one geometry, in the basis that moves with the nuclei."""
