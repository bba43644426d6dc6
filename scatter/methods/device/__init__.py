"""A short circuit for a real device: tapered qubits, state preparation, gates, and the search within a budget."""
