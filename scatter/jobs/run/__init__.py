"""One collision, from its recipe to its summary, arrays and figures."""
