"""From a recipe and its model to a trajectory, H(t), the evolved state and its final channels."""
