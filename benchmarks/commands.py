"""Whole commands as a user types them: their time and memory, beside their own estimate and the first release."""

import json
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.pages import ROOT, table
from scatter import readable

RELEASE = "1cdf1de"
#: The release is stopped after this many seconds.
PATIENCE = 60
_STOPPED, _REFUSED = -1, 2
# Linux counts a parent's memory in its child's peak, so each command starts from a small process of its own.
_LAUNCH = f"""
import resource, subprocess, sys
try:
    status = subprocess.run(sys.argv[2:], capture_output=True, timeout=float(sys.argv[1])).returncode
except subprocess.TimeoutExpired:
    status = {_STOPPED}
print(status, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_THERMAL = "--energy '300 K' --trajectory lennard-jones"
_FAST = "--energy '5 keV/u' --impact-parameter '2 bohr'"
_PLAIN = str.maketrans("⁶⁺", "6+")


def _energies(count: int) -> str:
    return f"--energies '{', '.join(f'{energy:.4g}' for energy in np.geomspace(0.25, 10, count))} keV/u'"


AGAINST_THE_RELEASE = {
    "`helium`, exact, cc-pVDZ": "run helium --basis cc-pvdz --methods exact",
    "`helium`, exact, cc-pVTZ": "run helium --basis cc-pvtz --methods exact",
    "thermal H2 + H2": f"run H2 H2 {_THERMAL}",
    "He²⁺ + He, 1 keV/u, aug-cc-pVTZ": "run alpha-helium --basis aug-cc-pvtz --methods exact",
    "H⁺ + Ne, 10 keV/u": "run H+ Ne --energy '10 keV/u' --impact-parameter '2 bohr' --separation '10 bohr' "
    "--set target.frozen_core=1 --set projectile.basis=6-311g",
    "Ehrenfest H⁺ + H2, 1 keV/u, cc-pVDZ": "run H+ H2 --energy '1 keV/u' --impact-parameter '2 bohr' --basis cc-pvdz "
    "--trajectory ehrenfest",
    "He²⁺ + He sweep, cc-pVDZ": "sweep alpha-helium --basis cc-pvdz --methods exact",
}
OTHERS = {
    "`scatter --help`": "--help",
    "`scatter run helium`": "run helium",
    "He²⁺ + H2, 2 keV/u": "run He2+ H2 --energy '2 keV/u' --impact-parameter '3 bohr'",
    "He²⁺ + He sweep, cc-pVDZ, 1 core": "sweep alpha-helium --basis cc-pvdz --methods exact --workers 1",
    "the same, 2 cores": "sweep alpha-helium --basis cc-pvdz --methods exact --workers 2",
    "thermal He + He sweep, 3 energies": "sweep He He --energies '100, 300, 1000 K' --trajectory lennard-jones",
    "norms and costs of `helium`, cc-pVTZ": "run helium --basis cc-pvtz --methods none",
    "norms and costs of thermal N2 + N2, cc-pVDZ": f"run N2 N2 {_THERMAL} --basis cc-pvdz --methods none",
    "H⁺ + H sweep, 7 energies, 1 core": f"sweep proton-hydrogen {_energies(7)} --workers 1",
    "the same, 70 energies": f"sweep proton-hydrogen {_energies(70)} --workers 1",
}
#: With species, energy and path alone.
UNAIDED = {
    **{f"thermal {name} + {name}": f"run {name} {name} {_THERMAL}" for name in ("N2", "Ar", "H2O")},
    "H⁺ + H2O, 5 keV/u": f"run H+ H2O {_FAST}",
    "He²⁺ + CO, 5 keV/u": f"run He2+ CO {_FAST}",
    **{f"thermal {pair}": f"run {pair} {_THERMAL}" for pair in ("He + CO2", "He + NO", "Ne + CO", "CH4 + CH4")},
    **{
        f"{ion} + {target}, 5 keV/u": f"run {ion.translate(_PLAIN)} {target} {_FAST}"
        for ion, target in (("H⁺", "NH3"), ("He⁺", "N2"), ("Li⁺", "Na"), ("Ar⁺", "Ar"), ("C⁶⁺", "C2H4"), ("H⁺", "O"))
    },
}


@dataclass(frozen=True)
class Timing:
    status: int
    seconds: float
    bytes: float
    size: str


def timed(line: str, source: Path = ROOT, patience: float = 7200) -> Timing:
    """Run `scatter LINE` from the package in `source`, in an empty folder."""
    arguments = shlex.split(line)
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", folder] if arguments[0] in ("run", "sweep") else []
        launch = [sys.executable, "-c", _LAUNCH, str(patience), sys.executable, "-m", "scatter", *arguments, *out]
        start = time.perf_counter()
        status, peak = map(int, subprocess.check_output(launch, cwd=source).split())
        seconds, size = time.perf_counter() - start, ""
        for path in Path(folder).glob("summary.json"):
            summary = json.loads(path.read_text())
            if "computed" in summary:
                size = f"{summary['computed']:,} points"
            else:
                size = f"{summary['qubits']} qubits"
                size += f", {summary['determinants']:,} determinants" if summary["outcome"] else ""
    return Timing(status, seconds, peak * (1 if sys.platform == "darwin" else 1e3), size)


def _planned(line: str) -> str:
    """What `scatter plan` says of the same job."""
    command, *arguments = shlex.split(line)
    if command == "sweep" and "--energies" not in arguments:
        arguments.append("--sweep")
    if command not in ("run", "sweep"):
        return ""
    found = subprocess.check_output([sys.executable, "-m", "scatter", "plan", *arguments, "--json"], cwd=ROOT)
    return readable.duration(json.loads(found)["seconds"])


def _row(work: str, line: str) -> tuple[list[str], Timing]:
    ours = timed(line)
    if ours.status:
        raise AssertionError(f"scatter {line} ended with status {ours.status}.")
    cells = [work, ours.size, readable.duration(ours.seconds), _planned(line), readable.memory(ours.bytes)]
    print(*cells, sep=" | ", flush=True)
    return cells, ours


@contextmanager
def _release() -> Iterator[Path]:
    """The first release's source, with its kernels compiled."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        if timed("run alpha-helium --methods exact", Path(folder)).status:
            raise AssertionError(f"Release {RELEASE} does not run here.")
        yield Path(folder)


_HEADER = ["command", "size", "time", "planned", "peak memory"]


def against_the_release() -> str:
    rows = []
    with _release() as source:
        for work, line in AGAINST_THE_RELEASE.items():
            (cells, ours), theirs = _row(work, line), timed(line, source, PATIENCE)
            over = "over " * (theirs.status == _STOPPED)
            if theirs.status not in (0, _STOPPED, _REFUSED):
                raise AssertionError(f"Release {RELEASE} ended {line} with status {theirs.status}.")
            before = [f"{over}{theirs.seconds:.0f} s", f"{over}{theirs.seconds / ours.seconds:.2g}×"]
            rows.append(cells + (["refused", ""] if theirs.status == _REFUSED else before))
    return table([*_HEADER, f"release {RELEASE}", "ratio"], rows)


def others() -> str:
    return table(_HEADER, [_row(*each)[0] for each in OTHERS.items()])


def unaided() -> str:
    return table(_HEADER, [_row(*each)[0] for each in UNAIDED.items()])
