"""What a job gets when it names no model, and what it is told of the time."""

import pytest

import scatter
from scatter.collision.exact import evolve, switch_on_transient
from scatter.electronic.states.channels import FinalChannel
from scatter.jobs.plan import plan_run
from scatter.jobs.sweep.basis_errors import basis_errors
from scatter.jobs.sweep.integral import Integrated
from scatter.jobs.sweep.plan import asked_energies
from scatter.models.series import SweepModels
from scatter.models.workload import energy_work


def sweep_of(projectile, target, energies, **settings):
    return scatter.load_recipe({"projectile": projectile, "target": target}, {"sweep.energies": energies, **settings})


def first_level(recipe):
    models = SweepModels(recipe)
    speed, energy = max(asked_energies(models).items())
    return next(models.levels(speed, energy))


def test_a_sweep_gets_a_basis_with_excited_levels_or_says_that_it_has_none():
    recipe = sweep_of("H+", "H", "1 keV")
    assert SweepModels(recipe).basis_at(recipe.sweep_speeds[0])[0]
    assert SweepModels(recipe, version=1).basis_at(recipe.sweep_speeds[0]) == (False, None)
    automatic, note = SweepModels(sweep_of("N2", "N2", "1 keV/u")).basis_at(0.2)
    assert not automatic and "excitation is missing" in note


def test_a_sweep_with_no_model_takes_minutes_and_times_the_next_size_as_a_whole():
    alone, both = (sweep_of("H+", "HF", each) for each in ("5 keV/u", "0.05, 5 keV/u"))
    level = first_level(alone)
    assert level.charge < 1800e9 and level.model == first_level(both).model
    if found := first_level(both).choice.next_size:
        larger = first_level(both.changed({"qubits": found[0]})).model.applied_to(both)
        whole = sum(energy_work(larger, speed, 8, 2).charge for speed in both.sweep_speeds)
        assert found[1].charge == pytest.approx(whole, rel=0.1)


def test_a_slow_resonant_collision_leaves_out_the_transient_that_its_plan_foresees():
    settings = {"basis": "auto", "collision.energy": "1 K", "collision.impact_parameter": "5 bohr"}
    plan = plan_run(scatter.load_recipe({"projectile": "H+", "target": "H"}, settings))
    collision = scatter.prepare(plan.recipe)
    end, speed = collision.path.integrals.edges[-1:], plan.recipe.speed
    evolution = evolve(collision.states, speed, collision.path.integrals, collision.initial_state, end, 1e-7, 1e-3)
    foreseen = switch_on_transient(collision.states.system, plan.recipe.collision.separation)
    assert evolution.error == pytest.approx(foreseen, rel=0.3)
    assert plan.estimate.stages["exact evolution"] < 1


def test_a_state_has_the_basis_error_of_its_subshell_though_its_label_moves():
    subshell = FinalChannel.parse("capture_1 projectile 3 0")
    states = [FinalChannel.parse(f"capture_1: C3+(doublet S {height} eV) + H+") for height in (37.61, 37.55)]
    history = [
        dict.fromkeys([subshell, state], Integrated(value)) for state, value in zip(states, (9.3, 10.0), strict=True)
    ]
    errors = basis_errors(history, by_l=False)
    assert errors[states[1]] == errors[subshell] == pytest.approx(0.7)
