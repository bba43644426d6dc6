"""The tables of one run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from scatter.reports.document import Rows, Table
from scatter.reports.words import FRAME_NAMES, channel_name, method_label, three_digits
from scatter.storage.records.run import cheapest_rows
from scatter.storage.run_file import StoredRun, summary_of

Row = Mapping[str, Any]
#: Probabilities below this are lost in the round-off of the exact state.
_RESOLVED = 1e-10
#: A charge transfer below this would be shown as 0.00%.
_SHOWN_TRANSFER = 5e-5
_NUCLEI = {
    "duration": ("duration", "a.u."),
    "closest_approach": ("closest approach", "bohr"),
    "deflection_deg": ("deflection in the centre-of-mass frame", "degrees"),
    "energy_lost": ("kinetic energy lost", "Eh"),
    "energy_drift": ("numerical drift of the energy", "Eh"),
    "momentum_drift": ("numerical drift of the momentum", "a.u."),
}


def _frame(row: Row) -> str:
    return FRAME_NAMES[row["frame"]]


def _probability(row: Row) -> str:
    return f"{row['probability']:.6f}" if row["probability"] > 0.999 else three_digits(row["probability"])


def _channels(run: StoredRun) -> Rows:
    totals = outcome["totals"] if (outcome := summary_of(run)["outcome"]) else {}
    ranked = sorted(totals, key=lambda channel: -totals[channel])
    return [{"channel": channel, "probability": totals[channel]} for channel in ranked if totals[channel] > _RESOLVED]


OUTCOME = Table(
    "outcome",
    _channels,
    {"channel": "channel", "probability": _probability, "meaning": lambda row: channel_name(row["channel"])},
)
PROCESSES = Table(
    "processes",
    lambda run: [
        {"process": name, "value": value}
        for name, value in (run.summary["outcome"] or {}).get("processes", {}).items()
        if value
    ],
    {"process": "process", "probability or mean number": "value", "meaning": lambda row: channel_name(row["process"])},
)
STATES = Table(
    "states",
    lambda run: (run.summary["outcome"] or {}).get("states", []),
    {"projectile": "projectile", "target": "target", "channel": "channel", "probability": _probability},
    "An energy in a label is the state's height above that ion's ground state, in this basis.",
)


def _nuclei(run: StoredRun) -> Rows:
    path = run.summary["trajectory"]
    rows = [{"quantity": name, "value": path[key], "unit": unit} for key, (name, unit) in _NUCLEI.items() if path[key]]
    for role in ("projectile", "target"):
        for key, value in path.get(role, {}).items():
            rows.append({"quantity": f"{key.replace('_', ' ')} gained by the {role}", "value": value, "unit": "Eh"})
    return rows


TRAJECTORY = Table("trajectory", _nuclei, {"quantity": "quantity", "value": "value", "unit": "unit"})


def _norms(run: StoredRun) -> Rows:
    best = dict(cheapest_rows(summary_of(run), by_frame=True))
    return [
        {"frame": frame, **norms, "gain": norms["linf"] / norms["l1"] if norms["l1"] else None}
        | ({"method": best[frame]["method"], "toffolis": best[frame]["toffolis"]} if frame in best else {})
        for frame, norms in summary_of(run)["norms"].items()
    ]


NORMS = Table(
    "norms",
    _norms,
    {
        "frame": _frame,
        "Pauli strings": "terms",
        "L1": "l1",
        "L∞": "linf",
        "L∞ / L1": "gain",
        "cheapest method": "method",
        "its Toffolis": "toffolis",
    },
    "The norms are in Eh × a.u. of time, which is a pure number.",
)


def _share(part: str) -> Callable[[Row], str | None]:
    return lambda row: f"{row['parts'][part] / row['toffolis']:.0%}" if (row["parts"] or {}).get(part) else None


COSTS = Table(
    "costs",
    lambda run: [{"frame": frame, **row} for frame, row in cheapest_rows(summary_of(run))],
    {
        "method": "method",
        "in figures": lambda row: method_label(row["method"]),
        "best frame": _frame,
        "encoding": "model",
        "error": "error",
        "Toffolis": "toffolis",
        "logical qubits": "logical_qubits",
    },
)
PARTS = Table(
    "parts",
    lambda run: [
        {"method": row["method"], "toffolis": row["toffolis"], "parts": row["parts"]} for row in COSTS.rows(run)
    ],
    {"method": "method", **{part: _share(part) for part in ("terms", "coefficients", "clock", "frame", "control")}},
)


def _answers(run: StoredRun) -> Rows:
    answer = run.summary.get("answer") or {}
    return [
        {"by": way.replace("_", " "), "precision": answer["precision"]}
        | {"left_out": f"left out: {answer['left_out']}"}
        | {key: value for key, value in answer[way].items() if key != "machine"}
        | (answer[way]["machine"] or {})
        for way in ("sampling", "amplitude_estimation")
        if answer.get(way)
    ]


ANSWER = Table(
    "answer",
    _answers,
    {
        "by": "by",
        "precision": "precision",
        "evolutions": "evolutions",
        "Toffolis": "toffolis",
        "chance of success": "success_probability",
        "physical error rate": "physical_error",
        "physical qubits": "physical_qubits",
        "hours": "hours",
    },
    remark="left_out",
)


def _allowed_infidelity(row: Row) -> float | None:
    """Return the infidelity that a method's error allows. Only a random method's error is an infidelity itself."""
    if row["infidelity"] is None or "requested_error" not in row:
        return None
    return row["requested_error"] if "infidelity_standard_error" in row else row["requested_error"] ** 2


def _infidelity(row: Row) -> str:
    if row["infidelity"] is None:
        return "not run"
    if "infidelity_floor" in row:
        return f"under {three_digits(row['infidelity_floor'], 1)}"
    spread = f" ± {three_digits(row['infidelity_standard_error'], 1)}" if "infidelity_standard_error" in row else ""
    return three_digits(row["infidelity"], 2) + spread


def _simulations(run: StoredRun) -> Rows:
    """List the emulated methods, each with its chance that the projectile's charge has changed, and the exact one."""
    if not run.summary["simulations"]:
        return []
    first = int(run.arrays["populations/electrons_on_projectile"][0].argmax())
    exact = _elsewhere(run.summary["outcome"]["electrons_on_projectile"], first)
    return [
        row | ({"transfer": _elsewhere(counts, first), "exact_transfer": exact} if counts else {})
        for row in run.summary["simulations"]
        for counts in [row.get("electrons_on_projectile")]
    ]


def _elsewhere(probabilities: Sequence[float], count: int) -> float:
    """Return the chance that the projectile has any number of electrons but that `count`."""
    return sum(chance for electrons, chance in enumerate(probabilities) if electrons != count)


def _transfer(row: Row) -> str | None:
    if "transfer" not in row or max(row["transfer"], row["exact_transfer"]) < _SHOWN_TRANSFER:
        return None
    return f"{row['transfer']:.2%} (exact {row['exact_transfer']:.2%})"


SIMULATIONS = Table(
    "simulations",
    _simulations,
    {
        "method": "method",
        "frame": _frame,
        "steps": "steps",
        "infidelity allowed": _allowed_infidelity,
        "infidelity reached": _infidelity,
        "charge changes": _transfer,
        "Toffolis": "toffolis",
    },
    "Emulated methods. Infidelity is 1 - |⟨exact|ψ⟩|²; a random method is allowed the error asked for, and others its "
    "square. A change of charge counts unbound states too. Toffolis are for the circuit as run, in its own frame.",
    remark="note",
)
GUARANTEES = Table(
    "bounds",
    lambda run: [row for row in run.summary["simulations"] if row["infidelity"] is not None],
    {
        "method": "method",
        "frame": _frame,
        "shots": "shots",
        "infidelity reached": _infidelity,
        "predicted infidelity": "predicted_infidelity",
        "proven limit on it": "infidelity_bound",
    },
)
