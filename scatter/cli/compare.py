"""The command `scatter compare`."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scatter.cli import options as flag
from scatter.errors import InputError

if TYPE_CHECKING:
    from scatter.recipes.recipe import Recipe

_SOURCES = typer.Argument(
    metavar="[DIR | RECIPE]...", help="Folders of finished runs, or recipes to run.", show_default=False
)
_PAIRS = flag.text_option("Pairs to run, each with its projectile first: 'H+ He; H+ H2'.", "LIST")
_BASES = flag.text_option("Run each pair and recipe in each of these: sto-3g,6-31g.", "LIST")


def compare(
    what: Annotated[list[str] | None, _SOURCES] = None,
    pairs: Annotated[flag.Text, _PAIRS] = None,
    bases: Annotated[flag.Text, _BASES] = None,
    energy: flag.Energy = None,
    centre_of_mass_energy: flag.CentreOfMass = None,
    speed: flag.Speed = None,
    impact_parameter: flag.Impact = None,
    basis: flag.Basis = None,
    qubits: flag.Qubits = None,
    electrons: flag.Electrons = None,
    trajectory: flag.Trajectory = None,
    separation: flag.Separation = None,
    duration: flag.Duration = None,
    total_spin: flag.TotalSpin = None,
    translation_factors: flag.Travelling = None,
    frame: flag.Frame = None,
    methods: flag.Methods = None,
    error: flag.Error = None,
    steps: flag.Steps = None,
    shots: flag.Shots = None,
    seed: flag.Seed = None,
    time_budget: flag.Budget = None,
    settings: flag.Settings = None,
    workers: flag.Workers = None,
    scheduler: flag.Scheduler = None,
    out: flag.Out = None,
    overwrite: flag.Overwrite = False,
    figures: flag.Figures = "png",
    details: flag.Details = False,
    json: flag.Json = False,
) -> None:
    """Put several pairs or bases in one table and report. The same command resumes."""
    sources = list(_sources(locals()))
    if not all(isinstance(each, Path) for each in sources):
        flag.start_workers_early(workers, scheduler, "scatter.jobs.compare.job")
    from scatter.cli import printing
    from scatter.jobs.compare.job import compare as run_all
    from scatter.reports.comparison.report import comparison_report
    from scatter.storage.files import as_json

    with printing.progress([]) as reporter:
        comparison, folder = run_all(
            sources, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=reporter, figures=figures
        )
    printing.finish(as_json(comparison), folder, comparison_report(comparison), details, json)


def _sources(arguments: dict[str, Any]) -> Iterator["Path | Recipe"]:
    """Yield each folder, and a recipe for each other source in each basis."""
    if arguments["bases"] and arguments["basis"]:
        raise InputError("--basis and --bases each set the basis. Keep one.")
    # A name such as 6-31g(d,p) has a comma of its own.
    bases = [each.strip() for each in re.split(r"[,;](?![^(]*\))", arguments["bases"] or "") if each.strip()]
    given = [*([each] for each in arguments["what"] or ()), *_pairs(arguments["pairs"] or "")]
    if not given:
        raise InputError(
            "There is nothing to compare. Name folders of runs or recipes, or give --pairs 'H+ He; H+ H2'."
        )
    folders = [words for words in given if len(words) == 1 and _is_folder(words[0])]
    if folders == given and (bases or any(value is not None for value in flag.overrides_of(arguments).values())):
        raise InputError("A finished run cannot be changed by --bases or a run's flags. Remove them, or give --pairs.")
    for words in given:
        if words in folders:
            yield Path(words[0]).expanduser()
        else:
            for basis in bases or [arguments["basis"]]:
                yield flag.recipe_of(arguments | {"what": words, "basis": basis})


def _is_folder(name: str) -> bool:
    """Say whether a source is meant as a folder: it is one, or it is a path that leads to no file."""
    path = Path(name).expanduser()
    return path.is_dir() or ("/" in name and path.suffix not in (".toml", ".json") and not path.exists())


def _pairs(text: str) -> Iterator[list[str]]:
    for pair in filter(str.strip, re.split(r"[;,\n](?![^(]*\))", text)):
        try:
            words = [word for word in shlex.split(pair) if word not in ("on", "+")]
        except ValueError:
            words = []
        if len(words) != 2:
            raise InputError(
                f"--pairs: {pair.strip()!r} is not two species. Write 'H+ He; H+ H2', and put a name that has a space "
                "in quotes of its own."
            )
        yield words
