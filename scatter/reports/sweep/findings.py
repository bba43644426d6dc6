"""What a sweep found, in sentences, and how it was computed."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from scatter.reports import methods
from scatter.reports.document import Finding, Rows
from scatter.reports.rows import distinct, where
from scatter.reports.sweep.tables import UNIT, independent_energies, main_table, typed_energy
from scatter.reports.words import (
    basis_name,
    basis_title,
    channel_label,
    channel_name,
    energy_name,
    joined,
    pair_name,
    path_name,
    plus_minus,
)
from scatter.storage.records.quality import ROUGH_SHARE, Quality
from scatter.storage.records.sweep import SweepSummary

_ROOM_KELVIN = 300.0
_MEANINGS = {
    Quality.GOOD: f"good (± is at most {ROUGH_SHARE:.0%} and covers the numerics and the basis, but not the model)",
    Quality.ROUGH: "rough (a guide, which may be off by much more than its ±)",
    Quality.UNRELIABLE: "unreliable (perhaps off by a factor of two or more, so not to be quoted)",
}


def sweep_name(summary: SweepSummary) -> str:
    """State the pair and its basis, as `H⁺ on H; cc-pvdz basis`."""
    fragments = summary["projectile"], summary["target"]
    basis = "automatic bases" if "ladder" in summary else f"{basis_title(basis_name(*fragments))} basis"
    if independent := independent_energies(summary):
        whole = len(independent) == len(summary["energies"])
        basis = "independent electrons" if whole else "correlated or independent electrons"
    return f"{pair_name(*fragments)}; {basis}"


def _energies(summary: SweepSummary, chosen: Sequence[float] = ()) -> str:
    """Name the `chosen` energies of a sweep, or by default all."""
    energies = sorted(chosen or distinct(summary.get("energies") or summary["total_gates"], "energy_kev_per_u"))
    names = [typed_energy(summary, each) for each in energies]
    return f"{len(names)} energies from {names[0]} to {names[-1]}" if len(names) > 2 else joined(names)


def _spin_mean(summary: SweepSummary) -> str:
    spins = summary.get("spins", [])
    return " + ".join(f"{Fraction(spin['weight']).limit_denominator(1000)} {spin['total_spin']}" for spin in spins)


def findings(summary: SweepSummary) -> Iterator[Finding]:
    """Yield what was swept, the main result, how far to trust it, and how it compares with published values."""
    averaged = f", averaged over {summary['orientations']} orientations" * (summary["orientations"] > 1)
    paths = f"{path_name(summary['trajectory'])} paths"
    yield Finding("Collision", f"From {summary['initial']} at {_energies(summary)}, on {paths}{averaged}.")
    if "spins" in summary:
        yield Finding("Spin", f"The results are the mean {_spin_mean(summary)}, which unpolarised beams measure.")
    if gas := summary.get("gas"):
        yield Finding("Gas", _gas(gas, summary["projectile"]["understood_as"] == summary["target"]["understood_as"]))
    if 0 < len(independent := independent_energies(summary)) < len(summary.get("energies", [])):
        where_independent = _energies(summary, independent)
        yield Finding("Electrons", f"They are independent at {where_independent}, and correlated at the others.")
    if not (rows := main_table(summary).rows(summary)):
        yield Finding("Inelastic", "No inelastic cross section was found at these energies.")
        return
    yield Finding("Result", _largest(rows))
    grades = Counter(row["quality"] for row in rows)
    verdicts = [f"{grades[each]} {'is' if grades[each] == 1 else 'are'} {_MEANINGS[each]}" for each in Quality]
    named = [verdict for each, verdict in zip(Quality, verdicts, strict=True) if grades[each]]
    alike = f"Every cross section below is {_MEANINGS[rows[0]['quality']]}."
    yield Finding("Trust", f"Of the {len(rows)} cross sections below, {joined(named)}." if len(grades) > 1 else alike)
    if comparisons := list(_comparisons(rows)):
        yield Finding("Published", f"{'; '.join(comparisons)}.")
    names = {channel: channel_name(channel) for channel in distinct(rows, "channel")}
    if explained := [f"{channel}: {name}" for channel, name in names.items() if name != channel]:
        yield Finding("Channels", f"{'; '.join(explained)}.")


def _gas(rows: Rows, is_pure: bool) -> str:
    """State the viscosity at the listed temperature that is nearest to the room's."""
    row = min(rows, key=lambda each: abs(math.log(each["temperature_k"] / _ROOM_KELVIN)))
    viscosity = plus_minus(1e6 * row["viscosity_pa_s"], 1e6 * row["viscosity_uncertainty_pa_s"])
    text = f"At {row['temperature_k']:g} K the viscosity is {viscosity} µPa s. Its quality is {row['quality']}."
    if is_pure:
        return text
    return (
        f"{text} For unlike species this is the interaction viscosity. A mixture's viscosity also needs those of the "
        "two pure gases."
    )


def _largest(rows: Rows) -> str:
    """State the largest cross section that may be quoted, or if none may, the largest of all."""
    usable = [row for row in rows if row["quality"] != Quality.UNRELIABLE]
    row = max(usable or rows, key=lambda each: each["sigma_cm2"])
    which = " that is not unreliable" if any(each["sigma_cm2"] > row["sigma_cm2"] for each in rows) else ""
    energy = row.get("energy") or energy_name(row["energy_kev_per_u"])
    size = plus_minus(row["sigma_cm2"] / UNIT, row["uncertainty_cm2"] / UNIT)
    return (
        f"A cross section σ is the target's effective area for one outcome. The largest{which} is that for "
        f"{channel_label(row['channel'])} at {energy}: {size} in units "
        f"of 10⁻¹⁶ cm². Its quality is {row['quality']}."
    )


def _comparisons(rows: Rows) -> Iterator[str]:
    compared = [row for row in rows if "published_cm2" in row]
    for channel in distinct(compared, "channel"):
        own = where(compared, channel=channel)
        ratios = [row["sigma_cm2"] / row["published_cm2"] for row in own]
        span = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (min(ratios), max(ratios))))
        yield f"{channel} is {span} times the value{'s' * (len(own) > 1)} of {joined(distinct(own, 'source'))}"


def method_paragraphs(summary: SweepSummary, recipe: Mapping[str, Any]) -> Iterator[str]:
    """Yield the paragraphs of a paper's methods section."""
    automatic, independent = "ladder" in summary, independent_energies(summary)
    opening = methods.model(
        summary["projectile"], summary["target"], summary["trajectory"], summary.get("versions", {})
    )
    if not independent:
        yield f"{opening} {_correlated(summary, recipe)}"
    elif len(independent) == len(summary["energies"]):
        yield f"{opening} {methods.INDEPENDENT}"
    else:
        yield (
            f"{opening} {methods.INDEPENDENT} That holds at {_energies(summary, independent)}. At the other energies "
            "the electrons were correlated: their Schrödinger equation was solved in all determinants of the active "
            "orbitals, which summary.json lists for each energy."
        )
    sentences = [
        f"Cross sections, σ = 2π ∫ P(b) b db, were integrated adaptively over the impact parameter b at "
        f"{_energies(summary)}, from {len(summary['points']):,} trajectories, with a relative tolerance of "
        f"{100 * summary['tolerance']:g}%.",
        f"They were averaged over {summary['orientations']} orientations." * (summary["orientations"] > 1),
        f"The total spins were weighted as {_spin_mean(summary)}." * ("spins" in summary),
        "The uncertainty is the numerical error, plus the error of the basis wherever two bases or more were compared. "
        "It leaves out the error of the model itself."
        if automatic
        else "The uncertainty is numerical, and leaves out the errors of the basis and of the model.",
    ]
    yield " ".join(filter(None, sentences))


def _correlated(summary: SweepSummary, recipe: Mapping[str, Any]) -> str:
    """Describe the model of a sweep whose electrons are correlated at every energy."""
    highest: Mapping[str, Any] = summary["ladder"][-1]["recipe"] if "ladder" in summary else recipe
    model = energies[-1]["model"] if (energies := summary.get("energies")) else highest.get("collision", {})
    solver = "solved exactly" if summary["method"] == "exact" else f"solved by emulating {summary['method']}"
    return (
        methods.orbitals(summary["projectile"], summary["target"], bool(model.get("translation_factors")))
        + " That was the basis at the highest collision energy, and each energy had its own." * ("ladder" in summary)
        + f" The time-dependent Schrödinger equation of the active electrons was {solver} within the basis, and the "
        "final state was projected on products of the separate fragments' states."
    )
