"""Sweeps' folders with made-up cross sections, for the commands that start from one."""

import json
from pathlib import Path

import scatter
from scatter.storage.files import write_json
from scatter.storage.folders import JOB_VERSION

RELEASED = Path(__file__).parents[2] / "fixtures" / "release_bd20249" / "sweep" / "summary.json"


def folder_of(path, energies, sigma, pair=("He2+", "H"), shells=3, quality=lambda energy, n: "good"):
    """Write a sweep whose capture is sigma(keV/u). Shell n has 2^-n of it, in equal parts for each l."""

    def row(energy, share, n=None, **place):
        value, grade = share * sigma(energy), quality(energy, n)
        numbers = {"sigma_cm2": value, "error_cm2": 0.01 * value, "uncertainty_cm2": 0.05 * value}
        grades = {"quality": grade, "reason": "" if grade == "good" else "it was made up"}
        return {
            "energy_kev_per_u": float(energy),
            "channel": "capture_1",
            **numbers,
            **grades,
            **place,
            **({"n": n} if n else {}),
        }

    summary = json.loads(RELEASED.read_text()) | {
        "initial": " + ".join(pair),
        "cross_sections": [row(each, 1.0) for each in energies],
        "shell_cross_sections": [
            row(each, 2.0**-n / (1 if momentum is None else n), n, fragment="projectile", l=momentum)
            for each in energies
            for n in range(1, shells + 1)
            for momentum in (None, *range(n))
        ],
        "total_gates": [{"energy_kev_per_u": float(each)} for each in energies],
    }
    recipe = scatter.load_recipe({"projectile": pair[0], "target": pair[1]}).resolved()
    job = {"format_version": JOB_VERSION, "kind": "sweep", "fingerprint": "0", "files": [], "recipe": recipe}
    write_json(path / "summary.json", summary)
    write_json(path / "job.json", job)
    return path
