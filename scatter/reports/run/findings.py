"""What a run found, in sentences, and how it was computed."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from scatter import readable
from scatter.electronic.states.channels import Process
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.recipes.units import convert, quantity
from scatter.reports import methods
from scatter.reports.document import Finding
from scatter.reports.words import (
    FRAME_NAMES,
    basis_name,
    basis_title,
    channel_name,
    energy_name,
    is_independent,
    joined,
    pair_name,
    path_name,
    percent,
    three_digits,
)
from scatter.storage.records.quality import Grade, Quality
from scatter.storage.records.run import Outcome, RunSummary
from scatter.storage.run_file import StoredRun, summary_of

#: The findings name the channels that have at least this probability.
_NAMED = 1e-4
#: No run is better than this.
UNMEASURED_BASIS = Grade(Quality.ROUGH, "one run does not measure the error of its basis (its set of orbitals)")
#: Below this a collision is better known by its speed than by its energy.
_THERMAL_KEV_PER_U = 1e-3


def impact_parameter(recipe: Mapping[str, Any]) -> float | None:
    """Return a resolved recipe's impact parameter in bohr. A path from a file has none."""
    given = recipe.get("collision", {}).get("impact_parameter")
    return None if given is None else quantity(given, "length")


def collision_name(run: StoredRun) -> str:
    """State the collision, as `He²⁺ on H₂ at 2 keV/u, impact parameter 3 bohr; 6-31g basis`."""
    summary, impact = summary_of(run), impact_parameter(run.recipe)
    fragments = summary["projectile"], summary["target"]
    energy = run.recipe.get("collision", {}).get("energy") or _speed_name(summary)
    aim = "" if impact is None else f", impact parameter {three_digits(impact)} bohr" if impact else ", head on"
    return f"{pair_name(*fragments)} at {energy}{aim}; {basis_title(basis_name(*fragments))} basis"


def _speed_name(summary: RunSummary) -> str:
    """Name a speed that was not given as a lab energy: as that energy, or in m/s if it is thermal."""
    if summary["energy_kev_per_u"] < _THERMAL_KEV_PER_U:
        return f"{three_digits(summary['speed'] * convert(1.0, 'm') / convert(1.0, 's'), 4)} m/s"
    return energy_name(summary["energy_kev_per_u"])


def findings(run: StoredRun) -> Iterator[Finding]:
    """Yield what happened, how far to trust it, and what a quantum computer would take."""
    summary = summary_of(run)
    if outcome := summary["outcome"]:
        yield Finding("Outcome", _outcome(outcome))
    else:
        yield Finding("Outcome", "The electrons were not evolved. Give --methods exact to see what becomes of them.")
    if outcome and (counts := outcome.get("processes")):
        yield Finding("Electrons", _counts(counts))
    if outcome:
        yield Finding("Trust", _trust(outcome, summary))
    yield Finding("Nuclei", _nuclei(summary))
    if summary["norms"]:
        yield Finding("Norm", _norms(summary))
    if is_independent(summary.get("model")):
        yield Finding("Quantum cost", "None: independent electrons need no quantum computer.")
    if "cheapest" in summary:
        yield Finding("Quantum cost", _cost(summary))
    if gains := summary.get("gains"):
        duration = three_digits(summary["trajectory"]["duration"])
        yield Finding("Adapting", f"{methods.gains(gains)} Both gains grow with the duration, here {duration} a.u.")


def _outcome(outcome: Outcome) -> str:
    ranked = sorted(outcome["totals"].items(), key=lambda item: -item[1])
    named = [f"{channel_name(channel)}, {percent(chance)}" for channel, chance in ranked if chance >= _NAMED]
    rest = f"; each other channel, < {_NAMED:.2%}" if len(named) < len(ranked) else ""
    text = f"From {outcome['initial']}: {'; '.join(named)}{rest}."
    changed = [each for each in outcome["states"] if each["channel"] != Process.ELASTIC]
    if changed and (first := changed[0])["probability"] >= _NAMED:
        states = f"{first['projectile']} + {first['target']}"
        text += f" Likeliest new states: {states}, {percent(first['probability'])}."
    return text


def _counts(processes: Mapping[str, float]) -> str:
    gained, freed = (three_digits(processes.get(key, 0.0)) for key in ("net_capture", "electron_production"))
    return (
        f"On average the projectile gains {gained} electrons, and {freed} are set free. A collision that does both "
        "counts as ionisation above."
    )


def _nuclei(summary: RunSummary) -> str:
    path = summary["trajectory"]
    nearest = f"The centres come within {three_digits(path['closest_approach'])} bohr"
    if path["kind"] in TRAJECTORIES and TRAJECTORIES[path["kind"]].straight:
        text = f"{nearest}, on a straight line."
    else:
        text = (
            f"{nearest} on the {path_name(path['kind'])} path, and are deflected by "
            f"{three_digits(path['deflection_deg'])}° (centre of mass)."
        )
    has_molecule = any(" molecule" in summary[role]["understood_as"] for role in ("projectile", "target"))
    return text + " This is one orientation, and not an average." * has_molecule


def _trust(outcome: Mapping[str, Any], summary: RunSummary) -> str:
    """State a run's grade. The releases stored none, and never measured the error of a run's basis either."""
    warnings = summary["warnings"]
    quality = Quality(outcome.get("quality", Quality.ROUGH))
    verdict = "Unreliable, and not to be quoted" if quality is Quality.UNRELIABLE else "A rough guide"
    return (
        f"{verdict}: {outcome.get('reason', UNMEASURED_BASIS.reason)}. The solver's own error is "
        f"{three_digits(outcome['state_error'], 1)}."
        + " That of treating the electrons as independent is not measured." * is_independent(summary.get("model"))
        + f" Read the warning{'s' * (len(warnings) > 1)}." * bool(warnings)
    )


def _norms(summary: RunSummary) -> str:
    gains = {frame: each["linf"] / each["l1"] for frame, each in summary["norms"].items() if each["l1"] > 0}
    ratios = [f"{three_digits(gains['lab'], 2)} in Schrödinger's picture (the lab frame)"] if "lab" in gains else []
    if pictures := [frame for frame in gains if frame != "lab"]:
        best = max(pictures, key=gains.__getitem__)
        ratios.append(f"up to {three_digits(gains[best], 2)} in an interaction picture (the {FRAME_NAMES[best]} frame)")
    return (
        "Quantum algorithms pay for the Hamiltonian's peak size (L∞), or only for its mean size (L1). Peak / mean is "
        f"{joined(ratios) or 'undefined, since the Hamiltonian is a mere phase'}."
    )


def _guaranteed_error(summary: RunSummary) -> str:
    return readable.upper_bound(cast(float, summary["costs"]["diamond_error"]))


def _cost(summary: RunSummary) -> str:
    best = summary["cheapest"]
    text = (
        f"One evolution would take {three_digits(best['toffolis'])} Toffoli gates on {best['logical_qubits']:,} "
        f"error-corrected qubits, workspace included ({best['method']}, {FRAME_NAMES[best['frame']]} frame, error at "
        f"most {_guaranteed_error(summary)})."
    )
    if "answer" in summary and (machine := (sampling := summary["answer"]["sampling"])["machine"]):
        text += (
            f" A probability to ± {summary['answer']['precision']:g} takes {three_digits(sampling['evolutions'])} of "
            f"them, or {readable.duration(3600 * machine['hours'])} on a surface code."
        )
    return text + " At this size an ordinary computer is quicker." * (
        "gains" in summary and summary["gains"]["illustration"]
    )


def method_paragraphs(run: StoredRun) -> Iterator[str]:
    """Yield the paragraphs of a paper's methods section."""
    summary, path = summary_of(run), summary_of(run)["trajectory"]
    impact, collision = impact_parameter(run.recipe), run.recipe.get("collision", {})
    yield " ".join(
        [
            methods.model(summary["projectile"], summary["target"], path["kind"], run.versions),
            f"The relative speed was {three_digits(summary['speed'], 4)} a.u. "
            f"({energy_name(summary['energy_kev_per_u'])})"
            + ("." if impact is None else f", and the impact parameter {three_digits(impact, 4)} bohr."),
            f"The collision was followed for {three_digits(path['duration'], 4)} a.u.",
            _electrons(summary, bool(collision.get("translation_factors"))),
        ]
    )
    if summary["norms"]:
        yield _algorithms(summary)


def _electrons(summary: RunSummary, translation_factors: bool) -> str:
    if is_independent(summary.get("model")):
        counts = " and ".join(str(each.get("orbitals")) for each in (summary["projectile"], summary["target"]))
        return (
            f"{methods.INDEPENDENT} The projectile and the target had {counts} orbitals. The errors of the basis and "
            "of this model were not estimated."
        )
    orbitals = methods.orbitals(summary["projectile"], summary["target"], translation_factors)
    if not summary["outcome"]:
        return f"{orbitals} The electrons were not propagated."
    return (
        f"{orbitals} The time-dependent Schrödinger equation was solved in all {summary['determinants']:,} "
        f"determinants of the active electrons (total spin: {summary['total_spin']}), to an error of "
        f"{three_digits(summary['outcome']['state_error'], 1)} in the state. Probabilities were found by projection "
        "on products of the separate fragments' states. The error of the basis was not estimated."
    )


def _algorithms(summary: RunSummary) -> str:
    text = methods.ALGORITHMS
    if "cheapest" in summary:
        text += f" The error was set to {_guaranteed_error(summary)}. {methods.TOFFOLIS}"
    if summary["simulations"]:
        text += " The quantum algorithms were emulated without noise, and their states compared with the exact one."
    return text
