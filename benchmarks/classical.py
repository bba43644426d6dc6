"""Capture from H(n=2) by classical trajectory Monte Carlo, as a second opinion for docs/explanation/validation.md.

The electron starts on a Kepler orbit from the microcanonical ensemble of Abrines and Percival, Proc. Phys. Soc. 88, 861
(1966). The ion passes on a straight line. The calculation shares no code with scatter, and is in atomic units.
"""

import numba
import numpy as np
from scipy.optimize import newton
from scipy.spatial.transform import Rotation

from benchmarks.pages import rewrite, table
from benchmarks.validation_cases import CASES
from benchmarks.validation_values import values

#: The orbit's major semi-axis, which is n², and the distance at which the ion starts and ends.
AXIS, FAR = 4.0, 120.0
#: A step is this share of the electron's shortest time scale.
STEP = 0.04
SAMPLES = 20_000
KEV_PER_U_AT_UNIT_SPEED, BOHR_SQUARED_IN_1E_16_CM2 = 24.80, 0.2800
#: The ion, its charge, the energy in keV/u, and an impact parameter beyond which nothing is captured.
COLLISIONS = (("H+", 1, 50, 10.0), ("He2+", 2, 10, 30.0), ("He2+", 2, 25, 22.0), ("He2+", 2, 50, 14.0))


def orbits(count: int, random: np.random.Generator) -> np.ndarray:
    """Draw positions and velocities (count, 6). The eccentricity's square and the time along the orbit are uniform."""
    eccentricity, time = np.sqrt(random.random(count)), 2 * np.pi * random.random(count)
    anomaly = newton(
        lambda u: u - eccentricity * np.sin(u) - time, np.full(count, np.pi), lambda u: 1 - eccentricity * np.cos(u)
    )
    cosine, sine, minor, zero = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - eccentricity**2), np.zeros(count)
    position = AXIS * np.array([cosine - eccentricity, minor * sine, zero])
    velocity = np.array([-sine, minor * cosine, zero]) / (np.sqrt(AXIS) * (1 - eccentricity * cosine))
    turns = Rotation.random(count, random)
    return np.hstack([turns.apply(position.T), turns.apply(velocity.T)])


@numba.njit
def slope(electron: np.ndarray, ion: np.ndarray, charge: float) -> np.ndarray:
    position, from_ion = electron[:3], electron[:3] - ion
    force = -position / (position @ position) ** 1.5 - charge * from_ion / (from_ion @ from_ion) ** 1.5
    return np.concatenate((electron[3:], force))


@numba.njit
def is_captured(electron: np.ndarray, charge: float, speed: float, impact_parameter: float) -> bool:
    """Follow the electron by Runge and Kutta's method, and return whether it ends bound to the ion."""
    ion, velocity = np.array([impact_parameter, 0.0, -FAR]), np.array([0.0, 0.0, speed])
    while ion[2] < FAR:
        to_atom, to_ion = np.linalg.norm(electron[:3]), np.linalg.norm(electron[:3] - ion)
        step = STEP * min(to_atom**1.5, to_ion**1.5 / np.sqrt(charge), to_ion / speed)
        middle, end = ion + step / 2 * velocity, ion + step * velocity
        first = slope(electron, ion, charge)
        second = slope(electron + step / 2 * first, middle, charge)
        third = slope(electron + step / 2 * second, middle, charge)
        fourth = slope(electron + step * third, end, charge)
        electron, ion = electron + step / 6 * (first + 2 * second + 2 * third + fourth), end
    relative = electron[3:] - velocity
    return relative @ relative / 2 < charge / np.linalg.norm(electron[:3] - ion)


def capture(charge: float, energy: float, widest: float) -> tuple[float, float]:
    """Return the cross section and its standard error, in 1e-16 cm²."""
    speed, impacts = np.sqrt(energy / KEV_PER_U_AT_UNIT_SPEED), widest * (np.arange(SAMPLES) + 0.5) / SAMPLES
    electrons = orbits(SAMPLES, np.random.default_rng(0))
    captured = np.array([is_captured(each, charge, speed, b) for each, b in zip(electrons, impacts, strict=True)])
    if impacts[captured].max() > 0.95 * widest:
        raise AssertionError(f"At {energy} keV/u, capture reaches beyond {widest} bohr.")
    areas = 2 * np.pi * impacts * widest * captured * BOHR_SQUARED_IN_1E_16_CM2
    return areas.mean(), areas.std() / np.sqrt(SAMPLES)


def main() -> None:
    rows = []
    for ion, charge, energy, widest in COLLISIONS:
        (case,) = (each for each in CASES if (each.projectile, each.target) == (ion, "H(n=2)"))
        (ours,) = (each for each in values(case) if each.energy == energy)
        (fit,) = ours.published.values()
        sigma, error = capture(float(charge), energy, widest)
        rows.append(
            [case.title, energy, f"{fit * 1e16:#.3g}", f"{ours.sigma * 1e16:#.3g}", f"{sigma:#.3g} ± {error:.2g}"]
        )
    rewrite("explanation/validation.md", "classical", table(["pair", "keV/u", "the fit", "ours", "classical"], rows))


if __name__ == "__main__":
    main()
