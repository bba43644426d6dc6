"""The gates of qubitization, for the plans of `methods/qubitization/plan.py`.

Outside the window V is dropped, and the frame alone acts. Inside it the whole H is held constant on pieces, and quantum
signal processing evolves under each. Every piece has its own tables.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scatter.costs import frames, gates
from scatter.costs.budget import Budget, divided, in_spectral_norm
from scatter.costs.cost import Circuit, Cost, Pricing, cheapest, scaling_name
from scatter.costs.gates import Gates
from scatter.costs.measurement import BlockEncoding, Sizes
from scatter.costs.oracles import block_encoding
from scatter.costs.rotations import frame_calls
from scatter.methods.catalogue import QUBITIZATIONS, NamedMethod
from scatter.methods.qubitization.plan import KINDS, SHARES, Bounds, Plan, intervals_of, plan, windows


def price_qubitization(sizes: Sizes, error: float, kind: str, model: str) -> Cost:
    """Price the cheapest circuit of one `kind` in one `model`, for a diamond-norm `error`."""
    whole, rows = sizes.in_the_lab, []
    row = Cost(QUBITIZATIONS[kind].name, model, scaling_name(KINDS[kind].rescaled), "bound", error)
    for encoding in whole.encodings(model, in_spectral_norm(error, error)):
        # A factorisation's norm is not convex, so a mean of H over time may have a larger one than H has.
        mixable = encoding.factors is None
        bounds = Bounds(intervals_of(encoding.ceiling, whole.shape.roughness), sizes.shape.ceiling, mixable)
        chosen = plan(bounds, KINDS[kind], error - 2 * encoding.truncation)
        budget = chosen.budget | {"truncation": 2 * encoding.truncation}
        counts = {"window": list(chosen.window), "pieces": float(chosen.pieces.sum()), "queries": chosen.queries}
        circuit = _circuit(sizes, encoding, counts, chosen.precision, budget)
        rows.append(replace(circuit, worksheet=_choices(chosen) | dict(circuit.worksheet)).fill(row, sizes.qubits))
    return cheapest(rows)


def price_walk(sizes: Sizes, details: Mapping[str, Any], error: float) -> Cost:
    """Price a run of `Qubitization` from its `details`. Synthesis and the frame's angles share the `error`."""
    kind, (encoding,) = details["kind"], sizes.in_the_lab.encodings("lcu", 0.0)
    row = Cost(QUBITIZATIONS[kind].name, "lcu", scaling_name(KINDS[kind].rescaled), "predicted", error)
    budget = divided(error, {source: SHARES[source] for source in ("synthesis", "angles")})
    counts = {name: details[name] for name in ("window", "pieces", "queries")}
    return _circuit(sizes, encoding, counts, 2.0 ** -details["threshold_bits"], budget).fill(row, sizes.qubits)


def _circuit(
    sizes: Sizes, encoding: BlockEncoding, counts: Mapping[str, Any], precision: float, budget: Budget
) -> Circuit:
    """Count the gates for the window, the pieces and the queries in `counts`, with tables of that `precision`."""
    (start, stop), pieces, queries = counts["window"], counts["pieces"], counts["queries"]
    oracle = block_encoding(sizes.in_the_lab, encoding, 1.0, precision)
    calls = frame_calls(sizes, 1) if stop - start < sizes.duration else 0
    frame, angle_bits = frames.with_enough_bits(
        lambda width: calls * frames.known_call(sizes, width) if calls else Gates(), budget["angles"] / 2
    )
    gradient = max(angle_bits, oracle.gradient)
    # Between two queries of a piece, one flag serves both reflections, and the signal qubit turns by two angles.
    between = gates.reflection(oracle.signal + 1) + Gates(rotations=2)
    parts = {
        "terms": queries * oracle.terms,
        "coefficients": queries * oracle.coefficients,
        "frame": frame,
        "control": (queries - pieces) * between + Gates(rotations=pieces + gradient),
    }
    worksheet = {
        **counts,
        "block_encoding": oracle.worksheet(1, sizes.lookup_qubits),
        "table_bytes": pieces * oracle.table_bytes,
        **frames.worksheet(frame, calls, gradient),
    }
    budget = {source: share for source, share in budget.items() if share}
    return Circuit(parts, oracle.signal + 1 + gradient, budget, pieces, queries, calls, worksheet)


def _choices(chosen: Plan) -> dict[str, Any]:
    """Return a worksheet's entries from which the degrees and the pieces' error can be found again."""
    intervals = chosen.rule.intervals
    columns = {
        "width": intervals.widths,
        "norm": intervals.norms,
        "first_derivative": intervals.speeds,
        "second_derivative": intervals.curvatures,
        "cells": chosen.cells,
        "pieces": chosen.pieces,
        "normalisation": chosen.norms,
        "degree": chosen.degrees,
    }
    listed = {name: column.tolist() for name, column in columns.items()}
    return {"rule": chosen.rule.name, "tail": chosen.tail, "intervals": listed}


def _row(method: NamedMethod, sizes: Sizes, error: float, model: str) -> Cost:
    return price_qubitization(sizes, error, method.settings["kind"], model)


def _lab_models(sizes: Sizes, error: float) -> list[str]:
    if sizes.course is None or sizes.frame is not None:
        return []
    return [model for model in sizes.models(in_spectral_norm(error, error)) if model != "lcu-max"]


def _window_models(sizes: Sizes, error: float) -> list[str]:
    """A frame has rows only if it can act alone for part of the trajectory. Otherwise they would be the lab frame's."""
    if sizes.frame is not None and not (sizes.course and sizes.whole and windows(sizes.shape.ceiling, error)):
        return []
    return _lab_models(sizes.in_the_lab, error)


ON_THE_WINDOW = Pricing(_row, _window_models, price_walk)
ON_THE_WHOLE_TRAJECTORY = Pricing(_row, _lab_models, price_walk)
