"""The norms of H(t), and the clocks that they define."""
