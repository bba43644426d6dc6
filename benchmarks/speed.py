"""All the tables of docs/reference/performance.md: `make bench`."""

import os
import platform
import sys
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

from benchmarks import commands, peers, rotations
from benchmarks.pages import rewrite, table
from scatter.errors import AccuracyWarning
from scatter.numerics.machine import local_cores

PAGE = "reference/performance.md"


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines() if os.path.exists("/proc/cpuinfo") else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor())
    vectors = " with AVX-512" if any("avx512f" in line for line in lines) else ""
    libraries = ", ".join(
        f"{each} {version(each)}" for each in ("numpy", "scipy", "numba", "pyscf", "openfermion", "qutip", "qulacs")
    )
    return f"Measured on {local_cores()} cores ({name}{vectors}): Python {platform.python_version()}, {libraries}."


def compared(found: dict) -> list[str]:
    ratio = f"{found['ratio']:.3g}×"
    if "setup_seconds" in found:
        ratio += f" ({found['peer_seconds'] / (found['ours_seconds'] + found['setup_seconds']):.2g}× with our tables)"
    line = [
        found["work"],
        found["peer"],
        f"{found['ours_seconds']:.3g}",
        f"{found['peer_seconds']:.3g}",
        ratio,
        f"{found['difference']:.0e}",
    ]
    print(*line, sep=" | ", flush=True)
    return line


def against_peers() -> str:
    header = ["work", "peer", "ours (s)", "peer (s)", "ratio", "difference"]
    return table(header, [compared(found) for rows in (rotations.rows, peers.rows) for found in rows()])


def growth() -> str:
    rows = (
        [
            each["qubits"],
            f"{each['steps']:.0e}",
            f"{each['ns_per_step']:,.0f}",
            f"{each['peak_bytes'] / 1e6:.0f}",
            f"{each['fraction_of_limit']:.0%}",
        ]
        for each in rotations.scaling()
    )
    return table(["qubits", "steps", "ns a step", "memory (MB)", "of the copy's speed"], rows)


#: The page's blocks, by name. The first ones compile the kernels that the whole commands then find cached.
BLOCKS = {
    "hardware": hardware,
    "peers": against_peers,
    "growth": growth,
    **{name: partial(commands.timed, name) for name in commands.TABLES},
}


def main() -> None:
    """Measure the blocks that are named on the command line, or all."""
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or BLOCKS:
        rewrite(PAGE, name, BLOCKS[name]())


if __name__ == "__main__":
    main()
