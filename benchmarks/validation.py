"""Every comparison with published cross sections: `make validation`.

Each pair is swept in a ladder of bases, ordered by size, and the last is the one that is judged. The
sweeps resume from results/validation.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import scatter
from benchmarks.pages import ROOT, rewrite, table
from scatter.electronic.integrals.system import System
from scatter.electronic.orbitals.fragment import solve_fragment
from scatter.electronic.states.spectrum import Spectrum
from scatter.palette import BLUE, GREY, SKY
from scatter.recipes.basis import load_basis
from scatter.recipes.species import load_species
from scatter.storage.files import file_name
from scatter.workflows.figure_style import figure
from scatter.workflows.rows import where
from scatter.workflows.sweep.figures import cross_section_axes, cross_section_line, published_points

ENERGIES = (0.25, 1, 2, 5, 10)
Basis = str | dict[str, Any]


def even(s: int, p: int, d: int = 0, diffuse: float = 1) -> dict[str, Any]:
    """Ratio 3, from the exponents 0.04 (s), 0.06 (p) and 0.1 (d), divided by `diffuse`."""
    shells = {"s": (s, 0.04), "p": (p, 0.06), "d": (d, 0.1)}
    counted = {name: {"count": count, "smallest": first / diffuse} for name, (count, first) in shells.items() if count}
    return {"even_tempered": {"ratio": 3, **counted}}


@dataclass(frozen=True)
class Pair:
    """`ladder` gives each basis' name, and the projectile's and the target's basis."""

    projectile: str
    target: str
    channels: tuple[str, ...]
    ladder: dict[str, tuple[Basis, Basis]]
    separation: float = 25
    tolerance: float = 0.02


def both(*names: str) -> dict[str, tuple[Basis, Basis]]:
    return {name: (name, name) for name in names}


PAIRS = (
    Pair("H+", "H", ("capture_1",), both("cc-pvdz", "aug-cc-pvdz") | {"7s4p": 2 * (even(7, 4, diffuse=3),)}, 50),
    Pair(
        "He2+",
        "H",
        ("capture_1",),
        {
            "5s3p / 4s2p": (even(5, 3), even(4, 2)),
            "6s4p / 5s3p": (even(6, 4), even(5, 3)),
            "7s5p2d / 6s4p": (even(7, 5, 2), even(6, 4)),
        },
    ),
    Pair("He2+", "He", ("capture_2", "capture_1"), both("6-31g", "cc-pvdz", "aug-cc-pvdz"), tolerance=0.05),
    Pair("H+", "He", ("capture_1",), both("6-31g", "cc-pvdz", "aug-cc-pvdz")),
    Pair("He+", "He", ("capture_1",), both("6-31g", "6-311g", "cc-pvdz")),
    Pair("H+", "H2", ("capture_1",), both("6-31g", "6-311g", "cc-pvdz"), tolerance=0.05),
)


def sweep(pair: Pair, name: str) -> dict[str, Any]:
    recipe = {
        "projectile": {"species": pair.projectile, "basis": pair.ladder[name][0]},
        "target": {"species": pair.target, "basis": pair.ladder[name][1]},
        "collision": {"separation": f"{pair.separation} bohr"},
        "simulation": {"integral_tolerance": "1e-7 Eh"},
        "sweep": {
            "energies": [f"{energy} keV/u" for energy in ENERGIES],
            "tolerance": pair.tolerance,
            "orientations": 6,
        },
    }
    folder = ROOT / "results" / "validation" / file_name(f"{pair.projectile} {pair.target} {name}")
    summary = scatter.sweep(recipe, folder, overwrite=True).summary
    print(
        f"{pair.projectile} on {pair.target}, {name}: {len(summary['points'])} points",
        *summary["warnings"],
        sep="\n  ",
        flush=True,
    )
    return summary


def energies(name: str, basis: Basis) -> str:
    """The FCI ground energy, and the top of the shell n = 2 if the basis binds all of it."""
    species = load_species(name)
    fragment = solve_fragment(species, load_basis(basis))
    spectrum = Spectrum(System((fragment,), species.electrons > 1))
    levels = zip(spectrum.at_rest(fragment.nelec).energies, spectrum.levels(fragment.nelec), strict=True)
    second = [energy for energy, level in levels if "(n=2)" in level.label]
    shell = f" (n = 2: {max(second):.4f})" if len(second) == 4 else ""
    return f"{name} {spectrum.ground_energy(species.electrons):.4f}{shell}"


def comparison(pair: Pair, channel: str, summaries: dict[str, dict[str, Any]]) -> str:
    captured = {"H+": "H", "He2+": "He+", "He+": "He+"}[pair.projectile]
    rows = []
    for name, summary in summaries.items():
        found = [where(summary["cross_sections"], channel=channel, energy_kev_per_u=energy)[0] for energy in ENERGIES]
        atoms = dict.fromkeys(energies(*each) for each in zip((captured, pair.target), pair.ladder[name], strict=True))
        rows.append(
            [
                name,
                "; ".join(atoms),
                *(f"{row['sigma_cm2'] * 1e16:.3g} ± {row['error_cm2'] * 1e16:.1g}" for row in found),
            ]
        )
    known = [
        where(summary["published"], channel=channel, energy_kev_per_u=energy, source="Barnett 1990")[0]
        for energy in ENERGIES
    ]
    rows.append(["Barnett 1990", "", *(f"{row['sigma_cm2'] * 1e16:.3g}" for row in known)])
    ratios = (ours["sigma_cm2"] / theirs["sigma_cm2"] for ours, theirs in zip(found, known, strict=True))
    rows.append(["**largest basis / Barnett**", "", *(f"**{ratio:.3g}**" for ratio in ratios)])
    header = ["basis", "energies (Eh)", *(f"{energy} keV/u" for energy in ENERGIES)]
    return f"### {pair.projectile} on {pair.target}, `{channel}`\n\n{table(header, rows)}"


def main() -> None:
    warnings.simplefilter("ignore", scatter.AccuracyWarning)
    results = [(pair, {name: sweep(pair, name) for name in pair.ladder}) for pair in PAIRS]
    cases = [(pair, channel, summaries) for pair, summaries in results for channel in pair.channels]
    rewrite("validation.md", "cross sections", "\n\n".join(comparison(*case) for case in cases))
    with figure(ROOT / "figures" / "validation", (11, 7.4), (2, 4)) as (_, axes):
        for panel, (pair, channel, summaries) in zip(axes, cases, strict=False):
            for (name, summary), colour, style in zip(
                summaries.items(), (GREY, SKY, BLUE), (":", "--", "-"), strict=True
            ):
                cross_section_line(panel, where(summary["cross_sections"], channel=channel), colour, name, style)
            published_points(panel, where(summary["published"], channel=channel), "black")
            cross_section_axes(panel)
            panel.set_title(f"{pair.projectile} on {pair.target}, {channel}")
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), fontsize=7)
        for panel in axes[len(cases) :]:
            panel.remove()


if __name__ == "__main__":
    main()
