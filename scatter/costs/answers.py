"""What an answer costs: the repetitions of an evolution, and the machine that would run them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from scatter.costs.cost import Cost
from scatter.errors import InputError

#: The parts of a computation that no count here includes.
LEFT_OUT = "preparing the initial state, and turning the final states into the basis that is measured"
# All the evolutions of one amplitude estimation may together be this far from unitary and exact.
_COHERENT_ERROR = 0.1

# The surface code of Gidney and Fowler (arXiv:1812.01238). The better physical error is assumed only where two
# levels of distillation cannot serve the worse.
_PHYSICAL_ERRORS, _THRESHOLD, _CYCLE_SECONDS, _FAILURE = (1e-3, 1e-4), 1e-2, 1e-6, 0.1
_TILES_A_QUBIT, _DISTANCES = 1.5, range(5, 100, 2)
# A factory has six blocks at its first level and one at its second, and gives a state every 5.5 d cycles.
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
    """The `evolutions` of one measurement, their total `toffolis`, and the `machine` for them all, if one exists."""

    evolutions: int
    toffolis: float
    logical_qubits: int
    machine: Machine | None


@dataclass(frozen=True)
class Answer:
    """Two ways to measure a probability to a `precision`: by `sampling`, or by `amplitude_estimation`."""

    precision: float
    sampling: Estimate
    amplitude_estimation: Estimate | None
    left_out: str = LEFT_OUT


def answer(price: Callable[[float], Cost | None], precision: float) -> Answer:
    """What it takes to measure any channel's probability.

    Sampling has a standard error of at most `precision`, and a bias of at most half of it. Amplitude estimation is
    within `precision` with a probability of 8/π², less 0.05 for its evolutions' errors.

    Args:
        price: Gives one evolution's cost at a diamond-norm error, or None if that error cannot be met.
        precision: The precision of the probability, between 0 and 1.

    Returns:
        Both estimates, with the machine for each.
    """
    if not 0 < precision < 1 or (one := price(precision)) is None:
        raise InputError(f"A probability cannot be priced to a precision of {precision!r}. Give one between 0 and 1.")
    # M - 1 Grover steps of two evolutions each leave an error of at most π/M + π²/M².
    coherent = 2 * math.ceil(math.pi * (1 + math.sqrt(1 + 4 * precision)) / (2 * precision)) - 1
    finer = price(_COHERENT_ERROR / coherent)
    return Answer(
        precision,
        _estimate(one, runs=math.ceil(1 / (4 * precision**2)), each=1),
        None if finer is None else _estimate(finer, runs=1, each=coherent),
    )


def _estimate(cost: Cost, runs: int, each: int) -> Estimate:
    """Price `runs` runs of `each` evolutions. Phase estimation takes one more qubit for every doubling of `each`."""
    toffolis, qubits = float(cost.toffolis or 0) * runs * each, (cost.logical_qubits or 0) + (each - 1).bit_length()
    return Estimate(runs * each, toffolis, qubits, surface_code(toffolis / runs, qubits, runs))


def surface_code(toffolis: float, logical_qubits: int, runs: int = 1) -> Machine | None:
    """The machine of least qubits × time on which fewer than a tenth of a fault is expected in all the `runs`.

    Args:
        toffolis: The Toffoli gates of one run. Clifford gates are taken to keep up with the factory.
        logical_qubits: The circuit's logical qubits.
        runs: How often the circuit is run.

    Returns:
        The machine, or None if two levels of distillation cannot make that many states.
    """
    total, tiles = toffolis * runs, math.ceil(_TILES_A_QUBIT * logical_qubits)
    for physical in _PHYSICAL_ERRORS:
        found = []
        for first, second in product(_DISTANCES[:12], _DISTANCES[:24]):
            if (left := _FAILURE - total * _factory_error(physical, first, second)) <= 0:
                continue
            cycles = total * _FACTORY_DEPTH * max(2 * first + 1, second)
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
