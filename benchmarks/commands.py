"""Whole commands as a user types them: their time and memory, beside their own estimate."""

import json
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.pages import ROOT, table
from scatter import readable

# Linux counts a parent's memory in its child's peak, so each command starts from a small process of its own.
_LAUNCH = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], capture_output=True).returncode
print(status, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
#: A command that takes less than this is run three times, and the median is kept.
_SHORT_SECONDS = 10.0
_THERMAL = "--energy '300 K' --trajectory lennard-jones"
_FAST = "--energy '5 keV/u' --impact-parameter '2 bohr'"
_ALPHA_SWEEP = "sweep alpha-helium --basis cc-pvdz --methods exact"


def _energies(count: int) -> str:
    return f"--energies '{', '.join(f'{energy:.4g}' for energy in np.geomspace(0.25, 10, count))} keV/u'"


#: The commands of each of the page's tables.
TABLES = {
    "runs": {
        "`scatter --help`": "--help",
        "He²⁺ + H₂, 2 keV/u": "run He2+ H2 --energy '2 keV/u' --impact-parameter '3 bohr'",
        "`scatter run helium`, which emulates several algorithms": "run helium",
        "`helium`, exact, cc-pVDZ": "run helium --basis cc-pvdz --methods exact",
        "`helium`, exact, cc-pVTZ": "run helium --basis cc-pvtz --methods exact",
        "thermal H₂ + H₂": f"run H2 H2 {_THERMAL}",
        "He²⁺ + He, 1 keV/u, aug-cc-pVTZ": "run alpha-helium --basis aug-cc-pvtz --methods exact",
        "Ehrenfest H⁺ + H₂, 1 keV/u, cc-pVDZ": "run H+ H2 --energy '1 keV/u' --impact-parameter '2 bohr' "
        "--basis cc-pvdz --trajectory ehrenfest",
        "thermal N₂ + N₂, cc-pVDZ, gate counts only": f"run N2 N2 {_THERMAL} --basis cc-pvdz --methods none",
    },
    "large pairs": {
        "thermal N₂ + N₂": f"run N2 N2 {_THERMAL}",
        "thermal Ar + Ar": f"run Ar Ar {_THERMAL}",
        "thermal H₂O + H₂O": f"run H2O H2O {_THERMAL}",
        "thermal He + NO": f"run He NO {_THERMAL}",
        "H⁺ + H₂O, 5 keV/u": f"run H+ H2O {_FAST}",
        "He⁺ + N₂, 5 keV/u": f"run He+ N2 {_FAST}",
        "C⁶⁺ + C₂H₄, 5 keV/u": f"run C6+ C2H4 {_FAST}",
    },
    "sweeps": {
        "H⁺ + H, cc-pVDZ, 7 energies, 1 core": f"sweep proton-hydrogen {_energies(7)} --workers 1",
        "the same, 70 energies": f"sweep proton-hydrogen {_energies(70)} --workers 1",
        "He²⁺ + He, cc-pVDZ, 1 core": f"{_ALPHA_SWEEP} --workers 1",
        "the same, 2 cores": f"{_ALPHA_SWEEP} --workers 2",
        "thermal He + He, 3 energies": "sweep He He --energies '100, 300, 1000 K' --trajectory lennard-jones",
    },
    "independent": {
        "H⁺ + Ar, 100 keV/u": "sweep H+ Ar --energies '100 keV/u'",
        "O⁷⁺ + H, 1 keV/u": "sweep O7+ H --energies '1 keV/u'",
        "H⁺ + H₂O, 100 keV/u": "sweep H+ H2O --energies '100 keV/u'",
        "Ar¹⁶⁺ + H, 10 keV/u": "sweep Ar16+ H --energies '10 keV/u'",
        "O⁶⁺ + H₂O, 1 keV/u": "sweep O6+ H2O --energies '1 keV/u'",
    },
}


def _size(summary: dict) -> str:
    if "computed" in summary:
        return f"{summary['computed']:,} points"
    return f"{summary['qubits']} qubits" + (f", {summary['determinants']:,} determinants" if summary["outcome"] else "")


def _planned(arguments: list[str]) -> str:
    """Return the time that `scatter plan` gives for the same job."""
    command, *rest = arguments
    if command not in ("run", "sweep"):
        return ""
    sweeping = ["--sweep"] * (command == "sweep" and "--energies" not in rest)
    found = subprocess.check_output([sys.executable, "-m", "scatter", "plan", *rest, *sweeping, "--json"], cwd=ROOT)
    return readable.duration(json.loads(found)["seconds"])


def _measured(arguments: list[str]) -> tuple[float, int, str]:
    """Run scatter in an empty folder, and return its seconds, its peak memory and the job's size."""
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", folder] if arguments[0] in ("run", "sweep") else []
        launch = [sys.executable, "-c", _LAUNCH, sys.executable, "-m", "scatter", *arguments, *out]
        start = time.perf_counter()
        status, peak = map(int, subprocess.check_output(launch, cwd=ROOT).split())
        seconds = time.perf_counter() - start
        if status:
            raise AssertionError(f"scatter {shlex.join(arguments)} ended with status {status}.")
        size = "".join(_size(json.loads(path.read_text())) for path in Path(folder).glob("summary.json"))
    return seconds, peak, size


def _row(work: str, line: str) -> list[str]:
    arguments = shlex.split(line)
    runs = [_measured(arguments)]
    if runs[0][0] < _SHORT_SECONDS:
        runs += [_measured(arguments), _measured(arguments)]
    seconds, peak, size = sorted(runs)[len(runs) // 2]
    memory = readable.memory(peak * (1 if sys.platform == "darwin" else 1e3))
    cells = [work, size, readable.duration(seconds), _planned(arguments), memory]
    print(*cells, sep=" | ", flush=True)
    return cells


def timed(name: str) -> str:
    """Measure the table of that `name`."""
    return table(["job", "size", "time", "planned", "memory"], [_row(*each) for each in TABLES[name].items()])
