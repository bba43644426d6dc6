"""Jobs that meet in one folder. A job is started from another's progress callback, so that they surely overlap."""

import fcntl
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

import scatter
from scatter.errors import InputError
from scatter.jobs.export.job import export
from scatter.jobs.plot import plot
from scatter.jobs.study.experiments.gains import NormsAndCosts
from scatter.reports import pages
from scatter.storage import folders, locks

RECIPE = scatter.load_recipe(
    Path(__file__).parent.parent / "fixtures" / "release_1cdf1de" / "recipe.toml", {"simulation.methods": "exact"}
)
JOB = folders.Job(folders.JobKind.RUN, "0123456789abcdef", {}, ("summary.json",))


@pytest.fixture(autouse=True)
def in_an_empty_folder_and_undrawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})


def once(action):
    """A progress callback that does `action` the first time, and keeps what it gives in `results`."""

    def progress(*_):
        if not progress.results:
            progress.results.append(action())

    progress.results = []
    return progress


def refusal(action):
    with pytest.raises(InputError) as caught:
        action()
    return str(caught.value)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def test_different_runs_of_one_pair_at_once_each_keep_their_results():
    inner = once(lambda: scatter.run(RECIPE.changed({"collision.impact_parameter": "3 bohr"})))
    runs = [scatter.run(RECIPE, progress=inner), *inner.results]
    assert runs[0].summary["outcome"] != runs[1].summary["outcome"]
    assert [scatter.load_run(each.folder).summary for each in runs] == [each.summary for each in runs]


def test_sweeps_of_different_energies_at_once_each_keep_their_results():
    inner = once(lambda: scatter.sweep(RECIPE.changed({"sweep.energies": "8 keV/u"}), workers=1))
    sweeps = [scatter.sweep(RECIPE, workers=1, progress=inner), *inner.results]
    stored = [json.loads((each.folder / "summary.json").read_text()) for each in sweeps]
    assert [each["cross_sections"][0]["energy_kev_per_u"] for each in stored] == [5, 8]


def test_nothing_else_enters_the_folder_of_a_running_job():
    folder = scatter.run(RECIPE).folder
    other = RECIPE.changed({"simulation.seed": 1})
    intruders = [
        lambda: scatter.run(RECIPE),
        lambda: scatter.run(other, folder, overwrite=True),
        lambda: scatter.sweep(RECIPE, folder, workers=1, overwrite=True),
        lambda: scatter.study(RECIPE, folder, quick=True, workers=1, overwrite=True),
        lambda: plot(folder),
    ]
    inner = once(lambda: [refusal(each) for each in intruders])
    again = scatter.run(RECIPE, progress=inner)
    assert all("is in use by scatter (process" in message for message in inner.results[0])
    assert scatter.load_run(folder).summary == again.summary
    assert list(Path("results").iterdir()) == [folder] and not list(folder.glob(".*"))


def test_of_many_claims_at_one_moment_each_gets_its_own_folder():
    start, all_inside = Barrier(8), Barrier(8, timeout=60)

    def claim(index):
        start.wait()
        job = folders.Job(JOB.kind, f"{index}" * 16, {}, JOB.files)
        with folders.claimed(job, "pair", None, overwrite=False) as claim:
            all_inside.wait()
            with claim.publishing() as draft:
                (draft / "summary.json").write_text(str(index))
        return claim.folder

    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(claim, range(8)))
    assert [(folder / "summary.json").read_text() for folder in found] == list("01234567")


def test_a_killed_jobs_claim_and_drafts_are_taken_over():
    script = (
        "import pathlib, time; from scatter.storage import locks; folder = pathlib.Path('out')\n"
        "(folder / '.unfinished-x').mkdir(parents=True)\n"
        "with locks.held(folder, 'work'): print(flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            assert f"process {process.pid} " in refusal(lambda: scatter.run(RECIPE, "out"))
        finally:
            process.kill()
    assert Path("out", locks.LOCK_FILE).exists()
    assert not list(scatter.run(RECIPE, "out").folder.glob(".*"))


def test_visitors_share_a_folder_and_keep_jobs_out_until_the_last_leaves():
    folder = scatter.run(RECIPE, "out").folder
    with folders.visiting(folder):
        assert len(export(folder)) == 4
        assert "in use" in refusal(lambda: scatter.run(RECIPE, folder))
    assert not list(folder.glob(".*"))


def test_on_a_file_system_without_locks_the_note_keeps_others_out(monkeypatch):
    def unsupported(*_):
        raise OSError(524, "Unknown error 524")  # As on Cray's DVS.

    def enter():
        with folders.claimed(JOB, "pair", "out", overwrite=False) as claim:
            claim.mark()

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with folders.claimed(JOB, "pair", "out", overwrite=False) as claim:
        claim.mark()
        assert "delete out/.claim" in refusal(enter)
    with subprocess.Popen(["true"]) as ended:
        note = {"host": "another machine", "process": ended.pid, "work": ""}
    Path("out", locks.LOCK_FILE).write_text(json.dumps(note))
    assert "another machine" in refusal(enter)
    Path("out", locks.LOCK_FILE).write_text(json.dumps(note | {"host": socket.gethostname()}))
    enter()
    assert not Path("out", locks.LOCK_FILE).exists()


@pytest.mark.parametrize(
    ("job", "changes"),
    [
        (scatter.run, {"collision.impact_parameter": "0 bohr"}),
        # Its first round of points is already too many.
        (scatter.sweep, {"sweep.energies": "0.01 keV/u", "sweep.max_points": 30, "basis": "6-31g"}),
        (scatter.study, {}),
    ],
)
def test_a_job_refused_late_leaves_no_litter_and_overwrites_nothing(job, changes, monkeypatch):
    def refuse(*_):
        raise InputError("A study's first experiment is refused.")

    monkeypatch.setattr(NormsAndCosts, "run", refuse)
    options = {} if job is scatter.run else {"workers": 1}
    refusal(lambda: job(RECIPE.changed(changes), "a/b/c", **options))
    assert contents(".") == {}
    scatter.run(RECIPE, "out")
    before = contents(".")
    refusal(lambda: job(RECIPE.changed(changes), "out", overwrite=True, **options))
    assert contents(".") == before


def test_a_job_resumes_in_its_own_folder_after_the_first_is_deleted():
    def finish(job):
        with folders.claimed(job, "pair", None, overwrite=False) as claim:
            claim.mark()
        return claim.folder

    first, second = finish(folders.Job(JOB.kind, "f" * 16, {}, ())), finish(JOB)
    (first / folders.MARKER).unlink()
    first.rmdir()
    assert finish(JOB) == second != first


def test_a_repeated_job_drops_the_files_that_it_no_longer_writes():
    job = folders.Job(folders.JobKind.STUDY, "0" * 16, {}, ("a.csv", "b.csv"))
    for names in (job.files, job.files[:1]):
        with folders.claimed(job, "pair", "out", overwrite=False) as claim, claim.publishing() as draft:
            Path("out", "notes.txt").touch()
            for name in names:
                (draft / name).touch()
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.csv", "job.json", "notes.txt"]
