"""A sweep's transport tables: the deflection function, the transport cross sections, and the gas's properties."""

from collections.abc import Callable, Iterator, Sequence
from math import cos, degrees, sin

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import gammainc

from scatter.collision.collision import Encounter
from scatter.collision.thresholds import centre_of_mass_energy
from scatter.jobs.sweep.integral import TRANSPORT, Integrated
from scatter.jobs.sweep.quality import trajectory_grades
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.recipe import Recipe
from scatter.recipes.trajectories import LENNARD_JONES
from scatter.recipes.units import convert
from scatter.storage.records.quality import Grade, Quality, graded
from scatter.trajectories import transport
from scatter.trajectories.prescribed import recipes_lennard_jones

#: The impact parameters at which a central potential's deflection is listed, up to where it is this small in radians.
_LISTED, _SMALL_ANGLE = 120, 2e-3
#: The error of an integral over impact parameters is its change from this many nodes.
_FEWER_NODES = 100
#: The energies for each factor of ten at which a central potential's cross sections are found for a thermal average.
_ENERGIES_A_DECADE = 12
#: The temperatures that are listed in each decade, in K.
_STEPS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
#: A temperature is listed only if the energies leave out less than this share of its thermal average.
_UNCOVERED = 0.05
#: Higher approximations of Chapman and Enskog raise a monatomic gas's coefficients by up to about this share.
_FIRST_APPROXIMATION = 0.01
#: Diffraction matters once the thermal de Broglie wavelength passes this share of the collision diameter.
_QUANTUM = 1.0
_ATMOSPHERE = 101_325 * convert(1.0, "m") ** 3 / convert(1.0, "J")
_PASCAL_SECONDS = convert(1.0, "J") * convert(1.0, "s") / convert(1.0, "m") ** 3
_MEAN_FIELD = Grade(Quality.ROUGH, "the forces are those of one mean field in a finite basis")


def is_curved(recipe: Recipe) -> bool:
    return not recipe.collision.kind.straight


def _potential(recipe: Recipe) -> transport.Potential | None:
    """Return the pair's central potential if it has one, which gives its deflection with no need of the points."""
    return recipes_lennard_jones(recipe) if recipe.collision.kind is LENNARD_JONES else None


def measure(encounter: Encounter, _: np.ndarray) -> dict[str, float]:
    """Find the integrands of the diffusion and viscosity cross sections, unless the potential gives them."""
    angle = encounter.trajectory.deflection
    return {} if _potential(encounter.recipe) else {"diffusion": 1 - cos(angle), "viscosity": sin(angle) ** 2}


def deflection_rows(energy: EnergyResult) -> Iterator[dict[str, object]]:
    """Yield θ(b). From a central potential it has a sign, and from the points it is an angle from 0 to 180 degrees."""
    recipe = energy.last.recipe
    if potential := _potential(recipe):
        available = centre_of_mass_energy(recipe, energy.speed)
        trials = np.linspace(0, transport.farthest_impact_parameter(potential, available), _LISTED)
        reach = trials[np.abs(transport.deflection(potential, available, trials)) > _SMALL_ANGLE].max()
        impacts = np.linspace(0, reach, _LISTED + 1)
        for b, angle in zip(impacts.tolist(), transport.deflection(potential, available, impacts), strict=True):
            yield {"orientation": 0, "impact_parameter": b, "deflection_deg": degrees(angle)}
        return
    for integral in energy.last.integrals:
        for b, result in sorted(integral.results.items()):
            if own := result.measured.get(TRANSPORT):
                angle = degrees(np.arccos(1 - own["diffusion"]))
                yield {
                    "total_spin": integral.spin,
                    "orientation": integral.index,
                    "impact_parameter": b,
                    "deflection_deg": angle,
                }


def _cross_sections(energy: EnergyResult) -> tuple[Integrated, Integrated]:
    """Return the diffusion and viscosity cross sections, in bohr²."""
    recipe = energy.last.recipe
    if potential := _potential(recipe):
        available = centre_of_mass_energy(recipe, energy.speed)
        fine = transport.transport_cross_sections(potential, available)
        change = np.abs(fine - transport.transport_cross_sections(potential, available, _FEWER_NODES))
        return Integrated(fine[0], change[0]), Integrated(fine[1], change[1])
    found = energy.integrate(lambda result: result.measured[TRANSPORT])
    return found["diffusion"], found["viscosity"]


def _grades(recipe: Recipe) -> list[Grade]:
    return [] if _potential(recipe) else [_MEAN_FIELD]


def transport_rows(energy: EnergyResult) -> Iterator[dict[str, object]]:
    recipe, (diffusion, viscosity) = energy.last.recipe, _cross_sections(energy)
    worst = max(diffusion, viscosity, key=lambda each: each.error / (each.value or 1.0))
    yield {
        "diffusion_cm2": float(convert(diffusion.value, "cm2")),
        "viscosity_cm2": float(convert(viscosity.value, "cm2")),
        "diffusion_uncertainty_cm2": float(convert(diffusion.error, "cm2")),
        "viscosity_uncertainty_cm2": float(convert(viscosity.error, "cm2")),
        "centre_of_mass_energy_ev": convert(centre_of_mass_energy(recipe, energy.speed), "eV"),
        **graded(*worst, [*_grades(recipe), *trajectory_grades(recipe, energy.speed)]),
    }


def gas_rows(energies: Sequence[EnergyResult]) -> Iterator[dict[str, object]]:
    """Yield the viscosity, and the diffusion coefficient at one atmosphere, against temperature.

    A central potential is evaluated at whatever energies the averages need, and the temperatures span the sweep's
    energies. Otherwise the sweep's cross sections are interpolated, at the temperatures that they cover.
    """
    recipe = energies[0].last.recipe
    available = np.array([centre_of_mass_energy(recipe, each.speed) for each in energies])
    if potential := _potential(recipe):
        highest = recipe.projectile.species.mass * energies[-1].speed ** 2 / 2
        temperatures = _temperatures(available[0], highest)
        averages = central_averages(potential, temperatures)
    elif len(energies) > 1 and all(TRANSPORT in result.measured for each in energies for result in each.last.points):
        temperatures = [
            each for each in _temperatures(available[0], available[-1]) if _uncovered(available, each) < _UNCOVERED
        ]
        values, errors = np.transpose([_cross_sections(each) for each in energies], (2, 0, 1))
        shares = (errors / values).max()
        averages = [(_averages(available, values, each), shares + _uncovered(available, each)) for each in temperatures]
    else:
        return
    mass = centre_of_mass_energy(recipe, 1.0) * 2
    for temperature, (means, share) in zip(temperatures, averages, strict=True):
        yield gas_row(
            mass,
            temperature,
            means,
            share,
            [*_grades(recipe), *trajectory_grades(recipe, (4 * temperature / mass) ** 0.5)],
        )


def gas_row(
    mass: float, temperature: float, means: np.ndarray, share: float, grades: Sequence[Grade]
) -> dict[str, object]:
    """Return one temperature's row, from the reduced `mass` and the `means` of Q1 and Q2, which err by a `share`."""
    wavelength, diameter = 2 * np.pi / np.sqrt(2 * mass * temperature), np.sqrt(means[0] / np.pi)
    if wavelength > _QUANTUM * diameter:
        grades = [
            *grades,
            Grade(Quality.ROUGH, "the nuclei move classically, though their wavelength is as long as their size"),
        ]
    viscosity = transport.viscosity(mass, temperature, means[1]) * _PASCAL_SECONDS
    diffusion = convert(transport.diffusion_coefficient(mass, temperature, means[0], _ATMOSPHERE), "cm2") / convert(
        1.0, "s"
    )
    share += _FIRST_APPROXIMATION
    return {
        "temperature_k": float(f"{convert(temperature, 'K'):.6g}"),
        "viscosity_pa_s": float(viscosity),
        "diffusion_cm2_per_s": float(diffusion),
        "viscosity_uncertainty_pa_s": float(share * viscosity),
        "diffusion_uncertainty_cm2_per_s": float(share * diffusion),
        **graded(1.0, share, grades),
    }


def central_averages(potential: transport.Potential, temperatures: Sequence[float]) -> list[tuple[np.ndarray, float]]:
    """Return the means of Q1 and Q2 at each temperature (kT, in Eh), with their relative change on a coarser grid."""
    nodes = np.concatenate([transport.thermal_nodes(order)[0] for order in (1, 2)])
    low, high = nodes.min() * min(temperatures), nodes.max() * max(temperatures)
    grid = np.geomspace(low, high, 2 * round(_ENERGIES_A_DECADE * np.log10(high / low) / 2) + 1)
    values = np.array([transport.transport_cross_sections(potential, each) for each in grid])
    pairs = [(_averages(grid, values, each), _averages(grid[::2], values[::2], each)) for each in temperatures]
    return [(fine, float(np.abs(coarse / fine - 1).max())) for fine, coarse in pairs]


def _averages(energies: np.ndarray, values: np.ndarray, temperature: float) -> np.ndarray:
    """Average Q1 and Q2, given as `values` at these `energies`, over a Maxwellian. Beyond them they are held."""
    curve: Callable[[np.ndarray], np.ndarray] = PchipInterpolator(np.log(energies), np.log(values))
    means = []
    for order in (1, 2):
        nodes, weights = transport.thermal_nodes(order)
        means.append(weights @ np.exp(curve(np.log(np.clip(nodes * temperature, *energies[[0, -1]]))))[:, order - 1])
    return np.array(means)


def _uncovered(energies: np.ndarray, temperature: float) -> float:
    """Return the largest share of a thermal average that lies outside these `energies`."""
    return float(max(1 - np.diff(gammainc(order + 2, energies[[0, -1]] / temperature))[0] for order in (1, 2)))


def _temperatures(lowest: float, highest: float) -> list[float]:
    """List round temperatures, as kT in Eh, between two energies, or else the nearest one."""
    kelvin = convert(1.0, "K")
    rounded = [step * 10.0**power / kelvin for power in range(-3, 9) for step in _STEPS]
    within = [each for each in rounded if 0.999 * lowest <= each <= 1.001 * highest]
    return within or [min(rounded, key=lambda each: abs(np.log(each / highest)))]
