"""The IAEA's CollisionDB: one file for each reaction, in the spelling of its pyvalem library."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from scatter.electronic.states.channels import Kind, Process
from scatter.electronic.states.processes import CAPTURES, EJECTIONS
from scatter.recipes.species import Species
from scatter.reports.databases.tables import LETTERS, Partner, Row, Tables, quality_notes
from scatter.storage.files import file_name
from scatter.storage.records.quality import uncertainty_of

#: The fragment that each of these processes ionises.
_IONISED = {"target_ionisation": "target", "stripping": "projectile"}
_NET = "It counts the electrons that are set free, whatever else happens."
_TYPES = {"HCX": "Charge Transfer", "HIN": "Ionization", "HEX": "Excitation"}


def _formula(species: Species, charge: int) -> str:
    """Spell an ion as pyvalem does: `C+6`, since `C6+` would be a molecule, and `(3He)` for an isotope."""
    order = re.findall(r"[A-Z][a-z]?", species.formula)
    counts = Counter(sorted(species.isotopes, key=lambda atom: _place(atom, order)))
    atoms = "".join((f"({atom})" if atom[0].isdigit() else atom) + f"{n}" * (n > 1) for atom, n in counts.items())
    return atoms + ("+" if charge > 0 else "-") * bool(charge) + str(abs(charge)) * (abs(charge) > 1)


def _place(atom: str, order: list[str]) -> int:
    symbol = atom.lstrip("0123456789")
    return order.index(symbol) if symbol in order else len(order)


def _state(n: int, momentum: int | None) -> str:
    return f"n={n}" if momentum is None else f"{n}{LETTERS[momentum]}"


def _initial(partner: Partner) -> str:
    species = partner.species
    formula = _formula(species, species.charge)
    if partner.excited and partner.n and partner.l is not None and species.electrons == 2:
        return f"{formula} 1s.{_state(partner.n, partner.l)} {species.spin + 1}{LETTERS[partner.l].upper()}"
    if partner.excited:
        return f"{formula} {_state(partner.n, partner.l) if partner.n else '*'}"
    return formula + " 1s" * (species.electrons == len(species.symbols) == 1)


def is_same_pair(reactants: str, projectile: Species, target: Species) -> bool:
    """Whether a reaction's left side has the elements and charges of this pair, whatever their isotopes."""

    def composition(formula: str) -> tuple[Counter[str], str]:
        body, charge = re.fullmatch(r"(.*?)([+-]\d*)?", formula).groups()  # type: ignore[union-attr]
        atoms = re.findall(r"([A-Z][a-z]?)\)?(\d*)", re.sub(r"\(\d+", "(", body))
        symbols = ("H" if atom in "DT" else atom for atom, count in atoms for _ in range(min(int(count or 1), 999)))
        return Counter(symbols), (charge or "").removesuffix("1") if len(charge or "") == 2 else charge or ""

    ours = [composition(_formula(each, each.charge)) for each in (projectile, target)]
    return [composition(each.split()[0]) for each in reactants.split(" + ")] == ours


def _reaction(tables: Tables, row: Row) -> tuple[str, str] | None:
    """Return a row's reaction and its type of process, or None if it is no single reaction."""
    partners = {"projectile": tables.projectile, "target": tables.target}
    if row["channel"] in _IONISED:
        changes, extra, code = {_IONISED[row["channel"]]: 1}, ["e-"], "HIN"
    elif row["channel"] in (*CAPTURES, *EJECTIONS) or ("n" in row and not row["n"]):
        return None
    elif (kind := Kind.parse(row["channel"])).process is Process.IONISATION:
        # A sweep of the releases has no processes, and had this channel only for one electron in all.
        if tables.processes or (holders := [role for role, each in partners.items() if each.species.electrons])[1:]:
            return None
        changes, extra, code = {holders[0]: 1}, ["e-"], "HIN"
    elif kind.process.transfers:
        gained = kind.electrons if kind.process is Process.CAPTURE else -kind.electrons
        changes, extra, code = {"projectile": -gained, "target": gained}, [], "HCX"
    elif kind.process is Process.EXCITATION and "n" in row:
        changes, extra, code = {}, [], "HEX"
    else:
        return None
    products = [
        _formula(each.species, each.species.charge + changes.get(role, 0))
        + (f" {_state(row['n'], row['l'])}" if row.get("fragment") == role else "")
        for role, each in partners.items()
    ]
    return f"{' + '.join(map(_initial, partners.values()))} -> {' + '.join([*products, *extra])}", code


def files(tables: Tables) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each reaction's file."""
    reactions = defaultdict(list)
    for row in (*tables.totals, *tables.processes, *tables.shells):
        if found := _reaction(tables, row):
            reactions[found].append(row)
    for number, ((reaction, code), rows) in enumerate(reactions.items(), start=1):
        about = {
            # CollisionDB gives a data set its own identifier when it is submitted.
            "qid": f"scatter-{number}",
            "reaction": reaction,
            "process_types": {code: _TYPES[code]},
            "data_type": "cross section",
            "method": "semiclassical",
            "frame": "target",
            "columns": [{"name": "E", "units": "eV.u-1"}, {"name": "sigma", "units": "cm2"}],
            "refs": {},
            "comment": " ".join([tables.method, *[_NET] * (code == "HIN"), *quality_notes(rows)]),
        }
        lines = [
            f"{1000 * row['energy_kev_per_u']:.7g} {row['sigma_cm2']:.4e}:{uncertainty_of(row):.1e}"
            for row in sorted(rows, key=lambda row: row["energy_kev_per_u"])
        ]
        name = file_name(reaction.replace(" + ", " ").replace("->", "to").replace("-", "minus"))
        yield f"{number:03d}-{name}.txt", "\n".join([json.dumps(about), "-" * 80, *lines]) + "\n"
