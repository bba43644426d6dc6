"""The cheapest row, the three ratios, the fit's error and the price of an answer, as a run reports them."""

import json
from functools import cache

import numpy as np
import pytest

import scatter
from scatter.encoding.jordan_wigner import pauli_map
from scatter.jobs.frame_choice import with_frame
from scatter.jobs.plan import plan_run
from scatter.jobs.run.job import compute

SMALL = {"basis": "sto-3g", "simulation.methods": "none"}


def run_with(**settings):
    changes = {f"simulation.{key}": value for key, value in settings.items()}
    return compute(plan_run(scatter.load_recipe("proton-hydrogen", SMALL | changes)))


@cache
def simulated():
    return run_with(frame="auto", methods="dyson,product2-adaptive,qubitization-rescaled,qubitization-random", shots=2)


def counted_rows(summary):
    return [row | {"frame": name} for name in summary["norms"] for row in summary["costs"][name] if row["toffolis"]]


def test_auto_takes_the_frame_of_the_cheapest_row_and_any_other_frame_says_so():
    summary = simulated().summary
    best = min(counted_rows(summary), key=lambda row: row["toffolis"])
    assert summary["cheapest"] == {key: best[key] for key in summary["cheapest"]}
    assert simulated().recipe["simulation"]["frame"] == best["frame"] == summary["simulations"][0]["frame"]
    sampling = summary["answer"]["sampling"]
    assert sampling["state_toffolis"] > 0
    assert sampling["toffolis"] == pytest.approx(2500 * (best["toffolis"] + sampling["state_toffolis"]), abs=2500)
    assert json.loads(json.dumps(summary)) == summary
    worse = next(name for name in summary["norms"] if name != best["frame"])
    assert f"{worse} frame costs more than the {best['frame']}" in run_with(frame=worse).summary["frame_notice"]


def test_the_three_ratios_and_the_curves_follow_from_the_rows():
    run = simulated()
    rows, gains = counted_rows(run.summary), run.summary["gains"]

    def least(*methods):
        return min(row["toffolis"] for row in rows if row["method"] in methods or not methods)

    plain = ("uniform", "dyson-plain")
    assert gains["rescaling"] == least(*plain) / least("qdrift", "dyson") > 1
    assert gains["adapting"] == least(*plain, "qubitization-uniform", "qubitization-random-uniform") / least() > 1
    assert gains["paper_over_best"] == least("qdrift", "dyson") / least() and gains["illustration"]
    for method in ("dyson", "qubitization-uniform", run.summary["cheapest"]["method"]):
        curve = run.arrays[f"costs/{method}/toffolis"]
        assert curve[1] == pytest.approx(least(method)) and (np.diff(curve) > 0).all()
    assert run.arrays["trade/dyson/toffolis"][-1] == least("dyson")


def test_each_simulation_has_its_price_and_its_own_outcome():
    summary = simulated().summary
    exact, frame = summary["outcome"]["electrons_on_projectile"], summary["cheapest"]["frame"]
    records = {record["method"]: record for record in summary["simulations"]}
    for record in records.values():
        assert 0 < abs(record["electrons_on_projectile"][1] - exact[1]) < 0.02 < exact[1]
    guaranteed = {
        row["method"]: row["toffolis"]
        for row in counted_rows(summary)
        if row["model"] == "lcu" and row["frame"] in (frame, "lab")
        if row["frame"] == frame or row["method"] not in {each["method"] for each in summary["costs"][frame]}
    }
    for method in ("dyson", "qubitization-rescaled", "qubitization-random"):
        assert records[method]["toffolis"] == pytest.approx(guaranteed[method], rel=0.2)
    assert 0 < records["product2-adaptive"]["toffolis"] < guaranteed["product2-adaptive"]


def test_the_fit_tightens_with_the_error_and_its_share_covers_a_dense_quadrature():
    loose, tight = (
        scatter.prepare(scatter.load_recipe("helium", SMALL | {"simulation.error": error})) for error in (1e-2, 1e-5)
    )
    assert 2 * tight.fit_error < 0.2e-5 < loose.fit_error
    edges = loose.path.integrals.edges
    times = np.interp(np.linspace(0, 1, 30 * (len(edges) - 1)), np.linspace(0, 1, len(edges)), edges)
    fresh = loose.states.system.integrals(*loose.trajectory.seen_by_electrons(times), loose.trajectory.rotations(times))
    misses = np.abs(pauli_map(loose.path.layout).matrix @ (loose.path.integrals(times) - fresh).T).sum(axis=0)
    assert loose.fit_error / 4 < np.trapezoid(misses, times) < loose.fit_error
    for row in scatter.costs.table(tight.sizes("coulomb"), 1e-5):
        if row.budget:
            assert row.budget["fit"] == 2 * tight.fit_error and sum(row.budget.values()) <= row.error * (1 + 1e-12)
            assert row.error == 1e-5


def test_a_fit_that_was_loosened_on_purpose_raises_the_guaranteed_error_and_says_so():
    summary = run_with(error=1e-7, integral_tolerance="1e-4 Eh").summary
    row = counted_rows(summary)[0]
    assert summary["costs"]["diamond_error"] == row["error"] == 1e-7 + row["budget"]["fit"] > 1.8e-7
    assert any("interpolation of the integrals" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("sweeping", [False, True])
def test_other_jobs_choose_their_frame_before_they_start(sweeping):
    recipe = scatter.load_recipe("proton-hydrogen", SMALL | {"simulation.frame": "auto"})
    chosen = with_frame(recipe, sweeping)
    assert chosen.simulation.frame != "auto"
    assert chosen.changed({"simulation.frame": "auto"}).resolved() == recipe.resolved()
