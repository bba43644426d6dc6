"""Evolving a collision's electrons, exactly and by each method, and reading what became of them."""
