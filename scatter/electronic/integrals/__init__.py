"""The integrals of one geometry, in the basis that rides on the nuclei."""
