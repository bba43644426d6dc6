"""The norms of H(t), and the rescaled times that they define."""
