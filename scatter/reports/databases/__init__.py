"""A sweep's cross sections in the formats of atomic databases."""
