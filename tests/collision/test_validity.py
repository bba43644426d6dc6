import pytest

from scatter.collision import validity
from scatter.jobs.plan import plan_run
from scatter.jobs.run.job import compute
from tests.collisions import recipe

FAST = {"energy": "5 keV/u", "impact_parameter": "2 bohr"}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (recipe("H+", "H", energy="30 keV/u", impact_parameter="2 bohr"), "above 10 keV/u"),
        (recipe("H+", "H", energy="0.05 keV/u", impact_parameter="2 bohr"), "below 0.25 keV/u"),
        (recipe("He", "He", "sto-3g", trajectory="lennard-jones", energy="10 eV"), "too repulsive"),
        (recipe("H+", "H", separation="4 bohr", **FAST), "still overlap"),
        (recipe("H+", "H", duration="30 a.u.", **FAST), "not separated"),
        (recipe("H+", "H-", **FAST), "not bound in this basis"),
        (recipe("H+", "B", "sto-3g", {"target.frozen_core": 2}, **FAST), "3 components"),
        (recipe("H+", "B", "6-31g", {"target.frozen_core": 2, "target.active_orbitals": 3}, **FAST), "not spherical"),
        (recipe("He2+", "H", **FAST), "no excited level"),
        (recipe("H", "H", total_spin=0, **FAST), "does not bind"),
        (recipe("He", "D+", **FAST), "so weak a transfer as D+ on He"),
        (recipe("H+", "Na", "aug-cc-pvdz", {"target.frozen_core": 5}, **FAST), "misplaces the shell"),
        (recipe("H+", "H2", "sto-3g", energy="0.5 keV/u", impact_parameter="2 bohr"), "holds a molecule rigid"),
        (
            recipe(
                "H+",
                "H2",
                "sto-3g",
                {"target.orientation": "x"},
                trajectory="ehrenfest",
                energy="0.1 keV/u",
                impact_parameter="1 bohr",
                separation="7 bohr",
            ),
            "breaking apart",
        ),
    ],
)
def test_results_that_may_mislead_carry_a_warning(given, words):
    with pytest.warns(UserWarning):
        assert words in " ".join(compute(plan_run(given)).summary["warnings"])


def test_a_validated_collision_has_none():
    assert compute(plan_run(recipe("H+", "H", "cc-pvdz", **FAST))).summary["warnings"] == []


@pytest.mark.parametrize(
    ("pair", "energies", "named"),
    [
        (("Li3+", "H"), [5, 25, 50], ["At 5, 25"]),
        (("H", "He2+"), [25], ["At 25"]),
        (("Li3+", "H"), [50], []),
        (("H+", "H"), [25], []),
    ],
)
def test_ionisation_warns_only_if_the_ion_is_slow_and_multiply_charged(pair, energies, named):
    messages = [doubt.message for doubt in validity.ionisation_doubts(recipe(*pair, **FAST), energies)]
    assert [text.partition(" keV/u")[0] for text in messages] == named
