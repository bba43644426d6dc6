"""The cheapest row, the choice of frame and the price of an answer, as a run reports them."""

import json
import shutil
from pathlib import Path

import pytest

import scatter
from scatter.cli.printing import show_run
from scatter.jobs.frame_choice import with_frame
from scatter.jobs.plan import plan_run
from scatter.jobs.plot import plot
from scatter.jobs.run.job import compute

RELEASED = Path(__file__).parent.parent / "fixtures" / "release_1cdf1de" / "run"
SMALL = {"basis": "sto-3g", "simulation.methods": "none"}


def summary_in(frame, **changes):
    run = compute(plan_run(scatter.load_recipe("proton-hydrogen", SMALL | {"simulation.frame": frame} | changes)))
    return run.summary, run.recipe["simulation"]["frame"]


def test_auto_takes_the_frame_of_the_cheapest_row_and_any_other_frame_says_so(capsys):
    summary, frame = summary_in("auto", **{"simulation.methods": "dyson"})
    rows = [(row["toffolis"], name, row) for name in summary["norms"] for row in summary["costs"][name]]
    toffolis, best, row = min((each for each in rows if each[0] is not None), key=lambda each: each[0])
    assert summary["cheapest"] == {key: row.get(key, best) for key in summary["cheapest"]}
    assert frame == best == summary["simulations"][0]["frame"]
    assert summary["answer"]["sampling"]["toffolis"] == 2500 * toffolis
    assert json.loads(json.dumps(summary)) == summary
    worse = next(name for name in summary["norms"] if name != best)
    show_run(summary_in(worse)[0])
    first, second = capsys.readouterr().out.splitlines()[:2]
    assert first.startswith(f"Cheapest: {row['method']}") and f"{worse} frame costs more than the {best}" in second
    assert summary_in(best)[0]["frame_notice"] is None


@pytest.mark.parametrize("sweeping", [False, True])
def test_other_jobs_choose_their_frame_before_they_start(sweeping):
    recipe = scatter.load_recipe("proton-hydrogen", SMALL | {"simulation.frame": "auto"})
    chosen = with_frame(recipe, sweeping)
    assert chosen.simulation.frame != "auto"
    assert chosen.changed({"simulation.frame": "auto"}).resolved() == recipe.resolved()


def test_a_released_run_still_prints_and_plots(tmp_path, capsys):
    folder = Path(shutil.copytree(RELEASED, tmp_path / "run"))
    show_run(scatter.load_run(folder).summary)
    printed = capsys.readouterr().out
    assert "coulomb" in printed and "Cheapest" not in printed
    assert folder / "costs.png" in plot(folder)
