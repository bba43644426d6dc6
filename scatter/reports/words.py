"""How reports write numbers, and what they call species, bases, frames, methods and channels."""

import math
import re
from collections.abc import Mapping, Sequence

from scatter.electronic.states.channels import Kind, Process
from scatter.methods.catalogue import METHODS
from scatter.recipes.schema import INDEPENDENT
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.storage.records.shared import FragmentRecord

FRAME_NAMES = {"lab": "lab", "interaction": "interaction", "coulomb": "Coulomb", "diagonal": "diagonal"}
RAISED = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
#: A count is written in full up to this size.
_FULL_COUNT = 10**6
#: No uncertainty of ours is so small that a value deserves more digits than this.
_MOST_DIGITS = 4
_PROCESSES = {
    Process.ELASTIC: "no change",
    Process.EXCITATION: "excitation",
    Process.CAPTURE: "{} captured by the projectile",
    Process.LOSS: "{} lost to the target",
    Process.UNBOUND: "unbound states (a rough stand-in for ionisation)",
    Process.IONISATION: "ionisation",
    Process.UNRESOLVED: "states that were not computed",
}
#: The processes that experiments count. Unlike the channels, they overlap.
_COUNTED = {
    "single_capture": "the projectile gains 1 electron, whatever becomes of the target",
    "double_capture": "the projectile gains 2 electrons, whatever becomes of the target",
    "net_capture": "electrons gained by the projectile",
    "target_ionisation": "electrons set free from the target",
    "stripping": "electrons set free from the projectile",
    "electron_production": "electrons set free from either",
}


def three_digits(value: float, digits: int = 3) -> str:
    """Write a number as 0.0485, 28,600 or 1.38e11, or to other significant `digits`."""
    rounded = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(rounded) < _FULL_COUNT:
        return f"{rounded:,.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{rounded:.{digits}g}")


def number(value: object) -> object:
    """Write a table's cell: a small count in full, any other number to three digits, and None as a dash."""
    if value is None:
        return "–"
    if not isinstance(value, int | float):
        return value
    return f"{value:,}" if isinstance(value, int) and abs(value) < _FULL_COUNT else three_digits(value)


def plus_minus(value: float, uncertainty: float) -> str:
    """Write `16.53 ± 0.19`: two digits of the uncertainty, and the value to the same place but to at most 4 digits."""
    if not (value and uncertainty):
        return three_digits(value, _MOST_DIGITS)
    size, error_size = (math.floor(math.log10(abs(each))) for each in (value, uncertainty))
    place = min(max(error_size - 1, size + 1 - _MOST_DIGITS), size)
    # Rounding up keeps a small uncertainty from reading as none.
    error = max(round(uncertainty, -place), 10.0**place)
    if size < -3:
        return f"({value / 10**size:.{size - place}f} ± {error / 10**size:.{size - place}f})e{size}"
    return f"{round(value, -place):,.{max(-place, 0)}f} ± {error:,.{max(-place, 0)}f}"


def percent(probability: float) -> str:
    """Write a probability as 1.95% or 99.97%, without rounding it to certainty or to nothing."""
    if probability > 0.9999:
        return "> 99.99%"
    if probability < 1e-4:
        return "< 0.01%"
    return f"{probability:.2%}" if probability > 0.99 else f"{100 * probability:#.3g}%"


def counted(count: int, thing: str) -> str:
    """Write `1 warning` or `2 warnings`."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def joined(items: Sequence[str]) -> str:
    """Write a list as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def energy_name(kev_per_u: float) -> str:
    """Write an energy for each mass unit as 2 keV/u, 30 eV/u or 9.63 meV/u."""
    size, unit = (1.0, "keV") if kev_per_u >= 0.1 else (1e-3, "eV") if kev_per_u >= 1e-4 else (1e-6, "meV")
    return f"{three_digits(kev_per_u / size, 4)} {unit}/u"


def species_name(fragment: FragmentRecord) -> str:
    """Typeset a species as He²⁺ or H₂⁺. A name that is no plain formula stays as it was typed."""
    name, kind = fragment["species"], fragment["understood_as"]
    if " atom" in kind and (atom := re.fullmatch(r"([A-Z][a-z]?)(\d*[+-])(\(.*\))?", name)):
        return atom[1] + atom[2].translate(RAISED) + (atom[3] or "")
    if " molecule" in kind and (molecule := re.fullmatch(r"((?:[A-Z][a-z]?\d*)+)([+-]?)", name)):
        return molecule[1].translate(_LOWERED) + molecule[2].translate(RAISED)
    return name


def pair_name(projectile: FragmentRecord, target: FragmentRecord) -> str:
    """Name a pair as `He²⁺ on H₂`."""
    return f"{species_name(projectile)} on {species_name(target)}"


def basis_name(projectile: FragmentRecord, target: FragmentRecord) -> str:
    """Name a pair's basis, or its two bases with the projectile's first."""
    return " / ".join(dict.fromkeys(each["basis"] for each in (projectile, target)))


def basis_title(name: str) -> str:
    """Spell the bases of Pople and of Dunning as papers do: 6-31G, STO-3G, cc-pVDZ."""
    name = re.sub(r"\b(sto-\d|\d-\d+\+*)g\b", lambda found: found[0].upper(), name)
    return re.sub(r"(?<=\bcc-p)c?v[dtq56]z\b", lambda found: found[0].upper(), name)


def is_independent(model: Mapping[str, object] | None) -> bool:
    """Say whether a stored model has independent electrons."""
    return model is not None and model.get("electrons") == INDEPENDENT


def path_name(kind: str) -> str:
    """Name a kind of trajectory."""
    return TRAJECTORIES[kind].label if kind in TRAJECTORIES else kind


def method_label(name: str) -> str:
    """Name a method, whether it is priced, simulated or both."""
    if name not in METHODS:
        return name
    return METHODS[name].label + (", equal steps" if name[:-1] == "product" else "")


def channel_label(channel: str) -> str:
    """Name a channel in a figure, as `1-electron capture`."""
    if channel in _COUNTED:
        return channel.replace("_", " ")
    kind = Kind.parse(channel)
    return f"{kind.electrons}-electron {kind.process}" if kind.process.transfers else channel


def channel_name(channel: str) -> str:
    """Say in words what a channel such as `capture_1` is, or a process such as `single_capture`."""
    if channel in _COUNTED:
        return _COUNTED[channel]
    kind = Kind.parse(channel)
    return _PROCESSES[kind.process].format(counted(kind.electrons, "electron"))
