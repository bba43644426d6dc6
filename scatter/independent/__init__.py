"""Independent electrons: each moves in the same local potential of both fragments, among travelling orbitals."""
