"""Many-electron states: the determinants, each fragment's levels, and the pair's channels."""
