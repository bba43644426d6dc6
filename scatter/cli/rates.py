"""The command `scatter rates`."""

import sys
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
    from scatter.collision.validity import collected
    from scatter.jobs.rates import rates as average

    with collected(repeat=False) as messages:
        found = average(folder, temperatures, beam_energy, beam)
    print(found.distribution, *found.files, sep="\n")
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)
