"""The `scatter` command. Each command imports what it needs, so that help and input errors come at once."""

import io
import sys
import warnings
from typing import Annotated

import typer

import scatter
from scatter.cli.export import export
from scatter.cli.options import (
    Basis,
    Budget,
    CentreOfMass,
    Details,
    Duration,
    Energies,
    Energy,
    Error,
    Figures,
    Folder,
    Frame,
    Impact,
    Json,
    Methods,
    Orientations,
    Out,
    Overwrite,
    Qubits,
    Seed,
    Separation,
    Settings,
    Shots,
    Speed,
    Steps,
    Text,
    TimeLimit,
    Tolerance,
    TotalSpin,
    Trajectory,
    Travelling,
    What,
    Workers,
    recipe_of,
    text_option,
)
from scatter.errors import AccuracyWarning, ComputationError, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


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
    figures: Figures = "png",
    details: Details = False,
    json: Json = False,
) -> None:
    """Run one collision: trajectory, norms, costs, evolution and figures."""
    recipe = recipe_of(locals())
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.run.report import run_report

    _ = recipe.speed
    with printing.progress(understood(recipe)) as reporter:
        result = scatter.run(recipe, out, overwrite=overwrite, progress=reporter, figures=figures)
    printing.finish_report(result.summary, result.folder, run_report(result), details, json)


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
    methods: Annotated[
        Text, text_option("The simulator of each point: the first named. Default exact.", "NAME")
    ] = None,
    error: Error = None,
    steps: Steps = None,
    shots: Shots = None,
    seed: Seed = None,
    time_budget: Budget = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Annotated[Text, text_option("Run on this Dask scheduler.", "ADDRESS")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    details: Details = False,
    json: Json = False,
) -> None:
    """Compute cross sections over energies. The same command resumes."""
    recipe = recipe_of(locals())
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.sweep.report import sweep_report

    with printing.progress(understood(recipe, sweeping=True)) as reporter:
        result = scatter.sweep(
            recipe, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=reporter
        )
    printing.finish_report(result.summary, result.folder, sweep_report(result.summary), details, json)  # type: ignore[arg-type]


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
    recipe = recipe_of(locals())
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.study.report import headline

    with printing.progress(understood(recipe)) as reporter:
        result = scatter.study(recipe, out, quick=quick, workers=workers, overwrite=overwrite, progress=reporter)
    printing.finish(result.summary, result.folder, lambda: headline(result.summary), json)  # type: ignore[arg-type]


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
    recipe = recipe_of(locals())
    from scatter.cli import printing
    from scatter.jobs.plan import plan_run
    from scatter.jobs.sweep.plan import plan_sweep
    from scatter.numerics.machine import local_cores

    sweeping = as_sweep or energies is not None or (bool(recipe.sweep_speeds) and not recipe.collision.has_speed)
    printing.show_plan(plan_sweep(recipe, workers or local_cores()) if sweeping else plan_run(recipe), json)


@app.command()
def plot(folder: Folder, figures: Figures = "png") -> None:
    """Write a folder's figures and report again."""
    from scatter.jobs.plot import plot as redraw
    from scatter.reports.pages import PAGE

    print(*redraw(folder, figures), folder / PAGE, sep="\n")


app.command()(export)


@app.command("list")
def list_recipes() -> None:
    """List the shipped recipes and the methods."""
    from scatter.cli import printing
    from scatter.reports.plans import catalogue_lines

    print(*catalogue_lines(printing.width()), sep="\n")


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
