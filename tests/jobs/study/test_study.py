import re
from dataclasses import replace

import numpy as np
import pytest

import scatter
from scatter.collision import validity
from scatter.collision.partners import partners
from scatter.jobs.plot import plot
from scatter.jobs.runner import Runner
from scatter.jobs.study.experiments.algorithms import Product, Sampling
from scatter.jobs.study.experiments.gains import NormsAndCosts, OtherPair, Scan
from scatter.jobs.study.experiments.nuclei import NuclearPath
from scatter.jobs.study.plan import QUICK, plan
from scatter.jobs.study.task import ExperimentResult, ExperimentTask
from scatter.jobs.workers import workers
from scatter.methods.window import shortest_window, window_gain, windowed
from scatter.reports.rows import where
from scatter.reports.study.rankings import rankings
from scatter.reports.study.report import as_markdown
from scatter.storage import checkpoints, folders
from scatter.storage.files import fingerprint
from tests.public_surface import study_keys
from tests.test_public import RELEASES, broken

#: Every kind of experiment in the quick study, with the fewest runs that still fill its tables.
SMALLEST = replace(
    QUICK,
    shots=2,
    infidelities=(0.3,),
    sampling_budget=0.2,
    product_budget=0.1,
    ranked=("dyson", "product4-adaptive"),
    ranking_budget=0.5,
    window_rounds=1,
    helium_bases=("6-31g",),
    larger_bases=(),
    ehrenfest_energies=(1.0,),
    impact_parameters=(4.0,),
    separations=(40.0, 400.0),
)


@pytest.fixture
def smallest(monkeypatch):
    monkeypatch.setattr("scatter.jobs.study.job.QUICK", SMALLEST)
    monkeypatch.setattr("scatter.jobs.study.plan.shipped_recipes", lambda: ["alpha-helium"])


@pytest.mark.draws
def test_the_helium_study(tmp_path, smallest):
    done = scatter.study("helium", tmp_path, quick=True, workers=1)
    tables, page = done.summary["tables"], (tmp_path / "report.html").read_text()
    assert not done.summary["not_computed"]
    fitted, text = (row["largest_miss_angstrom"] for row in tables["paper_agreement"])
    assert fitted < 0.002 and text == pytest.approx(0.63, abs=0.01)
    assert [row["gain"] for row in tables["gains"]][:3] == pytest.approx([1.168, 4.861, 22.18], rel=1e-3)
    far = where(tables["scans"], variable="separation", frame="coulomb")
    assert far[-1]["gain"] > 8 * far[-2]["gain"] and far[-1]["window_gain"] == pytest.approx(
        far[-2]["window_gain"], rel=0.05
    )
    assert page.count("data:image/png") == len(list(tmp_path.glob("*.pdf"))) == 9
    assert "<td>22.2</td>" in page and "[run]" not in page and not re.search(r'(src|href)="(?!data:)', page)
    assert "Helium&#39;s viscosity" in page and where(tables["viscosity"], potential="FCI, 6-31g")
    assert all((tmp_path / f"{name}.csv").is_file() for name in tables)
    assert broken(RELEASES["1cdf1de"]["study keys"], study_keys(done.summary)) == {}
    manual = as_markdown(done.summary, lambda name: f"{name}.png")
    assert "| Coulomb | 376 | 2,640 | 58,600 | 22.2 |" in manual and manual.count(".png)") == 9
    on_transfer = rankings(done.summary)[1]
    assert on_transfer.collision == "alpha-helium" and len(on_transfer.measured["error"]) == len(SMALLEST.ranked)
    for place in on_transfer.measured["error"]:
        assert 0 < place.toffolis < on_transfer.columns[-1][place.method].toffolis


def test_the_releases_experiments_keep_the_names_of_their_checkpoints():
    helium = scatter.load_recipe("helium")
    keys = {each.key for each in plan(helium, partners(helium), QUICK)}
    assert keys >= set(RELEASES["1cdf1de"]["checkpoints of the quick helium study"])


def test_a_study_resumes_though_its_recipes_methods_have_changed(tmp_path, monkeypatch):
    """The release's `helium` had other methods and shots than today's."""
    earlier = scatter.load_recipe("helium", {"simulation.methods": "exact, qdrift, dyson", "simulation.shots": 4})
    job = folders.Job(folders.JobKind.STUDY, fingerprint([earlier.resolved(), True]), earlier.resolved(), ())
    with folders.claimed(job, "", tmp_path, overwrite=False) as claim:
        claim.mark()

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Runner, "results", stop)
    with pytest.raises(KeyboardInterrupt):
        scatter.study("helium", tmp_path, quick=True, workers=1)
    with pytest.raises(scatter.InputError, match="a different study"):
        scatter.study(scatter.load_recipe("helium", {"simulation.seed": 1}), tmp_path, quick=True, workers=1)


def test_an_earlier_revisions_experiments_are_kept_unless_a_correction_bears_on_them(tmp_path, monkeypatch):
    recipe, job = scatter.load_recipe("proton-hydrogen"), folders.Job(folders.JobKind.STUDY, "0" * 16, {}, ())
    kept = [Product(2, True, 1.0), Scan("basis", "sto-3g", {"basis": "sto-3g"})]
    outdated = [NormsAndCosts(), Sampling("qdrift", 0.1, 4, 1.0, True), OtherPair("alpha-helium")]
    refused = NuclearPath("ehrenfest")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "MODEL_REVISION", 1)
        store = checkpoints.Checkpoints(tmp_path / "checkpoints", job.fingerprint)
        store.save(refused.key, {"refused": "It was too large."})
        for each in kept + outdated:
            store.save(each.key, {"tables": {}, "warnings": ["old"]})
    monkeypatch.setattr(ExperimentTask, "compute", lambda *_: ExperimentResult({}, ["new"]))
    tasks = [ExperimentTask(store, recipe, each) for each in (*outdated, refused, *kept)]
    for said in ([True], []):
        with folders.claimed(job, "", tmp_path, overwrite=True) as claim, workers(1) as pool:
            runner = Runner(claim, pool)
            results = dict(runner.results(tasks))
        assert [results[each].warnings[0] for each in tasks] == 4 * ["new"] + 2 * ["old"]
        with validity.collected() as warnings:
            runner.warn_of_outdated("experiments")
        assert [", 3 had to be computed again" in text for text in warnings] == said


@pytest.mark.draws
def test_a_study_of_another_pair_resumes_and_keeps_its_name_as_text(tmp_path, monkeypatch, smallest):
    name = "<script>$\\frac$ =1+1/../x"
    recipe = {
        "name": name,
        "projectile": "H+",
        "target": "H",
        "collision": {"energy": "5 keV/u", "impact_parameter": "2 bohr"},
    }
    module = "scatter.jobs.study.plan"
    monkeypatch.setattr(f"{module}._rankings", lambda *_: [])
    monkeypatch.setattr(
        f"{module}._scans", lambda *_, **__: [Scan("basis", basis, {"basis": basis}) for basis in ("sto-3g", "none")]
    )
    monkeypatch.chdir(tmp_path)
    seen = []

    def interrupt(*_):
        seen.append(None)
        if len(seen) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scatter.study(recipe, quick=True, workers=1, progress=interrupt)
    done = scatter.study(recipe, quick=True, workers=1, progress=interrupt)
    assert len(seen) == len(list((done.folder / "checkpoints").iterdir()))
    assert done.folder.parent.name == "results"
    assert [row["experiment"] for row in done.summary["not_computed"]] == ["scan basis none"]
    page = (done.folder / "report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and "Figure 1" not in page
    plot(done.folder)
    assert (done.folder / "report.html").read_text() == page


def test_the_window_of_a_gaussian_pulse():
    hamiltonian = scatter.PauliHamiltonian.from_functions({"X": lambda t: np.exp(-((t - 40) ** 2) / 2)}, 100.0)
    profile, area = scatter.norm(hamiltonian, "alpha-1"), np.sqrt(2 * np.pi)
    window = shortest_window(profile, 0.0455 * area)
    assert window == pytest.approx((38, 42), abs=2e-3)
    assert window_gain(profile, window) == pytest.approx(4 / (0.9545 * area), rel=1e-3)
    state = scatter.simulate(windowed(hamiltonian, window), [1, 0], scatter.Exact()).states[0]
    assert state[0] == pytest.approx(np.cos(0.9545 * area), abs=1e-4)
