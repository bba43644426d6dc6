"""The command line, as a user meets it."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import ase.io
import cirq
import numpy as np
import openfermion
import pytest
from pyscf import fci
from pyscf.tools import fcidump

import scatter
from scatter.methods.catalogue import simulated_names
from scatter.numerics import machine
from scatter.recipes.recipe import shipped_recipes
from scatter.reports import pages
from tests.jobs.sweep.stored import folder_of

QUICK = ["He2+", "He", "--energy", "8 keV/u", "--impact-parameter", "1.5 bohr", "--separation", "9 bohr"]
SMALLEST = ["H+", "H", "--basis", "sto-3g", *QUICK[2:]]


def summary_of(command, *arguments):
    status, out, err = command(*arguments, "--json", "--figures", "none")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.draws
def test_a_real_process_writes_what_it_prints_and_draws_what_plot_does(command, tmp_path):
    folder = tmp_path / "résultats à moi"
    arguments = "run", *QUICK, "--methods", "exact,qdrift", "--steps", "1e5", "--out", folder
    summary = json.loads(subprocess.check_output([sys.executable, "-m", "scatter", *arguments, "--json"]))
    assert summary == json.loads((folder / "summary.json").read_text()) == scatter.load_run(folder).summary
    assert (summary["format_version"], summary["qubits"], summary["simulations"][0]["steps"]) == (1, 8, 100_000)
    assert sum(summary["outcome"]["electrons_on_projectile"]) == pytest.approx(1)
    assert summary["outcome"]["totals"]["capture_2"] > 0.05
    page = (folder / "report.html").read_text()
    assert len(list(folder.glob("*.png"))) == page.count("data:image/png") >= 6
    (folder / "report.html").unlink()
    assert command("plot", folder)[0] == 0
    assert (folder / "report.html").read_text() == page
    assert summary_of(command, *arguments) == summary and not list(folder.glob("*.png"))


def test_the_table_says_what_was_understood_and_where_the_files_are(command):
    status, out, err = command("run", *SMALLEST, "--figures", "none")
    assert status == 0
    assert "hydrogen atom, charge +1" in err
    assert len(out.splitlines()) < 22 and out.endswith("Report: results/H+-on-H/report.html\n")
    assert "Pauli strings" not in out and "Pauli strings" in command("run", *SMALLEST, "--figures=none", "--details")[1]
    assert "\x1b" not in out + err


@pytest.mark.parametrize("frame", ["lab", "interaction", "coulomb", "diagonal"])
def test_every_method_runs_in_every_frame(command, frame):
    pair = ["H+", "H", *QUICK[2:]]
    summary = summary_of(
        command,
        "run",
        *pair,
        "--methods",
        ",".join(simulated_names()),
        "--frame",
        frame,
        "--error",
        "0.05",
        "--shots",
        "8",
    )
    assert summary["outcome"]["totals"]["capture_1"] > 0.3
    assert [each["method"] for each in summary["simulations"]] == list(simulated_names()[1:])
    assert all(each["label"] == "run" and each["infidelity"] < 0.12 for each in summary["simulations"])


def test_a_run_over_budget_does_what_fits_and_says_so(command):
    arguments = "--methods", "qdrift,dyson,product1", "--error", "1e-7", "--time-budget", "0.001 s"
    sampled, series, formula = summary_of(command, "run", *QUICK, *arguments)["simulations"]
    assert sampled["steps"] < sampled["steps_for_error"]["steps"] and sampled["steps_for_error"]["label"] == "predicted"
    assert series["infidelity"] is None
    assert all("time budget" in each["note"] for each in (sampled, series, formula))


@pytest.mark.parametrize("name", shipped_recipes())
def test_every_shipped_recipe_runs_in_a_quick_form(command, tmp_path, name):
    quick = {"h2-h2": ["--basis", "sto-3g"], "helium-h2": ["--basis", "sto-3g"], "proton-h2": ["--basis", "sto-3g"]}
    quick["helium-h2"] += ["--separation", "6 bohr", "--centre-of-mass-energy", "10 eV"]
    quick["proton-h2"] += ["--separation", "7 bohr"]
    quick["helium-ehrenfest"] = ["--separation", "8 bohr", "--duration", "0.3 ps"]
    quick["neon-helium"] = ["--set", "target.basis=sto-3g", "--speed", "1 a.u."]
    quick["nitrogen"] = ["--basis", "sto-3g", "--set", "target.active_orbitals=7", "--qubits", "24"]
    summary = summary_of(command, "run", name, *quick.get(name, []), "--time-budget", "0.05 s", "--out", "run")
    assert sum(summary["outcome"]["totals"].values()) == pytest.approx(1, abs=1e-6)
    assert summary["norms"]["coulomb"]["l1"] < summary["norms"]["lab"]["l1"]
    assert "Toffoli" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "Hx", "He", "--energy", "1 keV/u"], "Hx"),
        (["run", "helum"], "helium"),
        (["run", "H+", "He"], "no speed"),
        (["run", "H+", "He", "--energy", "1", "keV/u"], "in quotes"),
        (["run", "H+", "He", "--energy", "1"], "unit"),
        (["run", "H+", "He", "--energy", "-1 keV"], "energy"),
        (["run", "H+", "He", "--energy", "1 keV/u"], "through the other"),
        (["run", "H+", "H2", "--energy", "1 keV/u", "--set", "target.orientation=x"], "centres of nuclear charge"),
        (["run", "H+", "He2+", "--energy", "1 keV/u"], "no electrons"),
        (["run", "H", "H", "--energy", "1 keV/u"], "total_spin"),
        (["run", "alpha-helium", "--basis", "7-31g"], "no basis"),
        (["run", "alpha-helium", "--set", "target.frozen_cor=1"], "frozen_core"),
        (["run", "alpha-helium", "--basis", "cc-pvtz", "--qubits", "40"], "at most 26 qubits"),
        (
            ["run", "N2", "N2", "--energy", "1 keV/u", "--impact-parameter", "3 bohr", "--qubits", "48"],
            "--methods none",
        ),
        (["run", "N2", "N2", "--energy", "1 keV/u", "--qubits", "12"], "The least that can is --qubits 20"),
        (["run", "Ne", "Ne", "--energy", "1 eV/u", "--impact-parameter", "1 bohr", "--qubits", "28"], "24 hours"),
        (["run", "helium", "--basis", "aug-cc-pv5z", "--methods", "none"], "320 qubits"),
        (["run", "alpha-helium", "--methods", "qdrift", "--steps", "1e12"], "hours"),
        (["run", "alpha-helium", "--out", ""], "--out is empty"),
        (["sweep", "H+", "H", "--energies", "1-10 keV/u"], "is a range"),
        (["sweep", "H+", "H"], "--energies"),
        (["sweep", "proton-hydrogen", "--workers", "0"], "--workers"),
        (["sweep", "proton-hydrogen", "--set", "sweep.max_points=10"], "max_points"),
        (["run", "alpha-helium", "--figures", "png,jpeg"], "--figures cannot be 'jpeg'"),
        (["compare"], "nothing to compare"),
        (["compare", "results/nowhere"], "no result.h5"),
        (["compare", ".", "--bases", "sto-3g"], "cannot be changed"),
        (["compare", "--pairs", "H+ He H2", "--energy", "1 keV/u"], "not two species"),
        (["compare", "--pairs", "H+ He"], "no speed"),
        (["compare", "--pairs", "H+ He", "--energy", "1 keV/u", "--workers", "1"], "through the other"),
        (["plot", "nowhere"], "no results"),
        (["export", "nowhere"], "no result.h5"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, tmp_path, arguments, message):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1] and err.splitlines()[-1].startswith("Error: ")
    assert not list(tmp_path.iterdir())


def test_a_plan_shows_the_model_and_its_cost_and_writes_nothing(command, tmp_path):
    status, out, _ = command("plan", "H+", "H2O", "--energy", "5 keV/u", "--qubits", "12")
    assert status == 0 and "12 qubits, 225 determinants: about" in out and "next size up is --qubits 14" in out
    record = json.loads(command("plan", "H+", "H2O", "--energies", "5 keV/u", "--qubits", "30", "--json")[1])
    assert record["determinants"] == 3003**2 and record["seconds"] > 86_400 and record["choice"] is None
    assert not list(tmp_path.iterdir())


def test_memory_limits_name_the_size(command, monkeypatch):
    monkeypatch.setattr(machine, "memory", lambda **_: 2e9)
    named = [word for role in ("target", "projectile") for word in ("--set", f"{role}.active_orbitals=8")]
    status, _, err = command("run", "Ne", "Ne", *QUICK[2:], *named)
    assert status == 2
    assert "Evolving 64,128,064 determinants on 32 qubits would take about" in err and "allows 1.6 GB" in err


def test_another_runs_folder_is_replaced_only_when_asked(command, tmp_path):
    summary_of(command, "run", *SMALLEST, "--out", "mine")
    assert command("export", "mine")[0] == 0
    before = (tmp_path / "mine" / "result.h5").read_bytes()
    status, _, err = command("run", *SMALLEST, "--methods", "none", "--out", "mine")
    assert status == 2 and "--overwrite" in err
    assert (tmp_path / "mine" / "result.h5").read_bytes() == before
    assert summary_of(command, "run", *SMALLEST, "--methods", "none", "--out", "mine", "--overwrite")["outcome"] is None
    assert not (tmp_path / "mine" / "export").exists()


def test_a_written_trajectory_opens_in_ase_and_drives_the_same_collision(command, tmp_path):
    first = summary_of(command, "run", *QUICK, "--trajectory", "ehrenfest", "--out", "first")
    frames = ase.io.read(tmp_path / "first" / "trajectory.xyz", ":")
    assert frames[0].get_distance(0, 1) == pytest.approx(np.hypot(9, 1.5) * 0.529177211)
    again = summary_of(command, "run", "He2+", "He", "--set", "collision.path=first/trajectory.xyz")
    assert again["trajectory"]["deflection_deg"] == pytest.approx(first["trajectory"]["deflection_deg"], rel=1e-3)
    assert again["outcome"]["totals"] == pytest.approx(first["outcome"]["totals"], abs=1e-5)


def test_exports_hold_the_runs_hamiltonian(command, tmp_path):
    summary_of(command, "run", *QUICK, "--out", "run")
    status, out, err = command(
        "export", "run", "--time", "14 a.u.", "--circuit", "qdrift", "--steps", "3", "--seed", "5"
    )
    assert status == 0 and "-iD" in err and len(out.splitlines()) == 7
    folder, collision = tmp_path / "run" / "export", scatter.prepare(scatter.load_run("run").recipe)
    hamiltonian = collision.hamiltonian()
    operator = openfermion.QubitOperator((folder / "hamiltonian_t14.openfermion.txt").read_text())
    assert operator == scatter.qubit_operator(hamiltonian, 14.0)
    dumped = fcidump.read(str(folder / "hamiltonian_t14.fcidump"), verbose=False)
    energy = fci.direct_spin1.kernel(
        dumped["H1"], dumped["H2"], dumped["NORB"], dumped["NELEC"], ecore=dumped["ECORE"]
    )[0]
    assert energy == pytest.approx(
        np.linalg.eigvalsh(collision.states.sector.dense(collision.path.integrals(14.0)).real)[0]
    )
    with (folder / "coefficients_coulomb.csv").open() as file:
        row = list(csv.DictReader(file))[40]
    expected = dict(zip(hamiltonian.strings.labels(), hamiltonian.coefficients(float(row.pop("time_au"))), strict=True))
    assert {label: float(value) for label, value in row.items()} == pytest.approx(expected)
    circuit, state = cirq.read_json(next(folder.glob("*.cirq.json"))), np.load(folder / "initial_state.npy")
    ours = scatter.simulate(hamiltonian, state, scatter.QDrift(steps=3, seed=5)).states[0]
    assert np.linalg.norm(circuit.final_state_vector(initial_state=state, dtype=np.complex128) - ours) < 1e-6
    assert command("export", "run", "--circuit", "product4", "--steps", "1e6")[0] == 2


def test_help_imports_nothing_heavy():
    # Older releases of Typer import Rich themselves.
    probe = (
        "import sys, typer; before = set(sys.modules); import scatter.cli.main; "
        "print([m for m in ('numpy', 'pyscf', 'pydantic', 'rich') if m in sys.modules and m not in before])"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


def test_list_and_version(command):
    assert all(name in command("list")[1] for name in ("helium", "product4-rescaled"))
    assert command("--version")[1] == f"scatter {scatter.__version__}\n"


def test_help_groups_the_flags_and_ends_with_examples_whose_flags_exist(command):
    for name in ("run", "sweep", "compare", "study", "plan", "plot", "rates", "export"):
        flags, _, examples = command(name, "--help")[1].partition("\nExamples:\n")
        assert examples.startswith(f"  scatter {name} ")
        assert all(f"  {flag} " in flags for flag in re.findall(r"--[\w-]+", examples))
    text = command("run", "--help")[1]
    assert text.index("The collision:") < text.index("--energy") < text.index("Output:") < text.index("--details")


def test_an_unforeseen_fault_is_one_line_that_names_its_traceback_and_the_results_are_kept(
    command, tmp_path, monkeypatch
):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {}["a slip\non two lines"])
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    status, out, err = command("run", *SMALLEST, "--out", "kept")
    last = err.splitlines()[-1]
    assert (status, out) == (1, "") and "Traceback" not in err and last.startswith("Error: ") and "KeyError" in last
    assert "in write_report" in Path(last.split()[-1]).read_text()
    assert scatter.load_run("kept").summary["outcome"]["totals"]["capture_1"] > 0.1


@pytest.mark.draws
def test_rates_are_printed_with_their_quality_and_drawn(command, tmp_path):
    folder_of(tmp_path, np.geomspace(1e-4, 500, 15), lambda _: 1e-15)
    status, out, _ = command("rates", tmp_path, "--temperatures", "1, 10 keV")
    row = next(csv.DictReader((tmp_path / "rates.csv").read_text().splitlines()))
    value, power = re.search(r"1,000 +capture_1 +\((\S+) ± \S+\)(\S+) +" + row["quality"], out).groups()
    assert status == 0 and float(value + power) == pytest.approx(float(row["rate_cm3_per_s"]), rel=0.01)
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")
