"""ADAS's format adf01: single capture by n and l, in fixed columns with up to nine energies to a block."""

import textwrap
from collections.abc import Iterable, Iterator

from scatter.errors import InputError
from scatter.reports.databases.tables import Partner, Tables, quality_notes

_ENERGIES_A_BLOCK = 9
#: Readers extend the shells above the last by σ ∝ n to the minus this power.
_ALPHA = 3.0
#: The column at which each line's comment begins.
_COMMENT = 92
#: Readers take logarithms, so a missing cross section is written as this, in cm².
_NOTHING = 1e-30


def _ion(partner: Partner) -> str:
    return f"{partner.species.symbols[0].upper():<2}+{partner.species.charge:2d}"


def _line(start: str, values: Iterable[str], comment: str = "") -> str:
    text = f"{start:<10}" + "".join(f"{value:>9}" for value in values)
    return f"{text:<{_COMMENT}}/ {comment}" if comment else text


def _double(value: float) -> str:
    return f"{max(value, _NOTHING):.2E}".replace("E", "D")


def _energy(value: float) -> str:
    """Write an energy in keV/u in eight characters. A reader in Fortran needs its decimal point."""
    return f"{value:.6f}"[:8] if value >= 0.01 else f"{value:.2E}"


def files(tables: Tables) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of the one file."""
    receiver, donor = tables.projectile, tables.target
    if any(len(each.species.symbols) > 1 for each in (receiver, donor)) or receiver.excited:
        raise InputError(
            "adf01 is for two atoms or ions, with the projectile in its ground state. Use --format collisiondb."
        )
    if donor.excited and (donor.species.electrons > 1 or not donor.n):
        raise InputError(
            "adf01 names an excited donor by its shell n, which suits one electron. Use --format collisiondb."
        )
    captured, state = tables.captured(), donor.n if donor.excited else 1
    lines = [f"{_ion(receiver):<10}{_ion(donor)} ({state})  / receiver, donor (donor state n={state})"]
    for first in range(0, len(captured), _ENERGIES_A_BLOCK):
        energies = list(captured)[first : first + _ENERGIES_A_BLOCK]
        block = [captured[each] for each in energies]
        shells = [place[0] for rows in block for place in rows if place]
        for count, comment in ((len(block), "number of energies"), (min(shells), "nmin"), (max(shells), "nmax")):
            lines.append(f"{count:5d}{'':16}/ {comment}")
        lines += [
            _line("", map(_energy, energies), "energies         (keV/amu)"),
            _line("", [f"{_ALPHA:.2f}"] * len(block), "alpha"),
            _line("", (_double(rows[None]["sigma_cm2"]) for rows in block), "total xsects.    (cm2)"),
            _line("  n  l  m", [], "partial xsects.  (cm2)"),
        ]
        for n in range(min(shells), max(shells) + 1):
            for momentum in (None, *range(n)):
                values = (rows[n, momentum]["sigma_cm2"] if (n, momentum) in rows else 0.0 for rows in block)
                lines.append(_line(f"{n:3d}" + ("" if momentum is None else f"{momentum:3d}"), map(_double, values)))
    notes = [
        f"{receiver.species.name} on {donor.species.name}. {tables.method}",
        f"{_double(0)} stands for a cross section that is negligible, or unreliable and under 5% of the total.",
        "alpha is the asymptotic law's, and was not fitted.",
        *quality_notes([rows[None] for rows in captured.values()]),
    ]
    comments = [f"C {part}" for note in notes for part in textwrap.wrap(note.encode("ascii", "replace").decode(), 76)]
    rule = "C" + "-" * 79
    names = [f"{each.species.isotopes[0].lower()}{each.species.charge}" for each in (donor, receiver)]
    yield (
        f"qcx#{names[0]}_{f'n{state}_' * donor.excited}scatter#{names[1]}.dat",
        "\n".join([*lines, "   -1   -1", rule, *comments, rule]) + "\n",
    )
