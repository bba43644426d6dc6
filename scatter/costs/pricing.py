"""The paper's Table 1 as numbers.

Of a diamond-norm error, the algorithm takes 90%, the synthesis of rotations 5%, and the finite registers
for angles and times 5%. The oracles that compute coefficients, matrix elements and the inverse clock
depend on the problem: they are counted in `queries`, and not priced in gates.
"""

import math
from dataclasses import replace

from scatter.costs import gates
from scatter.costs.cost import Cost
from scatter.costs.gates import Gates
from scatter.costs.measurement import Sizes, measure
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian
from scatter.methods.catalogue import DYSON, PLAIN_DYSON, QDRIFT, UNIFORM
from scatter.methods.checks import check_count, check_error
from scatter.methods.dyson_plan import SWEEPS, Plan, plan

ALGORITHM, SYNTHESIS, REGISTERS = 0.9, 0.05, 0.05
_MIN_ERROR = 1e-30


def costs(hamiltonian: Hamiltonian, error: float) -> list[Cost]:
    """What each method takes to reach an error.

    Args:
        hamiltonian: H(t), in any model.
        error: The diamond-norm distance from the exact evolution.

    Returns:
        A row for every method in every model that applies.
    """
    error = check_error(error, _MIN_ERROR)
    return table(measure(hamiltonian), error)


def table(sizes: Sizes, error: float) -> list[Cost]:
    """As `costs`, for a Hamiltonian that has been measured once.

    Args:
        sizes: From `measure`.
        error: The diamond-norm distance from the exact evolution.

    Returns:
        A row for every method in every model that `sizes` has.
    """
    error = check_error(error, _MIN_ERROR)
    rows = []
    for model in sizes.rates:
        if model != "lcu-max":
            rows += [_sampling(sizes, model, error, rescaled) for rescaled in (True, False)]
        rows += [_dyson(sizes, model, error, rescaled) for rescaled in (True, False)]
    if "sparse" in sizes.rates:
        rows += [_fractional(sizes, error, rescaled) for rescaled in (False, True)]
    return rows


def price_steps(sizes: Sizes, steps: float, error: float, rescaled: bool = True) -> Cost:
    """The gates of a given number of qDRIFT samples of Pauli strings.

    Args:
        sizes: From `measure`.
        steps: The samples; a fraction is rounded up.
        error: A diamond-norm error, which only sets the precision of the rotations.
        rescaled: Whether times are drawn by their weight, or uniformly.

    Returns:
        One row, labelled "predicted". The sampled strings' CNOTs are at their mean over shots.
    """
    if "lcu" not in sizes.rates:
        raise InputError("Gates are counted for Pauli strings only. Use a PauliHamiltonian.")
    count = check_count("steps", math.ceil(steps) if isinstance(steps, float) and steps < math.inf else steps, 0)
    error = check_error(error, _MIN_ERROR)
    row = Cost((QDRIFT if rescaled else UNIFORM).name, "lcu", _scaling(rescaled), "predicted", error)
    own = count * Gates(rotations=1, cnots=sizes.cnots if rescaled else sizes.uniform_cnots)
    calls = _frame_calls(sizes, count)
    frame = Gates() if sizes.frame is None else calls * gates.frame_call(sizes.frame)
    return _with_gates(replace(row, steps=count, queries=count, frame_calls=calls, ancillas=0), own, frame)


def dyson_plan(sizes: Sizes, model: str, error: float, rescaled: bool) -> Plan:
    """The segments, order and points behind a Dyson row at the diamond-norm `error`.

    A spectral-norm error e costs 2e in the diamond norm (Lemma 2), and failure adds less than e².
    """
    rate = sizes.rates[model]
    spectral = ALGORITHM * error / (1 + math.sqrt(1 + ALGORITHM * error))
    return plan(rate.l1, rate.variation, spectral) if rescaled else plan(rate.linf, rate.plain_variation, spectral)


def _scaling(rescaled: bool) -> str:
    return "L1" if rescaled else "Linf"


def _weight(sizes: Sizes, model: str, rescaled: bool) -> float:
    return sizes.rates[model].l1 if rescaled else sizes.rates[model].linf


def _frame_calls(sizes: Sizes, samples: int) -> int:
    """The frame is evolved up to each sample, up to each switch of its static part, and on to the end."""
    return 0 if sizes.frame is None else samples + sizes.frame.switches + 1


def _with_gates(row: Cost, own: Gates, frame: Gates) -> Cost:
    whole = own + frame
    each = gates.t_per_rotation(whole.rotations, SYNTHESIS * row.error)
    return replace(
        row,
        rotations=whole.rotations,
        two_qubit_gates=whole.two_qubit,
        t_gates=whole.t_gates(each),
        frame_gates=frame.two_qubit + frame.t_gates(each),
    )


def _sampling(sizes: Sizes, model: str, error: float, rescaled: bool) -> Cost:
    """4 ⌈Λ² / ε⌉ samples, with Λ = ‖α‖_{1,1} (Corollary 9') or d² ‖H‖_{max,1} (Corollary 9)."""
    weight = _weight(sizes, model, rescaled) * (sizes.sparsity if model == "sparse" else 1)
    steps = 4 * math.ceil(weight**2 / (ALGORITHM * error))
    if model == "lcu":
        row = price_steps(sizes, steps, error, rescaled)
        return replace(row, label="bound", gate_scaling=weight**2 * 2 * sizes.heaviest / error)
    return Cost(
        (QDRIFT if rescaled else UNIFORM).name,
        model,
        _scaling(rescaled),
        "bound",
        error,
        steps=steps,
        # A 1-sparse term's entry is computed, and then uncomputed.
        queries=2 * steps,
        frame_calls=_frame_calls(sizes, steps),
        gate_scaling=weight**2 * sizes.qubits / error,
    )


def _dyson(sizes: Sizes, model: str, error: float, rescaled: bool) -> Cost:
    """Theorems 10 and 10', with the simulator's own r, K and M."""
    chosen, weight = dyson_plan(sizes, model, error, rescaled), _weight(sizes, model, rescaled)
    calls = 0
    if sizes.frame is not None:
        # Between its K sorted times a pass evolves K + 1 times, and twice as often across a switch.
        calls = (
            SWEEPS * (chosen.order + 1) * (chosen.segments + sizes.frame.switches)
            if chosen.segments
            else _frame_calls(sizes, 0)
        )
    row = Cost(
        (DYSON if rescaled else PLAIN_DYSON).name,
        model,
        _scaling(rescaled),
        "bound",
        error,
        steps=chosen.segments,
        queries=chosen.queries,
        frame_calls=calls,
        gate_scaling=weight * (sizes.qubits if model == "sparse" else sizes.strings * sizes.heaviest),
    )
    if model == "sparse":
        return row
    if not chosen.segments:
        frame = Gates() if sizes.frame is None else calls * gates.frame_call(sizes.frame)
        return _with_gates(replace(row, ancillas=0), Gates(), frame)

    # Angles and times each get half of the registers' share, and a spectral-norm error counts twice.
    allowed, index = REGISTERS * error / 4, gates.index_bits(sizes)
    point_bits = chosen.points.bit_length() - 1
    angle_bits = gates.bits(2 * math.pi * index * chosen.queries / allowed)
    time_bits, frame = 0, Gates()
    if sizes.frame is not None:
        time_bits = gates.bits(2 * calls * sizes.frame.radians / allowed)
        frame = calls * gates.controlled_frame_call(sizes.frame, time_bits)
    # Each slot has its unary qubit, time, string index and flag. One more qubit pads the norm to 2.
    reflected = chosen.order * (2 + point_bits + index) + gates.comparators(chosen.order) + 1
    one_pass = gates.time_ordering(chosen.order, point_bits)
    one_pass += chosen.order * gates.block_encoding(sizes, model, angle_bits)
    own = chosen.segments * (SWEEPS * one_pass + (SWEEPS - 1) * gates.reflection(reflected))
    # The reflection's ladder and the oracles' outputs take turns on the same work qubits.
    work = max(reflected - 2, angle_bits + index, 2 * time_bits)
    return _with_gates(replace(row, ancillas=reflected + work), own, frame)


def _fractional(sizes: Sizes, error: float, rescaled: bool) -> Cost:
    """Table 1's row, or with `rescaled` Theorem 4, which improves the queries and not the gates."""
    weight, widest = (sizes.sparsity * _weight(sizes, "sparse", clock) for clock in (rescaled, False))
    logarithm = math.log(max(widest / error, math.exp(math.e)))
    return Cost(
        "fractional-query",
        "sparse",
        _scaling(rescaled),
        "scaling",
        error,
        queries=weight * logarithm / math.log(logarithm),
        gate_scaling=widest * sizes.qubits,
    )
