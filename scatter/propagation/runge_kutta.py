"""The earlier name of the dense stepper."""

from scatter.propagation.dense import advance

__all__ = ["advance"]
