"""The bound behind the Dyson series' knots, against what it bounds."""

import math
from itertools import pairwise

import numpy as np
import pytest

from scatter import PauliHamiltonian
from scatter.costs import measure
from scatter.costs.segments import segments
from tests.hamiltonians.systems import gaussian


@pytest.mark.parametrize("area", [5.0, 2000.0])
def test_knots_keep_the_chords_within_their_error_and_the_weight_within_a_segment(area):
    pulse, allowed = gaussian(0.3, area=area), 1e-3
    hamiltonian = PauliHamiltonian.from_functions({"X": pulse, "Z": lambda time: np.sin(2 * time)}, 10.0)
    sizes = measure(hamiltonian)
    clock = sizes.rates["lcu"].ceiling
    found = segments(sizes.course, clock, clock, math.ceil(clock.l1 / math.log(2)), 0.0)
    knots = []
    for (start, stop), count, each in zip(
        pairwise(found.spans), found.counts[found.owners], found.intervals(allowed), strict=True
    ):
        ends = clock.inverse_clock(np.linspace(clock.clock(start), clock.clock(stop), int(count) + 1))
        knots += [np.linspace(first, last, int(each) + 1) for first, last in pairwise(ends)]
    knots = np.unique(np.concatenate(knots))
    middles, values = (knots[1:] + knots[:-1]) / 2, hamiltonian.coefficients(knots)
    # A chord's error is a parabola, whose mean is two thirds of its middle's.
    gaps = np.abs((values[1:] + values[:-1]) / 2 - hamiltonian.coefficients(middles)).sum(axis=1)
    assert allowed / 100 < 2 / 3 * gaps @ np.diff(knots) < allowed
    assert np.trapezoid(np.abs(values).sum(axis=1), knots) == pytest.approx(clock.l1, rel=1e-4, abs=2 * allowed)
