"""The price of a cross section, against that of collisions spread over its whole disc."""

import math

import numpy as np
import pytest

import scatter
from scatter.collision.collision import with_motion
from scatter.collision.cross_section_price import price_cross_section
from scatter.costs import table

SPEED, RADIUS, UPRIGHT = 0.45, 8.0, ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


def test_three_collisions_give_the_mean_price_over_the_disc():
    recipe = scatter.load_recipe("proton-hydrogen", {"basis": "sto-3g", "simulation.methods": "none"})
    found = price_cross_section(recipe, SPEED, UPRIGHT, RADIUS, 0.2 * math.pi * RADIUS**2, relative_precision=0.1)
    # A probability of 0.2 is wanted to 0.02.
    assert found.evolutions == pytest.approx(0.2 * 0.8 / 0.02**2, abs=1) and found.error == pytest.approx(0.02)
    prices = []
    shares = (np.arange(8) + 0.5) / 8
    for share in shares:
        sizes = scatter.prepare(with_motion(recipe, SPEED, float(share) * RADIUS, UPRIGHT)).sizes(found.frame)
        rows = [*table(sizes, 0.02), *table(sizes.in_the_lab, 0.02)]
        prices.append(next(row.toffolis for row in rows if (row.method, row.model) == (found.method, "lcu")))
    assert found.toffolis / found.evolutions == pytest.approx(np.average(prices, weights=shares), rel=0.2)
