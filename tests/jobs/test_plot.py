"""Redrawing tells a damaged file from a fault in a drawing."""

import json
import shutil
from pathlib import Path

import h5py
import pytest

from scatter.errors import InputError
from scatter.jobs.plot import plot
from scatter.reports import pages
from scatter.storage.folders import read_job

pytestmark = pytest.mark.draws


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent.parent / "fixtures" / "release_1cdf1de", tmp_path / "old"))


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_a_drawings_own_fault_is_not_blamed_on_the_file(old, monkeypatch, kind):
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {}["a slip"])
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


def test_other_formats_join_a_released_jobs_files_so_that_none_outlives_it(old):
    before = read_job(old / "sweep")
    written = {path.name for path in plot(old / "sweep", "pdf, SVG")}
    assert {"cross_sections.pdf", "gain.svg"} <= written and not list((old / "sweep").glob("*.png"))
    assert (old / "sweep" / "gain.pdf").read_bytes().startswith(b"%PDF")
    assert (old / "sweep" / "report.html").read_text().count("data:image/png") == 3
    after = read_job(old / "sweep")
    assert set(after.files) == {*before.files, *written, "report.html"} and after.continues(before)
