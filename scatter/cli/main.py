"""The `scatter` command. Each command imports what it needs, so that help and input errors come at once."""

import io
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import scatter
from scatter.errors import AccuracyWarning, ComputationError, InputError
from scatter.methods.catalogue import circuit_names

if TYPE_CHECKING:
    from scatter.recipes.recipe import Recipe

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _text(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


Text = str | None
What = Annotated[
    list[str],
    typer.Argument(
        metavar="RECIPE | PROJECTILE TARGET",
        help="A shipped recipe's name, a TOML file, or two species (names or XYZ files).",
        show_default=False,
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.", show_default=False)]
Out = Annotated[Text, _text("Where to write. By default a folder under results/.", "DIR")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in the folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary alone, as JSON.")]
Basis = Annotated[Text, _text("For both fragments: a name, such as cc-pvdz, a file, or auto. Default 6-31g.", "BASIS")]
Qubits = Annotated[Text, _text("Choose frozen cores and active orbitals: within this many qubits, or auto.", "COUNT")]
Energies = Annotated[Text, _text("Lab energies: '0.25,1,5 keV/u'.", "LIST")]
Tolerance = Annotated[Text, _text("The cross sections' relative tolerance. Default 0.02.", "NUMBER")]
TimeLimit = Annotated[Text, _text("For each energy's series of automatic bases, such as '10 min'.", "TIME")]
Orientations = Annotated[Text, _text("Of molecules, to average over. Default 8.", "COUNT")]
Trajectory = Annotated[Text, _text("straight (default), lennard-jones or ehrenfest.", "KIND")]
Energy = Annotated[Text, _text("The projectile's lab energy: '1 keV/u', '4 keV', '300 K'.", "ENERGY")]
CentreOfMass = Annotated[Text, _text("Instead of --energy.", "ENERGY")]
Speed = Annotated[Text, _text("Instead of --energy: '1363 m/s', '0.2 a.u.'.", "SPEED")]
Impact = Annotated[Text, _text("Such as '1.5 bohr'. Default 0.", "LENGTH")]
Separation = Annotated[Text, _text("The first distance along the beam. Default '25 bohr'.", "LENGTH")]
Duration = Annotated[Text, _text("By default, until the pair is back at its first distance.", "TIME")]
TotalSpin = Annotated[Text, _text("For two open shells: singlet, triplet, ..., or 2S.", "SPIN")]
Travelling = Annotated[
    bool | None,
    typer.Option(help="Electron translation factors, for one electron on a straight line.", show_default=False),
]
Frame = Annotated[Text, _text("lab, interaction, coulomb (default), diagonal, or auto: the cheapest.", "FRAME")]
Methods = Annotated[
    Text, _text("Such as exact,qdrift,dyson; none for norms and costs only. See `scatter list`.", "LIST")
]
Error = Annotated[Text, _text("The error to aim for. Default 0.01. By method: 0.01,qdrift=0.1.", "NUMBER")]
Steps = Annotated[Text, _text("A fixed number of steps, whatever the error and time.", "COUNT")]
Shots = Annotated[Text, _text("Samples of a random method. Default 16.", "COUNT")]
Seed = Annotated[Text, _text("Default 0.", "COUNT")]
Budget = Annotated[Text, _text("Computing time for each method. Default '10 s'.", "TIME")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any recipe key: target.frozen_core=1.")
]
Workers = Annotated[int | None, _text("Local processes. By default one for each core.", "COUNT")]

_TABLES = {
    "collision": "energy centre_of_mass_energy speed impact_parameter separation duration trajectory total_spin "
    "translation_factors",
    "simulation": "frame methods error steps shots seed time_budget",
    "sweep": "energies tolerance time_limit orientations",
}


def _recipe(arguments: dict[str, Any]) -> "Recipe":
    """The recipe of a command's arguments, whose flags have the names of its keys."""
    from scatter.recipes.recipe import load_recipe

    what = [word for word in arguments["what"] if word not in ("on", "+")] or arguments["what"]
    if len(what) > 2:
        raise InputError(
            f"Give one recipe or two species, not {len(what)} words ({', '.join(map(repr, what))}). Put a quantity and "
            "its unit in quotes: --energy '1 keV/u'."
        )
    overrides = {f"{table}.{key}": arguments.get(key) for table, keys in _TABLES.items() for key in keys.split()}
    overrides |= {key: arguments[key] for key in ("basis", "qubits")}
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
    recipe = load_recipe(what[0] if len(what) == 1 else {"projectile": what[0], "target": what[1]}, overrides)
    # An unknown basis is named now, before the slow imports of the work itself.
    from scatter.electronic.orbitals.basis_sets import species_shells

    for fragment in (recipe.projectile, recipe.target):
        if fragment.basis.name != "auto":
            species_shells(fragment.basis, fragment.species)
    return recipe


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"scatter {scatter.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Collisions as time-dependent qubit Hamiltonians, simulated and priced with L1-norm algorithms."""


@app.command()
def run(
    what: What,
    energy: Energy = None,
    centre_of_mass_energy: CentreOfMass = None,
    speed: Speed = None,
    impact_parameter: Impact = None,
    basis: Basis = None,
    qubits: Qubits = None,
    trajectory: Trajectory = None,
    separation: Separation = None,
    duration: Duration = None,
    total_spin: TotalSpin = None,
    translation_factors: Travelling = None,
    frame: Frame = None,
    methods: Methods = None,
    error: Error = None,
    steps: Steps = None,
    shots: Shots = None,
    seed: Seed = None,
    time_budget: Budget = None,
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run one collision: trajectory, norms, costs, evolution and figures."""
    recipe = _recipe(locals())
    from scatter.cli import printing

    _ = recipe.speed
    with printing.progress(recipe) as reporter:
        result = scatter.run(recipe, out, overwrite=overwrite, progress=reporter)
    printing.finish(result.summary, result.folder, printing.show_run, json)


@app.command()
def sweep(
    what: What,
    energies: Energies = None,
    tolerance: Tolerance = None,
    time_limit: TimeLimit = None,
    orientations: Orientations = None,
    basis: Basis = None,
    qubits: Qubits = None,
    trajectory: Trajectory = None,
    separation: Separation = None,
    duration: Duration = None,
    total_spin: TotalSpin = None,
    translation_factors: Travelling = None,
    frame: Frame = None,
    methods: Annotated[Text, _text("The simulator of each point: the first named. Default exact.", "NAME")] = None,
    error: Error = None,
    steps: Steps = None,
    shots: Shots = None,
    seed: Seed = None,
    time_budget: Budget = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Annotated[Text, _text("Run on this Dask scheduler.", "ADDRESS")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Compute cross sections over energies. The same command resumes."""
    recipe = _recipe(locals())
    from scatter.cli import printing

    with printing.progress(recipe, sweeping=True) as reporter:
        result = scatter.sweep(
            recipe, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=reporter
        )
    printing.finish(result.summary, result.folder, printing.show_sweep, json)


@app.command()
def study(
    what: What,
    quick: Annotated[bool, typer.Option("--quick", help="A smaller study, of about a minute.")] = False,
    energy: Energy = None,
    centre_of_mass_energy: CentreOfMass = None,
    speed: Speed = None,
    impact_parameter: Impact = None,
    basis: Basis = None,
    qubits: Qubits = None,
    trajectory: Trajectory = None,
    separation: Separation = None,
    duration: Duration = None,
    total_spin: TotalSpin = None,
    frame: Frame = None,
    error: Error = None,
    seed: Seed = None,
    settings: Settings = None,
    workers: Workers = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure what L1 scaling gains, in one report. The same command resumes."""
    recipe = _recipe(locals())
    from scatter.cli import printing

    with printing.progress(recipe) as reporter:
        result = scatter.study(recipe, out, quick=quick, workers=workers, overwrite=overwrite, progress=reporter)
    printing.finish(result.summary, result.folder, printing.show_study, json)


@app.command()
def plan(
    what: What,
    as_sweep: Annotated[bool, typer.Option("--sweep", help="Plan the recipe's sweep, and not its run.")] = False,
    energy: Energy = None,
    centre_of_mass_energy: CentreOfMass = None,
    speed: Speed = None,
    energies: Energies = None,
    impact_parameter: Impact = None,
    tolerance: Tolerance = None,
    time_limit: TimeLimit = None,
    orientations: Orientations = None,
    basis: Basis = None,
    qubits: Qubits = None,
    trajectory: Trajectory = None,
    separation: Separation = None,
    duration: Duration = None,
    total_spin: TotalSpin = None,
    translation_factors: Travelling = None,
    frame: Frame = None,
    methods: Methods = None,
    error: Error = None,
    steps: Steps = None,
    shots: Shots = None,
    seed: Seed = None,
    time_budget: Budget = None,
    settings: Settings = None,
    workers: Workers = None,
    json: Json = False,
) -> None:
    """Show the model, sizes, time and memory of a run, or with --energies of a sweep, without running it."""
    recipe = _recipe(locals())
    from scatter.cli import printing
    from scatter.jobs.plan import plan_run
    from scatter.jobs.sweep.plan import plan_sweep
    from scatter.numerics.machine import local_cores

    sweeping = as_sweep or energies is not None or (bool(recipe.sweep_speeds) and not recipe.collision.has_speed)
    printing.show_plan(plan_sweep(recipe, workers or local_cores()) if sweeping else plan_run(recipe), json)


@app.command()
def plot(folder: Folder) -> None:
    """Draw a folder's figures again."""
    from scatter.jobs.plot import plot as redraw

    print(*redraw(folder), sep="\n")


@app.command()
def export(
    folder: Folder,
    time: Annotated[Text, _text("When to take H. By default the closest approach.", "TIME")] = None,
    frame: Annotated[Text, _text("Of the coefficient table and the circuit. By default the run's.", "FRAME")] = None,
    circuit: Annotated[Text, _text(f"Also write a circuit: {', '.join(circuit_names())}.", "METHOD")] = None,
    steps: Annotated[Text, _text("The circuit's steps.", "COUNT")] = None,
    seed: Annotated[Text, _text("By default the run's.", "COUNT")] = None,
    out: Annotated[Path | None, _text("Where to write. By default DIR/export.", "DIR")] = None,
) -> None:
    """Write a run's Hamiltonian as OpenFermion, FCIDUMP and CSV, and its circuits."""
    from scatter.collision.validity import collected
    from scatter.jobs.export import export as write

    with collected(repeat=False) as messages:
        print(*write(folder, out, time, frame, circuit, steps, seed), sep="\n")
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


@app.command("list")
def list_recipes() -> None:
    """List the shipped recipes and the methods."""
    from scatter.cli import printing

    printing.show_catalogue()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Summaries carry these warnings, and are printed.
    warnings.simplefilter("ignore", AccuracyWarning)
    try:
        app(prog_name="scatter")
    except (InputError, ComputationError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(f"Error: {error}. Check the disk and its permissions, then repeat the command.", file=sys.stderr)
        sys.exit(1)
    except MemoryError:
        print(
            "Error: Memory ran out. Choose an active space or a smaller basis, or --methods none.",
            file=sys.stderr,
        )
        sys.exit(1)
