"""The words of each of our two fields, explained for a reader from the other. Every report ends with them."""

COLLISIONS = {
    "projectile, target": "The two partners, also called fragments. The target starts at rest.",
    "impact parameter": "The distance by which the projectile would miss the target on a straight line.",
    "channel": "One kind of ending. In capture, or charge exchange, the projectile takes electrons from the target.",
    "cross section": "The probability of a channel, summed over all impact parameters. It is an area.",
    "close coupling": "Solving the electrons' Schrödinger equation exactly within a finite set of orbitals.",
    "basis": "That set, named as 6-31G or by its functions, as 7s7p4d. A state that it lacks cannot be reached.",
    "active, frozen": "Active orbitals and electrons take part in the collision. Frozen ones stay as they are.",
    "determinant": "One way to place the electrons in the orbitals, and so one basis state of the qubits.",
    "translation factors": "Phases that give a moving orbital its momentum. Fast collisions need them.",
    "continuum": "The states of a free electron. A basis without them has only unbound states in their place.",
    "keV/u": "The projectile's energy for each atomic mass unit. 25 keV/u is the speed of hydrogen's electron.",
    "bohr, Eh, a.u.": "The atomic units of length (0.529 Å), of energy (27.2 eV) and of time (24.2 as).",
}
ALGORITHMS = {
    "Toffoli gate": "The slow operation of an error-corrected quantum computer. T gates are the other slow kind.",
    "logical qubit": "An error-corrected qubit. The surface code makes one from about a thousand physical qubits.",
    "guaranteed error": "A proven limit on the error of the evolution, for any initial state (the diamond norm).",
    "frame": "Not a frame of reference, but a picture: Schrödinger's (lab) or an interaction picture (the others).",
    "L1, L∞": "The Hamiltonian's size integrated over time, and its peak size times the duration.",
    "rescaled": "With a clock that runs slowly where the Hamiltonian is large, as Berry et al. proposed.",
    "window": "The part of the trajectory outside which the fragments can be evolved separately.",
    "qdrift, uniform": "Methods that apply one random term at a time, in rescaled or in plain time.",
    "dyson": "The Dyson series, cut off at a finite order in each of many short intervals.",
    "product, hybrid": "Trotter formulas of order 1, 2 or 4. The hybrid samples the small terms at random.",
    "qubitization": "The Hamiltonian is held for an interval at a time, and each exponential is made as a polynomial. "
    "The random kinds switch intervals at random times, and the uniform kinds do not adapt to the collision.",
    "encoding": "The Hamiltonian's form in the circuit: a sum of Pauli strings (lcu), that sum less a part that the "
    "number of electrons fixes (shifted), or a sum of squares (factorised).",
    "shots, sampling": "Repetitions of a run. Amplitude estimation is a quantum way to need fewer at a high precision.",
}
