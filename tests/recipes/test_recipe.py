import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scatter.errors import InputError
from scatter.recipes.document import _KEYS
from scatter.recipes.recipe import load_recipe, shipped_recipes
from scatter.recipes.units import convert

PAIR = {"projectile": {"species": "He2+"}, "target": {"species": "He"}, "collision": {"energy": "1 keV/u"}}
NEUTRAL = {"projectile.species": "He", "collision.trajectory": "lennard-jones"}
CLEAN = """basis = "6-31g"
[projectile]
species = "He2+"
[target]
species = "He"
[collision]
speed = "0.2 a.u."
impact_parameter = "1.5 Å"
[simulation]
methods = ["exact", "qdrift-lc"]
steps = 1000000
"""
UNTIDY = """Basis = “6-31G”\r
projectile = "he²⁺"\r
[Target]\r
\tSpecies = 'HELIUM'\r
\r
[COLLISION]\r
speed\u00a0= "2.0D−1AU"\r
impact-parameter = "1,5 angstrom"\r
[simulation]\r
methods = "Exact, qDRIFT_LC"\r
steps = 1e6\r
"""


def round_trip(recipe):
    return load_recipe(json.loads(json.dumps(recipe.resolved(), allow_nan=False)))


def test_defaults():
    recipe = load_recipe(PAIR)
    assert (recipe.name, recipe.target.basis.name, recipe.total_spin) == ("He2+ on He", "6-31g", 0)
    assert (recipe.collision.trajectory, recipe.collision.separation) == ("straight", 25)
    assert (recipe.simulation.methods, recipe.simulation.frame) == (("exact",), "coulomb")
    assert recipe.speed == pytest.approx(0.200798, rel=1e-5)
    assert recipe.sweep_speeds == ()


def test_an_untidy_file_equals_the_clean_one(tmp_path):
    path = tmp_path / "mon essai é.toml"
    path.write_text(CLEAN, encoding="utf-8")
    clean = load_recipe(path)
    path.write_bytes(UNTIDY.encode("utf-16"))
    assert load_recipe(str(path)) == clean
    assert clean.name == "mon essai é"


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "r.toml").write_text("[collision]\nenergy = 1 keV/u\n")
    with pytest.raises(InputError, match=r"line 2.*in quotes"):
        load_recipe(tmp_path / "r.toml")


def test_shipped_recipes():
    for name in shipped_recipes():
        assert round_trip(load_recipe(name.upper())) == load_recipe(name)
    with pytest.raises(InputError, match="no recipe 'unheard-of'"):
        load_recipe("unheard-of")


def test_a_version_1_recipe_still_loads():
    recipe = load_recipe(Path(__file__).parent / "fixtures" / "recipe_v1.toml")
    assert (recipe.projectile.species.name, recipe.target.species.formula) == ("Li+", "H2")
    assert (recipe.projectile.frozen_core, recipe.projectile.active_orbitals) == (1, (1, 2))
    assert recipe.target.orientation == pytest.approx((0, math.pi / 2, 0))
    assert (recipe.speed, recipe.simulation.time_budget, len(recipe.sweep_speeds)) == (0.2, 120, 3)
    assert round_trip(recipe) == recipe == pickle.loads(pickle.dumps(recipe))


def test_the_three_ways_to_give_a_speed():
    recipe = load_recipe(PAIR, {"projectile.species": "He", "collision.energy": "2 eV"})
    assert recipe.changed({"collision.center_of_mass_energy": "1 eV"}).speed == pytest.approx(recipe.speed)
    assert recipe.changed({"collision.speed": "0.3 a.u.", "collision.energy": None}).speed == 0.3
    assert recipe.changed({"projectile.species": "3He"}).speed > recipe.speed
    with pytest.raises(InputError, match="centre_of_mass_energy"):
        _ = load_recipe(PAIR | {"collision": {}}).speed


def test_overrides_drop_what_they_make_stale():
    recipe = load_recipe(PAIR | {"target": {"species": "He", "spin": "triplet", "basis": "cc-pvdz"}})
    assert (recipe.projectile.basis.name, recipe.target.basis.name) == ("6-31g", "cc-pvdz")
    assert recipe.changed({}) == recipe
    changed = recipe.changed({"basis": "sto-3g", "target.species": "H"})
    assert (changed.name, changed.target.basis.name, changed.total_spin) == ("He2+ on H", "sto-3g", 1)


def test_two_open_shells_leave_the_total_spin_open():
    recipe = load_recipe(PAIR, {"projectile.species": "H", "target.species": "H"})
    assert recipe.total_spins == (0, 2)
    with pytest.raises(InputError, match=r"0 \(singlet\) or 2 \(triplet\)"):
        _ = recipe.total_spin


def test_a_dump_validates_as_the_same_recipe(tmp_path):
    (tmp_path / "path.xyz").write_text("".join(f"2\n\nHe 0 0 0\nHe 2 0 {step - 9}\n" for step in range(6)))
    by_path = {"collision.path": tmp_path / "path.xyz", "collision.time_step": "2 a.u.", "qubits": "auto"}
    for recipe in [*map(load_recipe, shipped_recipes()), load_recipe(PAIR, by_path)]:
        assert type(recipe).model_validate(recipe.model_dump()) == recipe
        assert type(recipe).model_validate_json(recipe.model_dump_json()) == recipe
    dump = recipe.model_dump()
    dump["simulation"]["error"] = 2.0
    with pytest.raises(ValueError, match="between 0 and 1"):
        type(recipe).model_validate(dump)


def test_values_with_several_forms():
    recipe = load_recipe(PAIR, {"projectile.species": "H", "target.charge": "1+", "collision.total_spin": "Triplet"})
    assert (recipe.target.species.name, recipe.total_spin) == ("He+", 2)
    recipe = recipe.changed({"simulation.methods": "none", "sweep.energies": ["5 keV/u", "1 keV/u", "1000 eV/u"]})
    assert recipe.simulation.methods == round_trip(recipe).simulation.methods == ()
    assert recipe.sweep_speeds == pytest.approx([recipe.speed, recipe.speed * math.sqrt(5)])


@pytest.mark.parametrize(("axis", "direction"), [("x", [1, 0, 0]), ("y", [0, 1, 0]), ("z", [0, 0, 1])])
def test_named_orientations(axis, direction):
    alpha, beta, _ = load_recipe(PAIR, {"target.orientation": axis}).target.orientation
    turned = [np.cos(alpha) * np.sin(beta), np.sin(alpha) * np.sin(beta), np.cos(beta)]
    assert turned == pytest.approx(direction)


def test_lennard_jones_parameters():
    recipe = load_recipe(PAIR, NEUTRAL | {"target.species": "D2"})
    well_depth, sigma = recipe.lennard_jones_parameters()
    assert convert(well_depth, "K") == pytest.approx(math.sqrt(10.22 * 59.7))
    assert convert(sigma, "angstrom") == pytest.approx((2.551 + 2.827) / 2)
    recipe = recipe.changed({"lennard_jones.r_m": "6 bohr"})
    assert recipe.lennard_jones_parameters() == (well_depth, 6 / 2 ** (1 / 6))
    ion = {"target.species": "H+", "lennard_jones.sigma": "5 bohr", "lennard_jones.well_depth": "0.1 Eh"}
    assert recipe.changed(ion).lennard_jones_parameters() == (0.1, 5)


def test_files_are_found_beside_the_recipe_and_inlined(tmp_path):
    files = {
        "r.toml": 'basis = "b.nw"\nprojectile = "H+"\ntarget = "m.xyz"\n[collision]\npath = "p.xyz"\n'
        'time_step = "2 a.u."',
        "b.nw": "H S\n0.5 1.0\n",
        "m.xyz": "H 0.1 0.2 0.3\nD 0.4 0.5 0.9\n",
        "p.xyz": "".join(f"3\n\nH 0 0 0\nH 0 0 1\nH 2 0 {step - 9}\n" for step in range(6)),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    recipe = load_recipe(tmp_path / "r.toml")
    for name in files:
        (tmp_path / name).unlink()

    assert round_trip(recipe) == recipe == pickle.loads(pickle.dumps(recipe))
    times, positions = recipe.path
    assert (recipe.collision.trajectory, list(times), positions.shape) == (
        "file",
        [0, 2, 4, 6, 8, 10],
        (6, 3, 3),
    )
    assert convert(recipe.speed, "angstrom") == pytest.approx(0.5)
    assert recipe.changed({"collision.trajectory": "straight"}).collision.path is None
    for overrides, cause in [
        ({"basis": "6-31g", "target.species": "He"}, "target's atoms and then the projectile's: He H"),
        ({"target.species": "He"}, "no all-electron functions for He"),
        ({"collision.energy": "1 eV"}, "already sets the motion"),
    ]:
        with pytest.raises(InputError, match=cause):
            recipe.changed(overrides)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"collision.impact_paramter": "1 bohr"}, "Did you mean 'impact_parameter'"),
        ({"colision.energy": "1 eV"}, "Did you mean 'collision'"),
        ({"simulation.basis": "sto-3g"}, "above the first table"),
        ({"energy": "1 eV"}, r"under \[collision\]"),
        ({"basis": "sto-3g", "Basis": "6-31g"}, "twice"),
        ({"format_version": 2, "novelty": 1}, "version 2, which is newer"),
        ({"collision.energy": "1 eV", "collision.speed": "1 a.u."}, "Keep one"),
        ({"collision.energy": "0 eV"}, "collision.energy: .* not positive"),
        ({"collision.energy": "5 MeV/u"}, "tenth of light"),
        ({"sweep.energies": "1, 5000 keV/u"}, "sweep.energies: .* tenth of light"),
        ({"sweep.energies": "0,25 keV/u"}, "decimal points"),
        ({"collision.impact_parameter": 1.5}, "collision.impact_parameter: 1.5 has no unit"),
        ({"collision.impact_parameter": "-1 bohr"}, "out of range"),
        ({"collision.separation": "0 bohr"}, "out of range"),
        ({"collision.duration": "nan ps"}, "finite"),
        ({"collision.trajectory": "file"}, "Add path"),
        ({"collision.trajectory": "lennard jones"}, "no Lennard-Jones parameters for He2+"),
        ({"collision.total_spin": "triplet"}, "cannot have a total spin"),
        ({"qubits": "many"}, "a number of qubits, such as 12, or auto"),
        ({"target.natural_orbitals": 1}, "Set active_orbitals too"),
        ({"target.orbitals": "partner", "target.species": "Li"}, "the same nuclei"),
        ({"target.species": "H+"}, "no electrons"),
        ({"target.frozen_core": 1}, "no active electrons"),
        ({"target.frozen_core": 2}, "Use 1 at most"),
        ({"target.species": "Ne", "target.active_orbitals": 4}, "need 5 orbitals"),
        ({"target.species": "Li", "target.frozen_core": 1, "target.active_orbitals": [0, 1]}, "both frozen"),
        ({"projectile.state": 1}, "no active electrons to excite"),
        ({"target.orientation": [0, 90, 0]}, "no unit"),
        ({"simulation.methods": "qdirft"}, "Did you mean 'qdrift'"),
        ({"simulation.error": 1}, "between 0 and 1"),
        ({"simulation.shots": 1}, "2 or more"),
        ({"simulation.integral_tolerance": "1 eV"}, "1e-11 to 1e-3"),
    ],
)
def test_refusals(overrides, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_recipe(PAIR, overrides)
    assert "\n" not in str(refusal.value)


_TEXT = st.text("0123456789.,;+-^ ()eEHDKx²⁺₂\n", max_size=8)
_QUANTITY = st.builds("{!r} {}".format, st.floats(), st.sampled_from(["a.u.", "Å", "keV/u", "K", "deg", "s"]))
_SCALAR = st.one_of(_TEXT, _QUANTITY, st.text(max_size=5), st.integers(), st.floats(), st.booleans())
_VALUE = _SCALAR | st.lists(_SCALAR, max_size=3) | st.dictionaries(st.sampled_from(["name", "shells"]), _SCALAR)


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.sampled_from(_KEYS), _VALUE)
def test_any_value_is_refused_clearly_or_round_trips(key, value):
    try:
        recipe = load_recipe(PAIR, {key: value})
    except InputError as error:
        assert "pydantic" not in str(error) and "Input should" not in str(error)
        assert str(error).rstrip().endswith((".", "…"))
    else:
        assert round_trip(recipe) == recipe == recipe.changed({})


def test_importing_is_light():
    code = "import sys, scatter.recipes.recipe; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=Path(__file__).parents[2])
    assert "scatter.recipes.recipe" in output.split()
    assert not {"pint", "pyscf", "numba", "scipy.integrate"} & set(output.split())
