"""The Dyson series' circuit (Theorems 10 and 10'), with its coefficients, time registers and frame.

Between knots V is replaced by its chord. The chord is a mixture of the knots' block encodings, in which a knot's
weight is its norm and its times have a triangular density. Drawing a knot and then a time therefore follows the
rescaled time, and nothing has to invert that rescaling on the quantum computer.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from scatter.costs import frames, gates
from scatter.costs.budget import Budget, divided, in_spectral_norm
from scatter.costs.cost import Circuit, Cost, Pricing, cheapest, scaling_name
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import BlockEncoding, Sizes
from scatter.costs.oracles import block_encoding
from scatter.costs.rotations import frame_calls, rotation_circuit
from scatter.costs.segments import Segments, segments
from scatter.hamiltonians.norms.profile import Profile
from scatter.methods.catalogue import DYSON, PLAIN_DYSON, RESCALED_WINDOW_DYSON, WINDOW_DYSON, NamedMethod
from scatter.methods.dyson_plan import PASSES, DysonPlan, plan
from scatter.methods.window import extremes, shortest_window

# The series may take up to this share of the error, if that saves an order.
_MOST_FOR_THE_SERIES = 0.95
# One more order costs at least a tenth more. It is tried only if the lowest order takes this share of the error.
_WORTH_AN_ORDER = 0.3
# The shares of the error that are tried for what lies outside the window.
_WINDOW_SHARES = (0.2, 0.6)
# The other sources share the rest in these proportions. A total is least when each share is proportional to
# -d ln(cost) / d ln(share), and these are typical slopes of collisions at errors from 1e-2 to 1e-6.
_SLOPES = {"knots": 6.0, "times": 2.0, "coefficients": 1.0, "synthesis": 0.25, "angles": 2.0, "phases": 16.0}


def price_dyson(
    sizes: Sizes, error: float, rescaled: bool = True, model: str = "lcu", plan: DysonPlan | None = None
) -> Cost:
    """The cheapest circuit of the Dyson series.

    Args:
        sizes: From `measure`.
        error: The diamond-norm error. With a `plan`, it covers all but the series' order and points.
        rescaled: Whether segments have equal weights, or equal lengths.
        model: "lcu", "lcu-max", or that of one of the sizes' reductions.
        plan: The segments, order and points, if they are not to follow from the bound.

    Returns:
        One row, labelled "predicted" if there is a `plan`.
    """
    row = Cost((DYSON if rescaled else PLAIN_DYSON).name, model, scaling_name(rescaled), "bound", error)
    rows = []
    for encoding in sizes.encodings(model, in_spectral_norm(error, error)):
        series = _Series(sizes, encoding, encoding.ceiling if rescaled else encoding.ceiling.flattened(), error, plan)
        rows.append(series.cheapest().fill(row, sizes.qubits))
    return replace(cheapest(rows), label="bound" if plan is None else "predicted")


def price_window_dyson(sizes: Sizes, error: float, model: str, rescaled: bool = False) -> Cost:
    """Price the series on the shortest stretch of the trajectory that matters, with the frame alone outside it.

    Inside that window the series is of V in the frame's picture or of the whole H, whichever is cheaper.
    """
    name = (RESCALED_WINDOW_DYSON if rescaled else WINDOW_DYSON).name
    row, rows = Cost(name, model, scaling_name(rescaled), "bound", error), []
    for share, inside in product(_WINDOW_SHARES, [sizes, sizes.whole] if sizes.whole else [sizes]):
        allowed = in_spectral_norm(share * error, error)
        window = np.array(shortest_window(sizes.shape.ceiling, allowed))
        for encoding in inside.encodings(model, 0.0):
            rate = _rate_within(encoding.ceiling, window, rescaled)
            series = _Series(inside, replace(encoding, truncation=allowed), rate, error, None, outside=sizes)
            rows.append(series.cheapest().fill(row, sizes.qubits))
    return cheapest(rows)


def _series_row(method: NamedMethod, sizes: Sizes, error: float, model: str) -> Cost:
    row = price_dyson(sizes, error, method.rescaled, model)
    if model not in sizes.rates:
        return row
    return replace(row, gate_scaling=sizes.rates[model].weight(method.rescaled) * sizes.strings * sizes.heaviest)


def _series_run(sizes: Sizes, details: Mapping[str, Any], error: float) -> Cost:
    given = DysonPlan(details["segments"], details["order"], details["points"], 0.0, 0.0, 0.0)
    return price_dyson(sizes, error, details["rescaled"], details["model"], given)


def _series_models(sizes: Sizes, error: float) -> list[str]:
    return [] if sizes.course is None else list(sizes.models(in_spectral_norm(error, error)))


def _window_models(sizes: Sizes, error: float) -> list[str]:
    return [model for model in ("lcu", "shifted") if sizes.course is not None and sizes.encodings(model, 0.0)]


SERIES = Pricing(_series_row, _series_models, _series_run)
WINDOW_SERIES = Pricing(
    lambda method, sizes, error, model: price_window_dyson(sizes, error, model, method.rescaled), _window_models
)


def _rate_within(ceiling: Profile, window: np.ndarray, rescaled: bool) -> Profile:
    """The `ceiling` between the `window`'s two times, or its largest value there."""
    if not rescaled:
        return Profile(window, np.repeat(extremes(ceiling, window, np.maximum), 2))
    inside = (ceiling.times > window[0]) & (ceiling.times < window[1])
    first, last = ceiling(window)
    return Profile(np.r_[window[0], ceiling.times[inside], window[1]], np.r_[first, ceiling.values[inside], last])


@dataclass(frozen=True, eq=False)
class _Series:
    """The Dyson series for one block `encoding`, in segments of equal ∫ `rate` dt.

    If the rate covers only a part of the trajectory, the frame of the sizes `outside` acts during the rest.
    """

    sizes: Sizes
    encoding: BlockEncoding
    rate: Profile
    error: float
    given: DysonPlan | None
    outside: Sizes | None = None

    @cached_property
    def whole_segments(self) -> int:
        return self.given.segments if self.given else math.ceil(self.rate.l1 / math.log(2))

    @cached_property
    def count(self) -> int:
        """The number of segments, after they are cut at the frame's switches or at every interval's edge."""
        switches = self.sizes.frame.switches if self.sizes.frame else 0
        return max(int(self.segments.counts.sum()), self.whole_segments + switches)

    @cached_property
    def segments(self) -> Segments:
        peak = self.sizes.frame.radians / self.sizes.duration if self.sizes.frame else 0.0
        return segments(self.sizes.shape, self.encoding.ceiling, self.rate, self.whole_segments, peak)

    def cheapest(self) -> Circuit:
        """Return the cheaper circuit of two: the lowest order that fits the error, and one that leaves more of it."""
        unit = in_spectral_norm(1.0, self.error)
        dropped = {"window" if self.outside else "truncation": self.encoding.truncation / unit}
        dropped = {source: share for source, share in dropped.items() if share}
        left = self.error - sum(dropped.values())
        if not self.rate.l1 or not self.whole_segments:
            budget = divided(left, {"synthesis": 1, "angles": 1}) | dropped
            alone = self.outside or self.sizes
            return replace(rotation_circuit(alone, 0, frame_calls(alone, 0), 0.0, budget), steps=0)
        sources = ["knots", "times", "coefficients", "synthesis"]
        if self.sizes.frame is not None:
            sources += ["angles", "phases"] if self.sizes.frame.diagonal_strings else ["angles"]
        elif self.outside and self.outside.frame:
            sources.append("angles")
        weights = {source: _SLOPES[source] for source in sources}
        if self.given is not None:
            return self.circuit(self.given.order, divided(left, weights))
        lowest, series = self._order(_MOST_FOR_THE_SERIES * left * unit)
        orders = [(lowest, series)]
        if series > _WORTH_AN_ORDER * left * unit:
            orders.append(self._order(series / 2))
        circuits = (
            self.circuit(order, dropped | {"series": own / unit} | divided(left - own / unit, weights))
            for order, own in orders
        )
        return min(circuits, key=lambda each: each.toffolis)

    def _order(self, allowed: float) -> tuple[int, float]:
        """Return the least order whose truncation error is `allowed` in the spectral norm, and that error."""
        more = self.count / self.whole_segments
        # `plan` gives half of its error to the order.
        chosen = plan(self.rate.l1, 0.0, 2 * max(allowed, np.finfo(float).tiny) / more)
        return chosen.order, more * chosen.truncation_error

    def circuit(self, order: int, budget: Budget) -> Circuit:
        """Count the gates at that `order`. A segment is three passes of `order` queries, and two reflections."""
        allowed = {source: in_spectral_norm(share, self.error) for source, share in budget.items()}
        groups, in_spans = self.segments, self.segments.intervals(allowed["knots"])
        intervals, tables = groups.in_a_segment(in_spans), groups.mean(groups.in_a_segment(in_spans + 1))
        time = groups.time_bits(allowed["times"], intervals)
        if self.given is not None:
            time = np.maximum(bits(self.given.points), np.ceil(np.log2(intervals)) + 1)
        time_bits, most_time_bits = math.ceil(groups.mean(time)), int(time.max())
        # The knot's draw and the term's each get half of the coefficients' error.
        precision = allowed["coefficients"] / (2 * self.encoding.ceiling.l1)
        oracle = block_encoding(self.sizes, self.encoding, tables, precision)
        knot_bits, keep = bits(2 * intervals.max()), bits(1 / precision)

        passes = PASSES * self.count
        queries, calls = passes * order, 0 if self.sizes.frame is None else passes * (order + 1)
        ends = frame_calls(self.outside, 1) if self.outside else 0
        stretches = math.ceil(groups.mean(groups.stretches(allowed["phases"]))) if "phases" in allowed else 1
        frame, angle_bits = frames.with_enough_bits(
            lambda width: (
                calls * frames.timed_call(self.sizes, time_bits, stretches, width)
                + (ends * frames.known_call(self.outside, width) if self.outside else Gates())
            ),
            allowed.get("angles", 1.0),
        )
        gradient = max(angle_bits, oracle.gradient)
        # A slot has its unary flag, its knot's draw, two uniform times and their comparison, and the oracle's own.
        slot = 1 + knot_bits + keep + 2 * most_time_bits + 1 + oracle.signal
        signal = order * slot + gates.comparators(order) + 1
        # The order is prepared in unary and undone, and one rotation pads the norm to 2.
        series = passes * (2 * order * gates.CONTROLLED_ROTATION + Gates(rotations=1))
        time_gates = ordered_times(order, groups.mean(intervals), knot_bits, keep, time_bits)
        if self.sizes.frame is not None and groups.uneven.any():
            time_gates += order * groups.mean(groups.uneven) * _true_time(intervals.max(), most_time_bits)
        parts = {
            "terms": queries * oracle.terms,
            "coefficients": queries * oracle.coefficients,
            "clock": passes * time_gates,
            "frame": frame,
            "control": series + (PASSES - 1) * self.count * gates.reflection(signal) + Gates(rotations=gradient),
        }
        # Each slot keeps its knot's table entry until the pass ends.
        held = signal + order * (knot_bits + keep + 1) + gradient
        worksheet = {
            "window": self.rate.times[[0, -1]].tolist(),
            "segments": self.count,
            "order": order,
            "mean_intervals": groups.mean(intervals),
            "knot_bits": knot_bits,
            "time_bits": time_bits,
            "largest_time_bits": most_time_bits,
            "clock_threshold_bits": keep,
            "largest_intervals": float(intervals.max()),
            "uneven_share": groups.mean(groups.uneven),
            "phase_stretches": stretches,
            "clock_toffolis_per_pass": time_gates.toffolis,
            "reflected_qubits": signal,
            "block_encoding": oracle.worksheet(tables, self.sizes.lookup_qubits),
            "table_bytes": self.count * tables * oracle.table_bytes,
            **frames.worksheet(frame, calls + ends, gradient),
        }
        return Circuit(parts, held, budget, self.count, queries, calls + ends, worksheet)


@lru_cache(maxsize=64)
def ordered_times(order: int, intervals: float, knot_bits: int, keep: int, time_bits: int) -> Gates:
    """Draw `order` times with their knots, sort them, and later undo it all.

    Alias sampling draws an interval and one of its two ends. The larger of two uniform numbers has a triangular
    density, which that end's bit mirrors. The sort carries that bit and the slot's flag along, and an addition names
    the knot.
    """
    # Each segment's table is padded to a power of two, and so to under twice its length.
    entries = 2 if intervals == 1 else math.ceil(4 * intervals)
    choose = gates.comparison(keep) + gates.controlled_swap(knot_bits)
    triangle = gates.comparison(time_bits) + gates.controlled_swap(time_bits)
    read = gates.lookup(entries, knot_bits + keep) + gates.unlookup(entries)
    draw = read + 2 * (choose + triangle + gates.addition(knot_bits))
    exchange = gates.comparison(time_bits) + gates.controlled_swap(time_bits + 2)
    return order * draw + 2 * gates.comparators(order) * exchange


def _true_time(intervals: float, time_bits: int) -> Gates:
    """Count the gates that compute a time for the frame, as its interval's start + its length × a fraction."""
    read = gates.lookup(intervals, 2 * time_bits) + gates.unlookup(intervals)
    # Each bit of the fraction adds or subtracts the length. The true times of two slots are held at once.
    return (2 * (read + (time_bits + 1) * gates.addition(time_bits))).holding(4 * time_bits)
