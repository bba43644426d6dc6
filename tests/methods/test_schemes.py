import numpy as np
import pytest

from benchmarks.derive_schemes import order_conditions, resonances, shift_errors
from scatter.methods.formulas.schemes import SCHEMES, symmetric


def test_the_stored_scheme_meets_the_conditions_from_which_it_is_derived():
    assert np.abs(order_conditions(SCHEMES[4])).max() < 1e-15
    assert np.abs(resonances(SCHEMES[4])).max() < 1e-4
    assert np.abs(shift_errors(SCHEMES[4])).max() < 5e-4


def test_suzukis_formula_meets_the_order_conditions_but_resonates():
    outer = 1 / (4 - 4 ** (1 / 3))
    middles = [outer / 2, outer / 2, 3 * outer / 2, 3 * outer / 2, 0.5]
    suzuki = symmetric(4, middles, [*4 * [outer / 2], (1 - 4 * outer) / 2])
    assert order_conditions(suzuki) == pytest.approx(0, abs=1e-15)
    assert np.abs(resonances(suzuki)).max() > 0.5
    assert np.abs(order_conditions(SCHEMES[2])).max() > 0.01
