"""The command `scatter export`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from scatter.cli.options import Folder, Text, text_option
from scatter.errors import InputError
from scatter.methods.catalogue import circuit_names

#: The default budget of a circuit for a device. At an error of 0.5% a CNOT, a third of its shots have no fault.
_CNOTS = 200
#: A smaller probability would be printed as zero.
_SHOWN = 5e-5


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
    device: Annotated[
        bool, typer.Option("--device", help="Also write a short circuit for a real device, with its measurement.")
    ] = False,
    cnots: Annotated[int | None, text_option(f"The most CNOTs of that circuit. Default {_CNOTS}.", "COUNT")] = None,
    format_name: Annotated[
        Text,
        typer.Option(
            "--format", help="For a sweep: collisiondb, adf01 or kronos.", metavar="FORMAT", show_default=False
        ),
    ] = None,
    unreliable: Annotated[
        bool, typer.Option("--unreliable", help="With --format, keep the rows of that quality.")
    ] = False,
) -> None:
    """Write a run's Hamiltonian, states and circuits for other programs, or a sweep's cross sections."""
    from scatter.collision.validity import collected

    if cnots is not None and not device:
        raise InputError("--cnots is the budget of a circuit for a device. Add --device.")
    if unreliable and format_name is None:
        raise InputError("--unreliable applies to a sweep's cross sections. Add --format.")
    if format_name is not None and (device or any(each is not None for each in (time, frame, circuit, steps, seed))):
        raise InputError(
            "--format exports a sweep, which has no single Hamiltonian or circuit. Leave out a run's flags."
        )
    with collected(repeat=False) as messages:
        if format_name is None:
            from scatter.jobs.export.job import export as write

            files = write(folder, out, time, frame, circuit, steps, seed, _CNOTS if device and cnots is None else cnots)
        else:
            from scatter.jobs.sweep.databases import export_sweep

            files = export_sweep(folder, format_name, out, unreliable)
    print(*files, sep="\n")
    for file in files:
        if file.name == "device.json":
            _print_device(json.loads(file.read_text(encoding="utf-8")))
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def _print_device(record: dict[str, Any]) -> None:
    start, stop = record["window"]
    print(
        f"\nQubits: {record['qubits']}, tapered from {record['qubits_before_tapering']}. CNOTs: {record['cnots']:,}. "
        f"Depth: {record['depth']:,}.\n"
        f"Formula: order {record['order']} in the {record['frame']} frame, from {start:.4g} to {stop:.4g} a.u. "
        f"Steps: {record['steps']:,}. Rotations dropped: {record['dropped']:.0%}.\n\n"
        "electrons on the projectile   noiseless circuit   exact"
    )
    for count, pair in enumerate(zip(record["noiseless_probabilities"], record["exact_probabilities"], strict=True)):
        if max(pair) >= _SHOWN:
            print(f"{count:<30}{pair[0]:<20.4f}{pair[1]:.4f}")
