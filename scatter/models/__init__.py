"""The rules that choose a collision's model, by fixed counts of work."""
