"""The arguments and flags that the commands share, and the recipe that they stand for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scatter.errors import InputError

if TYPE_CHECKING:
    from scatter.recipes.recipe import Recipe


def text_option(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


Text = str | None
What = Annotated[
    list[str],
    typer.Argument(
        metavar="RECIPE | PROJECTILE TARGET",
        help="A shipped recipe's name, a TOML or JSON file, or two species (names, or XYZ, SDF, MOL, PDB or Z-matrix "
        "files).",
        show_default=False,
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)]
Out = Annotated[Text, text_option("Where to write. By default a folder under results/.", "DIR")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in the folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]
Details = Annotated[bool, typer.Option("--details", help="Print every table of the report.")]
Figures = Annotated[str, text_option("The figures' formats: any of png,pdf,svg, or none. Default png.", "LIST")]
Basis = Annotated[
    Text,
    text_option(
        "For both fragments: a name, such as cc-pvdz, a file, or auto. A run takes 6-31g, and a sweep chooses.", "BASIS"
    ),
]
Qubits = Annotated[
    Text, text_option("Choose frozen cores and active orbitals: within this many qubits, or auto.", "COUNT")
]
Electrons = Annotated[
    Text,
    text_option("correlated; independent, for fast or large collisions; or auto, a sweep's default.", "MODEL"),
]
Energies = Annotated[Text, text_option("Lab energies: '0.25,1,5 keV/u', or '1 to 100 keV/u in 9'.", "LIST")]
Tolerance = Annotated[Text, text_option("The cross sections' relative tolerance. Default 0.02.", "NUMBER")]
TimeLimit = Annotated[Text, text_option("For each energy's series of automatic bases, such as '10 min'.", "TIME")]
Orientations = Annotated[Text, text_option("Of molecules, to average over. Default 8.", "COUNT")]
Trajectory = Annotated[Text, text_option("straight (default), lennard-jones or ehrenfest.", "KIND")]
Energy = Annotated[Text, text_option("The projectile's lab energy: '1 keV/u', '4 keV', '300 K'.", "ENERGY")]
CentreOfMass = Annotated[Text, text_option("Instead of --energy.", "ENERGY")]
Speed = Annotated[Text, text_option("Instead of --energy: '1363 m/s', '0.2 a.u.'.", "SPEED")]
Impact = Annotated[Text, text_option("Such as '1.5 bohr'. Default 0.", "LENGTH")]
Separation = Annotated[Text, text_option("The first distance along the beam. Default '25 bohr'.", "LENGTH")]
Duration = Annotated[Text, text_option("By default, until the pair is back at its first distance.", "TIME")]
TotalSpin = Annotated[Text, text_option("For two open shells: singlet, triplet, ..., or 2S.", "SPIN")]
Travelling = Annotated[
    bool | None,
    typer.Option(
        help="Electron translation factors, for one correlated electron on a straight line.", show_default=False
    ),
]
Frame = Annotated[Text, text_option("lab, interaction, coulomb (default), diagonal, or auto: the cheapest.", "FRAME")]
Methods = Annotated[
    Text, text_option("Such as exact,qdrift,dyson; none for norms and costs only. See `scatter list`.", "LIST")
]
Error = Annotated[Text, text_option("The error to aim for. Default 0.01. By method: 0.01,qdrift=0.1.", "NUMBER")]
Steps = Annotated[Text, text_option("A fixed number of steps, whatever the error and time.", "COUNT")]
Shots = Annotated[Text, text_option("Samples of a random method. Default 16.", "COUNT")]
Seed = Annotated[Text, text_option("Default 0.", "COUNT")]
Budget = Annotated[Text, text_option("Computing time for each method. Default '10 s'.", "TIME")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any recipe key: target.frozen_core=1.")
]
Workers = Annotated[int | None, text_option("Local processes. By default one for each core.", "COUNT")]
Scheduler = Annotated[Text, text_option("Run on this Dask scheduler.", "ADDRESS")]
Published = Annotated[
    list[Path] | None, text_option("Your own points, as CSV or CollisionDB, to draw and compare with.", "FILE")
]

_TABLES = {
    "collision": "energy centre_of_mass_energy speed impact_parameter separation duration trajectory total_spin "
    "translation_factors",
    "simulation": "frame methods error steps shots seed time_budget",
    "sweep": "energies tolerance time_limit orientations",
}


def overrides_of(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the recipe's keys that a command's flags stand for. A flag that was not given has the value None."""
    overrides = {f"{table}.{key}": arguments.get(key) for table, keys in _TABLES.items() for key in keys.split()}
    overrides |= {key: arguments[key] for key in ("basis", "qubits")} | {"electrons": arguments.get("electrons")}
    if "=" in (errors := arguments.get("error") or ""):
        shared, _, rest = errors.partition(",")
        overrides["simulation.error"], overrides["simulation.errors"] = (
            (None, errors) if "=" in shared else (shared, rest)
        )
    for setting in arguments["settings"] or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting!r} has no '='. Write it as --set target.frozen_core=1.")
        overrides[key.strip()] = value
    return overrides


def recipe_of(arguments: dict[str, Any]) -> "Recipe":
    """Return the recipe of a command's arguments, whose flags have the names of its keys."""
    from scatter.recipes.recipe import load_recipe

    what = [word for word in arguments["what"] if word not in ("on", "+")] or arguments["what"]
    if len(what) > 2:
        raise InputError(
            f"Give one recipe or two species, not {len(what)} words ({', '.join(map(repr, what))}). Put a quantity and "
            "its unit in quotes: --energy '1 keV/u'."
        )
    overrides = overrides_of(arguments)
    recipe = load_recipe(what[0] if len(what) == 1 else {"projectile": what[0], "target": what[1]}, overrides)
    # An unknown basis is named now, before the slow imports of the work itself.
    from scatter.electronic.orbitals.basis_sets import species_shells

    for fragment in (recipe.projectile, recipe.target):
        if fragment.basis.name != "auto":
            species_shells(fragment.basis, fragment.species)
    return recipe


def start_workers_early(workers: int | None, scheduler: str | None, module: str) -> None:
    """If a job will have local workers, let them import the `module` of its tasks while this process starts."""
    if scheduler is None and (workers or os.cpu_count() or 1) > 1:
        from scatter.jobs.processes import prepare_workers

        prepare_workers(module)


def start_drawing_early(figures: str) -> None:
    """If a run will have figures, let another process import Matplotlib while this one computes."""
    if figures.strip().lower() != "none":
        from scatter.jobs.run import drawing

        drawing.prepare("scatter.cli.drawing_server")
