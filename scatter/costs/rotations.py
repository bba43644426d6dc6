"""The methods that rotate about Pauli strings by known angles: qDRIFT, product formulas and the hybrid.

A classical computer works out their times and angles, so they need no oracle and no time register.
"""

import math
from dataclasses import replace

from scatter.costs import frames
from scatter.costs.budget import Budget, divided, in_spectral_norm
from scatter.costs.cost import Circuit, Cost, Pricing, scaling_name
from scatter.costs.gates import Gates
from scatter.costs.measurement import Sizes
from scatter.errors import InputError
from scatter.methods.catalogue import HYBRID, METHODS, QDRIFT, UNIFORM
from scatter.methods.checks import check_count, check_error
from scatter.methods.formulas.bound import guarantee
from scatter.methods.hybrid.guarantee import hybrid_guarantee

MIN_ERROR = 1e-30
# -d ln(cost) / d ln(error) of synthesis at about 26 T gates a rotation, and of angles at about 32 bits. The best
# shares are proportional to such slopes.
_SYNTHESIS_SLOPE, _ANGLES_SLOPE = 0.03, 0.04
# The hybrid's own slope lies between those of its parents, 1/2 and 1.
_HYBRID_EXPONENT = 0.7


def frame_calls(sizes: Sizes, stops: float) -> float:
    """Count the frame's evolutions: up to each of so many `stops`, up to each switch, and on to the end."""
    return 0 if sizes.frame is None else stops + sizes.frame.switches + 1


def rotation_budget(sizes: Sizes, error: float, exponent: float) -> Budget:
    """The best division of an `error`, for a method whose steps grow as its own share to the power -`exponent`."""
    slopes = {"algorithm": exponent, "synthesis": _SYNTHESIS_SLOPE}
    return divided(error, slopes | ({"angles": _ANGLES_SLOPE} if sizes.frame else {}))


def rotation_circuit(sizes: Sizes, rotations: float, calls: float, cnots: float, budget: Budget) -> Circuit:
    """Return the circuit of so many `rotations`, with `cnots` CNOTs around each, and of `calls` of the frame."""
    allowed = in_spectral_norm(budget.get("angles", 1.0), sum(budget.values()))
    frame, angle_bits = frames.with_enough_bits(lambda width: calls * frames.known_call(sizes, width), allowed)
    parts = {"terms": rotations * Gates(rotations=1, cnots=cnots), "frame": frame + Gates(rotations=angle_bits)}
    worksheet = {"pauli_rotations": rotations, **frames.worksheet(frame, calls, angle_bits)}
    return Circuit(parts, angle_bits, budget, None, rotations, calls, worksheet)


def price_sampling(sizes: Sizes, error: float, rescaled: bool) -> Cost:
    """Price 4 ⌈Λ² / ε⌉ samples of Pauli strings, with Λ = ‖α‖_{1,1} (Corollary 9') or its L∞ counterpart."""
    weight, budget = sizes.rates["lcu"].weight(rescaled), rotation_budget(sizes, error, 1.0)
    row = _samples(sizes, 4 * math.ceil(weight**2 / budget["algorithm"]), error, rescaled, budget)
    return replace(row, label="bound", gate_scaling=weight**2 * 2 * sizes.heaviest / error)


def price_formula(sizes: Sizes, error: float, order: int) -> Cost:
    """The adaptive product formula of that `order`, with the steps that its bound guarantees."""
    budget = rotation_budget(sizes, error, 1 / order)
    # The formula is unitary, so its diamond-norm error is at most twice its spectral one (Lemma 2).
    found = guarantee(sizes.shape.smoothness, order, budget["algorithm"] / 2)
    row = Cost(f"product{order}-adaptive", "lcu", "L1", "bound", error)
    if found.error > budget["algorithm"] / 2:
        return row
    return _in_stages(sizes, row, found.steps, found.stages, float(found.stages) * sizes.strings, budget)


def price_hybrid(sizes: Sizes, error: float) -> Cost:
    """The hybrid, with the split of the strings that is cheapest for what a call of the frame costs."""
    budget, bounds = rotation_budget(sizes, error, _HYBRID_EXPONENT), sizes.shape
    call = frames.known_call(sizes, frames.TYPICAL_BITS).in_toffolis(frames.TYPICAL_T)
    in_rotations = call / Gates(rotations=1).in_toffolis(frames.TYPICAL_T)
    found = hybrid_guarantee(bounds.smoothness, budget["algorithm"], sizes.strings, in_rotations, bounds.coefficients)
    row = Cost(HYBRID.name, "lcu", "L1", "bound", error)
    if found.error > budget["algorithm"] * (1 + 1e-9):
        return row
    return _in_stages(sizes, row, found.steps, found.stages, found.rotations, budget)


SAMPLING = Pricing(lambda method, sizes, error, _: price_sampling(sizes, error, method.rescaled), lambda *_: ["lcu"])
FORMULA = Pricing(lambda method, sizes, error, _: price_formula(sizes, error, method.settings["order"]))
HYBRID_FORMULA = Pricing(lambda method, sizes, error, _: price_hybrid(sizes, error))


def _in_stages(sizes: Sizes, row: Cost, steps: float, stages: float, rotations: float, budget: Budget) -> Cost:
    circuit = rotation_circuit(sizes, rotations, frame_calls(sizes, stages), _mean_cnots(sizes), budget)
    return replace(circuit, steps=steps).fill(row, sizes.qubits)


def price_steps(sizes: Sizes, steps: float, error: float, rescaled: bool = True) -> Cost:
    """Count the gates of a given number of qDRIFT samples of Pauli strings.

    Args:
        sizes: The result of `measure` or of `Collision.sizes`.
        steps: The number of samples. A fraction is rounded up.
        error: A diamond-norm error, which only sets the precision of the rotations.
        rescaled: Whether times are drawn by their weight, or uniformly.

    Returns:
        One row, labelled "predicted". The sampled strings' CNOTs are at their mean over shots.
    """
    _check_strings(sizes)
    count = check_count("steps", math.ceil(steps) if isinstance(steps, float) and steps < math.inf else steps, 0)
    error = check_error(error, MIN_ERROR)
    return _samples(sizes, count, error, rescaled, rotation_budget(sizes, error, 1.0))


def price_rotations(sizes: Sizes, method: str, rotations: float, calls: float, error: float) -> Cost:
    """The gates of a run that was measured.

    Args:
        sizes: From `measure`.
        method: The name of a method that rotates about Pauli strings.
        rotations: The run's rotations about V's strings, which are taken to have the strings' mean weight.
        calls: The run's calls of the frame.
        error: The diamond-norm error of the synthesis and of the frame's angles.

    Returns:
        One row, labelled "predicted".
    """
    _check_strings(sizes)
    budget = rotation_budget(sizes, check_error(error, MIN_ERROR), 0.0)
    row = Cost(method, "lcu", scaling_name(METHODS[method].rescaled), "predicted", error)
    return rotation_circuit(sizes, rotations, calls, _mean_cnots(sizes), budget).fill(row, sizes.qubits)


def _samples(sizes: Sizes, count: int, error: float, rescaled: bool, budget: Budget) -> Cost:
    row = Cost((QDRIFT if rescaled else UNIFORM).name, "lcu", scaling_name(rescaled), "predicted", error)
    cnots = sizes.cnots if rescaled else sizes.uniform_cnots
    circuit = rotation_circuit(sizes, count, frame_calls(sizes, count), cnots, budget)
    return replace(circuit, steps=count).fill(row, sizes.qubits)


def _mean_cnots(sizes: Sizes) -> float:
    return 2 * (sizes.letters - sizes.strings) / max(sizes.strings, 1)


def _check_strings(sizes: Sizes) -> None:
    if "lcu" not in sizes.rates:
        raise InputError("Gates are counted for Pauli strings only. Use a PauliHamiltonian.")
