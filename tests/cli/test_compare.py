"""`scatter compare` reads finished folders, runs what is missing, and resumes."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import pytest

import scatter
from scatter.jobs.compare.job import RunTask
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import as_json

FIXTURES = Path(__file__).parent.parent / "fixtures"
FLAGS = ["--energy", "8 keV/u", "--impact-parameter", "1.5 bohr", "--separation", "9 bohr", "--figures", "none"]


def rows(folder):
    return list(csv.DictReader(Path(folder, "comparison.csv").read_text().splitlines()))


def compared(command, *arguments):
    status, out, err = command("compare", *arguments, *FLAGS, "--workers", "1", "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.draws
def test_folders_of_both_releases_are_compared_and_drawn(command):
    for release in ("1cdf1de", "bd20249"):
        shutil.copytree(FIXTURES / f"release_{release}" / "run", release)
    status, out, _ = command("compare", "1cdf1de", "bd20249", "--out", "both")
    first, second = rows("both")
    stored = scatter.load_run("bd20249").summary
    assert status == 0 and out.endswith("Report: both/report.html\n")
    assert first["toffolis"] == "" and int(second["toffolis"]) == stored["cheapest"]["toffolis"]
    assert (second["projectile"], second["target"], second["qubits"]) == ("H+", "He", str(stored["qubits"]))
    assert float(second["l1_coulomb"]) == pytest.approx(stored["norms"]["coulomb"]["l1"], rel=1e-5)
    page = Path("both/report.html").read_text()
    assert page.count("data:image/png") == 3
    assert command("plot", "both")[0] == 0 and Path("both/report.html").read_text() == page


def test_only_what_is_missing_is_run_and_it_agrees_with_a_run(command):
    assert command("run", "H+", "H", "--basis", "sto-3g", *FLAGS, "--out", "alone")[0] == 0
    assert compared(command, "alone", "--pairs", "H+ H", "--bases", "sto-3g", "--out", "mixed")["computed"] == 0
    assert compared(command, "--pairs", "H+ on H", "--basis", "sto-3g")["computed"] == 1
    more = compared(command, "--pairs", "H+ H", "--bases", "sto-3g, 6-31g")
    assert (more["computed"], more["resumed"]) == (1, 1)
    assert [(row["basis"], row["qubits"]) for row in rows("results/comparison")] == [("sto-3g", "2"), ("6-31g", "4")]
    (from_folder,), fresh = rows("mixed"), rows("results/comparison")[0]
    assert from_folder.pop("folder") == "alone" and from_folder.items() <= fresh.items()
    status, _, err = command("compare", "alone", "--out", "results/comparison")
    assert status == 2 and "a different comparison" in err


def test_a_pair_that_fails_is_named_and_stops_no_other(command):
    flags = ["--energy", "8 keV/u", "--impact-parameter", "1.5 bohr", "--basis", "sto-3g", "--methods", "dyson"]
    status, _, err = command("compare", "--pairs", "H+ H; Ne Ar", *flags, "--qubits=2", "--workers=1", "--figures=none")
    assert status == 1 and "1 of 2 runs failed" in err and "Ne on Ar" in err
    assert [row["target"] for row in rows("results/comparison")] == ["H"]
    assert "Ne on Ar in sto-3g could not be run" in Path("results/comparison/report.html").read_text()


def test_a_task_and_its_result_can_travel_to_a_worker(tmp_path):
    collision = {"energy": "8 keV/u", "impact_parameter": "2 bohr", "separation": "9 bohr"}
    recipe = scatter.load_recipe({"projectile": "H+", "target": "H", "basis": "sto-3g", "collision": collision})
    task = RunTask(Checkpoints(tmp_path, "job"), recipe)
    sent = pickle.loads(pickle.dumps(task))
    assert sent.key == task.key and as_json(pickle.loads(pickle.dumps(sent.compute())))["row"]["qubits"] == 2
