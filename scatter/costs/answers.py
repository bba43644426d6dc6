"""What an answer costs: the repetitions of an evolution, and the machine that would run them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import NormalDist

from scatter.costs import frames, gates
from scatter.costs.cost import Cost
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import Sizes
from scatter.costs.states import prepare_and_read
from scatter.errors import InputError

#: The parts of a computation that no count here includes: for a collision, and for any other Hamiltonian.
LEFT_OUT = "the classical work of finding the fragments' states and of compiling the tables"
STATES_LEFT_OUT = "preparing the initial state, and turning the final states into the basis that is measured"
# All the evolutions of one amplitude estimation may together be this far from unitary and exact.
_COHERENT_ERROR = 0.1
# The gates around an evolution, which prepare and read the states, may add this share to its error.
_AROUND = 0.01

# The surface code of Gidney and Fowler (arXiv:1812.01238). The better physical error is assumed only where two
# levels of distillation cannot serve the worse.
_PHYSICAL_ERRORS, _THRESHOLD, _CYCLE_SECONDS, _FAILURE = (1e-3, 1e-4), 1e-2, 1e-6, 0.1
_TILES_A_QUBIT, _DISTANCES = 1.5, range(5, 100, 2)
# A factory has six blocks at its first level and one at its second, and gives a state every 5.5 d cycles. Turning that
# state into two T gates takes d cycles more.
_TILES_A_BLOCK, _FIRST_BLOCKS, _FACTORY_DEPTH = 32, 6, 5.5


@dataclass(frozen=True)
class Machine:
    """A surface code of that `distance` at that `physical_error`, whose one factory feeds a circuit for `hours`."""

    physical_error: float
    distance: int
    factory_distances: tuple[int, int]
    physical_qubits: int
    hours: float


@dataclass(frozen=True)
class Estimate:
    """The `evolutions` of one measurement, their total `toffolis`, and the `machine` for them all, if one exists.

    The total includes `state_toffolis` for each evolution, which prepare and read its states. `success_probability`
    is the least chance that the estimate has its stated precision.
    """

    evolutions: int
    toffolis: float
    logical_qubits: int
    machine: Machine | None
    state_toffolis: float
    success_probability: float


@dataclass(frozen=True)
class Answer:
    """Two ways to measure a probability to a `precision`: by `sampling`, or by `amplitude_estimation`."""

    precision: float
    sampling: Estimate
    amplitude_estimation: Estimate | None
    left_out: str = LEFT_OUT


def answer(price: Callable[[Sizes, float], Cost | None], sizes: Sizes, precision: float) -> Answer:
    """Price the probability of one final state, or of one number of electrons on the projectile.

    Sampling has a standard error of at most `precision`, and a bias of about half of it, so it is within `precision`
    with a chance of 0.62. Amplitude estimation has a chance of 8/π², less 0.05 for its evolutions' errors and 0.1 for
    the machine's.

    Args:
        price: Gives one evolution's cost for some sizes and a diamond-norm error, or None if it cannot be met.
        sizes: The sizes of the Hamiltonian.
        precision: The precision of the probability, between 0 and 1.

    Returns:
        Both estimates, with the machine for each.
    """
    if not 0 < precision < 1 or (one := price(sizes, precision)) is None:
        raise InputError(f"A probability cannot be priced to a precision of {precision!r}. Give one between 0 and 1.")
    # The mean of many shots is normal. A fault of the machine spoils one shot only, which hardly moves that mean.
    bias = (1 + 2 * _AROUND) / 2
    within = NormalDist().cdf(1 - bias) - NormalDist().cdf(-1 - bias)
    sampling = _estimate(sizes, one, runs=math.ceil(1 / (4 * precision**2)), steps=1, chance=within)
    left_out = LEFT_OUT if sizes.fragments else STATES_LEFT_OUT
    # The fit is the same in every evolution, so its errors do not add up. It moves the probability once.
    if (left := precision - sizes.fit_error) <= 0:
        return Answer(precision, sampling, None, left_out)
    # M - 1 Grover steps of two evolutions each leave an error of at most π/M + π²/M².
    steps = math.ceil(math.pi * (1 + math.sqrt(1 + 4 * left)) / (2 * left))
    if (finer := price(sizes.changed(fit_error=0.0), _COHERENT_ERROR / (2 * steps - 1))) is None:
        return Answer(precision, sampling, None, left_out)
    chance = 8 / math.pi**2 - (1 + 2 * _AROUND) * _COHERENT_ERROR / 2 - _FAILURE
    coherent = _estimate(sizes, finer, runs=1, steps=steps, chance=chance)
    return Answer(precision, sampling, coherent, left_out)


def _estimate(sizes: Sizes, cost: Cost, runs: int, steps: int, chance: float) -> Estimate:
    """Price `runs` runs of phase estimation over so many `steps`. One step is plain sampling."""
    each, error = 2 * steps - 1, _AROUND * cost.error
    # Half of each error goes to the rounded angles, where it counts twice, and half to synthesis.
    states = prepare_and_read(sizes.fragments, error / 4, cost.ancillas or 0) if sizes.fragments else Gates()
    around = each * states + _phase_estimation(sizes.qubits, steps, each * error / 4)
    per_rotation = gates.t_per_rotation(around.rotations, each * error / 2)
    toffolis = each * float(cost.toffolis or 0) + around.in_toffolis(per_rotation)
    # A Toffoli gate is four T gates, and two T gates of synthesis count as one Toffoli gate.
    synthesis = each * (4 * (cost.toffolis or 0) - (cost.t_gates or 0)) + per_rotation * around.rotations
    qubits = sizes.qubits + max(cost.ancillas or 0, math.ceil(around.work)) + (each - 1).bit_length()
    machine = surface_code(toffolis, qubits, runs, synthesis / 2)
    return Estimate(runs * each, runs * toffolis, qubits, machine, math.ceil(states.in_toffolis(per_rotation)), chance)


def _phase_estimation(qubits: int, steps: int, error: float) -> Gates:
    """Count amplitude estimation's own gates: its counter, two reflections a Grover step, and the Fourier transform."""
    if steps == 1:
        return Gates()
    # A Grover step acts if the counter exceeds its number. The transform is priced as any unitary on so many states.
    grover = gates.comparison(bits(steps)) + 2 * gates.reflection(qubits + 1)
    transform, angle_bits = frames.with_enough_bits(partial(frames.any_unitary, steps), error)
    return gates.uniform(steps) + (steps - 1) * grover + transform + Gates(rotations=angle_bits)


def surface_code(toffolis: float, logical_qubits: int, runs: int = 1, catalysed: float = 0.0) -> Machine | None:
    """The machine of least qubits × time on which fewer than a tenth of a fault is expected in all the `runs`.

    Args:
        toffolis: The Toffoli gates of one run. Clifford gates are taken to keep up with the factory.
        logical_qubits: The circuit's logical qubits.
        runs: How often the circuit is run.
        catalysed: How many of one run's `toffolis` stand for two T gates each.

    Returns:
        The machine, or None if two levels of distillation cannot make that many states.
    """
    total, tiles = toffolis * runs, math.ceil(_TILES_A_QUBIT * logical_qubits)
    for physical in _PHYSICAL_ERRORS:
        found = []
        for first, second in product(_DISTANCES[:12], _DISTANCES[:24]):
            if (left := _FAILURE - total * _factory_error(physical, first, second)) <= 0:
                continue
            cycles = (total * _FACTORY_DEPTH + catalysed * runs) * max(2 * first + 1, second)
            distance = next((d for d in _DISTANCES if tiles * cycles * _cell_error(physical, d) <= left), None)
            if distance is not None:
                qubits = 2 * (tiles * distance**2 + _TILES_A_BLOCK * (_FIRST_BLOCKS * first**2 + second**2))
                found.append(Machine(physical, distance, (first, second), qubits, cycles * _CYCLE_SECONDS / 3600))
        if found:
            return min(found, key=lambda machine: machine.physical_qubits * machine.hours)
    return None


def _cell_error(physical: float, distance: int) -> float:
    """Return the probability of a logical error in one tile during one cycle of the surface code."""
    return 0.1 * (physical / _THRESHOLD) ** ((distance + 1) / 2)


def _factory_error(physical: float, first: int, second: int) -> float:
    """Return the error of one Toffoli state after injection, 15-to-1 distillation and the CCZ factory."""
    # Each level adds the faults of its own cells of the code, of which Qualtran's model counts 100, 1100 and 1000.
    injected = physical + 100 * _cell_error(physical, first // 2)
    # 35 errors of weight three pass the 15-to-1 factory undetected, and 28 of weight two pass the CCZ factory.
    distilled = 35 * injected**3 + 1100 * _cell_error(physical, first)
    return 28 * distilled**2 + 1000 * _cell_error(physical, second)
