"""The sections of a sweep's report on the energy and the momentum that collisions transfer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from scatter.reports.document import Chart, Rows, Section, Table
from scatter.reports.figure_style import curve_styles, legend_below, logarithmic_axes, new_figure, plain_ticks
from scatter.reports.rows import column, distinct, where
from scatter.reports.sweep.figures import (
    explain_grades,
    graded_line,
    published_points,
    spread_energies,
)
from scatter.reports.sweep.findings import sweep_name
from scatter.reports.sweep.tables import ENERGY, UNIT, scaled, typed_energy, uncertain
from scatter.storage.records.sweep import SweepSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Stopping cross sections are shown in this many eV cm², and viscosities in this many Pa s.
_STOPPING_UNIT, _VISCOSITY_UNIT = 1e-15, 1e-6
_STOPPING = "stopping (10⁻¹⁵ eV cm²)"
_PARTS = ("capture", "excitation", "ionisation")
_KINDS = ("diffusion", "viscosity")


def _stored(name: str) -> Callable[[Mapping[str, Any]], Rows]:
    return lambda summary: summary.get(name, [])


def _stopping(summary: SweepSummary) -> Figure | None:
    """Draw the stopping cross section and its parts, if there are several energies at which it may be quoted."""
    rows = _stored("stopping")(summary)
    if len(rows) - len(where(rows, quality="unreliable")) < 2:
        return None
    drawn, (panel,) = new_figure(sweep_name(summary), (6, 4.2))
    energies, styles = column(rows, "energy_kev_per_u"), curve_styles()
    values, errors = (column(rows, key) / _STOPPING_UNIT for key in ("stopping_ev_cm2", "uncertainty_ev_cm2"))
    graded_line(panel, energies, values, errors, rows, label="total", **(total := next(styles)))
    # A published stopping cross section is stored as any other, but in eV cm².
    known = where(summary["published"], channel="stopping")
    published_points(panel, known, total["color"], rows, "total", _STOPPING_UNIT)
    for part, style in zip(_PARTS, styles, strict=False):
        panel.plot(energies, column(rows, f"{part}_ev_cm2") / _STOPPING_UNIT, label=part, linewidth=1, **style)
    panel.set(xlabel="energy (keV/u)", ylabel=_STOPPING, xscale="log", ylim=(min(panel.dataLim.y0, 0), None))
    plain_ticks(panel.xaxis)
    explain_grades(panel, rows)
    legend_below(drawn, 7)
    return drawn


def _transport(summary: SweepSummary) -> Figure | None:
    """Draw the deflection function at a few energies, and the two transport cross sections."""
    if not (rows := _stored("transport")(summary)):
        return None
    drawn, (angles, areas) = new_figure(sweep_name(summary), (8.5, 3.8), (1, 2))
    deflections = where(_stored("deflection")(summary), orientation=0)
    for energy, style in spread_energies(sorted(distinct(deflections, "energy_kev_per_u"))):
        own = where(deflections, energy_kev_per_u=energy)
        own = where(own, total_spin=own[0].get("total_spin"))
        angles.plot(
            column(own, "impact_parameter"), column(own, "deflection_deg"), label=typed_energy(summary, energy), **style
        )
    angles.set(xlabel="impact parameter b (bohr)", ylabel="deflection θ (degrees)")
    energies = column(rows, "centre_of_mass_energy_ev")
    # The first colour is too like that of the energies.
    for kind, style in zip(_KINDS, islice(curve_styles(), 1, None, 2), strict=False):
        values, errors = (column(rows, f"{kind}_{key}") / UNIT for key in ("cm2", "uncertainty_cm2"))
        graded_line(areas, energies, values, errors, rows, label=kind, **style)
    areas.set(xlabel="centre-of-mass energy (eV)", ylabel="cross section (10⁻¹⁶ cm²)")
    logarithmic_axes(areas)
    explain_grades(areas, rows)
    legend_below(drawn, 6)
    return drawn


STOPPING = Section(
    "Electronic stopping",
    "The energy that the electrons take from the projectile, summed over impact parameters. Times the number of "
    "targets in a cm³, it is the energy that the projectile loses in each cm.",
    Table(
        "stopping",
        _stored("stopping"),
        {
            **ENERGY,
            _STOPPING: uncertain("stopping_ev_cm2", "uncertainty_ev_cm2", _STOPPING_UNIT),
            **{f"by {part}": scaled(f"{part}_ev_cm2", _STOPPING_UNIT) for part in _PARTS},
            "quality": "quality",
        },
        remark="reason",
    ),
    Chart("stopping", _stopping),
    folded=True,
)
TRANSPORT = Section(
    "Transport cross sections",
    "These weigh each collision by the angle θ through which it deflects the nuclei: by 1 - cos θ for diffusion, and "
    "by sin²θ for viscosity.",
    Table(
        "transport",
        _stored("transport"),
        {
            **ENERGY,
            "centre-of-mass energy (eV)": "centre_of_mass_energy_ev",
            **{f"{kind} (10⁻¹⁶ cm²)": uncertain(f"{kind}_cm2", f"{kind}_uncertainty_cm2") for kind in _KINDS},
            "quality": "quality",
        },
        remark="reason",
    ),
    Chart("transport", _transport),
    brief=True,
)
GAS = Section(
    "Properties of the gas",
    "The transport cross sections, averaged over a thermal spread of energies in the first approximation of Chapman "
    "and Enskog. The diffusion coefficient is at one atmosphere. For unlike species these are the interaction "
    "viscosity and the binary diffusion coefficient.",
    Table(
        "gas",
        _stored("gas"),
        {
            "temperature (K)": "temperature_k",
            "viscosity (µPa s)": uncertain("viscosity_pa_s", "viscosity_uncertainty_pa_s", _VISCOSITY_UNIT),
            "diffusion (cm²/s)": uncertain("diffusion_cm2_per_s", "diffusion_uncertainty_cm2_per_s", 1.0),
            "quality": "quality",
        },
        remark="reason",
    ),
    brief=True,
)
