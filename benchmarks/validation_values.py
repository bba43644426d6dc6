"""What the validation compares, and the table in which our values are kept between its runs."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import scatter
from benchmarks.pages import ROOT
from scatter import shipped
from scatter.collision.partners import fragment_of
from scatter.electronic.states.processes import CAPTURES, EJECTIONS
from scatter.jobs.corrections import Corrections, Values
from scatter.models.series import steps
from scatter.recipes.recipe import Recipe
from scatter.reports.rows import where
from scatter.storage.files import fingerprint, write_records

STORE = ROOT / "benchmarks" / "validation.csv"


class Quantity(NamedTuple):
    """A channel's total, or its shell `n` or subshell `l`, as the text that the tables hold."""

    channel: str
    n: str = ""
    l: str = ""  # noqa: E741

    def __str__(self) -> str:
        name = {"capture_1": "capture", "capture_2": "double capture"}.get(self.channel, self.channel)
        if not self.n:
            return name
        return f"{name} to {self.n}{'spdf'[int(self.l)]}" if self.l else f"{name} to n = {self.n}"


class Aim(NamedTuple):
    """How near the published range a quantity should be, as a `share` of it, between two energies in keV/u."""

    quantity: Quantity
    share: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Pair:
    projectile: str
    target: str
    energies: tuple[float, ...]
    aims: tuple[Aim, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.projectile} + {self.target}"


CAPTURE = Quantity("capture_1")
_SLOW = (1, 2, 5, 10)
PAIRS = (
    Pair(
        "H+",
        "H",
        (*_SLOW, 25, 50, 100, 200),
        (
            Aim(CAPTURE, 0.1, 1, 200),
            *(Aim(Quantity("capture_1", *subshell), 0.15, 25, 100) for subshell in ("10", "20", "21")),
            Aim(Quantity("excitation", "2"), 0.2, 25, 100),
            Aim(Quantity("ionisation"), 0.4, 25, 100),
        ),
    ),
    Pair("He2+", "H", (*_SLOW, 25, 50, 100), (Aim(CAPTURE, 0.15, 2, 100),)),
    Pair("C6+", "H", (*_SLOW, 25), (Aim(CAPTURE, 0.15, 1, 25),)),
    Pair("O8+", "H", (*_SLOW, 25), (Aim(CAPTURE, 0.15, 1, 25),)),
    Pair("H+", "He", _SLOW, (Aim(CAPTURE, 0.4, 1, 10),)),
    Pair("He2+", "He", _SLOW),
    Pair("He+", "He", (1, 5)),
    Pair("H+", "H2", (1, 5)),
)


@dataclass(frozen=True)
class Value:
    """One of our cross sections in cm², with its whole `error`, the `earlier` rungs' totals, and the published ones."""

    pair: Pair
    energy: float
    quantity: Quantity
    sigma: float
    error: float
    earlier: tuple[float, ...]
    rungs: int
    published: dict[str, float]


def recipe_of(pair: Pair, energy: float) -> Recipe:
    sweep = {"energies": f"{energy:g} keV/u"}
    return scatter.load_recipe({"projectile": pair.projectile, "target": pair.target, "basis": "auto", "sweep": sweep})


def published(pair: Pair, energy: float | None = None) -> dict[Quantity, list[dict[str, str]]]:
    """The rows that ship for a pair, at one energy or at all."""
    found: dict[Quantity, list[dict[str, str]]] = {}
    for row in where(shipped.table("cross_sections"), projectile=pair.projectile, target=pair.target):
        if energy in (None, float(row["energy_kev_per_u"])) and row["channel"] not in (
            *CAPTURES,
            *EJECTIONS,
            "stopping",
        ):
            found.setdefault(Quantity(row["channel"], row["n"], row["l"]), []).append(row)
    return found


def _seal(recipes: Sequence[Mapping[str, Any]]) -> str:
    """Of a ladder's resolved recipes. It changes with the rule or the model, so that no value outlives its code."""
    first = scatter.load_recipe(recipes[0])
    fragments = fragment_of(first.target, first.projectile), fragment_of(first.projectile, first.target)
    corrected = Corrections.of(first, fragments).since(0, Values.MODEL)
    models = [[each[key] for key in ("projectile", "target", "collision")] for each in recipes]
    return fingerprint([corrected, models])[:8]


@cache
def _todays_seal(pair: Pair, energy: float, rungs: int) -> str:
    recipe = recipe_of(pair, energy).changed({"sweep.time_limit": "1e9 s"})
    return _seal([step.plan.recipe.resolved() for step in islice(steps(recipe, recipe.sweep_speeds[0]), rungs)])


def _stored() -> list[dict[str, str]]:
    return list(csv.DictReader(STORE.read_text(encoding="utf-8").splitlines())) if STORE.is_file() else []


def keep(pair: Pair, energy: float, summary: dict[str, Any]) -> None:
    """Put the values of a sweep at one energy that have published ones in the place of any earlier."""
    place = {"projectile": pair.projectile, "target": pair.target, "energy_kev_per_u": f"{energy:g}"}
    rows, ladder = [row for row in _stored() if not where([row], **place)], summary["ladder"]
    for quantity in published(pair, energy):
        n, momentum = (int(each) if each else None for each in quantity[1:])
        role = "target" if quantity.channel == "excitation" else "projectile"
        shells = where(summary["shell_cross_sections"], fragment=role, n=n, l=momentum)
        for row in where(shells if n else summary["cross_sections"], channel=quantity.channel):
            lower = [each for rung in ladder[:-1] for each in where(rung["cross_sections"], channel=quantity.channel)]
            rows.append(
                place
                | quantity._asdict()
                | {
                    key: f"{row[key]:.4g}" if key in row else ""
                    for key in ("sigma_cm2", "error_cm2", "basis_error_cm2")
                }
                | {"earlier_cm2": "" if n else " ".join(f"{each['sigma_cm2']:.4g}" for each in lower)}
                | {"rungs": len(ladder), "seal": _seal([rung["recipe"] for rung in ladder])}
            )
    write_records(
        STORE, sorted(rows, key=lambda row: (row["target"], row["projectile"], float(row["energy_kev_per_u"])))
    )


def values(pair: Pair) -> list[Value]:
    """Those that are kept, and that today's rule still gives."""
    found = []
    for row in where(_stored(), projectile=pair.projectile, target=pair.target):
        energy, rungs = float(row["energy_kev_per_u"]), int(row["rungs"])
        if row["seal"] != _todays_seal(pair, energy, rungs):
            continue
        quantity = Quantity(row["channel"], row["n"], row["l"])
        error = float(row["error_cm2"]) + float(row["basis_error_cm2"] or 0)
        earlier = tuple(map(float, row["earlier_cm2"].split()))
        theirs = {each["source"]: float(each["sigma_cm2"]) for each in published(pair, energy)[quantity]}
        found.append(Value(pair, energy, quantity, float(row["sigma_cm2"]), error, earlier, rungs, theirs))
    return found
