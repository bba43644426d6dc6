"""The `scatter` command. Each command imports what it needs, so that help and input errors come at once."""

import io
import sys
import tempfile
import textwrap
import traceback
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

import scatter
from scatter.cli import options as flag
from scatter.cli.compare import compare
from scatter.cli.export import export
from scatter.cli.help import GroupedCommand
from scatter.cli.rates import rates
from scatter.errors import AccuracyWarning, ComputationError, InputError
from scatter.numerics.collector import collect_seldom

#: An unforeseen error's own message is cut to this many characters.
_LONGEST_CAUSE = 200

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


def run(
    what: flag.What,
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
    out: flag.Out = None,
    overwrite: flag.Overwrite = False,
    figures: flag.Figures = "png",
    details: flag.Details = False,
    json: flag.Json = False,
) -> None:
    """Run one collision: trajectory, norms, costs, evolution and figures."""
    recipe = flag.recipe_of(locals())
    _ = recipe.speed
    flag.start_drawing_early(figures)
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.run.report import run_report

    with printing.progress(understood(recipe)) as reporter:
        result = scatter.run(recipe, out, overwrite=overwrite, progress=reporter, figures=figures)
    printing.finish(result.summary, result.folder, run_report(result), details, json)


def sweep(
    what: flag.What,
    energies: flag.Energies = None,
    tolerance: flag.Tolerance = None,
    time_limit: flag.TimeLimit = None,
    orientations: flag.Orientations = None,
    published: flag.Published = None,
    basis: flag.Basis = None,
    qubits: flag.Qubits = None,
    electrons: flag.Electrons = None,
    trajectory: flag.Trajectory = None,
    separation: flag.Separation = None,
    duration: flag.Duration = None,
    total_spin: flag.TotalSpin = None,
    translation_factors: flag.Travelling = None,
    frame: flag.Frame = None,
    methods: Annotated[
        flag.Text, flag.text_option("The simulator of each point: the first named. Default exact.", "NAME")
    ] = None,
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
    """Compute cross sections over energies. The same command resumes."""
    recipe = flag.recipe_of(locals())
    flag.start_workers_early(workers, scheduler, "scatter.jobs.sweep.point_task")
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.sweep.report import sweep_report

    with printing.progress(understood(recipe, sweeping=True)) as reporter:
        result = scatter.sweep(
            recipe,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=reporter,
            published=published or (),
            figures=figures,
        )
    summary: Any = result.summary
    printing.finish(summary, result.folder, sweep_report(summary), details, json)


def study(
    what: flag.What,
    quick: Annotated[bool, typer.Option("--quick", help="A smaller study, of about a minute.")] = False,
    energy: flag.Energy = None,
    centre_of_mass_energy: flag.CentreOfMass = None,
    speed: flag.Speed = None,
    impact_parameter: flag.Impact = None,
    basis: flag.Basis = None,
    qubits: flag.Qubits = None,
    trajectory: flag.Trajectory = None,
    separation: flag.Separation = None,
    duration: flag.Duration = None,
    total_spin: flag.TotalSpin = None,
    frame: flag.Frame = None,
    error: flag.Error = None,
    seed: flag.Seed = None,
    settings: flag.Settings = None,
    workers: flag.Workers = None,
    out: flag.Out = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Measure what L1 scaling gains, in one report. The same command resumes."""
    recipe = flag.recipe_of(locals())
    flag.start_workers_early(workers, None, "scatter.jobs.study.task")
    from scatter.cli import printing
    from scatter.reports.plans import understood
    from scatter.reports.study.headline import headline

    with printing.progress(understood(recipe)) as reporter:
        result = scatter.study(recipe, out, quick=quick, workers=workers, overwrite=overwrite, progress=reporter)
    summary: Any = result.summary
    printing.finish(summary, result.folder, headline(summary), False, json)


def plan(
    what: flag.What,
    as_sweep: Annotated[bool, typer.Option("--sweep", help="Plan the recipe's sweep, and not its run.")] = False,
    energy: flag.Energy = None,
    centre_of_mass_energy: flag.CentreOfMass = None,
    speed: flag.Speed = None,
    energies: flag.Energies = None,
    impact_parameter: flag.Impact = None,
    tolerance: flag.Tolerance = None,
    time_limit: flag.TimeLimit = None,
    orientations: flag.Orientations = None,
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
    json: flag.Json = False,
) -> None:
    """Show the model, sizes, time and memory of a run, or with --energies of a sweep, without running it."""
    recipe = flag.recipe_of(locals())
    from scatter.cli import printing
    from scatter.jobs.plan import plan_run
    from scatter.jobs.sweep.plan import plan_sweep
    from scatter.numerics.machine import local_cores

    sweeping = as_sweep or energies is not None or (bool(recipe.sweep_speeds) and not recipe.collision.has_speed)
    printing.show_plan(plan_sweep(recipe, workers or local_cores()) if sweeping else plan_run(recipe), json)


def plot(folder: flag.Folder, figures: flag.Figures = "png") -> None:
    """Write a folder's figures and report again."""
    from scatter.jobs.plot import plot as redraw
    from scatter.reports.pages import PAGE

    print(*redraw(folder, figures), folder / PAGE, sep="\n")


def list_recipes() -> None:
    """List the shipped recipes and the methods."""
    from scatter.cli import printing
    from scatter.reports.plans import catalogue_lines

    print(*catalogue_lines(printing.width()), sep="\n")


#: Each command, with the examples that end its help.
_COMMANDS: dict[str, tuple[Callable[..., None], list[str]]] = {
    "run": (
        run,
        [
            "helium",
            "He2+ H2 --energy '2 keV/u' --impact-parameter '3 bohr'",
            "H+ He --energy '5 keV/u' --impact-parameter '1 bohr' --methods dyson,qdrift --figures png,pdf",
        ],
    ),
    "sweep": (sweep, ["H+ H --energies '1,5,25 keV/u'", "He2+ He --energies '1 keV/u' --basis 6-31g --details"]),
    "compare": (
        compare,
        [
            "results/helium results/He2+-on-H2",
            "--pairs 'H+ He; H+ H2' --bases sto-3g,6-31g --energy '5 keV/u' --impact-parameter '2 bohr'",
        ],
    ),
    "study": (study, ["helium --quick"]),
    "plan": (plan, ["N2 N2 --energy '300 K' --trajectory lennard-jones", "H+ H2O --energies '5 keV/u'"]),
    "plot": (plot, ["results/helium --figures pdf,svg"]),
    "rates": (rates, ["results/H+-on-H-sweep --temperatures '1000, 3000 eV'"]),
    "export": (export, ["results/helium --circuit qdrift --steps 20"]),
    "list": (list_recipes, []),
}
for _name, (_command, _examples) in _COMMANDS.items():
    app.command(_name, cls=GroupedCommand, epilog="\n".join(f"scatter {_name} {each}" for each in _examples))(_command)


def main() -> None:
    """Run the command that was typed, and turn any error into one line and an exit status."""
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Summaries carry these warnings, and are printed.
    warnings.simplefilter("ignore", AccuracyWarning)
    try:
        app(prog_name="scatter")
    except Exception as error:
        print(f"Error: {_explained(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _explained(error: Exception) -> str:
    """Name an error's cause and its remedy."""
    if isinstance(error, InputError | ComputationError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error}. Check the disk and its permissions, then repeat the command."
    if isinstance(error, MemoryError):
        return "Memory ran out. Choose an active space or a smaller basis, or --methods none."
    cause = textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_CAUSE)
    return f"scatter met a fault of its own ({cause}). Finished work is kept. {_keep_traceback(error)}"


def _keep_traceback(error: Exception) -> str:
    """Write the traceback to a file, since the job may be too long to repeat for it, and say where it is."""
    try:
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="scatter-", suffix=".log", delete=False) as file:
            print(f"scatter {scatter.__version__}: {sys.argv[1:]!r}", file=file)
            traceback.print_exception(error, file=file)
    except OSError:
        traceback.print_exception(error)
        return "Please report it with the traceback above."
    return f"Please report it with the traceback in {file.name}"
