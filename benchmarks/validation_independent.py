"""Independent electrons against published cross sections: part of `make validation`.

    python -m benchmarks.validation_independent               every pair, in about 5 core-minutes
    python -m benchmarks.validation_independent H+,He H+,Ar   some pairs
    python -m benchmarks.validation_independent --page        only the page

A whole sweep of every value would take hours. So each has the first basis level and a few fixed impact parameters,
among which a molecule's orientations take turns. The values are kept in benchmarks/validation_independent.csv.
"""

import argparse
import csv
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import scatter
from benchmarks.pages import ROOT, rewrite, table
from scatter import shipped
from scatter.collision.collision import with_motion
from scatter.collision.independent import outcome_of
from scatter.jobs.sweep.orientations import orientations
from scatter.models.independent import levels
from scatter.recipes.units import convert
from scatter.reports.rows import where

STORE = ROOT / "benchmarks" / "validation_independent.csv"
_COLUMNS = ("projectile", "target", "energy_kev_per_u", "channel", "sigma_cm2")
_ORIENTATIONS = 4
#: A published energy within this share of ours is the same.
_SAME_ENERGY = 0.02


class Case(NamedTuple):
    """A pair at some `energies` in keV/u, with its `aim`. So many `points` reach out to `widest` bohr."""

    projectile: str
    target: str
    energies: tuple[float, ...]
    aim: float = 0.3
    points: int = 16
    widest: float = 20.0


CASES = (
    Case("H+", "He", (25, 50, 100, 200, 500), aim=0.2),
    Case("H+", "H2", (25, 50, 100, 200), aim=0.2),
    Case("H+", "Ar", (25, 50, 100, 200)),
    Case("H+", "N2", (25, 50, 100, 200, 500)),
    Case("H+", "H2O", (20.9, 47, 100, 105.7, 200, 500), widest=25.0),
    Case("He2+", "H2O", (20.9, 47, 105.7)),
    Case("H", "H", (4.961, 9.922, 19.84, 49.61, 99.22), widest=10.0),
    Case("H+", "H(n=2)", (1, 5, 10, 25, 50), points=24, widest=40.0),
    Case("He2+", "H(n=2)", (1, 5, 10, 25, 50), points=24, widest=40.0),
    Case("Ar16+", "H", (1, 10, 50), points=12, widest=22.0),
)
#: The aims that differ from a pair's own. Electron production in He and H2 has none below 50 keV/u.
_STOPPING_AIM, _LEAST_AIMED = 0.2, 50


def cross_sections(case: Case, energy: float) -> dict[str, float]:
    """Integrate by the midpoint rule in log(1 + b/s), where s is a tenth of the range."""
    sweep = {"energies": f"{energy} keV/u", "orientations": _ORIENTATIONS}
    recipe = scatter.load_recipe({"projectile": case.projectile, "target": case.target, "sweep": sweep})
    (speed,), scale, total = recipe.sweep_speeds, case.widest / 10, Counter[str]()
    recipe = next(levels(recipe, speed)).applied_to(recipe).changed({"collision.total_spin": recipe.total_spins[0]})
    angles, step = orientations(recipe, None), np.log(11) / case.points
    for index in sorted(range(case.points), key=lambda each: each % len(angles)):
        impact = scale * np.expm1((index + 0.5) * step)
        found = outcome_of(with_motion(recipe, speed, impact, angles[index % len(angles)]))
        area = convert(2 * np.pi * impact * (impact + scale) * step, "cm2")
        values = found.processes | {"stopping": convert(sum(found.stopping.values()), "eV")}
        total.update({name: area * value for name, value in values.items()})
    return dict(total)


def stored() -> list[dict[str, str]]:
    return list(csv.DictReader(STORE.read_text(encoding="utf-8").splitlines())) if STORE.exists() else []


def keep(case: Case, energy: float) -> None:
    place = case.projectile, case.target, f"{energy:g}"
    rows = [list(row.values()) for row in stored() if tuple(row.values())[:3] != place]
    rows += [[*place, name, f"{value:.4g}"] for name, value in cross_sections(case, energy).items() if value]
    with STORE.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([_COLUMNS, *rows])


def compared(case: Case) -> Iterator[list[str]]:
    """Yield a row for each of our values that has a published one. The nearest source decides its aim."""
    pair = {"projectile": case.projectile, "target": case.target}
    rows = sorted(where(stored(), **pair), key=lambda row: (row["channel"], float(row["energy_kev_per_u"])))
    for row in rows:
        energy, channel, ours = float(row["energy_kev_per_u"]), row["channel"], float(row["sigma_cm2"])
        known = where(shipped.table("cross_sections"), **pair, channel=channel)
        values = [float(e["sigma_cm2"]) for e in known if abs(float(e["energy_kev_per_u"]) / energy - 1) < _SAME_ENERGY]
        if not values:
            continue
        miss, aim = (
            min((ours / each - 1 for each in values), key=abs),
            _STOPPING_AIM if channel == "stopping" else case.aim,
        )
        verdict = f"{aim:.0%}: " + ("met" if abs(miss) <= aim else "**missed**")
        if channel == "electron_production" and case.target in ("He", "H2") and energy < _LEAST_AIMED:
            verdict = ""
        published = ", ".join(f"{each * 1e16:.3g}" for each in values)
        name = f"{case.projectile} + {case.target}"
        yield [name, channel.replace("_", " "), f"{energy:g}", f"{ours * 1e16:.3g}", published, f"{miss:+.0%}", verdict]


def main() -> None:
    known = {f"{case.projectile},{case.target}": case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pairs", nargs="*", metavar="PAIR", help=f"of {' '.join(known)}")
    parser.add_argument("--page", action="store_true", help="compute nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.pairs) - set(known):
        parser.error(f"There is no pair {min(unknown)}. Choose among {' '.join(known)}.")
    for case in () if arguments.page else [known[name] for name in arguments.pairs] or CASES:
        for energy in case.energies:
            keep(case, energy)
    columns = ["pair", "process", "keV/u", "ours", "published", "from the nearest", "aim"]
    rewrite(
        "explanation/validation.md", "independent", table(columns, (row for case in CASES for row in compared(case)))
    )


if __name__ == "__main__":
    main()
