"""The command `scatter export`."""

import sys
from pathlib import Path
from typing import Annotated

from scatter.cli.options import Folder, Text, text_option
from scatter.methods.catalogue import circuit_names


def export(
    folder: Folder,
    time: Annotated[Text, text_option("When to take H. By default the closest approach.", "TIME")] = None,
    frame: Annotated[
        Text, text_option("Of the coefficient table and the circuit. By default the run's.", "FRAME")
    ] = None,
    circuit: Annotated[Text, text_option(f"Also write a circuit: {', '.join(circuit_names())}.", "METHOD")] = None,
    steps: Annotated[Text, text_option("The circuit's steps.", "COUNT")] = None,
    seed: Annotated[Text, text_option("By default the run's.", "COUNT")] = None,
    out: Annotated[Path | None, text_option("Where to write. By default DIR/export.", "DIR")] = None,
) -> None:
    """Write a run's Hamiltonian as OpenFermion, FCIDUMP and CSV, and its circuits."""
    from scatter.collision.validity import collected
    from scatter.jobs.export import export as write

    with collected(repeat=False) as messages:
        print(*write(folder, out, time, frame, circuit, steps, seed), sep="\n")
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)
