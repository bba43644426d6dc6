import numpy as np
import pytest

from scatter import shipped
from scatter.jobs.study.viscosity import helium_viscosities
from scatter.reports.rows import column, where


def test_the_best_published_potential_gives_the_measured_viscosity():
    points = [
        {
            "basis": "best",
            "distance": float(row["distance_bohr"]),
            "counterpoise_kelvin": float(row["potential_kelvin"]),
        }
        for row in shipped.table("helium_potential")
    ]
    rows = helium_viscosities(points)
    measured, best, paper = (
        column(where(rows, potential=name), "viscosity_pa_s")
        for name in ("measured", "FCI, best", "Lennard-Jones, the paper's")
    )
    # The first temperature, 100 K, is at the limit of classical motion, and comes out 2.6% low.
    assert best[1:] / measured[1:] == pytest.approx(1, abs=0.01)
    assert np.abs(paper / measured - 1).max() > 0.03
