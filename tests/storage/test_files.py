import csv
import errno
import fcntl
import json
import shutil
from pathlib import Path

import h5py
import pytest

import scatter
from scatter.errors import InputError
from scatter.jobs.export.job import export
from scatter.jobs.plot import plot
from scatter.reports import pages
from scatter.storage.checkpoints import Checkpoints
from scatter.storage.files import file_name, write_csv

#: Written by the first release. Every later one must open them, so they are never regenerated.
FIRST_RELEASE = Path(__file__).parent.parent / "fixtures" / "release_1cdf1de"


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(FIRST_RELEASE, tmp_path / "old"))


@pytest.mark.draws
def test_a_version_1_recipe_and_result_open_whole(old):
    run = scatter.load_run(old / "run")
    assert scatter.load_recipe(run.recipe) == scatter.load_recipe(old / "recipe.toml")
    assert run.summary == json.loads((old / "run" / "summary.json").read_text())
    assert len(plot(old / "run")) == 5 and len(export(old / "run")) == 4
    again = scatter.run(old / "recipe.toml", old / "run").summary
    assert again["outcome"]["totals"] == pytest.approx(run.summary["outcome"]["totals"], abs=1e-6)


def test_damaged_and_newer_files_are_named(old):
    path = old / "run" / "result.h5"
    whole = path.read_bytes()
    with h5py.File(path) as file:
        inside = file["integrals/series"].id.get_chunk_info(0).byte_offset + 40
    for broken in (b"", whole[: len(whole) // 2], whole[:inside] + b"damage" + whole[inside + 6 :]):
        path.write_bytes(broken)
        with pytest.raises(InputError, match="is damaged"):
            scatter.load_run(old / "run")
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="newer scatter"):
        scatter.load_run(old / "run")
    (old / "x.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer scatter"):
        Checkpoints(old, "job").load("x")


def test_a_locked_or_forbidden_file_is_not_called_damaged(old, monkeypatch):
    path, whole = old / "run" / "result.h5", scatter.load_run(old / "run")
    with path.open("rb+") as writer:
        # The lock that HDF5 takes for a program that has the file open to write.
        fcntl.flock(writer, fcntl.LOCK_EX)
        assert scatter.load_run(old / "run").summary == whole.summary
        writer.truncate(1000)
        with pytest.raises(InputError, match="is locked"):
            scatter.load_run(old / "run")

    def forbidden(*_):
        raise OSError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", forbidden)
    with pytest.raises(InputError, match="cannot be read: Permission denied"):
        scatter.load_run(old / "run")


def test_an_interrupted_run_leaves_earlier_results_whole(old, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = {path.name: path.read_bytes() for path in (old / "run").iterdir()}
    monkeypatch.setattr(pages, "draw_figures", interrupt)
    with pytest.raises(KeyboardInterrupt):
        scatter.run(
            scatter.load_recipe(old / "recipe.toml", {"simulation.methods": "none"}), old / "run", overwrite=True
        )
    assert {path.name: path.read_bytes() for path in (old / "run").iterdir()} == before


def test_a_users_own_file_is_not_overwritten(old):
    (old / "trajectory.xyz").write_text("mine")
    with pytest.raises(InputError, match="that scatter did not write"):
        scatter.run(old / "recipe.toml", old)


@pytest.mark.draws
def test_a_second_run_of_one_name_gets_its_own_folder_and_any_name_is_drawn(old, monkeypatch):
    monkeypatch.chdir(old)
    recipe = scatter.load_recipe("recipe.toml", {"name": "../$\\oops$ [bold]", "simulation.methods": "none"})
    first, second = scatter.run(recipe), scatter.run(recipe.changed({"simulation.seed": 3}))
    assert first.folder != second.folder and first.folder.parent == second.folder.parent == Path("results")


def test_text_stays_text(tmp_path):
    write_csv(tmp_path / "table.csv", ["a", "b", "c"], [["=1+1", -2.5, 'x,"y"']])
    assert list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))[1] == ["'=1+1", "-2.5", 'x,"y"']
    assert [file_name(name) for name in ("../../etc", "...", "He2+ on é")] == ["etc", "collision", "He2+-on-é"]
