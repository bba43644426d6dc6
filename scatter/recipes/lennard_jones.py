"""The Lennard-Jones parameters that ship with scatter."""

from functools import cache

from scatter import shipped
from scatter.errors import InputError
from scatter.recipes.species import Species, hill_formula
from scatter.recipes.units import convert


@cache
def _table() -> dict[str, tuple[float, float]]:
    return {
        row["formula"]: (
            float(row["well_depth_kelvin"]) / convert(1.0, "K"),
            float(row["sigma_angstrom"]) / convert(1.0, "angstrom"),
        )
        for row in shipped.table("lennard_jones")
    }


def tabulated_parameters(species: Species) -> tuple[float, float]:
    """Return the well depth and σ of a neutral species, in atomic units."""
    table, formula = _table(), hill_formula(species.symbols)
    if species.charge or formula not in table:
        known = [row["molecule"] for row in shipped.table("lennard_jones")]
        raise InputError(
            f"There are no Lennard-Jones parameters for {species.ion_name(species.charge)}, only for neutral "
            f"{', '.join(known)}. Give well_depth and sigma under [lennard_jones], or use another trajectory."
        )
    return table[formula]
