"""Helium's viscosity from each of a study's He-He potentials, beside the measured one."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from scatter import shipped
from scatter.jobs.sweep.transport import central_averages, gas_row
from scatter.recipes.recipe import load_recipe
from scatter.recipes.units import convert
from scatter.reports.rows import column, distinct, where
from scatter.storage.records.study import PotentialPoint, ViscosityPoint
from scatter.trajectories.prescribed import recipes_lennard_jones
from scatter.trajectories.transport import Potential

#: A potential is interpolated as ln(V + this), in Eh (16 K). That is nearly straight on the wall, and smooth beyond.
_BELOW_THE_WELL = 5e-5


def through(distances: np.ndarray, energies: np.ndarray) -> Potential:
    """Return a potential through these points, with an exponential wall inside them and a tail of 1/R⁶ outside."""
    offset = max(_BELOW_THE_WELL, -1.5 * energies.min())
    curve = PchipInterpolator(distances, np.log(energies + offset))

    def potential(at: np.ndarray) -> np.ndarray:
        within = np.clip(at, distances[0], distances[-1])
        wall = np.exp(curve(distances[0], 1) * np.minimum(at - within, 0.0))
        return (np.exp(curve(within)) - offset) * wall * np.minimum(within / at, 1.0) ** 6

    return potential


def helium_viscosities(points: Sequence[PotentialPoint]) -> list[ViscosityPoint]:
    """Return the measured viscosities, and those of two Lennard-Jones potentials and of each basis among the `points`.

    The computed potentials have the counterpoise correction.
    """
    measured, kelvin = shipped.table("helium_viscosity"), convert(1.0, "K")
    paper, tabulated = load_recipe("helium"), load_recipe({"projectile": "He", "target": "He"})
    potentials = {
        "Lennard-Jones, the paper's": recipes_lennard_jones(paper),
        "Lennard-Jones, tabulated": recipes_lennard_jones(tabulated),
    }
    for basis in distinct(points, "basis"):
        if "counterpoise_kelvin" in (own := where(points, basis=basis))[0]:
            potentials[f"FCI, {basis}"] = through(column(own, "distance"), column(own, "counterpoise_kelvin") / kelvin)
    temperatures = [float(row["temperature_k"]) for row in measured]
    values = {"measured": [float(row["viscosity_pa_s"]) for row in measured]}
    for name, potential in potentials.items():
        averages = central_averages(potential, [each / kelvin for each in temperatures])
        rows = (
            gas_row(paper.target.species.mass / 2, each / kelvin, *own, [])
            for each, own in zip(temperatures, averages, strict=True)
        )
        values[name] = column(rows, "viscosity_pa_s").tolist()
    return [
        ViscosityPoint(potential=name, temperature_k=temperature, viscosity_pa_s=value)
        for name, own in values.items()
        for temperature, value in zip(temperatures, own, strict=True)
    ]
