"""The pairs and energies at which cross sections are compared with published ones, and how near each should come."""

import re
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import scatter
from scatter import shipped
from scatter.electronic.states.processes import CAPTURES, EJECTIONS
from scatter.recipes.recipe import Recipe
from scatter.reports.rows import where
from scatter.reports.words import RAISED

CORRELATED, INDEPENDENT, STOPPING = "correlated", "independent", "stopping"
#: A published energy within this share of ours is the same.
_SAME_ENERGY = 0.01
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Quantity(NamedTuple):
    """A channel's total, or its shell `n` or subshell `l`, as the text that the tables hold."""

    channel: str
    n: str = ""
    l: str = ""  # noqa: E741

    def __str__(self) -> str:
        name = {"capture_1": "capture", "capture_2": "double capture"}.get(self.channel, self.channel.replace("_", " "))
        if not self.n:
            return name
        return f"{name} to {self.n}{'spdf'[int(self.l)]}" if self.l else f"{name} to n = {self.n}"


class Aim(NamedTuple):
    """How near the published range a quantity should be, as a `share` of it, between two energies in keV/u."""

    quantity: Quantity
    share: float
    lowest: float = 0.0
    highest: float = inf


@dataclass(frozen=True)
class Case:
    """A pair at some `energies` in keV/u. It is `unseen` if none of its results was known when the rules were fixed."""

    projectile: str
    target: str
    electrons: str
    energies: tuple[float, ...]
    aims: tuple[Aim, ...] = ()
    unseen: bool = False

    @property
    def place(self) -> dict[str, str]:
        return {"projectile": self.projectile, "target": self.target, "electrons": self.electrons}

    @property
    def title(self) -> str:
        """The pair, typeset. Every projectile here is an atom, and every target is neutral."""
        projectile = re.sub(r"\d*\+", lambda charge: charge[0].translate(RAISED), self.projectile)
        return f"{projectile} + {self.target if '(' in self.target else self.target.translate(_LOWERED)}"

    def recipe(self, energy: float) -> Recipe:
        """Return the sweep of one energy. It names the kind of electrons, and leaves all else to the rules."""
        model = {"basis": "auto"} if self.electrons == CORRELATED else {"electrons": INDEPENDENT}
        pair = {"projectile": self.projectile, "target": self.target}
        return scatter.load_recipe(pair | model | {"sweep": {"energies": f"{energy:g} keV/u"}})

    def published(self, energy: float | None = None) -> dict[Quantity, list[dict[str, str]]]:
        """Return the rows that ship, at one energy or at all. Independent electrons take what experiments count."""
        found: dict[Quantity, list[dict[str, str]]] = {}
        for row in where(shipped.table("cross_sections"), projectile=self.projectile, target=self.target):
            is_process = row["channel"] in (*CAPTURES, *EJECTIONS, STOPPING)
            is_near = energy is None or abs(float(row["energy_kev_per_u"]) / energy - 1) < _SAME_ENERGY
            if is_near and is_process == (self.electrons == INDEPENDENT):
                found.setdefault(Quantity(row["channel"], row["n"], row["l"]), []).append(row)
        return found

    def aim(self, quantity: Quantity, energy: float) -> float | None:
        own = (aim for aim in self.aims if aim.quantity == quantity and aim.lowest <= energy <= aim.highest)
        return next((aim.share for aim in own), None)


_CAPTURE, _SLOW, _FAST = Quantity("capture_1"), (1, 2, 5, 10), (25, 50, 100, 200, 500)
_HYDROGEN = (
    Aim(_CAPTURE, 0.1),
    *(Aim(Quantity("capture_1", *subshell), 0.15, 25, 100) for subshell in ("10", "20", "21")),
    Aim(Quantity("excitation", "2"), 0.2, 25, 100),
    Aim(Quantity("ionisation"), 0.4, 25, 100),
)
_STOPPING = Aim(Quantity(STOPPING), 0.2)
_TWO_ELECTRONS = (Aim(Quantity("single_capture"), 0.2), Aim(Quantity("electron_production"), 0.2, 50), _STOPPING)
_ANY = (*(Aim(Quantity(channel), 0.3) for channel in (*CAPTURES, *EJECTIONS)), _STOPPING)
CASES = (
    Case("H+", "H", CORRELATED, (*_SLOW, 25, 50, 100, 200), _HYDROGEN),
    Case("He2+", "H", CORRELATED, (*_SLOW, 25, 50, 100), (Aim(_CAPTURE, 0.15, 2),)),
    Case("C6+", "H", CORRELATED, (*_SLOW, 25), (Aim(_CAPTURE, 0.15),)),
    Case("O8+", "H", CORRELATED, (*_SLOW, 25), (Aim(_CAPTURE, 0.15),)),
    Case("H+", "He", CORRELATED, _SLOW, (Aim(_CAPTURE, 0.4),)),
    Case("He2+", "He", CORRELATED, _SLOW),
    Case("He+", "He", CORRELATED, (1, 5)),
    Case("H+", "H2", CORRELATED, (1, 5)),
    Case("H+", "He", INDEPENDENT, _FAST, _TWO_ELECTRONS),
    Case("H+", "H2", INDEPENDENT, _FAST, _TWO_ELECTRONS),
    Case("H+", "Ar", INDEPENDENT, _FAST, _ANY),
    Case("H+", "N2", INDEPENDENT, (25, 50, 100, 500), _ANY),
    Case("H+", "H2O", INDEPENDENT, (20.9, 47, 99.28, 105.7, 198.6, 496.4), _ANY),
    Case("He2+", "H2O", INDEPENDENT, (20.9, 47, 105.7), _ANY),
    Case("H", "H", INDEPENDENT, (4.961, 9.922, 19.84, 49.61, 99.22), _ANY),
    Case("H+", "H(n=2)", INDEPENDENT, (1, 5, 10, 25, 50), _ANY),
    Case("He2+", "H(n=2)", INDEPENDENT, (1, 5, 10, 25, 50), _ANY),
    Case("Ar16+", "H", INDEPENDENT, (10, 50), _ANY),
    Case("H+", "Ne", INDEPENDENT, (25, 100, 500), _ANY, unseen=True),
    Case("H+", "Kr", INDEPENDENT, (25, 100, 500), _ANY, unseen=True),
    Case("H+", "CH4", INDEPENDENT, (25, 100), _ANY, unseen=True),
    Case("He2+", "He", INDEPENDENT, (25, 100, 200), _ANY, unseen=True),
    Case("He+", "He", INDEPENDENT, (25, 100, 200), _ANY, unseen=True),
)
