"""The Kronos database's table of single capture by n and l, which models of X-ray spectra read."""

from collections.abc import Iterator

from scatter.errors import InputError
from scatter.reports.databases.tables import LETTERS, Tables, quality_notes
from scatter.storage.files import file_name


def files(tables: Tables) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of the one file. One electron outside closed shells is always in a doublet."""
    ion, donor = tables.projectile.species, tables.target.species
    captured = tables.captured()
    places = sorted(
        {place for rows in captured.values() for place in rows if place and place[1] is not None}, reverse=True
    )
    if not places:
        raise InputError("The sweep has no row by l that can be exported. Give --unreliable for rows of that quality.")
    labels = [f"{n}{LETTERS[momentum or 0]}(2{LETTERS[momentum or 0].upper()})" for n, momentum in places]
    notes = [
        "Single electron capture, by n and l",
        f"{ion.name} + {donor.name} -> {ion.ion_name(ion.charge - 1)} + {donor.ion_name(donor.charge + 1)}",
        f"Method=AOCC. {tables.method}",
        "Total includes the shells that are not listed. A zero is negligible, or unreliable and under 5% of it.",
        *quality_notes([rows[None] for rows in captured.values()]),
        "Energy, and cross sections in 10^-16 cm^2",
    ]
    lines = [f"# {' '.join(note.replace('(eV/u)', '').split())}" for note in notes]
    lines.append(" ".join(f"{each:<11}" for each in ("# (eV/u)", *labels, "Total")).rstrip())
    for energy, rows in captured.items():
        values = [1000 * energy, *(1e16 * rows[each]["sigma_cm2"] if each in rows else 0.0 for each in (*places, None))]
        lines.append(" ".join(f"{value:<11.4E}" for value in values).rstrip())
    state = f"_n{tables.target.n}" if tables.target.n else "_excited" * tables.target.excited
    name = file_name(f"{ion.formula}{ion.charge}+{donor.formula}{state}".lower())
    yield f"{name}_sec_aocc.cs", "\n".join(lines) + "\n"
