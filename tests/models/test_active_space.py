import json
import logging
import re

import numpy as np
import pytest

import scatter
from scatter.collision.partners import partners
from scatter.jobs.plan import plan_run
from tests.collisions import final_counts, recipe

FAST = {"energy": "5 keV/u", "impact_parameter": "2 bohr"}
THERMAL = {"energy": "300 K", "trajectory": "lennard-jones"}


def planned(projectile, target, basis="6-31g", flight=FAST, **extra):
    return plan_run(recipe(projectile, target, basis, {key.replace("__", "."): extra[key] for key in extra}, **flight))


def shape(plan):
    """(frozen, active) of the projectile and of the target."""
    return [(each.ncore, each.norb) for each in plan.workload.system.fragments[::-1]]


@pytest.mark.parametrize(
    ("pair", "flight"),
    [(("N2", "N2"), THERMAL), (("Ar", "Ar"), THERMAL), (("H+", "H2O"), FAST), (("He2+", "CO"), FAST)],
)
def test_a_pair_that_is_too_large_gets_a_quick_model_that_its_recipe_repeats(pair, flight):
    plan = planned(*pair, flight=flight)
    assert 1000 < plan.workload.size.determinants < 300_000 and plan.workload.qubits <= 24
    assert re.search(r"\d+% of its MP2 correlation energy.* The next size up is --qubits \d+", plan.choice)
    again = plan_run(scatter.load_recipe(json.loads(json.dumps(plan.recipe.resolved()))))
    assert (again.choice, again.recipe) == (None, plan.recipe)


@pytest.mark.parametrize(("pair", "flight"), [(("H+", "Ne"), FAST), (("H+", "HF"), FAST), (("H2", "H2"), THERMAL)])
def test_a_pair_that_can_be_finished_keeps_its_orbitals(pair, flight):
    given = recipe(*pair, **flight)
    assert plan_run(given).recipe == given


def test_a_large_basis_that_was_asked_for_is_given_time():
    assert plan_run(scatter.load_recipe("helium", {"basis": "cc-pvtz", "simulation.methods": "exact"})).choice is None


def test_norms_and_costs_alone_keep_every_orbital():
    for qubits in (None, "auto"):
        assert shape(planned("N2", "N2", flight=THERMAL, simulation__methods="none", qubits=qubits)) == 2 * [(0, 18)]


def test_what_the_user_names_is_kept():
    assert shape(planned("H+", "H2O", qubits=14, target__frozen_core=0)) == [(0, 2), (0, 5)]
    assert shape(planned("H+", "H2O", qubits=14, projectile__active_orbitals=1)) == [(0, 1), (1, 6)]
    # An excited state's number refers to the whole basis.
    assert shape(planned("He", "H2O", qubits=14, projectile__state=1))[0] == (0, 2)


def test_a_budget_is_filled_from_whole_shells_and_the_next_size_is_larger():
    plan, sizes = planned("H+", "Be", qubits=4), []
    while plan.choice:
        sizes.append(plan.workload.system.layout.qubits)
        assert all(each.rotates_freely for each in plan.workload.system.fragments)
        plan = planned("H+", "Be", qubits=int(re.search(r"next size up is --qubits (\d+)", plan.choice)[1]))
    assert sizes == sorted(set(sizes)) and (sizes[0], sizes[-1], plan.workload.system.layout.qubits) == (4, 20, 22)


def test_a_budget_under_the_valence_shells_names_the_least():
    with pytest.raises(scatter.InputError, match="The least that can is --qubits 10"):
        planned("H+", "H2O", qubits=9)
    assert shape(planned("H+", "H2O", qubits=10)) == [(0, 1), (1, 4)]


def test_the_model_fits_the_methods():
    plan = planned("H+", "H2O", simulation__methods="exact, dyson, qdrift")
    assert shape(plan) == [(0, 2), (1, 4)]


def test_an_ion_and_its_atom_share_orbitals_so_that_transfer_is_resonant():
    first, second = partners(planned("Ar+", "Ar", qubits=16).recipe).states.spectra
    energies = [first.ground_energy(count) + second.ground_energy(15 - count) for count in (7, 8)]
    assert energies[0] == pytest.approx(energies[1], abs=1e-9)


def test_like_nuclei_share_orbitals_only_where_that_serves_both():
    assert shape(planned("Ar+", "Ar", qubits=18, target__frozen_core=5)) == 2 * [(5, 4)]
    assert shape(planned("He", "He", "cc-pvdz", qubits=8, projectile__spin=2)) == 2 * [(0, 2)]
    # The electron goes to a shell that the atom does not have.
    assert shape(planned("Ne6+", "Ne", qubits=24)) == [(1, 8), (1, 4)]


def test_an_excited_state_keeps_its_valence_shells():
    assert shape(planned("Ne", "C", qubits="auto", target__state=1))[1] == (1, 8)


def test_half_the_orbitals_give_the_capture_of_the_whole_basis():
    def capture(qubits):
        flight = {"energy": "5 keV/u", "separation": "12 bohr"}
        model = planned("H+", "H2", "cc-pvdz", flight, qubits=qubits, simulation__integral_tolerance="1e-5 Eh").recipe
        lines = {b: model.changed({"collision.impact_parameter": f"{b} bohr"}) for b in (1, 3, 5)}
        return sum(b * final_counts(scatter.prepare(line))[1] for b, line in lines.items())

    assert capture(16) == pytest.approx(whole := capture(30), rel=0.15) and whole > 1


def test_a_line_through_a_nucleus_is_moved_only_if_nobody_asked_for_it():
    plan = planned("H+", "H2O", flight={"energy": "5 keV/u"})
    assert plan.recipe.collision.impact_parameter == 2 and "--impact-parameter is '2 bohr'" in plan.choice
    assert planned("H+", "H2O", flight=FAST | {"impact_parameter": 0}).recipe.collision.impact_parameter == 0


def test_only_a_long_job_says_how_long(caplog):
    caplog.set_level(logging.INFO, "scatter")
    planned("H+", "H").announce()
    assert not caplog.text
    planned("H+", "HF").announce()
    assert re.search(r"26 qubits, 1,656,369 determinants: about [\d.]+ \w+ and .*--qubits auto", caplog.text)


def test_a_chosen_model_transfers_charge_and_dyson_meets_its_error(tmp_path):
    given = scatter.load_recipe(
        "proton-water", {"collision.separation": "9 bohr", "simulation.integral_tolerance": "1e-5 Eh"}
    )
    summary = scatter.run(given, tmp_path).summary
    assert summary["qubits"] == 12 and summary["outcome"]["totals"]["capture_1"] > 0.1
    assert summary["simulations"][0]["error"] < 0.01
    assert sum("was chosen" in message for message in summary["warnings"]) == 1
    assert np.isclose(summary["target"]["scf_energy"], -75.98397, atol=1e-4)
