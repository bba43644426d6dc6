"""Capture in growing active spaces, against that in the whole basis, for docs/explanation/active-spaces.md."""

import warnings

import scatter
from benchmarks.pages import ROOT, rewrite, table
from scatter import shipped

ENERGIES = (1, 5)
#: The target, the basis, and the budgets of qubits, of which the last holds the whole basis.
SERIES = (("H2", "cc-pVDZ", (8, 14, 16, 20, 30)), ("Be", "6-31G", (10, 12, 14, 20, 22)))


def capture(target: str, basis: str, qubits: int | None, energies: tuple[int, ...]) -> tuple[int, list[dict]]:
    """Return the qubits of the active space, and the rows of single capture by a proton."""
    sweep = {"energies": [f"{energy} keV/u" for energy in energies]}
    recipe = {"projectile": "H+", "target": target, "basis": basis, "qubits": qubits, "sweep": sweep}
    summary = scatter.sweep(recipe, ROOT / "results" / "models" / f"{target}-{qubits}").summary
    held = 2 * (summary["target"]["orbitals"] + summary["projectile"]["orbitals"])
    return held, [row for row in summary["cross_sections"] if row["channel"] == "capture_1"]


def written(row: dict) -> str:
    return f"{row['sigma_cm2'] * 1e16:.2f} ± {row['error_cm2'] * 1e16:.2f}"


def main() -> None:
    warnings.simplefilter("ignore", scatter.AccuracyWarning)
    rows = []
    for target, basis, budgets in SERIES:
        series = [capture(target, basis, qubits, ENERGIES) for qubits in budgets]
        for qubits, found in series:
            ratios = (ours["sigma_cm2"] / whole["sigma_cm2"] for ours, whole in zip(found, series[-1][1], strict=True))
            cells = [cell for row, ratio in zip(found, ratios, strict=True) for cell in (written(row), f"{ratio:.2f}")]
            rows.append([f"H⁺ + {target.replace('2', '₂')}, {basis}", qubits, *cells])
    columns = [cell for energy in ENERGIES for cell in (f"{energy} keV/u", "ratio to the whole basis")]
    rewrite("explanation/active-spaces.md", "ladders", table(["pair", "qubits", *columns], rows))
    qubits, found = capture("H2O", "6-31g", None, (5, 10))
    known = {
        float(row["energy_kev_per_u"]): float(row["sigma_cm2"])
        for row in shipped.table("cross_sections")
        if (row["target"], row["channel"]) == ("H2O", "capture_1")
    }
    rows = [
        [f"{row['energy_kev_per_u']:g}", qubits, written(row), f"{known[row['energy_kev_per_u']] * 1e16:.1f}"]
        for row in found
    ]
    rewrite("explanation/active-spaces.md", "water", table(["keV/u", "qubits", "ours", "published"], rows))


if __name__ == "__main__":
    main()
