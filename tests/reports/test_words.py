"""Numbers and names as reports write them."""

import pytest

from scatter.reports.words import percent, plus_minus, species_name, three_digits


@pytest.mark.parametrize(
    ("value", "text"), [(0.04853, "0.0485"), (28649, "28,600"), (999.7, "1,000"), (1.384e11, "1.38e11"), (2e-7, "2e-7")]
)
def test_three_digits(value, text):
    assert three_digits(value) == text


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (16.534, 0.187, "16.53 ± 0.19"),
        (16.534, 1e-9, "16.53 ± 0.01"),
        (1234.5, 210.0, "1,230 ± 210"),
        (0.02, 3.0, "0.02 ± 3.00"),
        (2.348e-5, 1.2e-6, "(2.35 ± 0.12)e-5"),
        (3.0, 0.0, "3"),
    ],
)
def test_a_value_has_the_digits_of_its_uncertainty(value, uncertainty, text):
    assert plus_minus(value, uncertainty) == text


def test_a_probability_is_never_rounded_to_certainty_or_to_nothing():
    assert list(map(percent, (1 - 1e-9, 0.9996, 0.98, 0.0195, 1e-9))) == [
        "> 99.99%",
        "99.96%",
        "98.0%",
        "1.95%",
        "< 0.01%",
    ]


@pytest.mark.parametrize(
    ("typed", "kind", "name"),
    [
        ("He2+", "helium atom", "He²⁺"),
        ("H2+", "H2 molecule", "H₂⁺"),
        ("H2O", "H2O molecule", "H₂O"),
        ("run2", "H2O molecule", "run2"),
    ],
)
def test_a_charge_is_raised_and_a_count_of_atoms_lowered(typed, kind, name):
    assert species_name({"species": typed, "understood_as": kind}) == name
