"""A user's own cross sections, from a CSV file as a spreadsheet saves it or from a CollisionDB file."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from scatter.errors import InputError
from scatter.recipes.readers.text import column_number, label, located, number, plain, read_text, shown, suggestion
from scatter.recipes.units import kev_per_u, speed_from_energy

#: The words by which a table may name each channel. The everyday ones mean what an experiment counts.
_CHANNELS = {
    "single_capture": ("capture", "charge exchange", "electron capture", "charge transfer", "cx"),
    "ionisation": ("ionization",),
    "target_ionisation": ("target ionization",),
    **dict.fromkeys(("double_capture", "net_capture", "stripping", "electron_production"), ()),
    **dict.fromkeys(("capture_1", "capture_2", "loss_1", "loss_2", "excitation"), ()),
}
#: The words with which the heading of each column may begin.
_HEADINGS = {
    "uncertainty": r"uncertainty|unc|error|err|δ ?σ|±|\+/?-",
    "energy": r"energy|lab energy|impact energy|e|e lab",
    "sigma": r"sigma|σ|cross ?sections?|xs",
    "channel": r"channel|process",
    "source": r"source|reference|ref",
}
_AREAS = {"cm2": 1.0, "m2": 1e4, "å2": 1e-16, "a2": 1e-16, "a02": 2.800285201590049e-17, "mb": 1e-18}
#: A cross section outside this range, in cm², has the wrong unit.
_PLAUSIBLE = 1e-30, 1e-10
_EXAMPLE = "Begin the file with a line such as: energy (keV/u), cross section (cm2), channel"


@dataclass(frozen=True)
class UserPoint:
    """One cross section, in cm², at a lab energy in keV/u. `pair` is the reaction's left side, if the file names it."""

    channel: str
    source: str
    energy_kev_per_u: float
    sigma_cm2: float
    uncertainty_cm2: float | None = None
    pair: str | None = None


def read_points(path: Path, projectile_mass: float, target_mass: float) -> list[UserPoint]:
    """Read a file of cross sections. The masses, in electron masses, turn a total energy into one per unit mass."""
    text, source = read_text(path), label(path.stem) or "your file"
    with located(str(path)):
        if text.lstrip().startswith("{"):
            points = list(_collisiondb(text.lstrip(), source, projectile_mass, target_mass))
        else:
            points = list(_table(text, source, projectile_mass))
        if not points:
            raise InputError(f"It has no points. {_EXAMPLE}")
    return points


def _area(unit: str) -> float:
    """Return the size in cm² of a unit such as cm2, 1e-16 cm^2 or Å²."""
    words = re.sub(r"[\s^_]", "", re.sub(r"10\s*\^?\s*-\s*\^?", "1e-", plain(unit).lower())).lstrip("x×*")
    scale, name = re.fullmatch(r"(1e-?\d+?(?=[x×*.]?[a-zå]))?[x×*.]?(.*)", words, re.DOTALL).groups()  # type: ignore[union-attr]
    if name not in _AREAS:
        raise InputError(f"{shown(unit)} is not a unit of area. Use cm2, m2, Å2 or a multiple such as 1e-16 cm2.")
    return float(scale or 1) * _AREAS[name]


def _point(
    channel: str, source: str, speed: float, sigma: float, error: float | None, pair: str | None = None
) -> UserPoint:
    if not _PLAUSIBLE[0] < sigma < _PLAUSIBLE[1]:
        raise InputError(
            f"A cross section of {sigma:g} cm2 is not plausible. Name the unit in the heading, as in "
            "'cross section (1e-16 cm2)'."
        )
    if error is not None and not (isfinite(error) and error >= 0):
        raise InputError("An uncertainty is negative. Give its size alone.")
    return UserPoint(channel, source, float(f"{kev_per_u(speed):.10g}"), sigma, error, pair)


def _heading(text: str) -> tuple[str, str]:
    """Return what a column holds and its unit, from a heading such as `E [keV/u]` or `sigma_cm2`."""
    words = plain(text).strip().lstrip("#").strip()
    for column, pattern in _HEADINGS.items():
        if found := re.fullmatch(rf"(?:{pattern})(?![^\W_])[\s_/,:]*(?:in )?[(\[]?(.*?)[)\]]?", words, re.IGNORECASE):
            return column, re.sub(r"(?i)_per_", "/", found[1]).strip()
    return "", ""


def _rows(text: str) -> tuple[dict[str, tuple[int, str]], list[tuple[int, list[str]]]]:
    """Find the headings, as each column's place and unit, and the numbered rows below them."""
    lines = text.split("\n")
    for start, line in enumerate(lines):
        for delimiter in "\t;,":
            headings = [_heading(cell) for cell in next(csv.reader([line], delimiter=delimiter), [])]
            names = [name for name, _ in headings if name]
            if {"energy", "sigma"} <= set(names):
                if len(set(names)) < len(names):
                    raise InputError(f"Two columns of {shown(line)} hold the same thing. Keep one.")
                reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
                rows = [(start + 1 + reader.line_num, row) for row in reader]
                if wide := next((n for n, row in rows if any(map(str.strip, row[len(headings) :]))), None):
                    raise InputError(
                        f"Line {wide} has more values than headings. With decimal commas, separate by semicolons."
                    )
                return {name: (place, unit) for place, (name, unit) in enumerate(headings) if name}, rows
    raise InputError(f"It has no headings for an energy and a cross section. {_EXAMPLE}")


def _table(text: str, source: str, projectile_mass: float) -> Iterator[UserPoint]:
    try:
        columns, rows = _rows(text)
    except csv.Error as fault:
        raise InputError(f"It is not a table ({fault}). Save it as CSV.") from None
    if not columns["energy"][1]:
        raise InputError("The energies have no unit. Name it in their heading, as in 'energy (keV/u)'.")
    area = _area(columns["sigma"][1] or "cm2")
    places = [place for name, (place, _) in columns.items() if name in ("energy", "sigma", "uncertainty")]
    _check_marks([(line, row[place].strip()) for line, row in rows for place in places if place < len(row)])
    for line, row in rows:
        cells = {name: row[place].strip() for name, (place, _) in columns.items() if place < len(row)}
        # A spreadsheet's error, such as #REF!, is no comment.
        if not any(cells.values()) or re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", row[0]):
            continue
        with located(f"line {line}"):
            speed = speed_from_energy(f"{_number(cells.get('energy', ''))!r} {columns['energy'][1]}", projectile_mass)
            sigma, error = _number(cells.get("sigma", "")) * area, None
            if typed := cells.get("uncertainty"):
                unit = columns["uncertainty"][1]
                size = sigma / 100 if "%" in unit + typed else _area(unit) if unit else area
                error = _number(typed.rstrip("% ")) * size
            channel = _channel(cells.get("channel", "capture"))
            yield _point(channel, label(cells.get("source") or source), speed, sigma, error)


def _check_marks(numbers: Sequence[tuple[int, str]]) -> None:
    """Refuse a number such as 1,200, unless the other `numbers`, each with its line, show its mark to be decimal."""
    doubtful = {cell: line for line, cell in numbers if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)}
    marks = {mark for _, cell in numbers if cell not in doubtful for mark in re.findall(r"\d([.,])\d", cell)} or {"."}
    for cell, line in doubtful.items():
        if marks != {cell[-4]}:
            raise InputError(f"line {line}: {shown(cell)} is ambiguous. Save numbers without separators for thousands.")


def _number(cell: str) -> float:
    text = plain(cell).strip().lstrip("'")
    return number(text) if re.search(r"[x×*]", text) else column_number(text)


def _channel(text: str) -> str:
    words = re.sub(r"[\s_-]+", " ", plain(text).lower()).strip()
    for channel, others in _CHANNELS.items():
        if words in (channel.replace("_", " "), *others):
            return channel
    raise InputError(
        f"{shown(text)} is not a channel.{suggestion(words, _CHANNELS)} Use one of {', '.join(_CHANNELS)}."
    )


def _collisiondb(text: str, source: str, projectile_mass: float, target_mass: float) -> Iterator[UserPoint]:
    header, _, *lines = [*text.split("\n"), ""]
    try:
        about = json.loads(header)
        energy_unit, area = str(about["columns"][0]["units"]), _area(str(about["columns"][1]["units"]))
        before, after = ([each.strip() for each in side.split(" + ")] for side in re.split("->|→", about["reaction"]))
        is_cross_section = about.get("data_type", "cross section") == "cross section"
        share = float(about["unc_perc"]) / 100 if about.get("unc_perc") else None
    except (ValueError, KeyError, IndexError, TypeError, AttributeError):
        raise InputError("Its first line is not that of a CollisionDB data set. Download the file again.") from None
    if not is_cross_section:
        raise InputError(f"It holds a {shown(about['data_type'])}, and not a cross section. Choose another data set.")
    # At one speed, the energy in the centre of mass is that of the reduced mass in the laboratory.
    mass = 1 / (1 / projectile_mass + 1 / target_mass) if about.get("frame") == "com" else projectile_mass
    channel, energy_unit = _reaction_channel(before, after), energy_unit.replace(".u-1", "/u")
    for index, line in enumerate(lines, start=3):
        if fields := line.split():
            with located(f"line {index}"):
                sigma, *errors = (column_number(each) * area for each in "".join(fields[1:2]).split(":"))
                speed = speed_from_energy(f"{column_number(fields[0])!r} {energy_unit}", mass)
                error = max(errors) if errors else share and share * sigma
                if sigma:
                    yield _point(channel, label(about.get("qid") or source), speed, sigma, error, " + ".join(before))


def _reaction_channel(before: Sequence[str], after: Sequence[str]) -> str:
    """Name the channel of a reaction as CollisionDB writes it, such as `C+6 + H 1s -> C+5 + H+`."""

    def charge(species: str) -> int:
        found = re.search(r"([+-])(\d*)$", species.split()[0])
        return int(found[1] + (found[2] or "1")) if found else 0

    heavy = [each for each in after if not re.fullmatch(r"\d*e-", each)]
    if len(before) != 2 or len(heavy) != 2 or not all((*before, *heavy)):
        raise InputError("Its reaction is not between two atoms, ions or molecules that stay whole. Choose another.")
    if len(heavy) < len(after):
        return "ionisation"
    gained = charge(before[0]) - charge(heavy[0])
    if not gained or len(heavy[0].split()) > 1:
        raise InputError("It is for single final states, and only totals are compared. Choose the total's data set.")
    exclusive = f"capture_{gained}" if gained > 0 else f"loss_{-gained}"
    return {1: "single_capture", 2: "double_capture"}.get(gained, exclusive)
