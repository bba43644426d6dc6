"""The command `scatter rates`."""

from typing import Annotated

from scatter.cli.options import Folder, Text, text_option


def rates(
    folder: Folder,
    temperatures: Annotated[str, text_option("Such as '100, 1000, 10000 eV', or in K.", "LIST")],
    beam_energy: Annotated[
        Text, text_option("For a beam in a plasma: its lab energy, such as '40 keV/u'.", "ENERGY")
    ] = None,
    beam: Annotated[Text, text_option("projectile or target. By default the one of lower charge.", "PARTNER")] = None,
) -> None:
    """Average a sweep's cross sections into rate coefficients, and write rates.csv."""
    from scatter.cli import printing
    from scatter.collision.validity import collected
    from scatter.jobs.rates import rates as average
    from scatter.reports.rates import rates_report
    from scatter.reports.terminal import as_text

    with collected(repeat=False) as messages:
        found = average(folder, temperatures, beam_energy, beam)
    print(as_text(rates_report(found.rows, found.distribution), width=printing.width()), "", sep="\n")
    printing.warn(messages)
    print(*found.files, sep="\n")
