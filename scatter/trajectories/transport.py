"""Classical scattering in a central potential: the deflection function, and a dilute gas's transport properties.

All is in atomic units. The transport cross sections are

    Q1 = 2π ∫ (1 - cos θ) b db,    Q2 = 2π ∫ sin²θ b db,

and their thermal averages follow Hirschfelder, Curtiss and Bird, Molecular Theory of Gases and Liquids (1954).
"""

from collections.abc import Callable
from math import factorial, pi, sqrt

import numpy as np
from scipy.special import roots_genlaguerre, roots_legendre

#: Gives the potential energy at an array of distances.
Potential = Callable[[np.ndarray], np.ndarray]
#: The distances, in bohr, among which turning points are sought. Neighbours differ by 0.2%.
_DISTANCES = np.geomspace(0.3, 300.0, 3500)
#: Each bisection halves a turning point's bracket, down to round-off.
_BISECTIONS = 45
#: The nodes of the integral along one trajectory, and of each stretch of impact parameters.
_PATH_NODES, _IMPACT_NODES = 96, 160
#: Beyond the distance at which the potential falls below this share of the energy, the deflection is negligible.
_WEAK = 1e-4
#: The nodes of a thermal average.
_THERMAL_NODES = 24


def _reach(potential: Potential, energy: float, distances: np.ndarray) -> np.ndarray:
    """Return the squared impact parameter of the trajectory that turns at each distance: R² (1 - V/E)."""
    return distances**2 * (1 - potential(distances) / energy)


def deflection(potential: Potential, energy: float, impact_parameters: np.ndarray) -> np.ndarray:
    """Return θ(b) = π - 2b ∫ dR / (R² √(1 - b²/R² - V/E)), in radians, at a centre-of-mass `energy`.

    It is positive for repulsion. Near orbiting it falls below -π, where the pair circles before it parts.
    """
    squares = impact_parameters**2
    # A trajectory turns at the outermost distance that it cannot pass, and never sees a well behind a barrier.
    passable = np.minimum.accumulate(_reach(potential, energy, _DISTANCES)[::-1])[::-1]
    above = np.clip(np.searchsorted(passable, squares, side="right"), 1, len(_DISTANCES) - 1)
    low, high = _DISTANCES[above - 1], _DISTANCES[above]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        outside = _reach(potential, energy, middle) > squares
        low, high = np.where(outside, low, middle), np.where(outside, middle, high)
    # With R = R0 / (1 - s²) the square root's singularity at the turning point R0 is gone.
    nodes, weights = roots_legendre(_PATH_NODES)
    s = (nodes + 1) / 2
    distances = high[:, None] / (1 - s**2)
    radial = np.sqrt(np.maximum(_reach(potential, energy, distances) - squares[:, None], 1e-300)) / distances
    return pi - 2 * impact_parameters / high * ((s / radial) @ weights)


def orbiting_impact_parameter(potential: Potential, energy: float) -> float | None:
    """Return the impact parameter at which the pair circles on top of its centrifugal barrier, if there is one."""
    reach = _reach(potential, energy, _DISTANCES)
    dips = np.flatnonzero((reach[1:-1] < reach[:-2]) & (reach[1:-1] <= reach[2:]) & (reach[1:-1] > 0)) + 1
    return sqrt(reach[dips[-1]]) if len(dips) else None


def farthest_impact_parameter(potential: Potential, energy: float) -> float:
    """Return the impact parameter beyond which the deflection is negligible."""
    return float(_DISTANCES[np.abs(potential(_DISTANCES)) > _WEAK * energy].max(initial=_DISTANCES[0]))


def transport_cross_sections(potential: Potential, energy: float, nodes: int = _IMPACT_NODES) -> np.ndarray:
    """Return Q1 and Q2 at a centre-of-mass `energy`.

    The deflection diverges as a logarithm at the orbiting impact parameter. So the integral is cut there, and its nodes
    crowd towards the cut from both sides, where the ever faster oscillations carry ever less area.
    """
    farthest = farthest_impact_parameter(potential, energy)
    cut = orbiting_impact_parameter(potential, energy) or farthest / 3
    x, weights = roots_legendre(nodes)
    u, total = (x + 1) / 2, np.zeros(2)
    for length in (-cut, farthest - cut):
        b, areas = cut + length * u**2, abs(length) * u * weights
        angles = deflection(potential, energy, b)
        total += np.array([1 - np.cos(angles), np.sin(angles) ** 2]) @ (2 * pi * b * areas)
    return total


def thermal_nodes(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of E/kT, and the weights that average Q1 (`order` 1) or Q2 (`order` 2) over a Maxwellian."""
    energies, weights = roots_genlaguerre(_THERMAL_NODES, order + 1)
    return energies, weights / factorial(order + 1)


def viscosity(reduced_mass: float, temperature: float, mean_q2: float) -> float:
    """Return Chapman and Enskog's first approximation, η = 5 √(2π μ kT) / (24 ⟨Q2⟩). `temperature` is kT."""
    return 5 * sqrt(2 * pi * reduced_mass * temperature) / (24 * mean_q2)


def diffusion_coefficient(reduced_mass: float, temperature: float, mean_q1: float, pressure: float) -> float:
    """Return Chapman and Enskog's first approximation, D = 3 √(2π kT / μ) kT / (16 p ⟨Q1⟩)."""
    return 3 * sqrt(2 * pi * temperature / reduced_mass) * temperature / (16 * pressure * mean_q1)
