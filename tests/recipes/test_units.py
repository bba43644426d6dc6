import hashlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import physical_constants

from scatter.errors import InputError
from scatter.recipes import units
from scatter.recipes.units import convert, kev_per_u, quantity, speed_from_energy, split_list

BOHR = physical_constants["Bohr radius"][0]
TIME = physical_constants["atomic unit of time"][0]
EV = physical_constants["Hartree energy in eV"][0]
KELVIN = physical_constants["hartree-kelvin relationship"][0]
DALTON = 1 / physical_constants["electron mass in u"][0]


@pytest.mark.parametrize(
    ("kind", "spellings", "value"),
    [
        ("length", ["1.5 bohr", "1,5 a0", "1.5a₀", "1.5 A.U.", "15D-1 BOHR", " 1.5\u00a0au "], 1.5),
        ("length", ["2 Å", "2 \u212b", "2 A\u030a", "2 Ångström", "2A", "0.2 nm", "200 pm"], 2e-10 / BOHR),
        ("time", ["2 ps", "2000 FS", "2e-12 s"], 2e-12 / TIME),
        ("speed", ["1350 m/s", "1.35 km / s", "1350 m s⁻¹", "13.5 Å/ps"], 1350 * TIME / BOHR),
        ("energy", ["2eV", "2 ev", "2000 meV", "2e-6 MeV", "0.002 KEV", "2E0 EV"], 2 / EV),
        ("energy", ["300 K", "300 kelvin"], 300 / KELVIN),
        ("energy", ["219474.63136 cm⁻¹", "2625.49964 kJ/mol", "2 Ry", "1Eh"], 1),
        ("angle", ["−90°", "-90 deg", f"{-math.pi / 2} rad"], -math.pi / 2),
    ],
)
def test_spellings(kind, spellings, value):
    assert [quantity(text, kind) for text in spellings] == pytest.approx([value] * len(spellings), rel=1e-8)


def test_every_spelling_is_a_unit_of_its_kind():
    assert all(quantity(f"1 {name}", kind) > 0 for kind, names in units._UNITS.items() for name in names)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.5", "no unit"),
        (1.5, "no unit"),
        ("1e3", "no unit"),
        ("1 mev", "meV or MeV"),
        ("1,000 eV", "1000 or 1.000"),
        ("1 000 eV", "Cannot read"),
        ("1 bohr", "not a unit of energy"),
        ("1 hartre", "Did you mean 'hartree'"),
        ("2*3 eV", "not a unit"),
        ("10³ eV", "not a unit"),
        ("inf eV", "finite"),
        ("1e308 J", "too large"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        quantity(text, "energy")


def test_lab_energies():
    speed = math.sqrt(2000 / EV / DALTON)
    databases = ["1000 eV.u-1", "1 keV u-1", "1 keV amu^-1", "1 keV·u⁻¹", "1 keV u^{-1}", "1e-3 MeV/n", "1 AkeV"]
    for text in ["1 keV/u", "1keV/amu", "1000 eV / U", "4 keV", *databases]:
        assert speed_from_energy(text, 4 * DALTON) == pytest.approx(speed, rel=1e-8)
    assert kev_per_u(speed) == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("unit", ["keV/q", "keV u", "GeV", "kJ", "cal/mol", "eV/atom"])
def test_no_other_unit_is_suggested(unit):
    with pytest.raises(InputError, match=r"not a unit of energy\. Use"):
        speed_from_energy(f"1 {unit}", DALTON)


@pytest.mark.parametrize(
    ("text", "values"),
    {
        "1 to 100 keV/u in 5": "1 3.16 10 31.6 100",
        "0.5, 1-100 keV/u in 3 points, 200 keV/u": "0.5 1 10 100 200",
        "1e-2..1 keV/u in 3": "0.01 0.1 1",
        "from 100 eV.u-1 to 10 keV.u-1 in 3": "0.1 1 10",
    }.items(),
)
def test_ranges(text, values):
    found = [kev_per_u(speed_from_energy(each, 1.0)) for each in split_list(text)]
    assert found == pytest.approx(list(map(float, values.split())))


def test_a_dense_range_stays_even_and_can_be_typed_out():
    energies = split_list("10 to 11 keV/u in 1000")
    steps = np.diff(np.log([float(each.split()[0]) for each in energies]))
    assert steps == pytest.approx(np.full(999, math.log(1.1) / 999), rel=0.2)
    assert split_list(", ".join(energies)) == energies


def test_lists():
    expected = ["0.25 keV/u", "1 keV/u", "5 keV/u"]
    assert split_list("0.25,1,5 keV/u") == split_list("0.25, 1, 5 keV/u") == expected
    assert split_list("0,25; 1 keV/u") == ["0,25 keV/u", "1 keV/u"]
    assert split_list("100, 500 eV, 2, 3 keV") == ["100 eV", "500 eV", "2 keV", "3 keV"]


@pytest.mark.parametrize(
    "text",
    [
        "1,5, 2 keV",
        "1,000 eV",
        "1, 2",
        "1 eV, 2",
        "",
        "1 to 9 keV",
        "1:9:2 keV",
        "1 to 9 in 3",
        "1 keV to 9 keV/u in 3",
        "0 to 9 keV in 3",
        "1 to 9 keV in 1",
        "1 to 9 keV in 3 steps",
        "1 to 1 keV in 3",
    ],
)
def test_refused_lists(text):
    with pytest.raises(InputError):
        split_list(text)


def test_output_units():
    expected = {"m": BOHR, "angstrom": BOHR * 1e10, "s": TIME, "ps": TIME * 1e12, "K": KELVIN, "eV": EV}
    expected |= {"J": EV * 1.602176634e-19, "m/s": BOHR / TIME, "cm2": BOHR**2 * 1e4, "u": 1 / DALTON}
    for unit, factor in expected.items():
        np.testing.assert_allclose(convert(np.array([1.0, 2.0]), unit), [factor, 2 * factor], rtol=1e-8)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["length", "time", "speed", "energy"]))
def test_atomic_units_keep_every_digit(value, kind):
    assert quantity(f"{value!r} a.u.", kind) == value


def test_the_factors_are_frozen():
    """Stored checkpoints are found by keys that hold these digits."""
    values = [quantity(f"1.1 {name}", kind) for kind, names in units._UNITS.items() for name in names]
    values += [convert(1.1, unit) for unit in units._OUTPUT]
    values += [units.seconds(f"1.1 {name}") for name in units._UNITS["time"]]
    assert hashlib.sha256(repr(values).encode()).hexdigest().startswith("87f9ca05f73b4ecf")
