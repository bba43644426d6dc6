"""A stored run's Hamiltonian and circuits, in other programs' formats."""

from math import isclose
from pathlib import Path

import numpy as np

from scatter.collision.collision import check_strings
from scatter.electronic.integrals.fcidump import write_fcidump
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import sector
from scatter.encoding.frames import encode
from scatter.encoding.jordan_wigner import qubit_state
from scatter.encoding.operators import check_time, qubit_operator
from scatter.encoding.path import LARGE_NORM_TOLERANCE, PathIntegrals
from scatter.errors import ComputationError, InputError
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.jobs.prepare import prepare
from scatter.methods.catalogue import METHODS, circuit_names
from scatter.numerics.curve import DEGREE, Curve
from scatter.recipes.recipe import load_recipe
from scatter.recipes.schema import AUTOMATIC_FRAME, Simulation
from scatter.recipes.units import quantity
from scatter.storage.files import staged, write_csv
from scatter.storage.folders import visiting
from scatter.storage.run_file import Run, load_run


def stored_path(run: Run) -> PathIntegrals:
    """The run's integrals: as stored, or computed again from its recipe if they were too many to store."""
    stored = {name.split("/")[1]: array for name, array in run.arrays.items() if name.startswith("integrals/")}
    norb = tuple(run.summary[role]["orbitals"] for role in ("target", "projectile"))
    layout = Layout(sum(norb), sum(run.summary["nelec"]) > 1)
    check_strings(layout, run.summary["integrals"]["nodes"] // DEGREE)
    if "series" not in stored:
        return _recomputed_path(run)
    return PathIntegrals(
        layout=layout,
        norb=norb,
        integrals=Curve(stored["edges"], stored["series"]),
        inverse_distance=Curve(stored["edges"], stored["inverse_distance"]),
        switches=stored["switches"],
        static=stored["static"],
        coulomb=stored["coulomb"],
        errors=stored["errors"],
    )


def _recomputed_path(run: Run) -> PathIntegrals:
    collision = prepare(run.recipe)
    for frame, stored in run.summary["norms"].items():
        found, then = collision.norms.frames[frame].profile.l1, stored["l1"]
        if not isclose(found, then, rel_tol=LARGE_NORM_TOLERANCE):
            raise ComputationError(
                f"The run's integrals were too many to store, and computed again they give another Hamiltonian: its L1 "
                f"norm in the {frame} frame is {found:,.6g}, not {then:,.6g}. Repeat the run with --overwrite."
            )
    return collision.path


def export(
    folder: Path,
    out: Path | None = None,
    time: str | None = None,
    frame: str | None = None,
    circuit: str | None = None,
    steps: str | None = None,
    seed: str | None = None,
) -> list[Path]:
    """Write a stored run's Hamiltonian for other programs. The options are text, as on the command line.

    Args:
        folder: What `scatter run` wrote.
        out: Where to write; by default `export` inside the folder.
        time: When H is taken, with its unit; by default at the closest approach.
        frame: Of the table of coefficients and of the circuit; by default the run's.
        circuit: A method whose circuit is written too, with that many `steps` and that `seed`.

    Returns:
        The files written.
    """
    if circuit is not None and circuit.lower() not in circuit_names():
        raise InputError(f"{circuit!r} has no circuit. Choose from {', '.join(circuit_names())}.")
    if (circuit is None) != (steps is None):
        raise InputError("A circuit needs both --circuit and --steps, as in --circuit qdrift --steps 20.")
    with visiting(folder):
        run = load_run(folder)
        changes = {"simulation.frame": frame, "simulation.steps": steps, "simulation.seed": seed}
        settings, trajectory = load_recipe(run.recipe, changes).simulation, run.summary["trajectory"]
        if settings.frame == AUTOMATIC_FRAME:
            if "cheapest" not in run.summary:
                raise InputError(f"The run in {folder} has no count of Toffolis. Name a frame, or run it again.")
            settings = settings.model_copy(update={"frame": run.summary["cheapest"]["frame"]})
        moment = check_time(
            trajectory["closest_time"] if time is None else quantity(time, "time"), trajectory["duration"]
        )
        path, nelec = stored_path(run), tuple(run.summary["nelec"])
        hamiltonian, out = encode(path).hamiltonian(settings.frame), out or folder / "export"
        with staged(out) as draft:
            if circuit is not None:
                _write_circuit(draft, hamiltonian, circuit.lower(), settings)
                if "states/initial" in run.arrays:
                    state = qubit_state(sector(path.layout, nelec), run.arrays["states/initial"])
                    np.save(draft / "initial_state.npy", state)
            stem = f"hamiltonian_t{moment:.9g}"
            write_fcidump(draft / f"{stem}.fcidump", path.layout, path.integrals(moment), nelec)
            _write_operator(draft / f"{stem}.openfermion.txt", hamiltonian, moment)
            _write_coefficients(draft / f"coefficients_{settings.frame}.csv", hamiltonian)
            return [out / file.name for file in sorted(draft.iterdir())]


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


def _write_coefficients(file: Path, hamiltonian: PauliHamiltonian) -> None:
    curve, active = hamiltonian.coefficients, np.flatnonzero(hamiltonian.active())
    write_csv(
        file,
        ["time_au", *hamiltonian.strings.select(active).labels()],
        ([node, *curve(node)[active].tolist()] for node in curve.nodes().tolist()),
    )
