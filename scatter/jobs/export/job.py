"""A stored run's Hamiltonian and circuits, in other programs' formats."""

import shutil
from pathlib import Path

import numpy as np

from scatter.collision import validity
from scatter.collision.collision import check_strings
from scatter.electronic.integrals.fcidump import write_fcidump
from scatter.encoding.frames import encode
from scatter.encoding.jordan_wigner import MAX_STATE_QUBITS
from scatter.encoding.operators import check_time, qubit_operator
from scatter.errors import InputError
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.jobs.export.benchmark import write_benchmark
from scatter.jobs.export.device import check_size, write_device
from scatter.jobs.export.source import layout_of, source_of
from scatter.methods.catalogue import METHODS, circuit_names
from scatter.methods.checks import check_count
from scatter.numerics.curve import DEGREE
from scatter.recipes.recipe import load_recipe
from scatter.recipes.schema import AUTOMATIC_FRAME, INDEPENDENT, Simulation
from scatter.recipes.units import quantity
from scatter.storage.files import staged, write_csv
from scatter.storage.folders import JobKind, job_in, visiting
from scatter.storage.run_file import StoredRun, read_run


def export(
    folder: Path,
    out: Path | None = None,
    time: str | None = None,
    frame: str | None = None,
    circuit: str | None = None,
    steps: str | None = None,
    seed: str | None = None,
    cnots: int | None = None,
) -> list[Path]:
    """Write a stored run's Hamiltonian for other programs. The options are text, as on the command line.

    Args:
        folder: What `scatter run` wrote.
        out: Where to write; by default `export` inside the folder.
        time: When H is taken, with its unit; by default at the closest approach.
        frame: Of the table of coefficients and of the circuit; by default the run's.
        circuit: A method whose circuit is written too, with that many `steps` and that `seed`.
        cnots: If given, a circuit for a real device is written too, with at most this many CNOTs.

    Returns:
        The files written.
    """
    if circuit is not None and circuit.lower() not in circuit_names():
        raise InputError(f"{circuit!r} has no circuit. Choose from {', '.join(circuit_names())}.")
    if (circuit is None) != (steps is None):
        raise InputError("A circuit needs both --circuit and --steps, as in --circuit qdrift --steps 20.")
    with visiting(folder):
        if (job := job_in(folder)) and job.kind is JobKind.SWEEP:
            raise InputError(f"{folder} holds a sweep. Give --format collisiondb, adf01 or kronos.")
        run = read_run(folder)
        if run.recipe.get("electrons") == INDEPENDENT:
            raise InputError(
                f"{folder} holds a run of independent electrons, which have no qubit Hamiltonian to export. Repeat it "
                "with --electrons correlated."
            )
        if cnots is not None:
            check_count("--cnots", cnots, least=0)
            check_size(layout_of(run).qubits)
        settings, trajectory = _settings(run, frame, steps, seed), run.summary["trajectory"]
        moment = check_time(
            trajectory["closest_time"] if time is None else quantity(time, "time"), trajectory["duration"]
        )
        with_strings = _has_room_for_strings(run, required=circuit is not None)
        source, out = source_of(run), out or folder / "export"
        encoding = encode(source.path) if with_strings else None
        whole = encoding.hamiltonian("lab") if encoding and source.fits_a_state else None
        stem, alias = f"hamiltonian_t{moment:.9g}", None
        with staged(out) as draft:
            if encoding:
                hamiltonian = encoding.hamiltonian(settings.frame)
                if circuit is not None:
                    _write_circuit(draft, hamiltonian, circuit.lower(), settings)
                    if source.initial is not None and source.fits_a_state:
                        np.save(draft / "initial_state.npy", source.on_qubits(source.initial))
                _write_operator(draft / f"{stem}.openfermion.txt", hamiltonian, moment)
                alias = _write_coefficients(draft, hamiltonian, settings.frame)
            if whole and cnots is not None:
                write_device(draft, source, whole, cnots)
            write_benchmark(draft / "benchmark.h5", source, whole)
            write_fcidump(draft / f"{stem}.fcidump", source.path.layout, source.path.integrals(moment), source.nelec)
            return [out / file.name for file in sorted(draft.iterdir()) if file != alias]


def _settings(run: StoredRun, frame: str | None, steps: str | None, seed: str | None) -> Simulation:
    changes = {"simulation.frame": frame, "simulation.steps": steps, "simulation.seed": seed}
    settings = load_recipe(run.recipe, changes).simulation
    if settings.frame != AUTOMATIC_FRAME:
        return settings
    if "cheapest" not in run.summary:
        raise InputError(f"The run in {run.folder} has no count of Toffolis. Name a frame, or run it again.")
    return settings.model_copy(update={"frame": run.summary["cheapest"]["frame"]})


def _has_room_for_strings(run: StoredRun, required: bool) -> bool:
    """Return whether the Pauli strings fit in memory. If not, refuse an export that cannot do without them."""
    layout = layout_of(run)
    try:
        check_strings(layout, run.summary["integrals"]["nodes"] // DEGREE)
    except InputError:
        if required or layout.qubits <= MAX_STATE_QUBITS:
            raise
        validity.warn(
            f"The Pauli strings of {layout.qubits} qubits do not fit in memory, so only integrals are written."
        )
        return False
    return True


def _write_circuit(folder: Path, hamiltonian: PauliHamiltonian, name: str, settings: Simulation) -> None:
    import cirq

    from scatter.methods.circuits import to_cirq, to_qasm

    method = METHODS[name].build(settings.request_of(name))
    stem = f"{name}_{settings.frame}_{settings.steps}_steps_seed_{settings.seed}"
    (folder / f"{stem}.qasm").write_text(to_qasm(hamiltonian, method), encoding="utf-8")
    cirq.to_json(to_cirq(hamiltonian, method), folder / f"{stem}.cirq.json", indent=None)


def _write_operator(file: Path, hamiltonian: PauliHamiltonian, time: float) -> None:
    """OpenFermion's own text form, which its str() would give less the small terms."""
    terms = qubit_operator(hamiltonian, time).terms.items()
    lines = [f"{value!r} [{' '.join(f'{letter}{qubit}' for qubit, letter in term)}]" for term, value in terms]
    file.write_text(" +\n".join(lines) + "\n", encoding="utf-8")


def _write_coefficients(folder: Path, hamiltonian: PauliHamiltonian, frame: str) -> Path | None:
    """Write V's coefficients. If a frame is left out the name says so, and the released name is returned as a link."""
    curve, active = hamiltonian.coefficients, np.flatnonzero(hamiltonian.active())
    released = folder / f"coefficients_{frame}.csv"
    file = released if hamiltonian.frame is None else folder / f"coefficients_{frame}_V_only.csv"
    write_csv(
        file,
        ["time_au", *hamiltonian.strings.select(active).labels()],
        ([node, *curve(node)[active].tolist()] for node in curve.nodes().tolist()),
    )
    if file == released:
        return None
    try:
        released.symlink_to(file.name)
    except OSError:
        # Some file systems have no links.
        shutil.copyfile(file, released)
    return released
