import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from pyscf import ao2mo
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import scatter
from scatter.jobs.export import source
from scatter.jobs.export.job import export
from scatter.jobs.plan import plan_run
from scatter.jobs.run.job import compute
from scatter.storage.run_file import save_run
from tests.collisions import recipe

PAGE = (Path(__file__).parents[3] / "docs" / "how-to/export.md").read_text(encoding="utf-8")


def stored(folder, projectile, target, extra=None, **collision):
    """Store a run without its figures, which would take most of the time."""
    settings = {"energy": "10 keV/u", "impact_parameter": "1.5 bohr", "separation": "12 bohr"} | collision
    given = recipe(projectile, target, "sto-3g", {"simulation.methods": "exact"} | (extra or {}), **settings)
    folder.mkdir()
    save_run(compute(plan_run(given)), folder)
    return folder


@pytest.fixture(scope="module")
def molecule(tmp_path_factory):
    """A pair whose initial state is correlated, and whose qubits differ in sign from its determinants."""
    return stored(tmp_path_factory.mktemp("runs") / "alpha", "H+", "H2")


def test_the_manuals_program_reproduces_the_final_state_without_scatter(molecule):
    export(molecule)
    program = re.search(r'title="check_benchmark.py"\n(.*?)```', PAGE, re.DOTALL)[1]
    program = f"import sys\nsys.modules['scatter'] = None\n{program}"
    subprocess.run([sys.executable, "-c", program], cwd=molecule.parent, check=True)
    with h5py.File(molecule / "export" / "benchmark.h5") as file:
        bits = np.arange(64)[:, None] >> (5 - file["projectile_qubits"][:]) & 1
        counts = np.bincount(bits.sum(axis=1), np.abs(file["final_state"][:]) ** 2)
        assert counts == pytest.approx(file["electrons_on_projectile"][:]) and counts[1] > 0.05
        totals = dict(zip(file["channels"].asstr(), file["probabilities"], strict=True))
    assert totals == scatter.load_run(molecule).summary["outcome"]["totals"]


def test_a_table_that_holds_only_v_says_so(molecule, tmp_path):
    for frame, name in (("coulomb", "coefficients_coulomb_V_only.csv"), ("lab", "coefficients_lab.csv")):
        assert [file.name for file in export(molecule, tmp_path, frame=frame) if file.suffix == ".csv"] == [name]
        assert (tmp_path / f"coefficients_{frame}.csv").read_text() == (tmp_path / name).read_text()


def test_a_pair_too_large_for_a_state_gets_its_integrals(molecule, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_STATE_QUBITS", 4)
    export(molecule, tmp_path)
    with h5py.File(tmp_path / "benchmark.h5") as file:
        assert "strings" not in file and "two_body" in file.attrs["conventions"]
        middle, edges, final = len(file["edges"]) // 2, file["edges"][:], file["determinants/final_state"][:]
        constant, one, two = (
            chebval(0.0, file["integrals"][name][middle]) for name in ("constant", "one_body", "two_body")
        )
    collision = scatter.prepare(scatter.load_run(molecule).recipe)
    ours = collision.states.sector.apply(collision.path.integrals(edges[middle : middle + 2].mean()), final.ravel())
    # With one electron of each spin, a state is a matrix over their two orbitals.
    theirs = constant * final + one @ final + final @ one.T + np.einsum("pqrs,qs", ao2mo.restore(1, two, 3), final)
    assert np.abs(one.imag).max() > 0.01 and np.linalg.norm(theirs.ravel() - ours) < 1e-9


def test_a_run_with_no_evolution_is_evolved_if_that_is_quick(tmp_path, monkeypatch):
    folder = stored(tmp_path / "run", "He2+", "He", {"simulation.methods": "none"})
    export(folder)
    with h5py.File(folder / "export" / "benchmark.h5") as file:
        assert "final_state" in file and file["electrons_on_projectile"][2] > 0.5
    monkeypatch.setattr(source, "_EVOLUTION_BUDGET", 0.0)
    with pytest.warns(scatter.AccuracyWarning, match="no final state"):
        export(folder)


def on_device(folder, cnots):
    """Return the record of a circuit for a device, and the probability of each count as Qiskit finds it."""
    export(folder, cnots=cnots)
    record, circuit = json.loads((folder / "export/device.json").read_text()), qasm2.load(folder / "export/device.qasm")
    assert (circuit.num_qubits, circuit.depth()) == (record["qubits"], record["depth"])
    assert circuit.count_ops().get("cx", 0) == circuit.num_nonlocal_gates() == record["cnots"] <= cnots
    found = np.zeros(len(record["exact_probabilities"]))
    for bits, probability in Statevector(circuit.remove_final_measurements(False)).probabilities_dict().items():
        found[record["electrons_on_projectile"][bits]] += probability
    assert found == pytest.approx(record["noiseless_probabilities"], abs=1e-9)
    return record, found


@pytest.mark.parametrize(
    ("pair", "extra", "cnots", "qubits"),
    [(("He2+", "He"), {}, 200, 2), (("Li+", "H"), {"projectile.frozen_core": 1}, 400, 3)],
)
def test_a_device_circuit_gives_the_runs_probabilities_in_qiskit(tmp_path, pair, extra, cnots, qubits):
    folder = stored(tmp_path / "run", *pair, extra, separation="25 bohr")
    record, found = on_device(folder, cnots)
    exact = scatter.load_run(folder).summary["outcome"]["electrons_on_projectile"]
    assert record["meaningful"] and record["qubits"] == qubits and max(exact) < 0.97
    assert np.abs(found[: len(exact)] - exact).max() < 0.015


def test_a_small_budget_names_one_that_is_enough(molecule):
    with pytest.warns(scatter.AccuracyWarning, match="cannot give a meaningful answer") as caught:
        assert not on_device(molecule, 10)[0]["meaningful"]
    (enough,) = re.findall(r"--cnots (\d+) is enough", " ".join(str(each.message) for each in caught))
    record, found = on_device(molecule, int(enough))
    assert record["meaningful"] and record["qubits"] == 4
    assert found == pytest.approx(record["exact_probabilities"], abs=0.05)


def test_a_collision_that_transfers_nothing_is_not_called_meaningful(tmp_path):
    with pytest.warns(scatter.AccuracyWarning, match="a device cannot show"):
        assert not on_device(stored(tmp_path / "run", "He", "He"), 200)[0]["meaningful"]


def test_any_qubit_state_has_channel_probabilities(molecule):
    run = scatter.load_run(molecule)
    collision = scatter.prepare(run.recipe)
    final = scatter.simulate(collision.hamiltonian(), collision.qubit_state(), scatter.Exact()).states[0]
    totals = run.summary["outcome"]["totals"]
    assert collision.probabilities(Statevector(final)) == pytest.approx(totals, abs=1e-6)
    halved = {name: value / 2 for name, value in totals.items()} | {"unphysical": 0.5}
    assert collision.probabilities([final, np.eye(64)[0]]) == pytest.approx(halved, abs=1e-6)
    with pytest.raises(scatter.InputError, match="64 amplitudes"):
        collision.probabilities(final[:16])
