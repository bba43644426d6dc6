"""The table of a sweep's observables. Each is a list of rows in its summary, and a CSV file of the same name."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from scatter.jobs.sweep import cross_sections, processes, stopping, transport
from scatter.jobs.sweep.integral import TRANSPORT
from scatter.jobs.sweep.point_task import Measure
from scatter.jobs.sweep.points import PROCESSES, STOPPING
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.recipe import Recipe


@dataclass(frozen=True)
class Observable:
    """One row of the table.

    Attributes:
        name: The key in the summary, and the CSV file's name.
        columns: The CSV file's columns. It begins with `energy_kev_per_u` if its rows are those of single energies, and
            ends with the columns that name the pair.
        rows: Gives the rows of one finished energy, as by `EnergyResult.integrate`.
        measure: Gives the numbers that it needs of each point, if the probabilities are not enough. They are stored
            in the point's `measured`, under the observable's name. Workers must be able to import the function.
        applies: Whether the sweep of a recipe has this observable at all.
        combined: Gives the rows that follow from all the finished energies together, in place of `rows`.
    """

    name: str
    columns: tuple[str, ...]
    rows: Callable[[EnergyResult], Iterable[Mapping[str, object]]] | None = None
    measure: Measure | None = None
    applies: Callable[[Recipe], bool] = lambda recipe: True
    combined: Callable[[Sequence[EnergyResult]], Iterable[Mapping[str, object]]] | None = None

    def all_columns(self, with_series: bool) -> tuple[str, ...]:
        """List the CSV file's columns. Only a sweep `with_series` of bases has a column for their error."""
        own = [each for each in self.columns if with_series or each != "basis_error_cm2"]
        return (*own, *PAIR) if self.combined else ("energy_kev_per_u", *own, *PAIR, "energy")


#: The columns that name the collision in every table.
PAIR = ("projectile", "target", "initial_states")
_GRADE = ("quality", "reason")
_SIGMA = ("sigma_cm2", "error_cm2", "basis_error_cm2", "uncertainty_cm2", *_GRADE)
_STOPPING = ("stopping_ev_cm2", *(f"{part}_ev_cm2" for part in stopping.PARTS), "uncertainty_ev_cm2", *_GRADE)
_TRANSPORT = ("diffusion_cm2", "viscosity_cm2", "diffusion_uncertainty_cm2", "viscosity_uncertainty_cm2")
_GAS = ("viscosity_pa_s", "diffusion_cm2_per_s", "viscosity_uncertainty_pa_s", "diffusion_uncertainty_cm2_per_s")
# fmt: off
_ROWS = (
    Observable("cross_sections", ("channel", *_SIGMA), cross_sections.totals),
    Observable("state_cross_sections", ("channel", *_SIGMA), cross_sections.states),
    Observable("shell_cross_sections", ("channel", "fragment", "n", "l", *_SIGMA), cross_sections.shells),
    Observable(PROCESSES, ("channel", *_SIGMA), processes.rows, processes.measure),
    Observable(STOPPING, _STOPPING, stopping.rows, stopping.measure),
    Observable(TRANSPORT, (*_TRANSPORT, "centre_of_mass_energy_ev", *_GRADE), transport.transport_rows,
               transport.measure, transport.is_curved),
    Observable("deflection", ("total_spin", "orientation", "impact_parameter", "deflection_deg"),
               transport.deflection_rows, applies=transport.is_curved),
    Observable("gas", ("temperature_k", *_GAS, *_GRADE), applies=transport.is_curved, combined=transport.gas_rows),
)
# fmt: on

#: Every observable by its name.
OBSERVABLES = {row.name: row for row in _ROWS}


def observables_of(recipe: Recipe) -> dict[str, Observable]:
    return {name: row for name, row in OBSERVABLES.items() if row.applies(recipe)}


def measures(recipe: Recipe) -> dict[str, Measure]:
    """Return what the observables of a recipe's sweep measure at each point."""
    return {name: row.measure for name, row in observables_of(recipe).items() if row.measure}
