"""The work of each elementary task, counted in operations.

Every choice that can change a result compares such counts: the model, the exact solver, and the steps that a budget
buys. The counts are therefore part of the method, and are not measurements to be kept up to date. They were set so
that an operation took about a nanosecond on one core in release bd20249. When a kernel gets faster, change
`jobs/timings.py`, which only informs the user. Changing a count here changes results, and needs a higher
`models.budgets.RULES_VERSION`.
"""

#: The one rate at which a time that the user names becomes work: operations in each second of each core.
PER_SECOND = 1e9

# Rotations about Pauli strings. A vector is four amplitudes.
DRAW = 6.0
ROTATION = 1.0
#: A rotation's work on each vector of a state that is blocked for the cache.
BLOCKED_VECTOR = 1.3
#: A rotation's work on each vector without blocks, by the most amplitudes that fit each level of the cache.
UNBLOCKED_VECTOR = ((2**10, 1.2), (2**15, 2.0), (float("inf"), 5.0))
FRAME_CALL = 5.0
#: A frame's phases take as much work as this many rotations.
FRAME_PHASES_IN_ROTATIONS = 1.5
VECTOR_PRODUCT = 0.3
#: How many times more work a frame's products take when its tables are too large to keep.
UNTABULATED_SLOWDOWN = 4

# Scheduling a product formula: each stage, each term of a stage, and each rotation.
STAGE, STAGE_PER_TERM, SCHEDULED_ROTATION = 300.0, 10.0, 8.0
#: The hybrid method sorts each string of a stage into large or small, and then places or draws each rotation.
SPLIT_PER_TERM, SPLIT_ROTATION = 30.0, 60.0

# The exponential of a matrix term: once, and for each component, product and entry.
EXPONENTIAL, EXPONENTIAL_PER_COMPONENT, EXPONENTIAL_PER_PRODUCT, EXPONENTIAL_PER_ENTRY = 100.0, 6.0, 1.2, 14.0

#: A shorter shot spends its time in the interpreter, where threads only get in each other's way.
SHORTEST_THREADED_SHOT = 3e5
#: A chunk of rotations with this much work hides the interpreter's overhead, and still reports progress often.
CHUNK = 1e8

# Setting a method up, whatever the size of its Hamiltonian.
EXACT_SET_UP, DYSON_SET_UP, AVERAGING_SET_UP = 1e7, 5e7, 2e8


def diagonal_frame_call(amplitudes: int, strings: int) -> float:
    """Count the phases of a frame of Z-only strings: each string's angle, and their Walsh-Hadamard transform."""
    return 30 + 5 * strings + amplitudes * amplitudes.bit_length()


def dense_frame_call(states: int) -> float:
    """Count a frame's evolution through its dense eigenbasis."""
    return 20 * states + 1.5 * states**2


def dyson_cell(states: int, order: int) -> float:
    """Count the three passes of an amplified Dyson series across one cell of its time grid."""
    return (order + 4) * (500 + 100 * states + 20 * states**2)


def averaging_cell(states: int) -> float:
    """Count the integral of V over one cell of the time grid."""
    return 1000 + 500 * states + 60 * states**2


def averaging_step(states: int) -> float:
    """Count the diagonalisation of one step's integral, and the product with its exponential."""
    return 6000 + 200 * states**2 + 2 * states**3


def sampled_step(qubits: int, framed: bool) -> float:
    """Count one rotation of a collision's state from its size alone, with the frame's evolution if it is `framed`."""
    return (30 + 0.1 * 2.0**qubits) * (2.0 ** (qubits / 4) if framed else 1.0)


# Norms as functions of time.
#: The work that one norm's profile may take. An expensive norm gets fewer points, and more slack.
NORM_PROFILE = 3e8
#: Evaluating one component of a curve at one time.
CURVE_COMPONENT = 4


def sparse_entries(products: int, entries: int) -> float:
    """Count the magnitudes of a sparse matrix's `entries`, which are sums of that many `products` of coefficients."""
    return 3 * products + 10 * entries


def eigenvalues(size: int) -> float:
    """Count the eigenvalues of a dense Hermitian matrix."""
    return 500 + 60 * size**2 + size**3


# The exact solvers.
#: An Adams step's own work, without its two products with H: once, and for each amplitude.
ADAMS_STEP, ADAMS_AMPLITUDE = 2e3, 40.0
#: What a step adds when the interpreter drives it.
INTERPRETED_STEP = 4e4
#: For each entry of a dense matrix: one step's sum of the series and both products, and building one interval's series.
DENSE_STEP_ENTRY, DENSE_INTERVAL_ENTRY = 4.5, 100.0
#: A step of two particles: once, and for each entry of their blocks.
PAIR_STEP, PAIR_STEP_ENTRY = 5e4, 1.8
#: Summing one interval's series for one component of a curve.
SERIES_COMPONENT = 5.0
#: Making a sparse matrix, and each multiplication by one of its elements.
SPARSE_MATRIX, SPARSE_PRODUCT = 5e4, 2.0
#: In H·ψ among determinants: an element that multiplies a tile's row, and an amplitude moved in and out of a tile.
TILE_ELEMENT, TILE_AMPLITUDE = 3.0, 1.4
#: A product of H with a state that takes less work does not repay a second thread.
THREADED_PRODUCT = 1e6
#: What the iteration for an adiabatic subspace adds to each product with H: once, and for each amplitude.
SLOW_PRODUCT, SLOW_AMPLITUDE = 2e4, 60.0


def dense_interval(states: int) -> float:
    """Count the dense matrices of one interpolation interval."""
    return 100 * states**2 * (2 + states / 50)


def magnus_step(states: int) -> float:
    """Count one Magnus step, with its diagonalisation."""
    return 1e3 * (400 + states**2 + 5e-3 * states**3)


def dense_spectrum(determinants: int) -> float:
    """Count all the states of a fragment at one charge, at rest and in motion."""
    return 2e6 + 1e3 * determinants**2 + 2 * determinants**3


def lowest_states(determinants: int) -> float:
    """Count the lowest states of a fragment that has too many determinants to diagonalise."""
    return 5e8 + 5e5 * determinants


# The integrals of one geometry, which is called a node.
#: The one-electron integrals: once, and for each pair of basis functions.
NODE, NODE_PAIR = 3e5, 400.0
#: For each four primitive Gaussians, each four basis functions, and each two of those with two active orbitals.
NODE_PRIMITIVE_QUARTET, NODE_QUARTET, NODE_TRANSFORMED = 1.1, 12.0, 18.0
#: Two atoms' repulsion from a grid: once, and at each point for each basis function, two orbitals and four.
GRID, GRID_FUNCTION, GRID_PRODUCT, GRID_QUARTET = 3e6, 40.0, 4.0, 5e-4
#: A node from two atoms' table: each integral, and the rotation of the (pq|rs) by the cube of the orbital pairs.
TABULATED_ENTRY, TABULATED_ROTATION = 50.0, 0.15
#: With translation factors: for each two orbitals, and with a molecule for each nucleus and two primitives.
TRAVELLING_PAIR, TRAVELLING_PRIMITIVE_PAIR = 120.0, 400.0

# Norms and costs.
#: A run's tables of costs in every frame, and a sweep's four rows at one point.
RUN_COSTS, POINT_COSTS = 7e8, 6e6
#: The norms of one trajectory, whatever its size.
NORMS = 4e6
#: Shifting and factorising one time's integrals: once, for each family of strings, and by the cube of the pairs.
REDUCTION, REDUCTION_FAMILY, REDUCTION_PAIRS = 1.5e6, 150.0, 0.1
#: For each family of strings on each interval: at a large pair's tolerance, at a small pair's, and at a sweep's.
LARGE_FAMILY, SMALL_FAMILY, COARSE_FAMILY = 300.0, 800.0, 150.0

# Ehrenfest trajectories.
#: A nuclear step's own work, and the call for one H·ψ.
NUCLEAR_STEP, PRODUCT_CALL = 6e6, 3e4
#: The time derivative of two atoms' equations from their table: once, and for each entry of H and of the table.
TABULATED_SLOPE, TABULATED_SLOPE_ENTRY = 3e4, 1.0
