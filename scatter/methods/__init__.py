"""The algorithms that evolve a state under H(t). No chemistry."""
