"""The electronic stopping cross section, S = 2π ∫ ΔE(b) b db, where ΔE is the mean energy that the electrons gain."""

from collections.abc import Iterator

import numpy as np

from scatter.collision.collision import Encounter
from scatter.collision.thresholds import energy_gains
from scatter.electronic.states.channels import FinalChannel, Kind, Process
from scatter.jobs.sweep.integral import Integrated
from scatter.jobs.sweep.points import STOPPING
from scatter.jobs.sweep.quality import basis_grades, model_grades
from scatter.jobs.sweep.results import EnergyResult, LevelResult
from scatter.recipes.units import convert
from scatter.storage.records.quality import Grade, Quality, graded

PARTS = (Process.CAPTURE, Process.EXCITATION, Process.IONISATION)
_EV_CM2 = convert(1.0, "eV") * convert(1.0, "cm2")
#: The limits of the model bear on the stopping through the parts that carry this share of it.
_MAIN_SHARE = 0.2
#: Above this energy, in keV/u, ionisation is a large part of the stopping.
_IONISING_KEV_PER_U = 5.0
_NO_CONTINUUM = "the basis has no continuum to speak of, and ionisation carries most of a fast ion's energy loss"


def measure(encounter: Encounter, state: np.ndarray) -> dict[str, float]:
    """Find the mean energy that the electrons have gained in each kind of process, in Eh."""
    gains = dict.fromkeys(map(str, PARTS), 0.0)
    for process, gain in energy_gains(encounter, state):
        gains[process] += gain
    return gains


def _stopping(level: LevelResult) -> dict[str, Integrated]:
    def integrands(gains: dict[str, float]) -> dict[str, float]:
        return gains | {STOPPING: sum(gains[part] for part in PARTS)}

    return level.mean(lambda integral: integral.of(lambda result: integrands(result.measured[STOPPING])))


def rows(energy: EnergyResult) -> Iterator[dict[str, object]]:
    """Yield an energy's row, if any inelastic channel is open. Its uncertainty has the change from the basis before."""
    channels = energy.last.cross_sections
    if not channels:
        return
    found = _stopping(energy.last)
    total, error = found[STOPPING]
    main = (part for part in PARTS if abs(found[part].value) >= _MAIN_SHARE * abs(total))
    grades = [*dict.fromkeys(grade for part in main for grade in model_grades(energy, part)), *basis_grades(energy)]
    if len(energy.levels) > 1 and all(STOPPING in result.measured for result in energy.levels[-2].points):
        error += abs(total - _stopping(energy.levels[-2])[STOPPING].value)
    else:
        error += sum(energy.measured_basis_errors(STOPPING).values())
    if FinalChannel(Kind(Process.IONISATION)) not in channels:
        fast = energy.energy_kev_per_u > _IONISING_KEV_PER_U
        grades.append(Grade(Quality.UNRELIABLE if fast else Quality.ROUGH, _NO_CONTINUUM))
    yield {
        "stopping_ev_cm2": total * _EV_CM2,
        **{f"{part}_ev_cm2": found[part].value * _EV_CM2 for part in PARTS},
        "uncertainty_ev_cm2": error * _EV_CM2,
        **graded(total, error, grades),
    }
