"""Qubitization of a piecewise-constant H on the collision's window: the strongest rival with no time register.

Outside the window V is dropped, and the frame alone acts. Inside it the whole H is held at each piece's middle, and
signal processing evolves under it. Pieces are as long as their error allows, and each has its own tables.
"""

import math

import numpy as np

from scatter.costs import frames, gates
from scatter.costs.budget import Budget, divided, in_spectral_norm, least_cost
from scatter.costs.cost import Circuit, Cost, Pricing, cheapest, scaling_name
from scatter.costs.gates import Gates
from scatter.costs.measurement import BlockEncoding, Sizes
from scatter.costs.oracles import block_encoding
from scatter.costs.pieces import piece_bounds
from scatter.costs.rotations import frame_calls
from scatter.costs.segments import extremes
from scatter.costs.window import shortest_window
from scatter.methods.catalogue import QUBITIZATION, RESCALED_QUBITIZATION

#: The first division of the error among its sources. It is only a starting point, which `least_cost` then improves.
_START = {"pieces": 0.6, "window": 0.1, "series": 0.2, "coefficients": 0.05, "synthesis": 0.02}
_START_FOR_ANGLES = 0.01
# A polynomial within δ of a phase is shrunk to stay below 1, so it errs by 2δ and fails with probability 4δ.
_POLYNOMIAL_ERRORS = 4
# Walks in either direction give a polynomial of degree d in d + 3 steps (arXiv:2401.10321).
_EXTRA_STEPS = 3
_NEWTON_STEPS = 6
# A window that fills more than this share of the trajectory saves nothing.
_LONGEST_WINDOW = 0.95


def has_window(sizes: Sizes, error: float) -> bool:
    """Return whether the frame alone can act for part of the trajectory. If not, the circuit is the lab frame's."""
    start, stop = shortest_window(sizes.shape.ceiling, in_spectral_norm(error, error))
    return stop - start < _LONGEST_WINDOW * sizes.duration


def price_qubitization(sizes: Sizes, error: float, rescaled: bool, model: str) -> Cost:
    """The cheapest circuit in that `model`, for a diamond-norm `error`.

    The block encoding's normalisation is the largest norm in the window, or if `rescaled`, in each piece's interval.
    """
    row = Cost(
        (RESCALED_QUBITIZATION if rescaled else QUBITIZATION).name, model, scaling_name(rescaled), "bound", error
    )
    encodings = sizes.in_the_lab.encodings(model, in_spectral_norm(error, error))
    return cheapest(_cheapest(sizes, each, error, rescaled).fill(row, sizes.qubits) for each in encodings)


def _models(sizes: Sizes, error: float) -> list[str]:
    if sizes.course is None or (sizes.frame is not None and not (sizes.whole and has_window(sizes, error))):
        return []
    return [model for model in sizes.in_the_lab.models(in_spectral_norm(error, error)) if model != "lcu-max"]


PIECES = Pricing(lambda method, sizes, error, model: price_qubitization(sizes, error, method.rescaled, model), _models)


def _cheapest(sizes: Sizes, encoding: BlockEncoding, error: float, rescaled: bool) -> Circuit:
    whole, unit = sizes.in_the_lab, in_spectral_norm(1.0, error)
    derivatives, fit_edges = whole.shape, whole.shape.roughness.edges
    norms = extremes(encoding.ceiling, fit_edges, np.maximum)
    fixed = {"truncation": encoding.truncation / unit} if encoding.truncation else {}

    def circuit(budget: Budget) -> Circuit:
        window = shortest_window(sizes.shape.ceiling, unit * budget["window"])
        widths = np.diff(np.clip(fit_edges, *window))
        inside = (widths > 0) & (norms > 0)
        widths = widths[inside]
        bounds = piece_bounds(widths, norms[inside], derivatives.speeds[inside], derivatives.curvatures[inside])
        pieces = bounds.pieces(unit * budget["pieces"])
        rates = norms[inside] if rescaled else norms[inside].max(initial=0.0)
        tail = unit * budget["series"] / (_POLYNOMIAL_ERRORS * max(pieces.sum(), 1.0))
        queries = float(pieces @ (degrees(rates * widths / pieces, tail) + _EXTRA_STEPS))
        weight = max(float((rates * widths).sum()), unit * error)
        oracle = block_encoding(whole, encoding, 1.0, unit * budget["coefficients"] / weight)
        calls = frame_calls(sizes, 1)
        frame, angle_bits = frames.with_enough_bits(
            lambda width: calls * frames.known_call(sizes, width), unit * budget.get("angles", 1.0)
        )
        gradient = max(angle_bits, oracle.gradient)
        # The signal qubit rotates by two angles, and decides whether the reflection comes before the query or after.
        step = Gates(rotations=2) + 2 * gates.reflection(oracle.signal + 1)
        parts = {
            "terms": queries * oracle.terms,
            "coefficients": queries * oracle.coefficients,
            "frame": frame,
            "control": queries * step + Gates(rotations=3 * float(pieces.sum()) + gradient),
        }
        return Circuit(parts, oracle.signal + 1 + gradient, fixed | budget, float(pieces.sum()), queries, calls)

    start = _START | ({"angles": _START_FOR_ANGLES} if sizes.frame else {})
    return least_cost(circuit, divided(error - sum(fixed.values()), start))


def degrees(angles: np.ndarray, tail: float) -> np.ndarray:
    """Degrees d at which the Jacobi-Anger series of exp(-iτ cos θ) errs by at most `tail`, for each τ in `angles`.

    By Kapteyn's inequality |J_k(τ)| ≤ exp(-f(k)) for k ≥ τ, with f = k arcosh(k/τ) - √(k² - τ²). This f is convex, so
    Newton's steps approach its level from above, and the terms beyond fall faster than exp(-f k'/k).
    """
    angles, level = np.maximum(angles, 1e-100), math.log(2 / tail)
    first = angles * (1 + 1e-12) + level + 2 * np.cbrt(angles * level**2)
    level = level + np.log1p(first / level)
    for _ in range(_NEWTON_STEPS):
        first = (level + np.sqrt((first - angles) * (first + angles))) / np.arccosh(first / angles)
        first = np.maximum(first, angles * (1 + 1e-12))
    return np.ceil(first) - 1
