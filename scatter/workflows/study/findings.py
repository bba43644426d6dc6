"""The sentences of a study's report. Every result in them is computed, and carries its label."""

from typing import Any

import numpy as np

from scatter.workflows.figure_style import FRAME_NAMES, METHOD_NAMES
from scatter.workflows.rows import Rows, column, distinct, where

Summary = dict[str, Any]


def _marked(value: float, label: str, unit: str = "") -> str:
    return f"{value:.3g}{' ' * (unit not in '%')}{unit} [{label}]"


def _run(value: float, unit: str = "") -> str:
    return _marked(value, "run", unit)


def path_name(kind: str) -> str:
    return kind.title() if kind in ("lennard-jones", "ehrenfest") else kind


def _gains(summary: Summary) -> dict[str, dict[str, Any]]:
    return {row["frame"]: row for row in summary["tables"]["gains"]}


def cheapest(rows: Rows, **values: object) -> dict[str, Any]:
    return min(
        (row for row in where(rows, **values) if row["total_gates"] is not None),
        key=lambda row: row["total_gates"],
    )


def _described(row: dict[str, Any]) -> str:
    return f"{METHOD_NAMES[row['method']]} in the {FRAME_NAMES[row['frame']]} frame"


def headline(summary: Summary) -> list[str]:
    gains, tables, error = _gains(summary), summary["tables"], summary["error"]
    best = cheapest(tables["costs"], error=error)
    sentences = [
        f"The L1 norm is smaller than the L∞ norm by a factor of {_run(gains['lab']['gain'])} for the Hamiltonian as "
        f"it stands, {_run(gains['interaction']['gain'])} once the separate fragments are moved into an interaction "
        f"picture, and {_run(gains['coulomb']['gain'])} once their 1/R tail goes with them.",
        f"An L∞ method that skips as much of the flight as the error allows cuts that last factor to "
        f"{_marked(gains['coulomb']['window_gain'], 'bound')}.",
        f"At a diamond-norm error of {error:g} the cheapest method is {_described(best)}, with "
        f"{_marked(best['total_gates'], 'bound')} gates.",
    ]
    for constants in tables.get("predictions", []):
        own = gains[summary["frame"]]
        sentences.append(
            f"In the {FRAME_NAMES[summary['frame']]} frame continuous qDRIFT needs "
            f"{_marked(constants['uniform'] / (constants['qdrift'] or 1), 'predicted')} times fewer steps than uniform "
            f"sampling, where their bounds suggest {_marked(own['gain'] ** 2, 'bound')}."
        )
    return sentences


def paper(summary: Summary) -> list[str]:
    fitted, text = summary["tables"]["paper_agreement"]
    return [
        "The paper's words and its plot disagree. With the parameters that fit the plot (ε = 10.215 K, r_m = 2.869 "
        f"Å, 1363 m/s, from 2 nm) our path misses its {fitted['points']} points by at most "
        f"{_run(fitted['largest_miss_angstrom'], 'Å')}. With those in the text (10 K, 2.6 Å, 1350 m/s) the miss is "
        f"{_run(text['largest_miss_angstrom'], 'Å')}. The caption's 20 nm would not reach the collision in the "
        "plotted time, so both curves start from 2 nm."
    ]


def paths(summary: Summary) -> list[str]:
    ends = summary["tables"]["path_ends"]
    closest = " and ".join(
        f"{_run(row['closest_approach'], 'bohr')} on the {path_name(row['trajectory'])} path" for row in ends
    )
    drifts = [
        f" Ehrenfest's energy drifts by {_run(row['energy_drift'], 'Eh')}."
        for row in where(ends, trajectory="ehrenfest")
    ]
    return [f"The closest approach is {closest}.{''.join(drifts)}"]


def potential(summary: Summary) -> list[str]:
    rows = summary["tables"]["potential"]
    well = min(where(rows, basis="published"), key=lambda row: row["kelvin"])
    ours = [row for row in where(rows, distance=well["distance"]) if "counterpoise_kelvin" in row]
    values = "; ".join(
        f"{row['basis']} gives {_run(row['kelvin'], 'K')}, or {_run(row['counterpoise_kelvin'], 'K')} corrected"
        for row in ours
    )
    return [
        f"At {well['distance']:g} bohr the published potential is {well['kelvin']:.1f} K. There {values}.",
        "The well is dispersion, which needs diffuse p functions: a basis of s functions has none. Each atom also "
        "borrows the other's functions, and this superposition error, the difference between each pair of values, is "
        "a false attraction that a collision in that basis feels. A small basis gives a fair repulsive wall, and no "
        "true well.",
    ]


def norms(summary: Summary) -> list[str]:
    gains = _gains(summary)
    sizes = ", ".join(f"{_run(row['l1'])} in the {FRAME_NAMES[frame]} frame" for frame, row in gains.items())
    return [
        f"The Hamiltonian has {gains['lab']['terms']:,} Pauli strings on {gains['lab']['qubits']} qubits. The L1 norm "
        f"of their coefficients is {sizes}. Each panel has its own scale. The classical potential is no guide to the "
        "lab frame's norm, which the fragments' own terms dominate. The ticks divide the rescaled clock equally: "
        "they crowd into the collision only as far as the norm does."
    ]


def costs(summary: Summary) -> list[str]:
    rows, error = summary["tables"]["costs"], summary["error"]
    winners: dict[str, list[float]] = {}
    for each in distinct(rows, "error"):
        winners.setdefault(_described(cheapest(rows, error=each)), []).append(each)
    ranges = "; ".join(f"{name} at errors from {max(errors):g} to {min(errors):g}" for name, errors in winners.items())
    sentences = [
        f"Counting two-qubit and T gates, the frame's own evolution included, the cheapest method is {ranges}."
    ]
    for method in ("qdrift", "dyson"):
        lab, framed = (cheapest(rows, error=error, method=method, frame=frame) for frame in ("lab", "coulomb"))
        sentences.append(
            f"At {error:g}, {METHOD_NAMES[method]} takes {_marked(lab['total_gates'], 'bound')} gates in the lab "
            f"frame and {_marked(framed['total_gates'], 'bound')} in the Coulomb frame, where "
            f"{_marked(100 * framed['frame_gates'] / framed['total_gates'], 'bound', '%')} of them evolve the frame."
        )
    return [
        " ".join(sentences),
        "A frame is priced as a general unitary on each fragment's qubits, which grows exponentially with the "
        "fragment. The oracles that supply coefficients and matrix elements are counted as queries and not priced, "
        "which favours the Dyson series. The sparse model has no gate count, and a scaling has no constant.",
    ]


def _fitted_constant(rows: Rows) -> tuple[float, float] | None:
    """C in infidelity = 1 - exp(-C / steps), from the runs that have not saturated, and its relative error."""
    usable = [row for row in rows if 0 < row["infidelity"] < 0.8 and row["predicted_infidelity"] < 1.5]
    if not usable:
        return None
    steps, infidelities, spreads = (column(usable, key) for key in ("steps", "infidelity", "infidelity_standard_error"))
    total = float(-steps @ np.log1p(-infidelities))
    return total / len(usable), float(np.linalg.norm(steps * spreads / (1 - infidelities))) / total


def errors(summary: Summary) -> list[str]:
    tables, sampled = summary["tables"], summary["tables"].get("sampling", [])
    constants, sentences = tables["predictions"][0], []
    for method in distinct(sampled, "method")[::-1]:
        best = max(where(sampled, method=method), key=lambda row: row["steps"])
        sentences.append(
            f"With {best['steps']:.3g} steps and {best['shots']} shots, {METHOD_NAMES[method]} reaches an infidelity "
            f"of {best['infidelity']:.3g} ± {best['infidelity_standard_error']:.2g} [run], against "
            f"{_marked(-np.expm1(-best['predicted_infidelity']), 'predicted')} and "
            f"{_marked(best['infidelity_bound'], 'bound')}."
        )
    continuous, uniform = (_fitted_constant(where(sampled, method=method)) for method in ("qdrift", "uniform"))
    if continuous and uniform:
        ratio, spread = uniform[0] / continuous[0], np.hypot(uniform[1], continuous[1])
        sentences.append(
            f"For equal infidelity, uniform sampling takes {ratio:.3g} ± {ratio * spread:.2g} [run] times the steps."
        )
    sentences.append(
        "The prediction is C / steps, shown as 1 - exp(-C / steps) so that it saturates. Uniform sampling pays for "
        "the mean square of the norm and not for its peak, so a comparison of bounds overstates the gain."
    )
    series = [
        f"Asked for {row['requested_error']:g}, the {METHOD_NAMES[row['method']]} series makes {_run(row['queries'])} "
        f"queries and errs by {_run(row['error'])}, against {_marked(row['diamond_bound'] / 2, 'bound')}."
        for method in distinct(tables.get("dyson", []), "method")[::-1]
        for row in [max(where(tables["dyson"], method=method), key=lambda row: row["requested_error"])]
    ]
    series.append(
        f"Errors under {10 * constants['reference_error']:g}, ten times the exact state's tolerance, are not "
        f"resolved. The exact final state has a probability of {constants['overlap_with_start']:.6f} [run] to be "
        "found in the initial one."
    )
    if constants["overlap_with_start"] > 0.999:
        series.append(
            "So doing nothing would also give a small infidelity: these are the costs of following this Hamiltonian, "
            "not of guessing its outcome. The state errors include the phase, and leaving V out altogether gives a "
            f"state error of {_run(constants['error_without_v'])}."
        )
    return [" ".join(sentences), " ".join(series)]


def scans(summary: Summary) -> list[str]:
    tables, sentences = summary["tables"], []
    spans = {
        "energy": "keV/u",
        "impact_parameter": "bohr of impact parameter",
        "basis": "",
        "separation": "bohr of starting distance",
    }
    for variable, unit in spans.items():
        if len(rows := where(tables["scans"], variable=variable, frame="coulomb")) > 1:
            first, last = rows[0], rows[-1]
            span = (
                f"{first['value']} to {last['value']}"
                if variable == "basis"
                else f"{first['value']:g} to {last['value']:g} {unit}"
            )
            sentences.append(
                f"From {span}, the Coulomb frame's gain goes from {_run(first['gain'])} to {_run(last['gain'])}, and "
                f"against the window from {_marked(first['window_gain'], 'bound')} to "
                f"{_marked(last['window_gain'], 'bound')}."
            )
    fair = [
        "Empty flight inflates the L∞ norm at will. The fair rival applies only the frame outside the shortest "
        f"window whose omitted norm takes half of the error {summary['error']:g}; both norms are then taken within "
        "that window."
    ]
    if any(row["window_gain"] > 0.95 * row["gain"] for row in where(tables["scans"], frame="coulomb")):
        fair.append(
            "Where the dashed curve meets the solid one, the norm's tail is too heavy for that guarantee to drop any "
            "of the flight, and the gain still depends on the starting distance."
        )
    fair += [
        f"Choosing the window by the exact state's real error instead, in the {FRAME_NAMES[summary['frame']]} frame, "
        f"leaves a gain of {_run(row['window_gain'])}."
        for row in tables.get("window", [])
    ]
    fair += [
        f"The energy scan uses {path_name(row['trajectory'])} paths at an impact parameter of "
        f"{row['impact_parameter']:g} bohr."
        for row in where(tables["scans"], variable="energy")[:1]
    ]
    return [" ".join(sentences), " ".join(fair)]


def product(summary: Summary) -> list[str]:
    rows, sentences = summary["tables"]["product"], []
    for order in distinct(rows, "order"):
        plain, rescaled = (
            {row["steps"]: row["error"] for row in where(rows, order=order, clock=clock)}
            for clock in ("plain", "rescaled")
        )
        if not (shared := plain.keys() & rescaled.keys()):
            continue
        steps = max(shared)
        ratio = rescaled[steps] / max(plain[steps], 1e-16)
        verdict = "helps" if ratio < 1 / 1.5 else "hurts" if ratio > 1.5 else "makes little difference"
        if min(plain[steps], rescaled[steps]) > 0.3:
            verdict = "cannot be judged, since neither clock has converged"
        sentences.append(
            f"At order {order} rescaling {verdict}: with {steps:,} steps the state errs by {_run(rescaled[steps])} on "
            f"the rescaled clock, and by {_run(plain[steps])} on the plain one."
        )
    return [
        " ".join(sentences),
        "Rescaling puts more steps where V is strong. Against that, its longest steps fall where V is weak, though a "
        "frame's phases turn as fast there as anywhere, and the norm has a corner wherever a coefficient changes "
        "sign.",
    ]


def pairs(summary: Summary) -> list[str]:
    gains = column(summary["tables"]["pairs"], "gain_coulomb")
    return [
        f"Over the other shipped collisions the Coulomb frame's gain lies between {_run(gains.min())} and "
        f"{_run(gains.max())}. Gates are for a diamond-norm error of {summary['error']:g}."
    ]
