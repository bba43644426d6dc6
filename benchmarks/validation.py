"""Every comparison with published cross sections: part of `make validation`.

    python -m benchmarks.validation                           every pair
    python -m benchmarks.validation He2+,H --energies 5       some pairs, or some of their energies
    python -m benchmarks.validation --electrons independent   the pairs of one model
    python -m benchmarks.validation --page                    no sweep: only the page and the figures

Each energy is a whole sweep with default settings, which resumes from results/validation. Its values are kept in
docs/reference/validation.csv, from which the page is written.
"""

import argparse
import warnings

import scatter
from benchmarks import validation_page
from benchmarks.pages import ROOT
from benchmarks.validation_cases import CASES, CORRELATED, INDEPENDENT, Case
from benchmarks.validation_values import keep
from scatter.storage.files import file_name


def compute(case: Case, energy: float, workers: int | None) -> None:
    name = f"{case.projectile} on {case.target} at {energy:g}, {case.electrons}"
    folder = ROOT / "results" / "validation" / file_name(name)
    summary = scatter.sweep(case.recipe(energy), folder, workers=workers, overwrite=True, figures="none").summary
    print(f"{name}: {summary['computed']} points", *summary["warnings"], sep="\n  ", flush=True)
    keep(case, energy, summary)


def main() -> None:
    names = {case: f"{case.projectile},{case.target}" for case in CASES}
    known = " ".join(dict.fromkeys(names.values()))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pairs", nargs="*", metavar="PAIR", help=f"of {known}")
    parser.add_argument("--energies", nargs="+", type=float, help="in keV/u, among each pair's own")
    parser.add_argument("--electrons", choices=[CORRELATED, INDEPENDENT])
    parser.add_argument("--workers", type=int)
    parser.add_argument("--page", action="store_true", help="compute nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.pairs) - set(names.values()):
        parser.error(f"There is no pair {min(unknown)}. Choose among {known}.")
    warnings.simplefilter("ignore", scatter.AccuracyWarning)
    for case in () if arguments.page else CASES:
        if names[case] in (arguments.pairs or names.values()) and arguments.electrons in (None, case.electrons):
            for energy in case.energies:
                if energy in (arguments.energies or case.energies):
                    compute(case, energy, arguments.workers)
    validation_page.write()


if __name__ == "__main__":
    main()
