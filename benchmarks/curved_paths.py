"""Whether deflection explains single capture from helium at 1 keV/u, for docs/explanation/validation.md.

Ehrenfest's paths are found in 6-31G, which is quick. The electrons follow them in an automatic basis.
"""

import warnings

import numpy as np

import scatter
from benchmarks.pages import rewrite, table
from scatter.collision.collision import Collision, trajectory_of
from scatter.collision.outcome import final_channels, totals
from scatter.collision.partners import partners
from scatter.electronic.states.channels import Kind, Process
from scatter.encoding.path import path_integrals
from scatter.models.bases import level_recipe
from scatter.recipes.units import convert

#: The trapezium rule's step and range, in bohr.
STEP, WIDEST = 0.125, 3.0
TOLERANCE = 1e-5
#: Each projectile's name on the page, and the index of its first basis level that is within 10% of the last.
PROJECTILES = {"H+": ("H⁺ + He", 1), "He2+": ("He²⁺ + He", 0)}


def captures(projectile: str, level: int) -> list[float]:
    """The cross sections in bohr², on straight lines and on Ehrenfest's paths."""
    given = {"projectile": projectile, "target": "He", "basis": "auto", "collision": {"energy": "1 keV/u"}}
    automatic = scatter.load_recipe(given, {"simulation.integral_tolerance": f"{TOLERANCE} Eh"})
    straight = level_recipe(automatic, automatic.speed, level)
    electrons, sigmas = partners(straight), []
    curved = straight.changed({"basis": "6-31g", "collision.trajectory": "ehrenfest"})
    for recipe, nuclei in ((straight, electrons), (curved, partners(curved))):
        sigmas.append(0.0)
        for impact in np.arange(STEP, WIDEST + STEP / 2, STEP):
            trajectory = trajectory_of(recipe.changed({"collision.impact_parameter": f"{impact} bohr"}), nuclei)
            path = path_integrals(electrons.system, trajectory, TOLERANCE, electrons.table)
            collision = Collision(straight, electrons.states, trajectory, path)
            found = totals(final_channels(collision, collision.evolve(np.array([trajectory.duration]), TOLERANCE)[0]))
            sigmas[-1] += 2 * np.pi * impact * STEP * found[Kind(Process.CAPTURE, 1)]
    return sigmas


def main() -> None:
    warnings.simplefilter("ignore", scatter.AccuracyWarning)
    rows = [
        [name, level + 1, *(f"{convert(sigma, 'cm2') * 1e16:#.3g}" for sigma in captures(projectile, level))]
        for projectile, (name, level) in PROJECTILES.items()
    ]
    rewrite("explanation/validation.md", "curved paths", table(["pair", "basis level", "straight", "Ehrenfest"], rows))


if __name__ == "__main__":
    main()
