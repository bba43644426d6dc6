"""Redrawing tells a damaged file from a fault in a drawing."""

import json
import shutil
from pathlib import Path

import h5py
import pytest

from scatter.errors import InputError
from scatter.jobs.plot import plot
from scatter.reports import run_figures, sweep_figures


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent.parent / "fixtures" / "release_1cdf1de", tmp_path / "old"))


@pytest.mark.parametrize(("kind", "module"), [("run", run_figures), ("sweep", sweep_figures)])
def test_a_drawings_own_fault_is_not_blamed_on_the_file(old, monkeypatch, kind, module):
    monkeypatch.setattr(module, f"draw_{kind}", lambda *_: {}["a slip"])
    with pytest.raises(KeyError, match="a slip"):
        plot(old / kind)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda summary: summary.pop("published"), "published"),
        (lambda summary: summary["points"][3].pop("l1_lab"), "points.3"),
        (lambda summary: summary["cross_sections"][0].update(sigma_cm2="1e-16"), "sigma_cm2"),
        (lambda summary: summary["cross_sections"][0].update(channel="fusion"), "channel"),
    ],
)
def test_what_a_summary_lacks_is_named(old, spoil, named):
    path = old / "sweep" / "summary.json"
    spoil(summary := json.loads(path.read_text()))
    path.write_text(json.dumps(summary))
    with pytest.raises(InputError, match=f"is damaged.*{named}"):
        plot(old / "sweep")


def test_a_run_is_drawn_without_its_hamiltonian_but_not_without_its_norms(old):
    with h5py.File(old / "run" / "result.h5", "r+") as file:
        del file["integrals"], file["pauli"]
    assert len(plot(old / "run")) == 5
    with h5py.File(old / "run" / "result.h5", "r+") as file:
        del file["norms/lab/values"]
    with pytest.raises(InputError, match=r"is damaged.*norms/lab/values"):
        plot(old / "run")
