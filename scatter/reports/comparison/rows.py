"""A run's row in a comparison, and the names by which the rows are told apart."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from scatter.reports.run.findings import impact_parameter
from scatter.reports.words import FRAME_NAMES, basis_name, basis_title, energy_name, pair_name, path_name, three_digits
from scatter.storage.records.comparison import ComparedRun
from scatter.storage.run_file import StoredRun, summary_of

#: A comparison keeps about this many of the times at which a run has λ(t).
_PROFILE_TIMES = 400
#: How a row's label states each setting, if the rows differ in it.
_SETTINGS: dict[str, Callable[[Any], str]] = {
    "basis": basis_title,
    "energy_kev_per_u": energy_name,
    "impact_parameter": lambda value: f"b = {three_digits(value)} bohr",
    "trajectory": lambda kind: f"{path_name(kind)} path",
    "diamond_error": lambda value: f"error {value}",
}


def compared_run(run: StoredRun) -> ComparedRun:
    """Reduce a run to what a comparison keeps of it."""
    summary = summary_of(run)
    fragments, best = (summary["projectile"], summary["target"]), run.summary.get("cheapest") or {}
    row: dict[str, Any] = {
        "projectile": summary["projectile"]["species"],
        "target": summary["target"]["species"],
        "basis": basis_name(*fragments),
        "energy_kev_per_u": float(f"{summary['energy_kev_per_u']:.12g}"),
        "impact_parameter": impact_parameter(run.recipe),
        "trajectory": summary["trajectory"]["kind"],
        "duration": summary["trajectory"]["duration"],
        "qubits": summary["qubits"] if summary["norms"] else None,
        "diamond_error": summary["costs"].get("diamond_error"),
        **{key: best.get(key) for key in ("toffolis", "logical_qubits", "method", "frame")},
        **{f"gain_{key}": (run.summary.get("gains") or {}).get(key) for key in ("adapting", "rescaling")},
    }
    profiles = {}
    for frame in FRAME_NAMES:
        norms: Mapping[str, Any] = summary["norms"].get(frame, {})
        row |= {f"{key}_{frame}": norms.get(key) for key in ("l1", "linf")}
        if norms:
            times, values = (run.arrays[f"norms/{frame}/{name}"] for name in ("times", "values"))
            kept = np.union1d(np.linspace(0, len(times) - 1, _PROFILE_TIMES).astype(int), [values.argmax()])
            profiles[frame] = times[kept].tolist(), values[kept].tolist()
    row |= {
        "pair": pair_name(*fragments),
        "folder": str(run.folder) if run.folder else None,
        "warnings": len(summary["warnings"]),
    }
    totals = summary["outcome"]["totals"] if summary["outcome"] else {}
    row |= {f"probability_{channel}": chance for channel, chance in totals.items()}
    return ComparedRun(row, profiles, summary["warnings"], run.recipe, run.versions)


def settings(runs: Sequence[ComparedRun], shared: bool) -> list[list[str]]:
    """State for each run the settings that all the runs share, or else those in which they differ."""
    stated = [{key: name(run.row[key]) for key, name in _SETTINGS.items() if run.row[key] is not None} for run in runs]
    keys = [key for key in _SETTINGS if (len({each[key] for each in stated if key in each}) == 1) == shared]
    return [[each[key] for key in keys if key in each] for each in stated]


def labels(runs: Sequence[ComparedRun]) -> list[str]:
    """Name each run by its pair and by the settings in which the runs differ, and number any that are still alike."""
    names = [", ".join([str(run.row["pair"]), *own]) for run, own in zip(runs, settings(runs, False), strict=True)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (run {index})" for index, name in enumerate(names, start=1)]


def run_warnings(runs: Sequence[ComparedRun]) -> Iterator[str]:
    """Yield what makes the runs hard to compare, and then each of their own warnings with the runs that gave it."""
    if len({run.row["diamond_error"] for run in runs if run.row["toffolis"]}) > 1:
        yield "The runs guarantee different errors, so their Toffoli counts cannot be compared. Give one --error."
    if len({run.versions.get("scatter") for run in runs}) > 1:
        yield "The runs come from different versions of scatter, which count gates differently. Repeat the older ones."
    if unpriced := [label for run, label in zip(runs, labels(runs), strict=True) if not run.row["toffolis"]]:
        yield (
            "Runs of independent electrons need no quantum computer, and those of the first release counted no "
            f"Toffolis. So these have none: {'; '.join(unpriced)}."
        )
    given = defaultdict(list)
    for run, label in zip(runs, labels(runs), strict=True):
        for message in run.warnings:
            given[message].append(label)
    yield from (f"{message} (For {'; '.join(names)}.)" for message, names in given.items())
