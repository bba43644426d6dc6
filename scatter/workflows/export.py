"""A stored run's Hamiltonian and circuits, in other programs' formats."""

from math import isclose
from pathlib import Path

import numpy as np

from scatter.electronic.integrals.fcidump import write_fcidump
from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.sector import sector
from scatter.encoding.frames import encode
from scatter.encoding.jordan_wigner import qubit_state
from scatter.encoding.operators import check_time, qubit_operator
from scatter.encoding.path import LARGE_NORM_TOLERANCE, PathIntegrals
from scatter.errors import ComputationError, InputError
from scatter.methods.catalogue import CIRCUITS
from scatter.numerics.curve import Curve
from scatter.recipes.recipe import load_recipe
from scatter.recipes.units import quantity
from scatter.storage.files import staged, write_csv
from scatter.storage.run_file import Run, load_run
from scatter.workflows.prepare import check_strings, prepare
from scatter.workflows.trials import method_named


def stored_path(run: Run) -> PathIntegrals:
    """The run's integrals: as stored, or computed again from its recipe if they were too many to store."""
    stored = {name.split("/")[1]: array for name, array in run.arrays.items() if name.startswith("integrals/")}
    norb = tuple(stored["norb"].tolist())
    layout = Layout(sum(norb), sum(run.summary["nelec"]) > 1)
    check_strings(layout, len(stored["errors"]))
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
    for frame, norms in collision.norms.frames.items():
        found, then = norms.profile.l1, run.summary["norms"][frame]["l1"]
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
    """Write H at `time` (by default the closest approach), the frame's coefficients, and a `circuit` if named."""
    run = load_run(folder)
    if circuit is not None and circuit.lower() not in CIRCUITS:
        raise InputError(f"{circuit!r} has no circuit. Choose from {', '.join(CIRCUITS)}.")
    if (circuit is None) != (steps is None):
        raise InputError("A circuit needs both --circuit and --steps, as in --circuit qdrift --steps 20.")
    changes = {"simulation.frame": frame, "simulation.steps": steps, "simulation.seed": seed}
    settings = load_recipe(run.recipe, changes).simulation
    moment = run.summary["trajectory"]["closest_time"] if time is None else quantity(time, "time")
    moment, nelec = check_time(moment, run.arrays["integrals/edges"][-1]), tuple(run.summary["nelec"])
    path = stored_path(run)
    hamiltonian = encode(path).hamiltonian(settings.frame)
    out = out or folder / "export"
    with staged(out) as draft:
        if circuit is not None:
            import cirq

            from scatter.methods.circuits import to_cirq, to_qasm

            method = method_named(circuit.lower(), settings, settings.steps or 1)
            stem = f"{circuit.lower()}_{settings.frame}_{settings.steps}_steps_seed_{settings.seed}"
            (draft / f"{stem}.qasm").write_text(to_qasm(hamiltonian, method), encoding="utf-8")
            cirq.to_json(to_cirq(hamiltonian, method), draft / f"{stem}.cirq.json", indent=None)
            if "states/initial" in run.arrays:
                np.save(
                    draft / "initial_state.npy",
                    qubit_state(sector(path.layout, nelec), run.arrays["states/initial"]),
                )
        stem = f"hamiltonian_t{moment:.9g}"
        write_fcidump(draft / f"{stem}.fcidump", path.layout, path.integrals(moment), nelec)
        # OpenFermion's own text form, which its str() would give less the small terms.
        terms = qubit_operator(hamiltonian, moment).terms.items()
        lines = [f"{value!r} [{' '.join(f'{letter}{qubit}' for qubit, letter in term)}]" for term, value in terms]
        (draft / f"{stem}.openfermion.txt").write_text(" +\n".join(lines) + "\n", encoding="utf-8")
        curve, active = hamiltonian.coefficients, np.flatnonzero(hamiltonian.active())
        write_csv(
            draft / f"coefficients_{settings.frame}.csv",
            ["time_au", *hamiltonian.strings.select(active).labels()],
            ([node, *curve(node)[active].tolist()] for node in curve.nodes().tolist()),
        )
        return [out / file.name for file in sorted(draft.iterdir())]
