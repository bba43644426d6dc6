"""The exact solvers of i dψ/dt = H(t) ψ. No chemistry."""
