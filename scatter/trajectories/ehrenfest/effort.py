"""The operations that an Ehrenfest trajectory takes, estimated before any of the work."""

from scatter.electronic.determinants.effort import BlockSize
from scatter.electronic.integrals.system import System
from scatter.electronic.integrals.two_atoms.distance_table import has_distance_table
from scatter.electronic.states.sector import SMALL_SECTOR
from scatter.numerics import operations
from scatter.trajectories.ehrenfest.dynamics import SLOW
from scatter.trajectories.ehrenfest.electrons import matrices_pay

# The nuclear steps of the encounter itself. With a molecule each other step lasts so many a.u., depending on whether
# excited electrons shake its nuclei or it only vibrates. Two atoms move this many bohr in a step.
_ENCOUNTER_STEPS = 200
_SHAKEN_STEP, _VIBRATING_STEP = 1.2, 7.0
_ATOMS_MOVE = 0.4
# Below this speed, in a.u., neutral fragments hardly excite each other.
_GENTLE = 0.008
# Products H·ψ, with densities counted as two: for each nuclear step, and for each a.u. of time.
_STEP_PRODUCTS, _TIME_PRODUCTS = 50, 45
# A nuclear step with dense matrices takes as much work as this many Magnus steps.
_MAGNUS_STEPS = 8
# With a table over the distance: its geometries, and the evaluations of the slope in the encounter and in each a.u.
_TABLE_GEOMETRIES, _ENCOUNTER_SLOPES, _TIME_SLOPES = 150, 2000, 40
# Empirical counts. A geometry's derivatives take the work of its integrals once for each nucleus, and this much more.
_GEOMETRY_OVERHEAD = 1.5
# A slope reads about this many table entries for each integral, and an operator serves this many products H·ψ.
_ENTRIES_PER_INTEGRAL, _PRODUCTS_PER_OPERATOR = 55, 7


def ehrenfest_work(
    system: System, size: BlockSize, speed: float, duration: float, node_work: float, sweeping: bool = False
) -> float:
    """Estimate the operations of an Ehrenfest trajectory, to about a factor of 3.

    Args:
        system: The pair.
        size: The pair's active orbitals and electrons. A mirror plane is of no help, since the nuclei may leave it.
        speed: The initial relative speed, in atomic units.
        duration: The trajectory's duration, in atomic units.
        node_work: The operations of one geometry's integrals, without their derivatives.
        sweeping: Whether so many paths share two atoms' table that making it does not count.

    Returns:
        The work of one path.
    """
    size, atoms = BlockSize(size.norb, size.nelec), len(system.charges)
    geometry = (atoms + _GEOMETRY_OVERHEAD) * node_work
    if speed >= SLOW and has_distance_table(system) and size.determinants <= SMALL_SECTOR:
        excitations = sum(count * (size.norb - count + 1) for count in size.nelec)
        entries = size.determinants * excitations**2 + _ENTRIES_PER_INTEGRAL * size.integrals
        slopes = _ENCOUNTER_SLOPES + _TIME_SLOPES * duration
        table = 0.0 if sweeping else _TABLE_GEOMETRIES * (geometry + operations.NUCLEAR_STEP / 2)
        return table + slopes * (operations.TABULATED_SLOPE + operations.TABULATED_SLOPE_ENTRY * entries)

    length = _ATOMS_MOVE / speed
    if atoms > 2:
        shaken = speed > _GENTLE or any(fragment.species.charge for fragment in system.fragments)
        length = _SHAKEN_STEP if shaken else _VIBRATING_STEP
    steps = _ENCOUNTER_STEPS + duration / length
    if matrices_pay(size.determinants, length):
        electrons = steps * _MAGNUS_STEPS * operations.magnus_step(size.dimension)
    else:
        products = _STEP_PRODUCTS * steps + _TIME_PRODUCTS * duration
        electrons = products * (operations.PRODUCT_CALL + size.product_work + size.set_up_work / _PRODUCTS_PER_OPERATOR)
    return steps * (operations.NUCLEAR_STEP + geometry) + electrons
